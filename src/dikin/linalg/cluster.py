"""A factor whose subtrees stay on the workers of a Dask cluster, while the top is factored here.

Dask places the tasks, carries their data, and makes again what a lost worker held.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakSet

import numpy as np

from dikin.arrays import Array, Indices, Mask, distinct, joined, starts_of
from dikin.errors import InputError
from dikin.linalg.branch import Branch, Numbers, Plan
from dikin.linalg.factorization import allocate
from dikin.linalg.ordering import dissected
from dikin.linalg.pattern import Elimination, Pattern, inverse_permutation
from dikin.linalg.subtrees import Cut, cut
from dikin.memory import format_bytes
from dikin.threads import Poll, blas_threads

# With several branches for each thread, those of a lost one are spread over the others.
BRANCHES, MOST_BRANCHES = 2, 254
# A separator is small if it leaves the slowest branch and the top this share of the work, of two.
WORTHWHILE = 0.8
# The seconds between two looks at the clock and at Ctrl-C, while the workers are busy.
GLANCE = 0.1


@dataclass
class Cluster:
    client: Any
    announce: Callable[[str], None]
    #: Why the last system was factored here, if it was.
    refusal: str | None = None
    used: bool = False
    futures: WeakSet[Any] = field(default_factory=WeakSet)

    def submit(self, function: Callable[..., Any], *arguments: Any, **placement: Any) -> Any:
        key = f"dikin-{function.__name__.lower()}-{uuid4().hex}"
        self.futures.add(future := self.client.submit(function, *arguments, key=key, **placement))
        return future


current = ContextVar[Cluster | None]("cluster", default=None)


def require_client(executor: Any) -> None:
    if not all(hasattr(executor, name) for name in ("submit", "gather", "nthreads", "cancel")):
        raise InputError(f"executor must be a Dask client, not a {type(executor).__name__}")


@contextmanager
def on_cluster(client: Any, announce: Callable[[str], None]) -> Iterator[Cluster]:
    """Linear systems that are made inside use the cluster, and leave nothing on it."""
    token = current.set(cluster := Cluster(client, announce))
    try:
        yield cluster
    finally:
        current.reset(token)
        if client.status == "running":
            client.cancel(list(cluster.futures))


def remote_factor(
    pattern: Pattern, elimination: Elimination, weak: Mask, values: Array
) -> "ClusterFactor | None":
    """None without a cluster, and if the tree has no subtrees to give away."""
    if (cluster := current.get()) is None:
        return None
    threads = cluster.client.nthreads()
    workers = [address for address in sorted(threads) for _ in range(threads[address])]
    if not workers:
        raise InputError("the Dask cluster has no workers")
    # Minimum fill may unroll a chain of periods from one end, where a dissection would halve it.
    for dissect in False, True:
        chosen = dissected(pattern, weak) if dissect else elimination
        if cut(chosen, 2, shared_top=False).time < WORTHWHILE:
            found = cut(chosen, min(BRANCHES * len(workers), MOST_BRANCHES), shared_top=False)
            factor = ClusterFactor(cluster, workers, pattern, chosen, found, values)
            cluster.used = True
            cluster.announce(f"Using the cluster: {factor.description}.")
            return factor
    cluster.refusal = "the problem has no small separator"
    return None


class _Remote(NamedTuple):
    """A branch, its nodes, its border among the top's nodes, and its part of the input."""

    future: Any
    nodes: Indices
    border: Indices
    entries: Indices
    dense: Indices


def _groups_of(labels: Indices, count: int) -> list[Indices]:
    order = np.argsort(labels.astype(np.uint8), kind="stable").astype(np.int32)
    return np.split(order, starts_of(np.bincount(labels, minlength=count))[1:-1])


def _ranges(starts: Indices, chosen: Indices) -> Indices:
    return joined([np.arange(starts[k], starts[k + 1]) for k in chosen], np.int64)


class ClusterFactor:
    def __init__(
        self,
        cluster: Cluster,
        workers: list[str],
        pattern: Pattern,
        elimination: Elimination,
        subtrees: Cut,
        values: Array,
    ) -> None:
        self._cluster, self._first_values = cluster, values.copy()
        rank, count = elimination.rank, subtrees.number
        # An entry or a clique belongs to the group of the first of its nodes to be eliminated.
        group_of, starts = subtrees.groups[rank], pattern.clique_starts
        cliques, sizes = np.flatnonzero(np.diff(starts)), np.diff(starts)
        members = group_of[pattern.clique_members]
        owners = np.minimum.reduceat(members, starts[cliques]) if cliques.size else cliques
        groups = zip(
            (inverse_permutation(rank)[own] for own in _groups_of(subtrees.groups, count + 1)),
            _groups_of(np.minimum(group_of[pattern.rows], group_of[pattern.columns]), count + 1),
            (cliques[own] for own in _groups_of(owners, count + 1)),
            strict=True,
        )
        *branches, (self._nodes, self._entries, top_cliques) = groups
        places, squares = (
            np.empty(pattern.size, dtype=np.int32),
            starts_of(sizes.astype(np.int64) ** 2),
        )

        def own_pattern(nodes: Indices, entries: Indices, cliques: Indices) -> Pattern:
            places[nodes] = np.arange(len(nodes))
            ends = places[pattern.rows[entries]], places[pattern.columns[entries]]
            inside = places[pattern.clique_members[_ranges(starts, cliques)]]
            return Pattern(len(nodes), *ends, starts_of(sizes[cliques]), inside)

        in_top, self._remotes = np.full(pattern.size, -1, dtype=np.int32), list[_Remote]()
        in_top[self._nodes], total = np.arange(len(self._nodes)), 0
        for nodes, entries, own in filter(lambda branch: branch[0].size, branches):
            touched = (
                pattern.rows[entries],
                pattern.columns[entries],
                pattern.clique_members[_ranges(starts, own)],
            )
            border = in_top[joined(touched, np.int32)]
            border = distinct(border[border >= 0])
            size = (
                8 * int(elimination.counts[rank[nodes]].sum(dtype=np.int64)) + 4 * len(border) ** 2
            )
            plan = Plan(
                own_pattern(np.append(nodes, self._nodes[border]), entries, own),
                len(border),
                values[entries],
                size,
            )
            worker = workers[len(self._remotes) % len(workers)]
            future = cluster.submit(
                _planted, _Whole(plan), workers=[worker], allow_other_workers=True
            )
            total += size
            self._remotes.append(_Remote(future, nodes, border, entries, _ranges(squares, own)))

        top, borders = (
            own_pattern(self._nodes, self._entries, top_cliques),
            [r.border for r in self._remotes],
        )
        lengths = np.append(sizes[top_cliques], [len(border) for border in borders]).astype(
            np.int64
        )
        # One spare node, so that independent subtrees leave a matrix.
        top = Pattern(
            top.size + 1,
            np.append(top.rows, np.int32(top.size)),
            np.append(top.columns, np.int32(top.size)),
            starts_of(lengths),
            joined([top.clique_members, *borders], np.int32),
        )
        self._top = allocate(top, Elimination(top, np.arange(top.size)))
        self._dense = _ranges(squares, top_cliques)
        self._factorizations = self._solves = 0
        self.description = (
            f"{len(self._remotes)} branches of {format_bytes(total)} in all "
            f"on {len(set(workers))} workers, "
            f"and a separator of {len(self._nodes)} of the {pattern.size} unknowns"
        )

    def _gathered(self, futures: list[Any]) -> list[Any]:
        wait = import_module("distributed").wait
        while not all(future.done() for future in futures):
            try:
                wait(futures, timeout=GLANCE)
            except TimeoutError:
                self._poll()
        return list(self._cluster.client.gather(futures))

    def _asked(
        self, method: Callable[..., Any], given: list[Any], more: Callable[[int], tuple[Any, ...]]
    ) -> list[Array]:
        """Each branch's answer. One that has lost its state is asked again with `more`."""
        answers: list[Any] = [None] * len(given)
        for extra in (lambda _: ()), more:
            open_ = [k for k, answer in enumerate(answers) if answer is None]
            futures = [
                self._cluster.submit(
                    method,
                    self._remotes[k].future,
                    _Whole((self._factorizations, self._solves, given[k], *extra(k))),
                )
                for k in open_
            ]
            for k, answer in zip(open_, self._gathered(futures) if futures else [], strict=True):
                answers[k] = answer
        return answers

    def factor(self, values: Array, dense: Array, signs: Array, padding: float, poll: Poll) -> None:
        self._poll, self._numbers, self._factorizations = poll, [], self._factorizations + 1
        differs = values != self._first_values
        for remote in self._remotes:
            changed = np.flatnonzero(differs[remote.entries]).astype(np.int32)
            own = signs[np.append(remote.nodes, self._nodes[remote.border])].astype(np.int8)
            self._numbers.append(
                Numbers(changed, values[remote.entries[changed]], dense[remote.dense], own, padding)
            )
        squares = [dense[self._dense]]
        for remote, upper in zip(
            self._remotes, self._asked(_factor, self._numbers, lambda _: ()), strict=True
        ):
            squares.append(np.zeros((len(remote.border),) * 2))
            squares[-1][np.triu_indices(len(remote.border))] = upper
        own_values, own_signs = (
            np.append(values[self._entries], 1),
            np.append(signs[self._nodes], 1),
        )
        self._top.factor(
            own_values, joined([each.ravel() for each in squares]), own_signs, padding, poll
        )

    def solve(self, vector: Array, other: Array | None = None) -> None:
        vectors, remotes = [vector] if other is None else [vector, other], self._remotes
        self._solves += 1
        sides = [np.array([v[remote.nodes] for v in vectors]) for remote in remotes]
        top = np.array([np.append(v[self._nodes], 0) for v in vectors])
        for remote, share in zip(
            remotes, self._asked(_upward, sides, lambda k: (self._numbers[k],)), strict=True
        ):
            top[:, remote.border] += share
        self._top.solve(*top)
        borders = [top.take(remote.border, axis=1) for remote in remotes]
        parts = self._asked(_downward, borders, lambda k: (self._numbers[k], sides[k]))
        for row, whole in enumerate(vectors):
            whole[self._nodes] = top[row, :-1]
            for remote, part in zip(remotes, parts, strict=True):
                whole[remote.nodes] = part[row]


class _Whole:
    """Dask would look through a tuple for tasks, entry by entry."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _planted(plan: _Whole) -> Branch:
    return Branch(plan.content)


def _factor(branch: Branch, given: _Whole) -> Array:
    factorization, _, numbers = given.content
    with blas_threads(1):
        return branch.factor(factorization, numbers)


def _upward(branch: Branch, given: _Whole) -> Array | None:
    with blas_threads(1):
        return branch.upward(*given.content)


def _downward(branch: Branch, given: _Whole) -> Array | None:
    with blas_threads(1):
        return branch.downward(*given.content)
