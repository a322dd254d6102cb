"""Symmetric matrices as vectors: the lower triangle by columns, off-diagonal entries times √2."""

from functools import lru_cache

import numpy as np

from dikin.arrays import Array, Indices
from dikin.kernels import matrices


def triangle_size(order: int) -> int:
    return order * (order + 1) // 2


def pack(stack: Array) -> Array:
    """The symmetric parts of matrices (count, n, n), as vectors with the same inner products."""
    return matrices.pack(np.ascontiguousarray(stack))


def unpack(vectors: Array) -> Array:
    """The symmetric matrices that `pack` turns into these vectors."""
    order = (int(np.sqrt(8 * vectors.shape[1] + 1)) - 1) // 2
    return matrices.unpack(np.ascontiguousarray(vectors), order)


@lru_cache(maxsize=8)
def triangle_indices(order: int) -> tuple[Indices, Indices]:
    """The row and the column of each packed entry. Callers must not change them."""
    lengths = np.arange(order, 0, -1)
    column = np.repeat(np.arange(order, dtype=np.int32), lengths)
    row = np.arange(triangle_size(order)) - np.repeat(np.cumsum(lengths) - order, lengths)
    return row.astype(np.int32), column


def packed_position(order: int | Indices, row: Indices, column: Indices) -> Indices:
    """Where the entries (row, column) of either triangle are stored."""
    low, high = np.minimum(row, column).astype(np.int64), np.maximum(row, column)
    position: Indices = low * (2 * order - low - 1) // 2 + high
    return position


def diagonal_positions(order: int) -> Indices:
    return packed_position(order, np.arange(order), np.arange(order))


def imaginary_position(order: int | Indices, i: Indices, j: Indices) -> Indices:
    """The row of a `HermitianPSD` set for the imaginary part of the entries (i, j) and (j, i)."""
    # The imaginary parts have no diagonal, of which min(i, j) + 1 entries come before this one.
    below: Indices = packed_position(order, i, j) - np.minimum(i, j) - 1
    return order * (order + 1) // 2 + below
