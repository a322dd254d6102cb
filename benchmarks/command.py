"""What the commands share: options, the choice of solvers, and the run from start to report."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from math import inf
from pathlib import Path

from benchmarks.reporting.machine import describe_machine
from benchmarks.reporting.markdown import markdown
from benchmarks.reporting.results import Results
from benchmarks.running.process import use_one_thread
from benchmarks.running.race import Task, race
from benchmarks.running.runner import Limits
from benchmarks.solvers import DIKIN, NAMES, installed_version


def new_parser(module: str, description: str) -> ArgumentParser:
    return ArgumentParser(
        f"python -m {module}", description=description, formatter_class=RawDescriptionHelpFormatter
    )


def add_picture_options(parser: ArgumentParser) -> None:
    for flag, what in ("--profiles", "performance profiles"), ("--ratios", "each ratio of times"):
        parser.add_argument(
            flag,
            type=_picture,
            metavar="PICTURE",
            help=f"draw {what} into this .png, .svg or .pdf file (needs matplotlib)",
        )


def add_run_options(parser: ArgumentParser, time_limit: float) -> None:
    add_picture_options(parser)
    parser.add_argument(
        "--solver",
        nargs="+",
        action="extend",
        choices=NAMES,
        metavar="SOLVER",
        help=f"run exactly these, on every problem they support: {', '.join(NAMES)}",
    )
    parser.add_argument(
        "--time-limit",
        type=positive,
        default=time_limit,
        metavar="SECONDS",
        help="for each solve (default: %(default)g)",
    )
    parser.add_argument(
        "--memory-limit",
        type=positive,
        default=8192,
        metavar="MB",
        help="for each solve, beyond its input; Linux only (default: %(default)g)",
    )
    parser.add_argument(
        "--output",
        type=_new_file,
        metavar="JSON",
        help="save the results, which `python -m benchmarks.report` prints again",
    )


def positive(text: str) -> float:
    if not 0 < float(text) < inf:
        raise ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise ValueError(text) from error


def entrants(options: Namespace, peers: Iterable[str]) -> tuple[str, ...]:
    """The solvers asked for, or else Dikin and the installed ones among `peers`."""
    wanted = options.solver or [DIKIN, *filter(installed_version, peers)]
    if missing := [name for name in wanted if not installed_version(name)]:
        raise ValueError(f"not installed: {', '.join(missing)}")
    return tuple(name for name in NAMES if name in wanted)


def run_and_report(tasks: list[Task], options: Namespace, *, generated: bool = False) -> None:
    use_one_thread()
    solvers = [name for name in NAMES if any(name in task.solvers for task in tasks)]
    limits = Limits(options.time_limit, options.memory_limit)
    results = Results(describe_machine(solvers), limits, generated)
    try:
        for record in race(tasks, limits):
            results.records.append(record)
    except KeyboardInterrupt:
        print("Interrupted: the report covers the solves that ended.", file=sys.stderr)
    finally:
        if options.output and results.records:
            results.save(options.output)
    report(results, options)


def report(results: Results, options: Namespace) -> None:
    if not results.records:
        raise ValueError("nothing to report: no solver ran on any of the problems")
    print(markdown(results))
    if options.profiles:
        from benchmarks.reporting.profiles import draw_profiles

        draw_profiles(results.suites(), options.profiles)
    if options.ratios:
        from benchmarks.reporting.ratios import draw_ratios

        draw_ratios(results.suites(), options.ratios)


def execute(parser: ArgumentParser, command: Callable[[Namespace], None]) -> None:
    """Run a command, with one line and no traceback for bad input."""
    try:
        command(parser.parse_args())
    except (OSError, ValueError) as error:
        parser.exit(2, f"error: {error}\n")


def _new_file(text: str) -> Path:
    # Checked now, not after a long run.
    path = Path(text)
    if path.is_dir() or not path.parent.is_dir():
        raise ArgumentTypeError(f"cannot write a file at {path}")
    return path


def _picture(text: str) -> Path:
    if find_spec("matplotlib") is None:
        raise ArgumentTypeError("matplotlib is not installed")
    return _new_file(text)
