"""What a solve leaves for the next one of a similar problem."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dikin.arrays import Array
from dikin.ipm.embedding import Embedding
from dikin.ipm.guess import guessed_point
from dikin.ipm.point import Iterate
from dikin.linalg.ordering import Ordering
from dikin.model.stacked import Answer
from dikin.presolve.reduction import Reduction


def _shape(reduction: Reduction) -> tuple[object, ...]:
    parts = [(type(part).__name__, part.size, part.count) for part in reduction.problem.parts]
    return reduction.dualized, len(reduction.problem.c), *parts


@dataclass(frozen=True)
class WarmStart:
    """The last point and the elimination order, both of the presolved problem."""

    shape: tuple[object, ...]
    #: The scale factors of the variables, of the rows, and of each row's part of the objective.
    variables: Array
    rows: Array
    objectives: Array
    vector: Array | None
    ordering: Ordering | None

    @classmethod
    def of(cls, reduction: Reduction, embedding: Embedding, solution: Iterate | None) -> Self:
        vector = None if solution is None else solution.vector / solution.tau
        units, ordering = reduction.units, embedding.system.ordering
        scales = units.variables, units.rows, units.rows * units.duals
        return cls(_shape(reduction), *scales, vector, ordering)

    def warm_point(self, reduction: Reduction, embedding: Embedding) -> Array | None:
        """The old solution in the new units, if presolve has left a problem of the same shape."""
        if self.vector is None or self.shape != _shape(reduction):
            return None
        new = reduction.units
        if new.rows is self.rows:
            return self.vector
        rows, weights = self.rows / new.rows, self.objectives / (new.rows * new.duals)
        duals = embedding.lifted_factors(weights / rows, weights.max() if weights.size else 1.0)
        factors: Array = np.concatenate(
            [self.variables / new.variables, embedding.lifted_factors(rows), duals]
        )
        return self.vector * factors


@dataclass(frozen=True)
class SplittingStart:
    """The last pair of the presolved problem and the penalty, before equilibration."""

    shape: tuple[object, ...]
    x: Array
    y: Array
    penalty: float

    @classmethod
    def of(cls, reduction: Reduction, last: Answer, penalty: float) -> Self:
        units = reduction.units
        return cls(_shape(reduction), last.x * units.variables, last.y * units.duals, penalty)

    def start(self, reduction: Reduction) -> tuple[Answer, float] | None:
        if self.shape != _shape(reduction):
            return None
        units = reduction.units
        return Answer(self.x / units.variables, self.y / units.duals, 1.0), self.penalty


class Guess(NamedTuple):
    """The user's own x, and maybe y, in the terms of the stacked problem."""

    x: Array
    y: Array | None


Start = WarmStart | SplittingStart | Guess | None


def warm_point(start: Start, reduction: Reduction, embedding: Embedding) -> Array | None:
    """A point of the embedding to start near, if the start fits this reduction."""
    if isinstance(start, Guess) and (pair := reduction.forward(*start)):
        return guessed_point(embedding, *pair)
    return start.warm_point(reduction, embedding) if isinstance(start, WarmStart) else None
