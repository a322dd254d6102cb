"""The files and settings that a command is given."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dikin.cli.terminal import complain
from dikin.errors import InputError
from dikin.formats.files import label, load
from dikin.model.problem import Problem

STANDARD_STREAM = "-"


def check_target(target: str, taken: Iterable[str]) -> None:
    """Refuses a bad place for output before a long solve. It must not replace a file in `taken`."""
    if target == STANDARD_STREAM:
        return
    path = Path(os.path.realpath(target))
    if path.is_dir():
        raise InputError(f"{target}: this is a folder, not a file")
    if any(path == Path(os.path.realpath(other)) for other in taken):
        raise InputError(f"{target}: writing here would replace another file of this command")
    if os.path.exists(target) and not path.is_file():
        return
    if not path.parent.is_dir():
        raise InputError(f"{target}: the folder does not exist")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{target}: the folder is not writable")


def read_problem(file: str, options: Namespace) -> tuple[Problem, list[str]]:
    """The problem in the sense that the options ask for, and the warnings, which are shown too."""
    piped = file == STANDARD_STREAM
    path, stream = (Path("standard input"), sys.stdin.buffer) if piped else (Path(file), None)
    problem, doubts = load(path, options.relax_integers, options.format, stream, options.maximize)
    for doubt in doubts:
        complain("warning", f"{label(path)}: {doubt}")
    return problem, doubts


def settings(options: Namespace) -> dict[str, Any]:
    """The options for `solve` that were given."""
    names = "tol", "time_limit", "max_iterations", "method", "threads", "presolve"
    return {name: value for name in names if (value := getattr(options, name)) is not None}
