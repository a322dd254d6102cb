"""A search for where a user's function of several variables is least."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dikin.arrays import Array, largest

# The search ends after so many steps, or at one that is this fraction of the way gone.
DESCENT_STEPS, LAST_DESCENT = 30, 1e-8
# A curvature, or a part of the gradient, below this fraction of the largest may be rounding error.
FLAT_FRACTION = 1e-12
# A slope below this fraction of the first one on its line counts as level.
LEVEL_SLOPE = 1e-2
# A line is tried at up to so many points, and no further away than this.
LINE_TRIALS, LONGEST_LINE = 80, 1e12

Derivative = Callable[[Array], Array]


def lowest_point(
    gradient: Derivative, hessian: Derivative, start: Array, lower: Array, upper: Array
) -> Array:
    """Line searches within a box: by Newton where f is curved, and downhill where it is flat.

    A line on which f falls for ever is not followed, so f need not have a minimum.
    """
    z = start
    for _ in range(DESCENT_STEPS):
        slope, before = gradient(z), z
        free = np.where(slope > 0, z > lower, z < upper)
        if not (np.isfinite(slope).all() and slope[free].any()):
            break
        values, vectors = np.linalg.eigh(hessian(z)[np.ix_(free, free)])
        pull, curved = vectors.T @ slope[free], values > FLAT_FRACTION * values[-1]
        flat = ~curved & (np.abs(pull) > FLAT_FRACTION * largest(pull))
        for parts in np.where(curved, pull / values, 0), flat * pull / largest(pull):
            direction = np.zeros_like(z)
            direction[free] = -vectors @ parts
            z = _lowest_along(gradient, z, direction, lower, upper)
        if largest(z - before) <= LAST_DESCENT * largest(z - start):
            break
    return z


def _lowest_along(
    gradient: Derivative, z: Array, direction: Array, lower: Array, upper: Array
) -> Array:
    """The minimum on a ray that is bent into the box, or z unless f is seen to rise beyond it."""
    if not 0 < largest(direction) < np.inf:
        return z
    direction = direction * min(1, LONGEST_LINE / 2 / largest(direction))

    def slope_at(step: float) -> float:
        point = z + step * direction
        inside = point.clip(lower, upper)
        # A formula may fail out here, where a solve would never call it.
        with suppress(ArithmeticError, ValueError):
            return float(gradient(inside) @ (direction * (inside == point)))
        return np.nan

    level, low, high, step, rises = -LEVEL_SLOPE * slope_at(0), 0.0, np.inf, 2.0, False
    for _ in range(LINE_TRIALS if level > 0 else 0):
        slope = slope_at(step)
        if rises and abs(slope) <= level:
            return np.asarray((z + step * direction).clip(lower, upper))
        rises |= 0 < slope < np.inf
        low, high = (step, high) if slope <= 0 else (low, step)
        step = min(8 * step, (low + high) / 2)
        if step * largest(direction) > LONGEST_LINE:
            break
    return z
