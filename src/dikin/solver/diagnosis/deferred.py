"""What a result can be asked later."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dikin.errors import TooLargeError
from dikin.ipm.path import Point
from dikin.ipm.projection import away_from_boundary
from dikin.methods.default import Default
from dikin.model.reading import Reading
from dikin.model.result import Explanation, Result, Status, StrictFeasibility
from dikin.model.stacked import Answer, stack
from dikin.presolve.pipeline import Presolved
from dikin.solver.attempt import attempt, embed
from dikin.solver.diagnosis.explanation import Labels, explain
from dikin.solver.examiner import normalized
from dikin.solver.incumbent import Incumbent
from dikin.solver.run import Run, Settings
from dikin.solver.termination import Stopped
from dikin.solver.warm_start import Start
from dikin.verification.checker import Checker
from dikin.verification.interior import strictly_dual_feasible, strictly_feasible


@dataclass(frozen=True)
class Deferred:
    warm_start: Start
    labels: Labels | None = None

    def strict_feasibility(self, result: Result, seconds: float) -> StrictFeasibility:
        primal = dual = False
        if result.status == Status.OPTIMAL:
            with np.errstate(all="ignore"):
                checker = Checker(Reading(stack(result.problem)[0], result.tol).problem)
                for x, y, _ in _inner_pairs(checker, result.tol, seconds):
                    primal = primal or strictly_feasible(checker, x)
                    dual = dual or strictly_dual_feasible(checker, x, y)
                    if primal and dual:
                        break
        return StrictFeasibility(primal, dual)

    def explain(self, result: Result, seconds: float) -> Explanation:
        with np.errstate(all="ignore"):
            return explain(result, seconds, self.labels)


def _inner_pairs(checker: Checker, tol: float, seconds: float) -> Iterator[Answer]:
    """Candidates from new solves. Presolve puts variables and duals on their bounds, so the whole
    problem may have to tell."""
    run = Run(Settings(tol=tol, time_limit=seconds, max_iterations=2 * Default.max_iterations))
    for thorough in True, False:
        incumbent, run.warm_start = Incumbent(tol), None
        with suppress(Stopped, TooLargeError):
            presolved = Presolved(checker.problem, run.poll, thorough=thorough)
            embedding = embed(presolved, run)
            last = attempt(presolved, embedding, checker, incumbent, run)
            if isinstance(last, Point) and incumbent.error <= tol:
                for vector in away_from_boundary(embedding, last):
                    yield presolved.postsolve(normalized(embedding.answer(vector)))
        if incumbent.x is not None and incumbent.optimality is not None:
            yield Answer(incumbent.x, incumbent.optimality.y, 1.0)
