"""The elimination tree, cut into a top and groups of subtrees of about equal work.

The groups can be factored in parallel, and the top after them. In a model with scenarios, zones or
periods, these become the subtrees, and the unknowns that couple them become the top.
"""

import heapq
from typing import NamedTuple

import numpy as np

from dikin import costs
from dikin.arrays import Array, Indices
from dikin.kernels.factor import symbolic
from dikin.linalg.pattern import Elimination

# Cuts are tried that limit each subtree to these fractions of a group's work. Finer cuts only
# enlarge the top.
SUBTREE_LIMITS = (1.05, 0.5, 0.25, 0.1, 0.03)
# Subtrees with more than 1/PLACED of a group's work are assigned one by one, and the rest in runs.
PLACED = 200


class Overhead(NamedTuple):
    """The extra cost of factoring the groups separately, in nanoseconds."""

    #: Whether the top is factored in parallel too.
    shared_top: bool
    #: For an entry of the top, and for one of the triangle that a group sends to it.
    top_entry: float
    sent_entry: float


ON_THREADS = Overhead(True, costs.THREAD_COPY_TIME, 0)
ON_CLUSTER = Overhead(False, costs.NETWORK_ENTRY_TIME, costs.NETWORK_ENTRY_TIME)
FOR_NOTHING = Overhead(False, 0, 0)


class Cut(NamedTuple):
    #: The group of each column. Columns of the top have the value `number`.
    groups: Indices
    number: int
    #: The time of the slowest group and then the top, as a fraction of that of the whole tree.
    time: float
    top_entries: float


def _weights(elimination: Elimination) -> Array:
    """The time that each column takes in a factorization and four solves."""
    counts = elimination.counts.astype(np.float64)
    per_entry = costs.FACTOR_ENTRY_TIME + 4 * costs.SOLVE_ENTRY_TIME
    per_column = costs.FACTOR_COLUMN_TIME + 4 * costs.SOLVE_COLUMN_TIME
    return (costs.FACTOR_MULTIPLICATION_TIME / 2 * counts + per_entry) * counts + per_column


def cut(elimination: Elimination, count: int, overhead: Overhead, pieces: int = 1) -> Cut:
    """The fastest cut into `count` groups, each of which is then divided into `pieces` groups."""
    parent, weights = elimination.parent, _weights(elimination)
    below, total = symbolic.subtree_sums(parent, weights), weights.sum()
    above = np.where(parent < 0, np.inf, below[parent])
    shared = overhead.shared_top & (elimination.counts >= costs.PARALLEL_COLUMN_LENGTH)
    in_top = weights / np.where(shared, 1 + costs.PARALLEL_EFFICIENCY * (count - 1), 1)
    in_top += overhead.top_entry * elimination.counts
    # A cluster's group sends a dense triangle on all that its subtrees touch.
    borders = elimination.counts - 1.0
    carried = overhead.sent_entry / 2
    trials = []
    # With more groups than scenarios, it may be best to leave some groups empty.
    coarse = SUBTREE_LIMITS[0] * 2.0 ** np.arange(int(np.log2(count)) - 1, 0, -1)
    for limit in *coarse, *SUBTREE_LIMITS:
        top = below > limit * total / count
        every = np.flatnonzero(~top & (above > limit * total / count))
        paying = every[below[every] > carried * borders[every] ** 2]
        for roots in [every, paying] if 0 < len(paying) < len(every) else [every]:
            owners, loads = _balanced(below[roots], count)
            touched = np.minimum(np.bincount(owners, borders[roots]), np.count_nonzero(top))
            kept = below[every].sum() - loads.sum()
            time = loads.max() + in_top[top].sum() + kept + carried * (touched**2).sum()
            trials.append((time, top, every, roots, owners))
    time, top, every, roots, owners = min(trials, key=lambda trial: trial[0])
    if pieces > 1:
        for own in [np.flatnonzero(owners == group) for group in range(count)]:
            owners[own] = pieces * owners[own] + _balanced(below[roots[own]], pieces)[0]
        count *= pieces
    groups = np.where(top, count, -1).astype(np.int32)
    groups[every], groups[roots] = count, owners
    symbolic.inherit(parent, groups)
    top_entries = elimination.counts[groups == count].sum(dtype=np.int64)
    return Cut(groups, count, time / total, float(top_entries))


def _balanced(weights: Array, count: int) -> tuple[Indices, Array]:
    """A group for each weight, and the groups' sums. Light neighbours stay together."""
    owners, loads = np.full(len(weights), -1), [(0.0, group) for group in range(count)]
    heavy = np.flatnonzero(weights > weights.sum() / (count * PLACED))
    for k in heavy[np.argsort(-weights[heavy], kind="stable")].tolist():
        load, owners[k] = loads[0]
        heapq.heapreplace(loads, (load + weights[k], int(owners[k])))
    light = np.flatnonzero(owners < 0)
    free = np.maximum(weights.sum() / count - np.bincount(owners[heavy], weights[heavy], count), 0)
    ends = np.cumsum(free) * (weights[light].sum() / max(free.sum(), 1))
    owners[light] = np.searchsorted(ends[:-1], np.cumsum(weights[light]) - weights[light] / 2)
    return owners, np.bincount(owners, weights, count).astype(np.float64)
