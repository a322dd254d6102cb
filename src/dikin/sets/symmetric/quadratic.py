"""The set of a convex quadratic constraint, (8.39) in the thesis."""

import numpy as np

from dikin.arrays import Array, Mask, as_count
from dikin.sets.barrier import Barrier, LogOfQuadratic, dots
from dikin.sets.base import BarrierSet, fit_along


class Quadratic(BarrierSet):
    """A convex quadratic constraint: (w, u) with uᵀu + w ≤ 0.

    It needs one row less than a rotated cone. `dikin.constraints.sum_squares` builds its rows for
    you.

    Parameters
    ----------
    length : int
        The length of u.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.Quadratic(1), [[0], [1]], [-4, 0])
    >>> # The least x with x² − 4 ≤ 0.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    -2.0
    """

    parameter = 1.0

    def __init__(self, length: int, count: int = 1) -> None:
        self.length = as_count(length, "the length of Quadratic")
        super().__init__(1 + self.length, count)

    def describe(self) -> str:
        return self._with_count(self.size - 1)

    def balance(self, logs: Array, weights: Array) -> Array:
        degrees = np.ones(self.size)
        degrees[0] = 2
        return fit_along(degrees, logs, weights)

    def interior_point(self, units: Array) -> Array:
        point = np.zeros_like(units)
        point[:, 0] = -np.maximum(units[:, 0], (units[:, 1:] ** 2).max(axis=1, initial=0))
        return point

    def contains(self, u: Array) -> Mask:
        return _slack(u) > 0

    def barrier(self, u: Array) -> Barrier:
        return _LogOfSlack(u)

    def conjugate_point(self, y: Array) -> Array:
        point = y / (2 * y[:, :1])
        point[:, 0] = -dots(point[:, 1:], point[:, 1:]) - 1 / y[:, 0]
        return point

    def support(self, y: Array) -> Array:
        eta, square = y[:, 0], dots(y[:, 1:], y[:, 1:])
        edge = np.where((eta == 0) & (square == 0), 0.0, np.inf)
        return np.where(eta > 0, square / (4 * eta), edge)


def _slack(point: Array) -> Array:
    return -point[:, 0] - dots(point[:, 1:], point[:, 1:])


class _LogOfSlack(LogOfQuadratic):
    """−ln(−w − uᵀu)."""

    def __init__(self, point: Array) -> None:
        self._u, self._slack = point[:, 1:], _slack(point)[:, None]
        self._diagonal: Array = np.full(point.shape, 2 / self._slack)
        self._diagonal[:, 0] = 0
        self.gradient = self._diagonal * point
        self.gradient[:, :1] = 1 / self._slack

    def _curvature(self, a: Array) -> Array:
        return self._diagonal * a

    def solve(self, a: Array) -> Array:
        tail = self._slack * (a[:, 1:] / 2 - self._u * a[:, :1])
        head = self._slack[:, 0] ** 2 * a[:, 0] - 2 * dots(self._u, tail)
        return np.column_stack([head, tail])
