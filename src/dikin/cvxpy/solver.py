"""The solver class that CVXPY calls."""

import inspect
import time
import traceback
from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, PowConeND, SvecPSD, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import bisection
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.utilities.psd_utils import TriangleKind

from dikin.api.noise_warning import violated_rows, warn_of_noise
from dikin.api.solve import solve
from dikin.arrays import Array
from dikin.cvxpy.domains import inside_domains
from dikin.cvxpy.errors import Failure, as_solver_errors
from dikin.cvxpy.labels import labelled
from dikin.cvxpy.translation import EXACT_SETS, VARIABLES, Cached, guess, prepared
from dikin.errors import InputError
from dikin.model.result import SOLVED, Result, Status
from dikin.sets import Set

STATUSES = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.NEAR_OPTIMAL: keys.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: keys.INFEASIBLE,
    Status.UNBOUNDED: keys.UNBOUNDED,
    Status.ITERATION_LIMIT: keys.USER_LIMIT,
    Status.TIME_LIMIT: keys.USER_LIMIT,
    Status.INTERRUPTED: keys.USER_LIMIT,
}
# Our names for the options, by those in CVXPY, which keeps "method" for itself.
OPTIONS = {
    "dikin_method" if name == "method" else name: name
    for name in inspect.signature(solve).parameters
    if name not in ("problem", "verbose", "warm_start")
}
CITATION = """@phdthesis{karimi2017convex,
  author = {Karimi, Mehdi},
  title = {Convex Optimization via Domain-Driven Barriers and Primal-Dual Interior-Point Methods},
  school = {University of Waterloo},
  year = {2017}
}"""

# One instance serves every thread that asks for the solver by name, so it holds no state itself.
_compilation_begins = ContextVar("compilation_begins", default=False)


class Reply(NamedTuple):
    result: Result
    x: Array
    setup_seconds: float
    solve_seconds: float


class DIKIN(ConicSolver):  # type: ignore[misc]
    """Dikin as a CVXPY solver: `problem.solve(solver=DIKIN(), **options)`.

    The options are those of `dikin.solve`, with `dikin_method` for `method`.
    `problem.solve(method="dikin")` does the same, but keeps log-determinants and quantum entropies
    exact. Dikin's own result is in `problem.solver_stats.extra_stats`.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from dikin.cvxpy import DIKIN
    >>> x = cp.Variable(2)
    >>> problem = cp.Problem(cp.Minimize(3 * x[0] + 4 * x[1]), [cp.norm(x) <= 1])
    >>> print(round(problem.solve(solver=DIKIN(), tol=1e-9), 6))
    -5.0
    """

    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D, PowConeND)
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = True
    EXP_CONE_ORDER = (0, 1, 2)

    def __init__(self, _carried: Mapping[int, tuple[str, Set]] | None = None) -> None:
        super().__init__()
        # The inequalities, by id, that stand for exact sets in a `StandIn`.
        self._carried = _carried or {}

    # CVXPY keeps a compiled model only for as long as the solver compares equal to the last one.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return "DIKIN()"

    def name(self) -> str:
        return "DIKIN"

    def import_solver(self) -> None:
        """This module has imported the solver already."""

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: object) -> bool:
        _compilation_begins.set(True)
        return bool(super().can_solve(problem_form))

    @property
    def BOUNDED_VARIABLES(self) -> bool:
        """No to CVXPY's first question in a compilation, and yes to its second.

        The first is whether to infer bounds for auxiliary variables. CVXPY 1.9 infers wrong ones,
        such as 0 for multiply(y, X @ w), and so changes the problem. The second is whether to pass
        on the user's own bounds as bounds.
        """
        first = _compilation_begins.get()
        _compilation_begins.set(False)
        return not first

    def cite(self, data: object) -> str:
        return CITATION

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        # With the constant, the gap is relative to the value that the user sees.
        data[keys.OFFSET] = inverse_data[keys.OFFSET]
        # CVXPY expects this count from a solver that takes bounds and a quadratic objective.
        data["n_ineq"] = data[self.DIMS].nonneg
        data[EXACT_SETS], data[VARIABLES] = [], (problem.variables, problem.var_id_to_col)
        inverse_data[VARIABLES] = data[VARIABLES]
        if self._carried:
            self._move_carriers_last(data, inverse_data)
        return data, inverse_data

    def _move_carriers_last(self, data: dict[str, Any], inverse_data: dict[str, Any]) -> None:
        constraints = inverse_data[self.NEQ_CONSTR]
        last = [each.id in self._carried for each in constraints]
        rows = np.repeat([False, *last], [data[self.DIMS].zero, *(c.size for c in constraints)])
        order = np.argsort(rows, kind="stable")
        data[keys.A], data[keys.B] = sp.csr_array(data[keys.A])[order], data[keys.B][order]
        data[EXACT_SETS] = [self._carried[c.id] for c in constraints if c.id in self._carried]
        inverse_data[self.NEQ_CONSTR] = sorted(constraints, key=lambda c: c.id in self._carried)

    @as_solver_errors()
    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Reply:
        options = _checked(solver_opts or {})
        cache = {} if solver_cache is None else solver_cache
        started = time.perf_counter()
        cached, options = cache.get(self.name()), options | {"verbose": verbose}
        solver, translated = prepared(data, cached, options), time.perf_counter()
        start = guess(data[VARIABLES], len(data[keys.C])) if cached is None else cached.result
        result = solver._answer(start if warm_start else None)
        solved = result.status in SOLVED
        cache[self.name()] = Cached(solver, data, options, result if solved else start)
        x = inside_domains(result, options) if solved else result.x
        return Reply(result, x, translated - started, time.perf_counter() - translated)

    def invert(self, solution: Reply, inverse_data: Any) -> Solution:
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        result = solution.result
        if result.status != Status.OPTIMAL or violated_rows(result):
            result = labelled(result, constraints, inverse_data[VARIABLES])
        warn_of_noise(result)
        stopped = STATUSES.get(result.status) == keys.USER_LIMIT
        # A bisection would take the point at a limit for a feasible one.
        misread = stopped and _is_bisecting()
        if misread and result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        if misread or result.status not in STATUSES:
            # CVXPY's own error for this status would not say what happened.
            raise Failure(f"Solver 'DIKIN' failed. {result.message}", result)
        status = STATUSES[result.status]
        statistics = {
            keys.SETUP_TIME: solution.setup_seconds,
            keys.SOLVE_TIME: solution.solve_seconds,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        if result.status == Status.UNBOUNDED:
            return failure_solution(status, statistics)
        # The copies keep the result, which a warm start reads, apart from the user's arrays.
        duals = get_dual_values(result.y.copy(), extract_dual_value, constraints)
        if result.status == Status.INFEASIBLE:
            return failure_solution(status, statistics, duals)
        primal = {inverse_data[self.VAR_ID]: solution.x.copy()}
        return Solution(status, result.objective, primal, duals, statistics)


def _is_bisecting() -> bool:
    """Whether this is a step of `qcp=True`, which CVXPY tells a solver in no other way."""
    frames = traceback.walk_stack(None)
    return any(frame.f_globals.get("__name__") == bisection.__name__ for frame, _ in frames)


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    # CVXPY passes on this option of its own.
    options = {name: value for name, value in given.items() if name != "use_quad_obj"}
    for name in options.keys() - OPTIONS.keys():
        raise InputError(f"DIKIN has no option {name!r}; its options are {', '.join(OPTIONS)}")
    return {OPTIONS[name]: value for name, value in options.items()}
