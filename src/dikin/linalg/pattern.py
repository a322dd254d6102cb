"""The sparsity pattern of a symmetric matrix, and the structure of its factor in one order."""

from dataclasses import dataclass, field

import numpy as np

from dikin import costs
from dikin.arrays import Indices
from dikin.kernels.factor import symbolic


@dataclass(frozen=True)
class Pattern:
    """Entries of either triangle, which may repeat, and dense principal submatrices (cliques)."""

    size: int
    rows: Indices
    columns: Indices
    clique_starts: Indices = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    clique_members: Indices = field(default_factory=lambda: np.empty(0, dtype=np.int32))
    #: The nodes that must be eliminated after all their neighbours, of which none is late itself.
    late: Indices = field(default_factory=lambda: np.empty(0, dtype=np.int32))


def inverse_permutation(order: Indices) -> Indices:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order), dtype=order.dtype)
    return inverse


class Elimination:
    """The symbolic analysis for one elimination order, postordered so subtrees are consecutive.

    `rank` is each node's position in the order, and all else is in those positions: the edges from
    `earlier` to `later`, the elimination tree `parent`, and the column `counts` of the factor.
    """

    def __init__(self, pattern: Pattern, order: Indices) -> None:
        rank = inverse_permutation(order.astype(np.int32))
        later, earlier = symbolic.lower_edges(
            rank, pattern.rows, pattern.columns, pattern.clique_starts, pattern.clique_members
        )
        parent = symbolic.elimination_tree(*symbolic.adjacency(pattern.size, later, earlier))
        self.rank, self.later, self.earlier, self.parent = rank, later, earlier, parent
        self._renumber(symbolic.postorder(parent))
        below_diagonal = symbolic.adjacency(pattern.size, self.earlier, self.later)
        self.counts = symbolic.column_counts(self.parent, *below_diagonal)
        self.entries, self.multiplications = symbolic.totals(self.counts)

    def _renumber(self, moved: Indices) -> None:
        self.rank = moved.take(self.rank)
        self.later, self.earlier = moved.take(self.later), moved.take(self.earlier)
        self.parent = symbolic.renumbered_tree(self.parent, moved)

    def put_short_columns_first(self, groups: Indices | None = None) -> None:
        """Reorders within each group. The fill stays, but subtrees are no longer consecutive."""
        keys: Indices = symbolic.early_keys(self.parent, self.counts)
        if groups is not None:
            keys = (256 * groups + keys).astype(np.uint16)
        order = np.argsort(keys, kind="stable")
        self._renumber(inverse_permutation(order.astype(np.int32)))
        self.counts = self.counts[order]

    @property
    def factor_time(self) -> float:
        return (
            costs.FACTOR_MULTIPLICATION_TIME * self.multiplications
            + costs.FACTOR_ENTRY_TIME * self.entries
            + costs.FACTOR_COLUMN_TIME * len(self.counts)
        )

    @property
    def solve_time(self) -> float:
        return costs.SOLVE_ENTRY_TIME * self.entries + costs.SOLVE_COLUMN_TIME * len(self.counts)
