"""Tools to recognize a lifted form, and to replace it by the set that it describes.

A lifted form is the semidefinite program, with auxiliary variables, that a modelling layer writes
for a function such as ln det X. It is recognized by evaluating all rows u = Ax + b at one random x,
and testing whether the values satisfy the identities of that form.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dikin import sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    column_lengths,
    distinct,
    joined,
    row_lengths,
    take_rows,
    transposed,
)
from dikin.kernels.sparse import Rows
from dikin.lazy import lazy
from dikin.model.stacked import Answer, Stacked, arranged
from dikin.presolve.step import Step, counted, select_rows
from dikin.sets.base import Simple
from dikin.tolerances import COMPUTED_ROUNDING


class Lifting(NamedTuple):
    """The `rows` and the auxiliary `variables` say only that `factors`·u[`sources`] is in a set."""

    set: Simple
    sources: Indices
    factors: Array
    rows: Indices
    variables: Indices
    #: The postsolve: from the set's point and dual, it writes the variables and the rows' duals.
    restore: Callable[[Array, Array, Answer], None]


class Probe:
    """The rows and columns of a problem, compared through their products with random vectors."""

    def __init__(self, problem: Stacked) -> None:
        self.problem, self._random = problem, np.random.default_rng(0)

    @lazy
    def x(self) -> Array:
        return self._random.uniform(1, 2, len(self.problem.c))

    @lazy
    def u(self) -> Array:
        return Rows(self.problem.A).times(self.x) + self.problem.b

    def equal(self, values: Array, expected: Array | float) -> bool:
        size = max(np.abs(values).max(initial=0), np.abs(expected).max(initial=0))
        return bool(np.all(np.abs(values - expected) <= COMPUTED_ROUNDING * size))

    @lazy
    def columns(self) -> Sparse:
        return transposed(self.problem.A)

    @lazy
    def uses(self) -> Indices:
        """How often each variable occurs, with its cost and its curvature."""
        problem = self.problem
        counts: Indices = column_lengths(problem.A) + (problem.c != 0) + (problem.curvatures != 0)
        return counts

    @lazy
    def sole(self) -> Indices:
        """For each row that is a multiple of one variable, that variable; otherwise −1."""
        A = self.problem.A
        single = (row_lengths(A) == 1) & (self.problem.b == 0)
        return np.where(single, np.append(A.indices, 0)[A.indptr[:-1]], -1)

    @lazy
    def private(self) -> Mask:
        """The rows that are a variable which occurs nowhere else."""
        found: Mask = np.append(self.uses, 0)[self.sole] == 1
        return found

    def coefficients(self, rows: Indices) -> Array:
        values: Array = self.problem.A.data[self.problem.A.indptr[rows]]
        return values

    def rows_of(self, variable: int) -> Indices:
        columns = self.columns
        return columns.indices[columns.indptr[variable] : columns.indptr[variable + 1]]

    def act_as_sum(self, rows: Indices) -> bool:
        """Whether these rows are distinct variables that occur elsewhere only as their sum."""
        problem, variables = self.problem, self.sole[rows]
        if variables.min() < 0 or len(distinct(variables)) < len(rows):
            return False
        weights = self._random.uniform(1, 2, len(problem.b))
        weights[rows] = 0
        effects = Rows(take_rows(self.columns, variables)).times(weights)
        same = effects, problem.c[variables], self.coefficients(rows)
        return not problem.curvatures[variables].any() and all(self.equal(v, v[0]) for v in same)

    def blocks(self, least_order: int) -> Iterator[tuple[int, Indices]]:
        """The order and the rows of each semidefinite block."""
        for part, rows in self.problem.sections():
            if isinstance(part, sets.PSD) and part.order >= least_order:
                for first in range(rows.start, rows.stop, part.size):
                    yield part.order, np.arange(first, first + part.size)


def replaced(problem: Stacked, found: Sequence[Lifting]) -> Step | None:
    if not found:
        return None
    m, n = problem.A.shape
    left, kept = np.ones(m, dtype=bool), np.ones(n, dtype=bool)
    pieces, places, first = [], [], m
    for lifting in found:
        left[lifting.rows] = kept[lifting.variables] = False
        places.append(np.arange(first, first + lifting.set.rows))
        pieces.append((lifting.set, places[-1]))
        first += lifting.set.rows
    sources = joined([np.arange(m), *(each.sources for each in found)], np.int64)
    factors = joined([np.ones(m), *(each.factors for each in found)])
    every = [*problem.kept_pieces(left), *pieces]
    natural, chosen = select_rows(problem, every, factors, sources)[0], arranged(every)[1]
    natural = natural if kept.all() else natural.of_variables(kept)

    def postsolve(answer: Answer) -> Answer:
        x, u, y = np.zeros(n), np.zeros(first), np.zeros(first)
        x[kept], y[chosen] = answer.x, answer.y
        u[chosen] = Rows(natural.A).times(answer.x) + answer.weight * natural.b
        lifted = Answer(x, y[:m], answer.weight)
        for lifting, rows in zip(found, places, strict=True):
            lifting.restore(u[rows], y[rows], lifted)
        return lifted

    names = [type(each.set).__name__ for each in found]
    kinds = ", ".join(f"{names.count(name)} {name}" for name in sorted(set(names)))
    return Step(natural, postsolve, f"recognized {counted(len(found), 'lifted set')} ({kinds})")
