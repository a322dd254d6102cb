"""What a result can be asked later."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dikin.diagnosis.explanation import Labels, explain
from dikin.errors import TooLargeError
from dikin.ipm.point import Point
from dikin.ipm.projection import away_from_boundary
from dikin.model.reading import Reading
from dikin.model.result import Explanation, Result, Status, StrictFeasibility
from dikin.model.stacked import Answer, stack
from dikin.presolve.reduction import Level, Reduction
from dikin.solver.engines.interior_point import InteriorPoint
from dikin.solver.evidence import Evidence
from dikin.solver.run import Run, Settings, Stopped
from dikin.solver.warm_start import Start
from dikin.solver.workspace import embed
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
    run = Run(Settings(tol=tol, time_limit=seconds))
    for level in Level.FULL, Level.SCALE:
        with suppress(Stopped, TooLargeError):
            reduction = Reduction(checker.problem, run.poll, level)
            embedding = embed(reduction, run.poll, None)
            given = reduction, embedding, Evidence(checker, tol), run, run.settings.method
            (engine := InteriorPoint(*given)).solve()
            found = engine.evidence
            if isinstance(engine.last, Point) and found.error <= tol:
                for vector in away_from_boundary(embedding, engine.last):
                    x, y, tau = embedding.answer(vector)
                    yield reduction.postsolve(Answer(x / tau, y / tau, 1.0))
            if found.x is not None and found.optimality is not None:
                yield Answer(found.x, found.optimality.y, 1.0)
