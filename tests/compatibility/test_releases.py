"""What was written against a release, or by it, still works.

Each folder here is named by the version or commit of a release, and never changes. It holds that
release's signatures, programs from its documents and examples, and files that it wrote.
"""

import inspect
import json
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest
from support.corpus import ROOT
from support.public import public_callables

import dikin

HERE = Path(__file__).parent
POSITIONAL = "POSITIONAL_OR_KEYWORD"


def stored(*patterns):
    paths = sorted(path for pattern in patterns for path in HERE.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def described(parameter):
    default = "" if parameter.default is parameter.empty else f" {parameter.default!r}"
    return f"{parameter.name} {parameter.kind.name}{default}"


@stored("signatures.json")
def test_every_call_that_was_valid_still_is(path):
    public = public_callables()
    for name, released in json.loads(path.read_text()).items():
        assert name in public
        if not released:
            continue
        parameters = inspect.signature(public[name]).parameters.values()
        present = [described(each) for each in parameters]
        positional = [each for each in released if POSITIONAL in each]
        assert present[: len(positional)] == positional, name
        assert set(released) <= set(present), name
        added = [each for each in parameters if described(each) not in released]
        assert all(each.default is not each.empty for each in added), name


@stored("programs/*.txt")
def test_a_released_program_runs(path, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "examples" / "data")
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", module)
    exec(compile(path.read_text("utf-8"), str(path), "exec"), vars(module))


@stored("blend.mps", "blend.lp", "well.cbf", "correlation.dat-s")
def test_a_file_that_a_release_wrote_opens(path):
    [example] = (ROOT / "examples" / "data").glob(f"{path.stem}.*")
    written, original = dikin.read(path), dikin.read(example)
    assert written.c.tolist() == original.c.tolist()
    assert dikin.solve(written).objective == pytest.approx(dikin.solve(original).objective)


@stored("*.dikin")
def test_nothing_of_a_lossless_file_is_lost(path, tmp_path):
    dikin.write(dikin.read(path), tmp_path / path.name)
    assert json.loads((tmp_path / path.name).read_bytes()) == json.loads(path.read_bytes())


@stored("blend.json")
def test_the_output_keeps_its_keys(path, tmp_path):
    source, output = ROOT / "examples" / "data" / "blend.mps", tmp_path / "blend.json"
    subprocess.run([sys.executable, "-m", "dikin", "solve", source, "--output", output], check=True)
    released, present = (json.loads(each.read_text()) for each in (path, output))
    assert released.keys() <= present.keys()
    assert released["constraints"][0].keys() <= present["constraints"][0].keys()
    assert present["variables"] == pytest.approx(released["variables"], abs=1e-6)
