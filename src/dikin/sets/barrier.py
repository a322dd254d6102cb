"""A barrier evaluated at a point: the object that owns its derivatives and factors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dikin.arrays import Array
from dikin.kernels import triangles


def dots(a: Array, b: Array) -> Array:
    """Inner products of matching rows."""
    # `vecdot` starts faster, but makes a call for each row.
    products: Array = np.vecdot(a, b) if len(a) < 8 else np.einsum("ij,ij->i", a, b)
    return products


def columns(*entries: Array | float) -> Array:
    """Points from their coordinates, at least one of which is an array."""
    count = next(len(entry) for entry in entries if isinstance(entry, np.ndarray))
    points = np.empty((count, len(entries)))
    for index, entry in enumerate(entries):
        points[:, index] = entry
    return points


class Barrier(ABC):
    """Φ at one interior point of each copy. Directions have the shape of `gradient`."""

    gradient: Array

    @property
    @abstractmethod
    def value(self) -> Array:
        """Φ."""

    @abstractmethod
    def hessian(self, a: Array) -> Array:
        """Φ″a."""

    @abstractmethod
    def third(self, a: Array, b: Array) -> Array:
        """Φ‴[a, b]."""

    @cached_property
    def root(self) -> Array:
        """Upper triangles R with RᵀR = Φ″, of shape (count, size, size)."""
        return self.factor()

    def factor(self) -> Array:
        """Computes `root`.

        An explicit Hessian is singular within 1e-8 of the boundary, so a barrier that knows a
        factor should override this.
        """
        count, size = self.gradient.shape
        basis = np.broadcast_to(np.eye(size)[:, None, :], (size, count, size))
        return triangles.cholesky(np.stack([self.hessian(unit) for unit in basis], axis=1))

    def solve(self, a: Array) -> Array:
        """Φ″⁻¹a."""
        return triangles.solve(self.root, triangles.solve_transposed(self.root, a))


class LogOfQuadratic(Barrier):
    """−ln q for a quadratic q, whose values are the column `_slack`."""

    _slack: Array

    @abstractmethod
    def _curvature(self, a: Array) -> Array:
        """−q″a/q."""

    @property
    def value(self) -> Array:
        return -np.log(self._slack[:, 0])

    def hessian(self, a: Array) -> Array:
        return self.gradient * dots(self.gradient, a)[:, None] + self._curvature(a)

    def third(self, a: Array, b: Array) -> Array:
        g, along_a, along_b = self.gradient, self._curvature(a), self._curvature(b)
        ga, gb = dots(g, a)[:, None], dots(g, b)[:, None]
        return along_a * gb + along_b * ga + g * (dots(along_a, b)[:, None] + 2 * ga * gb)


class LogBarrier(Barrier):
    """−Σ ln ψⱼ(u) − Σ wᵢ ln uᵢ, where the concave ψⱼ all have the Hessian −qqᵀ, of rank one.

    `slacks` are the ψⱼ and `slopes` their gradients; `inverse` is 1/uᵢ where uᵢ must be positive
    and 0 elsewhere; `bend` is q, and `drift` is the gradient of ln|qᵢuᵢ|, the same for every i.
    """

    def __init__(
        self,
        slacks: Sequence[Array],
        slopes: Sequence[Array],
        *,
        inverse: Array,
        weights: Array | float,
        bend: Array,
        drift: Array,
    ) -> None:
        self._slacks = [slack[:, None] for slack in slacks]
        self._normals = [slope / slack for slope, slack in zip(slopes, self._slacks, strict=True)]
        self._inverse, self._weights, self._bend, self._drift = inverse, weights, bend, drift
        self._curvature = sum(1 / slack for slack in self._slacks)
        self.gradient = -sum(self._normals, weights * inverse)

    @property
    def value(self) -> Array:
        logs = np.log(np.where(self._inverse > 0, self._inverse, 1.0))
        value: Array = (self._weights * logs).sum(axis=1) - np.log(self._slacks).sum(axis=0)[:, 0]
        return value

    def factor(self) -> Array:
        rows = np.stack([*self._normals, np.sqrt(self._curvature) * self._bend], axis=1)
        return triangles.from_rows(rows, np.sqrt(self._weights) * self._inverse)

    def hessian(self, a: Array) -> Array:
        return triangles.multiply_transposed(self.root, triangles.multiply(self.root, a))

    def third(self, a: Array, b: Array) -> Array:
        q = self._bend
        qa, qb = dots(q, a)[:, None], dots(q, b)[:, None]
        relative_a, relative_b = a * self._inverse, b * self._inverse
        q_along_a = q * (dots(self._drift, a)[:, None] - relative_a)
        total: Array = self._curvature * (q_along_a * qb + q * dots(q_along_a, b)[:, None])
        total -= 2 * self._weights * self._inverse * relative_a * relative_b
        for slack, normal in zip(self._slacks, self._normals, strict=True):
            na, nb = dots(normal, a)[:, None], dots(normal, b)[:, None]
            total -= q * ((qa * nb + qb * na) / slack) + normal * (qa * qb / slack + 2 * na * nb)
        return total
