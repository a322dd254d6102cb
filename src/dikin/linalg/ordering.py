"""The choice of an elimination order for a quasi-definite matrix.

Any order is allowed in exact arithmetic. In floating point, a weak node, which has nothing but
regularization on its diagonal, should not come before all its neighbours.
"""

from importlib.util import find_spec
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import costs
from dikin.arrays import Indices, Mask, places_of, starts_of
from dikin.kernels import deadline
from dikin.kernels.factor import ordering, symbolic
from dikin.linalg.pattern import Elimination, Pattern, inverse_permutation
from dikin.linalg.subtrees import FOR_NOTHING, cut

# Nested dissection is first tried on a sample, which is one of this many groups of subtrees.
SAMPLE_GROUPS = 16
# A separator this many times smaller than the longest column of L couples dense scenarios.
SEPARATOR_RATIO = 10
# A node with more neighbours causes too much fill to be eliminated before the dissection.
LEAF_DEGREE = 6


class Ordering(NamedTuple):
    """Each node's place in an order that was chosen earlier, and what a factorization cost."""

    rank: Indices
    factor_time: float


def reuse(pattern: Pattern, earlier: Ordering | None) -> Elimination | None:
    """The earlier order, if it is as good for this pattern."""
    if earlier is None or len(earlier.rank) != pattern.size:
        return None
    elimination = Elimination(pattern, inverse_permutation(earlier.rank))
    allowed = costs.REUSED_ORDER_SLOWDOWN * earlier.factor_time
    return elimination if elimination.factor_time <= allowed else None


_time = attrgetter("factor_time")


def choose_elimination(pattern: Pattern, weak: Mask) -> Elimination:
    """The minimum-fill order, or a nested dissection if that is worth trying and is faster."""
    best = _stabilized(pattern, minimum_fill(pattern, weak), weak)
    if best.factor_time < costs.NEGLIGIBLE_FACTOR_TIME:
        return best
    edges = len(pattern.rows) + np.square(np.diff(pattern.clique_starts)).sum() / 2
    costly = best.factor_time > costs.DISSECTION_EDGE_TIME * edges and best.entries > 3 * edges
    # METIS cannot be interrupted, so it is not begun if it may outlast the time limit.
    in_time = costs.SLOWEST_DISSECTION_TIME * edges < 1e9 * deadline.seconds_left()
    if not (costly and in_time and can_dissect() and _sample_gains(pattern, best, weak)):
        return best
    other = dissected(pattern, weak)
    separator = first_separator(other)
    best = min(best, other, key=_time)
    del other
    if 0 < SEPARATOR_RATIO * np.count_nonzero(separator) < best.counts.max():
        best = min(best, with_separator(pattern, separator, weak), key=_time)
    return best


def _sample_gains(pattern: Pattern, best: Elimination, weak: Mask) -> bool:
    """Whether a dissection may pay. If the work lies in many subtrees, a sample of them decides."""
    found = cut(best, SAMPLE_GROUPS, FOR_NOTHING)
    if found.time > 2 / SAMPLE_GROUPS or pattern.clique_members.size:
        return True
    inside = found.groups[best.rank] == 0
    edges, places = inside[pattern.rows] & inside[pattern.columns], places_of(inside)
    sample = Pattern(int(inside.sum()), places[pattern.rows[edges]], places[pattern.columns[edges]])
    before = Elimination(sample, np.argsort(best.rank[inside]))
    after = dissected(sample, weak[inside])
    return after.factor_time < costs.DISSECTION_TIME_RATIO * before.factor_time


def can_dissect() -> bool:
    """PyMetis is not required where it has no wheels."""
    return find_spec("pymetis") is not None


def dissected(pattern: Pattern, weak: Mask) -> Elimination:
    return _stabilized(pattern, _dissection(pattern), weak)


def first_separator(dissection: Elimination) -> Mask:
    separator: Mask = cut(dissection, 2, FOR_NOTHING).groups[dissection.rank] == 2
    return separator


def with_separator(pattern: Pattern, separator: Mask, weak: Mask) -> Elimination:
    """Minimum fill on the parts that a separator leaves, and then the separator.

    Alone, minimum fill may tie scenarios together by eliminating their common variables too early.
    A dissection does not, but may cause far more fill within each scenario.
    """
    edges, members = ~(separator[pattern.rows] | separator[pattern.columns]), pattern.clique_members
    parts = Pattern(
        pattern.size,
        pattern.rows[edges],
        pattern.columns[edges],
        starts_of(~separator[members])[pattern.clique_starts].astype(pattern.clique_starts.dtype),
        members[~separator[members]],
    )
    order = minimum_fill(parts, weak)
    return _stabilized(pattern, order[np.argsort(separator[order], kind="stable")], weak)


def minimum_fill(pattern: Pattern, weak: Mask) -> Indices:
    cliques = pattern.clique_starts, pattern.clique_members
    return ordering.minimum_fill(pattern.rows, pattern.columns, *cliques, weak.view(np.uint8))


def _dissection(pattern: Pattern) -> Indices:
    """METIS's order. It finds better separators once the nodes of least degree are gone."""
    import pymetis

    deadline.poll()
    n, members, starts = pattern.size, pattern.clique_members, pattern.clique_starts
    cliques = sp.csr_array((np.ones(len(members), bool), members, starts), (len(starts) - 1, n))
    edges = sp.coo_array(
        (np.ones(len(pattern.rows), bool), (pattern.rows, pattern.columns)), (n, n)
    )
    graph = _without_loops(sp.csr_array(edges + edges.T + cliques.T @ cliques))
    degrees = np.diff(graph.indptr)
    rank = inverse_permutation(np.argsort(degrees, kind="stable"))
    least_neighbour = np.full(n, n)
    np.minimum.at(least_neighbour, np.arange(n).repeat(degrees), rank[graph.indices])
    early = (rank < least_neighbour) & (degrees <= LEAF_DEGREE)
    rest = np.flatnonzero(~early)
    touching = graph[np.flatnonzero(early)][:, rest]
    graph = _without_loops(sp.csr_array(graph[rest][:, rest] + touching.T @ touching))
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))
    return np.concatenate([np.flatnonzero(early), rest[np.asarray(order)]])


def _without_loops(graph: "sp.csr_array[Any, Any]") -> "sp.csr_array[Any, Any]":
    lower = sp.tril(graph, -1)
    return sp.csr_array(lower + lower.T)


def _with_late_nodes_last(pattern: Pattern, order: Indices) -> Indices:
    if not pattern.late.size:
        return order
    places, late = 2.0 * inverse_permutation(order), np.zeros(pattern.size, dtype=bool)
    late[pattern.late] = True
    for own, other in (pattern.rows, pattern.columns), (pattern.columns, pattern.rows):
        edges = late[own] & (own != other)
        np.maximum.at(places, own[edges], places[other[edges]] + 1)
    return np.argsort(places, kind="stable")


def _stabilized(pattern: Pattern, order: Indices, weak: Mask) -> Elimination:
    """The order with its weak nodes delayed, unless that fills in too much."""
    rows, columns = pattern.rows, pattern.columns
    order = _with_late_nodes_last(pattern, order).astype(np.int32)
    touching = weak[rows] | weak[columns]
    ends = rows[touching], columns[touching]
    graph = symbolic.adjacency(pattern.size, np.concatenate(ends), np.concatenate(ends[::-1]))
    delayed = ordering.delay_weak(order, weak.view(np.uint8), *graph)
    stable = Elimination(pattern, delayed)
    if stable.factor_time < costs.NEGLIGIBLE_FACTOR_TIME or np.array_equal(order, delayed):
        return stable
    deadline.poll()
    fast = Elimination(pattern, order)
    return stable if stable.factor_time < costs.STABLE_ORDER_SLOWDOWN * fast.factor_time else fast
