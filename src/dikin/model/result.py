"""What a solve reports."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from dikin.arrays import Array, as_scalar, starts_of
from dikin.errors import InputError
from dikin.model.problem import Problem, constraint_index

# An explanation prints about a screen, and keeps the rest in `details`.
LINES_SHOWN = 25

Engine = Literal["interior-point", "splitting", "low-rank"]


class Status(StrEnum):
    """How a solve ended. Each member equals its name in lower case, as a string.

    The first four are given only after a check on the problem's own data.

    Attributes
    ----------
    OPTIMAL
        Both residuals and the gap are within the tolerance.
    NEAR_OPTIMAL
        Progress ended close to that.
    INFEASIBLE
        A certificate rules out every x.
    UNBOUNDED
        The objective improves without end from a feasible point.
    ILL_CONDITIONED
        The iteration led to neither a solution nor a certificate.
    ITERATION_LIMIT, TIME_LIMIT, INTERRUPTED
        The solve was stopped, and gives its best point.
    NUMERICAL_ERROR
        Rounding errors stopped progress.

    Examples
    --------
    >>> import dikin
    >>> dikin.solve(dikin.Problem([1], [dikin.constraints.at_most(1, 0)])).status == "unbounded"
    True
    """

    OPTIMAL = "optimal"
    NEAR_OPTIMAL = "near_optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ILL_CONDITIONED = "ill_conditioned"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


SOLVED = Status.OPTIMAL, Status.NEAR_OPTIMAL


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """One iterate, as a callback receives it and `Result.history` keeps it.

    The errors are estimates on the presolved problem, and not the checked ones of the result. A
    splitting method reports only every 10th or 100th iteration, with `tau` at 1, and the length of
    its last move as `mu`.

    Attributes
    ----------
    iteration : int
        Counted over all attempts.
    objective, dual_objective : float
        In the problem's own sense.
    primal_residual, dual_residual, gap : float
        Relative errors.
    tau : float
        Stays away from 0 if there is a solution, and falls with `mu` if there is a certificate.
    mu : float
        The mean product of slacks and duals, which falls to 0.
    step : float
        The length of the step that led here, up to 1.
    seconds : float
        Since the solve began.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> disc = dikin.constraints.norm(np.eye(2), h=1)
    >>> stop = lambda point: point.iteration == 2
    >>> result = dikin.solve(dikin.Problem([3, 4], [disc]), callback=stop)
    >>> print(result.status, result.history[-1].iteration)
    interrupted 2
    """

    iteration: int
    objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    tau: float
    mu: float
    step: float
    seconds: float


class StrictFeasibility(NamedTuple):
    primal: bool
    dual: bool


class Noise(NamedTuple):
    """Data that was taken for rounding errors, and that the answer would not satisfy otherwise.

    Attributes
    ----------
    rows : tuple of (int, int)
        The index of a constraint and a linear row in it, which was dropped or whose bounds were
        made to meet.
    variables : tuple of int
        The rows and columns of P that were taken for zero.

    Examples
    --------
    >>> import dikin
    >>> from dikin.constraints import bounds, equal
    >>> rows = equal([[1, 1], [1e-17, -3e-17]], [1, 0])
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=dikin.DikinWarning):
    ...     result = dikin.solve(dikin.Problem([1, 2], [bounds(2, 0), rows]))
    >>> result.noise
    Noise(rows=((1, 1),), variables=())
    """

    rows: tuple[tuple[int, int], ...]
    variables: tuple[int, ...]


@dataclass(frozen=True)
class Explanation:
    """What `Result.explain` found. Printing it gives the summary and the first details.

    Attributes
    ----------
    summary : str
        One sentence.
    details : tuple of str
        A line for each constraint, variable or cause.
    rows : tuple of (int, int)
        The index of a constraint and a row in it, for each row that is named.
    variables : tuple of int
        The indices in x of the variables that are named.

    Examples
    --------
    >>> import dikin
    >>> rows = [dikin.constraints.at_least(1, 2, name="need"), dikin.constraints.at_most(1, 1)]
    >>> print(dikin.solve(dikin.Problem([1], rows)).explain())
    These 2 constraints cannot all hold:
      'need'
      constraint 1
    """

    summary: str
    details: tuple[str, ...] = ()
    rows: tuple[tuple[int, int], ...] = ()
    variables: tuple[int, ...] = ()

    def __str__(self) -> str:
        shown = self.details[:LINES_SHOWN]
        more = [f"… and {len(self.details) - len(shown)} more"] * (len(shown) < len(self.details))
        return "\n  ".join([self.summary, *shown, *more])

    __repr__ = __str__


class Diagnosis(Protocol):
    """What a solve keeps for questions that are answered only when asked."""

    def strict_feasibility(self, result: "Result", seconds: float) -> StrictFeasibility: ...
    def explain(self, result: "Result", seconds: float) -> Explanation: ...


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """The status of a problem, and the vectors that prove it.

    Attributes
    ----------
    problem : Problem
        What was solved.
    status, message : Status, str
        The verdict, and a sentence about it.
    objective, dual_objective : float
        In the problem's own sense; infinite if it is infeasible or unbounded.
    x : ndarray
        The solution or the best point; the ray if unbounded; NaN if infeasible.
    y : ndarray
        The duals of all constraints, with Px + c = Aᵀy at a minimum and −Aᵀy at a maximum; the
        certificate if infeasible; NaN if unbounded.
    duals : list
        The same for each constraint, in the shape of its set.
    slacks : list of ndarray
        For each constraint Ax + b ∈ set, the vector Ax + b; NaN if there is no point. That is the
        slack of `at_most` and `at_least`, the residual of `equal`, and the value between the
        limits of `between` and `bounds`.
    primal_residual, dual_residual, gap, tol : float
        The checked relative errors, and the bound that was asked for.
    iterations, factorizations, seconds : int, int, float
        The work of all attempts.
    history : tuple of Iteration
        Every iterate of every attempt.
    feasible_point : ndarray or None
        Where the ray starts, if unbounded.
    slower_directions : tuple of ndarray
        Empty unless the problem is unbounded along no improving ray, as max ln x is. Then `x` costs
        nothing and frees the way for the first of these, each does so for the next, and the last
        improves the objective.
    certificate : {"exact", "approximate"} or None
        Whether a certificate or ray holds to a few roundings.
    exact_support : bool
        False if a set has only a bound on its support function, which may overstate the gap.
    chain : tuple of ndarray
        Vectors like `y` that confine x to a face of the semidefinite cones, if `y` needs that.
    noise : Noise or None
        The `rows` and the `variables` of P that were taken for rounding errors, if that mattered.
    engine : {"interior-point", "splitting", "low-rank"}
        Which one made the last iteration.
    strictly_feasible : tuple of bool
        Whether a strictly feasible `primal` point was found, and a `dual` one. Its first use may
        solve the problem again. False does not prove that there is none.

    Examples
    --------
    >>> import dikin
    >>> demand = dikin.constraints.at_least([1, 1], 10, name="demand")
    >>> result = dikin.solve(dikin.Problem([2, 3], [demand, dikin.constraints.bounds(2, 0)]))
    >>> print(result.status, result.x.round(6), result.dual("demand").round(6))
    optimal [10.  0.] [2.]
    """

    problem: Problem
    status: Status
    message: str
    objective: float
    dual_objective: float
    x: Array
    y: Array
    primal_residual: float
    dual_residual: float
    gap: float
    iterations: int
    factorizations: int
    seconds: float
    tol: float
    history: tuple[Iteration, ...] = field(default=())
    feasible_point: Array | None = None
    slower_directions: tuple[Array, ...] = ()
    certificate: Literal["exact", "approximate"] | None = None
    exact_support: bool = True
    chain: tuple[Array, ...] = ()
    noise: Noise | None = None
    engine: Engine = "interior-point"
    #: The duals of the rotated cones (see `model.rotation`), which keep digits that `y` loses.
    _rotated_y: Array | None = None
    _diagnosis: Diagnosis | None = None

    def _asked(self) -> Diagnosis:
        if self._diagnosis is None:
            raise InputError("this result does not come from dikin.solve")
        return self._diagnosis

    @property
    def _patience(self) -> float:
        """The seconds that a later question may take."""
        return 2 + 10 * self.seconds

    @cached_property
    def strictly_feasible(self) -> StrictFeasibility:
        return self._asked().strict_feasibility(self, self._patience)

    def explain(self, time_limit: float | None = None) -> Explanation:
        """Why there is no solution, or why the solve failed.

        Parameters
        ----------
        time_limit : float, optional
            The seconds for solving smaller problems to shorten the list; by default 2 plus ten
            times those of the solve.

        Returns
        -------
        Explanation
            The few constraints that conflict, the variables of a ray, or likely causes of failure.

        Examples
        --------
        >>> import dikin
        >>> rows = [dikin.constraints.at_least(1, 2, name="need"), dikin.constraints.at_most(1, 1)]
        >>> dikin.solve(dikin.Problem([1], rows)).explain().rows
        ((0, 0), (1, 0))
        """
        seconds = self._patience if time_limit is None else as_scalar(time_limit, "time_limit")
        return self._asked().explain(self, seconds)

    @cached_property
    def duals(self) -> list[Any]:
        constraints = self.problem.constraints
        starts = starts_of([constraint.set.rows for constraint in constraints])
        return [
            constraint.set.present(self.y[start:stop])
            for constraint, start, stop in zip(constraints, starts, starts[1:], strict=False)
        ]

    def dual(self, name: str) -> Any:
        """The dual of one constraint, in the shape of its set.

        Parameters
        ----------
        name : str
            The name of the constraint.

        Returns
        -------
        float, ndarray or tuple
            What the constraint's constructor or set says.

        Examples
        --------
        >>> import dikin
        >>> floor = dikin.constraints.at_least(1, 2, name="floor")
        >>> dikin.solve(dikin.Problem([5], [floor])).dual("floor").round(6)
        array([5.])
        """
        return self.duals[constraint_index(self.problem, name)]

    @cached_property
    def slacks(self) -> list[Array]:
        x = self.x * np.nan if self.status == Status.UNBOUNDED else self.x
        return [constraint.A @ x + constraint.b for constraint in self.problem.constraints]

    def slack(self, name: str) -> Array:
        """The entry of `slacks` for one constraint.

        Parameters
        ----------
        name : str
            The name of the constraint.

        Returns
        -------
        ndarray
            One number for each of its rows.

        Examples
        --------
        >>> import dikin
        >>> floors = dikin.constraints.at_least([[1], [1]], [2, 0.5], name="floors")
        >>> dikin.solve(dikin.Problem([5], [floors])).slack("floors").round(6)
        array([0. , 1.5])
        """
        return self.slacks[constraint_index(self.problem, name)]

    def summary(self) -> list[tuple[str, str]]:
        rows = [("status", self.status.value), ("objective", f"{self.objective:.10g}")]
        if self.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            rows += [
                ("primal residual", f"{self.primal_residual:.1e}"),
                ("dual residual", f"{self.dual_residual:.1e}"),
                ("gap", f"{self.gap:.1e}"),
            ]
        if self.certificate is not None:
            rows.append(("certificate", self.certificate))
        if not self.exact_support:
            rows.append(("dual objective", "uses a bound on a set's support function"))
        work = f"{self.iterations} ({self.factorizations} factorizations)"
        if self.engine != "interior-point":
            rows.append(("engine", self.engine))
        return [*rows, ("iterations", work), ("seconds", f"{self.seconds:.3g}")]

    def plot(self) -> Any:
        """Draw the residuals, the gap, τ and μ at each iteration. Needs the extra `plot`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import dikin
        >>> disc = dikin.constraints.norm([[1, 0], [0, 1]], h=1)
        >>> figure = dikin.solve(dikin.Problem([3, 4], [disc])).plot()
        >>> figure.axes[0].get_yscale()
        'log'
        """
        from dikin.reporting.plot import history_figure

        return history_figure(self.history, self.message)

    def _repr_html_(self) -> str:
        from dikin.reporting.notebook import summary_table

        return summary_table(self.message, self.summary())

    def __repr__(self) -> str:
        lines = [f"  {label:<16} {value}" for label, value in self.summary()]
        return "\n".join([f"Result: {self.message}", *lines])
