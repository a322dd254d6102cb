"""Run Dikin and other open solvers on a folder of problems, and print a Markdown report.

Each solve has a process of its own and one thread, and follows a warm-up on a tiny problem. Its
time covers setup and solve, but not reading or the conversion to a peer's input. Progress goes
to standard error. Ctrl-C ends the run early and still reports.

FOLDER/reference.csv lists the problems in the columns suite, name, file, status (optimal,
infeasible or unbounded), objective, rel_tol and basis (where "disputed" marks a best guess).
Without a status, a claim of full accuracy counts as solved if its residual is small.

  solved  It claims optimal or near-optimal, with the objective within rel_tol and a relative
          primal residual, recomputed here, of at most 1e-6; or it rightly claims infeasible or
          unbounded. For SeDuMi files the residual is the dual's, which is what the peers get.
  wrong   It claims full accuracy, but the status differs or the objective is off by more than
          1e-4 and 10 rel_tol. Nothing is wrong on a disputed problem.
  failed  Anything else.

`python -m benchmarks.gather` makes the folder.
See also `python -m benchmarks.scale` and `python -m benchmarks.report`.
"""

from argparse import ArgumentParser, Namespace
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks.command import add_run_options, entrants, execute, new_parser, run_and_report
from benchmarks.problems.library import Entry, read_library
from benchmarks.running.race import Task

# For each suite, the peers to beat, and the others that run by default.
PEERS = {
    "lp": (["highs"], ["piqp", "clarabel"]),
    "infeasible": (["highs", "clarabel"], []),
    "qp": (["piqp"], ["clarabel"]),
    "socp": (["clarabel"], ["ecos"]),
    "sdp": (["sdpa", "qics"], []),
    "exp": (["clarabel", "ecos"], []),
}
OTHER_SUITES = (["clarabel"], [])


def main(options: Namespace) -> None:
    tasks = []
    for entry in _selected(options):
        best, others = PEERS.get(entry.suite, OTHER_SUITES)
        solvers = entrants(options, best if options.best_peers else best + others)
        tasks.append(Task(entry.suite, entry.name, entry.load, solvers, entry.reference))
    run_and_report(tasks, options)


def _selected(options: Namespace) -> list[Entry]:
    entries = read_library(options.folder)
    if options.suite:
        suites = sorted({entry.suite for entry in entries})
        if unknown := [suite for suite in options.suite if suite not in suites]:
            raise ValueError(f"no suite {unknown[0]!r}; there are {', '.join(suites)}")
        entries = [entry for entry in entries if entry.suite in options.suite]
    patterns = options.name or ["*"]
    for pattern in patterns:
        if not any(fnmatchcase(entry.name, pattern) for entry in entries):
            raise ValueError(f"no problem matches {pattern!r}")
    return [entry for entry in entries if any(fnmatchcase(entry.name, p) for p in patterns)]


def _parser() -> ArgumentParser:
    parser = new_parser("benchmarks", __doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="holds reference.csv")
    parser.add_argument("--suite", nargs="+", action="extend", help="only these suites")
    parser.add_argument(
        "--name",
        nargs="+",
        action="extend",
        metavar="PATTERN",
        help="only problems with such a name, as in afiro 'nb*'",
    )
    best = "; ".join(f"{suite}: {', '.join(peers)}" for suite, (peers, _) in PEERS.items())
    parser.add_argument(
        "--best-peers", action="store_true", help=f"run only the strongest peers ({best})"
    )
    add_run_options(parser, time_limit=20)
    return parser


if __name__ == "__main__":
    execute(_parser(), main)
