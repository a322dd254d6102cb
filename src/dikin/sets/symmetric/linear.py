"""Equalities, inequalities and two-sided bounds."""

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Mask, as_vector
from dikin.errors import InputError
from dikin.sets.barrier import Barrier
from dikin.sets.base import BarrierSet, Simple, indicator


class Zero(Simple):
    """Equalities: u = 0.

    They may be redundant. The dual has a free multiplier for each.

    Parameters
    ----------
    count : int, optional
        The number of equalities.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.Zero(), [[1]], -2)
    >>> # x − 2 = 0.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    2.0
    """

    is_cone = True

    def __init__(self, count: int = 1) -> None:
        super().__init__(1, count)

    def balance(self, logs: Array, weights: Array) -> Array:
        return logs

    def support(self, y: Array) -> Array:
        return np.zeros(self.count)

    def nearby_point(self, u: Array, units: Array) -> Array:
        return np.zeros_like(u)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        return y


class Nonnegative(BarrierSet):
    """Inequalities: u ≥ 0. An entry +∞ in b voids its row.

    The dual has a multiplier ≥ 0 for each.

    Parameters
    ----------
    count : int, optional
        The number of inequalities.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.Nonnegative(), [[1]], -2)
    >>> # x − 2 ≥ 0.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    2.0
    """

    is_cone = True
    parameter = 1.0

    def __init__(self, count: int = 1) -> None:
        super().__init__(1, count)

    def admits_offset(self, b: Array) -> Mask:
        return b > 0

    def balance(self, logs: Array, weights: Array) -> Array:
        return logs

    def interior_point(self, units: Array) -> Array:
        return units

    def contains(self, u: Array) -> Mask:
        return u[:, 0] > 0

    def barrier(self, u: Array) -> Barrier:
        return _Logarithm(u)

    def conjugate_point(self, y: Array) -> Array:
        return -1 / y

    def support(self, y: Array) -> Array:
        return indicator(y[:, 0] <= 0)

    def nearby_point(self, u: Array, units: Array) -> Array:
        return np.maximum(u, 0)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        return np.minimum(y, 0)


class _Logarithm(Barrier):
    def __init__(self, u: Array) -> None:
        self.gradient = -1 / u

    @property
    def value(self) -> Array:
        return np.log(-self.gradient[:, 0])

    def hessian(self, a: Array) -> Array:
        return self.gradient**2 * a

    def third(self, a: Array, b: Array) -> Array:
        return 2 * self.gradient**3 * a * b


class Box(Simple):
    """Bounds: lower ≤ u ≤ upper, entry by entry.

    A bound may be infinite, and a scalar is repeated. Equal bounds make an equality. The dual is
    positive where the lower bound is active and negative where the upper one is.

    Parameters
    ----------
    lower, upper : array_like, optional
        The bounds of each row.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.Box([0, 1], [2, 3]), np.eye(2), 0)
    >>> # The least of x − y in a box.
    >>> round(dikin.solve(dikin.Problem([1, -1], [rule])).objective, 6)
    -3.0
    """

    per_copy = ("lower", "upper")

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        self.lower = as_vector(lower, "the lower bound of Box", infinite=True)
        self.upper = as_vector(upper, "the upper bound of Box", infinite=True)
        if np.ndim(lower) == 0:
            self.lower = np.full(self.upper.size, self.lower[0])
        elif np.ndim(upper) == 0:
            self.upper = np.full(self.lower.size, self.upper[0])
        if self.lower.size != self.upper.size:
            raise InputError(f"Box has {self.lower.size} lower and {self.upper.size} upper bounds")
        impossible = (self.lower == np.inf) | (self.upper == -np.inf)
        if impossible.any():
            row = np.argmax(impossible)
            raise InputError(f"Box has bounds {self.lower[row]} and {self.upper[row]} at [{row}]")
        super().__init__(1, self.lower.size)

    def balance(self, logs: Array, weights: Array) -> Array:
        return logs

    def support(self, y: Array) -> Array:
        slope = y[:, 0]
        value = slope * np.where(slope > 0, self.upper, np.where(slope < 0, self.lower, 0.0))
        return np.where(self.lower > self.upper, -np.inf, value)

    def nearby_point(self, u: Array, units: Array) -> Array:
        return np.clip(u, self.lower[:, None], self.upper[:, None])

    def nearby_dual(self, y: Array, units: Array) -> Array:
        unbounded = np.isinf(np.where(y > 0, self.upper[:, None], self.lower[:, None]))
        return np.where(unbounded, 0.0, y)

    def nearby_direction(self, ray: Array, units: Array, terms: Array) -> Array:
        unbounded = np.isinf(np.where(ray > 0, self.upper[:, None], self.lower[:, None]))
        return np.where(unbounded, ray, 0.0)
