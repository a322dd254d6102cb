"""The epigraph variable and the rows that an objective's terms add to a result.

They are hidden from users, and restored when the result is checked or differentiated.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dikin.arrays import Array
from dikin.model.result import Result


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _ResultWithTerms(Result):
    _tails: dict[str, Array]


def hidden(result: Result) -> Result:
    """The result of a stacked problem, without the variable and rows of the objective's terms."""
    problem = result.problem
    if problem.terms is None:
        return result
    n, m = problem.c.size, sum(each.set.rows for each in problem.constraints)
    shown: dict[str, Any] = {field.name: getattr(result, field.name) for field in fields(result)}
    tails = {}
    for name, length in ("x", n), ("y", m), ("feasible_point", n):
        if shown[name] is not None:
            shown[name], tails[name] = np.split(shown[name], [length])
    shown["slower_directions"] = tuple(each[:n] for each in result.slower_directions)
    tails["slower_directions"] = np.array([each[n] for each in result.slower_directions])
    shown["chain"] = tuple(step[:m] for step in result.chain)
    return _ResultWithTerms(**shown, _tails=tails)


def completed(result: Result, name: str) -> Array:
    """The vector of this name, with its hidden entries."""
    tails = result._tails if isinstance(result, _ResultWithTerms) else {}
    return np.append(getattr(result, name), tails.get(name, []))


def completed_directions(result: Result) -> list[Array]:
    """x and the slower directions, with their hidden entries."""
    slower = list(result.slower_directions)
    if slower and isinstance(result, _ResultWithTerms):
        slower = list(map(np.append, slower, result._tails["slower_directions"]))
    return [completed(result, "x"), *slower]


def completed_chain(result: Result) -> list[Array]:
    """The chain of facial reduction, with zeros in the hidden rows, which it never uses."""
    hidden_rows = len(completed(result, "y")) - np.size(result.y)
    return [np.append(step, np.zeros(hidden_rows)) for step in result.chain]
