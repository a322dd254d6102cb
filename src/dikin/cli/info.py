"""`dikin info`."""

from argparse import Namespace
from collections import Counter
from typing import Any

import numpy as np

from dikin.cli.exits import Exit
from dikin.cli.inputs import read_problem
from dikin.cli.records import to_json
from dikin.cli.terminal import say
from dikin.model.problem import Problem
from dikin.model.stacked import Stacked, stack
from dikin.presolve.reduction import Reduction


def run(options: Namespace) -> Exit:
    problem, doubts = read_problem(options.file, options)
    facts = _facts(problem)
    if options.json:
        say(to_json({"file": options.file, **facts, "warnings": doubts}))
    else:
        say(f"{options.file}: {facts['sense']} a {facts['objective']} function", *_lines(facts))
        say("Presolve", *[f"  {note}" for note in facts["presolve"] or ["changed nothing"]])
        say("After presolve", *_lines(facts["presolved"]))
    return Exit.SUCCESS


def _facts(problem: Problem) -> dict[str, Any]:
    stacked, _ = stack(problem)
    with np.errstate(all="ignore"):
        presolved = Reduction(stacked, lambda: None)
    return {
        "name": problem.name,
        "sense": "maximize" if problem.maximize else "minimize",
        "objective": "linear" if problem.P is None else "quadratic",
        **_sizes(stacked),
        "presolve": presolved.notes,
        "presolved": _sizes(presolved.problem),
    }


def _sizes(problem: Stacked) -> dict[str, Any]:
    copies: dict[str, Counter[int]] = {}
    for part, _ in problem.sections():
        copies.setdefault(type(part).__name__, Counter())[part.size] += part.count
    return {
        "variables": len(problem.c),
        "rows": len(problem.b),
        "nonzeros": problem.A.nnz,
        "sets": [
            {
                "set": name,
                "count": by_size.total(),
                "rows": sum(size * count for size, count in by_size.items()),
                "largest": max(by_size),
            }
            for name, by_size in copies.items()
        ],
    }


def _lines(sizes: dict[str, Any]) -> list[str]:
    lines = ["  {variables} variables, {rows} rows, {nonzeros} nonzeros".format(**sizes)]
    for kind in sizes["sets"]:
        blocks = ", in {count} of at most {largest} rows" if kind["largest"] > 1 else ""
        lines.append(("  {set:<20} {rows:>8} rows" + blocks).format(**kind))
    return lines
