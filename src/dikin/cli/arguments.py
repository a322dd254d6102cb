"""The commands and their flags."""

from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from collections.abc import Callable

from dikin.cli import classify, convert, info, solve
from dikin.cli.exits import LEGEND
from dikin.version import __version__

FILE_HELP = (
    "an MPS, LP, SDPA, CBF, MATLAB or Dikin file, which may be compressed; - is standard input"
)
METHODS = ("default", "interior-point", "splitting", "thesis", "one-parameter")


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="dikin",
        description="A Domain-Driven interior-point solver for convex optimization.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dikin {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (run, summary, groups) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary.capitalize()}.",
            epilog=LEGEND if name == "solve" else None,
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for add_arguments in *groups, _reading_arguments:
            add_arguments(command)
        command.set_defaults(run=run)
    return parser


def _reading_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--relax-integers", action="store_true", help="treat integer variables as continuous")
    add(
        "--format",
        type=str.lower,
        metavar="NAME",
        help="mps, lp, sdpa, sdpa-dense, cbf, qics, mat or dikin, whatever the file is called",
    )
    sense = command.add_mutually_exclusive_group()
    for flag, value in ("--maximize", True), ("--minimize", False):
        summary = f"{flag[2:]} the objective, whatever the file says"
        sense.add_argument(flag, dest="maximize", action="store_const", const=value, help=summary)


def _setting_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--tol",
        type=_number(float, lambda tol: 0 < tol < 1, "a number between 0 and 1"),
        help="the bound on relative residuals and gap (default: 1e-8)",
    )
    add(
        "--time-limit",
        type=_number(float, lambda seconds: seconds >= 0, "a number of seconds"),
        metavar="SECONDS",
        help="the time allowed for each solve",
    )
    add(
        "--max-iterations",
        type=_number(int, lambda count: count >= 0, "a whole number, 0 or more"),
        metavar="N",
        help="the iterations allowed for each solve",
    )
    add(
        "--method",
        choices=METHODS,
        help="the method; by default the one that promises to be faster",
    )
    add(
        "--threads",
        type=_number(int, lambda count: count >= 1, "a whole number, 1 or more"),
        metavar="N",
        help="the threads that the linear algebra may use",
    )
    add("--no-presolve", dest="presolve", action="store_false", help="only scale the problem")


def _solve_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    _setting_arguments(command)
    add("--json", action="store_true", help="print one line of JSON for each file, and no table")
    add("--quiet", action="store_true", help="print one line of text for each file, and no table")
    add(
        "--output",
        metavar="FILE",
        help="save the solution or the certificate, as JSON or .csv; - is standard output",
    )
    add("--scheduler", metavar="ADDRESS", help="factor each problem on this Dask cluster")
    add("--plot", metavar="FILE", help="draw the convergence, as .png, .svg or .pdf")


def _info_arguments(command: ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help=FILE_HELP)
    command.add_argument("--json", action="store_true", help="print one JSON object")


def _convert_arguments(command: ArgumentParser) -> None:
    command.add_argument("source", metavar="SOURCE", help=FILE_HELP)
    command.add_argument(
        "target",
        metavar="TARGET",
        help="a .mps, .lp, .dat-s, .cbf or .dikin file; - is standard output",
    )
    command.add_argument(
        "--to", metavar="NAME", help="mps, lp, sdpa, cbf or dikin, whatever the target is called"
    )


def _number(
    parse: Callable[[str], float], valid: Callable[[float], bool], expected: str
) -> Callable[[str], float]:
    def checked(text: str) -> float:
        try:
            if valid(value := parse(text)):
                return value
        except ValueError:
            pass
        raise ArgumentTypeError(f"expected {expected}, not {text!r}")

    return checked


# Each command's function, its summary, and what adds its arguments.
COMMANDS = {
    "solve": (solve.run, "solve problem files", [_solve_arguments]),
    "info": (info.run, "describe a problem and what presolve finds in it", [_info_arguments]),
    "classify": (
        classify.run,
        "measure how near a problem is to infeasible, and repair it",
        [_info_arguments, _setting_arguments],
    ),
    "convert": (convert.run, "write a problem in another format", [_convert_arguments]),
}
