"""Two-sided bounds become equalities and inequalities."""

from dataclasses import replace

import numpy as np

from dikin import sets
from dikin.arrays import Array, take_rows
from dikin.kernels.elimination import sides
from dikin.model.stacked import Stacked
from dikin.presolve.step import RowChoice, Step


class Sides:
    """How boxes are split: new row k is `factors[k]` times row `sources[k]` minus its limit."""

    def __init__(self, problem: Stacked) -> None:
        self.sources, self.factors, equalities = sides(*problem.limits)
        self._linear, curved = len(self.sources), problem.curved
        self.parts = sets.Zero(equalities), sets.Nonnegative(self._linear - equalities)
        self._limits: tuple[Array, Array] | None = None
        if curved:
            others = [np.arange(rows.start, rows.stop) for _, rows in curved]
            self.sources = np.concatenate([self.sources, *others])
            self.factors = np.append(self.factors, np.ones(len(self.sources) - self._linear))

    def constants(self, problem: Stacked) -> Array:
        """The new b. The limits are cached, since updates of a problem mostly keep them."""
        if problem.limits is not self._limits:
            (lower, upper), linear = problem.limits, slice(self._linear)
            rows = self.sources[linear]
            self._limits, self._levels = problem.limits, np.zeros(len(self.sources))
            self._levels[linear] = np.where(self.factors[linear] > 0, lower[rows], upper[rows])
        return self.factors * (problem.b[self.sources] - self._levels)

    def step(self, problem: Stacked) -> Step:
        A = take_rows(problem.A, self.sources, self.factors)
        parts = (*self.parts, *(part for part, _ in problem.curved))
        split = replace(problem, A=A, b=self.constants(problem), parts=parts)
        return Step(split, RowChoice(len(problem.b), self.sources, self.factors))


def split_boxes(problem: Stacked) -> Step | None:
    has_boxes = any(isinstance(part, sets.Box) for part in problem.parts)
    return Sides(problem).step(problem) if has_boxes else None
