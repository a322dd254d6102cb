"""What the conic formats share: sizes, stacked symmetric matrices, and blocks of constraints."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Indices, Sparse, starts_of
from dikin.errors import TooLargeError
from dikin.memory import require
from dikin.model.constraint import Constraint
from dikin.sets.symmetric.packing import triangle_indices, triangle_size

# A constraint for each block reads best, but thousands of them are slow to build.
MOST_SEPARATE_BLOCKS = 100
# For each row or variable that a header declares; reading a PSDVAR, which needs most, takes 104.
BYTES_PER_DECLARED_ENTRY = 128
# The kernels index with 32 bits.
LARGEST_DIMENSION = 2**31 - 1
SQRT2 = math.sqrt(2)


def require_dimension(size: int, what: str) -> None:
    """Refuse a declared number of rows or variables before anything that long is allocated."""
    require(BYTES_PER_DECLARED_ENTRY * size, what)
    if size > LARGEST_DIMENSION:
        raise TooLargeError(f"{what} has {size} entries, but the limit is {LARGEST_DIMENSION}")


def svec_scale(i: Indices, j: Indices) -> Array:
    """The factor on matrix entry (i, j) in the rows of a PSD set."""
    return np.where(i == j, 1.0, SQRT2)


def assemble(values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    return sp.csr_array((values, (rows, columns)), shape=shape)


def selection(columns: Indices, variables: int, scale: Array | None = None) -> Sparse:
    """The matrix whose rows pick the given entries of x."""
    values = np.ones(columns.size) if scale is None else scale
    return assemble(values, np.arange(columns.size), columns, (columns.size, variables))


def psd_sets(orders: Sequence[int], hermitian: Sequence[bool] = ()) -> list[sets.Set]:
    shared = cache(lambda order, is_complex: (sets.HermitianPSD if is_complex else sets.PSD)(order))
    return [shared(*each) for each in zip_longest(orders, hermitian, fillvalue=False)]


def product(members: Sequence[sets.Set]) -> sets.Set:
    return members[0] if len(members) == 1 else sets.Product(members)


def block_constraints(
    members: Sequence[sets.Set], A: Sparse, b: Array, name: str, first: int
) -> list[Constraint]:
    """Ax + b in each of the stacked sets, which the file numbers from `first`."""
    if len(members) > MOST_SEPARATE_BLOCKS:
        return [Constraint(sets.Product(members), A, b, name=name)]
    starts = starts_of([member.rows for member in members])
    return [
        Constraint(member, A[start:end], b[start:end], name=f"{name} {number}")
        for number, (member, start, end) in enumerate(
            zip(members, starts[:-1], starts[1:], strict=True), first
        )
    ]


def from_upper_columns(order: int, hermitian: bool) -> tuple[Indices, Array]:
    """For each packed row, its place and sign in the upper triangle taken column by column.

    There, the imaginary part of an entry follows its real part.
    """
    i, j = (index.astype(np.int64) for index in triangle_indices(order))
    if not hermitian:
        return i * (i + 1) // 2 + j, np.ones(triangle_size(order))
    real = i * i + 2 * j
    places = np.append(real, real[i != j] + 1)
    return places, np.where(np.arange(places.size) < real.size, 1.0, -1.0)
