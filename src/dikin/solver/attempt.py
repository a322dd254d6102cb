"""One pass from the user's problem, along a path, to a checked answer."""

from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import islice

from dikin.errors import BREAKDOWNS
from dikin.ipm import projection
from dikin.ipm.embedding import Embedding
from dikin.ipm.estimates import Estimates, Routine
from dikin.ipm.path import Iterate
from dikin.kernels.sparse import Rows
from dikin.linalg.kkt import KKTSystem
from dikin.methods.base import Follower
from dikin.model.result import Iteration
from dikin.presolve.reduced import Reduced
from dikin.solver.incumbent import Incumbent
from dikin.solver.monitor import WORTH_KEEPING, Monitor
from dikin.solver.run import Run
from dikin.solver.termination import FAR, IMPROVED
from dikin.solver.warm_start import WarmStart
from dikin.threads import blas_threads, own_threads
from dikin.verification.checker import Checker

# A certificate with this error is near enough for a projection to make it exact.
PROMISING = 0.1
# Below this many nanoseconds for a factorization, more threads only wait for each other.
WORTH_THREADS = 8e7
# Below this many, no product is large enough for a BLAS to start them.
NO_THREADS = 1e5
# Routine iterations take at most this many between two looks at the clock and at Ctrl-C.
UNWATCHED = 1e7
# Up to this many, an answer is worth a few more iterations that bring it to the central path.
WORTH_CENTRING = 1e5
# From this error on, the active set is usually clear, and a solve on it saves an iteration.
POLISH = 3e-7
# After a polish that failed, the error must fall by this factor, or the guess would be the same.
POLISH_AGAIN = 100
# A τ below FALLEN suggests a certificate or a very large solution. While it also falls by FALLING
# in an iteration, projections onto certificates are worth their solves.
FALLEN, FALLING = 1e-3, 3
# A provisional path that has not found a certificate at this τ would need more work than presolve.
COLLAPSED = 1e-6


def embed(presolved: Reduced, run: Run) -> Embedding:
    start = run.warm_start if isinstance(run.warm_start, WarmStart) else None
    ordering = None if start is None else start.ordering
    embedding = Embedding(presolved.problem, presolved.units.rows, run.poll, ordering)
    if start is not None:
        embedding.warm_point, run.warm_start = start.warm_point(presolved, embedding), None
    return embedding


def attempt(
    presolved: Reduced,
    embedding: Embedding,
    checker: Checker,
    incumbent: Incumbent,
    run: Run,
) -> Iterate:
    """Follows the path as far as it helps, updating the incumbent. Returns the last point."""
    for note in presolved.notes:
        run.history.announce(f"Presolve {note}.")
    monitor = Monitor(
        checker, incumbent, run.settings.method.patience, embedding, presolved, run.poll
    )
    system = embedding.system
    try:
        with _threads_for(system):
            follower = run.settings.method.follow(embedding)
            _follow(presolved, embedding, follower, monitor, run)
            if incumbent.strict_error <= run.settings.tol and system.factor_time < WORTH_CENTRING:
                _centre(presolved, follower, monitor, run)
            follower.release()
    finally:
        run.work.factorizations += embedding.factorizations()
        monitor.finish()
    run.warm_start = WarmStart.of(
        presolved, embedding, follower.point, solved=incumbent.error < FAR
    )
    return follower.point


def _threads_for(system: KKTSystem) -> AbstractContextManager[None]:
    if system.factor_time < NO_THREADS:
        return nullcontext()
    if system.has_lanes:
        return blas_threads(1)
    if system.shared_time > max(system.factor_time / 2, WORTH_THREADS / 8):
        return own_threads()
    return blas_threads(None if system.factor_time > WORTH_THREADS else 1)


def _follow(
    presolved: Reduced, embedding: Embedding, follower: Follower, monitor: Monitor, run: Run
) -> None:
    tol, estimates, system = run.settings.tol, follower.first, embedding.system
    before = estimates
    # Only a linear or quadratic program with inequalities has an active set to guess.
    polishes = len(embedding.problem.parts) == 2 and embedding.degree > 1
    polish_at = max(POLISH, tol) if polishes else 0.0
    watched = run.history.observers or len(presolved.units.groups) > 1 or monitor.needs_every_point
    stride = 1 if watched else int(UNWATCHED / (system.factor_time + 5 * system.solve_time)) + 1
    while True:
        point = follower.point
        iteration = _iteration(run, point, estimates, presolved)
        polished = None
        if estimates.error < polish_at and before is not estimates:
            polish_at, polished = min(tol, estimates.error / POLISH_AGAIN), follower.polished(tol)
        if polished is not None or estimates.error <= tol:
            # A check follows, which needs about as much memory as a step.
            follower.release()
        if polished is not None:
            monitor.prefer(polished)
        monitor.consider(point.vector, estimates, run.settings.sense * iteration.objective)
        run.history.record(iteration)
        falling = point.kappa > point.tau or point.tau < min(FALLEN, before.tau / FALLING)
        if falling and before is not estimates and not monitor.satisfied:
            with suppress(*BREAKDOWNS):
                _project(embedding, point, estimates, monitor)
        if (
            monitor.satisfied
            or monitor.stalled
            or (presolved.provisional and point.tau < COLLAPSED)
        ):
            return
        run.require_iterations(run.left_to_paths)
        run.poll()
        routine = Routine(max(polish_at, tol), IMPROVED, FAR, WORTH_KEEPING, FALLEN, FALLING)
        *passed, last = follower.advance(min(stride, run.left_to_paths), routine)
        for estimates in filter(None, passed):
            run.begin_iteration()
            run.history.record(iteration := _iteration(run, point, estimates, presolved))
        if passed:
            best = follower.point if last is None else follower.before
            monitor.consider(best.vector, estimates, run.settings.sense * iteration.objective)
        run.begin_iteration()
        if last is None:
            return
        before, estimates = estimates, last


def _centre(presolved: Reduced, follower: Follower, monitor: Monitor, run: Run) -> None:
    moved = False
    for estimates in islice(follower.centre(), max(run.left_to_paths, 0)):
        run.begin_iteration()
        run.history.record(_iteration(run, follower.point, estimates, presolved))
        moved = True
    if moved:
        monitor.prefer(follower.point.vector)


def _project(embedding: Embedding, point: Iterate, estimates: Estimates, monitor: Monitor) -> None:
    """The strict detectors."""
    for ray, error in enumerate((estimates.infeasibility, estimates.unboundedness)):
        if error < PROMISING:
            project = projection.onto_rays if ray else projection.onto_certificates
            for vector in project(embedding, point):
                monitor.offer_certificate(vector, ray=bool(ray))
                if monitor.incumbent.refuted and monitor.satisfied:
                    return


def _iteration(run: Run, point: Iterate, estimates: Estimates, presolved: Reduced) -> Iteration:
    """The point is read only if there are several groups."""
    units, objective, dual_objective = presolved.units, *estimates[:2]
    if len(units.groups) > 1:
        problem = presolved.problem
        x = point.vector[: len(problem.c)] / point.tau
        slopes = problem.c if problem.P is None else problem.c + Rows(problem.P).times(x) / 2
        weighted = float(slopes * x @ (units.costs * units.variables)) / units.objective
        dual_objective += problem.offset + weighted - objective
        objective = problem.offset + weighted
    unit, residuals = run.settings.sense * units.objective, estimates[2:4]
    if presolved.dualized:
        objective, dual_objective, residuals, unit = (
            dual_objective,
            objective,
            residuals[::-1],
            -unit,
        )
    return Iteration(
        iteration=run.work.iterations,
        objective=unit * objective,
        dual_objective=unit * dual_objective,
        primal_residual=residuals[0],
        dual_residual=residuals[1],
        gap=estimates.gap,
        tau=estimates.tau,
        mu=estimates.mu,
        step=estimates.step,
        seconds=estimates.clock - run.work.started,
    )
