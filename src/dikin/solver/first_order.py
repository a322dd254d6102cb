"""One pass from the user's problem, through a splitting method, to a checked answer."""

import math
from contextlib import suppress

import numpy as np

from dikin.arrays import Array, largest
from dikin.errors import BREAKDOWNS, InputError, TooLargeError
from dikin.kernels.sparse import Rows
from dikin.linalg.kkt import UNNOTICED
from dikin.model.result import Iteration
from dikin.model.stacked import Answer
from dikin.presolve.pipeline import Presolved
from dikin.solver.examiner import Examiner
from dikin.solver.incumbent import Incumbent
from dikin.solver.run import Run
from dikin.solver.termination import FAR, Trend
from dikin.solver.warm_start import SplittingStart
from dikin.splitting.base import Errors, Iterates
from dikin.splitting.composite import Composite, has_projection
from dikin.splitting.douglas_rachford import DouglasRachford
from dikin.splitting.homogeneous import homogeneous
from dikin.splitting.hybrid_gradient import HybridGradient, product_time
from dikin.threads import Poll, blas_threads
from dikin.verification.checker import Checker

# With a factor, about this many times fewer iterations are needed than with products alone.
GAIN_OF_FACTOR = 20
# A solve takes about this many iterations for each factorization.
BETWEEN_FACTORS = 50
# After this many reports a point is checked whatever its estimate, and then at each doubling.
FIRST_CHECK = 32
# The drift since the last such doubling is examined from this report on, if the steps keep their
# length or the iterates are LARGE, and if it gains this share of its size.
FIRST_DRIFT, LARGE, SIGNIFICANT = 4, 1e4, 1e-6
# Below this estimate, only rounding errors move the iterates.
CONVERGED = 1e-15
# Decompositions of fewer nanoseconds gain nothing from more threads.
WORTH_THREADS = 2e7


def _chosen(composite: Composite, poll: Poll, *, factored: bool) -> Iterates:
    with suppress(TooLargeError):
        if factored:
            chosen = DouglasRachford(composite, poll)
            products = composite.time + product_time(composite.A, composite.P)
            cost = chosen.time + chosen.system.factor_time / BETWEEN_FACTORS
            if cost < GAIN_OF_FACTOR * products:
                return chosen
    return HybridGradient(composite, poll)


class FirstOrder:
    """It can be advanced in stages. Unless `factored`, no factorization is considered."""

    def __init__(self, checker: Checker, incumbent: Incumbent, run: Run, *, factored: bool) -> None:
        self._checker, self._incumbent, self._run = checker, incumbent, run
        self._presolved = Presolved(
            checker.problem,
            run.poll,
            thorough=run.settings.reduces,
            grouped=False,
            for_splitting=True,
        )
        self._problem = problem = self._presolved.problem
        for part in problem.parts:
            if not has_projection(part):
                raise InputError(f"the splitting method has no projection onto {part!r}")
        self._composite = Composite(problem, self._presolved.units.rows)
        self.iterates = _chosen(self._composite, run.poll, factored=factored)
        budget = max(UNNOTICED, 10 * BETWEEN_FACTORS * self.iterates.time)
        self._examiner = Examiner(checker, incumbent, self._presolved.postsolve, budget, run.poll)
        self._threshold = run.settings.tol
        self._reports, self._trend = 0, Trend()
        self._last: Answer | None = None
        self._earlier: Answer | None = None
        self.exhausted = False

    @property
    def settled(self) -> bool:
        incumbent = self._incumbent
        return self._examiner.refuted or incumbent.strict_error <= incumbent.tol

    def advance(self, rival: float = math.inf, reserve: int = 0) -> None:
        """Goes on while that promises to beat a `rival` of so many nanoseconds.

        `reserve` iterations of a limit that the user has set are left for the rival.
        """
        run, iterates, trend = self._run, self.iterates, self._trend
        if self._last is None:
            self._begin()
        before = trend.iterations
        try:
            with blas_threads(None if self._composite.time > WORTH_THREADS else 1):
                while not (self.settled or self.exhausted):
                    left = run.left_to_splitting(iterates.max_iterations) - reserve
                    if rival < math.inf and (
                        left <= 0 or not trend.beats(rival / iterates.time, self._threshold)
                    ):
                        break
                    run.require_iterations(left)
                    self._report(min(left, iterates.stride))
        except BREAKDOWNS:
            self.exhausted = True
        finally:
            if self._last is not None and trend.iterations > before:
                if not self.settled:
                    self._examiner.solution(self._last)
                if self.settled or rival == math.inf:
                    near, penalty = self._incumbent.error < FAR, iterates.penalty
                    start = SplittingStart.of(self._presolved, self._last, penalty)
                    run.warm_start = start if near else None

    def _begin(self) -> None:
        run, (m, n) = self._run, self._problem.A.shape
        for note in self._presolved.notes:
            run.history.announce(f"Presolve {note}.")
        run.history.announce(f"Using {self.iterates.name}.")
        start, penalty = Answer(np.zeros(n), np.zeros(m), 1.0), 1.0
        if isinstance(run.warm_start, SplittingStart):
            start, penalty = run.warm_start.start(self._presolved) or (start, penalty)
        self.iterates.begin(*self._composite.start(start), penalty)

    def _report(self, most: int) -> None:
        run, problem = self._run, self._problem
        taken, errors = self.iterates.advance(most, self._threshold)
        run.work.count_first_order(taken, self.iterates.new_factorizations(), "splitting")
        answer = self.iterates.answer()
        self._last, self._reports = answer, self._reports + 1
        slope = problem.c if problem.P is None else problem.c + Rows(problem.P).times(answer.x) / 2
        objective = problem.offset + float(slope @ answer.x)
        errors = errors._replace(gap=errors.gap / max(1, abs(objective)))
        error = errors.primal if self._checker.feasibility_only else max(errors[:3])
        self._trend.record(taken, error, errors.step)
        self.exhausted = not CONVERGED < error < math.inf
        due = self._reports >= FIRST_CHECK and self._reports.bit_count() == 1
        if error <= self._threshold or due:
            checked = self._examiner.solution(answer)
            # The estimate is taken to keep its ratio to the checked error.
            self._threshold = error * min(max(run.settings.tol / checked, 1e-9), 0.7)
            self._threshold = max(self._threshold, min(error, run.settings.tol) / 30)
        if self._reports.bit_count() == 1:
            earlier, self._earlier = self._earlier, answer
            if earlier is not None and self._reports >= FIRST_DRIFT and not self.settled:
                self._examine(answer.x - earlier.x, ray=True)
                self._examine(answer.y - earlier.y, ray=False)
        run.history.record(self._iteration(objective, errors))

    def _examine(self, drift: Array, *, ray: bool) -> None:
        """Seeks a ray or a certificate near the drift, with as many iterations as were made."""
        problem, size = self._problem, largest(drift)
        gain = -float((problem.c if ray else problem.b) @ drift)
        if self.settled or gain <= SIGNIFICANT * size or not (self._trend.drifting or size > LARGE):
            return
        conditions = homogeneous(problem, drift / size, ray=ray)
        composite = Composite(conditions, np.ones(len(conditions.b)))
        search = _chosen(composite, self._run.poll, factored=self.iterates.factored)
        search.begin(drift / size, np.zeros(len(composite.b)), 1.0)
        for _ in range(self._reports):
            errors = search.advance(self.iterates.stride, CONVERGED)[1]
            if errors.primal <= CONVERGED:
                break
        x, y = np.zeros(len(problem.c)), np.zeros(len(problem.b))
        (x if ray else y)[:] = search.answer().x
        self._examiner.refutation(Answer(x, y, 0.0), (errors.primal, errors.primal))

    def _iteration(self, objective: float, errors: Errors) -> Iteration:
        run = self._run
        unit = run.settings.sense * self._presolved.units.objective
        return Iteration(
            iteration=run.work.iterations,
            objective=unit * objective,
            dual_objective=unit * (objective - errors.gap * max(1, abs(objective))),
            primal_residual=errors.primal,
            dual_residual=errors.dual,
            gap=errors.gap,
            tau=1.0,
            mu=errors.step,
            step=float(self._reports > 1),
            seconds=run.work.seconds,
        )
