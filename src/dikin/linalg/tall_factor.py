"""The factorization for tall data: the samples first, then XᵀΘX with all that is left.

Θ is what eliminating a sample leaves on its products u, and is found by solves.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin.arrays import Array, Indices, Mask, distinct, joined, places_of
from dikin.linalg.factorization import allocate
from dikin.linalg.ordering import choose_elimination
from dikin.linalg.pattern import Pattern
from dikin.linalg.tall import Tall
from dikin.threads import Poll

# Weighted rows are formed in batches of this many numbers, which stay in the cache.
BATCH = 150_000


class _Part:
    """The sparse factor of some nodes of a pattern, with their cliques."""

    def __init__(self, pattern: Pattern, nodes: Mask, weak: Mask) -> None:
        self.nodes, self.places = np.flatnonzero(nodes), places_of(nodes)
        self.entries = np.flatnonzero(nodes[pattern.rows] & nodes[pattern.columns])
        rows, columns = (
            self.places[ends[self.entries]] for ends in (pattern.rows, pattern.columns)
        )
        members = self.places[pattern.clique_members]
        late = self.places[pattern.late[nodes[pattern.late]]]
        own = Pattern(len(self.nodes), rows, columns, pattern.clique_starts, members, late)
        self.elimination = choose_elimination(own, weak[nodes])
        self.factor = allocate(own, self.elimination)


class TallFactor:
    """The pattern's nodes from `first` on are the products, until those of the rows begin."""

    def __init__(self, pattern: Pattern, weak: Mask, tall: Tall, first: int) -> None:
        from scipy.sparse.csgraph import connected_components

        self._tall, self._u = tall, slice(first, first + tall.unknowns)
        rows, columns, size = pattern.rows, pattern.columns, pattern.size
        graph = sp.coo_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(size, size))
        labels = connected_components(graph, directed=False)[1]
        is_product, sampled = np.zeros((2, size), dtype=bool)
        is_product[self._u] = sampled[labels[self._u]] = True
        sampled = sampled[labels]
        # One spare node, so that samples of bounds alone leave a matrix.
        inner = sampled & ~is_product
        inner[first] = not inner.any()
        self._samples = _Part(Pattern(size, rows, columns, late=pattern.late), inner, weak)

        self._features: Indices = distinct(joined([slot.columns for slot in tall.slots], np.int32))
        members = np.append(pattern.clique_members, self._features)
        starts, weak = np.append(pattern.clique_starts, len(members)), weak.copy()
        weak[self._features] = False
        whole = replace(pattern, clique_starts=starts, clique_members=members)
        self._top = _Part(whole, ~sampled, weak)
        self._border = np.flatnonzero(is_product[columns] & ~is_product[rows])
        self._ends = self._samples.places[rows[self._border]], columns[self._border] - first

        entries, widths = (
            sum(X.size for X, _, _ in tall.slots),
            sum(len(s.columns) for s in tall.slots),
        )
        inner_order, top_order = self._samples.elimination, self._top.elimination
        self.factor_time = inner_order.factor_time + top_order.factor_time
        self.factor_time += entries * (1 + 0.04 * widths) + len(tall.slots) * inner_order.solve_time
        self.solve_time = 2 * inner_order.solve_time + top_order.solve_time + 2.3 * entries

    def factor(self, values: Array, dense: Array, signs: Array, padding: float, poll: Poll) -> None:
        samples, top, slots = self._samples, self._top, self._tall.slots
        samples.factor.factor(
            values[samples.entries], np.empty(0), signs[samples.nodes], padding, poll
        )
        shape = len(samples.nodes), self._tall.unknowns
        self._E = sp.csr_array((values[self._border], self._ends), shape=shape)
        square = np.zeros((len(self._features), len(self._features)))
        places = [np.searchsorted(self._features, slot.columns) for slot in slots]
        for a, (X, _, own) in enumerate(slots):
            poll()
            unit = np.zeros(shape[1])
            unit[own] = 1
            theta = unit * values[self._u] - self._through_samples(np.asarray(self._E @ unit))
            for b, (Y, _, other) in enumerate(slots[a:], a):
                block = _weighted_product(X, theta[other], Y)
                square[np.ix_(places[a], places[b])] += block
                if b > a:
                    square[np.ix_(places[b], places[a])] += block.T
        cliques = np.append(dense, square)
        top.factor.factor(values[top.entries], cliques, signs[top.nodes], padding, poll)

    def _through_samples(self, rhs: Array) -> Array:
        """What a right side in the samples, which is overwritten, exerts on the products."""
        self._samples.factor.solve(rhs)
        return np.asarray(rhs @ self._E)

    def solve(self, vector: Array, other: Array | None = None) -> None:
        samples, top = self._samples, self._top
        g = vector[self._u] - self._through_samples(vector[samples.nodes])
        self._tall.add_transposed(g, vector)
        upper = vector[top.nodes]
        top.factor.solve(upper)
        vector[top.nodes] = upper
        u = self._tall.products(vector)
        inner = vector[samples.nodes] - np.asarray(self._E @ u)
        samples.factor.solve(inner)
        vector[samples.nodes], vector[self._u] = inner, u
        if other is not None:
            self.solve(other)


def _weighted_product(X: Array, weights: Array, Y: Array) -> Array:
    """XᵀΘY over the rows of Y."""
    total, height = np.zeros((X.shape[1], Y.shape[1])), max(BATCH // Y.shape[1], 256)
    for first in range(0, len(Y), height):
        rows = slice(first, min(first + height, len(Y)))
        if X is Y:
            root = X[rows] * np.sqrt(np.maximum(weights[rows, None], 0))
            total += root.T @ root
        else:
            total += X[rows].T @ (Y[rows] * weights[rows, None])
    return total
