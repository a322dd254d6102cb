"""The semidefinite blocks of a problem, seen as one block-diagonal matrix."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Indices, Mask, Sparse, csr, joined, row_lengths, starts_of
from dikin.model.stacked import Stacked
from dikin.sets.base import Simple
from dikin.sets.symmetric.packing import packed_position, triangle_indices


class Layout:
    """A node is an index of the whole matrix, and a row is an entry of one of its blocks."""

    def __init__(self, orders: Indices, first_rows: Indices) -> None:
        self.orders, self.first_rows, self.first_nodes = orders, first_rows, starts_of(orders)
        self.block_of = np.arange(len(orders)).repeat(orders)
        self.nodes = np.arange(len(self.block_of))

    def rows(self, i: Indices, j: Indices) -> Indices:
        block = self.block_of[i]
        first = self.first_nodes[block]
        return self.first_rows[block] + packed_position(self.orders[block], i - first, j - first)

    def ends(self, rows: Indices) -> tuple[Indices, Indices]:
        """The nodes i ≥ j of these rows."""
        block = np.searchsorted(self.first_rows, rows, side="right") - 1
        order, last = self.orders[block], self.first_nodes[block + 1] - 1
        # Counted from the end of a block, its columns have 1, 2, 3, … entries.
        back = self.first_rows[block] + order * (order + 1) // 2 - 1 - rows
        column = ((np.sqrt(8 * back + 1) - 1) / 2).astype(np.int64)
        return last - (back - column * (column + 1) // 2), last - column

    def submatrices(self, nodes: Indices) -> Indices:
        """The rows of principal submatrices, for nodes of shape (count, order)."""
        i, j = triangle_indices(nodes.shape[1])
        return self.rows(nodes.take(i, axis=1), nodes.take(j, axis=1))

    def pieces(self, nodes: Indices, sizes: Indices) -> list[tuple[Simple, Indices]]:
        """A cone on the principal submatrix of each run of `nodes`. The runs have these sizes."""
        pieces: list[tuple[Simple, Indices]] = []
        for _, places in equal_runs(sizes):
            count, order = places.shape
            cone = sets.PSD(order, count) if order > 1 else sets.Nonnegative(count)
            pieces.append((cone, self.submatrices(nodes[places]).ravel()))
        return pieces


def layout_of(problem: Stacked) -> Layout:
    cones = matrix_sections(problem)
    return Layout(
        joined([np.full(cone.count, cone.order) for cone, _ in cones], np.int64),
        joined([np.arange(rows.start, rows.stop, cone.size) for cone, rows in cones], np.int64),
    )


def matrix_sections(problem: Stacked) -> list[tuple[sets.PSD, slice]]:
    return [(part, rows) for part, rows in problem.sections() if isinstance(part, sets.PSD)]


def other_pieces(problem: Stacked) -> list[tuple[Simple, Indices]]:
    return [(part, rows) for part, rows in problem.pieces() if not isinstance(part, sets.PSD)]


def matrix_rows(problem: Stacked) -> Mask:
    inside = np.zeros(len(problem.b), dtype=bool)
    for _, rows in matrix_sections(problem):
        inside[rows] = True
    return inside


def used_rows(problem: Stacked) -> Mask:
    """The rows that are not identically zero."""
    used: Mask = (row_lengths(problem.A) > 0) | (problem.b != 0)
    return used


def packing_factors(i: Indices, j: Indices) -> Array:
    return np.where(i == j, 1.0, np.sqrt(2))


def from_entries(values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    matrix = sp.csr_array((values, (rows, columns)), shape=shape)
    return csr(matrix.data, matrix.indices, matrix.indptr, shape[1])


def equal_runs(sizes: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Groups consecutive runs by size: yields the runs of each, and their members' positions."""
    starts = starts_of(sizes)
    for size in np.flatnonzero(np.bincount(sizes)[1:]) + 1:
        runs = np.flatnonzero(sizes == size)
        yield runs, starts[runs, None] + np.arange(size)
