"""Derivatives of the matrix logarithm, in the eigenbasis of the point.

They are sums over divided differences of ln. Beyond the first, difference quotients cancel at
close eigenvalues, so we use ln[λ₀, …, λₖ] = ±∫ ds / ∏(λᵢ + s) over s > 0. All its terms have one
sign, and the trapezoidal rule in ln s is exact to rounding for any spectrum.
"""

from functools import cached_property

import numpy as np

from dikin.arrays import Array, Mask
from dikin.sets.symmetric.space import Matrices, adjoint, outer, plus_adjoint

# The spacing of the nodes in ln s, which is small against the distance π to the poles.
NODE_SPACING = 0.33
# The nodes are even to this margin beyond the spectrum, and doubly exponential over this tail.
NODE_MARGIN, NODE_TAIL = 2.0, 3.6
# The most matrix entries held at once by the third derivative.
THIRD_BATCH = 30_000
# At this relative gap, a difference quotient and the corrected trapezoid both keep 13 digits.
CLOSE_EIGENVALUES = 1e-3
# A table of all n³ second differences pays for more than so many matrices, or up to this order.
FEW_MATRICES, TABLE_ORDER = 8, 30


class Logarithm:
    """ln at diagonal matrices, whose positive entries `values` have shape (count, order)."""

    def __init__(self, values: Array) -> None:
        self._values = values

    @cached_property
    def first_differences(self) -> Array:
        """ln[λᵢ, λⱼ]. The first derivative multiplies by these, entry by entry."""
        a, b = self._values[:, :, None], self._values[:, None, :]
        least = np.minimum(a, b)
        excess = np.maximum(np.abs(a - b) / least, 1e-30)
        differences: Array = np.log1p(excess) / (excess * least)
        return differences

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        """The weights, and 1/(λ + s) of shape (count, nodes, order)."""
        low = np.log(self._values.min(axis=1, keepdims=True)) - NODE_MARGIN
        width = np.log(self._values.max(axis=1, keepdims=True)) + NODE_MARGIN - low
        u = np.arange(
            -NODE_TAIL, np.where(width < np.inf, width, 0).max() + NODE_TAIL, NODE_SPACING
        )
        left, right = np.exp(-u), np.exp(np.minimum(u - width, NODE_TAIL))
        nodes = np.exp(low + u - left + right)
        weights = NODE_SPACING * nodes * (1 + left + right)
        return weights, 1 / (self._values[:, None, :] + nodes[:, :, None])

    def second_differences(self) -> Array:
        """ln[λᵢ, λⱼ, λₖ]."""
        weights, resolvents = self._rule
        count, nodes, order = resolvents.shape
        weighted = (-weights[:, :, None] * resolvents).swapaxes(1, 2)
        differences: Array = weighted @ outer(resolvents).reshape(count, nodes, -1)
        return differences.reshape(count, order, order, order)

    @cached_property
    def confluent(self) -> tuple[Array, Array]:
        """The first and second derivatives of ln[λ, λⱼ] in λ, at λᵢ."""
        weights, resolvents = self._rule
        weighted, transposed = weights[:, :, None] * resolvents, resolvents.swapaxes(1, 2)
        squares = transposed**2
        return -squares @ weighted, 2 * (squares * transposed) @ weighted

    @cached_property
    def _gaps(self) -> tuple[Array, Mask]:
        gaps = self._values[:, :, None] - self._values[:, None, :]
        return gaps, np.abs(gaps) <= CLOSE_EIGENVALUES * np.sqrt(outer(self._values))

    def second(self, A: Matrices, B: Matrices) -> Matrices:
        """Σₖ ln[λᵢ, λₖ, λⱼ](AᵢₖBₖⱼ + BᵢₖAₖⱼ), by matrix products.

        The factor is the mean over [λᵢ, λⱼ] of the derivative of ln[·, λₖ]: a difference quotient
        if the two are apart, and the trapezoidal rule with its end correction if they are close.
        """
        gaps, close = self._gaps
        tables = np.stack([self.first_differences, *self.confluent])
        value, slope, bend = (tables * A) @ B + (tables * B) @ A
        near = plus_adjoint(slope / 2 - gaps * bend / 12)
        second: Matrices = np.divide(value - adjoint(value), gaps, out=near, where=~close)
        return second

    def third(self, A: Matrices, B: Matrices, C: Matrices) -> Matrices:
        """∫ R A R B R C R ds with R = (Λ + s)⁻¹, summed over the orders of A, B and C."""
        weights, resolvents = self._rule
        total, batch = np.zeros_like(A), max(1, THIRD_BATCH // A.size)
        A, B, C = A[:, None], B[:, None], C[:, None]
        for first in range(0, weights.shape[1], batch):
            nodes = slice(first, first + batch)
            R = resolvents[:, nodes, None, :]
            AR = A * R
            inner = (plus_adjoint(AR @ B) * R) @ C + ((AR @ C) * R) @ B
            total += (inner * (R * (weights[:, nodes, None, None] * R).swapaxes(2, 3))).sum(axis=1)
        return plus_adjoint(total)


class SecondDerivative:
    """B ↦ ln″[A, B] for a fixed A, on stacks of shape (count, many, order, order)."""

    def __init__(self, logarithm: Logarithm, A: Matrices) -> None:
        self._logarithm, self._A = logarithm, A

    @cached_property
    def _kernel(self) -> Matrices:
        kernel: Matrices = self._logarithm.second_differences() * self._A[:, None]
        return kernel

    def diagonal(self) -> Array:
        """The factor with which each entry of B enters the same entry of the result."""
        weights = np.diagonal(self._A, axis1=1, axis2=2).real
        return plus_adjoint(self._logarithm.confluent[0] * weights[:, :, None])

    def __call__(self, B: Matrices) -> Matrices:
        if not B.size:
            return B
        if B.shape[1] > FEW_MATRICES or B.shape[2] <= TABLE_ORDER:
            return plus_adjoint((B.swapaxes(1, 2) @ self._kernel).swapaxes(1, 2))
        return np.stack([self._logarithm.second(self._A, M) for M in B.swapaxes(0, 1)], axis=1)
