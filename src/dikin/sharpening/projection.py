"""From a nearly exact Farkas certificate or ray to an exact one, on the user's own data.

The iteration and postsolve leave errors that are small beside the vector's largest entries, but a
proof needs each equation to be exact beside its own terms. So we drop the entries that should be
zero, and change each of the others by the least possible fraction of itself.
"""

from contextlib import suppress

import numpy as np

from dikin.arrays import (
    Array,
    Indices,
    Sparse,
    csr,
    largest,
    least_in_groups,
    row_lengths,
    row_peaks,
    stack_rows,
    take_columns,
    take_rows,
    transposed,
)
from dikin.errors import TooLargeError
from dikin.kernels.sparse import Rows
from dikin.linalg.least_norm import LeastNorm
from dikin.model.stacked import Stacked
from dikin.threads import Poll
from dikin.verification.certificates import Certificate, infeasibility, unboundedness
from dikin.verification.checker import Checker

# Iterates only approach the zeros of a vector. Entries below these fractions of the largest, after
# equilibration, are taken for zeros in turn.
CUTOFFS = (1e-15, 1e-12, 1e-9, 1e-6, 1e-3)
# An entry that a projection shrinks to this fraction is zero, as is a ray's row that cancels to it.
PROJECTED_ZERO = 1e-4
# The largest fraction by which the errors of the equations alone should change an entry.
GENTLE_CHANGE = 1e-2
# Each projection may find new zeros, and each of its passes gains as many digits as the first.
PROJECTIONS, PROJECTION_PASSES = 4, 5
# An entry counts as at least this fraction of its equations, or it would take up all their errors.
LEAST_WEIGHT_IN_ROW = 1e-6


def trimmed(checker: Checker, vector: Array, *, ray: bool) -> Certificate:
    """The best certificate among the vector and its copies without small entries."""
    judge = unboundedness if ray else _with_bounds_fitted
    sizes = np.abs(vector) * (1 / checker.units.variables if ray else checker.units.rows)
    best, kept = judge(checker, vector), np.count_nonzero(vector)
    for cutoff in CUTOFFS:
        if best.is_exact or not best.margin:
            break
        large = sizes > cutoff * largest(sizes)
        if np.count_nonzero(large) < kept:
            found, kept = judge(checker, vector * large), np.count_nonzero(large)
            best = min(best, found, key=lambda each: each.backward_error)
    return best


def _bound_rows(checker: Checker, y: Array) -> Indices:
    """For each variable that has one, the linear row of it alone that y weighs most."""
    A, (lower, upper) = checker.problem.A, checker.problem.limits
    rows = np.flatnonzero(
        (row_lengths(A) == 1) & (y != 0) & (np.isfinite(lower) | np.isfinite(upper))
    )
    lightness = -np.abs(y[rows] * A.data[A.indptr[rows]])
    chosen = least_in_groups(lightness, A.indices[A.indptr[rows]], np.arange(len(rows)), A.shape[1])
    return rows[chosen[chosen >= 0]]


def _with_bounds_fitted(checker: Checker, y: Array) -> Certificate:
    """The dual of a variable's bound can take up all the error of its column."""
    A, rows, y = checker.problem.A, _bound_rows(checker, y), y.copy()
    entries = A.indptr[rows]
    y[rows] -= checker.A.transposed_times(y)[A.indices[entries]] / A.data[entries]
    return infeasibility(checker, y)


def _open_columns(checker: Checker, y: Array) -> Sparse:
    """The rows of Aᵀ whose errors are too large for the dual of a bound to absorb."""
    A, rows = checker.problem.A, _bound_rows(checker, y)
    columns, absorbed = A.indices[A.indptr[rows]], np.zeros(A.shape[1])
    absorbed[columns] = np.abs(y[rows] * A.data[A.indptr[rows]])
    terms = checker.magnitudes.transposed_times(np.abs(y))
    return take_rows(transposed(A), np.flatnonzero(absorbed <= PROJECTED_ZERO * terms))


def projected(
    checker: Checker, best: Certificate, budget: float, poll: Poll, *, ray: bool
) -> Certificate:
    """A better certificate, if factorizations of `budget` nanoseconds each find one."""
    found = best
    with suppress(TooLargeError):
        for _ in range(PROJECTIONS):
            if found.is_exact or not found.margin:
                break
            vector = found.vector
            equations = _tight_rows(checker, vector) if ray else _open_columns(checker, vector)
            factors = _factors(equations, vector, budget, poll)
            if factors is None:
                break
            if not ray:
                _drop_boundary_duals(checker.problem, factors)
            found = (unboundedness if ray else _with_bounds_fitted)(checker, vector * factors)
            best = min(best, found, key=lambda each: each.backward_error)
    return best


def _drop_boundary_duals(problem: Stacked, factors: Array) -> None:
    """A set without a conjugate can vouch only for the interior of its duals, and for zero."""
    for part, rows in problem.sections():
        if not part.exact_support:
            own = factors[rows].reshape(part.count, part.size)
            own[~own.all(axis=1)] = 0


def _tight_rows(checker: Checker, x: Array) -> Sparse:
    """The rows of P, and those of A that the ray must leave, or nearly leaves, as they are."""
    problem, Ax = checker.problem, checker.A.times(x)
    lower, upper = (np.isfinite(side) for side in problem.limits)
    tight = np.abs(Ax) < PROJECTED_ZERO * checker.magnitudes.times(np.abs(x))
    tight |= problem.superlinear
    A = take_rows(problem.A, np.flatnonzero(tight | (lower & (Ax < 0)) | (upper & (Ax > 0))))
    return A if problem.P is None else stack_rows([A, problem.P], len(x))


def _factors(equations: Sparse, vector: Array, budget: float, poll: Poll) -> Array | None:
    """The factors nearest to 1 with which the entries meet the homogeneous equations."""
    used = vector != 0
    terms = take_columns(
        csr(
            equations.data * vector[equations.indices],
            equations.indices,
            equations.indptr,
            len(vector),
        ),
        used,
    )
    peaks = row_peaks(terms)
    rows = np.flatnonzero(peaks)
    if not rows.size:
        return None
    terms = take_rows(terms, rows, 1 / peaks[rows])
    # An entry that is small in all its equations may change by more, or they would seem dependent.
    errors = largest(Rows(terms).times(np.ones(terms.shape[1])))
    freedom = 1 / np.maximum(
        row_peaks(transposed(terms)), np.clip(errors / GENTLE_CHANGE, LEAST_WEIGHT_IN_ROW, 1)
    )
    scaled = csr(terms.data * freedom[terms.indices], terms.indices, terms.indptr, len(freedom))
    projector, factors = LeastNorm(scaled, poll), np.ones(len(vector))
    if projector.factor_time > budget:
        return None
    for _ in range(PROJECTION_PASSES):
        factors[used] -= freedom * projector.solve(Rows(terms).times(factors[used]))[0]
    return np.where(factors > PROJECTED_ZERO, factors, 0.0)
