"""Linear matrix inequalities."""

from collections.abc import Iterable

from dikin import sets
from dikin.arrays import MatrixLike, Sparse, as_sparse
from dikin.constraints import affine
from dikin.model.constraint import Constraint
from dikin.model.convexity import symmetrized


def lmi(
    constant: "MatrixLike | None",
    matrices: "Iterable[MatrixLike | None]",
    *,
    name: str | None = None,
) -> Constraint:
    """The linear matrix inequality constant + Σ xᵢ·matrices[i] ⪰ 0, for symmetric matrices.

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
        Its dual is a matrix ⪰ 0.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.constraints.lmi([[-2, -1], [-1, -2]], [np.eye(2)])
    >>> # The largest eigenvalue of [[2, 1], [1, 2]].
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    3.0
    """
    terms = affine.listed(constant, matrices, _symmetric, "lmi")
    cone = sets.PSD(affine.common_order(terms, "the matrices of lmi"))
    return Constraint(cone, *affine.packed(terms, cone.space), name)


def _symmetric(data: MatrixLike, what: str) -> Sparse:
    return symmetrized(affine.square(as_sparse(data, what), what), what)
