"""The code, the output and the links of the Markdown pages."""

import re

import pytest
from support.pages import BLOCK, PAGES, parts, run

FENCED = re.compile(r"^```.*?^```|`[^`\n]*`", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_code_runs(page, tmp_path):
    for block, printed in run(page, tmp_path):
        assert block["kind"] != "output" or printed == block["shown"]
        if block["kind"] == "sample":
            (words, numbers), (shown_words, shown_numbers) = parts(printed), parts(block["shown"])
            assert words == shown_words
            # Errors are printed with two digits, and the smallest are only rounding.
            assert numbers == pytest.approx(shown_numbers, rel=0.1, abs=1e-9)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = LINK.findall(FENCED.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
