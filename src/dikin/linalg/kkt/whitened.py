"""The forms of a weight W = RᵀΠR, where R is sparse and Π is the identity plus low rank."""

from collections import deque
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dikin import memory
from dikin.arrays import (
    Array,
    Indices,
    Sparse,
    csr,
    row_lengths,
    row_of_entries,
    starts_of,
    transposed,
)
from dikin.costs import PYTHON_FORM_TIME
from dikin.kernels.sparse import Rows, fill_product
from dikin.linalg.kkt.forms import Condensed, Interpreted, Storage
from dikin.threads import Poll

# An error whose square is this fraction of ν does not disturb complementarity.
HARMLESS_ERROR = 1e-4


class Root(Protocol):
    """A sparse matrix T for each copy, whose pattern never changes."""

    @property
    def root_matrix(self) -> Sparse: ...
    def root_entries(self) -> Array: ...
    def whiten(self, stack: Array) -> Array: ...
    def unwhiten(self, v: Array) -> Array: ...
    def solve(self, a: Array) -> Array: ...


@dataclass(frozen=True)
class Whitened:
    """R = scale·T·diag(units) and Π = I + Σ (λ − 1)vvᵀ for each copy, with orthonormal v.

    `scale` is a column, `vectors` is (count, rank, rows of T), and no eigenvalue λ is negative.
    """

    root: Root
    units: Array
    scale: Array
    vectors: Array
    eigenvalues: Array

    def whiten(self, z: Array) -> Array:
        """Rz."""
        stack = (z.reshape(self.units.shape) * self.units)[:, None]
        return self.scale * self.root.whiten(stack)[:, 0]

    def unwhiten(self, v: Array) -> Array:
        """Rᵀv."""
        return (self.root.unwhiten(self.scale * v) * self.units).ravel()

    def stretched(self, stack: Array, factors: Array) -> Array:
        """Whitened directions, with their parts along the vectors multiplied by the factors."""
        stack += (stack @ self.vectors.mT * (factors - 1)[:, None]) @ self.vectors
        return stack

    def relaxed(self, v: Array) -> Array:
        """The pseudo-inverse of Π times v."""
        inverses = np.where(self.eigenvalues > 0, 1 / self.eigenvalues, 0.0)
        return self.stretched(v[:, None].copy(), inverses)[:, 0]

    def base_solve(self, rho: Array) -> Array:
        """W⁻¹ρ, as it would be if every positive λ were 1."""
        step = self.root.solve(rho.reshape(self.units.shape) / self.units)
        return (step / (self.units * self.scale**2)).ravel()

    def times(self, z: Array) -> Array:
        return self.unwhiten(self.stretched(self.whiten(z)[:, None], self.eigenvalues)[:, 0])


class WhitenedRows(Interpreted[Whitened]):
    """The rows R·A, whose unknown is ΠRz − R⁻ᵀρ, and one more row for each vector.

    A vector's row has ±λ on its diagonal and √|1 − λ|·v beside it. Eliminating it would turn the
    −I of the other rows into −Π⁻¹, and it stays finite where λ is zero.
    """

    #: The right sides of the rows in the solves under way, from the oldest on.
    _rights: deque[Array]

    def __init__(self, A: Sparse, first: int, sample: Whitened) -> None:
        """`sample` shows the shapes of the weights to come."""
        count, rank, height = sample.vectors.shape
        self._A, self._variables = Rows(A), slice(A.shape[1])
        self._in_units = Rows(A, A.data * sample.units.ravel().repeat(row_lengths(A)))
        self._root = root = _ones(sample.root.root_matrix)
        product = root @ _ones(A)
        self._product = Rows(product)
        self._per_copy = np.diff(product.indptr[::height])
        self.added = count * (height + rank)
        self._own = slice(first, first + count * height)
        self._extra = slice(self._own.stop, first + self.added)
        own = np.arange(first, self._own.stop).reshape(count, height).repeat(rank, axis=0)
        extra = np.arange(self._own.stop, self._extra.stop).repeat(height)
        self.rows = np.concatenate([extra, first + row_of_entries(product)])
        self.columns = np.concatenate([own.ravel(), product.indices])
        self.load_time = 10.0 * (root.nnz + len(self.rows))
        self.solve_time = PYTHON_FORM_TIME + 30.0 * A.shape[0] + A.nnz

    def load(self, weight: Whitened, storage: Storage) -> None:
        self.weight, eigenvalues = weight, weight.eigenvalues
        self._rights = deque()
        signs = np.where(eigenvalues < 1, 1.0, -1.0)
        storage.diagonal[self._own] = -1
        storage.diagonal[self._extra] = (signs * eigenvalues).ravel()
        storage.signs[self._extra] = signs.ravel()
        couplings, entries = np.split(storage.values, [weight.vectors.size])
        couplings[:] = (np.sqrt(np.abs(1 - eigenvalues))[..., None] * weight.vectors).ravel()
        root = Rows(self._root, weight.root.root_entries())
        fill_product(root, self._in_units, self._product, entries)
        entries *= weight.scale[:, 0].repeat(self._per_copy)

    def reduce(self, p: Array | None, rho: Array, rhs: Array) -> None:
        weight = self.weight
        right = weight.relaxed(weight.whiten(weight.base_solve(rho)))
        if p is not None:
            right += weight.whiten(p)
        rhs[self._own] = right.ravel()
        self._rights.append(right)

    def expand(self, p: Array | None, rho: Array, solution: Array, z: Array, dual: Array) -> None:
        weight, right = self.weight, self._rights.popleft()
        v = solution[self._own].reshape(right.shape)
        np.negative(weight.unwhiten(v), out=dual)
        z[:] = self._A.times(solution[self._variables])
        # The error of these rows is moved to the primal equation, where refinement sees it.
        error = weight.whiten(z) - right - weight.relaxed(v)
        error = weight.stretched(error[:, None], np.sign(weight.eigenvalues))[:, 0]
        harmful = np.square(error).sum(axis=1, keepdims=True) > HARMLESS_ERROR * weight.scale**2
        if harmful.any():
            z -= weight.base_solve(weight.unwhiten(harmful * error))
        if p is not None:
            z -= p


def _ones(matrix: Sparse) -> Sparse:
    return csr(np.ones(matrix.nnz), matrix.indices, matrix.indptr, matrix.shape[1])


class Columns:
    """The variables that each copy touches, when A's rows are `size` to a copy."""

    def __init__(self, A: Sparse, size: int) -> None:
        count, by_variable = A.shape[0] // size, transposed(A)
        copy, variable = by_variable.indices // size, row_of_entries(by_variable)
        changes = (np.diff(copy, prepend=-1) != 0) | (np.diff(variable, prepend=-1) != 0)
        firsts = np.flatnonzero(changes)
        copy = copy[firsts]
        order = np.argsort(copy, kind="stable")
        self.sizes, self.members = np.bincount(copy, minlength=count), variable[firsts[order]]
        widest = int(self.sizes.max())
        self.shape, self._values = (count, widest, size), by_variable.data
        slots = np.empty(len(firsts), dtype=np.int64)
        slots[order] = np.arange(len(firsts)) - starts_of(self.sizes)[copy[order]]
        shifts = size * (copy * np.int64(widest - 1) + slots)
        self._places = shifts.repeat(np.diff(firsts, append=A.nnz)) + by_variable.indices

    def dense(self, units: Array) -> Array:
        """Each copy's columns times the units, as the rows of a matrix padded with zeros."""
        memory.require(32.0 * np.prod(self.shape, dtype=float), "the dense rows of a set")
        stack = np.zeros(self.shape)
        stack.ravel()[self._places] = self._values
        stack *= units[:, None]
        return stack


@dataclass(frozen=True)
class WhitenedGram:
    """A weight as `Condensed` takes it, for the dense columns of `Columns`."""

    weight: Whitened
    columns: Array
    sizes: Indices

    def times(self, z: Array) -> Array:
        return self.weight.times(z)

    def congruence(self, out: Array, poll: Poll) -> None:
        weight = self.weight
        halves = weight.stretched(weight.root.whiten(self.columns), np.sqrt(weight.eigenvalues))
        poll()
        grams = halves @ halves.mT * np.square(weight.scale)[..., None]
        out[:] = unpadded(grams, self.sizes)


def unpadded(squares: Array, sizes: Indices) -> Array:
    """The leading submatrix of each square, of the given size, flattened one after another."""
    real = np.arange(squares.shape[1]) < sizes[:, None]
    return squares[real[:, :, None] & real[:, None, :]]


def condensed(A: Sparse, columns: Columns) -> Condensed:
    form = Condensed(A, columns.sizes, columns.members)
    count, widest, size = columns.shape
    form.load_time = count * widest * size * (20 + 0.05 * widest)
    form.solve_time = PYTHON_FORM_TIME + 30.0 * A.shape[0] + 2 * A.nnz
    return form
