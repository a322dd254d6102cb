"""The columns of A as directions in a set's space, for barriers that form AᵀΦ″A themselves."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dikin import memory
from dikin.arrays import Array, Indices, Sparse, row_lengths, row_of_entries
from dikin.sets.barrier import Barrier
from dikin.sets.symmetric.space import Matrices, MatrixSpace, adjoint, real_entries

# A matrix counts as sparse if its entries lie in this fraction of its rows.
SPARSE_ROW_FRACTION = 0.25


class Directions:
    """For each copy, the columns of the variables that it touches, padded with zeros to `width`."""

    def __init__(self, A: Sparse, count: int) -> None:
        self.count, self.size = count, A.shape[0] // count
        copy, place = np.divmod(row_of_entries(A).astype(np.int64), self.size)
        pairs, pair = np.unique(copy * A.shape[1] + A.indices, return_inverse=True)
        owners, self.variables = np.divmod(pairs, max(A.shape[1], 1))
        #: How many variables each copy touches; `variables` lists them.
        self.widths = np.bincount(owners, minlength=count)
        self.width = int(self.widths.max())
        slot = pair - (np.cumsum(self.widths) - self.widths)[copy]
        self._entries = copy, slot, place, A.data
        self._transposed = _by_direction(self._entries, count, self.width, self.size)
        self._matrices: dict[int, MatrixDirections] = {}

    def dots(self, vectors: Array) -> Array:
        """The inner products with one vector for each copy, of shape (count, width)."""
        products = np.asarray(self._transposed @ vectors.ravel())
        return products.reshape(self.count, self.width)

    @cached_property
    def dense(self) -> Array:
        """Of shape (count, width, size)."""
        memory.require(8.0 * self.count * self.width * self.size, "the columns of a dense set")
        copy, slot, place, values = self._entries
        dense = np.zeros((self.count, self.width, self.size))
        dense[copy, slot, place] = values
        return dense

    def matrices(self, first: int, space: MatrixSpace) -> "MatrixDirections":
        """The matrices that are packed in the coordinates from `first` on."""
        if first not in self._matrices:
            copy, slot, place, values = self._entries
            own = (first <= place) & (place < first + space.size)
            entries = copy[own], slot[own], place[own] - first, values[own]
            self._matrices[first] = MatrixDirections(space, self.count, entries)
        return self._matrices[first]

    def flatten(self, squares: Array, out: Array) -> None:
        """Writes squares of side `width` without their padding, one after another."""
        if out.size == squares.size:
            out[:] = squares.ravel()
        else:
            used = np.arange(self.width) < self.widths[:, None]
            out[:] = squares[used[:, :, None] & used[:, None, :]]


Entries = tuple[Indices, Indices, Indices, Array]


def _by_direction(entries: Entries, count: int, width: int, size: int) -> Sparse:
    copy, slot, place, values = entries
    places = copy * width + slot, copy * size + place
    return sp.csr_array((values, places), shape=(count * width, count * size))


class MatrixDirections:
    """The directions `slots` that move one matrix argument. A constant argument has none."""

    def __init__(self, space: MatrixSpace, count: int, entries: Entries) -> None:
        copy, slot, place, values = entries
        self.slots, slot = np.unique(slot, return_inverse=True)
        self._space, self._shape = space, (count, len(self.slots))
        width, order = len(self.slots), space.order
        consecutive = width and self.slots[-1] - self.slots[0] == width - 1
        self._run = slice(self.slots[0], self.slots[-1] + 1) if consecutive else None
        itemsize = np.dtype(space.dtype).itemsize
        memory.require(5.0 * itemsize * count * width * order**2, "the matrices of a dense set")
        self._rows = _by_direction((copy, slot, place, values), count, width, space.size)
        packed = np.zeros((count, width, space.size))
        packed[copy, slot, place] = values
        stack = space.unpack(packed)
        used = (stack != 0).any(axis=3)
        lengths = used.sum(axis=2).max(axis=0)
        self._sparse = lengths <= SPARSE_ROW_FRACTION * order
        self._full = stack[:, ~self._sparse]
        # Each sparse matrix is kept as a principal submatrix.
        longest = lengths[self._sparse].max(initial=0)
        self._support = np.argsort(~used[:, self._sparse], axis=2)[:, :, :longest]
        self._cores = stack[
            np.arange(count)[:, None, None, None],
            np.flatnonzero(self._sparse)[:, None, None],
            self._support[..., :, None],
            self._support[..., None, :],
        ]
        # Rotating back costs 4n³ for each matrix, where inner products cost 2n² for each pair.
        self._many = width > 4 * order and row_lengths(self._rows).mean() < order

    def between(self, left: Matrices, right: Matrices) -> Matrices:
        """leftᴴ·M·right for each direction M, of shape (count, slots, order, order)."""
        full: Matrices = adjoint(left)[:, None] @ self._full @ right[:, None]
        if not self._sparse.any():
            return full
        rows = np.arange(len(left))[:, None, None], self._support
        sparse: Matrices = adjoint(left[rows]) @ (self._cores @ right[rows])
        if self._sparse.all():
            return sparse
        both = np.empty((*self._shape, *left.shape[1:]), dtype=full.dtype)
        both[:, self._sparse], both[:, ~self._sparse] = sparse, full
        return both

    def dots(self, packed: Array) -> Array:
        """The inner products with packed matrices (count, many, size), as (count, slots, many)."""
        count, many, size = packed.shape
        products = np.asarray(self._rows @ packed.swapaxes(1, 2).reshape(count * size, many))
        return products.reshape(*self._shape, many)

    def dots_in_basis(self, basis: Matrices, M: Matrices, rotated: Matrices | None = None) -> Array:
        """`dots` for matrices M given in a basis, in which the directions may be known already."""
        if self._many:
            return self.dots(self._space.pack(basis[:, None] @ M @ adjoint(basis)[:, None]))
        rotated = self.between(basis, basis) if rotated is None else rotated
        return real_entries(rotated) @ real_entries(M).swapaxes(1, 2)

    def gram(self, basis: Matrices, weights: Array | None) -> Array:
        """The inner products among the directions in a basis, with a weight for each entry."""
        rotated = self.between(basis, basis)
        if self._many:
            weighted = rotated if weights is None else weights[:, None] * rotated
            return self.dots_in_basis(basis, weighted)
        if weights is not None:
            rotated *= np.sqrt(weights)[:, None]
        packed = self._space.pack(rotated)
        return packed @ packed.swapaxes(1, 2)

    def add(self, squares: Array, other: "MatrixDirections", products: Array) -> None:
        """Adds products of these directions with the other ones to the squares of all of them."""
        if isinstance(self._run, slice) and isinstance(other._run, slice):
            squares[:, self._run, other._run] += products
        else:
            squares[:, self.slots[:, None], other.slots] += products


class CongruentBarrier(Barrier):
    """A barrier that knows a faster way to AᵀΦ″A than one Hessian product for each column."""

    @abstractmethod
    def congruence(self, directions: Directions) -> Array:
        """Of shape (count, width, width)."""


def congruence(barrier: Barrier, directions: Directions) -> Array:
    """AᵀΦ″A for any barrier."""
    if isinstance(barrier, CongruentBarrier):
        return barrier.congruence(directions)
    squares = np.empty((directions.count, directions.width, directions.width))
    for slot in range(directions.width):
        column = np.ascontiguousarray(directions.dense[:, slot])
        squares[:, slot] = directions.dots(barrier.hessian(column))
    return squares
