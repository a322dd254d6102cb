"""Second-order cones and quadratic constraints, under the scaling of Nesterov and Todd (1997)."""

import numpy as np

from dikin.arrays import Array, Sparse, take_rows
from dikin.ipm.scalings.base import Block, with_tau
from dikin.kernels import blocks
from dikin.kernels.cones import lorentz
from dikin.linalg.kkt.forms import Form, LowRankRows, TriangularRows

# Larger cones enter the system as a diagonal plus two vectors.
LARGEST_DENSE = 6


class LorentzBlock(Block):
    """`head` is how many leading entries are positive: 1 for the plain cone, 2 for the rotated."""

    symmetric = True

    def __init__(self, count: int, size: int, head: int) -> None:
        self.shape, self.head = (count, size), head
        self.rows, self.degree = count * size, 2.0 * count
        self.small = size <= LARGEST_DENSE

    def form(self, A: Sparse, first: int) -> Form:
        size = self.shape[1]
        return TriangularRows(A, first, size) if self.small else LowRankRows(A, first, size)

    def centre(self) -> tuple[Array, Array]:
        point = np.zeros(self.shape)
        point[:, : self.head] = np.sqrt(2 / self.head)
        return point.ravel(), point.ravel()

    def new_scaling(self) -> blocks.Scaling:
        return lorentz.Lorentz(*self.shape, self.head, self.small)


class QuadraticBlock(LorentzBlock):
    """uᵀu + w ≤ 0. Its lifted barrier −ln(−wτ − uᵀu) is self-scaled in (−w/2, τ, u)."""

    symmetric = False
    lifted = True

    def __init__(self, count: int, size: int) -> None:
        super().__init__(count, size + 1, head=2)
        self._factors = np.tile(np.r_[-0.5, np.ones(size - 1)], count)

    def lift(self, A: Sparse, b: Array) -> tuple[Sparse, Array]:
        scaled = take_rows(A, np.arange(len(b)), self._factors)
        return with_tau(scaled, self._factors * b, self.shape[1] - 1, 1)

    def lower(self, d: Array) -> Array:
        dual: Array = self._factors * np.delete(d.reshape(self.shape), 1, axis=1).ravel()
        return dual
