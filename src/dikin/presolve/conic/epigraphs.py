"""A cone with a constant coordinate is replaced by a smaller set, the epigraph of a function.

For example, the exponential cone y·exp(x/y) ≤ z with y = 1 becomes exp x ≤ z.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Indices, identity, joined, row_lengths, take_rows
from dikin.model.rotation import rotate_squares
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, in_new_rows, in_turn, select_rows
from dikin.sets.barrier import columns
from dikin.sets.base import Simple


class Section(NamedTuple):
    """In these copies of a cone, one row is `constant`, and `factors`·`coordinates` is in `set`."""

    copies: Indices
    constant: int
    set: Simple
    coordinates: list[int]
    factors: Array


def _sections(cone: Simple, level: Array) -> Iterator[Section]:
    """`level` holds the value of each constant row, and zero in other rows."""
    unseen = np.ones(len(level), dtype=bool)

    def constant(row: int, sign: float = 1) -> tuple[Indices, Array]:
        """The copies not yet taken where this row is a constant of this sign, and its magnitude."""
        copies = np.flatnonzero(unseen & (sign * level[:, row] > 0))
        unseen[copies] = False
        return copies, sign * level[copies, row, None]

    match cone:
        case sets.Exponential():
            copies, k = constant(1)
            yield Section(copies, 1, sets.ExpEpigraph(len(copies)), [0, 2], [1, 1] / k)
            copies, k = constant(2)
            yield Section(copies, 2, sets.EntropyEpigraph(len(copies)), [1, 0], [1, -1] / k)
        case sets.DualExponential():
            copies, k = constant(0, -1)
            yield Section(copies, 0, sets.ExpEpigraph(len(copies)), [1, 2], [-1, math.e] / k)
            copies, k = constant(2)
            factors = [-1, 1] / k / math.e
            yield Section(copies, 2, sets.EntropyEpigraph(len(copies)), [0, 1], factors)
        case sets.Power() | sets.DualPower():
            # The rows of a dual power cone are in the power cone once multiplied by `scales`.
            alpha, dual = cone.alpha, isinstance(cone, sets.DualPower)
            scales = 1 / columns(alpha, 1 - alpha, 1) if dual else np.ones_like(level)
            for row, sign, family, p, kept in (
                (1, 1, sets.AbsPowerEpigraph, 1 / alpha, [2, 0]),
                (0, 1, sets.AbsPowerEpigraph, 1 / (1 - alpha), [2, 1]),
                (2, 1, sets.InversePowerEpigraph, alpha / (alpha - 1), [0, 1]),
                (2, -1, sets.InversePowerEpigraph, alpha / (alpha - 1), [0, 1]),
            ):
                copies, k = constant(row, sign)
                factors = scales[copies][:, kept] / (k * scales[copies, row, None])
                yield Section(copies, row, family(p[copies]), kept, factors)
        case sets.RotatedSecondOrder() if cone.size > 2:
            tail = list(range(2, cone.size))
            for head in 1, 0:
                copies, k = constant(head)
                squares = sets.Quadratic(len(tail), len(copies))
                factors = np.append(-2, np.ones(len(tail))) / k
                yield Section(copies, head, squares, [1 - head, *tail], factors)


def split_absolute_values(problem: Stacked) -> Step | None:
    """|z| ≤ t becomes two inequalities, which the interior-point method handles better."""
    if not any(isinstance(p, sets.AbsPowerEpigraph) and (p.p == 1).any() for p in problem.parts):
        return None
    pieces, linear = [], []
    for part, rows in problem.pieces():
        if isinstance(part, sets.AbsPowerEpigraph):
            linear.append(rows[(part.p == 1).repeat(2)])
            part, rows = part.take(np.flatnonzero(part.p > 1)), rows[(part.p > 1).repeat(2)]
        pieces.append((part, rows))
    pairs, m = joined(linear, np.int64), len(problem.b)
    z, t = (take_rows(identity(m), pairs[k::2]) for k in (0, 1))
    pieces.append((sets.Nonnegative(len(pairs)), m + np.arange(len(pairs))))
    image = sp.vstack([identity(m), t - z, t + z], format="csr")
    return in_new_rows(problem, image, np.zeros(m + len(pairs)), pieces)


def find_epigraphs(problem: Stacked) -> Step | None:
    return in_turn(problem, _rotate, _take_sections)


def _rotate(problem: Stacked) -> Step | None:
    """The given problem has been rotated already, but substitutions can reveal further cones."""
    rotation = rotate_squares(problem)
    if rotation is None:
        return None
    return Step(rotation.problem, lambda answer: answer._replace(y=rotation.postsolve(answer.y)))


def _take_sections(problem: Stacked) -> Step | None:
    m = len(problem.b)
    level = np.where(row_lengths(problem.A) == 0, problem.b, 0.0)
    pieces, factors, found = problem.pieces()[:2], np.ones(m), []
    for cone, flat_rows in problem.pieces(2):
        rows = flat_rows.reshape(cone.count, cone.size)
        rest = np.ones(cone.count, dtype=bool)
        for section in _sections(cone, level[rows]) if level[rows].any() else ():
            if section.copies.size:
                kept = rows[section.copies][:, section.coordinates]
                factors[kept], rest[section.copies] = section.factors, False
                pieces.append((section.set, kept.ravel()))
                found.append((section.set, kept, rows[section.copies, section.constant]))
        pieces.append((cone.take(np.flatnonzero(rest)), rows[rest].ravel()))
    if not found:
        return None
    smaller, restore = select_rows(problem, pieces, factors)

    def postsolve(answer: Answer) -> Answer:
        y = restore(answer).y
        # The least multiplier of the constant row that puts y in the dual cone.
        for epigraph, kept, constant in found:
            y[constant] = epigraph.support(-y[kept] / factors[kept]) / level[constant]
        return answer._replace(y=y)

    counts: Counter[str] = Counter()
    for epigraph, _, _ in found:
        counts[type(epigraph).__name__] += epigraph.count
    names = ", ".join(f"{count} {name}" for name, count in counts.items())
    return Step(smaller, postsolve, f"recognized {names} in cones with a constant coordinate")
