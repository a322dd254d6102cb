"""Why a problem has no solution, or why its solve failed, in the user's own names."""

from typing import Protocol

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, row_lengths, starts_of
from dikin.diagnosis.conflicts import LIGHT, Minimizer
from dikin.model.auxiliary import completed, completed_chain
from dikin.model.constraint import row_in_words
from dikin.model.noise import cleared
from dikin.model.problem import Problem
from dikin.model.result import Explanation, Result, Status
from dikin.model.stacked import Stacked, stack
from dikin.sets.scalar.sums import Sum
from dikin.verification.checker import Checker

# Of each kind of cause, so many of the worst are named.
SUSPECTS = 5
# Entries of one row this far apart, whatever the units, leave few digits for the rest.
WIDE_RANGE = 1e8
# A variable this many times its unit has used up the digits that the tolerance needs.
HUGE_VARIABLE = 1e7


class Labels(Protocol):
    """The names that a front end has for a problem's rows and variables."""

    def rows(self, places: list[tuple[int, int]]) -> list[str]:
        """A line for each of the model's constraints that these rows stand for."""

    def variable(self, index: int) -> str | None:
        """None for a variable that the front end has added."""


def explain(result: Result, seconds: float, labels: Labels | None) -> Explanation:
    problem = result.problem
    stacked, rows = stack(problem)
    stacked, names = cleared(stacked, result.tol)[0], _Names(problem, rows, labels)
    if result.status in (Status.OPTIMAL, Status.TIME_LIMIT, Status.INTERRUPTED):
        return Explanation(result.message)
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        return _suspects(result, stacked, names)
    if result.slower_directions:
        return _growth(result, names)
    search = Minimizer(stacked, result.tol, seconds)
    if result.status == Status.INFEASIBLE:
        y, chain = completed(result, "y")[rows], completed_chain(result)
        if chain:
            y = np.abs(y) + np.abs(chain).sum(axis=0)[rows]
        return _conflict(search, y, stacked, names)
    ray = search.sparse_ray(completed(result, "x"), completed(result, "feasible_point"))
    moving = names.of_the_model(np.flatnonzero(ray[: problem.c.size]))
    ray = ray / np.abs(ray[moving]).max(initial=1e-300)
    return Explanation(
        "The objective improves without end as these variables move together:",
        tuple(f"{names.variable(j)} by {ray[j]:+.4g}" for j in moving.tolist()),
        variables=tuple(moving.tolist()),
    )


class _Names:
    """Names are shown by `repr`, so that no text of the user's acts on a terminal."""

    def __init__(self, problem: Problem, rows: Indices, labels: Labels | None) -> None:
        self._problem, self._rows, self.labels = problem, rows, labels
        self._starts = starts_of([constraint.set.rows for constraint in problem.constraints])

    def place(self, stacked_row: int) -> tuple[int, int]:
        row = self._rows[stacked_row]
        index = int(np.searchsorted(self._starts, row, side="right")) - 1
        return index, int(row - self._starts[index])

    def places(self, stacked_rows: list[int]) -> tuple[tuple[int, int], ...]:
        """Those in the user's constraints, each once."""
        places = dict.fromkeys(map(self.place, stacked_rows))
        return tuple(place for place in places if place[0] < len(self._problem.constraints))

    def row(self, stacked_row: int) -> str:
        index, row = self.place(stacked_row)
        if index == len(self._problem.constraints):
            return "the domain of the objective"
        if self.labels is not None:
            return self.labels.rows([(index, row)])[0]
        return row_in_words(self._problem.constraints[index], index, row)

    def of_the_model(self, variables: Indices) -> Indices:
        labels = self.labels
        own = [labels is None or labels.variable(j) is not None for j in variables.tolist()]
        return variables.compress(own)

    def variable(self, index: int) -> str:
        if self.labels is not None:
            return self.labels.variable(index) or "an auxiliary variable"
        names = self._problem.variable_names
        return f"x[{index}]" if names is None else repr(names[index])


def _growth(result: Result, names: _Names) -> Explanation:
    """Each variable is named with the fastest direction that moves it."""
    lines: dict[int, str] = {}
    for direction in result.x, *result.slower_directions:
        moving = names.of_the_model(np.flatnonzero(direction))
        rates, is_fastest = direction / np.abs(direction[moving]).max(initial=1e-300), not lines
        for j in moving[np.abs(rates[moving]) > LIGHT].tolist():
            pace = f"by {rates[j]:+.4g}" if is_fastest else "more slowly"
            lines.setdefault(j, f"{names.variable(j)} {pace}")
    summary = "The objective improves without end, ever more slowly, as these variables move:"
    return Explanation(summary, tuple(lines.values()), variables=tuple(lines))


def _conflict(search: Minimizer, y: Array, stacked: Stacked, names: _Names) -> Explanation:
    rows = stacked.crossed_bounds[:1].tolist()
    if not rows:
        y = search.sparse_certificate(y)
        rows = sorted(search.first_rows(y).tolist(), key=names.place)
    if names.labels is None:
        details = [f"{names.row(row)}{_demand(stacked, row, y[row])}" for row in rows]
    else:
        details = names.labels.rows([names.place(row) for row in rows])
    summary = (
        "This constraint cannot hold:"
        if len(details) == 1
        else f"These {len(details)} constraints cannot all hold:"
    )
    return Explanation(summary, tuple(details), names.places(rows))


def _demand(stacked: Stacked, row: int, dual: float) -> str:
    part, rows = next(section for section in stacked.sections() if row < section[1].stop)
    if isinstance(part, sets.Zero | sets.Nonnegative | Sum):
        return ""
    if not isinstance(part, sets.Box):
        return f" ({type(part).__name__})"
    lower, upper = part.lower[row - rows.start], part.upper[row - rows.start]
    if lower >= upper:
        return f" = {lower:g}" if lower == upper else f" >= {lower:g} and <= {upper:g}"
    return f" >= {lower:g}" if dual > 0 else f" <= {upper:g}"


def _suspects(result: Result, stacked: Stacked, names: _Names) -> Explanation:
    checker, A, x = Checker(stacked), stacked.A, completed(result, "x")
    units, filled = checker.units, np.flatnonzero(row_lengths(A))
    entries, spread = np.abs(A.data) * units.variables[A.indices], np.ones(len(stacked.b))
    if filled.size:
        starts = A.indptr[filled]
        spread[filled] = np.maximum.reduceat(entries, starts) / np.minimum.reduceat(entries, starts)
    violation = np.abs(checker.violation(x)[0]) / units.rows
    size = (np.abs(x) / units.variables)[: result.problem.c.size]
    wide, violated, large = (
        _top(spread, WIDE_RANGE),
        _top(violation, result.tol),
        _top(size, HUGE_VARIABLE),
    )
    details = [
        *(f"{names.row(i)} has entries {spread[i]:.0e} apart, even after scaling" for i in wide),
        *(f"{names.variable(j)} is {size[j]:.0e} times its natural size" for j in large),
        *(
            f"{names.row(i)} is violated by {violation[i]:.0e} of its natural size"
            for i in violated
        ),
    ]
    if large:
        details.append("Very large variables suggest an optimum that is not attained; bound them.")
    summary = f"{result.message} Likely causes:" if details else result.message
    return Explanation(summary, tuple(details), names.places(wide + violated), tuple(large))


def _top(values: Array, least: float) -> list[int]:
    return [int(k) for k in np.argsort(-values, kind="stable")[:SUSPECTS] if values[k] > least]
