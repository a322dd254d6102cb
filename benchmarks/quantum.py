"""Compare with QICS on quantum entropy and relative entropy.

FOLDER holds the DDS package's examples and their reference.csv. Files with a set that QICS lacks
are left out. Where no value is on record, the two solvers check each other.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter

import dikin
from benchmarks.command import execute, pattern, positive
from benchmarks.problems.dds import examples
from benchmarks.problems.quantum import FAMILIES
from benchmarks.reporting.cells import number, outcome, progress_line, table
from benchmarks.reporting.machine import describe_machine
from benchmarks.running import memory
from benchmarks.running.process import Stopped, deadline, in_child, silenced, use_one_thread
from benchmarks.running.runner import Limits
from benchmarks.scoring.judge import Reference, consensus, judge, objective_error
from benchmarks.scoring.records import Record, Run
from benchmarks.scoring.statistics import grouped
from benchmarks.solvers import installed_version
from benchmarks.solvers.interface import TOLERANCE, Answer, Solve

Prepare = Callable[[dikin.Problem], Solve]
Task = tuple[str, str, Callable[[], dikin.Problem], Reference | None]


def main(options: Namespace) -> None:
    if not installed_version("qics"):
        raise ValueError("not installed: qics")
    use_one_thread()
    from benchmarks.solvers import qics_quantum

    solvers = {"dikin": _prepare_dikin, "qics": qics_quantum.prepare}
    limits = Limits(options.time_limit, options.memory_limit)
    tasks = [*_files(options.folder), *_generated(options.order)]
    with silenced():
        for prepare, family, hermitian in product(solvers.values(), FAMILIES.values(), (0, 1)):
            prepare(family(3, hermitian))()
    records = []
    for suite, name, load, reference in tasks:
        if options.only.search(name) and qics_quantum.supports(problem := load()):
            runs = {solver: _run(prepare, problem, limits) for solver, prepare in solvers.items()}
            known = reference or consensus(reversed(runs.values()))
            for solver, run in runs.items():
                verdict, error = judge(run, known, limits.seconds), objective_error(run, known)
                records.append(Record(suite, name, solver, run, verdict, error))
                print(progress_line(records[-1]), file=sys.stderr)
    if not records:
        raise ValueError("nothing to report: no problem was chosen")
    for key, value in describe_machine(solvers).items():
        print(f"- {key}: {value}")
    print(f"\n{_summary(records, limits)}\n\n{_details(records)}")


def _files(folder: Path) -> Iterator[Task]:
    for example in examples(folder):
        suite, name = example.path.parent.name, example.path.stem
        if suite.startswith("quantum"):
            yield suite, name, partial(dikin.read, example.path), example.reference


def _generated(orders: list[int]) -> Iterator[Task]:
    for (name, family), hermitian, order in product(FAMILIES.items(), (False, True), orders):
        label = f"{name}-{'complex' if hermitian else 'real'}-{order}"
        yield f"dense {name}", label, partial(family, order, hermitian), None


def _prepare_dikin(problem: dikin.Problem) -> Solve:
    def solve() -> Answer:
        result = dikin.solve(problem, tol=TOLERANCE)
        return Answer(result.status.value, result.objective, None, result.factorizations)

    return solve


def _run(prepare: Prepare, problem: dikin.Problem, limits: Limits) -> Run:
    def measure() -> Run:
        # Or the first touch of each page of code after the fork would be timed.
        prepare(FAMILIES["relative"](3, False))()
        solve = prepare(problem)
        memory.limit_growth(limits.megabytes)
        baseline = memory.reset_peak()
        with deadline(limits.seconds):
            start = perf_counter()
            answer = solve()
            seconds = perf_counter() - start
        value = answer.objective if answer.status.endswith("optimal") else None
        peak = memory.peak_above(baseline)
        return Run(answer.status, value, None, answer.iterations, seconds, peak)

    try:
        return in_child(measure)
    except Stopped as reason:
        return Run(str(reason))


def _summary(records: list[Record], limits: Limits) -> str:
    """Geometric means. An unsolved problem counts as the time limit."""
    rows = []
    for suite, own in (grouped(records, lambda record: record.suite) | {"all": records}).items():
        sides = own[::2], own[1::2]
        times = [[r.run.seconds if r.solved else limits.seconds for r in side] for side in sides]
        ours, theirs = map(geometric_mean, times)
        both = [
            a.run.seconds / b.run.seconds
            for a, b in zip(*sides, strict=True)
            if a.solved and b.solved
        ]
        solved = [f"{sum(r.solved for r in side)}/{len(side)}" for side in sides]
        rows.append(
            [suite, *solved, ours, theirs, ours / theirs, geometric_mean(both) if both else None]
        )
    header = [
        "Suite",
        "Dikin solved",
        "QICS solved",
        "Dikin s",
        "QICS s",
        "Dikin over QICS",
        "Where both solve",
    ]
    return table(header, rows)


def _details(records: list[Record]) -> str:
    def cells(record: Record) -> list[object]:
        seconds = number(record.run.seconds) if record.solved else outcome(record)
        return [seconds, record.run.iterations]

    pairs = zip(records[::2], records[1::2], strict=True)
    rows = [[ours.problem, *cells(ours), *cells(theirs)] for ours, theirs in pairs]
    return table(["Problem", "Dikin s", "Factorizations", "QICS s", "Iterations"], rows)


def _parser() -> ArgumentParser:
    parser = ArgumentParser("python -m benchmarks.quantum", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--only", type=pattern, default="", metavar="REGEX", help="of names")
    parser.add_argument(
        "--order", type=int, nargs="+", default=[10, 20, 30, 50], help="to generate"
    )
    parser.add_argument("--time-limit", type=positive, default=120, metavar="SECONDS")
    parser.add_argument("--memory-limit", type=positive, default=4096, metavar="MB")
    return parser


if __name__ == "__main__":
    execute(_parser(), main)
