"""Dikin as a PICOS solver: `problem.solve(ad_hoc_solver=DIKIN)`."""

from importlib.util import find_spec
from math import isqrt, prod
from typing import Any, NamedTuple

if find_spec("picos") is None:
    raise ModuleNotFoundError(
        "dikin.picos needs PICOS: install dikin with the extra [picos]", name="picos"
    )

import cvxopt
import numpy as np
import scipy.sparse as sp
from picos import constraints as kinds
from picos.expressions import CONTINUOUS_VARTYPES, AffineExpression
from picos.modeling import solution as keys
from picos.modeling.footprint import Specification
from picos.solvers import Solver

from dikin import sets
from dikin.api.solve import solve
from dikin.arrays import starts_of
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem
from dikin.model.result import Status
from dikin.sets.symmetric.space import MatrixSpace

__all__ = ["DIKIN"]

# The status of the primal solution, of the dual one, and of the problem.
STATUSES = {
    Status.OPTIMAL: (keys.SS_OPTIMAL, keys.SS_OPTIMAL, keys.PS_FEASIBLE),
    Status.NEAR_OPTIMAL: (keys.SS_FEASIBLE, keys.SS_FEASIBLE, keys.PS_FEASIBLE),
    Status.INFEASIBLE: (keys.SS_INFEASIBLE, keys.SS_UNKNOWN, keys.PS_INFEASIBLE),
    Status.UNBOUNDED: (keys.SS_UNKNOWN, keys.SS_INFEASIBLE, keys.PS_UNBOUNDED),
    Status.ILL_CONDITIONED: (keys.SS_UNKNOWN, keys.SS_UNKNOWN, keys.PS_ILLPOSED),
    Status.NUMERICAL_ERROR: (keys.SS_FAILURE, keys.SS_FAILURE, keys.PS_UNKNOWN),
}
STOPPED = keys.SS_PREMATURE, keys.SS_PREMATURE, keys.PS_UNKNOWN
CONES = (
    *("Dummy", "Affine", "SOC", "RSOC", "LMI", "ComplexLMI", "ExpCone", "KullbackLeibler"),
    *("QuantRelEntropy", "QuantCondEntropy", "QuantKeyDistribution"),
    *("ComplexQuantRelEntropy", "ComplexQuantCondEntropy", "ComplexQuantKeyDistribution"),
)


class _Form(NamedTuple):
    """The real part of `image` times the stacked expressions is in the set."""

    set: sets.Set
    expressions: list[Any]
    image: Any = None


def _channel(operators: Any) -> Any:
    """X ↦ Σ KXKᴴ, on the columns of X."""
    return sum(sp.kron(sp.csr_array(K).conj(), sp.csr_array(K)) for K in operators)


def _replacement(dimensions: list[int], subsystems: Any) -> Any:
    """X ↦ I ⊗ tr X on these subsystems: the sum over all ways to set and read their indices."""
    grid, order = np.indices(dimensions).reshape(len(dimensions), -1), prod(dimensions)
    kept = np.isin(np.arange(len(dimensions)), subsystems, invert=True)[:, None]
    rest, traced = (np.ravel_multi_index(tuple(grid * m), dimensions) for m in (kept, ~kept))
    entries = np.flatnonzero(np.equal.outer(traced, traced))
    reduced = np.add.outer(order * rest, rest).ravel()[entries]
    trace = sp.csr_array((np.ones(len(entries)), (reduced, entries)), (order**2, order**2))
    return trace.T @ trace


def _relative_entropy(t: Any, sign: float, X: Any, maps: list[Any], hermitian: bool) -> _Form:
    """D(F(X) ‖ G(X)) ≤ sign·t."""
    order = isqrt(maps[0].shape[0])
    pack = MatrixSpace(order, hermitian).packing_matrix()
    image = sp.block_diag([[[sign]], sp.vstack([pack @ each for each in maps])])
    return _Form(sets.QuantumRelativeEntropy(order, hermitian), [t, X], image)


def _quantum_form(c: Any) -> _Form:
    order, hermitian = c.X.shape[0], type(c).__name__.startswith("Complex")
    same, pack = sp.eye_array(order**2), MatrixSpace(order, hermitian).packing_matrix()
    if isinstance(c, kinds.QuantCondEntropyConstraint):
        traced = _replacement([each[0] for each in c.dimensions], c.subsystems)
        return _relative_entropy(c.lowerBound, -1, c.X, [same, traced], hermitian)
    if isinstance(c, kinds.QuantKeyDistributionConstraint):
        G = same if c.K_list is None else _channel(c.K_list)
        maps = [G, _channel(c.Z_list) @ G]
        hermitian |= any(np.iscomplexobj(each) for each in maps)
        return _relative_entropy(c.upperBound, 1, c.X, maps, hermitian)
    if c.divergence.Y is None:
        # The entropy's set is half the size. It has no dual for Y.
        image = sp.block_diag([[[1]], pack, sp.csr_array((0, order**2))])
        return _Form(sets.QuantumEntropy(order, hermitian), [c.upperBound, c.X, c.Y], image)
    image = sp.block_diag([[[1]], pack, pack])
    return _Form(sets.QuantumRelativeEntropy(order, hermitian), [c.upperBound, c.X, c.Y], image)


def _form(c: Any) -> _Form:
    match c:
        case kinds.AffineConstraint() if c.is_equality():
            return _Form(sets.Zero(len(c.lhs)), [c.lhs - c.rhs])
        case kinds.AffineConstraint():
            return _Form(sets.Nonnegative(len(c.lhs)), [c.greater - c.smaller])
        case kinds.SOCConstraint():
            return _Form(sets.SecondOrder(1 + len(c.ne)), [c.ub, c.ne])
        case kinds.RSOCConstraint():
            image = sp.diags_array(np.append(0.5, np.ones(1 + len(c.ne))))
            return _Form(sets.RotatedSecondOrder(2 + len(c.ne)), [c.ub1, c.ub2, c.ne], image)
        case kinds.LMIConstraint():
            order, hermitian = c.size[0], isinstance(c, kinds.ComplexLMIConstraint)
            cone = sets.HermitianPSD(order) if hermitian else sets.PSD(order)
            return _Form(cone, [c.greater - c.smaller], cone.space.packing_matrix())
        case kinds.ExpConeConstraint():
            return _Form(sets.Exponential(), [c.x, c.y, c.z], sp.csr_array(np.eye(3)[::-1]))
        case kinds.KullbackLeiblerConstraint():
            parts = [c.upperBound, c.numerator, c.denominator]
            return _Form(sets.RelativeEntropy(len(c.numerator)), parts)
    return _quantum_form(c)


class DIKIN(Solver):  # type: ignore[misc]
    """Dikin as a PICOS solver. Pass the class itself as the option `ad_hoc_solver`.

    It heeds the options `rel_ipm_opt_tol`, `max_iterations`, `timelimit` and `verbosity`. Dikin's
    own result is `solution.info["dikin"]`.

    Parameters
    ----------
    problem : picos.Problem
        PICOS gives it.

    Examples
    --------
    >>> import picos
    >>> from dikin.picos import DIKIN
    >>> state = picos.HermitianVariable("state", 2)
    >>> problem = picos.Problem()
    >>> problem.set_objective("max", picos.quantentr(state))
    >>> rule = problem.add_constraint(picos.trace(state).real == 1)
    >>> solution = problem.solve(ad_hoc_solver=DIKIN)
    >>> round(problem.value, 6)
    0.693147
    """

    SUPPORTED = Specification(
        objectives=[AffineExpression],
        variables=CONTINUOUS_VARTYPES,
        constraints=[getattr(kinds, f"{name}Constraint") for name in CONES],
    )

    @classmethod
    def supports(cls, footprint: Any, explain: bool = False) -> Any:
        usual = Solver.supports(footprint, True)
        if usual[0] and footprint not in cls.SUPPORTED:
            usual = False, cls.SUPPORTED.mismatch_reason(footprint)
        return usual if explain else usual[0]

    @classmethod
    def default_penalty(cls) -> float:
        return 1.0

    @classmethod
    def penalty(cls, options: Any) -> float:
        """PICOS has options for the penalties of its own solvers only."""
        return cls.default_penalty()

    @classmethod
    def test_availability(cls) -> None:
        """This module has imported the solver already."""

    @classmethod
    def names(cls) -> tuple[str, str, str, None]:
        return "dikin", "Dikin", "Dikin", None

    @classmethod
    def is_free(cls) -> bool:
        return True

    def reset_problem(self) -> None:
        self.int: Any = None

    def _update_problem(self) -> None:
        self._import_problem()

    def _affine(self, expressions: list[Any]) -> tuple[Any, Any]:
        parts = [
            e.scipy_sparse_matrix_form(varOffsetMap=self._offsets, dense_b=True)
            for e in expressions
        ]
        return sp.vstack([sp.csr_array(A) for A, _ in parts]), np.concatenate([b for _, b in parts])

    def _import_problem(self) -> None:
        variables = list(self.ext.variables.values())
        starts = starts_of([variable.dim for variable in variables]).tolist()
        self._offsets = dict(zip(variables, starts, strict=False))
        stated = [
            c for c in self.ext.constraints.values() if not isinstance(c, kinds.DummyConstraint)
        ]
        bounds = [v.bound_constraint for v in variables if v.bound_constraint]
        self._forms, constraints = {c: _form(c) for c in stated}, []
        for set, expressions, image in *self._forms.values(), *map(_form, bounds):
            A, b = self._affine(expressions)
            A, b = (A, b) if image is None else (image @ A, image @ b)
            constraints.append(Constraint(set, A.real, b.real))
        direction, objective = self.ext.no
        c, offset = self._affine([objective])
        self.int = Problem(c.toarray()[0], constraints, None, offset[0], direction == "max")

    def _solve(self) -> Any:
        options = self.ext.options
        limits = options.rel_ipm_opt_tol or 1e-8, options.max_iterations, options.timelimit
        with self._header(), self._stopwatch():
            result = solve(self.int, *limits, verbose=self.verbosity() > 0)
        primals, duals, start = dict.fromkeys(self._offsets), {}, 0
        if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            primals = {v: result.x[k : k + v.dim].tolist() for v, k in self._offsets.items()}
            for constraint, (set, _, image) in self._forms.items():
                y = result.y[start : (start := start + set.rows)]
                y = y if image is None else image.conj().T @ y
                shape = constraint.size if isinstance(constraint, kinds.LMIConstraint) else (-1, 1)
                duals[constraint] = cvxopt.matrix(y.reshape(shape, order="F"))
        primal, dual, verdict = STATUSES.get(result.status, STOPPED)
        return keys.Solution(
            primals=primals if options.primals is not False else {},
            duals=duals if options.duals is not False else {},
            problem=self.ext,
            solver="dikin",
            primalStatus=primal,
            dualStatus=dual,
            problemStatus=verdict,
            searchTime=self.timer,
            info={"dikin": result},
            vectorizedPrimals=True,
            reportedValue=result.objective,
        )
