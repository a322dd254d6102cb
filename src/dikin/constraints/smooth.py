"""Bounds on smooth convex functions of several variables. Each dual is one multiplier ≥ 0."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin import sets
from dikin.arrays import Array, MatrixLike, Sparse, as_scalar, as_sparse, as_vector, take_rows
from dikin.constraints.scalar import Inequality, slope_row
from dikin.errors import InputError
from dikin.model.constraint import Constraint
from dikin.sets.smooth.base import Smooth
from dikin.sets.smooth.multivariate import Multivariate


def log_sum_exp(
    A: MatrixLike,
    b: ArrayLike = 0.0,
    *,
    g: ArrayLike = 0.0,
    h: float = 0.0,
    name: str | None = None,
) -> Constraint:
    """The bound ln Σ exp zᵢ ≤ gᵀx + h, where z = Ax + b.

    For many bounds of one length, `dikin.sets.LogSumExp` takes them all in one constraint.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    g : array_like, optional
        The slope of the right side; zero by default.
    h : float, optional
        The constant of the right side.
    name : str, optional
        For messages and output files, and to look up the dual by `Result.dual`.

    Returns
    -------
    Constraint
        Its dual is the multiplier of the bound, a number ≥ 0.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.constraints.log_sum_exp(np.eye(2))
    >>> np.exp(dikin.solve(dikin.Problem([1, 3], [rule], maximize=True)).x).round(6)
    array([0.25, 0.75])
    """
    matrix = as_sparse(A, "A of log_sum_exp")
    return _bound("log_sum_exp", sets.LogSumExp(matrix.shape[0]), matrix, b, g, h, name)


def smooth(
    f: Callable[[Array], float],
    gradient: Callable[[Array], ArrayLike],
    hessian: Callable[[Array], MatrixLike],
    A: MatrixLike,
    b: ArrayLike = 0.0,
    *,
    g: ArrayLike = 0.0,
    h: float = 0.0,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    start: ArrayLike | None = None,
    name: str | None = None,
) -> Constraint:
    """The bound f(Ax + b) ≤ gᵀx + h, for a smooth convex function of your own.

    To minimize f, let the right side be a variable. The Hessian is held as a dense matrix, so a sum
    of functions of one variable is better given by `dikin.terms.custom`.

    Parameters
    ----------
    f : callable
        The value at a vector z; infinity or NaN outside its domain.
    gradient, hessian : callable
        A vector, and a symmetric positive semidefinite matrix, which may be singular.
    A : array_like or sparse matrix
        One row for each entry of z = Ax + b; a vector is one row.
    b : array_like, optional
        The constants; a scalar is repeated.
    g : array_like, optional
        The slope of the right side; zero by default.
    h : float, optional
        The constant of the right side.
    lower, upper : array_like, optional
        Limits on z, which the constraint then enforces. At any other edge of its domain, f or its
        gradient must grow without bound.
    start : array_like, optional
        A z inside the domain; by default zero, or a point inside the limits.
    name : str, optional
        For messages and output files, and to look up the dual by `Result.dual`.

    Returns
    -------
    Constraint
        Its dual is the multiplier of the bound, a number ≥ 0.

    Raises
    ------
    InputError
        Here or in a solve, on meeting a point where a derivative is wrong or f is not convex.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.constraints.smooth(
    ...     lambda z: (z @ z) ** 2,
    ...     lambda z: 4 * (z @ z) * z,
    ...     lambda z: 4 * (z @ z) * np.eye(2) + 8 * np.outer(z, z),
    ...     np.eye(2),
    ...     h=1,
    ... )
    >>> round(dikin.solve(dikin.Problem([3, 4], [rule])).objective, 6)
    -5.0
    """
    matrix = as_sparse(A, "A of smooth")
    if not (length := matrix.shape[0]):
        raise InputError("A of smooth needs at least one row")
    least = as_vector(lower, "lower of smooth", length, infinite=True)
    most = as_vector(upper, "upper of smooth", length, infinite=True)
    inside = None if start is None else as_vector(start, "start of smooth", length)
    label = "the smooth function" if name is None else f"the function {name!r}"
    epigraph = Multivariate((f, gradient, hessian), least, most, inside, label)
    return _bound("smooth", epigraph, matrix, b, g, h, name)


def _bound(
    owner: str, epigraph: Smooth, A: Sparse, b: ArrayLike, g: ArrayLike, h: float, name: str | None
) -> Constraint:
    offset = as_vector(b, f"b of {owner}", A.shape[0])
    limited, signs = epigraph.limited, epigraph.signs
    rows = sp.vstack([slope_row(g, A.shape[1], owner), A, take_rows(A, limited, signs)])
    constants = [np.array([as_scalar(h, "h")]), offset, signs * (offset[limited] - epigraph.limits)]
    return Constraint(Inequality(epigraph, 1.0), rows, np.concatenate(constants), name)
