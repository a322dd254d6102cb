"""A tree of cliques that covers a sparse symmetric matrix, merged while that saves time.

Times are estimates for one interior-point iteration, from `dikin.costs`.
"""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dikin import costs
from dikin.arrays import Indices, Sparse, row_of_entries, starts_of
from dikin.kernels.factor import symbolic
from dikin.linalg.ordering import choose_elimination
from dikin.linalg.pattern import Elimination, Pattern, inverse_permutation

# A variable with so few entries is expected to lie in one clique.
LOCAL_ENTRIES = 10


class CliqueTree(NamedTuple):
    """Children come before parents. A clique lists its `own` nodes, then those of its parent."""

    parent: Indices
    own: Indices
    sizes: Indices
    members: Indices


@dataclass(slots=True)
class _Clique:
    own: int
    shared: int
    #: The number of entries of A in it, and of variables that link it to its children.
    entries: int
    links: float

    @property
    def overlaps(self) -> int:
        return self.shared * (self.shared + 1) // 2

    def absorbing(self, child: "_Clique") -> "_Clique":
        links = self.links + child.links - child.overlaps
        return _Clique(self.own + child.own, self.shared, self.entries + child.entries, links)

    def time(self, variables: int) -> float:
        """Its variables are a dense front of the KKT factor, whose overlaps go to the parent."""
        passed = self.overlaps
        front = min(self.entries, variables) + self.links + passed
        factoring = costs.FACTOR_MULTIPLICATION_TIME * (front**3 - passed**3) / 6
        factoring += costs.FACTOR_ENTRY_TIME * (front**2 - passed**2)
        dense: float = costs.psd_block_time(float(self.own + self.shared))
        return dense + costs.PSD_PAIR_TIME * front**2 / 2 + factoring


def least_by(groups: Indices, values: Indices, count: int) -> Indices:
    least = np.full(count, values.max(initial=0))
    np.minimum.at(least, groups, values)
    return least


def eliminate(pattern: Pattern) -> Elimination:
    return choose_elimination(pattern, weak=np.zeros(pattern.size, dtype=bool))


def clique_tree(pattern: Pattern, A: Sparse) -> CliqueTree:
    """Row k of A holds the variables of entry k of the pattern."""
    tree = eliminate(pattern)
    columns = np.minimum(tree.rank[pattern.rows], tree.rank[pattern.columns])[row_of_entries(A)]
    lengths = np.bincount(A.indices, minlength=A.shape[1])
    local = (lengths > 0) & (lengths <= LOCAL_ENTRIES)
    counted = np.append(least_by(A.indices, columns, len(local))[local], columns[~local[A.indices]])
    held, variables = np.bincount(counted, minlength=pattern.size), int(np.count_nonzero(lengths))
    tops, home = np.unique(_merged(tree, held, variables), return_inverse=True)
    own = np.bincount(home)
    sizes = own + tree.counts[tops] - 1
    edges = symbolic.adjacency(pattern.size, tree.later, tree.earlier)
    ranks = symbolic.supernode_rows(tree.parent, home.astype(np.int32), starts_of(sizes), *edges)
    parent = np.where(tree.parent[tops] < 0, -1, home[tree.parent[tops]])
    return CliqueTree(parent, own, sizes, inverse_permutation(tree.rank)[ranks])


def _merged(tree: Elimination, held: Indices, variables: int) -> list[int]:
    """For each column of the factor, the last column of its clique."""
    forest = _Forest(tree, held, variables)
    for child in forest.children():
        if forest.is_nested(child):
            forest.merge(child)
    # The best merge comes first, so that cliques grow evenly. Earlier merges change the savings in
    # the queue, so each is computed again when its turn comes.
    while queue := sorted((cost, k) for k in forest.children() if (cost := forest.cost(k)) < 0):
        while queue:
            promised, child = heapq.heappop(queue)
            cost = forest.cost(child)
            if cost <= 0.9 * promised:
                forest.merge(child)
            elif cost < 0:
                heapq.heappush(queue, (cost, child))
    return [forest.top(column) for column in range(len(held))]


class _Forest:
    """Cliques, named by their last columns, which start as one for each column."""

    def __init__(self, tree: Elimination, held: Indices, variables: int) -> None:
        self._variables, self._top = variables, list(range(len(held)))
        self._parent: list[int] = tree.parent.tolist()
        shared = tree.counts.astype(np.int64) - 1
        links = np.bincount(tree.parent + 1, shared * (shared + 1) // 2, len(held) + 1)[1:]
        columns = zip(shared.tolist(), held.tolist(), links.tolist(), strict=True)
        self._cliques = [_Clique(1, *column) for column in columns]

    def top(self, column: int) -> int:
        top = self._top
        while top[column] != column:
            top[column] = top[top[column]]
            column = top[column]
        return column

    def children(self) -> list[int]:
        return [k for k, parent in enumerate(self._parent) if parent >= 0 and self._top[k] == k]

    def _pair(self, child: int) -> tuple[_Clique, _Clique]:
        return self._cliques[child], self._cliques[self.top(self._parent[child])]

    def is_nested(self, child: int) -> bool:
        below, above = self._pair(child)
        return below.shared == above.own + above.shared

    def cost(self, child: int) -> float:
        """The change in time if this clique is merged with its parent."""
        (below, above), variables = self._pair(child), self._variables
        apart = below.time(variables) + above.time(variables)
        return above.absorbing(below).time(variables) - apart

    def merge(self, child: int) -> None:
        below, above = self._pair(child)
        self._top[child] = self.top(self._parent[child])
        self._cliques[self._top[child]] = above.absorbing(below)
