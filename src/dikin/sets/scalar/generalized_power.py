"""The power cone in any dimension."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Mask, as_array, as_count
from dikin.errors import InputError
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet, fit_across, indicator
from dikin.sets.scalar.equations import newton
from dikin.sets.scalar.power import describe_exponents
from dikin.sets.sparse_barrier import RowGroup, SparseBarrier, full_rows, structure_for

# Beyond this logarithm of the dual's margin, the conjugate point no longer changes.
DEEPEST = 50.0


class GeneralizedPower(BarrierSet):
    """The generalized power cone: (s, u) with ‖u‖ ≤ ∏ sᵢ^αᵢ and s ≥ 0.

    Use it for a geometric mean of many terms, at a cost linear in their number.

    Parameters
    ----------
    alpha : array_like
        Positive exponents that sum to 1; a matrix has a row for each copy.
    n : int
        The length of u.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> shape = dikin.sets.GeneralizedPower([0.5, 0.5], 1)
    >>> rule = dikin.Constraint(shape, [[0], [0], [1]], [2, 8, 0])
    >>> # The least u with |u| ≤ √(2·8).
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    -4.0
    """

    is_cone = True
    per_copy = ("alpha",)

    def __init__(self, alpha: ArrayLike, n: int, count: int = 1) -> None:
        exponents = _checked_exponents(alpha)
        self.bases = exponents.shape[1]
        self.n = as_count(n, "the length of the bounded vector of GeneralizedPower", 1)
        if len(exponents) != 1 and count not in (1, len(exponents)):
            raise InputError(f"alpha has {len(exponents)} rows, but the count is {count}")
        super().__init__(self.bases + self.n, count if len(exponents) == 1 else len(exponents))
        self.alpha = np.broadcast_to(exponents, (self.count, self.bases))
        self.parameter, self.structure = 3.0 * self.bases, structure_for(self.size)

    @property
    def kind(self) -> Hashable:
        return type(self), self.bases, self.n

    def describe(self) -> str:
        same = self.count > 0 and bool((self.alpha == self.alpha[0]).all())
        exponents = describe_exponents(self.alpha[0] if same else self.alpha)
        return self._with_count(f"{' '.join(exponents.split())}, {self.n}")

    def split(self, u: Array) -> tuple[Array, Array]:
        return u[:, : self.bases], u[:, self.bases :]

    def mean(self, s: Array) -> Array:
        """∏ sᵢ^αᵢ, which is NaN if a base is negative."""
        return np.exp(dots(self.alpha, np.log(s)))

    def balance(self, logs: Array, weights: Array) -> Array:
        """All of u has one scale factor: the weighted geometric mean of those of the bases."""
        (base_logs, norm_logs), (base_weights, norm_weights) = self.split(logs), self.split(weights)
        counts = norm_weights.sum(axis=1)
        overall = super().balance(logs, weights)[:, :1]
        shared = dots(norm_weights, norm_logs) / np.maximum(counts, 1e-300)
        merged = np.column_stack([base_weights, counts])
        wanted = np.where(merged > 0, np.column_stack([base_logs, shared]), overall)
        fitted = fit_across(np.column_stack([self.alpha, -np.ones(self.count)]), wanted, merged)
        return np.hstack([fitted[:, :-1], fitted[:, -1:].repeat(self.n, axis=1)])

    def interior_point(self, units: Array) -> Array:
        s, u = self.split(units)
        return np.hstack([s, np.zeros_like(u)])

    def contains(self, u: Array) -> Mask:
        s, u = self.split(u)
        return self.mean(s) > _lengths(u)

    def barrier(self, u: Array) -> Barrier:
        return _LogOfGap(self, u)

    def support(self, y: Array) -> Array:
        slopes, w = self.split(y)
        return indicator(self.mean(-slopes / self.alpha) >= _lengths(w))

    def conjugate_point(self, y: Array) -> Array:
        """Solves Σ αᵢ ln(1 + (2 + 1/(kαᵢ))x) − ½ ln(1 + 2x) = δ, concave in x = k/⟨w, u⟩."""
        (slopes, w), alpha, k = self.split(y), self.alpha, self.bases
        depth = np.minimum(np.log(self.mean(-slopes / alpha) / _lengths(w)), DEEPEST)
        below = np.maximum(depth / 2, 2 * (np.exp(2 * depth) - 3) / 9)
        rates = 2 + 1 / (k * alpha)

        def equation(multiple: Array) -> tuple[Array, Array]:
            x = multiple * below
            growth = rates * x[:, None]
            value = dots(alpha, np.log1p(growth)) - np.log1p(2 * x) / 2
            slope = dots(alpha, rates / (1 + growth)) - 1 / (1 + 2 * x)
            return value / depth - 1, slope * below / depth

        product = 1 / (below * newton(equation, np.ones(self.count)))[:, None]
        s = (1 + k * alpha * (2 + product)) / -slopes
        return np.hstack([s, w * self.mean(s)[:, None] ** 2 / (k * (2 + product))])


def _checked_exponents(alpha: ArrayLike) -> Array:
    exponents = np.atleast_2d(as_array(alpha, "alpha of GeneralizedPower"))
    if exponents.ndim > 2 or not exponents.shape[1]:
        raise InputError(f"alpha must be a vector or a matrix of exponents, not {exponents.shape}")
    if (exponents <= 0).any():
        raise InputError(f"GeneralizedPower needs positive exponents, not {exponents.min()}")
    sums = exponents.sum(axis=1, keepdims=True)
    wrong = np.abs(sums - 1) > 1e-6
    if wrong.any():
        raise InputError(f"the exponents of GeneralizedPower must sum to 1, not {sums[wrong][0]}")
    normalized: Array = exponents / sums
    return normalized


def _lengths(u: Array) -> Array:
    return np.sqrt(dots(u, u))


def _inner(a: Array, b: Array) -> Array:
    return dots(a, b)[:, None]


class _LogOfGap(SparseBarrier):
    """−k ln(p² − ‖u‖²) − Σ ln sᵢ, for the mean p = ∏ sᵢ^αᵢ of k bases.

    The weight k keeps iterates away from the curved boundary, where steps would be short.
    A direction acts through r = ds/s, its mean ρ = αᵀr, and e = du − ρu. With γ = α + 1/k,
    κ = 2/(p² − ‖u‖²) and C = 1 + κ‖u‖², Φ″/k along it is
    (ρ − κuᵀe)² + κ‖e‖² + C Σ αᵢ(rᵢ − ρ)² + Σ γᵢrᵢ².
    """

    def __init__(self, set: GeneralizedPower, point: Array) -> None:
        self._split, self._alpha, self._k = set.split, set.alpha, set.bases
        self._gamma = set.alpha + 1 / set.bases
        self._s, self._u = set.split(point)
        mean, length = set.mean(self._s)[:, None], _lengths(self._u)[:, None]
        self._kappa = 2 / ((mean - length) * (mean + length))
        self._C = 1 + self._kappa * length**2
        along_s = -(self._gamma + self._alpha * self._C) / self._s
        self.gradient = self._k * np.hstack([along_s, self._kappa * self._u])

    @property
    def value(self) -> Array:
        value: Array = self._k * np.log(self._kappa[:, 0] / 2) - np.log(self._s).sum(axis=1)
        return value

    def row_groups(self) -> list[RowGroup]:
        """The two terms that hold ρ are their minimum over a free ρ, plus one square."""
        alpha, s, u, kappa, C = self._alpha, self._s, self._u, self._kappa, self._C
        normal = np.hstack([C * alpha / s, -kappa * u])
        excess = np.hstack([(C - 1) * alpha / s, -kappa * u]) / np.sqrt(2 * C - 1)
        diagonal = np.hstack([np.sqrt(C * alpha) / s, np.broadcast_to(np.sqrt(kappa), u.shape)])
        coordinates, root = np.arange(diagonal.shape[1])[:, None], np.sqrt(self._k)
        return [
            RowGroup(coordinates, root * diagonal[..., None]),
            RowGroup(coordinates[: self._k], (root * np.sqrt(self._gamma) / s)[..., None]),
            full_rows(root * np.stack([normal, excess], axis=1)),
        ]

    def free(self) -> Array:
        untouched = np.zeros((len(self._s), self._k + 2))
        along = [np.sqrt(self._C * self._alpha), np.sqrt(self._kappa) * self._u, untouched]
        direction: Array = np.hstack(along) / np.sqrt(2 * self._C - 1)
        return direction[:, None]

    def solve(self, a: Array) -> Array:
        (along_s, along_u), alpha, C = self._split(a / self._k), self._alpha, self._C
        radial = _inner(self._u, along_u)
        slope = self._s * along_s + alpha * radial * (1 + 1 / C)
        damping = 1 / (self._gamma + C * alpha)
        rho = _inner(alpha * damping, slope) / _inner(alpha * damping, self._gamma + alpha / C)
        r = damping * (slope + alpha * rho * (C - 1 / C))
        du = along_u / self._kappa + (rho + (rho - radial) / C) * self._u
        return np.hstack([self._s * r, du])

    def _local(self, a: Array) -> tuple[Array, Array, Array]:
        """r, ρ and e."""
        ds, du = self._split(a)
        r = ds / self._s
        rho = _inner(self._alpha, r)
        return r, rho, du - rho * self._u

    def third(self, a: Array, b: Array) -> Array:
        (ra, rho_a, ea), (rb, rho_b, eb) = self._local(a), self._local(b)
        alpha, u, kappa, C = self._alpha, self._u, self._kappa, self._C
        spread_a, spread_b = ra - rho_a, rb - rho_b
        radial_a, radial_b = kappa * _inner(u, ea), kappa * _inner(u, eb)
        normal_a, normal_b = rho_a - radial_a, rho_b - radial_b
        covariance = _inner(alpha * spread_a, spread_b)
        shared = kappa * _inner(ea, eb) + normal_a * normal_b
        along_r = spread_a * (radial_b - C * (rb + normal_b))
        along_r += spread_b * (radial_a - C * (ra + normal_a))
        along_r = alpha * (along_r - 2 * shared) - 2 * self._gamma * ra * rb
        along_e = u * ((1 + C) * covariance + shared + normal_a * normal_b)
        along_e = kappa * (along_e - ea * (rho_b + normal_b) - eb * (rho_a + normal_a))
        along_s = (along_r - alpha * _inner(u, along_e)) / self._s
        return np.hstack([self._k * along_s, self._k * along_e])
