"""Print Table 8.2 of M. Karimi's thesis (Waterloo, 2017), with a column for each method.

A cell has the iterations and, in brackets, the factorizations. It names the status unless that is
optimal, and says "wrong" if the answer contradicts reference.csv.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import dikin
from benchmarks.command import execute, positive
from benchmarks.problems.library import read_library
from benchmarks.scoring.judge import Reference
from dikin.methods import OneParameter

METHODS = {
    "`one-parameter`": "one-parameter",
    "with `delta2=50`": OneParameter(delta2=50),
    "`thesis`": "thesis",
    "`interior-point`": "interior-point",
}
# The iterations that the thesis reports for its code, which uses the one-parameter method. It
# solves the dual of each problem, so its "unbounded" is "infeasible" here.
PUBLISHED = {
    "toruspm3-8-50": "36",
    "torusg3-8": "38",
    "qssp30": "83",
    "truss5": "86",
    "truss8": "91",
    "nb": "49",
    "nb_L1": "66",
    "nb_L2": "38",
    "nb_L2_bessel": "41",
    "copo14": "54",
    "copo23": "72",
    "filter48_socp": "114",
    "filtinf1": "9, infeasible",
}
VERDICTS = ("optimal", "infeasible", "unbounded")


def cell(result: dikin.Result, reference: Reference) -> str:
    words = [f"{result.iterations} ({result.factorizations})"]
    if result.status != "optimal":
        words.append(result.status.replace("_", " "))
    if result.status in VERDICTS and not _agrees(result, reference):
        words.append("wrong")
    return ", ".join(words)


def _agrees(result: dikin.Result, reference: Reference) -> bool:
    if result.status != reference.status or reference.objective is None:
        return result.status == reference.status
    error = abs(result.objective - reference.objective)
    return error <= reference.rel_tol * (1 + abs(reference.objective))


def _print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main(options: Namespace) -> None:
    entries = {entry.name: entry for entry in read_library(options.folder)}
    if missing := [name for name in options.problem if name not in entries]:
        raise ValueError(f"reference.csv in {options.folder} lacks {', '.join(missing)}")
    _print_row("Problem", "Published", *METHODS)
    _print_row(*["---"] * (2 + len(METHODS)))
    for name in options.problem:
        problem, reference = dikin.read(entries[name].path), entries[name].reference
        results = (
            dikin.solve(problem, time_limit=options.time_limit, method=m) for m in METHODS.values()
        )
        _print_row(name, PUBLISHED[name], *(cell(result, reference) for result in results))


def _parser() -> ArgumentParser:
    parser = ArgumentParser("python -m benchmarks.table82", description=__doc__)
    parser.add_argument("folder", type=Path, help="the problems, with their reference.csv")
    parser.add_argument(
        "--problem",
        nargs="+",
        choices=PUBLISHED,
        default=list(PUBLISHED),
        metavar="NAME",
        help=f"only these of {', '.join(PUBLISHED)}",
    )
    parser.add_argument(
        "--time-limit",
        type=positive,
        default=1200,
        metavar="SECONDS",
        help="for each solve (default: %(default)g)",
    )
    return parser


if __name__ == "__main__":
    execute(_parser(), main)
