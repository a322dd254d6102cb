"""The transformations of the driver's table. Each sets up an engine or a search, or gives None."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    as_sparse,
    largest,
    stack_rows,
    take_rows,
)
from dikin.kernels.sparse import Rows
from dikin.kernels.summation import accurate_product
from dikin.kernels.vectors import dot
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.linear.boxes import split_boxes
from dikin.presolve.linear.dependencies import are_leaned_on, release_dependencies
from dikin.presolve.reduction import Level, plain_form
from dikin.presolve.spectral.recovery import recover_trace_functions
from dikin.presolve.step import Step, drop_linear_rows
from dikin.sets.base import BarrierSet
from dikin.sets.scalar.sums import Sum
from dikin.sets.smooth.base import Smooth
from dikin.solver.engines.base import Engine
from dikin.solver.engines.bounds import BoundPropagation
from dikin.solver.engines.choice import time_after_presolve, time_before_presolve
from dikin.solver.engines.exposed_face import ExposedFace
from dikin.solver.engines.low_rank import LowRankEngine, as_inequality
from dikin.solver.evidence import Evidence
from dikin.solver.search import Search
from dikin.tolerances import WIDEST_RELAXATION
from dikin.verification.certificates import EXACT, LOOSEST, infeasibility
from dikin.verification.checker import Checker

# A bound is far if it is FAR_BOUND times as far from 0 as the nearest constraint, and if the best
# point leaves it BOUND_FRACTION of its slack. That fraction of it is also the nearer bound to try.
FAR_BOUND, BOUND_FRACTION = 10, 1e-3
# Functions in a model are seldom nested more deeply than this, counting the cones of a power.
MOST_NESTING = 20
# Terms that leave this fraction of their magnitudes have nearly all one sign.
UNCANCELLED = 0.99
# To get past a slight conflict, its sets grow by this multiple of it.
CONFLICT_MULTIPLE = 3
# One conflict seldom comes alone, so every other set grows by this fraction of the tolerance.
LEAST_RELAXATION = 0.005
# A set with less than this fraction of a certificate's weight has no part in its conflict.
UNINVOLVED = 1e-7
# The curvature that ends a slight ray leaves a dual residual of this fraction of the tolerance.
RAY_CURVATURE = 0.01
# Duals of equalities that weigh this many times the objective may come from errors in the data.
SUSPECT_DUALS = 1e4
# Sets are narrowed by between these multiples of the violation that rounding x has caused.
LEAST_NARROWING, MOST_NARROWING = 4, 100


def bounds(search: Search) -> Engine:
    return BoundPropagation(search.evidence, search.run)


def scaled_only(search: Search) -> Engine | None:
    prepared = search.workspace.prepare_if_quick(search.checker, search.start, search.run.poll)
    return prepared and search.from_start(prepared, provisional=True)


def low_rank(search: Search) -> Engine | None:
    step = as_inequality(search.problem)
    return step and LowRankEngine(step, search.evidence, search.run)


def short_trial(search: Search) -> Engine | None:
    time = time_before_presolve(search.problem)
    return search.splitting_against(time, presolved=False) if time else None


def long_trial(search: Search) -> Engine | None:
    time = time_after_presolve(search.problem, search.prepared()[1].system.factor_time)
    return search.splitting_against(time) if time else None


def presolved(search: Search) -> Engine:
    return search.from_start(search.prepared(), provisional=False)


def splitting(search: Search) -> Engine | None:
    return search.splitting_against(np.inf)


def on_face(search: Search) -> Search:
    assert search.face is not None
    checker, rows, proof = search.face
    other = search.auxiliary(checker, search.tol)
    other.is_hard = True
    if proof.certificate is not None:
        farkas = infeasibility(checker, proof.certificate[rows], on_face=True)
        if farkas.proves(search.tol):
            other.evidence.farkas, other.settled = farkas, True
    return other


def exposed_face(search: Search) -> Engine:
    return ExposedFace(search.evidence, search.run.poll)


def natural_sets(search: Search) -> Engine | None:
    """The problem with its log-determinants as sets of their own.

    Presolve leaves a small one in conic form, which is faster to solve but less accurate.
    """
    # If presolve has recovered a larger one already, it has counted that as a risky step.
    if not (search.presolves and search.main) or search.main.reduction.used_risky:
        return None
    plain = plain_form(search.problem) or Step(search.problem, lambda answer: answer)
    step = recover_trace_functions(plain.problem, least_order=2)
    if step is None:
        return None
    both = Step(step.problem, lambda answer: plain.postsolve(step.postsolve(answer)), step.note)
    return search.again(search.problem, both)


def no_objective(search: Search) -> Search:
    """The feasibility problem. It decides between infeasible and unbounded, so it is solved to the
    default tolerance even if the user's is looser."""
    problem = search.problem.without_objective()
    return search.auxiliary(Checker(problem), min(search.tol, LOOSEST))


def linear_rows(search: Search) -> Search | None:
    """The feasibility problem of the linear rows alone.

    If they conflict, the Farkas certificate is exactly zero on the curved sets. That is on the
    boundary of the dual cones, which the iterates reach slowly or not at all.
    """
    lower, upper = search.problem.limits
    return _some_rows(search, np.isfinite(lower) | np.isfinite(upper))


def no_epigraphs(search: Search) -> Search | None:
    """The feasibility problem without the sets that only model the objective.

    A Farkas certificate y is zero on them too. Since Aᵀy = 0 must hold, we drop each set that has a
    variable whose terms in Aᵀy do not cancel. That can uncover the sets of inner functions, so we
    repeat it.
    """
    if search.main is None:
        return None
    checker, starts = search.checker, search.problem.copy_starts
    y = search.main.dual
    kept = np.ones(len(y), dtype=bool)
    for _ in range(MOST_NESTING):
        terms = checker.magnitudes.transposed_times(np.abs(y * kept))
        unbalanced = np.abs(checker.A.transposed_times(y * kept)) > UNCANCELLED * terms
        if not unbalanced.any():
            break
        touching = np.add.reduceat(checker.magnitudes.times(unbalanced.astype(float)), starts[:-1])
        kept &= (touching == 0).repeat(np.diff(starts))
    return _some_rows(search, kept)


def _some_rows(search: Search, kept: Mask) -> Search | None:
    if kept.all() or not (kept.any() and search.problem.curved):
        return None
    problem, rows = search.problem.without_objective().of_copies(kept)
    other = search.auxiliary(Checker(problem), search.tol, with_remedies=False)
    other.rows = rows
    return other


def rescaled(search: Search) -> Engine | None:
    """The same reduction, with scale factors from the point that the main solve reached."""
    return search.main and search.again_on(search.main.reduction.rescaled(search.main.reached))


def less_presolve(search: Search) -> Engine | None:
    return search.again(search.problem, level=Level.SAFE)


def no_far_bounds(search: Search) -> Engine | None:
    """The problem without its large inactive bounds.

    Along a direction that costs nothing, the iterates drift to the middle of such bounds. The large
    terms there leave too few digits for the rest of the solution.
    """
    split, far = _far_bounds(search)
    if not far.size:
        return None
    smaller, restore = drop_linear_rows(split.problem, far)
    step = Step(smaller, lambda answer: split.postsolve(restore(answer)))
    return search.again(search.problem, step)


def nearer_bounds(search: Search) -> Engine | None:
    """The problem with those bounds moved nearer to 0, since without them x can drift farther."""
    split, far = _far_bounds(search)
    if not far.size:
        return None
    b, kept = split.problem.b.copy(), np.ones(len(split.problem.b))
    b[far], kept[far] = BOUND_FRACTION * b[far], 0

    def postsolve(answer: Answer) -> Answer:
        return split.postsolve(answer._replace(y=kept * answer.y))

    step = Step(replace(split.problem, b=b), postsolve)
    return search.again(search.problem, step)


def _far_bounds(search: Search) -> tuple[Step, Indices]:
    """The problem without boxes, and its inequalities that are far from 0 and from the point."""
    split = split_boxes(search.problem) or Step(search.problem, lambda answer: answer)
    problem, x = split.problem, search.evidence.x
    distances = np.abs(problem.b) / np.where(problem.peaks > 0, problem.peaks, np.inf)
    far = (problem.b > 0) & (
        distances > FAR_BOUND * distances[distances > search.tol].min(initial=np.inf)
    )
    if x is not None:
        far &= Rows(problem.A).times(x) + problem.b > BOUND_FRACTION * problem.b
    return split, problem.equalities + np.flatnonzero(far[problem.slices[1]])


def consistent(search: Search) -> Engine | None:
    """A problem within the tolerance of this one, without the slight conflicts found so far.

    Returns None if that is the problem which was solved last.
    """
    checker, found, tol = search.checker, search.evidence, search.tol
    is_first, (m, n) = search.relaxation is None, search.problem.A.shape
    widening, curvature = old = search.relaxation or (np.zeros(m), np.zeros(n))
    if found.error > tol and found.farkas.holds and found.farkas.margin < tol:
        widening = np.maximum(widening, _widening(checker, found.farkas.vector, tol))
    if found.error > tol and found.ray.holds:
        needed = RAY_CURVATURE * tol * checker.floors.costs / checker.units.variables
        curvature = np.where(found.ray.vector != 0, needed, curvature)
    search.relaxation = widening, curvature
    changed = not all(map(np.array_equal, old, search.relaxation))
    y = _suspect_dual(search) if changed or is_first else None
    dependent = y is not None and are_leaned_on(search.problem, checker.units, y)
    if not (changed or dependent):
        return None
    relaxed = _relaxed(checker, widening, curvature)
    release = release_dependencies(relaxed, checker.units, search.run.poll) if dependent else None
    return search.again(relaxed, release) if changed or release else None


def _suspect_dual(search: Search) -> Array | None:
    """The dual in which nearly dependent equalities would show."""
    found, main = search.evidence, search.main
    if found.farkas.holds:
        return found.farkas.vector
    if main and found.error > search.tol:
        return main.dual
    return None if found.optimality is None else found.optimality.y


def rests_on_last_digits(found: Evidence) -> bool:
    """Whether the value is so sensitive to the equalities that their errors may have set it."""
    checker, best = found.checker, found.optimality
    if found.x is None or best is None:
        return False
    lower, upper = checker.problem.limits
    terms = checker.magnitudes.times(np.abs(found.x))
    weight = dot(np.abs(best.y) * (lower == upper), terms)
    return weight > SUSPECT_DUALS * max(abs(best.objective), checker.units.objective)


def _sizes(checker: Checker, limits: Array) -> Array:
    """What the tolerance of each row is relative to, at these limits."""
    finite = np.where(np.isfinite(limits), limits, 0.0)
    sizes: Array = checker.floors.rows + np.abs(checker.problem.b) + np.abs(finite)
    return sizes


def _widening(checker: Checker, y: Array, tol: float) -> Array:
    """For each row, the fraction by which its set must grow to void a Farkas certificate.

    Each set that grows costs accuracy in the objective, so those outside the conflict grow little.
    """
    (lower, upper), starts = checker.problem.limits, checker.problem.copy_starts
    weights = np.abs(y) * _sizes(checker, np.where(y > 0, lower, upper)) * (lower < upper)
    total, of_copies = float(weights.sum()), np.add.reduceat(weights, starts[:-1])
    most = WIDEST_RELAXATION * tol
    amount = min(CONFLICT_MULTIPLE / total, most) if total * most > 1 else 0.0
    amounts = np.where(of_copies > UNINVOLVED * total, amount, 0.0).clip(LEAST_RELAXATION * tol)
    return np.repeat(amounts, np.diff(starts))


def _relaxed(checker: Checker, widening: Array, curvature: Array) -> Stacked:
    """Every set but the equalities grows by these fractions of its sizes, and P by the diagonal."""
    problem = checker.problem
    b, factors, parts = problem.b.copy(), np.ones(len(problem.b)), list(problem.parts)
    below, above = (_sizes(checker, side) for side in problem.limits)
    for k, (part, rows) in enumerate(zip(problem.parts, problem.slices, strict=True)):
        if isinstance(part, sets.Box):
            growth = widening[rows] * (part.lower < part.upper)
            parts[k] = sets.Box(
                part.lower - growth * below[rows], part.upper + growth * above[rows]
            )
        elif isinstance(part, BarrierSet | Smooth | Sum) and part.count:
            b[rows] += (
                widening[rows] * part.interior_point(below[rows].reshape(-1, part.size)).ravel()
            )
            factors[rows] = 1 if part.is_cone else 1 / (1 + widening[rows])
    P = problem.P
    if curvature.any():
        P = as_sparse(sp.csr_array(sp.diags_array(curvature)) + (0 if P is None else P), "P")
    A = take_rows(problem.A, np.arange(len(b)), factors)
    return replace(problem, P=P, A=A, b=factors * b, parts=tuple(parts))


def least_excess(search: Search) -> Search | None:
    """The least σ ≥ 0 by which users' functions must exceed their bounds, if there are any.

    On an infeasible problem, their multipliers converge too slowly to give a certificate. This
    problem has a solution, whose dual is one. The row of σ is the last inequality.
    """
    checker, problem, (m, n) = search.checker, search.problem, search.problem.A.shape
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
    excess = wider.with_rows([*problem.pieces(), (sets.Nonnegative(1), np.array([m]))])[0]
    # A certificate needs all its digits.
    return search.auxiliary(Checker(excess), EXACT, with_remedies=False)


def flat(search: Search) -> Search | None:
    """The problem with Px, and the rows that no ray can change, fixed at a feasible point."""
    problem, found, point = search.problem, search.evidence, search.evidence.feasible_point
    if found.optimality and found.optimality.primal_residual <= search.tol:
        point = found.x
    if point is None:
        return None
    held = [take_rows(problem.A, np.flatnonzero(problem.superlinear))]
    rows = stack_rows(held if problem.P is None else [*held, problem.P], len(point))
    flat = replace(
        problem,
        P=None,
        A=stack_rows([rows, problem.A], len(point)),
        b=np.concatenate([-(rows @ point), problem.b]),
        parts=(sets.Zero(rows.shape[0] + problem.equalities), *problem.parts[1:]),
    )
    return search.auxiliary(Checker(flat), search.tol, with_remedies=False)


def new_origin(search: Search) -> Engine | None:
    """One step of iterative refinement: the problem for the correction to the best point.

    Its data are the residuals there, formed without rounding errors, so nothing large cancels.
    """
    problem, x = search.problem, search.evidence.x
    if x is None:
        return None
    slope = problem.c if problem.P is None else accurate_product(problem.P, x, problem.c)
    offset = problem.offset + float((slope + problem.c) @ x) / 2
    moved = problem.with_vectors(slope, accurate_product(problem.A, x, problem.b), offset)
    step = Step(moved, lambda answer: answer._replace(x=answer.x + answer.weight * x))
    return search.again(problem, step)


def with_margin(search: Search) -> Engine | None:
    """If Ax cancels so much that rounding x leaves the sets, narrower sets keep x inside."""
    checker, problem, tol = search.checker, search.problem, search.tol
    x, best = search.evidence.x, search.evidence.optimality
    if x is None or best is None or best.gap > tol:
        return None
    violation, _, strict, _ = checker.violation(x)
    violation[: problem.equalities] = 0
    size, noise = (largest(v / checker.units.rows) for v in (violation, checker.rounding(x)))
    if strict <= tol or not 0 < size < MOST_NARROWING * noise:
        return None
    # The margin may cost half of the tolerance in the objective.
    price = abs(float(best.y @ violation)) + 1e-300
    margin = min(MOST_NARROWING, tol * abs(best.objective) / (2 * price))
    narrower = replace(problem, b=problem.b + margin * violation)
    return search.again(narrower) if margin > LEAST_NARROWING else None
