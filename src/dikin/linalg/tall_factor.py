"""The factorization for tall data: the samples first, then XᵀΘX with all that is left.

Θ is the Schur complement on the products u after the samples are eliminated. It has a small block
for each sample, so one solve for each slot finds all of it. See `tall` for the terms.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin import costs
from dikin.arrays import Array, Indices, Mask, distinct, joined, places_of
from dikin.linalg.factorization import allocate
from dikin.linalg.ordering import choose_elimination
from dikin.linalg.pattern import Pattern
from dikin.linalg.tall import Tall
from dikin.threads import Poll


class _Part:
    """The sparse factor of some nodes of a pattern, with their cliques."""

    def __init__(self, pattern: Pattern, nodes: Mask, weak: Mask) -> None:
        self.nodes, self.places = np.flatnonzero(nodes), places_of(nodes)
        self.entries = np.flatnonzero(nodes[pattern.rows] & nodes[pattern.columns])
        rows = self.places[pattern.rows[self.entries]]
        columns = self.places[pattern.columns[self.entries]]
        members = self.places[pattern.clique_members]
        late = self.places[pattern.late[nodes[pattern.late]]]
        own = Pattern(len(self.nodes), rows, columns, pattern.clique_starts, members, late)
        self.elimination = choose_elimination(own, weak[nodes])
        self._factor = allocate(own, self.elimination)
        self.solve = self._factor.solve

    def factor(self, values: Array, dense: Array, signs: Array, padding: float, poll: Poll) -> None:
        self._factor.factor(values[self.entries], dense, signs[self.nodes], padding, poll)


class TallFactor:
    """The products u are the `tall.unknowns` nodes of the pattern that start at `first`."""

    def __init__(self, pattern: Pattern, weak: Mask, tall: Tall, first: int) -> None:
        from scipy.sparse.csgraph import connected_components

        self._tall, self._u = tall, slice(first, first + tall.unknowns)
        rows, columns, size = pattern.rows, pattern.columns, pattern.size
        graph = sp.coo_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(size, size))
        labels = connected_components(graph, directed=False)[1]
        is_product, sampled = np.zeros((2, size), dtype=bool)
        is_product[self._u] = sampled[labels[self._u]] = True
        sampled = sampled[labels]
        # If the samples have no other node, one is added so that their matrix is not empty.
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

        entries = sum(slot.X.size for slot in tall.slots)
        widths = sum(len(slot.columns) for slot in tall.slots)
        below, top = self._samples.elimination, self._top.elimination
        products = entries * (costs.TALL_ENTRY_TIME + costs.TALL_FEATURE_TIME * widths)
        self.factor_time = below.factor_time + top.factor_time
        self.factor_time += products + len(tall.slots) * below.solve_time
        self.solve_time = 2 * below.solve_time + top.solve_time + costs.TALL_SOLVE_TIME * entries

    def factor(self, values: Array, dense: Array, signs: Array, padding: float, poll: Poll) -> None:
        samples, top, slots = self._samples, self._top, self._tall.slots
        samples.factor(values, np.empty(0), signs, padding, poll)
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
        top.factor(values, np.append(dense, square), signs, padding, poll)

    def _through_samples(self, rhs: Array) -> Array:
        """EᵀK⁻¹·rhs, for the samples' matrix K and its border E. It overwrites `rhs`."""
        self._samples.solve(rhs)
        return np.asarray(rhs @ self._E)

    def solve(self, vector: Array, other: Array | None = None) -> None:
        samples, top = self._samples, self._top
        g = vector[self._u] - self._through_samples(vector[samples.nodes])
        self._tall.add_transposed(g, vector)
        upper = vector[top.nodes]
        top.solve(upper)
        vector[top.nodes] = upper
        u = self._tall.products(vector)
        inner = vector[samples.nodes] - np.asarray(self._E @ u)
        samples.solve(inner)
        vector[samples.nodes], vector[self._u] = inner, u
        if other is not None:
            self.solve(other)


def _weighted_product(X: Array, weights: Array, Y: Array) -> Array:
    """XᵀΘY over the rows of Y."""
    total, height = np.zeros((X.shape[1], Y.shape[1])), max(costs.CACHED_NUMBERS // Y.shape[1], 256)
    for first in range(0, len(Y), height):
        rows = slice(first, min(first + height, len(Y)))
        if X is Y:
            root = X[rows] * np.sqrt(np.maximum(weights[rows, None], 0))
            total += root.T @ root
        else:
            total += X[rows].T @ (Y[rows] * weights[rows, None])
    return total
