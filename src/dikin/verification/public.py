"""A second look at a result, which uses nothing of the solver."""

from dataclasses import dataclass

import numpy as np

from dikin.arrays import Array, as_scalar
from dikin.errors import InputError
from dikin.model.auxiliary import completed, completed_chain, completed_directions
from dikin.model.problem import Problem
from dikin.model.reading import Reading
from dikin.model.result import Result, Status
from dikin.model.stacked import row_count, stack
from dikin.verification.certificates import Certificate, infeasibility, unboundedness
from dikin.verification.chains import on_exposed_face, proved_face
from dikin.verification.checker import Checker
from dikin.verification.growth import growth_certificate, is_clear_start

CLAIMS = {
    Status.INFEASIBLE: "the problem is infeasible",
    Status.UNBOUNDED: "the problem is unbounded",
}


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if every measure is within `tol`.

    Attributes
    ----------
    message : str
        The finding in a sentence, which `str` also gives.
    measures : dict of str to float
        The relative errors, by name.
    tol : float
        Their bound.

    Examples
    --------
    >>> import dikin
    >>> problem = dikin.Problem([1, 2], [dikin.constraints.bounds(2, [3, 4])])
    >>> list(dikin.verify(problem, dikin.solve(problem)).measures)
    ['primal residual', 'dual residual', 'gap', 'objective error']
    """

    message: str
    measures: dict[str, float]
    tol: float

    def __bool__(self) -> bool:
        return all(error <= self.tol for error in self.measures.values())

    def __str__(self) -> str:
        return self.message


def verify(problem: Problem, result: Result, tol: float | None = None) -> Verification:
    """Recheck a result on the problem's own data, without the solver.

    A certificate must prove infeasibility, and a ray with its feasible point unboundedness. Under
    any other status, x and y must be optimal. Use it on a result that was changed or made
    elsewhere, or to ask about another tolerance.

    Parameters
    ----------
    problem : Problem
        The problem that the result claims to answer.
    result : Result
        Its status and vectors are read, and none of its measures.
    tol : float, optional
        By default that of the solve.

    Returns
    -------
    Verification
        True if the claim holds.

    Examples
    --------
    >>> import dikin
    >>> problem = dikin.Problem([1, 2], [dikin.constraints.bounds(2, [3, 4])])
    >>> bool(dikin.verify(problem, dikin.solve(problem)))
    True
    """
    if not isinstance(problem, Problem) or not isinstance(result, Result):
        raise InputError("verify takes a dikin.Problem and then a dikin.Result")
    tol = result.tol if tol is None else as_scalar(tol, "tol")
    if not tol > 0:
        raise InputError(f"tol must be positive, not {tol}")
    with np.errstate(all="ignore"):
        claim = CLAIMS.get(result.status, "x is optimal")
        measures = _measures(problem, result, tol)
    measures = {name: np.inf if np.isnan(error) else error for name, error in measures.items()}
    worst = max(measures, key=measures.__getitem__)
    verdict = "Verified" if measures[worst] <= tol else "Not verified"
    found = f"the largest measure is the {worst}, {measures[worst]:.1e}, against {tol:g}"
    return Verification(f"{verdict} that {claim}: {found}.", measures, tol)


def _measures(problem: Problem, result: Result, tol: float) -> dict[str, float]:
    stacked, rows = stack(problem)
    reading, n, m = Reading(stacked, tol), len(stacked.c), row_count(problem)
    core, x = reading.problem, _fitting(completed(result, "x"), "x", n)
    y = _own_dual(reading, _fitting(completed(result, "y"), "y", m)[rows], result._rotated_y)
    if (core.limits[0] > core.limits[1]).any():
        infeasible = result.status == Status.INFEASIBLE
        return {"certificate error": 0.0} if infeasible else {"primal residual": np.inf}
    if result.chain:
        chain = [
            reading.own_dual(_fitting(step, "chain", m)[rows]) for step in completed_chain(result)
        ]
        if (face := proved_face(core, chain)) is not None:
            core, kept = face.restricted()
            y = y[kept]
        elif result.status == Status.OPTIMAL and (exposed := on_exposed_face(core, chain[0])):
            core = exposed
        else:
            return {"chain error": np.inf}
    checker = Checker(core, strict=False)
    if result.status == Status.INFEASIBLE:
        found = infeasibility(checker, y, on_face=bool(result.chain))
        return {"certificate error": _error(found, tol)}
    if result.status == Status.UNBOUNDED:
        point = _fitting(completed(result, "feasible_point"), "feasible_point", n)
        residual = checker.violation(point).error
        if not result.slower_directions:
            found = unboundedness(checker, x)
        else:
            directions = [_fitting(d, "slower_directions", n) for d in completed_directions(result)]
            found = growth_certificate(core, directions, tol)
            residual = residual if is_clear_start(checker, point) else np.inf
        return {"ray error": _error(found, tol), "primal residual": residual}
    return _optimality(checker, x, y, (-1 if problem.maximize else 1) * result.objective)


def _fitting(vector: Array, name: str, length: int) -> Array:
    if vector.size != length or vector.dtype != np.float64:
        raise InputError(f"{name} of the result does not fit the problem")
    return vector


def _own_dual(reading: Reading, y: Array, rotated: Array | None) -> Array:
    """The dual with all its digits counts only if it rounds to the one that the user sees."""
    if (
        rotated is not None
        and len(rotated) == len(y)
        and np.array_equal(reading.given_dual(rotated), y)
    ):
        return rotated
    return reading.own_dual(y)


def _error(found: Certificate, tol: float) -> float:
    """No tolerance makes a proof of a vector that is none."""
    return found.backward_error if found.proves(tol) else np.inf


def _optimality(checker: Checker, x: Array, y: Array, reported: float) -> dict[str, float]:
    found = checker.optimality(x, y)
    size = max(abs(found.objective), checker.violation(x).floors.objective)
    return {
        "primal residual": found.primal_residual,
        "dual residual": found.dual_residual,
        "gap": found.gap,
        "objective error": abs(reported - found.objective) / size,
    }
