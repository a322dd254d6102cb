"""Dikin as a Pyomo solver: after `import dikin.pyomo`, use `SolverFactory("dikin")`."""

import io
import math
from importlib.util import find_spec
from typing import Any, Self

if find_spec("pyomo") is None:
    raise ModuleNotFoundError(
        "dikin.pyomo needs Pyomo: install dikin with the extra [pyomo]", name="pyomo"
    )

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.repn import generate_standard_repn

from dikin import sets
from dikin.api.solve import solve
from dikin.errors import InputError
from dikin.formats.rows.content import Content, Entries, QuadraticPart
from dikin.formats.rows.problem import build_problem
from dikin.formats.source import LineError, Source
from dikin.model.problem import Problem
from dikin.model.result import SOLVED, Result
from dikin.version import __version__

# Any other status is an error.
CONDITIONS = {
    "optimal": TerminationCondition.optimal,
    "near_optimal": TerminationCondition.other,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "iteration_limit": TerminationCondition.maxIterations,
    "time_limit": TerminationCondition.maxTimeLimit,
    "interrupted": TerminationCondition.userInterrupt,
}
# Any other active component would constrain the model in a way that is not read.
READ = pyo.Objective, pyo.Constraint, pyo.Block, pyo.Suffix


class _Translation:
    """A model as rows and columns. Row 0 is the objective."""

    def __init__(self, model: Any) -> None:
        for kind in model.collect_ctypes(active=True):
            if issubclass(kind, pyo.Component) and hasattr(kind, "deactivate") and kind not in READ:
                raise InputError(f"the model has a {kind.__name__}, which Dikin does not take")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"the model has {len(objectives)} active objectives, not one")
        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._content = content = Content(objective=0, adds_repeats=True)
        content.maximize = any(each.sense == pyo.maximize for each in objectives)
        content.rhs[0] = -self._add("N", "the objective", objectives[0].expr if objectives else 0)
        for row, rule in enumerate(self.rows, 1):
            constant = self._add("E", rule.name, rule.body)
            lower, upper = _limits(rule)
            content.limits[row] = lower - constant, upper - constant

    def problem(self) -> Problem:
        try:
            return build_problem(self._content, Source(io.BytesIO, "model"), False)
        except LineError as error:
            raise InputError(str(error).partition(": ")[2]) from None

    def _add(self, kind: str, name: str, expression: Any) -> float:
        """Adds a row, and gives its constant."""
        content, terms = self._content, generate_standard_repn(expression)
        if terms.nonlinear_expr is not None:
            raise InputError(f"{name} is neither linear nor quadratic")
        row = content.rows[name] = len(content.rows)
        content.row_types.append(kind)
        for variable, value in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            content.linear.add(row, self._column(variable), value, 0)
        if terms.quadratic_vars:
            part = content.quadratic[row or None] = QuadraticPart("", 0, Entries())
            for (x, y), value in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
                part.entries.add(self._column(x), self._column(y), value, 0)
        return float(terms.constant)

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            if not variable.is_continuous():
                raise InputError(
                    f"{variable.name} is not continuous; for the relaxation, apply Pyomo's "
                    "transformation core.relax_integer_vars"
                )
            content = self._content
            column = self._columns[id(variable)] = len(self.variables)
            # Variables of other models may share a name.
            name = variable.name
            content.columns[f"{name}#{column}" if name in content.columns else name] = column
            content.lower[column], content.upper[column] = _limits(variable)
            self.variables.append(variable)
        return self._columns[id(variable)]


def _limits(component: Any) -> tuple[float, float]:
    lower, upper = component.lb, component.ub
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _solution(translation: _Translation, result: Result) -> tuple[Any, Any]:
    """Pyomo's record of the point, and the map from its symbols to the model."""
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if result.status == "optimal" else SolutionStatus.other
    sense = -1 if result.problem.maximize else 1
    (rows, _, *quadratic), (on_rows, on_bounds, *_) = result.problem.constraints, result.duals
    for j, variable in enumerate(translation.variables):
        symbols.addSymbol(variable, f"x{j}")
        solution.variable[f"x{j}"] = {
            "Value": float(result.x[j]),
            "Rc": float(sense * on_bounds[j]),
        }
    duals = dict(zip(rows.row_names or (), on_rows.tolist(), strict=True))
    start = len(on_rows) + len(on_bounds)
    for constraint in quadratic:
        # A cone has a vector for its dual, and its squared form may have no multiplier.
        if isinstance(constraint.set, sets.Quadratic):
            duals[str(constraint.name)] = float(result.y[start])
        start += constraint.set.rows
    squared = {constraint.name for constraint in quadratic}
    for i, rule in enumerate(translation.rows):
        if rule.name in duals:
            side = -1 if rule.name in squared and rule.ub is None else 1
            symbols.addSymbol(rule, f"c{i}")
            solution.constraint[f"c{i}"] = {"Dual": sense * side * duals[rule.name]}
    return solution, symbols


class _Dikin:
    """The methods that Pyomo's programs call on a solver."""

    name = "dikin"

    def __init__(self, options: dict[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")[:3]))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        symbolic_solver_labels: bool = True,
    ) -> Any:
        translation = _Translation(model)
        settings = {"verbose": tee, "time_limit": timelimit, **self.options, **(options or {})}
        result = solve(translation.problem(), **settings)
        results = SolverResults()
        results.dikin = result
        report = results.solver
        report.name, report.message, report.wallclock_time = "Dikin", result.message, result.seconds
        report.termination_condition = CONDITIONS.get(result.status, TerminationCondition.error)
        report.status = SolverStatus.ok if result.status == "optimal" else SolverStatus.warning
        if result.status in SOLVED:
            solution, results._smap = _solution(translation, result)
            results.solution.insert(solution)
            if load_solutions:
                model.solutions.load_from(results)
                results.solution.clear()
        return results


pyo.SolverFactory.register("dikin", doc="Dikin, for convex linear and quadratic models")(_Dikin)
