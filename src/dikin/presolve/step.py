"""What a presolve step is, and the operations on rows from which most steps are built.

A reduction is a function that takes a `Stacked` problem and returns a `Step`, or None if it does
not apply. Its postsolve must map solutions, rays and Farkas certificates alike (see `Answer`).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, Sparse, as_sparse, take_rows
from dikin.model.stacked import Answer, Pieces, Stacked, arranged


class Step(NamedTuple):
    """A reduced problem, the map of its answers to those of the old one, and a note for the log."""

    problem: Stacked
    postsolve: Callable[[Answer], Answer]
    note: str = ""
    #: Whether the new problem is the dual of the old one.
    dualized: bool = False


@dataclass(frozen=True)
class RowChoice:
    """The postsolve of a step whose new row k is old row `sources[k]` times `factors[k]`."""

    old_rows: int
    sources: Indices
    factors: Array | float = 1.0

    def __call__(self, answer: Answer) -> Answer:
        y = np.bincount(self.sources, self.factors * answer.y, minlength=self.old_rows)
        return answer._replace(y=y.astype(np.float64, copy=False))


def select_rows(
    problem: Stacked, pieces: Pieces, factors: Array | None = None, sources: Indices | None = None
) -> tuple[Stacked, RowChoice]:
    """The problem that has these sets on these rows, and its postsolve.

    Given `factors`, row k of the pieces is `factors[k]` times the problem's row `sources[k]`, or k.
    """
    if factors is None:
        new, rows = problem.with_rows(pieces)
        return new, RowChoice(len(problem.b), rows)
    parts, rows = arranged(pieces)
    factors, rows = factors[rows], rows if sources is None else sources[rows]
    A = take_rows(problem.A, np.where(factors == 0, -1, rows), factors)
    new = replace(problem, A=A, b=factors * problem.b[rows], parts=parts)
    return new, RowChoice(len(problem.b), rows, factors)


def drop_linear_rows(
    problem: Stacked, dropped: Indices, tight: Indices | None = None
) -> tuple[Stacked, RowChoice]:
    """Removes linear rows, and turns the `tight` inequalities into equalities."""
    m = len(problem.b)
    kept, equality = np.ones(m, dtype=bool), np.arange(m) < problem.equalities
    kept[dropped] = False
    if tight is not None:
        equality[tight] = True
    first, rest = np.flatnonzero(kept & equality), np.flatnonzero(kept & ~equality)
    linear = sets.Zero(len(first)), sets.Nonnegative(len(rest) - (m - problem.linear_rows))
    rows, parts = np.concatenate([first, rest]), (*linear, *problem.parts[2:])
    new = replace(problem, A=take_rows(problem.A, rows), b=problem.b[rows], parts=parts)
    return new, RowChoice(m, rows)


def in_new_rows(problem: Stacked, image: Sparse, shift: Array, pieces: Pieces) -> Step:
    """The problem that has these sets on the rows of image·(Ax + b) + shift."""
    parts, chosen = arranged(pieces)
    image = take_rows(as_sparse(image, "the new rows"), chosen)
    A, b = as_sparse(image @ problem.A, "the new rows"), image @ problem.b + shift[chosen]
    new = replace(problem, A=A, b=b, parts=parts)
    return Step(new, lambda answer: answer._replace(y=np.asarray(answer.y @ image)))


def in_turn(problem: Stacked, *reductions: Callable[[Stacked], Step | None]) -> Step | None:
    """Applies the reductions one after the other, and joins those that apply into one step."""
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
