"""Equalities that are linearly dependent, except for errors in the last digits of the data.

Such errors make a problem slightly infeasible, and its duals huge. This step is a remedy after a
failed solve, and not a part of the usual presolve.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin.arrays import Array, Sparse, csr, largest, take_rows
from dikin.kernels.sparse import Rows
from dikin.linalg.least_norm import LeastNorm
from dikin.model.equilibration.units import Units
from dikin.model.layout import from_entries
from dikin.model.stacked import Stacked
from dikin.presolve.step import Step, counted
from dikin.threads import Poll

# Equilibrated rows are dependent if a combination of them, with weights of norm 1, has a norm
# below the first number. Between the two numbers they are ill-conditioned, and are left alone.
DEPENDENT_NORM, INDEPENDENT_NORM = 1e-7, 1e-5
# Each dependency adds a dense column. All of these together may have this many entries.
MOST_ADDED_ENTRIES = 4_000_000
# Each inverse iteration reduces the error by the squared ratio of the two norms above.
INVERSE_ITERATIONS = 3
# Duals y point to dependent rows if Aᵀy is below this fraction of y. Errors of 1e-8 in the data
# cause far more cancellation than that.
DUAL_CANCELLATION = 1e-3


def are_leaned_on(problem: Stacked, units: Units, y: Array) -> bool:
    """Whether the duals of the equalities nearly cancel in Aᵀy, as those of dependent rows do."""
    lower, upper = problem.limits
    own = y * (lower == upper)
    residual = Rows(problem.A).transposed_times(own) * units.variables
    return largest(residual) < DUAL_CANCELLATION * largest(own * units.rows)


def release_dependencies(problem: Stacked, units: Units, poll: Poll) -> Step | None:
    """Adds a free variable that absorbs the error of each nearly vanishing combination of rows.

    The duals are then orthogonal to that error, so it does not enter the gap.
    """
    n, (lower, upper) = len(problem.c), problem.limits
    rows = np.flatnonzero((lower == upper) & (np.diff(problem.A.indptr) > 0))
    A = take_rows(problem.A, rows, 1 / units.rows[rows])
    null = _left_null_space(csr(A.data * units.variables[A.indices], A.indices, A.indptr, n), poll)
    if not null.size:
        return None
    added = sp.coo_array(np.where(np.abs(null) > DEPENDENT_NORM, null, 0) * units.rows[rows, None])
    wider = problem.with_variables(np.zeros(null.shape[1]))
    A = wider.A + from_entries(added.data, rows[added.row], n + added.col, wider.A.shape)
    note = f"released {counted(null.shape[1], 'combination')} of dependent equalities"
    return Step(replace(wider, A=A), lambda answer: answer._replace(x=answer.x[:n]), note)


def _left_null_space(A: Sparse, poll: Poll) -> Array:
    """An orthonormal basis, by inverse iteration with AAᵀ on a block that grows as needed."""
    m, n = A.shape
    if m < 2:
        return np.empty((m, 0))
    projector, rng, width = LeastNorm(A, poll), np.random.default_rng(0), 4
    while True:
        basis = rng.standard_normal((m, min(width, m)))
        for _ in range(INVERSE_ITERATIONS):
            images = [projector.solve(column)[1] for column in basis.T]
            basis = np.linalg.qr(np.column_stack(images))[0]
        lengths = np.zeros(basis.shape[1])
        _, found, turn = np.linalg.svd(np.linalg.qr(np.asarray(A.T @ basis), mode="r"))
        lengths[: len(found)] = found
        null: Array = (basis @ turn.T)[:, lengths < DEPENDENT_NORM]
        if ((lengths >= DEPENDENT_NORM) & (lengths < INDEPENDENT_NORM)).any():
            return null[:, :0]
        if null.shape[1] < width or 4 * width * max(m, n) > MOST_ADDED_ENTRIES:
            return null
        width *= 4
