"""The attempts at a problem: the usual one, and others if that leaves it undecided."""

from contextlib import suppress

import numpy as np

from dikin.arrays import Array
from dikin.errors import TooLargeError
from dikin.ipm.embedding import Embedding
from dikin.ipm.path import Iterate
from dikin.model.result import Status
from dikin.model.stacked import Stacked
from dikin.presolve.linear.dependencies import are_leaned_on, release_dependencies
from dikin.presolve.linear.substitution import move_origin
from dikin.presolve.pipeline import Presolved
from dikin.solver import auxiliary
from dikin.solver.attempt import FALLEN, attempt, embed
from dikin.solver.examiner import normalized
from dikin.solver.incumbent import Incumbent
from dikin.solver.run import Run
from dikin.solver.sharpening import trimmed
from dikin.solver.termination import ALMOST, FAR, NEAR, Stopped
from dikin.verification.certificates import EXACT, infeasibility, unboundedness
from dikin.verification.checker import Checker

# Below this τ, a solution is so much larger than its units that even a near one gains from others.
VANISHING = 1e-10
# A path whose τ has fallen and whose ν is below this has converged to no answer.
CONVERGED = 1e-8
# Objectives that differ by this share are not those of one optimum.
AGREEMENT = 1e-5
# Further widenings seldom find a conflict that these have not.
WIDENINGS = 3
# From this many nanoseconds for a factorization on, a small chance is not worth another path.
COSTLY = 1e8


def _is_degenerate(last: Iterate) -> bool:
    return last.tau < FALLEN and last.nu < CONVERGED


class Restarts:
    """Each method after `first` removes one cause of failure, if the incumbent shows that cause."""

    def __init__(self, checker: Checker, run: Run) -> None:
        self._checker, self._problem, self._run, self._tol = (
            checker,
            checker.problem,
            run,
            run.settings.tol,
        )
        self.incumbent = Incumbent(run.settings.tol)
        #: Whether some path ended with τ and ν both near zero.
        self.degenerate = False
        self._widening, self._curvature = (np.zeros(size) for size in self._problem.A.shape)

    @property
    def _open(self) -> bool:
        incumbent = self.incumbent
        return incumbent.error > self._tol and not (
            incumbent.certificate.holds or incumbent.ray.holds
        )

    def prepare(self) -> Embedding:
        run = self._run
        self._presolved = Presolved(
            self._problem,
            run.poll,
            thorough=run.settings.reduces,
            grouped=len(self._checker.units.groups) > 1,
        )
        return embed(self._presolved, run)

    def first(self, embedding: Embedding) -> None:
        run, incumbent, presolved = self._run, self.incumbent, self._presolved
        last = attempt(presolved, embedding, self._checker, incumbent, run)
        if (
            embedding.warm_point is not None
            and incumbent.error > run.settings.tol
            and not incumbent.refuted
        ):
            run.history.announce("Starting again, from the centre.")
            run.warm_start = None
            embedding.warm_point = None
            last = attempt(presolved, embedding, self._checker, incumbent, run)
        self._tau, self.degenerate = last.tau, _is_degenerate(last)
        self._affordable = embedding.system.affordable
        self._reached = normalized(embedding.answer(last.vector))
        proved = presolved.on_face and incumbent.estimate <= run.settings.tol
        #: The value that facial reduction has shown, which no later attempt may overrule.
        self._value = incumbent.estimated_objective if proved else None

    def recover(self) -> None:
        with suppress(TooLargeError):
            self._with_least_excess()
            self._without_slight_conflicts(first=True)
            # A point near the optimum that is only moderately large gains nothing from other units.
            large = self._tau < (FALLEN if self.incumbent.error > NEAR else VANISHING)
            if self._open and large:
                self._run.warm_start = None
                self._again(
                    "in the units of a large solution", self._presolved.in_units_of(self._reached)
                )
            if self._open and self._tau < FALLEN and not self._checker.feasibility_only:
                self._seek_refutation()
                self._without_slight_conflicts(first=False)
            self._against_cancellation()
            self._with_less_presolve()

    def _again(self, reason: str, presolved: Presolved, incumbent: Incumbent | None = None) -> None:
        embedding = embed(presolved, self._run)
        if embedding.system.factor_time <= self._affordable:
            self._run.history.announce(f"Starting again, {reason}.")
            last = attempt(
                presolved, embedding, self._checker, incumbent or self.incumbent, self._run
            )
            self.degenerate |= _is_degenerate(last)

    def _with_least_excess(self) -> None:
        if not self._open or (problem := auxiliary.least_excess(self._checker)) is None:
            return
        # A certificate needs all its digits.
        found = self._auxiliary_solve("for the least excess over the bounds", problem, EXACT)
        best = found.optimality
        for y in found.certificate.vector, np.empty(0) if best is None else best.y:
            if y.size:
                y = np.delete(y, self._problem.linear_rows)
                self.incumbent.offer_refutation(trimmed(self._checker, y, ray=False), ray=False)

    def _without_slight_conflicts(self, *, first: bool) -> None:
        """Solves problems within the tolerance of this one that are consistent."""
        checker, incumbent, run = self._checker, self.incumbent, self._run
        # Each widening may lay bare another conflict.
        for turn in range(WIDENINGS):
            if incumbent.refuted:
                return
            changed = incumbent.error > self._tol and self._loosen()
            y = self._suspect_dual() if changed or (first and not turn) else None
            leaning = y is not None and are_leaned_on(self._problem, checker.units, y)
            if not (changed or leaning):
                return
            near = auxiliary.loosened(checker, self._widening, self._curvature)
            release = release_dependencies(near, checker.units, run.poll) if leaning else None
            if changed or release is not None:
                # An optimum that the errors of a redundant equality have made must give way.
                found = Incumbent(self._tol) if incumbent.error <= self._tol else incumbent
                self._again(
                    "on a consistent problem within the tolerance",
                    Presolved(near, run.poll, first=release),
                    found,
                )
                if found.error <= self._tol:
                    incumbent.x, incumbent.optimality = found.x, found.optimality

    def _loosen(self) -> bool:
        """Whether the slight certificate or ray calls for a looser problem than the last."""
        checker, incumbent, tol = self._checker, self.incumbent, self._tol
        before = self._widening.sum(), np.count_nonzero(self._curvature)
        if incumbent.certificate.holds and incumbent.certificate.margin < tol:
            needed = auxiliary.widening_against(checker, incumbent.certificate.vector, tol)
            self._widening = np.maximum(needed, self._widening)
        if incumbent.ray.holds:
            self._curvature += auxiliary.curvature_against(checker, incumbent.ray.vector, tol)
        return before != (self._widening.sum(), np.count_nonzero(self._curvature))

    def _suspect_dual(self) -> Array | None:
        """The dual in which dependent equalities would show, unless they cannot have mattered."""
        incumbent, best = self.incumbent, self.incumbent.optimality
        if incumbent.certificate.holds:
            return incumbent.certificate.vector
        if best is None or incumbent.x is None or incumbent.error > self._tol:
            return self._presolved.postsolve(self._reached).y
        return best.y if auxiliary.rests_on_last_digits(self._checker, incumbent.x, best) else None

    def _seek_refutation(self) -> None:
        """A slight conflict shows late beside an objective, and a ray late beside curvature."""
        problem, incumbent, tol = self._problem, self.incumbent, self._tol
        point, best = incumbent.x, incumbent.optimality
        if best is None or best.primal_residual > tol:
            found = self._auxiliary_solve("without the objective", problem.without_objective())
            point = found.x if found.error <= tol else None
            if point is None and found.certificate.holds:
                certificate = infeasibility(self._checker, found.certificate.vector)
                incumbent.offer_refutation(certificate, ray=False)
        curved = problem.P is not None or problem.superlinear.any()
        if point is not None and curved and incumbent.error > FAR:
            found = self._auxiliary_solve(
                "along the flat directions", auxiliary.flattened(problem, point)
            )
            if found.error > tol and found.ray.holds:
                incumbent.offer_refutation(unboundedness(self._checker, found.ray.vector), ray=True)

    def _auxiliary_solve(
        self, reason: str, problem: Stacked, tol: float | None = None
    ) -> Incumbent:
        """The incumbent of another problem, as far as the iterations that are left allow."""
        run = self._run
        run.history.announce(f"Starting again, {reason}.")
        found, warm_start, run.warm_start = Incumbent(tol or self._tol), run.warm_start, None
        presolved = Presolved(problem, run.poll)
        try:
            attempt(presolved, embed(presolved, run), Checker(problem), found, run)
        except Stopped as stopped:
            if stopped.status != Status.ITERATION_LIMIT:
                raise
        run.warm_start = warm_start
        return found

    def _against_cancellation(self) -> None:
        """Where the terms of Ax + b cancel, in the solution or already at x = 0."""
        checker, incumbent, poll = self._checker, self.incumbent, self._run.poll
        if (
            incumbent.strict_error <= self._tol
            or incumbent.certificate.holds
            or incumbent.ray.holds
        ):
            return
        if (narrower := auxiliary.narrowed(checker, incumbent)) is not None:
            self._again("with a margin for rounding errors", Presolved(narrower, poll))
        x = incumbent.x
        if x is not None and max(incumbent.error, checker.violation(x).strict_error) > self._tol:
            origin = auxiliary.origin(self._problem, x, poll, trusted=incumbent.error <= FAR)
            if origin is not None:
                moved = Presolved(self._problem, poll, first=move_origin(self._problem, origin))
                self._again("from a nearer origin", moved)

    def _with_less_presolve(self) -> None:
        incumbent, tol = self.incumbent, self._tol
        # Either the path failed, or it succeeded and undoing presolve lost the accuracy.
        lost = incumbent.error > (tol if incumbent.estimate <= tol else ALMOST * tol)
        if (
            not (lost and self._presolved.used_risky)
            or incumbent.certificate.proves(tol)
            or incumbent.ray.proves(tol)
        ):
            return
        # Without facial reduction there is no interior, and a path seldom does better than near.
        if self._presolved.on_face and incumbent.error <= NEAR and self._affordable > COSTLY:
            return
        found = incumbent if self._value is None else Incumbent(tol)
        self._again(
            "with less presolve", Presolved(self._problem, self._run.poll, skip_risky=True), found
        )
        if self._value is None:
            return
        incumbent.offer_refutation(found.certificate, ray=False)
        incumbent.offer_refutation(found.ray, ray=True)
        if found.x is not None and (best := found.optimality) is not None:
            size = max(abs(best.objective), self._checker.units.objective)
            if abs(best.objective - self._value) <= AGREEMENT * size:
                incumbent.offer_point(found.x, best)
