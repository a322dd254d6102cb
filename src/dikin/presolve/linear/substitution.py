"""Substitution: an equality is solved for one of its variables, which is then eliminated.

This removes fixed variables, slacks, and the copies that modelling layers add. Bounds are rows
like any other. Those that the equality and the other variables' bounds imply are dropped, which
lets a node of a network with one arc in or out be merged with its neighbour.
"""

from dataclasses import replace

import numpy as np

from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    column_lengths,
    csr,
    identity,
    largest,
    row_lengths,
    row_peaks,
    row_range,
    stack_rows,
    take_rows,
    transposed,
)
from dikin.kernels import elimination
from dikin.kernels.sparse import Rows
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.linear.bounds import tightest_bounds
from dikin.presolve.step import Step, counted, drop_linear_rows
from dikin.tolerances import RELATIVE_NOISE

# A row that cancels to this fraction of its terms holds within any usual tolerance.
REDUNDANT = 1e-10


def times(left: Sparse, right: Sparse) -> Sparse:
    """A product without the entries that cancel. Its rows are not sorted."""
    return csr(*elimination.product(left, right), right.shape[1])


def change_variables(problem: Stacked, T: Sparse, shift: Array) -> Stacked:
    """The problem in v, where x = Tv + shift."""
    P, slope, offset = problem.P, problem.c, problem.offset + float(problem.c @ shift)
    back = transposed(T)
    if P is not None:
        gradient = Rows(P).times(shift)
        slope, offset = slope + gradient, offset + float(gradient @ shift) / 2
        P = times(back, times(P, T))
    return replace(
        problem,
        c=elimination.shifted(back, slope, np.zeros(T.shape[1])),
        P=P if P is not None and P.nnz else None,
        offset=offset,
        A=times(problem.A, T),
        b=elimination.shifted(problem.A, shift, problem.b),
    )


def substitute(problem: Stacked) -> Step | None:
    """One round of substitutions. No chosen equality contains another's pivot variable."""
    A, n, equalities = problem.A, len(problem.c), problem.equalities
    if not equalities:
        return None
    curved = np.zeros(n, dtype=bool) if problem.P is None else row_lengths(problem.P) > 0
    lower, upper = tightest_bounds(problem)
    rows, entries, from_below, from_above = elimination.choose_pivots(
        A, problem.b, equalities, column_lengths(A), curved.view(np.uint8), lower.level, upper.level
    )
    if not rows.size:
        return None
    solved, pivots = A.indices[entries], A.data[entries]
    kept = np.ones(n, dtype=bool)
    kept[solved] = False
    T = _expressions(take_rows(A, rows, -1 / pivots), solved, kept)
    shift = np.zeros(n)
    shift[solved] = -problem.b[rows] / pivots
    implied = np.concatenate([lower.row[solved[from_below]], upper.row[solved[from_above]]])
    fewer, restore = drop_linear_rows(problem, np.append(rows, implied))
    reduced = change_variables(fewer, T, shift)
    if (redundant := _cancelled_rows(fewer, reduced, T, shift)).size:
        sources, b = np.arange(len(fewer.b)), reduced.b.copy()
        sources[redundant], b[redundant] = -1, 0
        reduced = replace(reduced, A=take_rows(reduced.A, sources), b=b)

    def postsolve(answer: Answer) -> Answer:
        x, y = Rows(T).times(answer.x) + answer.weight * shift, restore(answer).y
        y[restore.sources[redundant]] = 0
        # The dual of each equality makes the reduced cost Px + c − Aᵀy of its variable zero.
        costs = answer.weight * problem.c - Rows(A).transposed_times(y)
        if problem.P is not None and answer.weight:
            costs += Rows(problem.P).times(x)
        y[rows] = costs[solved] / pivots
        return Answer(x, y, answer.weight)

    note = f"substituted {counted(len(rows), 'variable')} from equalities"
    return Step(reduced, postsolve, note)


def _cancelled_rows(before: Stacked, after: Stacked, T: Sparse, shift: Array) -> Indices:
    """The linear rows that substitution has reduced to rounding errors.

    They must be cleared, or equilibration would scale them up into real constraints.
    """
    old, new = (row_range(each.A, slice(0, before.linear_rows)) for each in (before, after))
    peaks = row_peaks(old)
    rows = np.flatnonzero(row_peaks(new) < REDUNDANT * peaks)
    if rows.size:
        constants = np.abs(after.b[rows])
        most = REDUNDANT * (np.abs(before.b[rows]) + peaks[rows] * largest(shift))
        rows = rows[(constants <= most) & ((row_lengths(new)[rows] > 0) | (constants > 0))]
    if not rows.size:
        return np.empty(0, np.int64)
    old, new = abs(take_rows(old, rows)), abs(take_rows(new, rows))
    excess = (new - REDUNDANT * (old @ abs(T))).maximum(0).tocsr()
    small = np.abs(after.b[rows]) <= REDUNDANT * (np.abs(before.b[rows]) + old @ np.abs(shift))
    # An entry that did not cancel may have been noise from the start.
    cancelled: Indices = rows[small & (row_peaks(excess) <= RELATIVE_NOISE * peaks[rows])]
    return cancelled


def _expressions(definitions: Sparse, solved: Indices, kept: Mask) -> Sparse:
    """Each variable in terms of the kept ones, given the scaled equality of each solved one."""
    count, new_index = int(kept.sum()), np.cumsum(kept) - 1
    others = kept[definitions.indices]
    starts = definitions.indptr - np.arange(len(solved) + 1)
    defined = csr(definitions.data[others], new_index[definitions.indices[others]], starts, count)
    new_index[solved] = count + np.arange(len(solved))
    return take_rows(stack_rows([identity(count), defined], count), new_index)
