"""Sums of functions of one variable, for objectives and constraints.

Each function here gives Σ weightsᵢ·f(zᵢ) for z = Ax + b. A scalar `b`, `p` or `weights` is
repeated. A matrix of weights gives a vector of sums, one for each of its rows. A term of weight 0
is left out, and with it the restriction to its domain.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import (
    Array,
    Indices,
    MatrixLike,
    as_array,
    as_sparse,
    as_vector,
    csr,
    row_of_entries,
    take_rows,
)
from dikin.errors import InputError
from dikin.model.terms import Terms
from dikin.sets.scalar.functions import Customs, Function
from dikin.sets.smooth.table import table_of

__all__ = [
    "Terms",
    "abs_power",
    "custom",
    "exp",
    "linear",
    "log",
    "posynomial",
    "power",
    "softplus",
    "xlogx",
]


def log(A: MatrixLike, b: ArrayLike = 0.0, *, weights: MatrixLike = 1.0) -> Terms:
    """The concave sum Σ weightsᵢ·ln zᵢ, where z = Ax + b > 0.

    Use it for utilities, likelihoods and analytic centres.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    weights : array_like, optional
        One for each term, or a matrix with a row of them for each of several sums.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> f = dikin.terms.log(np.eye(2), weights=[1, 2])
    >>> round(f([1, np.e]), 6)
    2.0
    """
    return _terms("log", Function.NEG_LOG, A, b, weights)


def exp(A: MatrixLike, b: ArrayLike = 0.0, *, weights: MatrixLike = 1.0) -> Terms:
    """The convex sum Σ weightsᵢ·exp(zᵢ), where z = Ax + b.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    weights : array_like, optional
        One for each term, or a matrix with a row of them for each of several sums.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import dikin
    >>> f = dikin.terms.exp([1, 1], -2)
    >>> round(f([1, 1]), 6)
    1.0
    """
    return _terms("exp", Function.EXP, A, b, weights)


def xlogx(A: MatrixLike, b: ArrayLike = 0.0, *, weights: MatrixLike = 1.0) -> Terms:
    """The convex sum Σ weightsᵢ·zᵢ ln zᵢ, where z = Ax + b ≥ 0: minus an entropy.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    weights : array_like, optional
        One for each term, or a matrix with a row of them for each of several sums.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> f = dikin.terms.xlogx(np.eye(2))
    >>> round(f([0.5, 0.5]), 6)
    -0.693147
    """
    return _terms("xlogx", Function.ENTROPY, A, b, weights)


def abs_power(
    A: MatrixLike, b: ArrayLike = 0.0, *, p: ArrayLike, weights: MatrixLike = 1.0
) -> Terms:
    """The convex sum Σ weightsᵢ·|zᵢ|^p, where z = Ax + b.

    Use it for fits in a p-norm.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    p : array_like
        At least 1; it may differ from row to row.
    weights : array_like, optional
        One for each term, or a matrix with a row of them for each of several sums.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> f = dikin.terms.abs_power(np.eye(2), p=3)
    >>> round(f([1, -2]), 6)
    9.0
    """
    exponents = as_array(p, "p of abs_power")
    if np.any(exponents < 1):
        raise InputError(f"abs_power needs p ≥ 1, not {exponents.min()}; see power")
    return _terms("abs_power", Function.ABS_POWER, A, b, weights, exponents)


def power(A: MatrixLike, b: ArrayLike = 0.0, *, p: ArrayLike, weights: MatrixLike = 1.0) -> Terms:
    """The sum Σ weightsᵢ·zᵢ^p, where z = Ax + b ≥ 0.

    It is convex for p < 0, and otherwise concave.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    p : array_like
        At most 1; it may differ from row to row.
    weights : array_like, optional
        One for each term, or a matrix with a row of them for each of several sums.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> f = dikin.terms.power(np.eye(2), p=0.5)
    >>> round(f([4, 9]), 6)
    5.0
    """
    exponents = as_array(p, "p of power")
    if np.any(exponents > 1):
        raise InputError(f"power needs p ≤ 1, not {exponents.max()}; see abs_power")
    functions = np.where(exponents < 0, Function.INVERSE_POWER, Function.NEG_POWER)
    return _terms("power", functions.ravel(), A, b, weights, exponents)


def softplus(A: MatrixLike, b: ArrayLike = 0.0, *, weights: MatrixLike = 1.0) -> Terms:
    """The convex sum Σ weightsᵢ·ln(1 + exp zᵢ), where z = Ax + b.

    Use it for a logistic regression.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    weights : array_like, optional
        One for each term, or a matrix with a row of them for each of several sums.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import dikin
    >>> round(dikin.terms.softplus([1, 1])([1, -1]), 6)
    0.693147
    """
    return _terms("softplus", Function.SOFTPLUS, A, b, weights)


def custom(
    f: Callable[[Array], ArrayLike],
    df: Callable[[Array], ArrayLike],
    d2f: Callable[[Array], ArrayLike],
    A: MatrixLike,
    b: ArrayLike = 0.0,
    *,
    domain: tuple[float, float] = (-np.inf, np.inf),
    weights: MatrixLike = 1.0,
) -> Terms:
    """The convex sum Σ weightsᵢ·f(zᵢ) for a function of your own, where z = Ax + b.

    The function is tested here, at thousands of points of its domain. For a concave one, give −f
    and negate the sum.

    Parameters
    ----------
    f, df, d2f : callable
        A convex function and its two derivatives. Each applies to every entry of a vector of any
        length, as `numpy.exp` does.
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    domain : tuple of float, optional
        The least and the largest z, which the terms then enforce. f may be infinite at these.
    weights : array_like, optional
        One for each term, or a matrix with a row of them for each of several sums.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Raises
    ------
    InputError
        If a derivative is wrong, or the function is not convex.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> f = dikin.terms.custom(np.cosh, np.sinh, np.cosh, [1], -2)
    >>> dikin.solve(dikin.Problem([0], [], terms=f)).x.round(6)
    array([2.])
    """
    if np.shape(domain) != (2,):
        raise InputError(f"domain must be a pair (least, largest), not {domain!r}")
    lower, upper = as_vector(domain, "domain", infinite=True)
    if not lower < upper:
        raise InputError(f"domain must have an interior, which ({lower:g}, {upper:g}) has not")
    table = table_of((f, df, d2f), float(lower), float(upper))
    customs = Customs({table.number: table})
    return replace(_terms("custom", table.number, A, b, weights), customs=customs)


def posynomial(coefficients: MatrixLike, exponents: MatrixLike) -> Terms:
    """Σᵢ cᵢ ∏ⱼ vⱼ^eᵢⱼ, as a convex function of the variables x = ln v.

    Use it for geometric programs, in which a monomial equation is linear in x.

    Parameters
    ----------
    coefficients : array_like
        The cᵢ ≥ 0. A matrix gives several posynomials.
    exponents : array_like or sparse matrix
        A row for each monomial.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> f = dikin.terms.posynomial([1, 2], [[1, 1], [-1, 0]])
    >>> round(f(np.log([2, 3])), 6)
    7.0
    """
    terms = _terms("posynomial", Function.EXP, exponents, 0.0, coefficients)
    if np.any(terms.weights < 0):
        raise InputError(f"a posynomial has no negative coefficient, such as {terms.weights.min()}")
    # In the exponent, coefficients of any size leave the terms alike in scale.
    logs, ones = np.log(terms.weights), np.ones_like(terms.weights)
    return Terms(terms.G, terms.h, terms.A, logs, terms.owners, terms.functions, ones, terms.p)


def linear(G: MatrixLike, h: ArrayLike = 0.0) -> Terms:
    """The affine function Gx + h, to add to other terms.

    Parameters
    ----------
    G : array_like or sparse matrix
        A vector for one sum, or a row for each of several.
    h : array_like, optional
        The constants.

    Returns
    -------
    Terms
        To add to an objective, or to bound by `at_most` or `at_least`.

    Examples
    --------
    >>> import dikin
    >>> f = dikin.terms.linear([2, 3], 1)
    >>> round(f([1, 1]), 6)
    6.0
    """
    matrix, none, no_index = as_sparse(G, "G of linear"), np.zeros(0), np.zeros(0, dtype=np.int64)
    constants = as_vector(h, "h of linear", matrix.shape[0])
    return Terms(matrix, constants, matrix[:0], none, no_index, no_index, none, none)


def _terms(
    name: str,
    function: int | Indices,
    A: MatrixLike,
    b: ArrayLike,
    weights: MatrixLike,
    p: Array | float = 0.0,
) -> Terms:
    matrix = as_sparse(A, f"A of {name}")
    m = matrix.shape[0]
    offsets, exponents = as_vector(b, f"b of {name}", m), as_vector(p, f"p of {name}", m)
    W = as_sparse(weights, f"the weights of {name}")
    if np.isscalar(weights):
        W = csr(W.data.repeat(m), np.arange(m * W.nnz), m * W.indptr, m)
    if W.shape[1] != m:
        raise InputError(f"the weights of {name} have shape {W.shape}, but there are {m} terms")
    rows, functions = W.indices, np.broadcast_to(np.int64(function), m)[W.indices]
    # The table holds −ln z and −z^p, which are convex.
    signs = np.where(np.isin(functions, (Function.NEG_LOG, Function.NEG_POWER)), -1.0, 1.0)
    G, h = take_rows(matrix, np.full(W.shape[0], -1)), np.zeros(W.shape[0])
    owners = row_of_entries(W)
    return Terms(
        G,
        h,
        take_rows(matrix, rows),
        offsets[rows],
        owners,
        functions,
        signs * W.data,
        exponents[rows],
    )
