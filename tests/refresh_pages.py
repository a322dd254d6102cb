"""Writes into the pages what their programs print, and saves the pictures that they show."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from support.pages import PAGES, run


def refresh(page, folder):
    text = page.read_text("utf-8")
    for block, printed in reversed(run(page, folder)):
        if block["kind"]:
            text = text[: block.start("shown")] + printed + text[block.end("shown") :]
    page.write_text(text, "utf-8")
    for picture in folder.glob("*.png"):
        if f"]({picture.name})" in text:
            shutil.copy(picture, page.parent)


if __name__ == "__main__":
    for page in PAGES:
        with TemporaryDirectory() as folder:
            refresh(page, Path(folder))
