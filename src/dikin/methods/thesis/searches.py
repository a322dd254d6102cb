"""The line searches on Ω."""

from collections.abc import Callable

from dikin.methods.thesis.point import PathPoint

#: The point after a step, or None if that is outside.
Curve = Callable[[float], PathPoint | None]

# A shorter step does not change a point, and a longer one has left the data behind.
SHORTEST_TRIAL, LONGEST_TRIAL = 1e-15, 1e3
# The longest step is found to within this factor.
PRECISION = 1.03
# The ratio of the steps that `nearest` tries. Finer ones lower Ω by less than they cost.
LADDER_RATIO = 0.7


def farthest(curve: Curve, radius: float, guess: float) -> tuple[PathPoint, float] | None:
    """The longest step that keeps Ω within the radius, by bisection of its logarithm."""
    best, low, high, step = None, 0.0, float("inf"), guess
    while high > max(PRECISION * low, SHORTEST_TRIAL) and low < LONGEST_TRIAL:
        point = curve(step)
        if point is not None and point.proximity <= radius:
            best, low = point, step
        else:
            high = step
        step = high / 2 if best is None else min(2 * low, (low * high) ** 0.5, LONGEST_TRIAL)
    return None if best is None else (best, low)


def nearest(curve: Curve, start: PathPoint, enough: float) -> PathPoint:
    """The point of least Ω on a ladder of steps around 1, or the first with Ω below `enough`."""
    best, best_step, step = start, 0.0, 1.0
    while step > 1e-4 and best.proximity > enough:
        point = curve(step)
        if point is not None and point.proximity < best.proximity:
            best, best_step = point, step
        elif best is not start:
            break
        step *= LADDER_RATIO
    step = best_step
    while 1 <= step < LONGEST_TRIAL and best.proximity > enough:
        step /= LADDER_RATIO
        point = curve(step)
        if point is None or point.proximity >= best.proximity:
            break
        best = point
    return best
