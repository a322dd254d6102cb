"""The three-dimensional power cone and its dual."""

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Mask, as_vector
from dikin.errors import InputError
from dikin.sets.barrier import Barrier, LogBarrier, columns
from dikin.sets.base import BarrierSet, fit_across, indicator
from dikin.sets.scalar.image import ConeImage


def describe_exponents(values: Array) -> str:
    return np.array2string(values, threshold=4, edgeitems=2, separator=", ", precision=4)


class _PowerCone(BarrierSet):
    """What the cone and its dual have in common."""

    is_cone = True
    parameter = 3.0
    per_copy = ("alpha",)

    def __init__(self, alpha: ArrayLike) -> None:
        name = type(self).__name__
        self.alpha = as_vector(alpha, f"the exponent of {name}")
        if (refused := self.alpha[(self.alpha <= 0) | (self.alpha >= 1)]).size:
            raise InputError(f"{name} needs 0 < alpha < 1, not {refused[0]}")
        super().__init__(3, self.alpha.size)

    def superlinear(self, still: Mask) -> Mask:
        return np.outer(still[:, :2].any(axis=1), [False, False, True])

    def describe(self) -> str:
        return describe_exponents(self.alpha)


class Power(_PowerCone):
    """The power cone: (x, y, z) with |z| ≤ x^α y^(1−α) and x, y ≥ 0.

    Use it for weighted geometric means, and for powers whose scale is a variable.

    Parameters
    ----------
    alpha : array_like
        The exponent of each copy, between 0 and 1.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.Power(0.25), [[0], [0], [1]], [16, 1, 0])
    >>> # The least z with |z| ≤ 16^¼.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    -2.0
    """

    def _mean(self, x: Array, y: Array) -> Array:
        return x**self.alpha * y ** (1 - self.alpha)

    def balance(self, logs: Array, weights: Array) -> Array:
        return fit_across(columns(self.alpha, 1 - self.alpha, -1), logs, weights)

    def interior_point(self, units: Array) -> Array:
        return units * columns(np.sqrt(1 + self.alpha), np.sqrt(2 - self.alpha), 0)

    def contains(self, u: Array) -> Mask:
        x, y, z = u.T
        inside: Mask = self._mean(x, y) > np.abs(z)
        return inside

    def barrier(self, u: Array) -> Barrier:
        """−ln(x^2α y^(2−2α) − z²) − (1 − α) ln x − α ln y."""
        x, y, z = u.T
        alpha, mean = self.alpha, self._mean(x, y)
        inverse = columns(1 / x, 1 / y, 0)
        rates = inverse * columns(alpha, 1 - alpha, 0)
        slope, up = mean[:, None] * rates, np.array([0.0, 0.0, 1.0])
        return LogBarrier(
            [mean - z, mean + z],
            [slope - up, slope + up],
            inverse=inverse,
            weights=columns(1 - alpha, alpha, 0),
            bend=np.sqrt(alpha * (1 - alpha) * mean)[:, None] * inverse * [1.0, -1.0, 0.0],
            drift=rates / 2,
        )

    def conjugate_point(self, y: Array) -> Array:
        alpha, beta = self.alpha, 1 - self.alpha
        first, second = (1 + alpha) / alpha, (1 + beta) / beta
        scaled = -y[:, 0] / alpha, -y[:, 1] / beta
        target = np.minimum((self._mean(*scaled) / y[:, 2]) ** 2, 1e100)
        # For v = 1/(z·y₃) the equation is nearly linear, with slope between 4 and 4.5.
        v = (target - 1) / 4.25
        for _ in range(4):
            p, q, r = 1 + first * v, 1 + second * v, 1 + 2 * v
            slope = 2 * ((1 + alpha) / p + (1 + beta) / q - 1 / r)
            v -= (1 - target * r / self._mean(p, q) ** 2) / slope
        base = (first + 1 / v) / scaled[0], (second + 1 / v) / scaled[1]
        return columns(*base, y[:, 2] * self._mean(*base) ** 2 / (2 + 1 / v))

    def support(self, y: Array) -> Array:
        mean = self._mean(-y[:, 0] / self.alpha, -y[:, 1] / (1 - self.alpha))
        return indicator(mean >= np.abs(y[:, 2]))


class DualPower(ConeImage, _PowerCone):
    """The dual power cone: (u, v, w) with |w| ≤ (u/α)^α (v/(1−α))^(1−α) and u, v ≥ 0.

    It occurs in the duals of conic models and in CBF files.

    Parameters
    ----------
    alpha : array_like
        The exponent of each copy, between 0 and 1.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.DualPower(0.5), [[0], [0], [1]], [1, 1, 0])
    >>> # The least w with |w| ≤ 2√(uv) at u = v = 1.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    -2.0
    """

    def original(self) -> BarrierSet:
        return Power(self.alpha)

    def matrices(self) -> tuple[Array, Array]:
        diagonal = columns(self.alpha, 1 - self.alpha, 1)[:, None, :]
        return np.eye(3) / diagonal, np.eye(3) * diagonal
