"""A problem that is prepared once, and solved many times."""

import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dikin.api.edits import checked_stack, fingerprint
from dikin.api.noise_warning import warn_of_noise
from dikin.api.results import result_of
from dikin.arrays import Indices, MatrixLike, as_count, as_scalar, as_vector, joined, largest
from dikin.diagnosis.deferred import Deferred
from dikin.errors import DikinWarning, InputError, TooLargeError
from dikin.linalg.workers import on_cluster, require_client
from dikin.memory import require
from dikin.methods import resolve
from dikin.methods.base import Method
from dikin.model.problem import Problem
from dikin.model.reading import Reading
from dikin.model.result import Iteration, Result
from dikin.model.stacked import Stacked, row_count
from dikin.solver.driver import decide
from dikin.solver.run import Run, Settings
from dikin.solver.status import Verdict
from dikin.solver.warm_start import Guess, Start
from dikin.solver.workspace import Workspace
from dikin.threads import solve_threads

Earlier: TypeAlias = "Result | tuple[ArrayLike, ArrayLike] | ArrayLike | None"
ByConstraint: TypeAlias = "Mapping[int | str, ArrayLike] | None"

# What even a problem without coefficients takes, for each row and variable. The engines make their
# own estimates, but only after the scaling and presolve have taken this much.
SOLVE_BYTES = 160
# A problem with fewer entries has no loop that is long enough for several threads.
WORTH_A_TEAM = 10_000
NO_SEPARATOR = "the problem has no small separator"


class Solver:
    """A problem whose numbers change between solves.

    Use it for control loops, backtests and bisections. It keeps the scaling, the analysis of the
    linear system and the last solution, and checks every answer as `solve` does. Give each thread a
    solver of its own.

    Parameters
    ----------
    problem : Problem
        The first problem. It is not changed.
    tol, max_iterations, time_limit, verbose, callback : optional
        As for `solve`. The limits hold for each solve.
    method, threads, presolve, executor : optional
        As for `solve`.

    Attributes
    ----------
    problem : Problem
        The problem with all updates so far. Edits of its arrays are seen, but `update` keeps more
        of the earlier work.

    Examples
    --------
    >>> import dikin
    >>> demand = dikin.constraints.equal([1, 1], 4, name="demand")
    >>> stock = dikin.constraints.bounds(2, 0, 3, name="stock")
    >>> solver = dikin.Solver(dikin.Problem([1, 2], [demand, stock]))
    >>> solver.solve().x.round(6)
    array([3., 1.])
    >>> solver.update(c=[2, 1], upper={"stock": [3, float("inf")]})
    >>> solver.solve().x.round(6)
    array([0., 4.])
    """

    def __init__(
        self,
        problem: Problem,
        tol: float = 1e-8,
        max_iterations: int | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
        callback: Callable[[Iteration], object] | None = None,
        *,
        method: str | Method = "default",
        threads: int | None = None,
        presolve: bool = True,
        executor: Any = None,
    ) -> None:
        if not isinstance(problem, Problem):
            if type(problem).__module__.startswith("cvxpy."):
                raise InputError(
                    "this is a CVXPY model: import DIKIN from dikin.cvxpy, "
                    "and call problem.solve(solver=DIKIN())"
                )
            raise InputError(f"solve needs a dikin.Problem, not a {type(problem).__name__}")
        if not 0 < as_scalar(tol, "tol") < 1:
            raise InputError(f"tol must be between 0 and 1, not {tol}")
        if time_limit not in (None, np.inf) and as_scalar(time_limit, "time_limit") < 0:
            raise InputError(f"time_limit must be a number of seconds, not {time_limit}")
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r}")
        limit = None if max_iterations is None else as_count(max_iterations, "max_iterations")
        self._threads = None if threads is None else as_count(threads, "threads", 1)
        self._executor = executor
        if executor is not None:
            require_client(executor)
            if method == "splitting":
                raise InputError("the splitting method does not run on a cluster")
            method = "interior-point" if method == "default" else method
        self._settings = Settings(
            tol=float(tol),
            time_limit=time_limit,
            max_iterations=limit,
            method=resolve(method),
            presolve=bool(presolve),
            sense=-1.0 if problem.maximize else 1.0,
            verbose=bool(verbose),
            callback=callback,
        )
        self._problem = problem
        # Updates keep the shape.
        n, m = len(problem.c), sum(len(each.b) for each in problem.constraints)
        self._least_bytes = SOLVE_BYTES * (n + m)
        self._task = f"solving a problem of {n} variables and {m} rows"
        self._stacked: tuple[Stacked, Indices] | None = None
        self._start: Start = None
        self._fingerprint: tuple[Any, ...] | None = None
        self._workspace, self._busy = Workspace(), threading.Lock()

    @property
    def problem(self) -> Problem:
        return self._problem

    def update(
        self,
        *,
        c: ArrayLike | None = None,
        A: "Mapping[int | str, MatrixLike] | None" = None,
        b: ByConstraint = None,
        P: "MatrixLike | None" = None,
        offset: float | None = None,
        lower: ByConstraint = None,
        upper: ByConstraint = None,
    ) -> None:
        """Replace some of the numbers. After an error, none is replaced.

        New vectors cost least. A new matrix, or a limit that becomes or stops being infinite, keeps
        only the order of elimination and the last solution.

        Parameters
        ----------
        c, A, b, P, offset, lower, upper : optional
            As for `Problem.updated`.

        Examples
        --------
        >>> import dikin
        >>> solver = dikin.Solver(dikin.Problem([1], [dikin.constraints.bounds(1, 2)]))
        >>> solver.update(lower={0: 5})
        >>> round(solver.solve().objective, 6)
        5.0
        """
        new = self._problem.updated(c=c, A=A, b=b, P=P, offset=offset, lower=lower, upper=upper)
        if A or lower or upper or P is not None:
            self._heed_edits()
            self._stacked, self._fingerprint = None, fingerprint(new)
        self._problem = new

    def _heed_edits(self) -> None:
        """Drops what was prepared, if the arrays that it was made of, or shares, have changed."""
        old, self._fingerprint = self._fingerprint, fingerprint(self._problem)
        if old != self._fingerprint:
            self._stacked, self._workspace = None, Workspace()
            self._settings = replace(self._settings, sense=-1.0 if self._problem.maximize else 1.0)

    def solve(self, warm_start: "Earlier | bool" = True) -> Result:
        """Solve the problem as it now stands.

        Parameters
        ----------
        warm_start : bool, Result, array_like or tuple, optional
            Whether to start near the last solution; or a start as `dikin.solve` takes it.

        Returns
        -------
        Result
            Later updates and solves do not change it.

        Examples
        --------
        >>> import dikin
        >>> solver = dikin.Solver(dikin.Problem([1], [dikin.constraints.bounds(1, 2)]))
        >>> print(solver.solve(warm_start=False).status)
        optimal
        """
        self._heed_edits()
        result = self._answer(warm_start)
        warn_of_noise(result)
        return result

    def _answer(self, warm_start: "Earlier | bool") -> Result:
        """For callers whose problem no user can have edited, and who see to the warning."""
        if not self._busy.acquire(blocking=False):
            raise InputError("this Solver is solving already; give each thread one of its own")
        try:
            large = sum(each.A.nnz for each in self._problem.constraints) >= WORTH_A_TEAM
            # A trial point outside a set's domain gives NaN, by which it is recognized.
            with np.errstate(all="ignore"), solve_threads(self._threads, large=large):
                return self._solved(self._problem, warm_start)
        except TooLargeError:
            raise
        except MemoryError as error:
            raise TooLargeError(f"memory ran out in {self._task}") from error
        finally:
            self._busy.release()

    def _solved(self, problem: Problem, earlier: "Earlier | bool") -> Result:
        run = Run(self._settings)
        if self._settings.verbose:
            run.announce(repr(problem))
        require(self._least_bytes, self._task)
        stacked, rows = self._stacked = self._restacked(problem)
        self._settings.method.check(stacked)
        reading = Reading(stacked, self._settings.tol)
        start = self._start if earlier is True else _start(earlier, problem, reading, rows)
        verdict, self._start = self._decided(reading.problem, run, start)
        if run.callback_error is not None:
            raise run.callback_error
        result = result_of(problem, reading, rows, verdict, run, self._start)
        if self._settings.verbose:
            run.announce(repr(result))
        return result

    def _restacked(self, problem: Problem) -> tuple[Stacked, Indices]:
        """The last stacked form with the present vectors, if they fit it."""
        if self._stacked is not None and problem.terms is None:
            (stacked, rows), sense = self._stacked, self._settings.sense
            constants = joined([constraint.b for constraint in problem.constraints])
            if len(constants) == len(rows) and np.isfinite(largest(constants) + largest(problem.c)):
                vectors = sense * problem.c, constants[rows], sense * problem.offset
                return stacked.with_vectors(*vectors), rows
        return checked_stack(problem)

    def _decided(self, problem: Stacked, run: Run, start: Start) -> tuple[Verdict, Start]:
        if self._executor is None:
            return decide(problem, run, start, self._workspace)
        with on_cluster(self._executor, run.announce) as cluster:
            try:
                decided = decide(problem, run, start)
            except TooLargeError as error:
                if not cluster.refused:
                    raise
                raise TooLargeError(f"{NO_SEPARATOR}, and {error}") from None
        if cluster.refused and not cluster.used:
            warnings.warn(f"{NO_SEPARATOR}, and was solved here", DikinWarning, stacklevel=5)
        return decided


def _start(earlier: "Earlier | bool", problem: Problem, reading: Reading, rows: Indices) -> Start:
    if earlier is None or earlier is False:
        return None
    if isinstance(earlier, Result):
        return earlier._diagnosis.warm_start if isinstance(earlier._diagnosis, Deferred) else None
    if not isinstance(earlier, tuple | list | np.ndarray):
        kind = type(earlier).__name__
        raise InputError(f"warm_start must be a dikin.Result, an x or a pair (x, y), not a {kind}")
    pair = isinstance(earlier, tuple) and len(earlier) == 2 and np.ndim(earlier[0]) > 0
    x, y = earlier if isinstance(earlier, tuple) and pair else (earlier, None)
    x = as_vector(x, "x of warm_start", len(problem.c))
    if problem.terms is not None:
        return None
    if y is not None:
        y = reading.own_dual(as_vector(y, "y of warm_start", row_count(problem))[rows])
    return Guess(x, y)
