"""Chordal decomposition: sparse semidefinite blocks are split into smaller ones.

A matrix with a chordal pattern is semidefinite exactly if it is a sum of semidefinite matrices
on the cliques. New variables move the entries that a clique shares with its parent between the
two. Their dual constraints make the duals of the cliques agree, so that these can be completed.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from dikin import costs, sets
from dikin.arrays import (
    Array,
    Indices,
    Sparse,
    distinct,
    joined,
    row_of_entries,
    row_peaks,
    starts_of,
    take_rows,
)
from dikin.linalg.pattern import Pattern
from dikin.model.equilibration.units import equilibrate
from dikin.model.layout import (
    Layout,
    equal_runs,
    from_entries,
    layout_of,
    matrix_rows,
    matrix_sections,
    used_rows,
)
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.chordal import cliques
from dikin.presolve.chordal.completion import complete
from dikin.presolve.chordal.components import split_components
from dikin.presolve.conic.constants import drop_constants
from dikin.presolve.step import Step, counted, in_turn, select_rows
from dikin.sets.symmetric.packing import pack, triangle_indices, unpack

# Smaller blocks gain too little to be worth the search for cliques.
LEAST_CHORDAL_ORDER = 60
# A denser pattern fills in to nearly one clique.
DENSEST = 0.3


def split_semidefinite(problem: Stacked) -> Step | None:
    if not matrix_sections(problem):
        return None
    return in_turn(problem, split_components, drop_constants, _decompose_all)


def _decompose_all(problem: Stacked) -> Step | None:
    orders = [
        cone.order
        for cone, rows in matrix_sections(problem)
        if cone.order >= LEAST_CHORDAL_ORDER
        and cone.count * costs.psd_block_time(float(cone.order)) >= costs.LEAST_CHORDAL_TIME
        and used_rows(problem)[rows].mean() <= DENSEST
    ]
    # From small to large, so that no clique joins a batch that is yet to come.
    step = in_turn(problem, *(partial(_decompose, order=order) for order in sorted(orders)))
    if step and costs.CHORDAL_SPEEDUP * _iteration_time(step.problem) < _iteration_time(problem):
        return step
    return None


def _decompose(problem: Stacked, order: int) -> Step | None:
    """Splits the blocks of one order, if that reduces the dense work on them enough."""
    cone, rows = next(each for each in matrix_sections(problem) if each[0].order == order)
    used = rows.start + np.flatnonzero(used_rows(problem)[rows])
    layout = Layout(np.full(cone.count, order), np.arange(rows.start, rows.stop, cone.size))
    i, j = layout.ends(used)
    pattern = Pattern(len(layout.nodes), i.astype(np.int32), j.astype(np.int32))
    tree = cliques.clique_tree(pattern, take_rows(problem.A, used))
    after = costs.psd_block_time(tree.sizes.astype(np.float64)).sum()
    if costs.CHORDAL_SPEEDUP * after > cone.count * costs.psd_block_time(float(order)):
        return None
    return _split_into_cliques(problem, cone, rows, layout, tree)


def _iteration_time(problem: Stacked) -> float:
    """An estimate, from a KKT pattern with a clique for each block and a node for other rows."""
    A, layout, n = problem.A, layout_of(problem), len(problem.c)
    rows, inside = row_of_entries(A), matrix_rows(problem)
    in_block = inside[rows]
    blocks = np.searchsorted(layout.first_rows, rows[in_block], side="right") - 1
    owners, members = np.divmod(distinct(blocks * n + A.indices[in_block]), max(n, 1))
    sizes = np.bincount(owners, minlength=len(layout.orders))
    nodes = (n - 1 + np.cumsum(~inside))[rows[~in_block]].astype(np.int32)
    size = n + int(np.count_nonzero(~inside))
    pattern = Pattern(size, nodes, A.indices[~in_block], starts_of(sizes), members.astype(np.int32))
    system = cliques.eliminate(pattern)
    dense = costs.psd_block_time(layout.orders.astype(np.float64)).sum()
    schur = costs.PSD_PAIR_TIME * (sizes @ np.bincount(blocks, minlength=len(sizes))) / 2
    batches = costs.PSD_BATCH_TIME * len(problem.parts)
    return float(dense + schur + batches + system.factor_time + 6 * system.solve_time)


class _Copies:
    """The entries of all cliques, batch after batch, each a copy of one of the problem's rows."""

    def __init__(self, layout: Layout, tree: cliques.CliqueTree, rows: int) -> None:
        self.cones, holders, sources, shared = [], [], [], []
        for batch, places in equal_runs(tree.sizes):
            cone = sets.PSD(places.shape[1], len(batch))
            self.cones.append(cone)
            holders.append(batch.repeat(cone.size))
            sources.append(layout.submatrices(tree.members[places]).ravel())
            shared.append((triangle_indices(cone.order)[1] >= tree.own[batch, None]).ravel())
        self.holder, self.source = joined(holders, np.int64), joined(sources, np.int64)
        #: The copies that the parent has too, and the others, which are one for each row.
        self.shared = np.flatnonzero(joined(shared, bool))
        self.topmost = np.flatnonzero(~joined(shared, bool))
        self._rows, keys = rows, self.holder * rows + self.source
        self._by_key = np.argsort(keys)
        self._keys = keys[self._by_key]

    def batches(self) -> list[tuple[sets.PSD, Indices]]:
        starts = starts_of([cone.rows for cone in self.cones])
        return [(cone, starts[k] + np.arange(cone.rows)) for k, cone in enumerate(self.cones)]

    def find(self, holders: Indices, sources: Indices) -> Indices:
        """The copies of these rows in these cliques, or −1."""
        keys = holders * self._rows + sources
        places = np.searchsorted(self._keys[:-1], keys)
        return np.where(self._keys[places] == keys, self._by_key[places], -1)


def _clique_rows(
    problem: Stacked, layout: Layout, copies: _Copies, tree: cliques.CliqueTree
) -> tuple[Sparse, Array]:
    """A and b of the cliques. A variable's entries go to its lowest clique, where it has them."""
    shared, topmost, n = copies.shared, copies.topmost, len(problem.c)
    data = take_rows(problem.A, copies.source[topmost])
    highest = topmost[row_of_entries(data)]
    homes = cliques.least_by(data.indices, copies.holder[highest], n)
    lowest = copies.find(homes[data.indices], copies.source[highest])
    above = copies.find(tree.parent[copies.holder[shared]], copies.source[shared])
    overlaps = n + np.arange(len(shared))
    sizes = _typical_sizes(problem, layout, copies.source[shared])
    rows = np.concatenate([np.where(lowest < 0, highest, lowest), shared, above])
    columns = np.concatenate([data.indices, overlaps, overlaps])
    shape = len(copies.source), n + len(shared)
    b = np.zeros(shape[0])
    b[topmost] = problem.b[copies.source[topmost]]
    return from_entries(np.concatenate([data.data, sizes, -sizes]), rows, columns, shape), b


def _typical_sizes(problem: Stacked, layout: Layout, rows: Indices) -> Array:
    """Coefficients for these rows that match the diagonal's, however the nodes are scaled."""
    diagonal = layout.rows(layout.nodes, layout.nodes)
    sizes = row_peaks(take_rows(problem.A, diagonal))
    sizes = np.where(sizes > 0, sizes, np.abs(problem.b[diagonal]))
    roots, (i, j) = np.sqrt(np.where(sizes > 0, sizes, 1)), layout.ends(rows)
    return roots[i] * roots[j]


def _split_into_cliques(
    problem: Stacked, cone: sets.PSD, rows: slice, layout: Layout, tree: cliques.CliqueTree
) -> Step:
    m, n = problem.A.shape
    copies = _Copies(layout, tree, m)
    A, b = _clique_rows(problem, layout, copies, tree)
    pieces = [piece for piece in problem.pieces() if piece[0] is not cone]
    pieces += [(part, m + k) for part, k in copies.batches()]
    split, restore = select_rows(problem.extended(A, b), pieces)
    units = cache(lambda: restore(Answer(split.c, equilibrate(split).rows, 1.0)).y[m:])

    def postsolve(answer: Answer) -> Answer:
        y, duals = np.split(restore(answer).y, [m])
        if duals.any():
            y[copies.source[copies.topmost]] = duals[copies.topmost]
            stack = unpack(_reconciled(y, copies, units)[rows].reshape(cone.count, cone.size))
            complete(stack, tree)
            y[rows] = pack(stack).ravel()
        return Answer(answer.x[:n], y, answer.weight)

    note = (
        f"split {counted(cone.count, 'sparse semidefinite block')} of order {cone.order} into "
        f"{len(tree.sizes)} cliques of order {tree.sizes.max()} at most"
    )
    return Step(split, postsolve, note)


def _reconciled(y: Array, copies: _Copies, units: Callable[[], Array]) -> Array:
    """Raises the diagonal of y until every clique is semidefinite.

    That is needed because the duals of overlapping cliques agree only up to the dual residual.
    """
    raised = y.copy()
    for cone, places in copies.batches():
        rows = copies.source[places].reshape(cone.count, cone.size)
        if not cone.contains(y[rows]).all():
            restored = -cone.nearby_dual(-y[rows], units()[places].reshape(rows.shape))
            np.maximum.at(raised, rows, restored)
    return raised
