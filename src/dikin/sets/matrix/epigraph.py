"""Epigraphs f(u) ≤ t of functions of positive definite matrices, at points (t, u)."""

import copy
from abc import abstractmethod
from collections.abc import Hashable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from dikin.arrays import Array, as_count
from dikin.sets.barrier import dots
from dikin.sets.base import BarrierSet
from dikin.sets.directions import CongruentBarrier, Directions
from dikin.sets.symmetric.hermitian import HermitianPSD
from dikin.sets.symmetric.semidefinite import PSD
from dikin.sets.symmetric.space import CachingSpace, MatrixSpace, outer


def prepend(first: Array | float, rest: Array) -> Array:
    points = np.empty((len(rest), rest.shape[1] + 1))
    points[:, 0], points[:, 1:] = first, rest
    return points


class MatrixEpigraph(BarrierSet):
    structure = "dense"
    epigraph_row = 0
    #: How many matrices follow t.
    arguments: ClassVar[int] = 1

    def __init__(self, order: int, hermitian: bool = False, count: int = 1) -> None:
        self.order = as_count(order, f"the order of {type(self).__name__}", 1)
        self.hermitian = bool(hermitian)
        self.space = MatrixSpace(self.order, self.hermitian)
        self.parameter = self.arguments * self.order + 1.0
        super().__init__(1 + self.arguments * self.space.size, count)

    @property
    def kind(self) -> Hashable:
        return type(self), self.order, self.hermitian

    def for_one_solve(self) -> Self:
        own = copy.copy(self)
        own.space = CachingSpace(self.order, self.hermitian)
        return own

    def describe(self) -> str:
        return self._with_count(f"{self.order}, hermitian=True" if self.hermitian else self.order)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        """Where t has the multiplier 0, as in some Farkas certificates, only X ⪰ 0 matters."""
        flat = y[:, 0] == 0
        if not flat.any():
            return super().nearby_dual(y, units)
        restored, sloped = y.copy(), np.flatnonzero(~flat)
        if sloped.size:
            restored[sloped] = self.take(sloped).nearby_dual(y[sloped], units[sloped])
        duals, scales = (v[flat, 1:].reshape(-1, self.space.size) for v in (y, units))
        domain = (HermitianPSD if self.hermitian else PSD)(self.order, len(duals))
        restored[flat, 1:] = domain.nearby_dual(duals, scales).reshape(-1, self.size - 1)
        return restored

    def present(self, dual: Array) -> Any:
        """The multiplier of t, followed by a matrix for each argument."""
        points = dual.reshape(self.count, self.size)
        stacks = self.space.unpack(points[:, 1:].reshape(self.count, self.arguments, -1))
        if self.count == 1:
            return float(points[0, 0]), *stacks[0]
        return points[:, 0], *stacks.swapaxes(0, 1)


class EpigraphBarrier(CongruentBarrier):
    """−ln ψ + G(u), where ψ = t − f(u) and G sums −ln det over the matrices.

    The Hessian is nnᵀ + M, with the normal n = (1, −f′)/ψ and M = f″/ψ + G″ acting on u alone.
    """

    #: ψ, as a column.
    slack: Array
    #: f′ and G′.
    slope: Array
    log_det_slope: Array

    @cached_property
    def _normal(self) -> Array:
        return prepend(1.0, -self.slope) / self.slack

    @abstractmethod
    def curvature(self, a: Array, *, whole: bool) -> Array:
        """f″a/ψ, or Ma if `whole`."""

    @abstractmethod
    def solve_curvature(self, a: Array) -> Array:
        """M⁻¹a."""

    @abstractmethod
    def third_terms(self, a: Array, b: Array) -> Array:
        """f‴[a, b]/ψ + G‴[a, b]."""

    @abstractmethod
    def add_curvature(self, directions: Directions, squares: Array) -> None:
        """Adds AᵀMA."""

    @cached_property
    def gradient(self) -> Array:  # type: ignore[override]
        return prepend(0.0, self.log_det_slope) - self._normal

    def hessian(self, a: Array) -> Array:
        normal = self._normal
        product = normal * dots(normal, a)[:, None]
        product[:, 1:] += self.curvature(a[:, 1:], whole=True)
        return product

    def solve(self, a: Array) -> Array:
        u = self.solve_curvature(a[:, 1:] + a[:, :1] * self.slope)
        return prepend(self.slack[:, 0] ** 2 * a[:, 0] + dots(self.slope, u), u)

    def third(self, a: Array, b: Array) -> Array:
        normal = self._normal
        na, nb = dots(normal, a)[:, None], dots(normal, b)[:, None]
        a, b = a[:, 1:], b[:, 1:]
        bent_a, bent_b = self.curvature(a, whole=False), self.curvature(b, whole=False)
        total = -normal * (2 * na * nb + dots(bent_a, b)[:, None])
        total[:, 1:] += self.third_terms(a, b) - nb * bent_a - na * bent_b
        return total

    def congruence(self, directions: Directions) -> Array:
        squares = outer(directions.dots(self._normal))
        self.add_curvature(directions, squares)
        return squares
