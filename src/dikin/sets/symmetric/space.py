"""Real symmetric or complex Hermitian matrices, as real vectors with the same inner products."""

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dikin.arrays import Array, Indices
from dikin.sets.base import fit_along
from dikin.sets.symmetric.packing import diagonal_positions, triangle_indices, triangle_size

#: Real or complex matrices in the last two axes.
Matrices: TypeAlias = NDArray[Any]


def adjoint(M: Matrices) -> Matrices:
    return M.swapaxes(-1, -2).conj()


def plus_adjoint(M: Matrices) -> Matrices:
    total: Matrices = M + adjoint(M)
    return total


def outer(values: Array) -> Array:
    return values[..., :, None] * values[..., None, :]


def real_entries(M: Matrices) -> Array:
    """Each matrix as a flat real vector."""
    entries = np.ascontiguousarray(M).view(np.float64)
    return entries.reshape(*M.shape[:-2], entries.shape[-2] * entries.shape[-1])


class MatrixSpace:
    """The real part is packed as in `PSD`.

    If `hermitian`, the imaginary part below the diagonal follows, by columns and times √2.
    """

    def __init__(self, order: int, hermitian: bool) -> None:
        self.order, self.hermitian = order, bool(hermitian)
        self.size = order**2 if hermitian else triangle_size(order)
        self.dtype = np.complex128 if hermitian else np.float64

    @property
    def entries(self) -> tuple[Indices, Indices]:
        """The row and the column of each coordinate. Callers must not change them."""
        row, column = triangle_indices(self.order)
        if not self.hermitian:
            return row, column
        return np.append(row, row[row > column]), np.append(column, column[row > column])

    @cached_property
    def diagonal(self) -> Indices:
        return diagonal_positions(self.order)

    @cached_property
    def identity(self) -> Array:
        return self.pack(np.eye(self.order))

    @cached_property
    def _places(self) -> tuple[Indices, Indices, Array]:
        """Where each coordinate is in `real_entries`, below and above the diagonal; its factor."""
        (row, column), parts = self.entries, 1 + self.hermitian
        imaginary = np.arange(self.size) >= triangle_size(self.order)
        below = parts * (row * self.order + column) + imaginary
        above = parts * (column * self.order + row) + imaginary
        return below, above, np.where(row == column, 1, np.sqrt(2))

    @cached_property
    def _sources(self) -> tuple[Indices, Array]:
        below, above, factors = self._places
        length = (1 + self.hermitian) * self.order**2
        sources, weights = np.zeros(length, dtype=np.intp), np.zeros(length)
        sources[below] = sources[above] = np.arange(self.size)
        weights[below] = weights[above] = 1 / factors
        weights[above[triangle_size(self.order) :]] *= -1
        return sources, weights

    def pack(self, M: Matrices) -> Array:
        """Reads the lower triangles."""
        below, _, factors = self._places
        return real_entries(M.astype(self.dtype, copy=False)).take(below, axis=-1) * factors

    def unpack(self, vectors: Array) -> Matrices:
        sources, weights = self._sources
        entries = (vectors.take(sources, axis=-1) * weights).view(self.dtype)
        return entries.reshape(*vectors.shape[:-1], self.order, self.order)

    def packing_matrix(self) -> Any:
        """The sparse M for which the real part of M·vec(X) packs the Hermitian part of X."""
        (row, column), order = self.entries, self.order
        weights: Matrices = np.where(row == column, 0.5, np.sqrt(0.5))
        if self.hermitian:
            weights = weights * np.where(np.arange(self.size) < triangle_size(order), 1, -1j)
        sources = np.append(column * order + row, row * order + column)
        places = np.tile(np.arange(self.size), 2), sources
        return sp.csr_array((np.append(weights, weights.conj()), places), (self.size, order**2))

    def congruence_logs(self, logs: Array, weights: Array) -> Array:
        """The logarithms of the scale factors of X ↦ DXD, for a D fitted to the diagonal of X."""
        mean, (row, column) = fit_along(np.ones(self.size), logs, weights)[:, :1], self.entries
        halves = np.where(weights[:, self.diagonal] > 0, logs[:, self.diagonal], mean) / 2
        return halves.take(row, axis=1) + halves.take(column, axis=1)

    def spectrum(self, vectors: Array) -> "Spectrum":
        return Spectrum(self, vectors)

    def eigenvalues(self, vectors: Array) -> Array:
        """In rising order."""
        values: Array = np.linalg.eigvalsh(self.unpack(_finite(vectors)))
        return values


class CachingSpace(MatrixSpace):
    """Caches two eigendecompositions, since `contains` and then `barrier` need the same ones."""

    _recent: tuple[tuple[bytes, "Spectrum"], ...] = ()

    def spectrum(self, vectors: Array) -> "Spectrum":
        key, recent = vectors.tobytes(), self._recent
        for known, spectrum in recent:
            if known == key:
                return spectrum
        spectrum = Spectrum(self, vectors)
        self._recent = (key, spectrum), *recent[:1]
        return spectrum


def _finite(vectors: Array) -> Array:
    """LAPACK refuses a whole stack for one undefined entry; zero is outside every interior."""
    if np.isfinite(vectors).all():
        return vectors
    return np.where(np.isfinite(vectors).all(axis=-1, keepdims=True), vectors, 0.0)


class Spectrum:
    """The eigenvalues and eigenvectors U of one packed matrix for each copy."""

    def __init__(self, space: MatrixSpace, vectors: Array) -> None:
        self.space = space
        self.values, self.basis = np.linalg.eigh(space.unpack(_finite(vectors)))
        self._inverse_basis = adjoint(self.basis)

    def into(self, vectors: Array) -> Matrices:
        """UᴴMU for packed matrices M."""
        rotated: Matrices = self._inverse_basis @ self.space.unpack(vectors) @ self.basis
        return rotated

    def back(self, M: Matrices) -> Array:
        """The inverse of `into`."""
        return self.space.pack(self.basis @ M @ self._inverse_basis)

    def with_values(self, values: Array) -> Array:
        """The packed matrices with these eigenvectors and other eigenvalues."""
        return self.space.pack((self.basis * values[:, None, :]) @ self._inverse_basis)


def log_det_third(values: Array, A: Matrices, B: Matrices) -> Matrices:
    """The third derivative of −ln det, in the eigenbasis."""
    return -outer(1 / values) * plus_adjoint((A / values[:, None, :]) @ B)
