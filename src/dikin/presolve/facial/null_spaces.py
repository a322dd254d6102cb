"""Which of many sparse symmetric matrices are semidefinite, and sparse bases of their kernels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Indices, Mask, Sparse, joined, starts_of
from dikin.model.layout import equal_runs, from_entries
from dikin.tolerances import COMPUTED_ROUNDING

# After scaling to a unit diagonal, each pivot must be at least this, and the remainder no more
# than rounding error. A matrix with anything in between has no clear rank, and is skipped.
CLEAR_PIVOT = 1e-7
# The number of children of a node in the tree of `_differences`.
TREE_DEGREE = 3


class Entries(NamedTuple):
    """One triangle of each matrix. The matrices are numbered by `owner`."""

    owner: Indices
    i: Indices
    j: Indices
    values: Array

    def take(self, chosen: Mask) -> "Entries":
        return Entries(self.owner[chosen], self.i[chosen], self.j[chosen], self.values[chosen])


class _Factors(NamedTuple):
    """Matrices on equally many nodes, as diag(roots)·LLᵀ·diag(roots) if they are `semidefinite`.

    `columns` holds Lᵀ, and `pivots` is −1 beyond the rank.
    """

    owners: Indices
    nodes: Indices
    roots: Array
    columns: Array
    pivots: Indices
    semidefinite: Mask


def minors_allow(entries: Entries, count: int, size: int) -> Mask:
    """The matrices whose principal minors of order 1 and 2 are those of a semidefinite one."""
    owner, i, j, values = entries
    keys, on = owner.astype(np.int64) * size, i == j
    order = np.argsort((keys + i)[on])
    known = np.append((keys + i)[on][order], count * size)
    diagonal = np.append(values[on][order], 0)
    bound = np.full(len(values), 1 + COMPUTED_ROUNDING)
    for node in i, j:
        place = np.searchsorted(known, keys + node)
        bound *= np.sqrt(np.maximum(diagonal[place], 0)) * (known[place] == keys + node)
    allowed: Mask = np.bincount(owner, np.abs(values) > bound, count) == 0
    return allowed


def are_semidefinite(entries: Entries, count: int, size: int) -> Mask:
    """Which of the matrices are semidefinite. All must have passed `minors_allow`."""
    result = np.ones(count, dtype=bool)
    for factors in _factored(_coupled(entries, size), size):
        result[factors.owners] = factors.semidefinite
    return result


def _coupled(entries: Entries, size: int) -> Entries:
    """Without the diagonal entries that are alone in their row."""
    keys, off = entries.owner.astype(np.int64) * size, entries.i != entries.j
    linked = np.concatenate([(keys + entries.i)[off], (keys + entries.j)[off]])
    kept = off.copy()
    kept[~off] = np.isin((keys + entries.i)[~off], linked)
    return entries.take(kept)


def _factored(entries: Entries, size: int) -> Iterator[_Factors]:
    """Factors each matrix on the nodes that it touches, whose diagonal entries must be positive."""
    owner, i, j, values = entries
    keys = owner.astype(np.int64) * size
    known = np.sort((keys + i)[i == j])
    sizes = np.bincount(known // size)
    first = starts_of(sizes)[owner]
    row, column = np.searchsorted(known, keys + i) - first, np.searchsorted(known, keys + j) - first
    for owners, places in equal_runs(sizes):
        order = places.shape[1]
        mine, stack = sizes[owner] == order, np.zeros((len(owners), order, order))
        k = np.searchsorted(owners, owner[mine])
        stack[k, row[mine], column[mine]] = stack[k, column[mine], row[mine]] = values[mine]
        roots = np.sqrt(np.einsum("kii->ki", stack))
        stack /= roots[:, :, None] * roots[:, None, :]
        yield _Factors(owners, known[places] % size, roots, *_pivoted_cholesky(stack))


def _pivoted_cholesky(stack: Array) -> tuple[Array, Indices, Mask]:
    count, order, _ = stack.shape
    columns, pivots = np.zeros_like(stack), np.full((count, order), -1)
    left, each, rank = np.ones((count, order)), np.arange(count), 0
    while (going := (left.max(axis=1) > CLEAR_PIVOT) & (left.min(axis=1) > -CLEAR_PIVOT)).any():
        pivot = left.argmax(axis=1)
        row = stack[each, pivot] - (columns[each, :rank, pivot][:, None] @ columns[:, :rank])[:, 0]
        columns[going, rank] = row[going] / np.sqrt(left[each, pivot][going, None])
        pivots[going, rank] = pivot[going]
        left -= columns[:, rank] ** 2
        rank += 1
    columns = columns[:, :rank]
    error = np.abs(stack - columns.mT @ columns).max(axis=(1, 2))
    return columns, pivots[:, :rank], error <= COMPUTED_ROUNDING


def null_basis(entries: Entries, size: int) -> tuple[Sparse, Mask] | None:
    """The kernel of a sum of semidefinite matrices on disjoint nodes, if its rank is clear.

    Returns the basis, and a mask of the nodes that are kept: one for each of its columns.
    """
    kept, coupled = np.ones(size, dtype=bool), _coupled(entries, size)
    kept[entries.i] = False
    kept[coupled.i] = True
    parts: list[tuple[Indices, Indices, Array]] = []
    for factors in _factored(coupled, size):
        if not factors.semidefinite.all():
            return None
        ranks = (factors.pivots >= 0).sum(axis=1)
        for rank in np.unique(ranks):
            alike = ranks == rank
            nodes, roots = factors.nodes[alike], factors.roots[alike]
            columns, pivots = factors.columns[alike, :rank], factors.pivots[alike, :rank]
            dropped, part = (
                _differences(nodes, roots * columns[:, 0])
                if rank == 1
                else _solved_for_pivots(nodes, roots, columns, pivots)
            )
            kept[dropped] = False
            parts.append(part)
    nodes = np.flatnonzero(kept)
    parts.append((nodes, nodes, np.ones(len(nodes))))
    rows, names = (joined([part[k] for part in parts], np.int64) for k in (0, 1))
    values, columns = joined([part[2] for part in parts]), (np.cumsum(kept) - 1)[names]
    return from_entries(values, rows, columns, (size, len(nodes))), kept


def _differences(nodes: Indices, vectors: Array) -> tuple[Indices, tuple[Indices, Indices, Array]]:
    """A sparse basis orthogonal to one vector: each node minus a multiple of its parent in a tree.

    The largest entry is the root. If it were the parent of all, one entry of the block in its row
    would fill the whole projected block.
    """
    order = np.argsort(-np.abs(vectors), axis=1, kind="stable")
    nodes, vectors = np.take_along_axis(nodes, order, 1), np.take_along_axis(vectors, order, 1)
    parents = np.arange(nodes.shape[1] - 1) // TREE_DEGREE
    values = -vectors[:, 1:] / vectors[:, parents]
    return nodes[:, 0], (nodes[:, parents].ravel(), nodes[:, 1:].ravel(), values.ravel())


def _solved_for_pivots(
    nodes: Indices, roots: Array, columns: Array, pivots: Indices
) -> tuple[Indices, tuple[Indices, Indices, Array]]:
    """A basis for any rank: each other node minus the combination of pivots that equals it."""
    weights = np.linalg.solve(np.take_along_axis(columns, pivots[:, None], 2), columns)
    np.put_along_axis(weights, pivots[:, None], 0, 2)
    k, pivot, node = np.nonzero(np.abs(weights) > 0.01 * COMPUTED_ROUNDING)
    row = pivots[k, pivot]
    values = -weights[k, pivot, node] * roots[k, node] / roots[k, row]
    return np.take_along_axis(nodes, pivots, 1), (nodes[k, row], nodes[k, node], values)
