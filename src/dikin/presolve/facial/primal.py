"""Facial reduction of the primal: a cone with a coordinate that is identically zero.

Only a face of such a cone can be reached, and the face replaces it. The zero row has no entry in A
or b, so postsolve may raise its multiplier as far as the dual cone needs. Where no finite value
will do, the other multipliers are changed a little.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, Mask
from dikin.model.equilibration.units import equilibrate
from dikin.model.layout import (
    equal_runs,
    layout_of,
    matrix_rows,
    matrix_sections,
    other_pieces,
    used_rows,
)
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.facial.definite import least_multiples
from dikin.presolve.step import Step, counted, select_rows
from dikin.sets.base import Simple
from dikin.sets.symmetric.packing import diagonal_positions, pack, unpack

# The free multiplier grows until this fraction of it equals the change needed in another one.
MULTIPLIER_BALANCE = 1e-18
# The largest exponent in the multiplier of an exponential cone.
STEEPEST = 25.0
# A factor that keeps the dual inside its cone despite rounding.
INWARD = 1 + 1e-14


class Face(NamedTuple):
    """What is left of a cone if one coordinate is zero, and how to put duals into the dual cone."""

    zero: int
    equalities: list[int]
    inequalities: list[int]
    signs: list[float]
    restore: Callable[[Array, Indices], None]


def _faces(cone: Simple) -> Iterator[Face]:
    match cone:
        case sets.SecondOrder():
            yield Face(0, list(range(1, cone.size)), [], [], _raise_head)
        case sets.RotatedSecondOrder():
            half = np.full(cone.count, 0.5)
            yield from _mean_faces(cone.size, half, np.full((cone.count, 2), np.sqrt(2)))
        case sets.Power():
            yield from _mean_faces(3, cone.alpha, 1 / np.column_stack([cone.alpha, 1 - cone.alpha]))
        case sets.DualPower():
            yield from _mean_faces(3, cone.alpha, np.ones((cone.count, 2)))
        case sets.Exponential():
            yield Face(2, [1], [0], [-1], partial(_raise_exponential, dual=True, last=True))
            yield Face(1, [], [0, 2], [-1, 1], partial(_raise_exponential, dual=True, last=False))
        case sets.DualExponential():
            yield Face(2, [0], [1], [1], partial(_raise_exponential, dual=False, last=True))
            yield Face(0, [], [1, 2], [1, 1], partial(_raise_exponential, dual=False, last=False))


def _raise_head(y: Array, _: Indices) -> None:
    y[:, 0] = INWARD * np.linalg.norm(y[:, 1:], axis=1)


def _mean_faces(size: int, alpha: Array, scales: Array) -> Iterator[Face]:
    """For a dual cone in which a geometric mean of two scaled heads bounds the tail."""

    def restore(y: Array, copies: Indices, head: int) -> None:
        power, tail = np.abs(head - alpha[copies]), np.linalg.norm(y[:, 2:], axis=1)
        scale, other_scale = scales[copies, head], scales[copies, 1 - head]
        y[:, 1 - head] = np.maximum(y[:, 1 - head], MULTIPLIER_BALANCE**power * tail / other_scale)
        ratio = tail / np.where(tail > 0, other_scale * y[:, 1 - head], 1)
        y[:, head] = INWARD * tail * ratio ** (1 / power - 1) / scale

    for head in 0, 1:
        yield Face(head, list(range(2, size)), [1 - head], [1], partial(restore, head=head))


def _raise_exponential(y: Array, _: Indices, *, dual: bool, last: bool) -> None:
    """Both cones say base·exp(exponent/base − dual) ≤ top. The free one is `top` if `last`."""
    sign, (at_base, at_exponent) = (-1, (0, 1)) if dual else (1, (1, 0))
    base, exponent, top = np.maximum(sign * y[:, at_base], 0), sign * y[:, at_exponent], y[:, 2]
    if last:
        base = np.maximum(
            base, np.where(exponent > 0, exponent / STEEPEST, -MULTIPLIER_BALANCE * exponent)
        )
        rate = exponent / np.where(base > 0, base, 1)
        y[:, 2] = 2 * base * np.exp(np.maximum(rate, -STEEPEST))
    else:
        top = y[:, 2] = np.maximum(top, MULTIPLIER_BALANCE * base)
        rate = np.log(np.where(base > 0, top, 1) / np.where(base > 0, base, 1))
        y[:, at_exponent] = sign * base * (rate - 1)
    y[:, at_base] = sign * base


def pin_vector_cones(problem: Stacked) -> Step | None:
    m, unused = len(problem.b), ~used_rows(problem)
    if not (unused & ~matrix_rows(problem))[problem.linear_rows :].any():
        return None
    pieces, signs, found = problem.pieces()[:2], np.ones(m), []
    for cone, flat_rows in problem.pieces(2):
        rows, rest = flat_rows.reshape(cone.count, cone.size), np.ones(cone.count, dtype=bool)
        for face in _faces(cone):
            copies = np.flatnonzero(rest & unused[rows[:, face.zero]])
            if copies.size:
                zero, signed = rows[copies][:, face.equalities], rows[copies][:, face.inequalities]
                rest[copies], signs[signed] = False, face.signs
                pieces.append((sets.Zero(zero.size), zero.ravel()))
                pieces.append((sets.Nonnegative(signed.size), signed.ravel()))
                found.append((face, copies, rows[copies]))
        pieces.append((cone.take(np.flatnonzero(rest)), rows[rest].ravel()))
    if not found:
        return None
    smaller, restore = select_rows(problem, pieces, signs)

    def postsolve(answer: Answer) -> Answer:
        y = restore(answer).y
        for face, copies, rows in found:
            duals = y[rows]
            face.restore(duals, copies)
            y[rows] = duals
        return answer._replace(y=y)

    count = sum(len(copies) for _, copies, _ in found)
    note = f"reduced {counted(count, 'cone')} with a zero coordinate to linear constraints"
    return Step(smaller, postsolve, note)


def pin_matrix_cones(problem: Stacked) -> Step | None:
    """A zero on the diagonal makes its row and column zero."""
    if not matrix_sections(problem):
        return None
    layout, used = layout_of(problem), used_rows(problem)
    diagonal = layout.rows(layout.nodes, layout.nodes)
    live = used[diagonal]
    if live.all():
        return None
    sizes = np.bincount(layout.block_of[live], minlength=len(layout.orders))
    cones = layout.pieces(np.flatnonzero(live), sizes)
    pieces, loose = other_pieces(problem) + cones, used.copy()
    for _, rows in pieces:
        loose[rows] = False
    zero = np.flatnonzero(loose)
    smaller, restore = select_rows(problem, [*pieces, (sets.Zero(len(zero)), zero)])
    units = cache(lambda: equilibrate(problem).rows)

    def postsolve(answer: Answer) -> Answer:
        y = restore(answer).y
        for cone, rows in matrix_sections(problem):
            shape = cone.count, cone.size
            duals = y[rows].reshape(shape)
            copies = np.flatnonzero((loose[rows].reshape(shape) & (duals != 0)).any(axis=1))
            if copies.size:
                mask, unit = used[rows].reshape(shape)[copies], units()[rows].reshape(shape)[copies]
                duals[copies] = _made_definite(duals[copies], mask, unit)
        return answer._replace(y=y)

    note = f"removed {counted(int((~live).sum()), 'zero')} from semidefinite diagonals"
    return Step(smaller, postsolve, note)


def _made_definite(duals: Array, used: Mask, units: Array) -> Array:
    """Makes packed matrices definite, as far as possible by changing only entries not `used`."""
    stack, known = unpack(duals), unpack(used.astype(np.float64)) != 0
    diagonal = diagonal_positions(stack.shape[1])
    live, sizes = used[:, diagonal], np.abs(duals * units).max(axis=1)[:, None] / units[:, diagonal]
    _fill_rows(stack, known, live)
    direction = np.eye(stack.shape[1]) * (~live * sizes)[:, None]
    t, shift = least_multiples(stack, direction, sizes)
    duals = np.where(used, duals, pack(stack))
    duals[:, diagonal] += 1.5 * (t[:, None] * ~live + shift[:, None]) * sizes
    return duals


def _fill_rows(stack: Array, known: Mask, live: Mask) -> None:
    """Extends the rows with a zero diagonal into the range of the rest, where that can be done."""
    copies, nodes = np.nonzero(~live)
    given = known[copies, nodes] & live[copies]
    missing = live[copies] & ~given
    given &= missing.any(axis=1, keepdims=True)
    columns = np.nonzero(given)[1]
    for runs, places in equal_runs(given.sum(axis=1)):
        copy, node, seen = copies[runs], nodes[runs], columns[places]
        rows = stack[copy[:, None], seen]
        core = np.take_along_axis(rows, seen[:, None], 2)
        row = stack[copy, node]
        extended = np.take_along_axis(row, seen, 1)[:, None] @ np.linalg.pinv(core) @ rows
        run, column = np.nonzero(missing[runs])
        values = extended[run, 0, column]
        stack[copy[run], node[run], column] = stack[copy[run], column, node[run]] = values
