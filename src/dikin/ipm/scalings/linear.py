"""Equalities and linear inequalities."""

import numpy as np

from dikin.arrays import Array, Sparse
from dikin.ipm.scalings.base import Block
from dikin.kernels import blocks
from dikin.kernels.cones import orthant
from dikin.linalg.kkt.forms import DiagonalRows, EqualityRows


class EqualityBlock(Block):
    """The set {0}: no barrier, and so nothing to scale."""

    degree = 0.0
    symmetric = True
    step_fraction = largest_step_fraction = 1.0

    def __init__(self, rows: int) -> None:
        self.rows = rows

    def form(self, A: Sparse, first: int) -> EqualityRows:
        return EqualityRows(A, first)

    def centre(self) -> tuple[Array, Array]:
        return np.zeros(self.rows), np.zeros(self.rows)

    def new_scaling(self) -> blocks.Scaling:
        return blocks.Scaling(self.rows)


class OrthantBlock(Block):
    """s ≥ 0, with W = d/s."""

    symmetric = True
    step_fraction, largest_step_fraction = 0.9995, 1 - 1e-7

    def __init__(self, rows: int) -> None:
        self.rows, self.degree = rows, float(rows)

    def form(self, A: Sparse, first: int) -> DiagonalRows:
        return DiagonalRows(A, first)

    def centre(self) -> tuple[Array, Array]:
        return np.ones(self.rows), np.ones(self.rows)

    def new_scaling(self) -> blocks.Scaling:
        return orthant.Orthant(self.rows)
