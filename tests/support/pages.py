"""The Markdown pages, and how their Python blocks are run.

A block that is followed by one marked `text output` must print just that. One marked `text sample`
holds times or rounding errors: its words must be the same, and its other numbers close.
"""

import io
import re
import shutil
import sys
import types
from contextlib import redirect_stdout

import matplotlib
import pytest
from support.corpus import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(\n```text (?P<kind>output|sample)\n(?P<shown>.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d+)?")
# The last column of the log, which follows the step length, and the summary's line of seconds.
TIME = re.compile(r"(?<= \d\.\d\d) +\d+\.\d{3}$|(?<=^  seconds) +\S+$", re.MULTILINE)


def parts(output):
    """The words of a sample, and its numbers other than times."""
    timeless = TIME.sub("time", output)
    return NUMBER.sub(" # ", timeless).split(), [float(n) for n in NUMBER.findall(timeless)]


def run(page, folder):
    """Each block and what it printed. They share a namespace, beside a copy of examples/."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    matplotlib.use("agg")
    # As in a script, so that guarded code runs and the page's classes can be pickled.
    module, text, printed = types.ModuleType("__main__"), page.read_text("utf-8"), []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setitem(sys.modules, "__main__", module)
        for block in BLOCK.finditer(text):
            # The padding makes a traceback show the page's own lines.
            padding = "\n" * text.count("\n", 0, block.start("code"))
            with redirect_stdout(io.StringIO()) as output:
                exec(compile(padding + block["code"], str(page), "exec"), vars(module))
            printed.append((block, output.getvalue()))
    return printed
