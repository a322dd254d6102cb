"""The matrix of least nuclear norm that meets linear equations."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.api.solve import solve
from dikin.arrays import Array, MatrixLike, as_vector
from dikin.constraints import spectral_norm
from dikin.model.problem import Problem
from dikin.model.result import Result, Status


class NuclearSolution(NamedTuple):
    """The matrix, its nuclear norm, and the result of the dual problem that gave them."""

    matrix: Array
    norm: float
    result: Result


def least_nuclear_norm(
    matrices: "Iterable[MatrixLike | None]", values: ArrayLike, **options: Any
) -> NuclearSolution:
    """The X of least nuclear norm with ⟨matrices[i], X⟩ = values[i].

    X is the multiplier in the dual, (8.29) in the thesis: maximize valuesᵀu subject to ‖Σ
    uᵢ·matrices[i]‖₂ ≤ 1. Its cost is linear in the long side of X.

    Parameters
    ----------
    matrices : iterable of array_like, sparse matrix or None
        All in the shape of X.
    values : array_like
        One for each matrix.
    **options
        Passed to `solve`.

    Returns
    -------
    matrix : ndarray
        X; NaN if none meets the equations.
    norm : float
        Its nuclear norm; infinite if there is none.
    result : Result
        That of the dual problem.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> X, norm, result = dikin.least_nuclear_norm([np.eye(2, 3)], [2])
    >>> round(norm, 6)
    2.0
    """
    ball = spectral_norm(None, matrices, h=1.0)
    values = as_vector(values, "values of least_nuclear_norm", ball.A.shape[1])
    result = solve(Problem(values, [ball], maximize=True), **options)
    norm = np.inf if result.status is Status.UNBOUNDED else result.objective
    return NuclearSolution(-result.duals[0], norm, result)
