"""The epigraphs of ln Σ exp zᵢ and of the softplus, ln(1 + eᶻ)."""

import numpy as np

from dikin.arrays import Array, as_count
from dikin.sets.base import INFINITESIMAL
from dikin.sets.smooth.base import Smooth
from dikin.tolerances import EPSILON

# Slopes whose sum is this near to their multiplier differ from it by rounding alone.
SLOPE_SUM_ERROR = 8 * EPSILON


def _entropies(y: Array, a: Array) -> Array:
    """Σ yᵢ ln(yᵢ/a), which is infinite unless y ≥ 0."""
    fractions = np.divide(y, a[:, None], out=np.ones_like(y), where=(y > 0) & (a[:, None] > 0))
    return np.where((y >= 0).all(axis=1), (y * np.log(fractions)).sum(axis=1), np.inf)


class _OfExponents(Smooth):
    """No row is scaled: exponents cannot be, and f changes by no more than they do."""

    def balance(self, logs: Array, weights: Array) -> Array:
        return np.zeros_like(logs)

    def nearby_point(self, u: Array, units: Array) -> Array:
        return np.column_stack([np.maximum(u[:, 0], self.value(u[:, 1:])), u[:, 1:]])


class LogSumExp(_OfExponents):
    """(t, z) with ln Σ exp zᵢ ≤ t.

    Use it for a softmax regression, with a copy for each sample, and for geometric programs.

    Parameters
    ----------
    length : int
        The number of entries in z.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.LogSumExp(2), [[1], [0], [0]], 0)
    >>> # The least t with ln(1 + 1) ≤ t.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    0.69315
    """

    def __init__(self, length: int, count: int = 1) -> None:
        super().__init__(as_count(length, "the length of LogSumExp", 1), count)

    def describe(self) -> str:
        return self._with_count(self.length)

    def value(self, z: Array) -> Array:
        # NumPy reduces along a short last axis slowly.
        entries = np.ascontiguousarray(z.T)
        top = entries.max(axis=0)
        value: Array = top + np.log(np.exp(entries - top).sum(axis=0))
        return value

    def gradient(self, z: Array) -> Array:
        powers = np.exp(z - self.value(z)[:, None])
        fractions: Array = powers / (powers @ np.ones(self.length))[:, None]
        return fractions

    def hessian(self, z: Array) -> Array:
        fractions, diagonal = self.gradient(z), np.arange(self.length)
        hessian = -fractions[:, :, None] * fractions[:, None, :]
        # As the sum of the others, the diagonal loses no digits where one fraction is nearly 1.
        hessian[:, diagonal, diagonal] = 0
        hessian[:, diagonal, diagonal] = -hessian.sum(axis=2)
        return hessian

    def conjugate(self, y: Array, a: Array) -> Array:
        return np.where(np.abs(y.sum(axis=1) - a) <= SLOPE_SUM_ERROR * a, _entropies(y, a), np.inf)

    def nearby_slope(self, y: Array, a: Array) -> Array:
        y = np.maximum(y, 0) + (y <= 0).all(axis=1, keepdims=True)
        slopes: Array = y * (a / y.sum(axis=1))[:, None]
        return slopes

    def nearby_direction(self, ray: Array, units: Array, terms: Array) -> Array:
        return _under_top(ray, terms + INFINITESIMAL * units, -np.inf)


class Softplus(_OfExponents):
    """(t, z) with ln(1 + eᶻ) ≤ t."""

    def __init__(self, count: int = 1) -> None:
        super().__init__(1, count)

    def value(self, z: Array) -> Array:
        return np.maximum(z[:, 0], 0) + np.log1p(np.exp(-np.abs(z[:, 0])))

    def gradient(self, z: Array) -> Array:
        small = np.exp(-np.abs(z))
        return np.asarray(np.where(z > 0, 1, small) / (1 + small))

    def hessian(self, z: Array) -> Array:
        small = np.exp(-np.abs(z))
        curvature: Array = small / (1 + small) ** 2
        return curvature[:, :, None]

    def conjugate(self, y: Array, a: Array) -> Array:
        return _entropies(np.column_stack([y, a - y[:, 0]]), a)

    def nearby_slope(self, y: Array, a: Array) -> Array:
        return np.clip(y, 0, a[:, None])

    def nearby_direction(self, ray: Array, units: Array, terms: Array) -> Array:
        return _under_top(ray, terms + INFINITESIMAL * units, 0.0)


def _under_top(ray: Array, sizes: Array, least: float) -> Array:
    """A ray has t ≥ max(z, least). Of t and an entry above it, the one with larger terms moves."""
    rises = np.where(sizes[:, :1] >= sizes[:, 1:], ray[:, 1:], least).max(axis=1)
    top = np.maximum(np.maximum(ray[:, 0], least), rises)
    return np.column_stack([top, np.minimum(ray[:, 1:], top[:, None])])
