"""Bounds on the singular values of an affine matrix."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.arrays import Array, Indices, MatrixLike, Sparse, as_scalar, as_sparse, joined
from dikin.constraints import affine
from dikin.constraints.scalar import slope_row
from dikin.constraints.semidefinite import lmi
from dikin.errors import InputError
from dikin.model.constraint import Constraint
from dikin.sets.base import Set, Simple
from dikin.sets.conic_hull import ConicHull
from dikin.sets.matrix.norm import MatrixNorm
from dikin.sets.symmetric.packing import pack, triangle_size


def matrix_norm(
    Z_constant: "MatrixLike | None",
    Z_matrices: "Iterable[MatrixLike | None]",
    U_constant: "MatrixLike | None",
    U_matrices: "Iterable[MatrixLike | None]",
    *,
    name: str | None = None,
) -> Constraint:
    """The inequality Z(x) ⪰ U(x)U(x)ᵀ, at a cost linear in the columns of U.

    Parameters
    ----------
    Z_constant, Z_matrices : matrix, iterable of matrices
        The symmetric Z, as in `lmi`.
    U_constant, U_matrices : matrix, iterable of matrices
        U, with as many rows as Z.
    name : str, optional
        For messages and output files, and to look up the dual by `Result.dual`.

    Returns
    -------
    Constraint
        Its dual is a pair of matrices, `.Z` and `.U`.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.constraints.matrix_norm(None, [[[1]]], [[3, 4]], [None])
    >>> # The least z with z ≥ 3² + 4².
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    25.0
    """
    Z = lmi(Z_constant, Z_matrices)
    (m, n), A, b = _by_columns(U_constant, U_matrices, "matrix_norm")
    if len(Z.b) != triangle_size(m):
        raise InputError(f"U of matrix_norm has {m} rows, so Z must have order {m}")
    if Z.A.shape[1] != A.shape[1]:
        raise InputError(f"matrix_norm has {Z.A.shape[1]} matrices for Z, but {A.shape[1]} for U")
    return Constraint(MatrixNorm(m, n), sp.vstack([Z.A, A]), np.append(Z.b, b), name)


def spectral_norm(
    constant: "MatrixLike | None",
    matrices: "Iterable[MatrixLike | None]",
    *,
    g: ArrayLike = 0.0,
    h: float = 0.0,
    name: str | None = None,
) -> Constraint:
    """The bound ‖constant + Σ xᵢ·matrices[i]‖₂ ≤ gᵀx + h on the largest singular value.

    Its cost is linear in the long side of the matrix, where an LMI would be cubic.

    Parameters
    ----------
    constant : array_like, sparse matrix or None
        The matrix at x = 0; None stands for zero.
    matrices : iterable of array_like, sparse matrix or None
        What each variable multiplies.
    g : array_like, optional
        The slope of the right side; zero by default.
    h : float, optional
        The constant of the right side.
    name : str, optional
        For messages and output files, and to look up the dual by `Result.dual`.

    Returns
    -------
    Constraint
        Its dual is a matrix of the same shape, whose nuclear norm is the multiplier of the bound.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.constraints.spectral_norm([[3, 4, 0], [0, 0, 1]], [None], g=[1])
    >>> # The norm of a 2×3 matrix.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    5.0
    """
    shape, A, b = _by_columns(constant, matrices, "spectral_norm")
    slope, level = slope_row(g, A.shape[1], "spectral_norm"), as_scalar(h, "h of spectral_norm")
    bound = SpectralBound(shape)
    identity = pack(np.eye(min(shape))[None])[0]
    rows = sp.vstack([sp.csr_array(identity[:, None]) @ slope, A, slope])
    return Constraint(bound, rows, joined([level * identity, b, [level]]), name)


class SpectralBound(Set):
    """(tI, U, t), with U by columns. A tall U is transposed, since the short side sets the cost."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape, self._cone = shape, ConicHull(MatrixNorm(*sorted(shape)))
        self._entries = slice(triangle_size(min(shape)), -1)
        super().__init__(self._cone.rows)

    def pieces(self) -> list[tuple[Simple, Indices]]:
        (m, n), rows = self.shape, np.arange(self.rows)
        if m > n:
            rows[self._entries] = rows[self._entries].reshape(n, m).T.ravel()
        return [(self._cone, rows)]

    def present(self, dual: Array) -> Array:
        return dual[self._entries].reshape(self.shape, order="F")

    def __repr__(self) -> str:
        return f"SpectralNorm{self.shape}"


def _by_columns(
    constant: "MatrixLike | None", matrices: "Iterable[MatrixLike | None]", owner: str
) -> tuple[tuple[int, int], Sparse, Array]:
    """The shape of an affine matrix, and the A and b of its entries, column by column."""
    given = affine.listed(constant, matrices, as_sparse, owner)
    shapes = {matrix.shape for matrix in given if matrix is not None}
    if len(shapes) != 1:
        raise InputError(f"the matrices of {owner} must have one shape, not {sorted(shapes)}")
    m, n = shapes.pop()
    return (m, n), *affine.flattened(given, m * n, lambda i, j, values: (j * m + i, values))
