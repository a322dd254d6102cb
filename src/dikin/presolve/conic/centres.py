"""The origin of a user's function is moved to where the function bends.

In f(z) = ‖z − c‖², the constant c is hidden from equilibration and from the starting point. After
the move it is in b, as if the user had written it there. If one x brings all arguments near their
centres, the origin of x moves there too, and the problem is as well scaled as one about zero.

Where the constraints keep an argument near zero, its centre is beside the point, and a move would
only cost digits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import lsmr

from dikin import sets
from dikin.arrays import Array, Indices, csr, largest, take_rows
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step
from dikin.sets.smooth.base import Smooth
from dikin.sets.smooth.moved import NEGLIGIBLE_OFFSET, Moved

# A point is near one end of the way from the start to a centre within this fraction of the way.
NEAR_AN_END = 0.1
# A least-squares fit has this relative accuracy, if so many steps reach it.
FIT_ACCURACY, FIT_STEPS = 1e-12, 100
# Violated rows join a fit in so many rounds. This weight leaves 1% of their violation.
HOLDING_ROUNDS, HOLDING_WEIGHT = 4, 10.0


class _Function(NamedTuple):
    place: int
    epigraph: Smooth
    centres: Array
    #: A line for each copy.
    rows: Indices


def move_to_centres(problem: Stacked, *, contrary: bool = False) -> Step | None:
    """`contrary` is for a second try: nothing moves if all would have, and otherwise all does."""
    functions = [
        _Function(k, part, centres, np.arange(rows.start, rows.stop).reshape(part.count, -1))
        for k, (part, rows) in enumerate(zip(problem.parts, problem.slices, strict=True))
        if isinstance(part, Smooth) and np.isfinite(centres := part.centres()).any()
    ]
    if not functions:
        return None
    targets = _targets(problem, functions)
    chosen = _within_reach(problem, functions, targets)
    if contrary:
        all_move = np.array_equal(_targets(problem, chosen), targets, equal_nan=True)
        nowhere = [f._replace(centres=f.centres * np.nan) for f in functions]
        chosen = nowhere if all_move else functions
    x, parts = _origin(problem, _targets(problem, chosen)), list(problem.parts)
    b = problem.b + problem.A @ x
    for place, f, centres, rows in chosen:
        z, units = b[rows[:, f.z]], f.suited(np.ones_like(centres))
        met = np.abs(z - centres) <= NEGLIGIBLE_OFFSET * units + 10 * FIT_ACCURACY * np.abs(z)
        parts[place] = moved = Moved(f, np.where(met, z, centres))
        b[rows] -= moved.origins
    Px: Array = np.zeros_like(x) if problem.P is None else np.asarray(problem.P @ x)
    offset = problem.offset + float((problem.c + Px / 2) @ x)
    new = replace(problem, c=problem.c + Px, offset=offset, b=b, parts=tuple(parts))
    return Step(new, lambda answer: Answer(answer.x + answer.weight * x, *answer[1:]))


def _targets(problem: Stacked, functions: list[_Function]) -> Array:
    """For each row its centre, or NaN."""
    targets = np.full(len(problem.b), np.nan)
    for _, f, centres, rows in functions:
        targets[rows[:, f.z]] = centres
    return targets


def _within_reach(problem: Stacked, functions: list[_Function], targets: Array) -> list[_Function]:
    """The functions without the centres from which other constraints keep them away."""
    starts = [f.inner(np.ones_like(centres)) for _, f, centres, _ in functions]
    ways = [np.abs(f.centres - z).max(axis=1) for f, z in zip(functions, starts, strict=True)]
    if not any((way > 0).any() for way in ways):
        return functions
    u, kept = _nearest_allowed(problem, targets), []
    for each, start, way in zip(functions, starts, ways, strict=True):
        held = np.abs(u[each.rows[:, each.epigraph.z]] - start).max(axis=1) < NEAR_AN_END * way
        kept.append(each._replace(centres=np.where(held[:, None], np.nan, each.centres)))
    return kept


def _origin(problem: Stacked, targets: Array) -> Array:
    """An x that brings Ax + b near the targets, if the constraints allow that, or else zero."""
    rows, zero = np.isfinite(targets), np.zeros(len(problem.c))
    way = largest((targets - problem.b)[rows])
    # Constants that the user wrote, such as the data of a regression, are no reason to move.
    if not 2 * largest(problem.b[rows]) < way:
        return zero
    near = largest((_nearest_allowed(problem, targets) - targets)[rows]) <= NEAR_AN_END * way
    return _fitted(problem, targets, np.ones(len(targets))) if near else zero


def _nearest_allowed(problem: Stacked, targets: Array) -> Array:
    """Roughly the Ax + b that is nearest to the targets among those that meet the constraints."""
    (lower, upper), weights = problem.limits, np.where(np.isnan(targets), HOLDING_WEIGHT, 1.0)
    # A ball of fixed radius holds its argument near its own centre.
    balls = []
    for part, rows in problem.curved:
        if isinstance(part, sets.SecondOrder | sets.Quadratic | Smooth):
            own = np.arange(rows.start, rows.stop).reshape(part.count, -1)
            fixed = problem.peaks[own[:, 0]] == 0
            weights[own[fixed]] = HOLDING_WEIGHT
            balls += [] if isinstance(part, Smooth) else [(part, own, fixed)]
    for _ in range(HOLDING_ROUNDS):
        u = problem.A @ _fitted(problem, targets, weights) + problem.b
        nearest = u.clip(lower, upper)
        for ball, own, fixed in balls:
            nearest[own[fixed & ~ball.contains(u[own]), 1:]] = 0
        violated = (u != nearest) & np.isnan(targets)
        if not violated.any():
            break
        targets = np.where(violated, nearest, targets)
    return np.asarray(u)


def _fitted(problem: Stacked, targets: Array, weights: Array) -> Array:
    """Least squares on the rows that have a target, each divided by its largest entry."""
    rows = np.flatnonzero(np.isfinite(targets) & (problem.peaks > 0))
    if not rows.size:
        return np.zeros(len(problem.c))
    factors = weights[rows] / problem.peaks[rows]
    A, b = take_rows(problem.A, rows, factors), factors * (targets - problem.b)[rows]
    norms = np.sqrt(np.bincount(A.indices, A.data**2, A.shape[1]))
    norms[norms == 0] = 1
    scaled = csr(A.data / norms[A.indices], A.indices, A.indptr, A.shape[1])
    fit = lsmr(scaled, b, atol=FIT_ACCURACY, btol=FIT_ACCURACY, maxiter=FIT_STEPS)[0]
    return np.asarray(fit / norms)
