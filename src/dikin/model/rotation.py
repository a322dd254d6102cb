"""A second-order cone with rows k + t and k − t is a rotated one with a constant head.

This is how modelling tools write ‖z‖² ≤ t. Once t is large, rounding loses k in those two rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, joined, row_lengths, take_rows
from dikin.model.stacked import Stacked


@dataclass(frozen=True)
class Rotation:
    """The rotated problem, the old index of each of its rows, and the old rows that changed."""

    problem: Stacked
    rows: Indices
    heads: Indices
    twins: Indices
    signs: Array

    def postsolve(self, rotated: Array) -> Array:
        """The dual of the old problem."""
        y = np.empty_like(rotated)
        y[self.rows] = rotated
        # The difference of the two, which is all that A sees, is rounded only once.
        lower = y[self.twins] / 2 - y[self.heads]
        y[self.heads], y[self.twins] = lower + 2 * y[self.heads], self.signs * lower
        return y

    def apply(self, y: Array) -> Array:
        rotated, head, twin = y.copy(), y[self.heads], self.signs * y[self.twins]
        rotated[self.heads], rotated[self.twins] = (head - twin) / 2, head + twin
        return rotated[self.rows]


def rotate_squares(problem: Stacked) -> Rotation | None:
    """With head + σ·twin = K, the cone says ‖rest‖² ≤ 2·(head − σ·twin)·K/2."""
    pieces, found = [], []
    cones = [part for part in problem.parts if isinstance(part, sets.SecondOrder) and part.size > 2]
    if not cones:
        return None
    # A hash of each row: equal rows have equal marks, and few others do.
    marks = problem.A @ np.sqrt(np.arange(2.0, 2 + len(problem.c)))
    for part, flat_rows in problem.pieces():
        if part not in cones:
            pieces.append((part, flat_rows))
            continue
        rows = flat_rows.reshape(part.count, part.size)
        copies, places, signs = _twins(problem, rows, marks)
        turned, rest = rows[copies], np.delete(np.arange(part.count), copies)
        twins = rows[copies, places]
        turned[np.arange(len(copies)), places], turned[:, 1] = rows[copies, 1], twins
        pieces.append((part.take(rest), rows[rest].ravel()))
        pieces.append((sets.RotatedSecondOrder(part.size, len(copies)), turned.ravel()))
        found.append((turned[:, 0], twins, signs))
    heads, twins = (joined([each[k] for each in found], np.int64) for k in (0, 1))
    if not heads.size:
        return None
    signs, m = joined([each[2] for each in found]), len(problem.b)
    sources, factors, b = np.arange(m), np.ones(m), problem.b.copy()
    sources[twins], factors[heads] = -1, 2
    b[heads], b[twins] = b[heads] - signs * b[twins], (b[heads] + signs * b[twins]) / 2
    unsorted = replace(problem, A=take_rows(problem.A, sources, factors), b=b)
    return Rotation(*unsorted.with_rows(pieces), heads, twins, signs)


def _twins(problem: Stacked, rows: Indices, marks: Array) -> tuple[Indices, Indices, Array]:
    """The copies in which head + σ·twin is a positive constant, the twin's place, and σ."""
    heads, tails, b = rows[:, :1], rows[:, 1:], problem.b
    signs = -np.sign(marks[heads] * marks[tails])
    likely = (np.abs(marks[tails]) == np.abs(marks[heads])) & (signs != 0)
    likely &= b[heads] + signs * b[tails] > 0
    copies = np.flatnonzero(likely.any(axis=1))
    places = likely[copies].argmax(axis=1)
    signs = signs[copies, places]
    if not copies.size:
        return copies, places, signs
    A = problem.A
    exact = row_lengths(A[heads[copies, 0]] + take_rows(A, tails[copies, places], signs)) == 0
    return copies[exact], 1 + places[exact], signs[exact]
