"""Moving a solution into the domains of the user's functions.

A solution meets its constraints only to the tolerance, and CVXPY evaluates the objective there:
at −1e-12 the entropy is −∞ and a square root is NaN. Two remedies are tried, the cheaper first.
Arguments that are single variables are clipped. If that may not suffice, the solution is mixed
with a little of a strictly feasible point, which puts it inside every cone, and so inside the
domain of whatever function the cones describe.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dikin import sets
from dikin.api.solve import solve_quietly
from dikin.arrays import Array, largest
from dikin.cvxpy.arguments import Arguments
from dikin.model.problem import Problem
from dikin.model.result import SOLVED, Result, Status
from dikin.model.stacked import Stacked, stack
from dikin.sets.base import BarrierSet
from dikin.sets.matrix.epigraph import MatrixEpigraph
from dikin.tolerances import EPSILON

# A chain of inequalities can multiply a violation by about this much.
VIOLATION_GROWTH = 100
# The fractions of the strictly feasible point that are tried, as multiples of the tolerance.
MIXING_FRACTIONS = np.logspace(-6, 3, 19)
# How far mixing may move the objective, in the same unit.
OBJECTIVE_DRIFT = 100


def inside_domains(result: Result, options: dict[str, Any]) -> Array:
    """The solution, moved by about the tolerance if it could lie outside a domain."""
    x = _within_bounds(result.problem, result.x)
    if all(each.name in ("z", "l", "s", "bounds") for each in result.problem.constraints):
        return x
    problem, _ = stack(result.problem)
    arguments = Arguments(problem)
    with np.errstate(all="ignore"):
        clipped = _within_bounds(result.problem, arguments.clip(x))
        if not _in_doubt(problem, arguments, clipped):
            return clipped
        centre = _strictly_feasible(result, options)
        if centre is None:
            return clipped
        mixed = _mixed(problem, arguments, result, centre)
    return _within_bounds(result.problem, arguments.clip(mixed))


def _within_bounds(problem: Problem, x: Array) -> Array:
    x = x.copy()
    for constraint in problem.constraints:
        if isinstance(box := constraint.set, sets.Box):
            bounded = constraint.A.indices
            x[bounded] = np.clip(x[bounded], box.lower, box.upper)
    return x


def _in_doubt(problem: Stacked, arguments: Arguments, x: Array) -> bool:
    values = arguments.at(x)
    if (values < 0).any():
        return True
    # An argument may also be a stand-in for a minimum or an eigenvalue, which bounds it from above
    # through other constraints. Then their violations count against it.
    u = problem.A @ x + problem.b
    if _has_singular_argument(problem, u):
        return True
    inequalities = problem.slices[1]
    if arguments.spectral.any():
        violation = max(largest(u[problem.slices[0]]), -u[inequalities].min(initial=0))
        for part, points in _points(problem, u, sets.PSD):
            moves = part.nearby_point(points, np.ones_like(points)) - points
            violation = max(violation, largest(moves))
        if (values[arguments.spectral] < VIOLATION_GROWTH * violation).any():
            return True
    rows = problem.A[inequalities]
    ceilings = (-rows).maximum(0).T @ np.maximum(-u[inequalities], 0)
    return bool(
        (values < VIOLATION_GROWTH * (arguments.rising @ ceilings))[~arguments.images].any()
    )


def _points(problem: Stacked, u: Array, family: type) -> Iterator[tuple[Any, Array]]:
    """The sets of a family, each with its part of u."""
    for part, rows in problem.sections():
        if isinstance(part, family):
            yield part, u[rows].reshape(part.count, part.size)


def _has_singular_argument(problem: Stacked, u: Array) -> bool:
    for part, points in _points(problem, u, MatrixEpigraph):
        values = part.space.eigenvalues(points[:, 1:].reshape(-1, part.space.size))
        if (values[:, 0] <= EPSILON * values[:, -1]).any():
            return True
    return False


def _strictly_feasible(result: Result, options: dict[str, Any]) -> Array | None:
    """Without an objective, an interior-point solve ends well inside every cone that it can."""
    limit = options.get("time_limit")
    search = solve_quietly(
        Problem(np.zeros_like(result.x), result.problem.constraints),
        tol=result.tol,
        time_limit=None if limit is None else max(limit - result.seconds, 0),
        threads=options.get("threads"),
    )
    if search.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return search.x if search.status in SOLVED else None


def _mixed(problem: Stacked, arguments: Arguments, result: Result, centre: Array) -> Array:
    """The mixture that is outside the fewest sets, and among those the nearest to the solution."""
    x, direction = result.x, centre - result.x
    gradient = problem.c if problem.P is None else problem.c + problem.P @ x
    allowed = (
        OBJECTIVE_DRIFT
        * result.tol
        * max(abs(result.objective), float(np.abs(gradient) @ np.abs(x)))
    )
    tried, best, fewest = result.tol * MIXING_FRACTIONS, x, np.inf
    for fraction in tried[(tried < 0.1) & (tried * abs(gradient @ direction) <= allowed)]:
        mixture = x + fraction * direction
        u = problem.A @ mixture + problem.b
        # Equalities stay inexact, so the arguments need a margin for them.
        unsafe = arguments.at(mixture) < 2 * largest(u[problem.slices[0]]) * arguments.spectral
        faults = int(unsafe.sum()) + _has_singular_argument(problem, u)
        for part, points in _points(problem, u, BarrierSet):
            faults += int(np.count_nonzero(~part.contains(points)))
        if faults < fewest:
            best, fewest = mixture, faults
        if not faults:
            break
    return best
