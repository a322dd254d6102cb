"""The entries and cliques of a matrix, divided among the groups of subtrees of a `Cut`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dikin.arrays import Indices, distinct, joined, starts_of
from dikin.linalg.pattern import Elimination, Pattern, inverse_permutation
from dikin.linalg.subtrees import Cut


class Portion(NamedTuple):
    """One group's nodes in their order of elimination, and its part of the factor's input."""

    nodes: Indices
    #: The nodes of the top that it touches, as positions among the top's nodes.
    border: Indices
    #: Its positions in the values of the entries, and in the values of the cliques.
    entries: Indices
    dense: Indices


def _grouped(labels: Indices, count: int) -> list[Indices]:
    order = np.argsort(labels.astype(np.uint16), kind="stable").astype(np.int32)
    return np.split(order, starts_of(np.bincount(labels, minlength=count))[1:-1])


def _ranges(starts: Indices, chosen: Indices) -> Indices:
    return joined([np.arange(starts[k], starts[k + 1]) for k in chosen], np.int64)


def portions_of(
    pattern: Pattern, elimination: Elimination, cut: Cut
) -> Iterator[tuple[Portion, Pattern]]:
    """Each group and then the top, with its pattern on its nodes followed by its border.

    An entry or a clique belongs to the group of the first of its nodes to be eliminated.
    """
    group_of, starts, count = cut.groups[elimination.rank], pattern.clique_starts, cut.number + 1
    sizes = np.diff(starts).astype(np.int64)
    filled, squares = np.flatnonzero(sizes), starts_of(sizes**2)
    owners = np.minimum.reduceat(group_of[pattern.clique_members], starts[filled])
    order = inverse_permutation(elimination.rank)
    nodes = [order[ranks] for ranks in _grouped(cut.groups, count)]
    entries = _grouped(np.minimum(group_of[pattern.rows], group_of[pattern.columns]), count)
    in_top, places = np.full((2, pattern.size), -1, dtype=np.int32)
    in_top[nodes[-1]] = np.arange(len(nodes[-1]))
    for own, kept, chosen in zip(nodes, entries, _grouped(owners, count), strict=True):
        rows, columns, cliques = pattern.rows[kept], pattern.columns[kept], filled[chosen]
        members = pattern.clique_members[_ranges(starts, cliques)]
        touched = in_top[joined([rows, columns, members], np.int32)]
        border = distinct(touched[(touched >= 0) & (own is not nodes[-1])])
        places[np.append(own, nodes[-1][border])] = np.arange(size := len(own) + len(border))
        local = Pattern(
            size, places[rows], places[columns], starts_of(sizes[cliques]), places[members]
        )
        yield Portion(own, border, kept, _ranges(squares, cliques)), local
