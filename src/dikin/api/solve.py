"""The entry point."""

from collections.abc import Callable
from typing import Any

from dikin.api.noise_warning import warn_of_noise
from dikin.api.prepared import Earlier, Solver
from dikin.methods.base import Method
from dikin.model.problem import Problem
from dikin.model.result import Iteration, Result


def solve(
    problem: Problem,
    tol: float = 1e-8,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    verbose: bool = False,
    callback: Callable[[Iteration], object] | None = None,
    *,
    method: str | Method = "default",
    warm_start: Earlier = None,
    threads: int | None = None,
    presolve: bool = True,
    executor: Any = None,
) -> Result:
    """Solve a problem, and check the answer on the problem's own data.

    A problem without a solution is no error: the status says so, and the result holds the proof.

    Parameters
    ----------
    problem : Problem
        What to solve.
    tol : float, optional
        The bound on the relative residuals and gap.
    max_iterations : int, optional
        For all attempts together. By default 1000 of the interior-point method, with 300 for each
        attempt, and 20,000 of a splitting method, or 500,000 if that uses products alone.
    time_limit : float, optional
        In seconds. The best point so far is then returned.
    verbose : bool, optional
        Whether to print what presolve finds, and a line for each iteration.
    callback : callable, optional
        Receives each `Iteration` of the log, and stops the solve by returning True.
    method : str or a method from `dikin.methods`, optional
        "interior-point" or "splitting", between which "default" chooses by their estimated cost;
        or "thesis" or "one-parameter".
    warm_start : Result, array_like or tuple, optional
        The result of a problem that differs only in its numbers; or a guess of x, or of (x, y).
    threads : int, optional
        The most that the linear algebra may use; by default the BLAS's own number, within a
        container's CPU quota.
    presolve : bool, optional
        If False, the problem is only equilibrated before each attempt.
    executor : Dask client, optional
        Its workers then hold and factor the independent parts of the KKT system.

    Returns
    -------
    Result
        The status, with x, the duals and the measures that support it.

    Raises
    ------
    InputError
        If an option is out of range, or the method cannot take the problem.
    TooLargeError
        If the problem does not fit in memory with any engine that `method` allows.

    Warns
    -----
    DikinWarning
        If the answer violates a row that was taken for rounding noise.

    Examples
    --------
    >>> import dikin
    >>> problem = dikin.Problem([1, 2], [dikin.constraints.bounds(2, [3, 4])])
    >>> result = dikin.solve(problem)
    >>> print(result.status, result.x, result.y.round(6))
    optimal [3. 4.] [1. 2.]
    """
    options = tol, max_iterations, time_limit, verbose, callback
    result = Solver(
        problem, *options, method=method, threads=threads, presolve=presolve, executor=executor
    )._answer(warm_start)
    warn_of_noise(result)
    return result


def solve_quietly(problem: Problem, warm_start: Earlier = None, **options: Any) -> Result:
    """`solve` without its warning: for a problem of our own making, or in a worker."""
    return Solver(problem, **options)._answer(warm_start)
