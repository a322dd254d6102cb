"""Constraints without variables are dropped if they are satisfied."""

import numpy as np

from dikin.arrays import Array, Mask, row_lengths
from dikin.model.stacked import Stacked
from dikin.presolve.step import Step, counted, select_rows
from dikin.sets.base import Simple
from dikin.tolerances import COMPUTED_ROUNDING


def drop_constants(problem: Stacked) -> Step | None:
    """Those that are violated stay, so that the solver can find the Farkas certificate."""
    empty = row_lengths(problem.A) == 0
    if not empty[problem.linear_rows :].any():
        return None
    kept, count = np.ones(len(empty), dtype=bool), 0
    for part, flat_rows in problem.pieces(2):
        rows = flat_rows.reshape(-1, part.size)
        if (copies := np.flatnonzero(empty[rows].all(axis=1))).size:
            copies = copies[_satisfied(part.take(copies), problem.b[rows[copies]])]
            kept[rows[copies]], count = False, count + len(copies)
    note = f"removed {counted(count, 'constant set')}"
    return Step(*select_rows(problem, problem.kept_pieces(kept)), note) if count else None


def _satisfied(part: Simple, points: Array) -> Mask:
    sizes = np.abs(points)
    peak = sizes.max(axis=1, keepdims=True)
    units = np.where(sizes > 0, sizes, np.where(peak > 0, peak, 1.0))
    with np.errstate(all="ignore"):
        moved = np.abs(part.nearby_point(points, units) - points)
    satisfied: Mask = np.all(moved <= COMPUTED_ROUNDING * units, axis=1)
    return satisfied
