"""Epigraphs of Σ h(λᵢ(X)), whose Hessians are diagonal in the eigenbasis of X."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dikin.arrays import Array, Mask
from dikin.sets.directions import Directions
from dikin.sets.matrix.epigraph import EpigraphBarrier, MatrixEpigraph, prepend
from dikin.sets.symmetric.space import Matrices, Spectrum, log_det_third, outer, plus_adjoint


class TraceEpigraph(MatrixEpigraph):
    """In a dual (−a, Y), everything depends on a and the eigenvalues of Y."""

    has_inverse_hessian = True

    @staticmethod
    @abstractmethod
    def function(values: Array) -> Array:
        """h, which is NaN or infinite unless the value is positive."""

    @abstractmethod
    def conjugate_values(self, a: Array, values: Array) -> Array:
        """The λ with a·h′(λ) − 1/λ = value."""

    def contains(self, u: Array) -> Mask:
        inside: Mask = u[:, 0] > self.function(self.space.eigenvalues(u[:, 1:])).sum(axis=1)
        return inside

    def conjugate_point(self, y: Array) -> Array:
        return self.conjugate_ray(y)(np.ones(len(y)))

    def conjugate_ray(self, y: Array) -> Callable[[Array], Array]:
        """γ ↦ Φ*′(γy), with one eigendecomposition for all γ."""
        spectrum = Spectrum(self.space, y[:, 1:])

        def point(gamma: Array) -> Array:
            a = -gamma * y[:, 0]
            values = self.conjugate_values(a[:, None], gamma[:, None] * spectrum.values)
            return prepend(self.function(values).sum(axis=1) + 1 / a, spectrum.with_values(values))

        return point


class TraceBarrier(EpigraphBarrier):
    def __init__(self, set: TraceEpigraph, u: Array) -> None:
        self._spectrum = set.space.spectrum(u[:, 1:])
        self._values = self._spectrum.values
        self.slack = u[:, :1] - set.function(self._values).sum(axis=1, keepdims=True)
        self.slope = self._spectrum.with_values(self._derivative())
        self.log_det_slope = self._spectrum.with_values(-1 / self._values)

    @abstractmethod
    def _derivative(self) -> Array:
        """h′ at the eigenvalues."""

    @abstractmethod
    def _differences(self) -> Array:
        """h′[λᵢ, λⱼ]."""

    @abstractmethod
    def _third(self, A: Matrices, B: Matrices) -> Matrices:
        """f‴[A, B] in the eigenbasis."""

    @property
    def value(self) -> Array:
        value: Array = -np.log(self.slack[:, 0]) - np.log(self._values).sum(axis=1)
        return value

    @cached_property
    def _weights(self) -> Array:
        return self._differences() / self.slack[:, :, None] + outer(1 / self._values)

    def curvature(self, a: Array, *, whole: bool) -> Array:
        weights = self._weights if whole else self._differences() / self.slack[:, :, None]
        return self._spectrum.back(weights * self._spectrum.into(a))

    def solve_curvature(self, a: Array) -> Array:
        # A skew rounding error would be magnified, and then spread to all directions when packed.
        return self._spectrum.back(plus_adjoint(self._spectrum.into(a)) * (0.5 / self._weights))

    def third_terms(self, a: Array, b: Array) -> Array:
        A, B = self._spectrum.into(a), self._spectrum.into(b)
        third = self._third(A, B) / self.slack[:, :, None] + log_det_third(self._values, A, B)
        return self._spectrum.back(third)

    def add_curvature(self, directions: Directions, squares: Array) -> None:
        own = directions.matrices(1, self._spectrum.space)
        own.add(squares, own, own.gram(self._spectrum.basis, self._weights))
