"""A semidefinite block [Z U; Uᵀ tI] only says that Z ⪰ UUᵀ/t, which costs far less.

A constant t is a row like any other, so one cone serves for both a constant and a variable t.
"""

import numpy as np

from dikin.arrays import Array, Indices
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.conic.corners import Corner, scalar_corners
from dikin.presolve.step import Step, counted, select_rows
from dikin.sets.conic_hull import ConicHull
from dikin.sets.matrix.norm import MatrixNorm
from dikin.sets.symmetric.packing import (
    pack,
    packed_position,
    triangle_indices,
    triangle_size,
    unpack,
)


def find_matrix_norms(problem: Stacked) -> Step | None:
    groups = scalar_corners(problem)
    if not groups:
        return None
    corners = [corner for group in groups for corner in group]
    factors, kept = np.ones(len(problem.b)), np.ones(len(problem.b), dtype=bool)
    pieces = []
    for corner in corners:
        kept[corner.first : corner.first + triangle_size(corner.order)] = False
        Z, Ut = _rows_within(corner, corner.rest), _rows_across(corner)
        factors[Ut] = 1 / np.sqrt(2 * corner.factors[:, None])
        rows = np.concatenate([Z, Ut.ravel(), _rows_within(corner, corner.scalar[:1])])
        pieces.append((ConicHull(MatrixNorm(*Ut.T.shape)), rows))
    smaller, restore = select_rows(problem, [*problem.kept_pieces(kept), *pieces], factors)

    def postsolve(answer: Answer) -> Answer:
        y = restore(answer).y
        for corner in corners:
            _complete(y, corner)
        return answer._replace(y=y)

    shapes = ", ".join(f"{len(group[0].rest)}×{len(group[0].scalar)}" for group in groups)
    found = counted(len(corners), "matrix-norm set")
    return Step(smaller, postsolve, f"recognized {found} ({shapes}) in semidefinite blocks")


def _rows_within(corner: Corner, indices: Indices) -> Indices:
    """The rows of a principal submatrix, in packed order."""
    row, column = triangle_indices(len(indices))
    return corner.first + packed_position(corner.order, indices[row], indices[column])


def _rows_across(corner: Corner) -> Indices:
    """The rows of Uᵀ, as a matrix."""
    return corner.first + packed_position(corner.order, corner.scalar[:, None], corner.rest)


def _complete(y: Array, corner: Corner) -> None:
    """Spreads the multiplier of t over the corner, so that the dual block is semidefinite.

    The least completion of [Y V; Vᵀ ·] is VᵀY⁻¹V. The rest of the multiplier goes on the diagonal.
    """
    rows = _rows_within(corner, corner.scalar)
    Y = unpack(y[None, _rows_within(corner, corner.rest)])[0]
    if not np.isfinite(Y).all():
        return
    half = y[_rows_across(corner)] / np.sqrt(2) @ _inverse_root(Y)
    completion = half @ half.T
    spare = y[rows[0]] - corner.factors @ completion.diagonal()
    completion[np.diag_indices_from(completion)] += spare / len(half) / corner.factors
    y[rows] = pack(completion[None])[0]


def _inverse_root(Y: Array) -> Array:
    """R with RRᵀ = Y⁻¹, after eigenvalues below the rounding error are raised to that level."""
    lengths = np.sqrt(np.where(Y.diagonal() > 0, Y.diagonal(), 1.0))[:, None]
    eigenvalues, vectors = np.linalg.eigh(Y / lengths / lengths.T)
    root: Array = vectors / lengths / np.sqrt(np.maximum(eigenvalues, 1e-15))
    return root
