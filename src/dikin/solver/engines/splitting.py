"""The loop around a splitting method."""

import math
from contextlib import suppress

import numpy as np

from dikin import costs
from dikin.arrays import Array, largest
from dikin.errors import BREAKDOWNS, InputError, TooLargeError
from dikin.kernels.sparse import Rows
from dikin.model.stacked import Answer
from dikin.presolve.reduction import Reduction
from dikin.solver.engines.base import Engine
from dikin.solver.evidence import Evidence
from dikin.solver.monitor import Monitor
from dikin.solver.run import Run
from dikin.solver.warm_start import SplittingStart, Start
from dikin.splitting.base import Iterates
from dikin.splitting.composite import Composite, has_projection
from dikin.splitting.douglas_rachford import DouglasRachford
from dikin.splitting.homogeneous import homogeneous
from dikin.splitting.hybrid_gradient import HybridGradient, product_time
from dikin.threads import Poll, blas_threads
from dikin.tolerances import FAR_ERROR

# After this many reports a point is checked whatever its estimate, and then at each doubling.
FIRST_CHECK = 32
# Without a solution, the iterates drift along a ray or a certificate. From report FIRST_DRIFT on,
# the change since the last doubling is examined if it improves the objective by DRIFT_GAIN of its
# size, and if the steps have changed their length by less than STEADY_STEP or it is LARGE_DRIFT.
FIRST_DRIFT, DRIFT_GAIN, STEADY_STEP, LARGE_DRIFT = 4, 1e-6, 1e-2, 1e4
# Below this estimated error, only rounding errors move the iterates.
EXHAUSTED = 1e-15


def _chosen(composite: Composite, poll: Poll, *, factored: bool) -> Iterates:
    with suppress(TooLargeError):
        if factored:
            chosen = DouglasRachford(composite, poll)
            products = composite.time + product_time(composite.A, composite.P)
            cost = chosen.time + chosen.system.factor_time / costs.ITERATIONS_PER_FACTOR
            if cost < costs.GAIN_OF_FACTOR * products:
                return chosen
    return HybridGradient(composite, poll)


class Splitting(Engine):
    """Each `solve` goes on from where the last ended. Unless `factored`, it uses products alone."""

    #: The nanoseconds that the interior-point method would take. It stops if it cannot beat them.
    rival = math.inf

    def __init__(
        self, reduction: Reduction, earlier: Evidence, run: Run, start: Start, *, factored: bool
    ) -> None:
        self._reduction, self._problem, self._run = reduction, reduction.problem, run
        for part in self._problem.parts:
            if not has_projection(part):
                raise InputError(f"the splitting method has no projection onto {part!r}")
        self._composite = Composite(self._problem, reduction.units.rows)
        self.iterates = _chosen(self._composite, run.poll, factored=factored)
        budget = max(
            costs.NEGLIGIBLE_REMEDY_TIME, 10 * costs.ITERATIONS_PER_FACTOR * self.iterates.time
        )
        self._monitor = Monitor(earlier, reduction.postsolve, budget, run.poll)
        self.evidence, self._start, self._threshold = self._monitor.evidence, start, earlier.tol
        #: At each report, the iterations so far and the least error so far.
        self._reports: list[tuple[int, float]] = []
        self._iterations, self._step, self._exhausted = 0, math.inf, False
        self._last: Answer | None = None
        self._earlier: Answer | None = None

    @property
    def _answered(self) -> bool:
        return self._monitor.has_proof or self._monitor.satisfied

    def solve(self) -> None:
        run, iterates, before = self._run, self.iterates, self._iterations
        if self._last is None:
            self._begin()
        threaded = self._composite.time > costs.THREADED_DECOMPOSITION_TIME
        try:
            with blas_threads(None if threaded else 1):
                while not (self._answered or self._exhausted):
                    own = iterates.max_iterations - self._iterations
                    if self.rival == math.inf:
                        left = run.require_iterations(own)
                    elif (left := run.trial_iterations(own)) <= 0 or not self._beats_rival():
                        break
                    self._report(min(left, iterates.stride))
        except BREAKDOWNS:
            self._exhausted = True
        finally:
            if self._last is not None and self._iterations > before:
                if not self._answered:
                    self._monitor.check_point(self._last)
                if (self._answered or self.rival == math.inf) and self.evidence.error < FAR_ERROR:
                    last = self._reduction, self._last, iterates.penalty
                    self.next_start = SplittingStart.of(*last)

    def _beats_rival(self) -> bool:
        """Whether the recent rate of convergence reaches the tolerance in the rival's time."""
        allowed = self.rival / self.iterates.time
        if self._iterations < costs.TRIAL_FRACTION * allowed or len(self._reports) < 2:
            return True
        (then, old), (now, new) = self._reports[(len(self._reports) - 1) // 2], self._reports[-1]
        rate = np.log(old / new) / (now - then)
        return bool(np.log(new / self._threshold) < rate * (allowed - now))

    def _begin(self) -> None:
        run, (m, n) = self._run, self._problem.A.shape
        for note in self._reduction.notes:
            run.announce(f"Presolve {note}.")
        run.announce(f"Using {self.iterates.name}.")
        start, penalty = Answer(np.zeros(n), np.zeros(m), 1.0), 1.0
        if isinstance(self._start, SplittingStart):
            start, penalty = self._start.start(self._reduction) or (start, penalty)
        self.iterates.begin(*self._composite.start(start), penalty)

    def _report(self, most: int) -> None:
        """Makes up to `most` iterations, and looks at the last."""
        run, problem, tol, reports = self._run, self._problem, self.evidence.tol, self._reports
        taken, (primal, dual, gap, step) = self.iterates.advance(most, self._threshold)
        self._iterations += taken
        run.iterations, run.engine = run.iterations + taken, "splitting"
        run.factorizations += self.iterates.new_factorizations()
        self._last = answer = self.iterates.answer()
        slope = problem.c if problem.P is None else problem.c + Rows(problem.P).times(answer.x) / 2
        value = problem.offset + float(slope @ answer.x)
        errors = primal, dual, gap / max(1, abs(value))
        error = primal if self.evidence.checker.feasibility_only else max(errors)
        least = min(max(error, EXHAUSTED), reports[-1][1] if reports else math.inf)
        reports.append((self._iterations, least))
        steady, self._step = abs(step - self._step) < STEADY_STEP * step, step
        self._exhausted, doubled = not EXHAUSTED < error < math.inf, len(reports).bit_count() == 1
        if error <= self._threshold or (doubled and len(reports) >= FIRST_CHECK):
            # The next check is due when the estimate has fallen as far as the checked error must.
            ratio = min(max(tol / self._monitor.check_point(answer), 1e-9), 0.7)
            self._threshold = max(error * ratio, min(error, tol) / 30)
        if doubled:
            earlier, self._earlier = self._earlier, answer
            if earlier is not None and len(reports) >= FIRST_DRIFT:
                self._examine(answer.x - earlier.x, steady=steady, ray=True)
                self._examine(answer.y - earlier.y, steady=steady, ray=False)
        unit = run.settings.sense * self._reduction.units.objective
        measures = unit * value, unit * (value - gap), *errors, 1.0, step, float(len(reports) > 1)
        run.record(run.line(measures))

    def _examine(self, drift: Array, *, steady: bool, ray: bool) -> None:
        """Seeks a ray or a certificate near the drift, with as many iterations as were made."""
        problem, size = self._problem, largest(drift)
        gain = -float((problem.c if ray else problem.b) @ drift)
        if self._answered or gain <= DRIFT_GAIN * size or not (steady or size > LARGE_DRIFT):
            return
        conditions = homogeneous(problem, drift / size, ray=ray)
        composite = Composite(conditions, np.ones(len(conditions.b)))
        search = _chosen(composite, self._run.poll, factored=self.iterates.factored)
        search.begin(drift / size, np.zeros(len(composite.b)), 1.0)
        for _ in self._reports:
            errors = search.advance(self.iterates.stride, EXHAUSTED)[1]
            if errors.primal <= EXHAUSTED:
                break
        x, y = np.zeros(len(problem.c)), np.zeros(len(problem.b))
        (x if ray else y)[:] = search.answer().x
        self._monitor.check_certificate(Answer(x, y, 0.0), (errors.primal, errors.primal))
