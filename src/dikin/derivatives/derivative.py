"""Forward and reverse derivatives, in the user's own constraints and sense."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import (
    Array,
    MatrixLike,
    Sparse,
    as_sparse,
    as_vector,
    csr,
    row_of_entries,
    starts_of,
)
from dikin.derivatives.active import linearized
from dikin.derivatives.system import INACCURATE
from dikin.errors import DikinWarning, InputError
from dikin.kernels.sparse import Rows
from dikin.model.auxiliary import completed
from dikin.model.noise import cleared
from dikin.model.problem import Problem, by_index
from dikin.model.result import SOLVED, Result
from dikin.model.stacked import row_count, stack
from dikin.sets import Box
from dikin.threads import solve_threads

NOT_UNIQUE = "The optimal x is not unique; the derivative leaves out its moves among the optima."
WEAK = (
    "A constraint is active with a zero dual; the derivative is that of the central path, "
    "which lies between the one-sided ones."
)
DUALS = (
    "The duals are not unique, as with dependent constraints; a change is shared among those, "
    "and the derivative of the duals may be huge."
)


class Tangent(NamedTuple):
    """The change of a solution along a change of its data.

    Attributes
    ----------
    x, y : ndarray
        The derivatives of `Result.x` and `Result.y`.

    Examples
    --------
    >>> import dikin
    >>> result = dikin.solve(dikin.Problem([1], [], P=[[4]]))
    >>> dikin.Derivative(result).forward(c=[1]).x.round(6)
    array([-0.25])
    """

    x: Array
    y: Array


@dataclass(frozen=True, eq=False, repr=False)
class Gradient:
    """The gradient of a function of the solution, with respect to the problem's data.

    Attributes
    ----------
    c : ndarray
        With respect to the linear costs.
    b, lower, upper : list of ndarray
        For each constraint Ax + b ∈ set. The last two are zero unless the set is a `Box`.
    A : list of sparse matrix
        For each constraint, on the nonzeros of its A.
    P : sparse matrix or None
        On the nonzeros of P, if there is one.

    Examples
    --------
    >>> import dikin
    >>> result = dikin.solve(dikin.Problem([1], [dikin.constraints.bounds(1, 2)]))
    >>> dikin.Derivative(result).backward(x=[3]).lower[0].round(6)
    array([3.])
    """

    c: Array
    b: list[Array]
    lower: list[Array]
    upper: list[Array]
    _problem: Problem
    _x: Array
    _duals: list[Array]

    def entries_of_A(self, index: int, rows: Any, columns: Any) -> Array:
        """The gradient with respect to any entries of a constraint's A, zero or not.

        Parameters
        ----------
        index : int
            The position of the constraint.
        rows, columns : array_like of int
            The places of the entries, which are broadcast together.

        Returns
        -------
        ndarray
            One number for each place.

        Examples
        --------
        >>> import dikin
        >>> result = dikin.solve(dikin.Problem([1], [dikin.constraints.at_least(2, 6)]))
        >>> dikin.Derivative(result).backward(x=[1]).entries_of_A(0, [0], [0]).round(6)
        array([-1.5])
        """
        through_dual = self._duals[index][rows] * self.c[columns]
        entries: Array = self.b[index][rows] * self._x[columns] - through_dual
        return entries

    def entries_of_P(self, rows: Any, columns: Any) -> Array:
        """The gradient with respect to any entries of P, as a symmetric matrix.

        Parameters
        ----------
        rows, columns : array_like of int
            The places of the entries, which are broadcast together.

        Returns
        -------
        ndarray
            One number for each place.

        Examples
        --------
        >>> import dikin
        >>> result = dikin.solve(dikin.Problem([-8], [], P=[[2]]))
        >>> dikin.Derivative(result).backward(x=[1]).entries_of_P([0], [0]).round(6)
        array([-2.])
        """
        entries: Array = (self.c[rows] * self._x[columns] + self.c[columns] * self._x[rows]) / 2
        return entries

    @cached_property
    def A(self) -> list[Sparse]:
        matrices = (constraint.A for constraint in self._problem.constraints)
        return [
            _like(A, self.entries_of_A(k, row_of_entries(A), A.indices))
            for k, A in enumerate(matrices)
        ]

    @cached_property
    def P(self) -> "Sparse | None":
        P = self._problem.P
        return None if P is None else _like(P, self.entries_of_P(row_of_entries(P), P.indices))


def _like(matrix: Sparse, values: Array) -> Sparse:
    return csr(values, matrix.indices.copy(), matrix.indptr.copy(), matrix.shape[1])


class Derivative:
    """How an optimal x and its duals change with the problem's data.

    Making one takes up to about as long as the solve did. Each direction then costs a few solves
    with one factorization. Give each thread one of its own.

    Parameters
    ----------
    result : Result
        An optimal or nearly optimal one.

    Attributes
    ----------
    kink : str or None
        Why the solution is not differentiable here, and what is returned instead; None if it is.
    error : float
        The estimated relative error of the latest `forward` or `backward`. Above 1e-5, that call
        gives a `DikinWarning`.

    Raises
    ------
    InputError
        If the result is not optimal, or the constraints leave no interior.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> disc = dikin.constraints.norm(np.eye(2), h=1)
    >>> derivative = dikin.Derivative(dikin.solve(dikin.Problem([3, 4], [disc])))
    >>> derivative.forward(c=[1, 0]).x.round(5)
    array([-0.128,  0.096])
    """

    def __init__(self, result: Result) -> None:
        if not isinstance(result, Result):
            raise InputError(f"a derivative needs a dikin.Result, not a {type(result).__name__}")
        if result.status not in SOLVED:
            raise InputError(f"a derivative needs an optimal result, and this is {result.status}")
        self._problem = problem = result.problem
        self._sense = -1.0 if problem.maximize else 1.0
        self._starts = starts_of([constraint.set.rows for constraint in problem.constraints])
        stacked, self._rows = stack(problem)
        x, y = completed(result, "x"), completed(result, "y")[self._rows]
        with np.errstate(all="ignore"), solve_threads(None, large=False):
            system, image = linearized(cleared(stacked, result.tol)[0], x, y)
        self._system, self._image, self.error = system, image, system.bias
        self._x, self._y = system.x[: len(problem.c)], self._as_given(np.asarray(system.y @ image))
        # An equality counts as a lower or an upper limit, by the sign of its dual.
        equal = np.equal(*stacked.limits)
        upper = np.where(equal[image.indices], y[image.indices] < 0, image.data < 0)
        self._sides = [_like(image, image.data * side) for side in (~upper, upper)]
        found = (
            (system.unique_x, NOT_UNIQUE),
            (system.complementary, WEAK),
            (system.unique_y, DUALS),
        )
        self.kink: str | None = " ".join(text for holds, text in found if not holds) or None

    def _solve(self, f: Array, p: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            dx, dy, self.error = self._system.solve(f, p)
        if not self.error < INACCURATE:
            message = f"this derivative may have a relative error of {self.error:.0e}"
            warnings.warn(message, DikinWarning, stacklevel=3)
        return dx[: len(self._x)], dy

    def _as_given(self, vector: Array) -> Array:
        given = np.zeros(row_count(self._problem))
        given[self._rows] = vector
        return given[: self._starts[-1]]

    def _as_stacked(self, vector: Array) -> Array:
        return np.pad(vector, (0, row_count(self._problem) - len(vector)))[self._rows]

    def _by_constraint(self, vector: Array) -> list[Array]:
        return np.split(vector, self._starts[1:])[:-1]

    def _gathered(self, given: Mapping[int | str, ArrayLike] | None, what: str) -> Array:
        vector = np.zeros(self._starts[-1])
        parts = self._by_constraint(vector)
        for index, value in ({} if given is None else by_index(self._problem, given, what)).items():
            if what != "b" and not isinstance(self._problem.constraints[index].set, Box):
                raise InputError(f"constraint {index} has no lower or upper limits")
            parts[index][:] = as_vector(value, f"{what} of constraint {index}", len(parts[index]))
        return vector

    def forward(
        self,
        *,
        c: ArrayLike | None = None,
        A: "Mapping[int | str, MatrixLike] | None" = None,
        b: Mapping[int | str, ArrayLike] | None = None,
        P: "MatrixLike | None" = None,
        lower: Mapping[int | str, ArrayLike] | None = None,
        upper: Mapping[int | str, ArrayLike] | None = None,
    ) -> Tangent:
        """The derivative of the solution along a change of the data.

        Parameters
        ----------
        c, A, b, P, lower, upper : optional
            The changes, given as `Problem.updated` takes new values. Only the symmetric part of
            P counts.

        Returns
        -------
        Tangent
            The changes of x and y.

        Examples
        --------
        >>> import dikin
        >>> stock = dikin.constraints.bounds(1, 0, 5, name="stock")
        >>> result = dikin.solve(dikin.Problem([2], [stock], maximize=True))
        >>> dikin.Derivative(result).forward(upper={"stock": 1}).x.round(6)
        array([1.])
        """
        n, shift = len(self._x), self._gathered(b, "b")
        f = np.zeros(n) if c is None else -self._sense * as_vector(c, "c", n)
        if P is not None:
            change = _shaped(P, (n, n), "P")
            f -= self._sense * (change.times(self._x) + change.transposed_times(self._x)) / 2
        shifts, duals = self._by_constraint(shift), self._by_constraint(self._y)
        for index, value in ({} if A is None else by_index(self._problem, A, "A")).items():
            change = _shaped(value, (len(duals[index]), n), f"A of constraint {index}")
            f += change.transposed_times(duals[index])
            shifts[index] += change.times(self._x)
        p = -Rows(self._image).times(self._as_stacked(shift))
        for side, given, what in zip(self._sides, (lower, upper), ("lower", "upper"), strict=True):
            p += Rows(side).times(self._as_stacked(self._gathered(given, what)))
        dx, dy = self._solve(f, p)
        return Tangent(dx, self._as_given(np.asarray(dy @ self._image)))

    def backward(self, x: ArrayLike = 0.0, y: ArrayLike = 0.0) -> Gradient:
        """The gradient of a function of the solution, as backpropagation needs it.

        Parameters
        ----------
        x, y : array_like, optional
            The function's gradients with respect to `Result.x` and `Result.y`.

        Returns
        -------
        Gradient
            Its gradients with respect to the data.

        Examples
        --------
        >>> import numpy as np
        >>> import dikin
        >>> disc = dikin.constraints.norm(np.eye(2), h=1)
        >>> derivative = dikin.Derivative(dikin.solve(dikin.Problem([3, 4], [disc])))
        >>> derivative.backward(x=[1, 0]).c.round(5)
        array([-0.128,  0.096])
        """
        gx, gy = as_vector(x, "x", len(self._x)), self._as_stacked(as_vector(y, "y", len(self._y)))
        # The system is its own transpose, once p and Δy change their signs.
        gf, gp = self._solve(gx, -Rows(self._image).times(gy))
        b, lower, upper = (
            self._by_constraint(self._as_given(np.asarray(-gp @ rows)))
            for rows in (-self._image, *self._sides)
        )
        for k, constraint in enumerate(self._problem.constraints):
            if not isinstance(constraint.set, Box):
                lower[k][:] = upper[k][:] = 0
        duals = self._by_constraint(self._sense * self._y)
        return Gradient(-self._sense * gf, b, lower, upper, self._problem, self._x, duals)


def _shaped(matrix: MatrixLike, shape: tuple[int, int], what: str) -> Rows:
    change = as_sparse(matrix, what)
    if change.shape != shape:
        raise InputError(f"{what} must have the shape {shape}, not {change.shape}")
    return Rows(change)
