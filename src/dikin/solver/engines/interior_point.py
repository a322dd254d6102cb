"""The loop around the interior-point iteration.

It ends when the monitor is satisfied, when `Progress` says that it has stalled, or when the method
finds no further step.
"""

from contextlib import AbstractContextManager, nullcontext, suppress

from dikin import costs
from dikin.arrays import Array
from dikin.errors import BREAKDOWNS
from dikin.ipm import projection
from dikin.ipm.embedding import Embedding
from dikin.ipm.point import Iterate
from dikin.ipm.progress import ALL_ERRORS, DUAL_RESIDUAL, PRIMAL_RESIDUAL, Progress
from dikin.kernels.sparse import Rows
from dikin.linalg.kkt import KKTSystem
from dikin.methods.base import Follower, Method
from dikin.model.result import Iteration
from dikin.model.stacked import Answer
from dikin.presolve.reduction import Reduction
from dikin.solver.engines.base import Engine
from dikin.solver.evidence import Evidence
from dikin.solver.monitor import Monitor
from dikin.solver.run import Run
from dikin.solver.warm_start import WarmStart
from dikin.threads import blas_threads, own_threads
from dikin.tolerances import FAR_ERROR, NEAR_ERROR, SMALL_TAU

# From this error on, the active set is usually clear, and solving on it saves an iteration. After a
# polish has failed, the error must fall by the factor REPOLISH, or the guess would be the same.
POLISH_ERROR, REPOLISH = 3e-7, 100
# Centring converges quadratically, so more steps than these gain nothing.
FINAL_CENTRING_STEPS = 3
# Without a certificate at this τ, a provisional solve would need more work than presolve does.
COLLAPSED_TAU = 1e-6
# All attempts together may take this many iterations by default, unless one alone may take more.
ITERATIONS_IN_ALL = 1000
# A solve with a small τ and a ν below this has converged, but to no answer.
DEGENERATE_NU = 1e-8


class InteriorPoint(Engine):
    """A `provisional` solve gives up early, because another one with presolve can follow."""

    #: The last iterate.
    last: Iterate
    #: The least estimated errors of a solution, a Farkas certificate and a ray.
    estimates: tuple[float, float, float]

    def __init__(
        self,
        reduction: Reduction,
        embedding: Embedding,
        earlier: Evidence,
        run: Run,
        method: Method,
        *,
        provisional: bool = False,
    ) -> None:
        self.reduction, self.embedding, self._run, self._method = reduction, embedding, run, method
        budget = 0.0 if provisional else embedding.system.affordable
        self._monitor = Monitor(earlier, reduction.postsolve, budget, run.poll)
        self.evidence = self._monitor.evidence
        self._first_row = len(run.history)
        self._least_tau = COLLAPSED_TAU if provisional else 0.0

    def solve(self) -> None:
        run, embedding, found = self._run, self.embedding, self.evidence
        for note in self.reduction.notes:
            run.announce(f"Presolve {note}.")
        self._follow_path()
        missed = found.strict_error > found.tol and not found.excludes_optimum
        if missed and embedding.warm_point is not None:
            run.announce("Starting again, from the centre.")
            embedding.warm_point = None
            self._follow_path()
        found.degenerate = self.last.tau < SMALL_TAU and self.last.nu < DEGENERATE_NU
        solution = self.last if found.error < FAR_ERROR else None
        self.next_start = WarmStart.of(self.reduction, embedding, solution)

    @property
    def objective(self) -> float:
        """At the iterate with the least estimated error, in the user's sense."""
        rows = self._run.history[self._first_row :]
        return min(rows, key=lambda r: max(r.primal_residual, r.dual_residual, r.gap)).objective

    def _follow_path(self) -> None:
        embedding, found, measure = self.embedding, self.evidence, ALL_ERRORS
        if found.checker.feasibility_only:
            measure = DUAL_RESIDUAL if self.reduction.dualized else PRIMAL_RESIDUAL
        rules = found.tol, self._method.patience, measure, self._least_tau
        progress = Progress(embedding.n, embedding.m, *rules)
        try:
            with _threads_for(embedding.system):
                follower = self._method.follow(embedding)
                self._iterate(follower, progress)
                cheap = embedding.system.factor_time < costs.CENTRING_FACTOR_TIME
                if cheap and found.strict_error <= found.tol:
                    self._centre(follower, progress)
                follower.release()
        finally:
            self._run.factorizations += embedding.factorizations()
            self._check_candidates(progress, final=True)
        if not self._monitor.satisfied and progress.error < NEAR_ERROR:
            # Near the limit of precision, estimates may misjudge which iterate is the best.
            self._monitor.check_point(embedding.answer(follower.point.vector))
        self.last, self.estimates = follower.point, progress.least_errors

    def _iterate(self, follower: Follower, progress: Progress) -> None:
        run, embedding, monitor, tol = self._run, self.embedding, self._monitor, self.evidence.tol
        system, settings = embedding.system, run.settings
        watched = settings.verbose or settings.callback or len(self.reduction.units.groups) > 1
        unwatched = costs.UNWATCHED_TIME / (system.factor_time + 5 * system.solve_time)
        stride, start = 1 if watched else int(unwatched) + 1, run.iterations
        own = self._method.max_iterations
        limit = min(run.path_iterations + own, max(own, ITERATIONS_IN_ALL))
        # Only a linear or quadratic program with inequalities has an active set to guess.
        if len(embedding.problem.parts) == 2 and embedding.degree > 1:
            progress.polish_below = max(POLISH_ERROR, tol)
        follower.point.report(progress, 0)
        moved = True
        while moved:
            before, rows = monitor.errors, self._counted(follower, progress)
            self._check_iterate(follower, progress, can_polish=run.iterations > start)
            for row in rows:
                run.record(row)
            progress.note_check(before, monitor.errors, monitor.has_proof)
            if monitor.satisfied or progress.stalled:
                return
            left = run.require_iterations(limit - run.path_iterations)
            run.poll()
            moved = follower.advance(progress, min(stride, left))
        for row in self._counted(follower, progress):
            run.record(row)

    def _check_iterate(self, follower: Follower, progress: Progress, *, can_polish: bool) -> None:
        monitor, tol, polished = self._monitor, self.evidence.tol, None
        if can_polish and progress.error < progress.polish_below:
            progress.polish_below = min(tol, progress.error / REPOLISH)
            polished = follower.polished(tol)
        if polished is not None or progress.error <= tol:
            # A check follows, which needs about as much memory as a step.
            follower.release()
        if polished is not None:
            monitor.check_point(self.embedding.answer(polished), preferred=True)
        self._check_candidates(progress, final=False)
        # The strict detectors: projections of the iterate onto exact certificates and rays.
        for ray, near in enumerate((progress.near_certificate, progress.near_ray)):
            if near and not monitor.satisfied:
                project = projection.onto_rays if ray else projection.onto_certificates
                with suppress(*BREAKDOWNS):
                    for vector in project(self.embedding, follower.point):
                        self._check_certificate(vector, progress, ray=bool(ray))
                        if self.evidence.excludes_optimum and monitor.satisfied:
                            break

    def _check_candidates(self, progress: Progress, *, final: bool) -> None:
        if not self._monitor.satisfied:
            for kind, vector in progress.take_candidates(final):
                if kind == 0:
                    self._monitor.check_point(self.embedding.answer(vector))
                else:
                    self._check_certificate(vector, progress, ray=kind == 2)

    def _check_certificate(self, vector: Array, progress: Progress, *, ray: bool) -> None:
        x, y, _ = self.embedding.answer(vector)
        answer = Answer(x * ray, y * (not ray), 0.0)
        self._monitor.check_certificate(answer, progress.least_errors[1:])

    def _centre(self, follower: Follower, progress: Progress) -> None:
        """Off the central path, x errs by about √ν along a curved boundary. On it, x errs by ν."""
        steps, most = 0, min(FINAL_CENTRING_STEPS, self._run.iterations_left(FINAL_CENTRING_STEPS))
        while steps < most and (step := follower.centre()):
            follower.point.report(progress, step)
            self._run.record(*self._counted(follower, progress))
            steps += 1
        if steps:
            self._monitor.check_point(self.embedding.answer(follower.point.vector), preferred=True)

    def _counted(self, follower: Follower, progress: Progress) -> list[Iteration]:
        """Counts the new iterates, and returns their lines of the log in the user's terms."""
        run, reduction, rows = self._run, self.reduction, []
        unit = run.settings.sense * reduction.units.objective
        for value, bound, primal, dual, gap, tau, mu, step, clock in progress.take_log():
            if len(reduction.units.groups) > 1:
                shift = _weighted_objective(reduction, follower.point) - value
                value, bound = value + shift, bound + shift
            if reduction.dualized:
                value, bound, primal, dual = -bound, -value, dual, primal
            run.iterations, run.engine = run.iterations + (step > 0), "interior-point"
            run.path_iterations += step > 0
            measures = unit * value, unit * bound, primal, dual, gap, tau, mu, step
            rows.append(run.line(measures, clock))
        return rows


def _weighted_objective(reduction: Reduction, point: Iterate) -> float:
    """Each independent group has its own scale of the objective, which the log must take out."""
    problem, units = reduction.problem, reduction.units
    x = point.vector[: len(problem.c)] / point.tau
    slopes = problem.c if problem.P is None else problem.c + Rows(problem.P).times(x) / 2
    return problem.offset + float(slopes * x @ (units.costs * units.variables)) / units.objective


def _threads_for(system: KKTSystem) -> AbstractContextManager[None]:
    if system.factor_time < costs.UNTHREADED_FACTOR_TIME:
        return nullcontext()
    if system.has_lanes:
        return blas_threads(1)
    if system.shared_time > max(system.factor_time / 2, costs.THREADED_FACTOR_TIME / 8):
        return own_threads()
    return blas_threads(None if system.factor_time > costs.THREADED_FACTOR_TIME else 1)
