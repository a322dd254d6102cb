"""Watches the points of a path, has the promising ones checked, and updates the incumbent."""

from dataclasses import dataclass

import numpy as np

from dikin.arrays import Array, largest
from dikin.ipm.embedding import Embedding
from dikin.ipm.estimates import Estimates
from dikin.model.stacked import Answer
from dikin.presolve.reduced import Reduced
from dikin.solver.examiner import Examiner
from dikin.solver.incumbent import Incumbent
from dikin.solver.termination import Phase, Progress
from dikin.threads import Poll
from dikin.verification.checker import Checker

# The estimated error from which a point is checked as a certificate or a ray. Larger ones cost
# checks that fail; smaller ones, iterations.
NEARLY_EXACT = 1e-8
# A point whose error as a certificate is above this is not kept for a check at the end.
WORTH_KEEPING = 1e-2
# Up to this size in natural units, the residual of a feasible point can reach the tolerance.
LARGE = 1e4


@dataclass
class _Candidate:
    """The point with the best estimate of one kind, until it is checked."""

    threshold: float
    error: float = np.inf
    vector: Array | None = None


class Monitor:
    def __init__(
        self,
        checker: Checker,
        incumbent: Incumbent,
        patience: int,
        embedding: Embedding,
        presolved: Reduced,
        poll: Poll,
    ) -> None:
        self._checker, self.incumbent, self._tol = checker, incumbent, incumbent.tol
        self._answer_of, self._dualized = embedding.answer, presolved.dualized
        budget = 0.0 if presolved.provisional else embedding.system.affordable
        self._examiner = Examiner(checker, incumbent, presolved.postsolve, budget, poll)
        self._candidates = (
            _Candidate(self._tol),
            _Candidate(NEARLY_EXACT),
            _Candidate(NEARLY_EXACT),
        )
        self._progress = Progress(patience)
        #: Without an objective, the estimates do not tell when a point is good enough.
        self.needs_every_point = checker.feasibility_only

    def consider(self, vector: Array, estimates: Estimates, objective: float) -> None:
        if self.satisfied:
            return
        distance = estimates.error
        if self._checker.feasibility_only:
            distance = estimates.dual_residual if self._dualized else estimates.primal_residual
            # A large point is checked once its residual is small beside it.
            answer = self._answer_of(vector)
            distance /= max(
                1, largest(answer.y if self._dualized else answer.x) / answer.weight / LARGE
            )
        errors = distance, estimates.infeasibility, estimates.unboundedness
        if min(errors) < self.incumbent.estimate:
            self.incumbent.estimate = min(errors)
            self.incumbent.estimated_objective = objective if min(errors) == distance else np.inf
        checked, changes = self._checked_errors(), []
        for candidate, error in zip(self._candidates, errors, strict=True):
            if candidate.error > candidate.threshold:
                changes.append((candidate.error, error))
            if error < max(candidate.error, candidate.threshold):
                kept = candidate is self._candidates[0] or error <= WORTH_KEEPING
                candidate.error, candidate.vector = min(error, candidate.error), None
                if kept:
                    candidate.vector = vector.copy()
                if error <= candidate.threshold:
                    self._check(candidate)
        changes += zip(checked, self._checked_errors(), strict=True)
        self._progress.record(changes, estimates, distance, self._phase)

    def offer_certificate(self, vector: Array, *, ray: bool) -> None:
        """Checks a point's d, or its w if `ray`, whatever the estimates say."""
        x, y, _ = self._answer_of(vector)
        estimates = self._candidates[1].error, self._candidates[2].error
        self._examiner.refutation(Answer(x * ray, y * (not ray), 0.0), estimates)

    def prefer(self, vector: Array) -> None:
        """Takes this point as the solution if it meets the tolerance, or else if it is the best."""
        self._examiner.solution(self._answer_of(vector), preferred=True)

    def _checked_errors(self) -> tuple[float, ...]:
        incumbent = self.incumbent
        return (
            incumbent.strict_error,
            incumbent.certificate.backward_error,
            incumbent.ray.backward_error,
        )

    @property
    def satisfied(self) -> bool:
        return self._examiner.certified or self.incumbent.strict_error <= self._tol

    @property
    def _phase(self) -> Phase:
        return Phase.of(self._candidates[0].error, self._tol, refuted=self._examiner.refuted)

    @property
    def stalled(self) -> bool:
        return self._progress.has_stalled(self._phase)

    def finish(self) -> None:
        """Checks the best points that were never good enough to be checked on the way."""
        if not self.satisfied:
            for candidate in self._candidates:
                self._check(candidate)

    def _check(self, candidate: _Candidate) -> None:
        vector, candidate.vector = candidate.vector, None
        if vector is not None and candidate is self._candidates[0]:
            self._examiner.solution(self._answer_of(vector))
        elif vector is not None:
            self.offer_certificate(vector, ray=candidate is self._candidates[2])
