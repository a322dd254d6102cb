"""Lifted forms of the nuclear norm and the spectral norm of a matrix U.

The first is the least half trace of [· U; Uᵀ ·] ⪰ 0, and the second the least t with
[tI U; Uᵀ tI] ⪰ 0.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dikin.arrays import Array, Indices, Mask
from dikin.model.stacked import Answer
from dikin.presolve.spectral.lifting import Lifting, Probe
from dikin.sets.conic_hull import ConicHull
from dikin.sets.matrix.norm import MatrixNorm
from dikin.sets.matrix.singular import NuclearNorm, SpectralNorm
from dikin.sets.symmetric.packing import diagonal_positions, pack, triangle_indices


def _corner(order: int, special: Mask) -> tuple[tuple[int, int], Mask] | None:
    """The shape and the entries of a corner U that holds all special entries off the diagonal."""
    row, column = triangle_indices(order)
    special = special & (row > column)
    if not special.any() or (split := int(column[special].max()) + 1) > row[special].min():
        return None
    return (split, order - split), (row >= split) & (column < split)


def _completed(U: Array, trace: float) -> Array:
    """[· U; Uᵀ ·] with this trace, packed. It is semidefinite if any such matrix is."""
    left, values, right = np.linalg.svd(U, full_matrices=False)
    root = np.vstack([left, right.T]) * np.sqrt(values)
    spare = (trace - 2 * values.sum()) / len(root)
    packed: Array = pack((root @ root.T + spare * np.eye(len(root)))[None])[0]
    return packed


def _factors(top: float, corner: Mask) -> Array:
    return np.append(top, np.full(np.count_nonzero(corner), np.sqrt(0.5)))


def norm_blocks(probe: Probe, least_order: int) -> Iterator[Lifting]:
    for order, rows in probe.blocks(least_order):
        diagonal = rows[diagonal_positions(order)]
        if probe.equal(probe.u[diagonal], probe.u[rows[0]]):
            if found := _corner(order, probe.u[rows] != 0):
                shape, corner = found
                sources, factors = np.append(rows[0], rows[corner]), _factors(1, corner)
                restore = partial(_spectral, shape, rows)
                yield Lifting(SpectralNorm(shape), sources, factors, rows, rows[:0], restore)
        elif (found := _corner(order, ~probe.private[rows])) and probe.act_as_sum(diagonal):
            # The first variable of the diagonal stays, and stands for the trace.
            shape, corner = found
            sources, free = np.append(rows[0], rows[corner]), probe.sole[rows[~corner]][1:]
            restore = partial(_nuclear, probe, shape, rows, corner)
            yield Lifting(NuclearNorm(shape), sources, _factors(0.5, corner), rows, free, restore)


def _spectral(shape: tuple[int, int], rows: Indices, u: Array, y: Array, lifted: Answer) -> None:
    lifted.y[rows] = _completed(y[1:].reshape(shape) / 2, y[0])


def _nuclear(
    probe: Probe,
    shape: tuple[int, int],
    rows: Indices,
    corner: Mask,
    u: Array,
    y: Array,
    lifted: Answer,
) -> None:
    free, block = rows[~corner], _completed(u[1:].reshape(shape), 2 * u[0])
    lifted.x[probe.sole[free]] = block[~corner] / probe.coefficients(free)
    lifted.y[rows[corner]] = y[1:] * np.sqrt(0.5)
    lifted.y[rows[diagonal_positions(sum(shape))]] = y[0] / 2


def spectral_hulls(probe: Probe) -> Iterator[Lifting]:
    """(tI, U, t) in the conic hull of the matrix-norm set, as `spectral_norm` writes it."""
    for part, section in probe.problem.sections():
        if isinstance(part, ConicHull) and isinstance(base := part.base, MatrixNorm):
            identity, size = pack(np.eye(base.m)[None])[0], base.m * base.n
            for rows in np.arange(section.start, section.stop).reshape(part.count, -1):
                if probe.equal(probe.u[rows[: base.head]], probe.u[rows[-1]] * identity):
                    cone, sources = SpectralNorm((base.n, base.m)), np.roll(rows[base.head :], 1)
                    restore = partial(_hull, base, rows)
                    yield Lifting(cone, sources, np.ones(1 + size), rows, rows[:0], restore)


def _hull(base: MatrixNorm, rows: Indices, u: Array, y: Array, lifted: Answer) -> None:
    _, values, right = np.linalg.svd(y[1:].reshape(base.n, base.m), full_matrices=False)
    values += max(y[0] - values.sum(), 0) / len(values)
    Z = (right.T * values) @ right / 2
    lifted.y[rows] = np.concatenate([pack(Z[None])[0], y[1:], [y[0] - Z.trace()]])
