"""Several sets, one after the other."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from dikin.arrays import Array, Indices, Mask
from dikin.errors import InputError
from dikin.sets.base import Set, Simple
from dikin.sets.symmetric.linear import Box


class Product(Set):
    """The product of the members, whose rows follow each other. Its dual is a list.

    Use it to give rows of several kinds one matrix and one name.

    Parameters
    ----------
    members : iterable of Set
        In the order of their rows.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> shape = dikin.sets.Product([dikin.sets.Zero(), dikin.sets.Nonnegative()])
    >>> rule = dikin.Constraint(shape, np.eye(2), [-1, -2])
    >>> # x = 1 and y ≥ 2.
    >>> round(dikin.solve(dikin.Problem([1, 1], [rule])).objective, 6)
    3.0
    """

    def __init__(self, members: Iterable[Set]) -> None:
        self.members = tuple(members)
        for member in self.members:
            if not isinstance(member, Set):
                raise InputError(f"a member of Product must be a set, not {member!r}")
        self._starts = np.cumsum([0] + [member.rows for member in self.members])
        self.size, self.count = int(self._starts[-1]), 1
        self._boxes = [box for member in dict.fromkeys(self.members) for box in boxes_in(member)]

    @cached_property
    def _pieces(self) -> list[tuple[Simple, Indices]]:
        # A long product mostly repeats a few objects, and each of those is split only once.
        places = defaultdict(list)
        for index, member in enumerate(self.members):
            places[member].append(index)
        repeated = []
        for member, indices in places.items():
            for piece, rows in member.pieces():
                copies = np.tile(np.arange(piece.count), len(indices))
                repeated.append((piece.take(copies), (self._starts[indices, None] + rows).ravel()))
        return batched(repeated)

    def pieces(self) -> list[tuple[Simple, Indices]]:
        if self._boxes:
            # The pieces hold copies of their limits, which the user may have edited since.
            vars(self).pop("_pieces", None)
        return list(self._pieces)

    def admits_offset(self, b: Array) -> Mask:
        allowed = np.zeros(b.shape, dtype=bool)
        for piece, rows in self._pieces:
            allowed[rows] = piece.admits_offset(b[rows])
        return allowed

    def present(self, dual: Array) -> list[Any]:
        starts = self._starts.tolist()
        return [
            member.present(dual[start:stop])
            for member, start, stop in zip(self.members, starts, starts[1:], strict=False)
        ]

    def describe(self) -> str:
        shown = ", ".join(map(repr, self.members[:3]))
        return f"[{shown}]" if len(self.members) <= 3 else f"[{shown}, … {len(self.members)} sets]"


def boxes_in(set: Set) -> list[Box]:
    return set._boxes if isinstance(set, Product) else [set] if isinstance(set, Box) else []


def batched(pieces: Iterable[tuple[Simple, Indices]]) -> list[tuple[Simple, Indices]]:
    """The same pieces, with those of equal kind joined."""
    by_kind: dict[Hashable, list[tuple[Simple, Indices]]] = defaultdict(list)
    for piece, rows in pieces:
        if piece.count:
            by_kind[piece.kind].append((piece, rows))
    return [
        (
            group[0][0].join([piece for piece, _ in group[1:]]),
            np.concatenate([rows for _, rows in group]),
        )
        if len(group) > 1
        else group[0]
        for group in by_kind.values()
    ]
