"""The cones of CBF, and those that QICS adds to it, as Dikin's sets."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices
from dikin.errors import InputError
from dikin.formats import blocks
from dikin.formats.source import quote
from dikin.formats.words import parse_count
from dikin.sets.scalar.generalized_power import GeneralizedPower
from dikin.sets.symmetric.packing import diagonal_positions, triangle_size

# Each makes a set from the size of one cone and the number of cones.
FAMILIES: dict[str, Callable[[int, int], sets.Set]] = {
    "F": lambda size, count: _at_most(np.inf, size * count),
    "L+": lambda size, count: sets.Nonnegative(size * count),
    "L-": lambda size, count: _at_most(0.0, size * count),
    "L=": lambda size, count: sets.Zero(size * count),
    "Q": sets.SecondOrder,
    "QR": sets.RotatedSecondOrder,
    "EXP": lambda size, count: sets.Exponential(count),
    "EXP*": lambda size, count: sets.DualExponential(count),
    "SVECPSD": lambda size, count: sets.PSD(math.isqrt(2 * size), count),
}
POWER_FAMILIES = {"POW": sets.Power, "POW*": sets.DualPower}
GEOMETRIC_MEANS = {"GMEANABS": "POW", "GMEANABS*": "POW*"}
# CBF lists the three coordinates of these cones in the reverse of Dikin's order.
REVERSED = ("EXP", "EXP*")
# For each cone of QICS, how many scalars it starts with, and how many vectors or matrices follow.
QICS_SHAPES = {
    **dict.fromkeys(("SVECPSD", "HVECPSD"), (0, 1)),
    **dict.fromkeys(("CE", "SVECQE", "HVECQE"), (2, 1)),
    **dict.fromkeys(("CRE", "SVECQRE", "HVECQRE"), (1, 2)),
}
# The standard has SVECPSD too, with the other triangle.
QICS_CONES = QICS_SHAPES.keys() - {"SVECPSD"}

PowerWeights = dict[str, list[list[float]]]


class Cone(NamedTuple):
    kind: str
    size: int
    #: The weights of a power cone's bases. None given means equal ones, for all but one entry.
    weights: tuple[float, ...] = ()


def parse_cone(name: str, size: int, weights: PowerWeights) -> Cone:
    kind = name.upper()
    if kind.startswith("@"):
        return _parse_power(kind, size, weights)
    if kind in GEOMETRIC_MEANS and size > 1:
        return Cone(GEOMETRIC_MEANS[kind], size)
    if kind in QICS_SHAPES:
        _argument_order(kind, size)
    elif kind not in FAMILIES:
        raise InputError(f"the cone {quote(name)} of size {size} is not supported")
    if (
        (kind in REVERSED and size != 3)
        or (kind == "Q" and size < 1)
        or (kind == "QR" and size < 2)
    ):
        raise InputError(f"a cone {kind} cannot have size {size}")
    return Cone(kind, size)


def cone_product(cones: Sequence[Cone], by_qics: bool = False) -> tuple[sets.Set, Indices, Array]:
    """The set of all the cones, and for each of its rows the row of the file and its factor."""
    members: list[sets.Set] = []
    orders, factors, start = [], [], 0
    shared = cache(partial(_arrangement, by_qics))
    for (kind, size, _), group in groupby(cones, key=lambda cone: (*cone[:2], len(cone.weights))):
        run = list(group)
        if not size:
            continue
        if kind in POWER_FAMILIES:
            member, scales = _powers(run)
            order = np.arange(size * len(run))
        else:
            member, order, scales = shared(kind, size, len(run))
        members.append(member)
        orders.append(start + order)
        factors.append(scales.ravel())
        start += size * len(run)
    return blocks.product(members), np.concatenate(orders), np.concatenate(factors)


def _arrangement(
    by_qics: bool, kind: str, size: int, count: int
) -> tuple[sets.Set, Indices, Array]:
    if by_qics and kind in QICS_SHAPES:
        member, rows, signs = _qics_arrangement(kind, size, count)
    else:
        member, signs = FAMILIES[kind](size, count), np.ones(size)
        rows = np.arange(size)[:: -1 if kind in REVERSED else 1]
    return member, (size * np.arange(count)[:, None] + rows).ravel(), np.tile(signs, count)


def _powers(run: Sequence[Cone]) -> tuple[sets.Set, Array]:
    """Power cones of one shape. A large dual cone is the primal one with its bases over α."""
    kind, size, given = run[0]
    weights = np.array([cone.weights for cone in run]) if given else np.ones((len(run), size - 1))
    alpha, bases = weights / weights.sum(axis=1, keepdims=True), weights.shape[1]
    factors = np.ones((len(run), size))
    if (size, bases) == (3, 2):
        return POWER_FAMILIES[kind](alpha[:, 0]), factors
    if kind == "POW*":
        factors[:, :bases] = 1 / alpha
    return GeneralizedPower(alpha, size - bases), factors


def _parse_power(name: str, size: int, tables: PowerWeights) -> Cone:
    reference, _, kind = name[1:].partition(":")
    if kind not in POWER_FAMILIES:
        raise InputError(f"the cone {quote(name)} is not supported")
    index = parse_count(reference, "the number after @")
    if index >= len(tables.get(kind, [])):
        raise InputError(f"no earlier {kind}CONES section has an entry {index}")
    weights = tables[kind][index]
    if not 0 < len(weights) <= size:
        raise InputError(
            f"the power cone {quote(name)} has size {size} and {len(weights)} exponents"
        )
    return Cone("L+", size) if len(weights) == size else Cone(kind, size, tuple(weights))


def _at_most(upper: float, rows: int) -> sets.Set:
    return sets.Box(np.full(rows, -np.inf), np.full(rows, upper))


def _argument_order(kind: str, size: int) -> int:
    """The length of the cone's vectors, or the order of its matrices."""
    head, arguments = QICS_SHAPES[kind]
    length = max(1, (size - head) // arguments)
    order = {"C": length, "S": math.isqrt(2 * length), "H": math.isqrt(length)}[kind[0]]
    stored = {"C": order, "S": triangle_size(order), "H": order * order}[kind[0]]
    if head + arguments * stored != size:
        raise InputError(f"a cone {kind} cannot have size {size}")
    return order


def _qics_arrangement(kind: str, size: int, count: int) -> tuple[sets.Set, Indices, Array]:
    """The set of `count` cones, and for each row of one copy its row in the cone and its factor."""
    n, hermitian = _argument_order(kind, size), kind[0] == "H"
    if kind == "CRE":
        return sets.RelativeEntropy(n, count), np.arange(size), np.ones(size)
    if kind == "CE":
        # (t, u, x) with Σ xᵢ ln(xᵢ/u) ≤ t.
        rows = np.concatenate([[0], np.arange(2, size), np.ones(n, dtype=int)])
        return sets.RelativeEntropy(n, count), rows, np.ones(rows.size)
    places, signs = blocks.from_upper_columns(n, hermitian)
    if kind.endswith("PSD"):
        return (sets.HermitianPSD if hermitian else sets.PSD)(n, count), places, signs
    if kind.endswith("QRE"):
        rows = np.concatenate([[0], 1 + places, 1 + places.size + places])
        return sets.QuantumRelativeEntropy(n, hermitian, count), rows, np.r_[1, signs, signs]
    # (t, u, X) with tr(X ln X − X ln(uI)) ≤ t.
    identity = np.zeros(places.size)
    identity[diagonal_positions(n)] = 1
    rows = np.concatenate([[0], 2 + places, np.ones(places.size, dtype=int)])
    return sets.QuantumRelativeEntropy(n, hermitian, count), rows, np.r_[1, signs, identity]
