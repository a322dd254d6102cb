"""A point to start near, from a user's guess of the solution."""

import numpy as np

from dikin.arrays import Array
from dikin.ipm.embedding import Embedding
from dikin.kernels.sparse import Rows

# Without a dual, an inequality counts as active within about this distance, after equilibration.
ACTIVE_DISTANCE = 1e-3


def guessed_point(embedding: Embedding, x: Array, y: Array | None) -> Array | None:
    """Without y, the dual is the least in the local norm that makes x stationary."""
    problem, n, m, inequalities = embedding.problem, embedding.n, embedding.m, embedding.slices[-1]
    u = Rows(problem.A).times(x) + problem.b
    for part, rows in problem.sections():
        shape, units = (part.count, part.size), embedding.units[rows]
        points = (u[rows] * units).reshape(shape)
        u[rows] = part.nearby_point(points, units.reshape(shape)).ravel() / units
    vector = np.concatenate([x, embedding.lifted(u), np.zeros(m)])
    if y is not None:
        vector[n + m :] = embedding.lifted_dual(y)
        return vector
    inner = vector + ACTIVE_DISTANCE * embedding.centre
    _, s, d = embedding.split(inner)
    d[inequalities] = ACTIVE_DISTANCE**2 / s[inequalities]
    if (point := embedding.point(inner)) is None:
        return None
    point.factor()
    residual = embedding.equations.residual(inner)[:n]
    vector[n + m :] = d - embedding.system.solve(residual, None, np.zeros(m))[n + m :]
    duals = vector[n + m :][inequalities]
    np.maximum(duals, 0, out=duals)
    return vector
