"""The last step of a reduction: applying the scale factors of the equilibration."""

from dataclasses import replace
from functools import partial

import numpy as np

from dikin.arrays import Array, Sparse, column_lengths, csr, row_lengths
from dikin.kernels import sparse
from dikin.model.equilibration.units import Units
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step


def _scaled(matrix: Sparse, rows: Array, columns: Array) -> Sparse:
    return csr(sparse.scaled(matrix, rows, columns), matrix.indices, matrix.indptr, matrix.shape[1])


def _with_determined_duals(problem: Stacked, answer: Answer) -> Array:
    """Recomputes the duals that the costs determine, which the solve finds only to the accuracy of
    the largest ones: those of rows with a variable of their own, such as an epigraph's bound."""
    A, y = problem.A, answer.y
    first = A.indptr[problem.linear_rows]
    if first == A.nnz:
        return y
    alone = (column_lengths(A) == 1) & (problem.c != 0)
    if problem.P is not None:
        alone &= row_lengths(problem.P) == 0
    entries = first + np.flatnonzero(alone[A.indices[first:]])
    y = y.copy()
    rows = np.searchsorted(A.indptr, entries, side="right") - 1
    y[rows] = answer.weight * problem.c[A.indices[entries]] / A.data[entries]
    return y


def to_units(problem: Stacked, units: Units) -> Step:
    """The sets stay as they are; their blocks are told `units.rows`.

    Independent groups have their own units of the objective, which changes none of their optima.
    """
    variables, costs = units.variables, 1 / units.costs
    scaled = replace(
        problem,
        c=problem.c * costs,
        P=None if problem.P is None else _scaled(problem.P, costs, variables),
        offset=problem.offset / units.objective,
        A=_scaled(problem.A, 1 / units.rows, variables),
        b=problem.b / units.rows,
    )

    return Step(scaled, partial(from_units, scaled, units))


def from_units(scaled: Stacked, units: Units, answer: Answer) -> Answer:
    if answer.weight:
        y = _with_determined_duals(scaled, answer)
        return Answer(answer.x * units.variables, y * units.duals, answer.weight)
    # Each group keeps its contribution to the descent or to the margin.
    x, y = answer.x / units.costs, answer.y / units.rows
    return Answer(x * units.objective, y * units.objective, 0.0)
