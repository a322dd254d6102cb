"""A Hermitian matrix R + iJ is semidefinite exactly if [R −J; J R] is."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, joined
from dikin.model.layout import used_rows
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.chordal.decomposition import DENSEST, LEAST_CHORDAL_ORDER
from dikin.presolve.spectral.lifting import Lifting, Probe
from dikin.presolve.step import Step, select_rows
from dikin.sets.symmetric.packing import packed_position, triangle_indices, triangle_size
from dikin.sets.symmetric.space import MatrixSpace


def _real_form(order: int) -> tuple[Indices, Array]:
    """For each row of the real form, a Hermitian coordinate and its factor."""
    row, column = triangle_indices(2 * order)
    i, j, imaginary = row % order, column % order, (row >= order) & (column < order)
    real = packed_position(order, i, j)
    below = triangle_size(order) + real - np.minimum(i, j) - 1
    return np.where(imaginary & (i != j), below, real), np.where(imaginary, np.sign(i - j), 1.0)


def hermitian_blocks(probe: Probe, least_order: int) -> Iterator[Lifting]:
    for order, rows in probe.blocks(least_order):
        n, u = order // 2, probe.u
        if order % 2 or not probe.equal(u[rows[:1]], u[rows[-triangle_size(n)]]):
            continue
        row, column = MatrixSpace(n, hermitian=True).entries
        shifted = row + n * (np.arange(n * n) >= triangle_size(n))
        sources, (coordinates, signs) = rows[packed_position(order, shifted, column)], _real_form(n)
        point = u[sources]
        if point[triangle_size(n) :].any() and probe.equal(u[rows], signs * point[coordinates]):
            restore = partial(_restore, rows, coordinates, signs)
            yield Lifting(sets.HermitianPSD(n), sources, np.ones(n * n), rows, rows[:0], restore)


def _restore(
    rows: Indices, coordinates: Indices, signs: Array, u: Array, y: Array, lifted: Answer
) -> None:
    lifted.y[rows] = signs * y[coordinates] / 2


def embed_sparse_hermitian(problem: Stacked) -> Step | None:
    """Gives sparse Hermitian blocks their real form, which chordal decomposition can split."""
    m, used = len(problem.b), used_rows(problem)
    sources: list[Indices] = [np.arange(m)]
    pieces, factors = [], [np.ones(m)]
    for part, rows in problem.pieces():
        large = isinstance(part, sets.HermitianPSD) and 2 * part.order >= LEAST_CHORDAL_ORDER
        if isinstance(part, sets.HermitianPSD) and large and used[rows].mean() <= DENSEST:
            coordinates, signs = _real_form(part.order)
            first, cone = sum(map(len, sources)), sets.PSD(2 * part.order, part.count)
            sources.append(rows.reshape(part.count, -1)[:, coordinates].ravel())
            factors.append(np.tile(signs, part.count))
            part, rows = cone, first + np.arange(cone.rows)
        pieces.append((part, rows))
    if len(sources) == 1:
        return None
    return Step(*select_rows(problem, pieces, joined(factors), joined(sources, np.int64)))
