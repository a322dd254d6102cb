"""Proximal operators of linear rows and of sets of vectors."""

from abc import ABC, abstractmethod

import numpy as np

from dikin import costs
from dikin.arrays import Array
from dikin.kernels import triangles
from dikin.sets.barrier import dots
from dikin.sets.base import BarrierSet

Penalty = Array | float


class Proximal(ABC):
    """v ↦ argmin g(z) + ρ‖z − v‖²/2. The penalty ρ may differ between copies.

    If g is the indicator of a set, this is the projection on it.
    """

    #: The rows of a copy.
    size = 1
    #: The nanoseconds of one call.
    time = 0.0
    #: Each copy's function at the last z, if g is a weighted sum of those.
    values: Array | None = None

    @abstractmethod
    def __call__(self, v: Array, penalty: Penalty) -> Array: ...


class Orthant(Proximal):
    def __call__(self, v: Array, penalty: Penalty) -> Array:
        return np.maximum(v, 0)


class Kinks(Proximal):
    """g(z) = max(lower·z, upper·z) in each row."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper, self.time = lower, upper, 3.0 * len(lower)
        self._penalty: Penalty | None = None

    def __call__(self, v: Array, penalty: Penalty) -> Array:
        if penalty is not self._penalty:
            self._penalty, self._ends = penalty, (self.lower / penalty, self.upper / penalty)
        return v - np.minimum(np.maximum(v, self._ends[0]), self._ends[1])


class Lorentz(Proximal):
    def __init__(self, count: int, size: int, *, rotated: bool) -> None:
        self.size, self._rotated = size, rotated
        self.time = costs.PROJECTION_OVERHEAD + count * (30 + 5.0 * size)

    def _turn(self, points: Array) -> None:
        if self._rotated:
            points[:, :2] = points[:, :2] @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)

    def __call__(self, v: Array, penalty: Penalty) -> Array:
        points = v.reshape(-1, self.size).copy()
        self._turn(points)
        t, norm = points[:, 0].copy(), np.sqrt(dots(points[:, 1:], points[:, 1:]))
        middle = np.maximum((t + norm) / 2, 0)
        points *= np.minimum(middle / np.maximum(norm, 1e-300), 1)[:, None]
        points[:, 0] = np.maximum(t, middle)
        self._turn(points)
        return points.ravel()


class AlongBarrier(Proximal):
    """The projection on any small set with a barrier Φ: argmin ‖z − v‖²/2μ + Φ(z), as μ falls to 0.

    The set is evaluated at `scales` times a point.
    """

    # Below this fraction of a point's squared size, μ is lost in the rounding of z.
    LEAST_MU = 1e-14
    # Damped Newton steps need about four for each fall of μ by this factor.
    FALL, STEPS = 30, 200

    def __init__(self, set: BarrierSet, units: Array, scales: Array) -> None:
        self._set, self._start, self._scales = set, set.interior_point(units), scales
        step = costs.BARRIER_STEP_OVERHEAD + costs.BARRIER_ENTRY_TIME * set.count * set.size**2
        self.size, self.time = set.size, costs.BARRIER_STEPS * step

    def __call__(self, v: Array, penalty: Penalty) -> Array:
        target = v.reshape(-1, self.size) * self._scales
        points = target.copy()
        active = np.flatnonzero(~self._set.contains(target))
        z, target = self._start[active], target[active]
        mu = dots(z - target, z - target)
        floor = self.LEAST_MU * mu
        for _ in range(self.STEPS):
            if not active.size:
                break
            set = self._set.take(active)
            barrier = set.barrier(z)
            root = triangles.from_rows(barrier.root, np.broadcast_to(mu[:, None] ** -0.5, z.shape))
            half = triangles.solve_transposed(root, (target - z) / mu[:, None] - barrier.gradient)
            decrement = np.sqrt(dots(half, half))
            step, length = triangles.solve(root, half), np.ones(len(z))
            # A step of 1/(1 + decrement) is always inside, and a longer one often.
            while (out := ~set.contains(z + 1.1 * length[:, None] * step) & (length > 1e-9)).any():
                length[out] /= 2
            z = points[active] = z + length[:, None] * step
            least = self.LEAST_MU * (np.maximum(dots(target, target), dots(z, z)) + floor)
            going = ((mu > least) | (decrement > 0.05)) & (length > 1e-9)
            mu = np.where(decrement < 1, np.maximum(mu / self.FALL, least), mu)
            active = active[going]
            z, target, mu, floor = (each[going] for each in (z, target, mu, floor))
        projected: Array = (points / self._scales).ravel()
        return projected
