"""Problems next to one that a path has failed on, each without one cause of such a failure."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, as_sparse, csr, largest, stack_rows, take_rows
from dikin.kernels.measures import activities
from dikin.kernels.vectors import dot
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.pipeline import Presolved
from dikin.sets.base import BarrierSet
from dikin.sets.scalar.sums import Sum
from dikin.sets.smooth.base import Smooth
from dikin.solver.incumbent import WIDEST, Incumbent
from dikin.threads import Poll
from dikin.verification.checker import Checker, Optimality

# Against a slight conflict, the sets grow by this multiple of it.
ROOM = 3
# One conflict seldom comes alone, so every set grows by this share of the tolerance.
LEAST_ROOM = 0.005
# A set with less than this share of a certificate has no part in its conflict.
BYSTANDER = 1e-7
# Duals of equalities that are this many times the objective may come from their last digits.
LEANING = 1e4
# A point is a better origin if the constants mostly shrink by this factor when taken from it.
CANCELLATION = 1e-2
# The sets are narrowed by between these multiples of a violation that rounding caused.
LEAST_MARGIN, MARGIN = 4, 100
# The curvature against a slight ray leaves a dual residual this many times below the tolerance.
CURVATURE = 100


def _sizes(checker: Checker, limits: Array) -> Array:
    """What the tolerance of each row is relative to, at these limits."""
    finite = np.where(np.isfinite(limits), limits, 0.0)
    sizes: Array = checker.floors.rows + np.abs(checker.problem.b) + np.abs(finite)
    return sizes


def widening_against(checker: Checker, y: Array, tol: float) -> Array:
    """For each row, the share by which its set should grow to undo a certificate of margin 1.

    Each set that grows costs accuracy in the objective, so those outside the conflict grow little.
    """
    (lower, upper), starts = checker.problem.limits, checker.problem.copy_starts
    weights = np.abs(y) * _sizes(checker, np.where(y > 0, lower, upper)) * (lower < upper)
    total, of_copies = float(weights.sum()), np.add.reduceat(weights, starts[:-1])
    amount = min(ROOM / total, WIDEST * tol) if total * WIDEST * tol > 1 else 0.0
    return np.repeat(
        np.where(of_copies > BYSTANDER * total, amount, 0.0).clip(LEAST_ROOM * tol), np.diff(starts)
    )


def curvature_against(checker: Checker, ray: Array, tol: float) -> Array:
    """A diagonal of P that ends a slight ray, with a dual residual far below the tolerance."""
    diagonal: Array = (
        (ray != 0) * (tol / CURVATURE) * checker.floors.costs / checker.units.variables
    )
    return diagonal


def loosened(checker: Checker, widening: Array, curvature: Array) -> Stacked:
    """Every set but the equalities grows by these shares of its sizes, and P by the diagonal."""
    problem = checker.problem
    b, factors, parts = problem.b.copy(), np.ones(len(problem.b)), list(problem.parts)
    below, above = (_sizes(checker, side) for side in problem.limits)
    for k, (part, rows) in enumerate(zip(problem.parts, problem.slices, strict=True)):
        if isinstance(part, sets.Box):
            room = widening[rows] * (part.lower < part.upper)
            parts[k] = sets.Box(part.lower - room * below[rows], part.upper + room * above[rows])
        elif isinstance(part, BarrierSet | Smooth | Sum) and part.count:
            b[rows] += (
                widening[rows] * part.interior_point(below[rows].reshape(-1, part.size)).ravel()
            )
            factors[rows] = 1 if part.is_cone else 1 / (1 + widening[rows])
    P = problem.P
    if curvature.any():
        P = sp.csr_array(sp.diags_array(curvature)) + (0 if P is None else P)
        P.eliminate_zeros()
        P = csr(P.data, P.indices, P.indptr, len(curvature))
    A = take_rows(problem.A, np.arange(len(b)), factors)
    return replace(problem, P=P, A=A, b=factors * b, parts=tuple(parts))


def least_excess(checker: Checker) -> Stacked | None:
    """The least σ ≥ 0 by which users' functions must exceed their bounds, if there are any.

    On an infeasible problem, their multipliers lag behind the falling τ. This problem has a
    solution, and its dual is then a certificate. The row of σ is the last inequality.
    """
    problem, (m, n) = checker.problem, checker.problem.A.shape
    column = np.zeros(m)
    for part, rows in problem.curved:
        if isinstance(part, Smooth | Sum) and not part.exact_support:
            sign = -1 if isinstance(part, Sum) else 1
            column[rows][:: part.size] = sign * checker.units.rows[rows][:: part.size]
    if not column.any():
        return None
    raised = sp.hstack([problem.A, sp.csr_array(column[:, None])], format="csr")
    A = stack_rows([as_sparse(raised, "A"), sp.eye_array(1, n + 1, k=n, format="csr")], n + 1)
    wider = replace(
        problem, c=np.eye(1, n + 1, n)[0], P=None, offset=0.0, A=A, b=np.append(problem.b, 0)
    )
    return wider.with_rows([*problem.pieces(), (sets.Nonnegative(1), np.array([m]))])[0]


def rests_on_last_digits(checker: Checker, x: Array, best: Optimality) -> bool:
    """Whether the value is so sensitive to the equalities that their errors may have set it."""
    lower, upper = checker.problem.limits
    terms = activities(checker.A, x, checker.floors.rows)[1]
    weight = dot(np.abs(best.y) * (lower == upper), terms)
    return weight > LEANING * max(abs(best.objective), checker.units.objective)


def flattened(problem: Stacked, point: Array) -> Stacked:
    """The problem with Px, and the rows that no ray changes, held at their values at the point."""
    held = [take_rows(problem.A, np.flatnonzero(problem.superlinear))]
    rows = stack_rows(held if problem.P is None else [*held, problem.P], len(point))
    return replace(
        problem,
        P=None,
        A=stack_rows([rows, problem.A], len(point)),
        b=np.concatenate([-(rows @ point), problem.b]),
        parts=(sets.Zero(rows.shape[0] + problem.equalities), *problem.parts[1:]),
    )


def narrowed(checker: Checker, incumbent: Incumbent) -> Stacked | None:
    """If Ax cancels so much that rounding x leaves the sets, a problem that keeps x inside them."""
    problem, x, best, tol = checker.problem, incumbent.x, incumbent.optimality, incumbent.tol
    if x is None or best is None or best.gap > tol:
        return None
    violation, _, strict = checker.violation(x)
    violation[: problem.equalities] = 0
    size, noise = (largest(v / checker.units.rows) for v in (violation, checker.rounding(x)))
    if strict <= tol or not 0 < size < MARGIN * noise:
        return None
    price = abs(float(best.y @ violation)) + 1e-300
    margin = min(MARGIN, tol * abs(best.objective) / (2 * price))
    return replace(problem, b=problem.b + margin * violation) if margin > LEAST_MARGIN else None


def origin(problem: Stacked, x: Array, poll: Poll, *, trusted: bool) -> Array | None:
    """A point from which the constants are far smaller than from 0: x, or a least-squares one."""
    if _shrinks_constants(problem, x):
        return x
    if trusted:
        return None
    from scipy.sparse.linalg import lsqr

    scaled = Presolved(problem, poll, thorough=False)
    A, b = scaled.problem.A, scaled.problem.b
    fit = lsqr(A, -b, atol=1e-12, btol=1e-12, iter_lim=100)[0]
    x = scaled.postsolve(Answer(fit, np.zeros_like(b), 1.0)).x
    return x if _shrinks_constants(problem, x) else None


def _shrinks_constants(problem: Stacked, x: Array) -> bool:
    rows = problem.equalities + np.flatnonzero(problem.b[problem.equalities :])
    shrunk = np.abs((problem.A @ x + problem.b)[rows]) < CANCELLATION * np.abs(problem.b[rows])
    return bool(2 * np.count_nonzero(shrunk) > len(rows))
