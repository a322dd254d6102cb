"""What the bounds of variables say about linear rows, and the costs about variables."""

from typing import NamedTuple

import numpy as np

from dikin import sets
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
from dikin.presolve.step import RowChoice, Step, counted

# A row that can move by less than this fraction of its terms cannot move.
ROUNDING = 1e-14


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
    """The bounds of variables that neither the cost nor any row keeps from moving to them."""
    A, m = problem.A, len(problem.b)
    one_sided = np.zeros(m, dtype=bool)
    one_sided[problem.equalities : problem.linear_rows] = True
    held = column_lengths(A, ~one_sided) > 0
    if problem.P is not None:
        held |= row_lengths(problem.P) > 0
    counts, positive = (
        column_lengths(A, general),
        elimination.positive_counts(A, general.view(np.uint8)),
    )
    wants_up = held | (problem.c < 0) | (positive > 0)
    wants_down = held | (problem.c > 0) | (counts > positive)
    # With no cost, a far bound would only bring in a huge constant.
    near = np.abs(lower.level) <= np.abs(upper.level)
    down = ~wants_up & (lower.row >= 0) & (near | (problem.c != 0))
    up = ~wants_down & (upper.row >= 0) & ~down & (problem.c != 0)
    return np.concatenate([lower.row[down], upper.row[up]])


def use_bounds(problem: Stacked) -> Step | None:
    """Drops the rows that the bounds imply, and turns the bounds that must hold into equalities.

    A row that the bounds only just allow forces all its variables.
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
    slack = ROUNDING * np.where(np.isfinite(size), size + np.abs(b), 0)
    implied = several & inequality[:linear] & (least + b >= 0)
    at_most = several & ~implied & (np.abs(most + b) <= slack)
    at_least = several & ~inequality[:linear] & (np.abs(least + b) <= slack)
    forcing = np.flatnonzero(at_most | at_least)
    signs = np.where(at_most[forcing], 1.0, -1.0)
    forces = take_rows(A, forcing, signs)
    bounds = np.where(forces.data > 0, upper.row[forces.indices], lower.row[forces.indices])

    dropped = np.zeros(m, dtype=bool)
    dropped[:linear] = implied | at_most | at_least
    # A looser bound counts as a row, since a certificate may lean on it.
    general = inequality.copy()
    general[lower.row[lower.row >= 0]] = general[upper.row[upper.row >= 0]] = False
    general[:linear] &= ~implied
    dominated = _dominated(problem, general, lower, upper)
    if not (dropped.any() or dominated.size):
        return None
    zero = ~dropped
    zero[equalities:] = False
    zero[bounds] = zero[dominated] = True
    kept = np.flatnonzero(zero), np.flatnonzero(inequality & ~dropped & ~zero)
    reduced, rows = problem.with_rows(
        [
            (sets.Zero(len(kept[0])), kept[0]),
            (sets.Nonnegative(len(kept[1])), kept[1]),
            *problem.pieces(2),
        ]
    )
    rates, forcer = -forces.data / A.data[A.indptr[bounds]], row_of_entries(forces)

    def postsolve(answer: Answer) -> Answer:
        y = np.zeros(m)
        y[rows] = answer.y
        # A multiple of the forcing row gives the duals of its bounds the right sign.
        needed = np.zeros(len(forcing))
        np.maximum.at(needed, forcer, -y[bounds] / rates)
        y[forcing] = signs * needed
        np.add.at(y, bounds, rates * needed[forcer])
        return answer._replace(y=y)

    fixed = counted(len(kept[0]) - equalities + int(dropped[:equalities].sum()), "variable")
    return Step(
        reduced,
        postsolve,
        f"used bounds to drop {counted(int(dropped.sum()), 'row')} and fix {fixed}",
    )


def drop_implied_bounds(problem: Stacked) -> Step | None:
    """Drops the farther bound of a variable of one sign if a row implies it, as Σx = 1 does x ≤ 1.

    The nearer one gives its variable a pivot, and other rows imply more with it.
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
    kept = np.ones(len(problem.b), dtype=bool)
    kept[implied] = False
    reduced, rows = problem.of_copies(kept)
    return Step(
        reduced,
        RowChoice(len(kept), rows),
        f"dropped {counted(len(implied), 'bound')} that rows imply",
    )
