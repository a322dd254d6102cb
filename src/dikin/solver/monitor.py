"""The termination monitor: it postsolves an engine's answers, checks them, and keeps the best."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dikin.arrays import Array
from dikin.errors import BREAKDOWNS
from dikin.model.stacked import Answer
from dikin.sharpening.projection import projected, trimmed
from dikin.solver.evidence import Evidence
from dikin.threads import Poll
from dikin.tolerances import WIDEST_RELAXATION
from dikin.verification.checker import Optimality

# A certificate with a smaller error is worth a factorization to project it onto an exact one.
# The error must then fall by the factor REPROJECT to be worth another.
PROJECTABLE, REPROJECT = 1e-4, 100
# A gap of this many times the residuals comes from their products with a large dual.
MAGNIFIED = 100


class Monitor:
    """`earlier` is the evidence of the attempts before this one. A factorization for projecting a
    certificate may take `budget` nanoseconds."""

    def __init__(
        self, earlier: Evidence, postsolve: Callable[[Answer], Answer], budget: float, poll: Poll
    ) -> None:
        self.evidence = Evidence(earlier.checker, earlier.tol)
        self._earlier, self._postsolve, self._budget, self._poll = earlier, postsolve, budget, poll
        self._project_below = PROJECTABLE
        #: Whether this attempt has found a new certificate or ray, and whether that is exact.
        self.has_proof = self._has_exact_proof = False

    @property
    def satisfied(self) -> bool:
        return self._has_exact_proof or self.evidence.strict_error <= self.evidence.tol

    @property
    def errors(self) -> tuple[float, float, float]:
        found = self.evidence
        return found.strict_error, found.farkas.backward_error, found.ray.backward_error

    def check_point(self, answer: Answer, *, preferred: bool = False) -> float:
        """Returns its strict error. A `preferred` point within the tolerance replaces the best."""
        with suppress(*BREAKDOWNS):
            x, measures = self._measured(answer)
            if preferred and measures.strict_error <= self.evidence.tol:
                self.evidence.take_point(x, measures)
            else:
                self.evidence.offer_point(x, measures)
            return measures.strict_error
        return np.inf

    def _measured(self, answer: Answer) -> tuple[Array, Optimality]:
        checker, weight = self.evidence.checker, answer.weight
        x, y, _ = self._postsolve(Answer(answer.x / weight, answer.y / weight, 1.0))
        if checker.feasibility_only:
            y = np.zeros_like(y)
        clipped = checker.within_bounds(x)
        found = checker.optimality(clipped, y)
        residual = max(found.primal_residual, found.dual_residual, self.evidence.tol)
        if found.gap > MAGNIFIED * residual and not np.array_equal(clipped, x):
            # Setting a fixed entry can take a matrix off its face, where the dual is huge.
            x = np.where(checker.fixed, x, clipped)
            if (other := checker.optimality(x, y)).error < found.error:
                return x, other
        return clipped, found

    def check_certificate(self, answer: Answer, estimates: tuple[float, ...]) -> None:
        """Checks y as a Farkas certificate and x as a ray; postsolve of a dual exchanges them.

        `estimates` are the least errors that the engine has estimated for these two.
        """
        with suppress(*BREAKDOWNS):
            x, y, _ = self._postsolve(answer)
            for ray, vector in (False, y), (True, x):
                if vector.any():
                    self._check_vector(vector, estimates[ray], ray=ray)

    def _check_vector(self, vector: Array, estimate: float, *, ray: bool) -> None:
        evidence = self.evidence
        best, known = (each.ray if ray else each.farkas for each in (evidence, self._earlier))
        found = trimmed(evidence.checker, vector, ray=ray)
        error = min(found.backward_error, estimate)
        wider = best.holds and found.margin > 2 * best.margin and error < PROJECTABLE
        if self._budget and not found.is_exact and (wider or error < self._project_below):
            self._project_below = min(self._project_below, error / REPROJECT)
            found = projected(evidence.checker, found, self._budget, self._poll, ray=ray)
        evidence.offer_certificate(found, ray=ray)
        # An attempt that is meant to get past a slight conflict must not stop at the same one.
        slight = min(2 * known.margin, WIDEST_RELAXATION * evidence.tol) if known.holds else 0.0
        if found.holds and found.margin > slight:
            self.has_proof = True
            self._has_exact_proof |= found.is_exact
