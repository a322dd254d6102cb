"""Reductions from the bounds of variables: redundant and forcing rows, and dominated columns.

A bound is an inequality row with a single entry.
"""

from typing import NamedTuple

import numpy as np

from dikin.arrays import (
    Array,
    Indices,
    Mask,
    column_lengths,
    least_in_groups,
    row_lengths,
    row_of_entries,
    take_rows,
)
from dikin.kernels import elimination
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, counted, drop_linear_rows
from dikin.tolerances import DATA_ROUNDING


class Side(NamedTuple):
    """Each variable's tightest bound on one side, and the row that states it, or −1."""

    level: Array
    row: Indices


def tightest_bounds(problem: Stacked) -> tuple[Side, Side]:
    A = problem.A
    rows = problem.equalities + np.flatnonzero(row_lengths(A)[problem.slices[1]] == 1)
    variables, entries = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
    levels = -problem.b[rows] / entries

    def side(sign: float) -> Side:
        facing = np.flatnonzero(sign * entries > 0)
        tightest = least_in_groups(-sign * levels, variables, facing, A.shape[1])
        return Side(np.append(levels, -sign * np.inf)[tightest], np.append(rows, -1)[tightest])

    return side(1), side(-1)


def _dominated(problem: Stacked, general: Mask, lower: Side, upper: Side) -> Indices:
    """The rows of the bounds at which variables can be fixed, since nothing opposes moving there.

    `general` marks the inequalities that do not count as bounds.
    """
    A, m = problem.A, len(problem.b)
    one_sided = np.zeros(m, dtype=bool)
    one_sided[problem.equalities : problem.linear_rows] = True
    held = column_lengths(A, ~one_sided) > 0
    if problem.P is not None:
        held |= row_lengths(problem.P) > 0
    counts = column_lengths(A, general)
    positive = elimination.positive_counts(A, general.view(np.uint8))
    wants_up = held | (problem.c < 0) | (positive > 0)
    wants_down = held | (problem.c > 0) | (counts > positive)
    # A variable without cost is not fixed at its farther bound, which may be a huge constant.
    near = np.abs(lower.level) <= np.abs(upper.level)
    down = ~wants_up & (lower.row >= 0) & (near | (problem.c != 0))
    up = ~wants_down & (upper.row >= 0) & ~down & (problem.c != 0)
    return np.concatenate([lower.row[down], upper.row[up]])


def use_bounds(problem: Stacked) -> Step | None:
    """Drops the rows that the bounds imply, and turns the bounds that must hold into equalities.

    A forcing row is one that can hold only with each of its variables at a bound.
    """
    A, m, equalities, linear = problem.A, len(problem.b), problem.equalities, problem.linear_rows
    lengths, inequality = row_lengths(A), np.zeros(m, dtype=bool)
    inequality[equalities:linear] = True
    if not (inequality & (lengths == 1)).any():
        return None
    lower, upper = tightest_bounds(problem)
    if np.any(lower.level > upper.level):
        return None
    least, most, size = elimination.activities(A, linear, lower.level, upper.level)
    b, several = problem.b[:linear], lengths[:linear] > 1
    slack = DATA_ROUNDING * np.where(np.isfinite(size), size + np.abs(b), 0)
    implied = several & inequality[:linear] & (least + b >= 0)
    at_most = several & ~implied & (np.abs(most + b) <= slack)
    at_least = several & ~inequality[:linear] & (np.abs(least + b) <= slack)
    forcing = np.flatnonzero(at_most | at_least)
    signs = np.where(at_most[forcing], 1.0, -1.0)
    forces = take_rows(A, forcing, signs)
    bounds = np.where(forces.data > 0, upper.row[forces.indices], lower.row[forces.indices])

    dropped = np.flatnonzero(implied | at_most | at_least)
    # A bound that is not the tightest counts as a general row, since a certificate may use it.
    general = inequality.copy()
    general[lower.row[lower.row >= 0]] = general[upper.row[upper.row >= 0]] = False
    general[:linear] &= ~implied
    dominated = _dominated(problem, general, lower, upper)
    if not (dropped.size or dominated.size):
        return None
    reduced, restore = drop_linear_rows(problem, dropped, np.append(bounds, dominated))
    rates, forcer = -forces.data / A.data[A.indptr[bounds]], row_of_entries(forces)

    def postsolve(answer: Answer) -> Answer:
        y = restore(answer).y
        # A multiple of the forcing row gives the duals of its bounds the right sign.
        needed = np.zeros(len(forcing))
        np.maximum.at(needed, forcer, -y[bounds] / rates)
        y[forcing] = signs * needed
        np.add.at(y, bounds, rates * needed[forcer])
        return answer._replace(y=y)

    fixed = counted(reduced.equalities - equalities + int((dropped < equalities).sum()), "variable")
    note = f"used bounds to drop {counted(len(dropped), 'row')} and fix {fixed}"
    return Step(reduced, postsolve, note)


def drop_implied_bounds(problem: Stacked) -> Step | None:
    """Drops the farther bound of a variable of one sign if a row implies it, as Σx = 1 does x ≤ 1.

    The bound nearer to zero always stays. It gives the variable a nonzero diagonal entry in the KKT
    system, and helps other rows to imply further bounds.
    """
    sides, linear = tightest_bounds(problem), problem.linear_rows
    levels = [side.level.copy() for side in sides]
    several = row_lengths(problem.A)[:linear] > 1
    elimination.drop_implied(
        problem.A, problem.b, problem.equalities, several.view(np.uint8), *levels
    )
    implied = np.concatenate(
        [side.row[side.level != new] for side, new in zip(sides, levels, strict=True)]
    )
    if not implied.size:
        return None
    note = f"dropped {counted(len(implied), 'bound')} that rows imply"
    return Step(*drop_linear_rows(problem, implied), note)
