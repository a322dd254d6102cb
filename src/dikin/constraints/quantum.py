"""Constraints on a real symmetric or complex Hermitian matrix X(x) = constant + Σ xᵢ·matrices[i].

The matrices are dense or sparse, one for each variable, and None stands for zero.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.arrays import MatrixLike, as_scalar, as_sparse
from dikin.constraints import affine
from dikin.constraints.scalar import slope_row
from dikin.errors import InputError
from dikin.model.constraint import Constraint
from dikin.sets.matrix.entropy import QuantumEntropy
from dikin.sets.matrix.epigraph import MatrixEpigraph
from dikin.sets.matrix.log_det import LogDetEpigraph
from dikin.sets.matrix.relative_entropy import QuantumRelativeEntropy
from dikin.sets.symmetric.hermitian import HermitianPSD

Term: TypeAlias = "MatrixLike | None"
# The fraction of a matrix's largest entry by which it may differ from its adjoint.
HERMITIAN_TOLERANCE = 1e-10


def hermitian_lmi(
    constant: Term, matrices: Iterable[Term], *, name: str | None = None
) -> Constraint:
    """The inequality constant + Σ xᵢ·matrices[i] ⪰ 0, for complex Hermitian matrices.

    It is solved in complex arithmetic, and not as a real matrix of twice the order.

    Parameters
    ----------
    constant : array_like, sparse matrix or None
        The matrix at x = 0; None stands for zero.
    matrices : iterable of array_like, sparse matrix or None
        What each variable multiplies.
    name : str, optional
        For messages and output files, and to look up the dual by `Result.dual`.

    Returns
    -------
    Constraint
        Its dual is a complex matrix ⪰ 0.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.constraints.hermitian_lmi([[0, 1j], [-1j, 0]], [np.eye(2)])
    >>> # The largest eigenvalue of a Pauli matrix.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    1.0
    """
    terms = _terms(constant, matrices, "X")
    cone = HermitianPSD(affine.common_order(terms, "the matrices"))
    return Constraint(cone, *affine.packed(terms, cone.space), name)


def quantum_entropy(
    constant: Term,
    matrices: Iterable[Term],
    *,
    g: ArrayLike = 0.0,
    h: float = 0.0,
    name: str | None = None,
) -> Constraint:
    """The bound tr(X ln X) ≤ gᵀx + h, where X = constant + Σ xᵢ·matrices[i] ⪰ 0.

    The left side is minus the von Neumann entropy. Complex entries make X Hermitian.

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
        Its dual is the multiplier of the bound, and a matrix.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.constraints.quantum_entropy(np.eye(2) / 2, [None], g=[1])
    >>> # Minus the entropy of I/2 is −ln 2.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    -0.69315
    """
    return _epigraph(QuantumEntropy, [_terms(constant, matrices, "X")], g, h, name)


def neg_log_det(
    constant: Term,
    matrices: Iterable[Term],
    *,
    g: ArrayLike = 0.0,
    h: float = 0.0,
    name: str | None = None,
) -> Constraint:
    """The bound −ln det X ≤ gᵀx + h, where X = constant + Σ xᵢ·matrices[i] ≻ 0.

    Use it for volumes of ellipsoids and Gaussian likelihoods. Complex entries make X Hermitian.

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
        Its dual is the multiplier of the bound, and a matrix.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.constraints.neg_log_det(None, [np.eye(2)], h=-np.log(4))
    >>> # The least x with det(xI) ≥ 4.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    2.0
    """
    return _epigraph(LogDetEpigraph, [_terms(constant, matrices, "X")], g, h, name)


def quantum_relative_entropy(
    X: tuple[Term, Iterable[Term] | None],
    Y: tuple[Term, Iterable[Term] | None],
    *,
    g: ArrayLike = 0.0,
    h: float = 0.0,
    name: str | None = None,
) -> Constraint:
    """The bound tr(X ln X − X ln Y) ≤ gᵀx + h, where X ⪰ 0 and Y ⪰ 0.

    Some x should make both definite: restrict a state that is always singular to its support.

    Parameters
    ----------
    X, Y : pair
        Each is (constant, matrices) as in `lmi`, or (constant, None) if it does not depend on x.
    g : array_like, optional
        The slope of the right side; zero by default.
    h : float, optional
        The constant of the right side.
    name : str, optional
        For messages and output files, and to look up the dual by `Result.dual`.

    Returns
    -------
    Constraint
        Its dual is the multiplier of the bound, and two matrices.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> X, Y = (2 * np.eye(2), [None]), (np.eye(2), None)
    >>> rule = dikin.constraints.quantum_relative_entropy(X, Y, g=[1])
    >>> # That of 2I from I is 4 ln 2.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    2.77259
    """
    arguments = []
    for label, pair in ("X", X), ("Y", Y):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"{label} must be a pair (constant, matrices)")
        arguments.append(_terms(pair[0], () if pair[1] is None else pair[1], label))
    length = max(map(len, arguments)) if np.ndim(g) == 0 else 1 + np.size(g)
    arguments = [terms + [None] * (length - 1) if len(terms) == 1 else terms for terms in arguments]
    return _epigraph(QuantumRelativeEntropy, arguments, g, h, name)


def _epigraph(
    kind: type[MatrixEpigraph], arguments: list[list[Any]], g: ArrayLike, h: float, name: str | None
) -> Constraint:
    n, last = len(arguments[0]) - 1, len(arguments[-1]) - 1
    if n != last:
        raise InputError(f"X has {n} matrices and Y has {last}, where each variable needs one")
    level, slope = as_scalar(h, "h"), slope_row(g, n, kind.__name__)
    given = [term for terms in arguments for term in terms if term is not None]
    hermitian = any(term.data.imag.any() for term in given)
    set = kind(affine.common_order(given, "the matrices"), hermitian)
    A, b = zip(*(affine.packed(terms, set.space) for terms in arguments), strict=True)
    return Constraint(set, sp.vstack([slope, *A]), np.hstack([level, *b]), name)


def _terms(constant: Term, matrices: Iterable[Term], label: str) -> list[Any]:
    return affine.listed(constant, matrices, _hermitian, label)


def _hermitian(data: Any, what: str) -> Any:
    if _is_complex(data):
        data = data if sp.issparse(data) else np.asanyarray(data)
        imaginary: Any = as_sparse(data.imag, what)
        matrix = as_sparse(data.real, what) + 1j * imaginary
    else:
        matrix = as_sparse(data, what)
    adjoint = affine.square(matrix, what).conj().T
    if abs(matrix - adjoint).max() > HERMITIAN_TOLERANCE * abs(matrix).max():
        raise InputError(f"{what} is not symmetric or Hermitian")
    return sp.csr_array((matrix + adjoint) / 2)


def _is_complex(data: Any) -> bool:
    try:
        return bool(np.iscomplexobj(data))
    except ValueError:
        # A ragged list gets its message from `as_sparse`.
        return False
