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


def norm_blocks(probe: Probe, least_order: int) -> Iterator[Lifting]:
    for order, rows in probe.blocks(least_order):
        diagonal = rows[diagonal_positions(order)]
        if probe.equal(probe.u[diagonal], probe.u[rows[0]]):
            if found := _corner(order, probe.u[rows] != 0):
                yield _spectral(rows, *found)
        elif (found := _corner(order, ~probe.private[rows])) and probe.act_as_sum(diagonal):
            yield _nuclear(probe, rows, *found)


def _sources(rows: Indices, corner: Mask, top: float) -> tuple[Indices, Array]:
    """The rows and factors of the norm's bound, and then of U."""
    U = rows[corner]
    return np.append(rows[0], U), np.append(top, np.full(len(U), np.sqrt(0.5)))


def _spectral(rows: Indices, shape: tuple[int, int], corner: Mask) -> Lifting:
    def restore(u: Array, y: Array, lifted: Answer) -> None:
        lifted.y[rows] = _completed(y[1:].reshape(shape) / 2, y[0])

    return Lifting(SpectralNorm(shape), *_sources(rows, corner, 1), rows, rows[:0], restore)


def _nuclear(probe: Probe, rows: Indices, shape: tuple[int, int], corner: Mask) -> Lifting:
    """The first variable of the diagonal stays, and stands for the trace."""
    free = probe.sole[rows[~corner]]

    def restore(u: Array, y: Array, lifted: Answer) -> None:
        block = _completed(u[1:].reshape(shape), 2 * u[0])
        lifted.x[free] = block[~corner] / probe.coefficients(rows[~corner])
        lifted.y[rows[corner]] = y[1:] * np.sqrt(0.5)
        lifted.y[rows[diagonal_positions(sum(shape))]] = y[0] / 2

    return Lifting(NuclearNorm(shape), *_sources(rows, corner, 0.5), rows, free[1:], restore)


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
