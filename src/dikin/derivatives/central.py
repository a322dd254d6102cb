"""A point of the central path near a solution.

There d = −νF′(s), so Δd = −νF″(s)Δs, and the KKT system gives the point's derivative. That
differs from the solution's by about ν. Off the path, the error would be the distance from it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dikin.arrays import Array, largest
from dikin.ipm.embedding import Embedding
from dikin.ipm.path import Path
from dikin.ipm.point import Point
from dikin.ipm.progress import Progress
from dikin.linalg.factorization import never_stop
from dikin.linalg.refinement import refine
from dikin.model.equilibration.units import Units
from dikin.model.stacked import Stacked
from dikin.presolve.scaling import to_units

# The ν of the first point, after equilibration. Much less usually only adds rounding errors.
NU = 8e-9
# From one point to the next, ν falls by this factor. The last is near the rounding error.
PATH_RATIO, FURTHER_POINTS = 4, 9
# Centring converges quadratically, so a step this short in the local norm is the last one needed.
LAST_NEWTON_STEP = 1e-3
# Where a slack and its dual are both far too small, Newton's step overshoots. This bounds growth.
MOST_GROWTH = 20
# The most steps along the path, and towards it.
PATH_STEPS, STEPS_TO_PATH = 100, 25
# The most corrections of a Newton step. Most steps need none.
NEWTON_CORRECTIONS = 10
# The residuals that a point may keep, which act as a change of the data.
KEPT_RESIDUAL = 1e-6


def embedded(problem: Stacked, units: Units) -> Embedding:
    return Embedding(to_units(problem, units).problem, units.rows, never_stop)


def unscaled(embedding: Embedding, units: Units, vector: Array) -> tuple[Array, Array]:
    w, y, tau = embedding.answer(vector)
    return w * units.variables / tau, y * units.duals / tau


def central_point(embedding: Embedding, solution: Array | None) -> Point | None:
    """Centres `solution`, which is (x, s, d) with τ = 1. If that fails, solves from the start."""
    point = None if solution is None else _centred(embedding, solution + NU * embedding.centre, NU)
    return point or _centred(embedding, _end_of_path(embedding), NU)


def further_points(embedding: Embedding, point: Point) -> Iterator[Point]:
    """Factored points after a factored first one, with ever smaller ν and residuals."""
    for k in range(1, FURTHER_POINTS + 1):
        residual, d = embedding.equations.residual(point.vector), embedding.split(point.vector)[2]
        direction = (1 / PATH_RATIO - 1) * _direction(embedding, residual, d)
        vector = point.vector + point.longest_step(direction) * direction
        if (further := _centred(embedding, vector, NU / PATH_RATIO**k)) is None:
            return
        point = further
        point.factor()
        yield point


def correction(embedding: Embedding, misfit: Array) -> tuple[Array, Array]:
    """The factor's solution for a change of the residuals, and the change that it really makes."""
    n = embedding.n
    change = embedding.system.solve(misfit[:n], misfit[n:], np.zeros(embedding.m))
    return change, embedding.equations.residual(change)


def _direction(embedding: Embedding, side: Array, rho: Array) -> Array:
    """Refined, since what it adds to the residuals would act as a change of the data."""
    direction = embedding.system.solve(side[: embedding.n], side[embedding.n :], rho)
    misfit = embedding.equations.residual(direction) - side
    refine(direction, misfit, partial(correction, embedding), NU / 100, NEWTON_CORRECTIONS, 0.9)
    return direction


def _end_of_path(embedding: Embedding) -> Array:
    path = Path(embedding.equations, 1)
    progress = Progress(embedding.n, embedding.m, 0, PATH_STEPS)
    if path.start(embedding.centre, None):
        for _ in range(PATH_STEPS):
            if not path.advance(progress, 1):
                break
            _, _, primal, dual, _, tau, nu, *_ = progress.take_log()[0]
            if nu < 10 * NU * tau**2 and max(primal, dual) < 10 * NU:
                break
    return path.point.vector / path.point.tau


def _centred(embedding: Embedding, vector: Array, nu: float) -> Point | None:
    """Newton's method for d = −νF′(s), which keeps τ and the residuals."""
    if not _is_nearly_feasible(embedding, vector):
        return None
    point, kept = embedding.point(vector), np.zeros(embedding.n + embedding.m)
    for _ in range(STEPS_TO_PATH):
        if point is None:
            break
        point.factor()
        shadows = point.shadows()
        direction = _direction(embedding, kept, nu * shadows - embedding.split(point.vector)[2])
        step = min(point.longest_step(direction), MOST_GROWTH * point.longest_step(-direction))
        point = embedding.point(point.vector + step * direction)
        if point is not None and step > 1 - LAST_NEWTON_STEP**2:
            length = embedding.split(direction)[1] @ (shadows - point.shadows())
            if abs(length) < LAST_NEWTON_STEP**2:
                # The point may have shrunk, so that its residuals are no longer small beside it.
                return point if _is_nearly_feasible(embedding, point.vector) else None
    return None


def _is_nearly_feasible(embedding: Embedding, vector: Array) -> bool:
    return largest(embedding.equations.residual(vector)) < KEPT_RESIDUAL * largest(vector)
