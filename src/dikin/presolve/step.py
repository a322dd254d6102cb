"""What a presolve step is, and the simplest one: a choice of rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Indices, Sparse, as_sparse, take_rows
from dikin.model.stacked import Answer, Pieces, Stacked, arranged


class Step(NamedTuple):
    """A new problem, the map of its answers to those of the old one, and what was done."""

    problem: Stacked
    postsolve: Callable[[Answer], Answer]
    note: str = ""
    #: Whether the new problem is the dual of the old one.
    dualized: bool = False


@dataclass(frozen=True)
class RowChoice:
    """Undoes making new row k out of old row `sources[k]` times `factors[k]`."""

    old_rows: int
    sources: Indices
    factors: Array | float = 1.0

    def __call__(self, answer: Answer) -> Answer:
        y = np.bincount(self.sources, self.factors * answer.y, minlength=self.old_rows)
        return answer._replace(y=y.astype(np.float64, copy=False))


def in_new_rows(problem: Stacked, image: Sparse, shift: Array, pieces: Pieces) -> Step:
    """The problem that has these sets on the rows of image·(Ax + b) + shift."""
    parts, chosen = arranged(pieces)
    image = take_rows(as_sparse(image, "the new rows"), chosen)
    A, b = as_sparse(image @ problem.A, "the new rows"), image @ problem.b + shift[chosen]
    new = replace(problem, A=A, b=b, parts=parts)
    return Step(new, lambda answer: answer._replace(y=np.asarray(answer.y @ image)))


def in_turn(problem: Stacked, *reductions: Callable[[Stacked], Step | None]) -> Step | None:
    """Those of the reductions that apply, one after the other, as one step."""
    postsolves, notes = [], []
    for reduction in reductions:
        if step := reduction(problem):
            postsolves.append(step.postsolve)
            notes.append(step.note)
            problem = step.problem

    def postsolve(answer: Answer) -> Answer:
        for each in reversed(postsolves):
            answer = each(answer)
        return answer

    return Step(problem, postsolve, ", and ".join(filter(None, notes))) if postsolves else None


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
