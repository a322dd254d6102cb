"""Equalities that are redundant but for the errors in their last digits."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin.arrays import Array, Sparse, csr, largest, take_rows
from dikin.kernels.sparse import Rows
from dikin.linalg.least_norm import LeastNorm
from dikin.model.equilibration.units import Units
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, counted
from dikin.threads import Poll

# Equalities in natural units are dependent if a combination of them is this short.
DEPENDENT = 1e-7
# With combinations between that length and this one, they are ill-conditioned and not redundant.
INDEPENDENT = 1e-5
# Each dependency adds a dense column, and all together may have this many entries.
MOST_ENTRIES = 4_000_000
# Each gains the square of the ratio of those two lengths.
INVERSE_ITERATIONS = 3
# Duals that errors of 1e-8 have made are far more than the inverse of this times the others.
CANCELLING = 1e-3


def are_leaned_on(problem: Stacked, units: Units, y: Array) -> bool:
    """Whether the part of y on the equalities nearly cancels by itself, and outweighs the rest."""
    lower, upper = problem.limits
    own = y * (lower == upper)
    residual = Rows(problem.A).transposed_times(own) * units.variables
    return largest(residual) < CANCELLING * largest(own * units.rows)


def release_dependencies(problem: Stacked, units: Units, poll: Poll) -> Step | None:
    """A free variable takes up the error of each combination of equalities that nearly vanishes.

    The duals are then orthogonal to that error, so it does not enter the gap.
    """
    (m, n), (lower, upper) = problem.A.shape, problem.limits
    rows = np.flatnonzero((lower == upper) & (np.diff(problem.A.indptr) > 0))
    A = take_rows(problem.A, rows, 1 / units.rows[rows])
    null = _left_null_space(csr(A.data * units.variables[A.indices], A.indices, A.indptr, n), poll)
    if not null.size:
        return None
    added = sp.coo_array(np.where(np.abs(null) > DEPENDENT, null, 0) * units.rows[rows, None])
    columns = sp.csr_array((added.data, (rows[added.row], added.col)), shape=(m, null.shape[1]))
    A = sp.hstack([problem.A, columns], format="csr")
    wider = problem.with_variables(np.zeros(null.shape[1]))

    def postsolve(answer: Answer) -> Answer:
        return answer._replace(x=answer.x[:n])

    note = f"released {counted(null.shape[1], 'combination')} of dependent equalities"
    return Step(replace(wider, A=csr(A.data, A.indices, A.indptr, A.shape[1])), postsolve, note)


def _left_null_space(A: Sparse, poll: Poll) -> Array:
    """Orthonormal columns, by inverse iteration with AAᵀ on ever more vectors."""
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
        null: Array = (basis @ turn.T)[:, lengths < DEPENDENT]
        if ((lengths >= DEPENDENT) & (lengths < INDEPENDENT)).any():
            return null[:, :0]
        if null.shape[1] < width or 4 * width * max(m, n) > MOST_ENTRIES:
            return null
        width *= 4
