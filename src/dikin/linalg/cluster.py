"""A factorization on a Dask cluster.

The workers factor subtrees of the elimination tree and keep those factors. They send back their
contributions to the Schur complement of the top of the tree, which this process factors.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dikin import costs
from dikin.arrays import Array, Mask, joined, starts_of
from dikin.linalg.branch import Branch, Numbers, Plan
from dikin.linalg.factorization import allocate
from dikin.linalg.ordering import can_dissect, dissected, first_separator, with_separator
from dikin.linalg.partition import Portion, portions_of
from dikin.linalg.pattern import Elimination, Pattern
from dikin.linalg.subtrees import ON_CLUSTER, cut
from dikin.linalg.workers import Cluster, Resident, current
from dikin.memory import format_bytes
from dikin.threads import Poll

# With several branches for each thread, those of a lost worker are spread over the others.
BRANCHES_PER_THREAD = 3


def remote_factor(
    pattern: Pattern, elimination: Elimination, weak: Mask, values: Array, poll: Poll
) -> "ClusterFactor | None":
    """None if there is no cluster, or if too little of the work lies in independent subtrees."""
    if (cluster := current.get()) is None:
        return None
    count = max(len(cluster.threads()), 2)
    chosen = min(
        _orders(pattern, elimination, weak),
        key=lambda each: cut(each, count, ON_CLUSTER).time * each.factor_time,
    )
    if cut(chosen, 2, ON_CLUSTER).time >= costs.CLUSTER_TIME_RATIO:
        cluster.refused = True
        return None
    cluster.used = True
    return ClusterFactor(cluster, pattern, chosen, values, poll)


def _orders(pattern: Pattern, given: Elimination, weak: Mask) -> Iterator[Elimination]:
    """Candidate orders. Minimum fill may take a chain of periods from one end, leaving no subtrees.

    Nested dissection cuts such a chain in halves.
    """
    yield given
    if not can_dissect():
        return
    yield (other := dissected(pattern, weak))
    separator = first_separator(other)
    del other
    yield with_separator(pattern, separator, weak)


class ClusterFactor:
    def __init__(
        self,
        cluster: Cluster,
        pattern: Pattern,
        elimination: Elimination,
        values: Array,
        poll: Poll,
    ) -> None:
        self._cluster, self._first_values, self._poll = cluster, values.copy(), poll
        self._factorizations = self._solves = total = 0
        self._portions: dict[Resident, Portion] = {}
        threads, backups = cluster.threads(), {}
        subtrees = cut(elimination, len(threads), ON_CLUSTER, pieces=BRANCHES_PER_THREAD)
        for k, (portion, own) in enumerate(portions_of(pattern, elimination, subtrees)):
            if k < subtrees.number and portion.nodes.size:
                entries = elimination.counts[elimination.rank[portion.nodes]].sum(dtype=np.int64)
                size = 8 * int(entries) + 4 * len(portion.border) ** 2
                plan = Plan(own, len(portion.border), values[portion.entries], size)
                thread, piece = divmod(k, BRANCHES_PER_THREAD)
                branch = cluster.place(threads[thread], Branch, plan)
                backups[branch] = threads[(thread + 1 + piece) % len(threads)]
                self._portions[branch], total = portion, total + size
        cluster.set_backups(backups, poll)
        self._own, borders = portion, [each.border for each in self._portions.values()]
        # One dummy node keeps the top from being empty when the subtrees are independent.
        spare, lengths = np.int32(own.size), [*np.diff(own.clique_starts), *map(len, borders)]
        top = replace(
            own,
            size=own.size + 1,
            rows=np.append(own.rows, spare),
            columns=np.append(own.columns, spare),
            clique_starts=starts_of(lengths),
            clique_members=joined([own.clique_members, *borders], np.int32),
        )
        self._top = allocate(top, Elimination(top, np.arange(top.size)))
        cluster.announce(
            f"Using the cluster: {len(borders)} branches of {format_bytes(total)} in all, "
            f"and a separator of {own.size} of the {pattern.size} unknowns."
        )

    def factor(self, values: Array, dense: Array, signs: Array, padding: float, poll: Poll) -> None:
        self._poll, self._factorizations, own = poll, self._factorizations + 1, self._own
        differs, self._numbers = values != self._first_values, dict[Resident, Numbers]()
        for branch, portion in self._portions.items():
            changed = np.flatnonzero(differs[portion.entries]).astype(np.int32)
            pivots = signs[np.append(portion.nodes, own.nodes[portion.border])].astype(np.int8)
            new = values[portion.entries[changed]], dense[portion.dense]
            self._numbers[branch] = Numbers(changed, *new, pivots, padding)
        calls = {
            b: (Branch.factor, self._factorizations, each) for b, each in self._numbers.items()
        }
        squares = [dense[own.dense]]
        for portion, upper in zip(
            self._portions.values(), self._cluster.ask(calls, poll), strict=True
        ):
            square = np.zeros((len(portion.border),) * 2)
            square[np.triu_indices(len(square))] = upper
            squares.append(square.ravel())
        entries, pivots = np.append(values[own.entries], 1), np.append(signs[own.nodes], 1)
        self._top.factor(entries, joined(squares), pivots, padding, poll)

    def _asked(
        self, method: Callable[..., Any], given: dict[Resident, Array], *more: dict[Resident, Any]
    ) -> dict[Resident, Array]:
        """Each branch's answer. One that has lost its state is asked again with `more` too."""
        call = method, self._factorizations, self._solves
        answers: dict[Resident, Any] = dict.fromkeys(given)
        for extra in (), more:
            lacking = [branch for branch, answer in answers.items() if answer is None]
            calls = {b: (*call, given[b], *(each[b] for each in extra)) for b in lacking}
            if calls:
                answers.update(zip(calls, self._cluster.ask(calls, self._poll), strict=True))
        return answers

    def solve(self, vector: Array, other: Array | None = None) -> None:
        vectors, portions = [vector] if other is None else [vector, other], self._portions
        self._solves += 1
        sides = {
            b: np.array([v[portion.nodes] for v in vectors]) for b, portion in portions.items()
        }
        top = np.array([np.append(v[self._own.nodes], 0) for v in vectors])
        for branch, change in self._asked(Branch.upward, sides, self._numbers).items():
            top[:, portions[branch].border] += change
        self._top.solve(*top)
        borders = {branch: top.take(portion.border, axis=1) for branch, portion in portions.items()}
        parts = self._asked(Branch.downward, borders, self._numbers, sides)
        for row, whole in enumerate(vectors):
            whole[self._own.nodes] = top[row, :-1]
            for branch, part in parts.items():
                whole[portions[branch].nodes] = part[row]
