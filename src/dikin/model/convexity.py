"""Checks and factors of the matrices in quadratic functions."""

import warnings

import numpy as np
import scipy.sparse as sp

from dikin.arrays import (
    Array,
    Indices,
    MatrixLike,
    Sparse,
    as_sparse,
    largest,
    row_of_entries,
    row_peaks,
)
from dikin.errors import DikinWarning, InputError
from dikin.kernels.vectors import any_below
from dikin.tolerances import COMPUTED_ROUNDING, LARGEST_NOISE, RELATIVE_NOISE

# After scaling to a unit diagonal, an eigenvalue above −ZERO_EIGENVALUE counts as zero. One above
# −PRINTED_DIGITS is put down to entries written with five or six digits, and causes a warning.
ZERO_EIGENVALUE, PRINTED_DIGITS = 1e-10, 1e-4
# Entries printed with seven digits can differ by this much. More means that a triangle is missing.
PRINTED_ASYMMETRY = 1e-6


def checked_quadratic(data: MatrixLike, n: int, what: str, *, concave: bool) -> "Sparse | None":
    """The symmetric semidefinite matrix of order n that `data` holds, or None if it is zero."""
    matrix = as_sparse(data, what)
    if matrix.shape != (n, n):
        raise InputError(f"{what} has shape {matrix.shape}, but there are {n} variables")
    if matrix.nnz == 0:
        return None
    matrix = symmetrized(matrix, what)
    _require_semidefinite(without_noise(-matrix if concave else matrix)[0], what, concave)
    return matrix


def without_noise(matrix: Sparse) -> tuple[Sparse, Indices]:
    """Clears the rows of rounding size if they make the matrix indefinite, and lists them."""
    if not any_below(matrix.data, LARGEST_NOISE):
        return matrix, np.empty(0, np.int64)
    peaks, rows = row_peaks(matrix), row_of_entries(matrix)
    roots = np.sqrt(np.maximum(matrix.diagonal(), 0))
    excess = np.abs(matrix.data) > (1 + PRINTED_DIGITS) * roots[rows] * roots[matrix.indices]
    tiny = (peaks > 0) & (peaks <= min(RELATIVE_NOISE * largest(peaks), LARGEST_NOISE))
    tiny &= (excess & tiny[rows]).any()
    # A row above rounding size may be data, and goes only if it is itself to blame.
    blamed = rows[excess & ~tiny[matrix.indices]]
    tiny[blamed] |= peaks[blamed] <= _excused(matrix)
    if tiny.any():
        matrix = matrix.copy()
        matrix.data[tiny[rows] | tiny[matrix.indices]] = 0
        matrix.eliminate_zeros()
    return matrix, np.flatnonzero(tiny)


def _excused(matrix: Sparse) -> float:
    """An eigenvalue this far below zero is noise. CVXPY accepts −1e-10, and then doubles P."""
    return min(LARGEST_NOISE, PRINTED_DIGITS * largest(matrix.data))


def symmetrized(matrix: Sparse, what: str) -> Sparse:
    """Removes asymmetry at the level of rounding, and refuses any more."""
    difference = (matrix - matrix.T).tocoo()
    if difference.nnz == 0:
        return matrix
    sizes = np.sqrt(abs(matrix).max(axis=1).toarray().ravel())
    excess = (
        np.abs(difference.data) - PRINTED_ASYMMETRY * sizes[difference.row] * sizes[difference.col]
    )
    excess -= min(RELATIVE_NOISE * largest(matrix.data), LARGEST_NOISE)
    if excess.max() > 0:
        i, j = int(difference.row[excess.argmax()]), int(difference.col[excess.argmax()])
        raise InputError(
            f"{what} is not symmetric: entry [{i}, {j}] is {matrix[i, j]} "
            f"and entry [{j}, {i}] is {matrix[j, i]}; give both triangles"
        )
    return as_sparse((matrix + matrix.T) / 2, what)


def square_root(data: MatrixLike, what: str) -> Sparse:
    """A sparse F with FᵀF equal to a positive semidefinite matrix, and as few rows as its rank."""
    from scipy.sparse.csgraph import connected_components

    matrix = as_sparse(data, what)
    n = matrix.shape[1]
    checked = checked_quadratic(matrix, n, what, concave=False)
    if checked is None:
        return sp.csr_array((0, n))
    checked = without_noise(checked)[0]
    unit, roots = _unit_diagonal(checked)
    _, labels = connected_components(unit, directed=False)
    sizes = np.bincount(labels)
    alone = np.flatnonzero((sizes[labels] == 1) & (checked.diagonal() > 0))
    parts = [sp.eye_array(n, format="csr")[alone]]
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    for group in (groups[label] for label in np.flatnonzero(sizes > 1)):
        factor = sp.coo_array(_dense_root(unit[group][:, group].toarray()))
        entries = factor.data, (factor.row, group[factor.col])
        parts.append(sp.csr_array(entries, shape=(factor.shape[0], n)))
    return sp.csr_array(sp.vstack(parts, format="csr") * roots)


def _dense_root(matrix: Array) -> Array:
    from scipy.linalg.lapack import dpstrf

    factor, pivots, rank, _ = dpstrf(matrix, tol=1e-13 * len(matrix))
    root: Array = np.triu(factor)[:rank, np.argsort(pivots)]
    if np.abs(root.T @ root - matrix).max() < ZERO_EIGENVALUE:
        return root
    # The matrix is slightly indefinite, and its nearest semidefinite one is taken.
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(np.sqrt(values[values > 0])[:, None] * vectors.T[values > 0])


def _unit_diagonal(matrix: Sparse) -> tuple[Sparse, Array]:
    diagonal = np.abs(matrix.diagonal())
    # A zero on the diagonal has no scale of its own.
    roots = np.sqrt(np.where(diagonal > 0, diagonal, np.abs(matrix.data).max()))
    unit = matrix.copy()
    unit.data /= roots[row_of_entries(matrix)] * roots[matrix.indices]
    return unit, roots


def is_definite(matrix: Sparse) -> bool:
    """Whether a symmetric matrix is positive definite by more than rounding errors."""
    from dikin.linalg.factorization import least_shift

    if matrix.diagonal().min() <= 0:
        return False
    return least_shift(_unit_diagonal(matrix)[0], [-COMPUTED_ROUNDING]) is not None


def _require_semidefinite(matrix: Sparse, what: str, concave: bool) -> None:
    unit, _ = _unit_diagonal(matrix)
    if np.all(abs(unit).sum(axis=1) <= 2 * unit.diagonal() + ZERO_EIGENVALUE):
        return
    from dikin.linalg.factorization import least_shift

    shift = least_shift(unit, (ZERO_EIGENVALUE, PRINTED_DIGITS))
    wanted = "negative" if concave else "positive"
    if shift is None and least_shift(matrix, [_excused(matrix)]) is None:
        shape = "concave" if concave else "convex"
        raise InputError(f"{what} is not {wanted} semidefinite, so its function is not {shape}")
    if shift is None or shift > ZERO_EIGENVALUE:
        warnings.warn(
            f"{what} is {wanted} semidefinite only to about four digits; it is used as it is",
            DikinWarning,
            stacklevel=4,
        )
