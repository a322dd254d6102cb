"""The problem as the user states it."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Self
from zlib import crc32

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.arrays import Array, MatrixLike, Sparse, as_scalar, as_sparse, as_vector
from dikin.errors import InputError
from dikin.model.conic import conic_constraints
from dikin.model.constraint import Constraint, updated
from dikin.model.convexity import checked_quadratic
from dikin.model.terms import Terms, require_curvature


class Problem:
    """Minimize or maximize ½xᵀPx + cᵀx + offset subject to constraints.

    The data is copied and checked, so a problem can be solved many times and from several threads.

    Parameters
    ----------
    c : array_like
        The linear costs. Their number is that of the variables.
    constraints : iterable of Constraint
        From `dikin.constraints`, or made by `dikin.Constraint`.
    P : array_like or sparse matrix, optional
        Symmetric and positive semidefinite; negative semidefinite when maximizing.
    offset : float, optional
        A constant that is added to the objective.
    maximize : bool, optional
        Whether to maximize.
    terms : Terms, optional
        A sum from `dikin.terms` to add to the objective: convex, or concave when maximizing.
    name : str, optional
        For messages and output files.
    variable_names : sequence of str, optional
        For explanations and output files.

    Raises
    ------
    InputError
        If the shapes do not fit, a number is not finite, or the objective curves the wrong way.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> budget = dikin.constraints.equal([1, 1], 1)
    >>> problem = dikin.Problem([0, 0], [budget], P=np.diag([2, 6]))
    >>> dikin.solve(problem).x.round(6)
    array([0.75, 0.25])
    """

    #: `curvature_mark` when P was last checked.
    _checked_curvature: tuple[int, bool] | None = None

    def __init__(
        self,
        c: ArrayLike,
        constraints: Iterable[Constraint],
        P: "MatrixLike | None" = None,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        terms: Terms | None = None,
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
    ) -> None:
        self.c: Array = as_vector(c, "c")
        n = self.c.size
        if not isinstance(constraints, Constraint | Iterable):
            raise InputError(f"constraints must be a list of dikin.Constraint, not {constraints!r}")
        self.constraints = (
            (constraints,) if isinstance(constraints, Constraint) else tuple(constraints)
        )
        for index, constraint in enumerate(self.constraints):
            if not isinstance(constraint, Constraint):
                kind = type(constraint).__name__
                raise InputError(f"constraint {index} is a {kind}, not a dikin.Constraint")
            if constraint.A.shape[1] != n:
                label = index if constraint.name is None else repr(constraint.name)
                raise InputError(
                    f"A of constraint {label} has {constraint.A.shape[1]} columns, "
                    f"but c has {n} entries"
                )
        self.offset = as_scalar(offset, "offset")
        self.maximize = bool(maximize)
        self.P: Sparse | None = (
            None if P is None else checked_quadratic(P, n, "P", concave=self.maximize)
        )
        self._checked_curvature = curvature_mark(self)
        if terms is not None:
            if not isinstance(terms, Terms) or terms.G.shape != (1, n):
                raise InputError(f"terms must be one sum of {n} variables, not {terms!r}")
            require_curvature(terms, -1 if self.maximize else 1, "the objective")
        self.terms = terms
        if variable_names is not None and len(variable_names) != n:
            raise InputError(f"there are {n} variables, but {len(variable_names)} variable names")
        self.name = name
        self.variable_names = None if variable_names is None else tuple(variable_names)

    @classmethod
    def from_conic(
        cls,
        c: ArrayLike,
        A: MatrixLike,
        b: ArrayLike,
        cones: Mapping[str, Any],
        P: "MatrixLike | None" = None,
    ) -> Self:
        """Minimize ½xᵀPx + cᵀx subject to b − Ax ∈ K, in the convention of SCS.

        Use it for data that was prepared for a conic solver.

        Parameters
        ----------
        c, A, b : array_like
            The costs, the matrix, which may be sparse, and the constants.
        cones : mapping
            With any of the keys z, l, q, s, ep, ed and p. The rows come in that order.
        P : array_like or sparse matrix, optional
            The full matrix or its upper triangle.

        Returns
        -------
        Problem
            Its duals satisfy Px + c + Aᵀy = 0.

        Examples
        --------
        >>> import numpy as np
        >>> import dikin
        >>> problem = dikin.Problem.from_conic([1, 1], -np.eye(2), [-2, -3], {"l": 2})
        >>> dikin.solve(problem).x.round(6)
        array([2., 3.])
        """
        if P is not None:
            P = as_sparse(P, "P")
            if P.shape[0] == P.shape[1] and sp.tril(P, -1).nnz == 0:
                P = P + sp.triu(P, 1).T
        return cls(c, conic_constraints(A, b, cones, np.size(as_vector(c, "c"))), P)

    def updated(
        self,
        *,
        c: ArrayLike | None = None,
        A: "Mapping[int | str, MatrixLike] | None" = None,
        b: Mapping[int | str, ArrayLike] | None = None,
        P: "MatrixLike | None" = None,
        offset: float | None = None,
        lower: Mapping[int | str, ArrayLike] | None = None,
        upper: Mapping[int | str, ArrayLike] | None = None,
    ) -> Self:
        """A problem like this one, with new numbers.

        Nothing else is copied or checked again. For a sequence of problems, see `Solver`.

        Parameters
        ----------
        c : array_like, optional
            The new costs.
        A, b : mapping, optional
            From the name or index of a constraint to its new data, as in Ax + b ∈ set.
        P : array_like or sparse matrix, optional
            The new quadratic costs.
        offset : float, optional
            The new constant of the objective.
        lower, upper : mapping, optional
            From the name or index of a constraint with a `Box` to its new limits, which may be
            infinite.

        Returns
        -------
        Problem
            A new problem; this one is unchanged.

        Examples
        --------
        >>> import dikin
        >>> problem = dikin.Problem([1, 2], [dikin.constraints.bounds(2, [3, 4])])
        >>> round(dikin.solve(problem.updated(c=[1, 1])).objective, 6)
        7.0
        """
        constraints, changed = list(self.constraints), object.__new__(type(self))
        vars(changed).update(vars(self))
        given = (A, "A"), (b, "b"), (lower, "lower"), (upper, "upper")
        parts = [{} if each is None else by_index(self, each, what) for each, what in given]
        for index in set().union(*parts):
            constraints[index] = updated(constraints[index], index, *(p.get(index) for p in parts))
        changed.constraints, n = tuple(constraints), self.c.size
        if c is not None:
            changed.c = as_vector(c, "c", n)
        if P is not None:
            changed.P = checked_quadratic(P, n, "P", concave=self.maximize)
            changed._checked_curvature = curvature_mark(changed)
        if offset is not None:
            changed.offset = as_scalar(offset, "offset")
        return changed

    def __repr__(self) -> str:
        rows = sum(constraint.set.rows for constraint in self.constraints)
        name = "" if self.name is None else f"{self.name!r}: "
        sense = "maximize" if self.maximize else "minimize"
        kind = "linear" if self.P is None else "quadratic"
        if self.terms is not None:
            kind = "concave" if self.maximize else "convex"
        return (
            f"Problem({name}{sense} a {kind} function of {self.c.size} variables, "
            f"{len(self.constraints)} constraints, {rows} rows)"
        )


def curvature_mark(problem: Problem) -> tuple[int, bool] | None:
    """It changes with an edit of P, whose convexity costs too much to check at every solve."""
    if problem.P is None:
        return None
    return crc32(np.ascontiguousarray(problem.P.data).data), problem.maximize


def by_index(problem: Problem, given: Mapping[int | str, Any], what: str) -> dict[int, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must map the name or index of a constraint to its new data")
    return {constraint_index(problem, key): value for key, value in given.items()}


def constraint_index(problem: Problem, key: int | str) -> int:
    """The position of the constraint with this name, or at this position."""
    found = [k for k, each in enumerate(problem.constraints) if key in (k, each.name)]
    if len(found) != 1:
        names = [str(each.name) for each in problem.constraints if each.name is not None]
        nearest = get_close_matches(str(key), names, n=8, cutoff=0)
        which = "names" if len(nearest) == len(names) else "nearest names"
        hint = f"; the {which} are {', '.join(map(repr, nearest))}" if names and not found else ""
        raise InputError(f"{len(found)} constraints answer to {key!r}, where one should{hint}")
    return found[0]
