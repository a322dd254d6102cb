"""The directions in which each set is unbounded."""

from dataclasses import replace

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, take_rows
from dikin.model.stacked import Stacked
from dikin.sets.base import BarrierSet, Simple
from dikin.sets.matrix.trace_function import TraceEpigraph
from dikin.sets.scalar.epigraphs import Epigraph
from dikin.sets.scalar.sums import Sum
from dikin.sets.smooth.base import Smooth

# A user's set has no known recession cone. In its place, the set must hold the point that lies this
# many times a direction away from an interior point.
RECESSION_SCALE = 1e7


def inner_point(part: Simple) -> Array:
    """The thesis's z⁰ + b: a point of moderate size in each copy, or zero for an equality."""
    ones = np.ones((part.count, part.size))
    return part.interior_point(ones) if isinstance(part, BarrierSet | Smooth) else 0 * ones


def inner_dual(part: Simple) -> Array:
    """y⁰ = Φ′ at `inner_point`."""
    u = inner_point(part)
    if isinstance(part, BarrierSet):
        return part.barrier(u).gradient
    if not isinstance(part, Smooth):
        return u
    z = u[:, part.z]
    normal = np.column_stack([-np.ones(len(u)), part.gradient(z)])
    return np.hstack([normal / (u[:, 0] - part.value(z))[:, None], -1 / u[:, part.r]])


def _cones(part: Simple, rows: Indices) -> list[tuple[Simple, Indices]] | None:
    """The recession cone as a product, where `rows` has a line for each copy."""

    def linear(kind: type[sets.Zero | sets.Nonnegative], own: Indices) -> tuple[Simple, Indices]:
        return kind(own.size), own.ravel()

    match part:
        case sets.Quadratic() | sets.QuantumEntropy():
            return [linear(sets.Nonnegative, rows[:, 0]), linear(sets.Zero, rows[:, 1:])]
        case sets.MatrixNorm():
            matrices = sets.PSD(part.m, part.count), rows[:, : part.head].ravel()
            return [matrices, linear(sets.Zero, rows[:, part.head :])]
        case TraceEpigraph():
            cone = (sets.HermitianPSD if part.hermitian else sets.PSD)(part.order, part.count)
            return [linear(sets.Nonnegative, rows[:, 0]), (cone, rows[:, 1:].ravel())]
        case Epigraph():
            # |z| ≤ t is a cone, and −z ≤ t with z ≥ 0 is one too.
            p = getattr(part, "p", np.zeros(part.count))
            conic, still = np.flatnonzero(p == 1), part.superlinear(rows < 0)[:, 0]
            rising = np.append(rows[p != 1, 1], rows[(p != 1) & ~still, 0])
            own = part.take(conic), rows[conic].ravel()
            return [own, linear(sets.Nonnegative, rising), linear(sets.Zero, rows[still, 0])]
    return None


def recession(problem: Stacked) -> Stacked:
    """For a problem in plain form, the constraints Ah ∈ rec D, without an objective."""
    m = len(problem.b)
    pieces, factors, b = [], np.ones(m), np.zeros(m)
    for part, flat in problem.pieces():
        rows = flat.reshape(part.count, part.size)
        if isinstance(part, sets.Quadratic | sets.ExpEpigraph):
            factors[rows[:, 0]] = -1
        cones = None if part.is_cone else _cones(part, rows)
        if cones is None and not part.is_cone:
            factors[rows], b[rows] = RECESSION_SCALE, inner_point(part)
        pieces += cones or [(part, flat)]
    A = take_rows(problem.A, np.arange(m), factors)
    return replace(problem.without_objective(), A=A, b=b).with_rows(pieces)[0]


def outward(part: Simple) -> Array:
    """For each copy of a curved set, the change of b that loosens it as a right side would."""
    change = np.zeros((part.count, part.size))
    match part:
        case sets.Quadratic() | Sum():
            change[:, 0] = -1
        case Epigraph():
            change[:, 1] = 1
        case sets.MatrixNorm():
            change[:, : part.head] = inner_point(sets.PSD(part.m))
        case Smooth() | TraceEpigraph() | sets.RelativeEntropy() | sets.QuantumRelativeEntropy():
            change[:, 0] = 1
        case BarrierSet(is_cone=True):
            inner = inner_point(part)
            change = inner / np.abs(inner).max(axis=1, keepdims=True)
    return change
