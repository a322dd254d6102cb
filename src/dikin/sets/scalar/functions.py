"""The convex functions of one variable that a sum can hold: Table 2.2 in the thesis, and more.

A term names its function by a number. A user's own function gets a large random number, and the
mapping `customs` leads from that number to its table.
"""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Indices, Mask
from dikin.lazy import lazy
from dikin.sets.scalar.epigraphs import EntropyEpigraph, Epigraph, ExpEpigraph, NegLogEpigraph
from dikin.sets.scalar.power_epigraphs import (
    AbsPowerEpigraph,
    InversePowerEpigraph,
    NegPowerEpigraph,
)
from dikin.sets.smooth.base import Smooth
from dikin.sets.smooth.log_sum_exp import Softplus
from dikin.sets.smooth.table import Table
from dikin.sets.smooth.univariate import Univariate


class Customs(dict[int, Table]):
    """Users' functions by their numbers. It is never changed."""

    @lazy
    def batches(self) -> list[tuple[Univariate, Indices]]:
        """Epigraphs with a copy for each function, and the rising numbers of those functions."""
        alike: dict[tuple[bool, bool], list[int]] = {}
        for number, table in sorted(self.items()):
            alike.setdefault((table.lower > -np.inf, table.upper < np.inf), []).append(number)
        return [
            (Univariate([self[number] for number in numbers]), np.array(numbers))
            for _, numbers in sorted(alike.items())
        ]


def united(several: Iterable[Customs]) -> Customs:
    """All their functions. If one of them has all, it is that one, whose batches are kept."""
    several = list(several)
    whole = Customs(pair for each in several for pair in each.items())
    return next((each for each in several if len(each) == len(whole)), whole)


class Function(IntEnum):
    """The first six values are the rows of the table. Its seventh is the sixth with p = −1."""

    NEG_LOG = 1
    EXP = 2
    ENTROPY = 3
    ABS_POWER = 4
    NEG_POWER = 5
    INVERSE_POWER = 6
    SOFTPLUS = 8


class _Entry(NamedTuple):
    epigraph: Callable[[Array], Epigraph]
    value: Callable[[Array, Array], Array]


_TABLE = {
    Function.NEG_LOG: _Entry(lambda p: NegLogEpigraph(p.size), lambda z, p: -np.log(z)),
    Function.EXP: _Entry(lambda p: ExpEpigraph(p.size), lambda z, p: np.exp(z)),
    Function.ENTROPY: _Entry(
        lambda p: EntropyEpigraph(p.size), lambda z, p: z * np.log(np.where(z > 0, z, 1))
    ),
    Function.ABS_POWER: _Entry(AbsPowerEpigraph, lambda z, p: np.abs(z) ** p),
    Function.NEG_POWER: _Entry(NegPowerEpigraph, lambda z, p: -(z**p)),
    Function.INVERSE_POWER: _Entry(InversePowerEpigraph, lambda z, p: np.abs(z) ** p),
}


def _present(functions: Indices) -> Iterator[tuple[_Entry, Mask]]:
    for function, entry in _TABLE.items():
        if (where := functions == function).any():
            yield entry, where


def epigraphs(functions: Indices, p: Array) -> list[tuple[Epigraph, Mask]]:
    """The epigraphs of an array of functions, by kind, each with its places in the array."""
    return [(entry.epigraph(p[where]), where) for entry, where in _present(functions)]


def smooth_epigraphs(functions: Indices, customs: Customs) -> list[tuple[Smooth, Mask]]:
    """The same for the functions that have no barrier."""
    found: list[tuple[Smooth, Mask]] = []
    if (where := functions == Function.SOFTPLUS).any():
        found.append((Softplus(int(where.sum())), where))
    for batch, numbers in customs.batches:
        copies = numbers[:-1].searchsorted(functions)
        if (where := numbers[copies] == functions).any():
            found.append((batch.take(copies[where]), where))
    return found


def needs_sign(functions: Indices) -> Mask:
    """Which functions of the table are defined only for z ≥ 0."""
    free = (functions == Function.EXP) | (functions == Function.ABS_POWER)
    restricted: Mask = ~free & (functions <= Function.INVERSE_POWER)
    return restricted


def values(functions: Indices, p: Array, customs: Customs, z: Array) -> Array:
    """f(z) for each entry, which is +∞ outside the domain."""
    result = np.empty_like(z)
    with np.errstate(all="ignore"):
        for entry, where in _present(functions):
            result[where] = entry.value(z[where], p[where])
        for smooth, where in smooth_epigraphs(functions, customs):
            result[where] = smooth.value(z[where][:, None])
    return np.where(needs_sign(functions) & (z < 0), np.inf, result)


def supports(functions: Indices, p: Array, customs: Customs, y: Array, a: Array) -> Array:
    """sup {yz − a·f(z)} for each entry."""
    result = np.empty_like(y)
    for epigraph, where in epigraphs(functions, p):
        result[where] = epigraph.support(np.column_stack([y[where], -a[where]]))
    for smooth, where in smooth_epigraphs(functions, customs):
        result[where] = smooth.conjugate(y[where][:, None], np.maximum(a[where], 0))
    return result
