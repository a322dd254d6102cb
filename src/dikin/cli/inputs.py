"""Reading the problem that a command is given."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from dikin.cli.targets import STANDARD_STREAM
from dikin.cli.terminal import complain
from dikin.formats.files import label, load
from dikin.model.problem import Problem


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
