"""The status, as a pure function of the evidence and of the reason for stopping."""

from typing import NamedTuple

from dikin.model.result import Status
from dikin.presolve.step import counted
from dikin.solver.evidence import Evidence
from dikin.solver.run import Stopped
from dikin.tolerances import ALMOST_CONVERGED

# The bounds of `near_optimal`, as docs/reference/promises.md states them.
NEAR_RESIDUALS, NEAR_GAP = (1e-6, 1e-4), 1e-4

INFEASIBLE = "Infeasible: y combines the constraints into a contradiction."
UNBOUNDED = "Unbounded: from a feasible point, the objective improves forever along the ray x."
GROWING = (
    "Unbounded: from a feasible point, the objective improves without end along a curve that "
    "tends to the direction x."
)
NO_FEASIBLE_POINT = (
    "There is no optimum, but the search for a feasible point ended without an answer"
)
ILL_POSED = (
    "Ill-conditioned: the path led to neither a solution nor a certificate, as when the optimum is "
    "not attained, there is a duality gap, or feasibility is borderline"
)


class Verdict(NamedTuple):
    status: Status
    message: str
    evidence: Evidence


def status_of(found: Evidence, stop: Stopped | None) -> tuple[Status, str]:
    tol, best = found.tol, found.optimality
    # After a stop, further iterations might have shown that a point only seemed right.
    if found.strict_error <= tol or (found.error <= tol and not (stop or found.excludes_optimum)):
        return Status.OPTIMAL, f"Optimal: the residuals and the gap are within {tol:g}."
    has_ray = found.ray.proves(tol)
    if has_ray and found.feasible_point is not None:
        return Status.UNBOUNDED, UNBOUNDED
    if found.growth:
        return Status.UNBOUNDED, GROWING
    if found.farkas.proves(tol):
        # A slight conflict gives way to a point that meets the tolerance, or to the search for one.
        met = best is not None and best.primal_residual <= tol and not has_ray
        if found.farkas.margin > tol if stop else found.is_clear(found.farkas) or not met:
            return Status.INFEASIBLE, INFEASIBLE
    if stop:
        return stop.status, NO_FEASIBLE_POINT if has_ray else stop.reason
    if has_ray:
        return Status.ILL_CONDITIONED, NO_FEASIBLE_POINT
    allowed = min(max(ALMOST_CONVERGED * tol, NEAR_RESIDUALS[0]), NEAR_RESIDUALS[1])
    if best and max(best.primal_residual, best.dual_residual) <= allowed and best.gap <= NEAR_GAP:
        return Status.NEAR_OPTIMAL, f"Nearly optimal: progress ended short of {tol:g}"
    if found.degenerate:
        return Status.ILL_CONDITIONED, ILL_POSED
    return Status.NUMERICAL_ERROR, "Rounding errors stopped progress"


def verdict_of(found: Evidence, status: Status, message: str) -> Verdict:
    """Adds to the message how good the best point is, and what y means on a face."""
    if not message.endswith("."):
        message += f". The best point has a relative error of {found.error:.1e}."
    if found.chain and status != Status.UNBOUNDED:
        message += (
            f" A chain of {counted(len(found.chain), 'certificate')} confines x to a face of the "
            "semidefinite cones, and y is a dual of that face."
        )
    return Verdict(status, message, found)
