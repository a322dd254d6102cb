"""Carries answers of a presolved problem back to the user's, checks them there, keeps the best."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dikin.arrays import Array
from dikin.errors import BREAKDOWNS
from dikin.model.stacked import Answer
from dikin.solver.incumbent import WIDEST, Incumbent
from dikin.solver.sharpening import projected, trimmed
from dikin.threads import Poll
from dikin.verification.checker import Checker, Optimality

# The error from which a certificate is worth a factorization of its own, and the factor by which
# it must then fall to be worth another.
SHARP, SHARPER = 1e-4, 100
# A gap of this many times the residuals comes from their products with a large dual.
MAGNIFIED = 100


def normalized(answer: Answer) -> Answer:
    return Answer(answer.x / answer.weight, answer.y / answer.weight, 1.0)


class Examiner:
    """`budget` is what a factorization for sharpening a certificate may cost, in nanoseconds."""

    def __init__(
        self,
        checker: Checker,
        incumbent: Incumbent,
        postsolve: Callable[[Answer], Answer],
        budget: float,
        poll: Poll,
    ) -> None:
        self._checker, self._incumbent, self._postsolve = checker, incumbent, postsolve
        self._budget, self._poll, self._projected_at = budget, poll, SHARP
        #: The margins of the slight conflict and ray that this attempt is meant to get past.
        self._known = [
            min(2 * found.margin, WIDEST * incumbent.tol) * found.holds
            for found in (incumbent.certificate, incumbent.ray)
        ]
        #: Whether it has found a new certificate or ray, and an exact one.
        self.refuted = self.certified = False

    def _checked(self, scaled: Answer) -> tuple[Array, Optimality]:
        x, y, _ = self._postsolve(normalized(scaled))
        if self._checker.feasibility_only:
            y = np.zeros_like(y)
        checker = self._checker
        clipped = checker.within_bounds(x)
        found = checker.optimality(clipped, y)
        residual = max(found.primal_residual, found.dual_residual, self._incumbent.tol)
        if found.gap > MAGNIFIED * residual and not np.array_equal(clipped, x):
            # Setting a fixed entry can take a matrix off its face, where the dual is huge.
            x = np.where(checker.fixed, x, clipped)
            if (other := checker.optimality(x, y)).error < found.error:
                return x, other
        return clipped, found

    def solution(self, scaled: Answer, *, preferred: bool = False) -> float:
        """The strict error. A `preferred` pair within the tolerance replaces a better one."""
        incumbent = self._incumbent
        with suppress(*BREAKDOWNS):
            x, new = self._checked(scaled)
            if preferred and new.strict_error <= incumbent.tol:
                incumbent.x, incumbent.optimality = x, new
            else:
                incumbent.offer_point(x, new)
            return new.strict_error
        return np.inf

    def refutation(self, scaled: Answer, estimates: tuple[float, float]) -> None:
        """Presolve may have taken the dual, which turns a ray into a certificate and back.

        `estimates` are the least errors that a certificate and a ray have been thought to have.
        """
        with suppress(*BREAKDOWNS):
            x, y, _ = self._postsolve(scaled)
            for ray, vector in (False, y), (True, x):
                if vector.any():
                    self._sharpen(vector, estimates[ray], ray=ray)

    def _sharpen(self, vector: Array, estimate: float, *, ray: bool) -> None:
        found = trimmed(self._checker, vector, ray=ray)
        error = min(found.backward_error, estimate)
        best = self._incumbent.ray if ray else self._incumbent.certificate
        wider = best.holds and found.margin > 2 * best.margin and error < SHARP
        if self._budget and not found.is_exact and (wider or error < self._projected_at):
            self._projected_at = min(self._projected_at, error / SHARPER)
            found = projected(self._checker, found, self._budget, self._poll, ray=ray)
        self._incumbent.offer_refutation(found, ray=ray)
        if found.holds and found.margin > self._known[ray]:
            self.refuted, self.certified = True, self.certified or found.is_exact
