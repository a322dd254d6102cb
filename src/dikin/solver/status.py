"""From the incumbent to a status."""

from dataclasses import dataclass, replace

import numpy as np

from dikin.arrays import Array, Indices
from dikin.kernels.propagation import conflict
from dikin.methods.default import Default
from dikin.model.reading import Reading
from dikin.model.result import Status
from dikin.model.stacked import Stacked
from dikin.presolve.facial.sieve import Reduction, sieve
from dikin.presolve.step import counted
from dikin.solver.engines import search
from dikin.solver.incumbent import Incumbent
from dikin.solver.restarts import Restarts
from dikin.solver.run import Run
from dikin.solver.sharpening import trimmed
from dikin.solver.termination import Stopped, is_near_optimal
from dikin.solver.workspace import Workspace
from dikin.verification.certificates import Certificate, infeasibility
from dikin.verification.chains import proved_face
from dikin.verification.checker import Checker, Optimality

CONTRADICTION = "Infeasible: y combines the constraints into a contradiction."
# Bounds are propagated for at most ROUNDS, and after two only while that reads so many entries.
ROUNDS, PROPAGATED = 12, 100_000
STOPS = Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED


@dataclass(frozen=True)
class Verdict:
    """A status and its evidence. With a `chain`, y is a dual of the face that the chain proves."""

    status: Status
    message: str
    x: Array | None = None
    y: Array | None = None
    optimality: Optimality | None = None
    refutation: Certificate | None = None
    feasible_point: Array | None = None
    chain: tuple[Array, ...] = ()


def crossed_bounds(problem: Stacked) -> Indices:
    """The rows whose lower bound is above their upper one."""
    return np.flatnonzero(problem.limits[0] > problem.limits[1])


def decide(reading: Reading, run: Run, workspace: Workspace | None = None) -> Verdict:
    """The verdict on `reading.problem`."""
    problem = reading.problem
    if crossed_bounds(problem).size:
        # The set is empty, so its support is −∞ already at y = 0.
        message, y = "Infeasible: a lower bound is above its upper bound.", np.zeros(len(problem.b))
        return Verdict(Status.INFEASIBLE, message, y=y, refutation=Certificate(y, 0.0, 1.0))
    checker = Checker(problem)
    # After a solution of nearly the same problem, a conflict is too rare to be looked for.
    if run.warm_start is None and (found := _refuted_by_bounds(checker, run.settings.tol)):
        run.history.announce("Presolve found a row that the bounds do not allow.")
        return Verdict(Status.INFEASIBLE, CONTRADICTION, y=found.vector, refutation=found)
    if problem.curved and (
        reduction := sieve(problem, run.settings.tol * min(1, checker.floors.rows.min(initial=1)))
    ):
        return _with_reduction(checker, reduction, run)
    return _by_paths(checker, run, workspace=workspace)


def _refuted_by_bounds(checker: Checker, tol: float) -> Certificate | None:
    problem = checker.problem
    rounds = min(ROUNDS, 2 + PROPAGATED // (problem.A.nnz + 1))
    if (y := conflict(problem.A, problem.b, *problem.limits, rounds)) is None:
        return None
    found = trimmed(checker, y, ray=False)
    return found if Incumbent(tol).is_clear(found) else None


def _by_paths(
    checker: Checker, run: Run, *, restart: bool = True, workspace: Workspace | None = None
) -> Verdict:
    restarts, tol, stop = Restarts(checker, run), run.settings.tol, None
    incumbent = restarts.incumbent
    try:
        method = run.settings.method
        direct = isinstance(method, Default) and "interior-point" in method.engines
        settled = direct and (workspace or Workspace()).settles(checker, incumbent, run)
        if not settled and search(checker, restarts, run) and restart and run.settings.reduces:
            restarts.recover()
    except Stopped as stopped:
        stop = stopped
    except KeyboardInterrupt:
        stop = Stopped(Status.INTERRUPTED, "The solve was interrupted")

    refuted = incumbent.certificate.holds and incumbent.certificate.margin > tol
    if stop is not None and incumbent.strict_error > tol and not refuted:
        # The path might still have shown that its best point only seemed right.
        return _with_best_point(stop.status, stop.reason, checker, incumbent)
    if incumbent.strict_error <= tol or (
        incumbent.error <= tol and not incumbent.refuted and not stop
    ):
        message = f"Optimal: the residuals and the gap are within {tol:g}."
        return _with_best_point(Status.OPTIMAL, message, checker, incumbent)
    # A slight conflict gives way to a point that meets the tolerance, or to the search for one.
    met = incumbent.optimality is not None and incumbent.optimality.primal_residual <= tol
    outweighed = (met or incumbent.ray.proves(tol)) and not (
        stop or incumbent.is_clear(incumbent.certificate)
    )
    if incumbent.certificate.proves(tol) and not outweighed:
        found = incumbent.certificate
        return Verdict(Status.INFEASIBLE, CONTRADICTION, y=found.vector, refutation=found)
    if incumbent.ray.proves(tol):
        return _given_a_ray(checker, incumbent, run)
    if is_near_optimal(incumbent.optimality, tol):
        status, reason = Status.NEAR_OPTIMAL, f"Nearly optimal: progress ended short of {tol:g}"
    elif restarts.degenerate:
        status = Status.ILL_CONDITIONED
        reason = (
            "Ill-conditioned: the path led to neither a solution nor a certificate, as when the "
            "optimum is not attained, there is a duality gap, or feasibility is borderline"
        )
    else:
        status, reason = Status.NUMERICAL_ERROR, "Rounding errors stopped progress"
    return _with_best_point(status, reason, checker, incumbent)


def _with_best_point(
    status: Status, reason: str, checker: Checker, incumbent: Incumbent
) -> Verdict:
    x, optimality = incumbent.x, incumbent.optimality
    if x is None or optimality is None:
        x = checker.within_bounds(np.zeros(len(checker.problem.c)))
        optimality = checker.optimality(x, np.zeros(len(checker.problem.b)))
    if not reason.endswith("."):
        reason += f". The best point has a relative error of {optimality.error:.1e}."
    return Verdict(status, reason, x, optimality.y, optimality)


def _given_a_ray(checker: Checker, incumbent: Incumbent, run: Run) -> Verdict:
    """A ray shows only that the dual is infeasible; the problem itself may be infeasible too."""
    run.history.announce("Found a ray of descent. Looking for a feasible point.")
    point = _by_paths(Checker(checker.problem.without_objective()), run)
    if point.y is not None and point.status == Status.INFEASIBLE:
        if (found := infeasibility(checker, point.y)).proves(run.settings.tol):
            return replace(point, y=found.vector, refutation=found)
    elif point.x is not None and checker.violation(point.x).error <= run.settings.tol:
        message = (
            "Unbounded: from a feasible point, the objective improves forever along the ray x."
        )
        ray = incumbent.ray
        return Verdict(
            Status.UNBOUNDED, message, ray.vector, refutation=ray, feasible_point=point.x
        )
    status = point.status if point.status in STOPS else Status.ILL_CONDITIONED
    reason = "There is no optimum, but the search for a feasible point ended without an answer"
    return _with_best_point(status, reason, checker, incumbent)


def _with_reduction(checker: Checker, reduction: Reduction, run: Run) -> Verdict:
    """Off the face, a point can meet the tolerance and be far from every feasible one.

    An ordinary dual or certificate is easier to use than a chain, so one path tries for that first.
    """
    chain, certificate = reduction
    if (face := proved_face(checker.problem, chain)) is None:
        return _by_paths(checker, run)
    plain = _by_paths(checker, run, restart=False)
    if plain.status in (Status.INFEASIBLE, Status.TIME_LIMIT, Status.INTERRUPTED):
        return plain
    restricted, rows = face.restricted()
    on_face = Checker(restricted)
    found = None if certificate is None else infeasibility(on_face, certificate[rows], on_face=True)
    if found is not None and found.proves(run.settings.tol):
        verdict = Verdict(Status.INFEASIBLE, CONTRADICTION, y=found.vector, refutation=found)
    elif _holds_on(on_face, rows, plain, run.settings.tol):
        return plain
    else:
        run.history.announce("Starting again, on the face that the constraints allow.")
        run.warm_start = None
        verdict = _by_paths(on_face, run)
    if verdict.y is None:
        return verdict
    y = np.zeros(len(checker.problem.b))
    y[rows] = verdict.y
    if verdict.x is not None and verdict.status == Status.OPTIMAL:
        for dual in y, plain.y:
            if (
                dual is not None
                and (pair := checker.optimality(verdict.x, dual)).error <= run.settings.tol
            ):
                return replace(verdict, y=pair.y, optimality=pair)
    proof = f"A chain of {counted(len(chain), 'certificate')} confines x to a face"
    message = f"{verdict.message} {proof} of the semidefinite cones, and y is a dual of that face."
    return replace(verdict, message=message, y=y, chain=chain)


def _holds_on(on_face: Checker, rows: Indices, plain: Verdict, tol: float) -> bool:
    if plain.status != Status.OPTIMAL or plain.x is None or plain.y is None:
        return False
    return on_face.optimality(plain.x, plain.y[rows]).error <= tol
