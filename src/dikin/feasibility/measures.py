"""The measures and the classes of §7.1 in the thesis."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.api.solve import solve, solve_quietly
from dikin.arrays import Array, Sparse, joined, largest
from dikin.errors import InputError
from dikin.feasibility.recession import inner_dual, inner_point, recession
from dikin.model.auxiliary import completed
from dikin.model.constraint import Constraint
from dikin.model.equilibration.units import equilibrate
from dikin.model.noise import cleared
from dikin.model.problem import Problem
from dikin.model.result import SOLVED, Result, Status
from dikin.model.stacked import Stacked, stack
from dikin.presolve.reduction import plain_form

# Without a certificate, a measure below this is not told from zero.
ZERO_DISTANCE = 1e-6

Category = Literal[
    "strictly_feasible",
    "solvable",
    "strictly_infeasible",
    "strongly_infeasible",
    "weakly_infeasible",
    "strictly_unbounded",
    "strongly_unbounded",
    "both_infeasible",
    "no_optimal_pair",
    "undecided",
]
MEANINGS: dict[Category, str] = {
    "strictly_feasible": "The problem and its dual both have interior points, and so an optimum.",
    "solvable": "There is an optimum, but no interior point was found on one of the two sides.",
    "strictly_infeasible": "The problem is infeasible, and stays so after any small change.",
    "strongly_infeasible": "The problem is infeasible, and stays so after a small change of b.",
    "weakly_infeasible": "The problem is infeasible, but the least change of b makes it feasible.",
    "strictly_unbounded": "The problem is unbounded, along a ray that is inside all its sets.",
    "strongly_unbounded": "The problem is unbounded, along a ray that runs on a boundary.",
    "both_infeasible": "Ill-conditioned: the problem and its dual are both infeasible.",
    "no_optimal_pair": "Ill-conditioned: the problem and its dual are both feasible or nearly so, "
    "but no pair without a gap was found.",
    "undecided": "The solves did not settle the problem's class.",
}


@dataclass(frozen=True, repr=False)
class Classification:
    """What `classify` found. A measure is NaN if its own problem could not be solved.

    Attributes
    ----------
    category : str
        "strictly_feasible", "solvable", "strictly_infeasible", "strongly_infeasible",
        "weakly_infeasible", "strictly_unbounded", "strongly_unbounded", "both_infeasible",
        "no_optimal_pair" or "undecided".
    sigma_p, sigma_d : float
        The Euclidean distances to feasibility of the problem and of its dual.
    t_p, t_d : float
        How far the thesis's infeasible start can shrink on each side; infinite on a feasible one.
    result : Result
        The problem's own solve.

    Examples
    --------
    >>> import dikin
    >>> dikin.classify(dikin.Problem([1], [dikin.constraints.at_least(1, 2)])).category
    'strictly_feasible'
    """

    category: Category
    sigma_p: float
    sigma_d: float
    t_p: float
    t_d: float
    result: Result

    def __repr__(self) -> str:
        names = "sigma_p", "sigma_d", "t_p", "t_d"
        lines = (f"  {name:<8} {getattr(self, name):.6g}" for name in names)
        return "\n".join([f"{self.category}: {MEANINGS[self.category]}", *lines])


def classify(problem: Problem, **options: Any) -> Classification:
    """Measure how far a problem and its dual are from feasible, and name its class.

    It takes up to six solves of about the problem's size.

    Parameters
    ----------
    problem : Problem
        What to examine.
    **options
        Passed to `solve`, for each solve.

    Returns
    -------
    Classification
        The class, and the measures σp, σd, tp and td of the thesis.

    Examples
    --------
    >>> import dikin
    >>> rows = [dikin.constraints.at_least(1, 3), dikin.constraints.at_most(1, 1)]
    >>> found = dikin.classify(dikin.Problem([1], rows))
    >>> found.category, round(found.sigma_p**2, 5)
    ('strictly_infeasible', 2.0)
    """
    if "warm_start" in options:
        raise InputError("classify takes no warm_start, since it solves other problems too")
    result = solve(problem, **options)
    stacked = cleared(stack(problem)[0], result.tol)[0]
    with np.errstate(all="ignore"):
        step = plain_form(stacked)
        measures = _Measures(stacked if step is None else step.problem, options)
        status, primal, dual = result.status, (0.0, np.inf), (0.0, np.inf)
        if status not in (Status.OPTIMAL, Status.UNBOUNDED) and not result.chain:
            primal = measures.primal(proved=status == Status.INFEASIBLE)
        if status != Status.OPTIMAL:
            dual = measures.dual(proved=status == Status.UNBOUNDED and not result.slower_directions)
        category = _category(result, measures, primal[0], dual[0])
    return Classification(category, primal[0], dual[0], primal[1], dual[1], result)


def _category(result: Result, measures: "_Measures", sigma_p: float, sigma_d: float) -> Category:
    match result.status:
        case Status.OPTIMAL if result.chain:
            return "no_optimal_pair"
        case Status.OPTIMAL if all(result.strictly_feasible):
            return "strictly_feasible"
        case Status.OPTIMAL:
            return "no_optimal_pair" if _is_escaping(result) else "solvable"
        case Status.UNBOUNDED if result.slower_directions:
            return "no_optimal_pair"
        case Status.UNBOUNDED:
            return "strictly_unbounded" if measures.has_inner_ray() else "strongly_unbounded"
        case Status.INFEASIBLE if result.chain:
            return "weakly_infeasible"
        case Status.INFEASIBLE if sigma_d > 0:
            return "both_infeasible"
        case Status.INFEASIBLE:
            return "strictly_infeasible" if measures.has_no_ray() else "strongly_infeasible"
        case Status.ILL_CONDITIONED | Status.NEAR_OPTIMAL if sigma_p == sigma_d == 0:
            return "no_optimal_pair"
    return "undecided"


def _is_escaping(result: Result) -> bool:
    """A pair that meets the tolerance where no exact one exists has a size of about 1/√tol."""
    stacked, rows = stack(result.problem)
    units, x, y = equilibrate(stacked), completed(result, "x"), completed(result, "y")[rows]
    size = max(largest(x / units.variables), largest(y / units.duals))
    return bool(stacked.curved) and size > 0.1 / np.sqrt(result.tol)


def _constraints(problem: Stacked, more: "Sparse | None" = None) -> list[Constraint]:
    """The problem's constraints, with these further columns."""
    A = problem.A if more is None else sp.hstack([problem.A, more], format="csr")
    return [Constraint(part, A[rows], problem.b[rows]) for part, rows in problem.sections()]


class _Measures:
    """Each is a conic problem. Those of the dual are stated through their own duals, on rays h."""

    def __init__(self, problem: Stacked, options: dict[str, Any]) -> None:
        self._problem, self._options, self._cone = problem, options, recession(problem)
        self._rays = _constraints(self._cone)
        P = problem.P
        self._flat = [] if P is None else [Constraint(sets.Zero(P.shape[0]), P, 0)]
        #: −⟨y⁰, Ah⟩, which is positive on every ray that moves in the sets.
        self._length = -np.asarray(
            joined([inner_dual(p).ravel() for p in problem.parts]) @ problem.A
        )

    def _least(self, c: Array, constraints: list[Constraint]) -> float:
        result = solve_quietly(Problem(c, constraints), **self._options)
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        settled = *SOLVED, Status.INFEASIBLE, Status.UNBOUNDED
        return result.objective if result.status in settled else np.nan

    def primal(self, *, proved: bool) -> tuple[float, float]:
        """The least ‖r‖ with Ax + b + r ∈ D, and the inverse of the least s with r = s·z⁰."""
        problem, (m, n) = self._problem, self._problem.A.shape
        moved = _constraints(problem, sp.eye_array(m, m + 1, k=1, format="csr"))
        norm = Constraint(sets.SecondOrder(m + 1), sp.eye_array(m + 1, n + m + 1, k=n), 0)
        sigma = self._least(np.eye(1, n + m + 1, n)[0], [*moved, norm])
        if sigma <= ZERO_DISTANCE and not proved:
            return 0.0, np.inf
        start = joined([inner_point(part).ravel() for part in problem.parts]) - problem.b
        last = np.eye(1, n + 1, n)[0]
        shrunk = _constraints(problem, sp.csr_array(start[:, None]))
        fraction = self._least(last, [*shrunk, Constraint(sets.Nonnegative(1), last, 0)])
        return float(np.maximum(sigma, 0)), float(1 / np.maximum(fraction, 0))

    def dual(self, *, proved: bool) -> tuple[float, float]:
        """The most descent of a ray with ‖Ah‖ ≤ 1, and 1 + the least length of one of descent 1."""
        problem, rays = self._problem, self._rays + self._flat
        t = 1 + self._least(self._length, [*rays, Constraint(sets.Zero(1), problem.c, 1)])
        if t == np.inf:
            return 0.0, np.inf
        m, n = problem.A.shape
        rows = sp.vstack([sp.csr_array((1, n)), problem.A])
        norm = Constraint(sets.SecondOrder(m + 1), rows, np.eye(1, m + 1)[0])
        sigma = -self._least(problem.c, [*rays, norm])
        return (0.0, np.inf) if sigma <= ZERO_DISTANCE and not proved else (sigma, t)

    def has_no_ray(self) -> bool:
        """Then some y inside the dual sets has Aᵀy = 0, and can be added to a certificate."""
        capped = Constraint(sets.Nonnegative(1), -self._length, 1)
        return -self._least(-self._length, [*self._rays, capped]) < 0.5

    def has_inner_ray(self) -> bool:
        """A little of such a ray can be added to one of descent. Equalities count as no set."""
        cone = self._cone
        if cone.equalities > self._problem.equalities:
            return False
        inner = joined([inner_point(part).ravel() for part in cone.parts])
        strict = _constraints(replace(cone, b=cone.b - inner))
        return self._least(0 * cone.c, strict + self._flat) == 0
