"""The conditions on a ray or a Farkas certificate, as a feasibility problem with a margin.

If there is no solution, the iterates drift along a ray or a certificate (Banjac and others, 2019).
That drift lies on the boundary of its cones, so it fails a check after rounding. Solving this
problem from the drift gives a nearby point that is strictly inside.
"""

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, identity, largest, stack_rows, transposed
from dikin.kernels.sparse import Rows
from dikin.model.stacked import SELF_DUAL, Stacked
from dikin.sets.base import BarrierSet, Simple
from dikin.sets.matrix.singular import NormEpigraph, NuclearNorm, SpectralNorm
from dikin.sets.matrix.trace_function import TraceEpigraph

# How far inside its cone each copy must be, as a fraction of its size. With a larger margin, the
# ray or the certificate might no longer improve its objective.
CONE_MARGIN = 1e-4
# A copy whose drift is below this fraction of the largest is set to zero.
INACTIVE_DRIFT = 1e-4


def _cones(part: Simple, rows: Indices, *, ray: bool) -> list[tuple[Simple, Indices]]:
    """A set's recession cone or its dual; or, where that has no projection, a part of it."""
    if isinstance(part, SELF_DUAL) or (ray and isinstance(part, NormEpigraph)):
        return [(part, rows)]
    if isinstance(part, NormEpigraph):
        dual = SpectralNorm if isinstance(part, NuclearNorm) else NuclearNorm
        return [(dual(part.shape, part.count), rows)]
    if isinstance(part, TraceEpigraph):
        tops, matrices = rows[:: part.size], np.delete(rows, slice(0, None, part.size))
        domain: Simple = (sets.HermitianPSD if part.hermitian else sets.PSD)(part.order, part.count)
        if ray and isinstance(part, sets.QuantumEntropy):
            domain = sets.Zero(len(matrices))
        return [((sets.Nonnegative if ray else sets.Zero)(part.count), tops), (domain, matrices)]
    return [] if isinstance(part, sets.Zero) and not ray else [(sets.Zero(len(rows)), rows)]


def homogeneous(problem: Stacked, drift: Array, *, ray: bool) -> Stacked:
    """The feasibility problem, whose variable is x for a ray and y for a certificate."""
    (m, n), P = problem.A.shape, problem.P
    equations = [transposed(problem.A)] if not ray else [] if P is None else [P]
    A = stack_rows([problem.A if ray else identity(m), *equations], len(drift))
    u, b = Rows(A).times(drift), np.zeros(A.shape[0])
    pieces: list[tuple[Simple, Indices]] = [(sets.Zero(n * len(equations)), np.arange(m, len(b)))]
    for cone, flat in (each for piece in problem.pieces() for each in _cones(*piece, ray=ray)):
        if cone.size > 1:
            rows = flat.reshape(cone.count, cone.size)
            sizes = np.abs(u[rows]).max(axis=1)
            inactive = sizes < INACTIVE_DRIFT * largest(u)
            inside = np.eye(1, cone.size)
            if isinstance(cone, BarrierSet):
                inside = cone.interior_point(np.ones(rows.shape))
            b[rows] = -CONE_MARGIN * (sizes * ~inactive)[:, None] * inside
            pieces.append((sets.Zero(rows[inactive].size), rows[inactive].ravel()))
            cone, flat = cone.take(np.flatnonzero(~inactive)), rows[~inactive].ravel()
        pieces.append((cone, flat))
    return Stacked(np.zeros(len(drift)), None, 0.0, A, b, parts=()).with_rows(pieces)[0]
