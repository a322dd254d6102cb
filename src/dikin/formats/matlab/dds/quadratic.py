"""The keyword QC: uᵀQu + w ≤ 0, where Q may have one negative eigenvalue."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Sparse, as_sparse, largest
from dikin.errors import InputError
from dikin.formats.matlab.dds import cells
from dikin.formats.matlab.dds.rows import Piece, Rows, piece
from dikin.model.convexity import ZERO_EIGENVALUE, square_root, symmetrized


def quadratics(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    lengths = cells.counts(cons[0], "the sizes")
    given = [] if len(cons) < 2 or cells.is_empty(cons[1]) else cells.entries(cons[1], "the Q")
    for k, m in enumerate(lengths):
        w, u = rows.take(1), rows.take(m)
        if k >= len(given) or cells.is_empty(given[k]):
            yield piece(sets.Quadratic(m), w, u)
            continue
        Q = as_sparse(cells.bounded(given[k], "Q"), "Q")
        if Q.shape != (m, m):
            raise InputError(f"Q has shape {Q.shape}, but the constraint has size {m}")
        Q = symmetrized(Q, "Q")
        try:
            root = square_root(Q, "Q")
        except InputError:
            yield _one_branch(rows, w, u, Q.toarray())
        else:
            yield piece(sets.Quadratic(root.shape[0]), w, root @ u)


def _one_branch(rows: Rows, w: Sparse, u: Sparse, Q: Array) -> Piece:
    """In coordinates s with uᵀQu = ‖s₊‖² − s₀², the square is completed to a second-order cone."""
    values, vectors = np.linalg.eigh(Q)
    kept = np.abs(values) > ZERO_EIGENVALUE * largest(values)
    if np.count_nonzero(values[kept] < 0) != 1:
        raise InputError("Q has more than one negative eigenvalue")
    vectors[:, 0] *= np.sign(vectors[np.abs(vectors[:, 0]).argmax(), 0])
    signs = np.sign(values[kept])
    s = sp.csr_array((vectors * np.sqrt(np.abs(values))).T[kept]) @ u
    # w = 2·halvesᵀs + rest.
    slopes, slope = (s @ rows.A).toarray().T, (w @ rows.A).toarray()[0]
    halves = np.linalg.lstsq(2 * slopes, slope)[0]
    rest = float(rows.b[w.indices[0]] - 2 * halves @ (s @ rows.b))
    left = rest - signs @ halves**2
    size = abs(rest) + halves @ halves
    if largest(2 * slopes @ halves - slope) > 1e-9 * largest(slope) or left < -1e-9 * size:
        raise InputError("Q has a negative eigenvalue, and with this w no branch is convex")
    cone = piece(sets.SecondOrder(len(signs) + 1), s, 0 * w)
    return cone._replace(shift=np.append(signs * halves, np.sqrt(max(left, 0))))
