"""The lifted form of the log determinant, as CVXPY writes it.

ln det X is the largest Σ ln Zᵢᵢ with [diag Z, Z; Zᵀ, X] ⪰ 0, for an upper triangular Z.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices
from dikin.kernels import triangles
from dikin.model.stacked import Answer
from dikin.presolve.spectral.lifting import Lifting, Probe
from dikin.sets.symmetric.packing import pack, packed_position, triangle_indices, unpack


def exponential_copies(probe: Probe, rows: Indices, place: int) -> Indices | None:
    """The rows of the exponential cones that have these rows at this place, if all do."""
    for part, own in probe.problem.sections():
        inside = (rows >= own.start) & (rows < own.stop) & ((rows - own.start) % 3 == place)
        if isinstance(part, sets.Exponential) and inside.all():
            return rows[:, None] - place + np.arange(3)
    return None


def log_determinants(probe: Probe, least_order: int) -> Iterator[Lifting]:
    for order, rows in probe.blocks(least_order):
        n, (row, column) = order // 2, triangle_indices(order)
        if order % 2 or probe.u[rows[1:n]].any():
            continue
        nodes, u = np.arange(n), probe.u
        pivots, echoes = (rows[packed_position(order, nodes + k, nodes)] for k in (0, n))
        d, above = probe.sole[pivots], (row - n > column) & (column < n)
        zeros = (column < n) & (row != column) & (row - n < column)
        if d.min() < 0 or (probe.uses[d] != 3).any() or u[rows[zeros]].any():
            continue
        others = [own[(own < rows[0]) | (own > rows[-1])] for own in map(probe.rows_of, d)]
        if any(len(each) != 1 for each in others) or not probe.private[rows[above]].all():
            continue
        cones = exponential_copies(probe, np.concatenate(others), 2)
        if cones is None or not probe.act_as_sum(cones[:, 0]):
            continue
        seen = np.array([u[echoes] / np.sqrt(2), u[cones[:, 2]], u[pivots] * u[cones[:, 1]]])
        if probe.equal(seen, u[pivots]):
            # The first logarithm's variable stays, and stands for their sum.
            X, free = rows[column >= n], np.concatenate([pivots, rows[above], cones[1:, 0]])
            yield Lifting(
                sets.LogDetEpigraph(n).for_one_solve(),
                np.append(cones[0, 0], X),
                np.append(-1.0, np.ones(len(X))),
                np.append(rows, cones),
                probe.sole[free],
                partial(_restore, probe, rows, cones, np.append(pivots, rows[above])),
            )


def _restore(
    probe: Probe, rows: Indices, cones: Indices, free: Indices, u: Array, y: Array, lifted: Answer
) -> None:
    n, X, S, a = len(cones), unpack(u[None, 1:])[0], unpack(y[None, 1:])[0], y[0]
    block, logs = np.zeros((2 * n, 2 * n)), np.zeros(n)
    # A ray, or a point outside the domain, keeps Z = 0.
    with suppress(np.linalg.LinAlgError):
        L = np.linalg.cholesky(lifted.weight * X)
        root = np.vstack([np.diag(L.diagonal()), L])
        block, logs = root @ root.T, 2 * np.log(L.diagonal())
    lifted.x[probe.sole[free]] = pack(block[None])[0][free - rows[0]] / probe.coefficients(free)
    logs -= (u[0] + logs.sum()) / n
    lifted.x[probe.sole[cones[:, 0]]] = logs / probe.coefficients(cones[:, 0])

    block[:] = 0
    if a > 0:
        # S is X⁻¹ times a, and so is singular to rounding where X is large.
        G = triangles.cholesky(S[None, ::-1, ::-1])[0].T[::-1, ::-1]
        root, slopes = np.vstack([-np.diag(G.diagonal()), G]), G.diagonal() ** 2
        block = root @ root.T
        lifted.y[cones] = np.column_stack([np.full(n, -a), a * (np.log(a / slopes) - 1), slopes])
    block[n:, n:] = S
    lifted.y[rows] = pack(block[None])[0]
