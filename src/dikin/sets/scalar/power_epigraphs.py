"""Epigraphs (z, t) of powers: rows 4 to 7 of Table 2.2 in the thesis.

There is one copy for each exponent p. In a dual (y, η) we write a = −η.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Mask, as_vector
from dikin.errors import InputError
from dikin.sets.barrier import Barrier, LogBarrier, columns
from dikin.sets.base import fit_along
from dikin.sets.scalar.epigraphs import Epigraph, graph_barrier
from dikin.sets.scalar.equations import newton
from dikin.sets.scalar.power import describe_exponents


class PowerEpigraph(Epigraph):
    """Epigraphs of powers, in which the scale factor of t is that of z to the power p."""

    per_copy = ("p",)

    def __init__(self, p: ArrayLike, allowed: Callable[[Array], Mask], rule: str) -> None:
        name = type(self).__name__
        self.p = as_vector(p, f"the exponent of {name}")
        if (refused := self.p[~allowed(self.p)]).size:
            raise InputError(f"{name} needs {rule}, not {refused[0]}")
        super().__init__(self.p.size)

    def describe(self) -> str:
        return describe_exponents(self.p)

    def balance(self, logs: Array, weights: Array) -> Array:
        return fit_along(columns(1, self.p), logs, weights)


class AbsPowerEpigraph(PowerEpigraph):
    """(z, t) with |z|^p ≤ t, for p ≥ 1.

    The barrier −ln(t^(2/p) − z²) − (1 − 1/p) ln t is a section of the power cone's, and has a
    smaller parameter than the one in the thesis.

    Parameters
    ----------
    p : array_like
        The exponent of each copy.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.AbsPowerEpigraph(3), [[0], [1]], [-2, 0])
    >>> # The least t with |−2|³ ≤ t.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    8.0
    """

    parameter = 3.0

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(p, lambda p: p >= 1, "p ≥ 1")

    def superlinear(self, still: Mask) -> Mask:
        return np.outer(self.p > 1, [True, False])

    @property
    def lifted_parameter(self) -> float:
        return 3.0

    def interior_point(self, units: Array) -> Array:
        return columns(0, units[:, 1])

    def contains(self, u: Array) -> Mask:
        z, t = u.T
        inside: Mask = t ** (1 / self.p) > np.abs(z)
        return inside

    def barrier(self, u: Array) -> Barrier:
        z, t = u.T
        alpha = 1 / self.p
        root = t**alpha
        return LogBarrier(
            [root - z, root + z],
            [columns(-1, alpha * root / t), columns(1, alpha * root / t)],
            inverse=columns(0, 1 / t),
            weights=columns(0, 1 - alpha),
            bend=columns(0, np.sqrt(alpha * (1 - alpha) * root) / t),
            drift=columns(0, alpha / (2 * t)),
        )

    def conjugate_point(self, y: Array) -> Array:
        """With w = yz and α = 1/p: at = 1 + α + αw and w(w + 2) = y² t^2α, solved for ln w."""
        slope, a, alpha = y[:, 0], -y[:, 1], 1 / self.p
        level = 2 * np.log(np.maximum(np.abs(slope) * (alpha / a) ** alpha, 1e-150))
        two, knee = np.log(2), np.log1p(self.p)

        def equation(s: Array) -> tuple[Array, Array]:
            first, second = np.logaddexp(0, two - s), np.logaddexp(0, knee - s)
            value = 2 * (1 - alpha) * s + first - 2 * alpha * second - level
            return value, 2 * (1 - alpha) + np.expm1(-first) - 2 * alpha * np.expm1(-second)

        # This start is right for small w, and exact for p = 1.
        start = level + 2 * alpha * knee - two - np.log1p(-np.exp(level) * (alpha == 1))
        w = np.exp(newton(equation, start))
        t = (1 + alpha + alpha * w) / a
        return columns(np.sign(slope) * t**alpha / np.sqrt(1 + 2 / w), t)

    def support(self, y: Array) -> Array:
        slope, a, p = np.abs(y[:, 0]), -y[:, 1], self.p
        curved = (p - 1) * a * (slope / (p * a)) ** (p / (p - 1))
        flat = np.where(np.where(p == 1, slope <= a, (slope == 0) & (a == 0)), 0.0, np.inf)
        return np.where((a > 0) & (p > 1), curved, flat)


class NegPowerEpigraph(PowerEpigraph):
    """(z, t) with −z^p ≤ t and z ≥ 0, for 0 ≤ p ≤ 1.

    `dikin.terms.power` makes these for a sum of roots.

    Parameters
    ----------
    p : array_like
        The exponent of each copy.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.NegPowerEpigraph(0.5), [[0], [1]], [9, 0])
    >>> # The least t with −√9 ≤ t.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    -3.0
    """

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(p, lambda p: (p >= 0) & (p <= 1), "0 ≤ p ≤ 1")

    def interior_point(self, units: Array) -> Array:
        z = units[:, 0]
        return columns(z, np.maximum(units[:, 1] - z**self.p, 0))

    def contains(self, u: Array) -> Mask:
        z, t = u.T
        inside: Mask = (z > 0) & (t + z**self.p > 0)
        return inside

    def barrier(self, u: Array) -> Barrier:
        z, t = u.T
        p, power = self.p, z**self.p
        return graph_barrier(z, t + power, -p * power / z, p * (1 - p) * power / z**2, p - 2)

    def conjugate_point(self, y: Array) -> Array:
        slope, a = -y.T
        z = _base_at(slope, a, self.p)
        return columns(z, 1 / a - z**self.p)

    def support(self, y: Array) -> Array:
        (slope, a), p = -y.T, self.p
        curved = (1 - p) * a * (p * a / slope) ** (p / (1 - p))
        value = np.where(p == 1, np.where(slope >= a, 0.0, np.inf), np.where(p == 0, a, curved))
        return np.where((a >= 0) & (slope >= 0), np.where(a > 0, np.abs(value), 0.0), np.inf)


class InversePowerEpigraph(PowerEpigraph):
    """(z, t) with z^p ≤ t and z > 0, for p < 0. The default is 1/z ≤ t.

    The set is also t^(1/p) ≤ z. Of the two forms base^r ≤ top, the barrier −ln(top − base^r) − ln
    base is self-concordant for the one with r ≥ −1.

    Parameters
    ----------
    p : array_like, optional
        The exponent of each copy.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.InversePowerEpigraph(), np.eye(2), 0)
    >>> # The least of z + 1/z.
    >>> round(dikin.solve(dikin.Problem([1, 1], [rule])).objective, 6)
    2.0
    """

    def __init__(self, p: ArrayLike = -1.0) -> None:
        super().__init__(p, lambda p: p < 0, "p < 0")

    @property
    def _r(self) -> Array:
        return np.maximum(self.p, 1 / self.p)

    def _turned(self, u: Array) -> Array:
        """(z, t) as (base, top), and back."""
        return np.where(self.p[:, None] < -1, u[:, ::-1], u)

    def balance(self, logs: Array, weights: Array) -> Array:
        # With equal weights, a shift of both logarithms would cancel at p = −1.
        return super().balance(logs, weights * self._turned(np.tile([1.0, 0.5], (self.count, 1))))

    def interior_point(self, units: Array) -> Array:
        base, top = self._turned(units).T
        return self._turned(columns(base, base**self._r + np.maximum(base**self._r, top)))

    def contains(self, u: Array) -> Mask:
        base, top = self._turned(u).T
        inside: Mask = (base > 0) & (top > base**self._r)
        return inside

    def barrier(self, u: Array) -> Barrier:
        (base, top), r = self._turned(u).T, self._r
        power, inverse = base**r, self._turned(columns(1 / base, 0))
        return LogBarrier(
            [top - power],
            [self._turned(columns(-r * power / base, 1))],
            inverse=inverse,
            weights=1.0,
            bend=np.sqrt(r * (r - 1) * power)[:, None] * inverse,
            drift=r[:, None] / 2 * inverse,
        )

    def conjugate_point(self, y: Array) -> Array:
        slope, a = -self._turned(y).T
        base = _base_at(slope, a, self._r)
        return self._turned(columns(base, 1 / a + base**self._r))

    def support(self, y: Array) -> Array:
        (slope, a), p = -y.T, self.p
        value = (p - 1) * a ** (1 / (1 - p)) * (slope / -p) ** (p / (p - 1))
        return np.where((a >= 0) & (slope >= 0), value, np.inf)


def _base_at(slope: Array, a: Array, r: Array) -> Array:
    """The z with a|r|z^(r−1) + 1/z = slope. In ln z, the logarithm of the left side is convex."""
    level, weight = np.log(slope), np.log(a * np.abs(r) / slope)

    def equation(s: Array) -> tuple[Array, Array]:
        first = weight + (r - 1) * s
        total = np.logaddexp(first, -s - level)
        return total, (r - 1) * np.exp(first - total) - np.exp(-s - level - total)

    # Either term alone gives a lower bound, from which Newton's steps are monotone.
    start = np.where(r < 1, np.maximum(-level, weight / (1 - r)), -np.log(slope - a))
    return np.exp(newton(equation, start))
