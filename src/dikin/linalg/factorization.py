"""The setup of a supernodal LDLᵀ factor, which is analysed once and factored many times.

A lane is the group of subtrees that one thread factors. See `subtrees` for the groups and the top.
"""

from collections.abc import Sequence

import numpy as np

from dikin import costs, memory
from dikin.arrays import Array, Sparse, joined, row_of_entries, starts_of
from dikin.kernels import team
from dikin.kernels.factor import ldl, symbolic
from dikin.linalg.ordering import choose_elimination
from dikin.linalg.pattern import Elimination, Pattern, inverse_permutation
from dikin.linalg.subtrees import ON_THREADS, Cut, cut


def lanes_for(elimination: Elimination) -> Cut | None:
    """A lane for each available thread, or None if threads would not save time."""
    threads = team.size()
    if elimination.factor_time < costs.LEAST_SUBTREE_FACTOR_TIME:
        return None
    while threads > 1:
        found = cut(elimination, threads, ON_THREADS)
        # Each further thread needs a copy of the top. Together they may double the memory.
        if (threads - 1) * found.top_entries <= elimination.entries:
            return found if found.time < costs.THREADED_TIME_RATIO else None
        threads //= 2
    return None


def allocate(
    pattern: Pattern, elimination: Elimination, lanes: Cut | None = None, *, is_open: bool = False
) -> ldl.Factor:
    """The storage of the factor, with the places of the pattern's entries in it."""
    elimination.put_short_columns_first(None if lanes is None else lanes.groups)
    n, parent, count = pattern.size, elimination.parent, 1 if lanes is None else lanes.number
    lengths = [n, 0] if lanes is None else np.bincount(lanes.groups, minlength=count + 1)
    ends = starts_of(lengths)
    # No supernode reaches from one lane into the next.
    apart = parent.copy()
    apart[ends[ends > 0] - 1] = -1
    first = symbolic.supernodes(apart, elimination.counts)
    widths = first[1:] - first[:-1]
    heights = widths.astype(np.int64) - 1 + elimination.counts[first[1:] - 1]
    bounds = np.searchsorted(first, ends).tolist()
    top, sizes = slice(bounds[-2], None), heights * (8.0 * widths + 4)
    memory.require(sizes.sum() + (count - 1) * sizes[top].sum(), "the factor of the KKT system")
    owner = np.arange(len(widths), dtype=np.int32).repeat(widths)
    row_starts = starts_of(heights)
    left_of_diagonal = symbolic.adjacency(n, elimination.later, elimination.earlier)
    rows = symbolic.supernode_rows(parent, owner, row_starts, *left_of_diagonal)
    del left_of_diagonal
    if count > 1:
        # Each further lane updates a copy of the top of its own, which is stored after the top.
        shifts = (n - ends[-2]) * np.arange(count, dtype=np.int32)
        top_rows = rows[row_starts[top.start] :]
        for lane in range(1, count):
            own = rows[row_starts[bounds[lane]] : row_starts[bounds[lane + 1]]]
            own[own >= ends[-2]] += shifts[lane]
            bounds.append(bounds[-1] + len(widths[top]))
        rows = joined([rows, *(top_rows + shift for shift in shifts[1:])], np.int32)
        widths, heights = (np.append(v, np.tile(v[top], count - 1)) for v in (widths, heights))
        first, row_starts = starts_of(widths).astype(np.int32), starts_of(heights)
        owner = np.arange(len(widths), dtype=np.int32).repeat(widths)
    order = inverse_permutation(elimination.rank)
    threads = max(team.size(), count) if count > 1 else 1
    factor = ldl.Factor(order, first, owner, row_starts, rows, bounds, threads, is_open)

    starts, ranks = pattern.clique_starts, pattern.clique_members
    slots, entries = ranks, slice(len(pattern.rows))
    if ranks.size:
        ranks, clique_start = elimination.rank[ranks], starts[:-1].repeat(np.diff(starts))
        by_rank = np.lexsort((ranks, clique_start))
        ranks, slots = ranks[by_rank], (by_rank - clique_start).astype(np.int32)
    factor.map_input(elimination.later[entries], elimination.earlier[entries], starts, ranks, slots)
    return factor


def never_stop() -> None:
    """The poll of work that has no deadline."""


def least_shift(matrix: Sparse, shifts: Sequence[float]) -> float | None:
    """The first of the shifts that makes a symmetric matrix positive definite."""
    n, rows = matrix.shape[0], row_of_entries(matrix)
    lower, diagonal = rows >= matrix.indices, np.arange(n, dtype=np.int32)
    columns = np.concatenate([diagonal, matrix.indices[lower]], dtype=np.int32)
    pattern = Pattern(n, np.concatenate([diagonal, rows[lower]]), columns)
    factor = allocate(pattern, choose_elimination(pattern, np.zeros(n, dtype=bool)))
    for shift in shifts:
        values: Array = np.concatenate([np.full(n, shift), matrix.data[lower]])
        factor.factor(values, np.empty(0), np.ones(n), 0.0, never_stop)
        if not factor.repaired:
            return shift
    return None
