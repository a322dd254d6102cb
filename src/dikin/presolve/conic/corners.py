"""Detection of semidefinite blocks that are a permutation of [Z U; Uᵀ tD].

D is a constant positive diagonal matrix, and tD is called the corner. `matrix_norms` replaces such
blocks with a cheaper set.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import costs, sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    distinct,
    row_lengths,
    row_of_entries,
    row_range,
    take_rows,
)
from dikin.model.stacked import Stacked
from dikin.sets.symmetric.packing import diagonal_positions, triangle_indices, triangle_size
from dikin.tolerances import DATA_ROUNDING


class Corner(NamedTuple):
    """In the block whose rows start at `first`, the indices `scalar` span t·diag(`factors`).

    `rest` are the other indices, and the first factor is 1.
    """

    first: int
    rest: Indices
    scalar: Indices
    factors: Array

    @property
    def order(self) -> int:
        return len(self.rest) + len(self.scalar)


def scalar_corners(problem: Stacked) -> list[list[Corner]]:
    """The corners of the blocks that are cheaper as matrix-norm sets, grouped by their shape."""
    shapes: dict[tuple[int, int], list[Corner]] = defaultdict(list)
    overhead = costs.MATRIX_NORM_OVERHEAD
    for cone, rows in problem.sections():
        if (
            type(cone) is sets.PSD
            and cone.count * costs.unsplit_block_time(cone.order) > overhead / 30
        ):
            for corner in _corners(problem, cone, rows):
                shapes[len(corner.rest), len(corner.scalar)].append(corner)
    savings = {shape: [_saving(problem, c) for c in found] for shape, found in shapes.items()}
    return [found for shape, found in shapes.items() if sum(savings[shape]) > overhead]


def _corners(problem: Stacked, cone: sets.PSD, rows: slice) -> Iterator[Corner]:
    """Only corners that take at least half of the order are looked for."""
    lengths = np.diff(problem.A.indptr[rows.start : rows.stop + 1])
    occupied = ((lengths > 0) | (problem.b[rows] != 0)).reshape(cone.count, cone.size)
    half = (cone.order + 1) // 2
    copies = np.flatnonzero(occupied.sum(axis=1) <= cone.size - triangle_size(half - 1))
    if not copies.size or cone.order < 3:
        return
    firsts = rows.start + cone.size * copies
    alike, sizes = _alike_rows(problem, firsts[:, None] + diagonal_positions(cone.order))
    for k in np.flatnonzero(alike.sum(axis=1) >= half):
        chosen = _uncoupled(occupied[copies[k]], alike[k])
        rest, scalar = np.flatnonzero(~chosen), np.flatnonzero(chosen)
        if rest.size and scalar.size >= half:
            yield Corner(int(firsts[k]), rest, scalar, sizes[k, scalar] / sizes[k, scalar[0]])


def _alike_rows(problem: Stacked, rows: Indices) -> tuple[Mask, Array]:
    """In each list of rows of [A b], the positive multiples of the median one; and all their sizes.

    If most rows of a list are multiples of each other, any sorting key puts one in the middle.
    """
    constants = sp.csr_array(problem.b[rows].reshape(-1, 1))
    affine = sp.csr_array(sp.hstack([take_rows(problem.A, rows.ravel()), constants], format="csr"))
    sizes = np.bincount(row_of_entries(affine), np.abs(affine.data), minlength=rows.size)
    affine.data /= sizes.repeat(row_lengths(affine))
    keys = (affine @ np.sqrt(np.arange(2, affine.shape[1] + 2))).reshape(rows.shape)
    medians = np.argsort(keys, axis=1)[:, rows.shape[1] // 2] + np.arange(len(rows)) * rows.shape[1]
    models = take_rows(affine, medians.repeat(rows.shape[1]))
    excess = sp.csr_array(abs(affine - models) - DATA_ROUNDING * abs(models))
    alike = sizes > 0
    alike[row_of_entries(excess)[excess.data > 0]] = False
    return alike.reshape(rows.shape), sizes.reshape(rows.shape).astype(np.float64)


def _uncoupled(occupied: Mask, candidates: Mask) -> Mask:
    """Candidates with no entry between any two, taken greedily from the least coupled."""
    order = len(candidates)
    row, column = (index[occupied] for index in triangle_indices(order))
    coupled = np.zeros((order, order), dtype=bool)
    coupled[row, column] = coupled[column, row] = candidates[row] & candidates[column]
    chosen, allowed = np.zeros(order, dtype=bool), candidates.copy()
    for index in np.argsort(coupled.sum(axis=1), kind="stable"):
        if allowed[index]:
            chosen[index] = True
            allowed &= ~coupled[index]
    return chosen


def _saving(problem: Stacked, corner: Corner) -> float:
    A = row_range(problem.A, slice(corner.first, corner.first + triangle_size(corner.order)))
    variables = float(len(distinct(A.indices)))
    return costs.matrix_norm_saving(len(corner.rest), len(corner.scalar), variables, A.nnz)
