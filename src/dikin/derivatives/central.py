"""A point of the central path near a solution.

There d = −νF′(s), so Δd = −νF″(s)Δs, and the KKT system gives the point's derivative. That
differs from the solution's by about ν. Off the path, the error would be the distance from it.
"""

import numpy as np

from dikin.arrays import Array, largest
from dikin.errors import InputError
from dikin.ipm.embedding import Embedding
from dikin.ipm.path import Path
from dikin.ipm.point import Point
from dikin.ipm.progress import Progress

# The ν of the point, after equilibration. In a curved set, less only adds rounding errors.
NU = 2e-9
# Inequalities need no centring if each has a slack or a dual above CLEARLY_POSITIVE. It is then
# enough to move the solution inside by INWARD_SHIFT.
CLEARLY_POSITIVE, INWARD_SHIFT = 1e-4, 1e-13
# Centring converges quadratically, so a step this short in the local norm is the last one needed.
LAST_NEWTON_STEP = 1e-3
# Where a slack and its dual are both far too small, Newton's step overshoots. This bounds growth.
MOST_GROWTH = 20
# The most steps along the path, and towards it.
PATH_STEPS, STEPS_TO_PATH = 100, 25
# The residuals that a point may keep, which act as a change of the data.
KEPT_RESIDUAL = 1e-6


def decided_point(embedding: Embedding, solution: Array) -> Point | None:
    """For a linear or quadratic program whose active set is unambiguous."""
    _, s, d = embedding.split(solution)
    rows = embedding.slices[-1]
    larger, smaller = np.maximum(s[rows], d[rows]), np.minimum(s[rows], d[rows])
    ambiguous = larger <= np.maximum(smaller / CLEARLY_POSITIVE**2, CLEARLY_POSITIVE)
    if len(embedding.problem.parts) > 2 or ambiguous.any():
        return None
    return embedding.point(solution + INWARD_SHIFT * embedding.centre)


def central_point(embedding: Embedding, solution: Array | None) -> Point:
    """Centres `solution`, which is (x, s, d) with τ = 1. If that fails, solves from the start."""
    point = None if solution is None else _centred(embedding, solution + NU * embedding.centre)
    point = point or _centred(embedding, _end_of_path(embedding))
    if point is None:
        raise InputError(
            "no derivative was found: without presolve, the path does not reach the solution, "
            "as when the constraints leave no interior"
        )
    return point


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


def _centred(embedding: Embedding, vector: Array) -> Point | None:
    """Newton's method for d = −νF′(s), which keeps τ and the residuals."""
    if not largest(embedding.equations.residual(vector)) < KEPT_RESIDUAL * largest(vector):
        return None
    point = embedding.point(vector)
    for _ in range(STEPS_TO_PATH):
        if point is None:
            break
        point.factor()
        shadows = point.shadows()
        direction = embedding.system.solve(
            None, None, NU * shadows - embedding.split(point.vector)[2]
        )
        step = min(point.longest_step(direction), MOST_GROWTH * point.longest_step(-direction))
        point = embedding.point(point.vector + step * direction)
        if point is not None and step > 1 - LAST_NEWTON_STEP**2:
            length = embedding.split(direction)[1] @ (shadows - point.shadows())
            if abs(length) < LAST_NEWTON_STEP**2:
                return point
    return None
