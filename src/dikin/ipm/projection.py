"""Projections in the local norm, by the last factorization: the strict detectors of §7.4 in
M. Karimi's thesis.

Each function yields candidates, which the verifier must still check.
"""

from collections.abc import Callable, Iterator

import numpy as np

from dikin.arrays import Array
from dikin.ipm.embedding import Embedding
from dikin.ipm.point import Iterate, Point
from dikin.kernels.vectors import dot

# A projection that can be followed this far is inside, or leaves only entries that should vanish.
NEARLY = 0.9
# A projection that keeps less of the margin has cancelled the certificate itself.
KEPT_MARGIN = 1e-2
# The product of slacks and duals at which strictly feasible points are sought.
INNER_NU = 1e-3


def onto_certificates(embedding: Embedding, iterate: Iterate) -> Iterator[Array]:
    """Vectors near the iterate with Aᵀd = 0, as a Farkas certificate needs."""
    zero, b = np.zeros(embedding.m), np.append(embedding.b[:-1], 0.0)

    def solve(f: Array | None, p: Array | None) -> Array:
        change = embedding.system.solve(f, p, zero)
        change[: -embedding.m] = 0
        return change

    return _candidates(
        iterate,
        lambda vector: solve(embedding.A.transposed_times(vector[-embedding.m :]), None),
        lambda vector: -dot(b, vector[-embedding.m :]),
        lambda: solve(None, -b),
    )


def onto_rays(embedding: Embedding, iterate: Iterate) -> Iterator[Array]:
    """Vectors near the iterate with Aw = s, and so with τ = 0."""
    zero = np.zeros(embedding.m)

    def solve(f: Array | None, p: Array | None) -> Array:
        change = embedding.system.solve(f, p, zero)
        change[-embedding.m :] = 0
        return change

    def step(vector: Array) -> Array:
        w, s, _ = embedding.split(vector)
        gradient = None if embedding.P is None else -embedding.P.times(w)
        return solve(gradient, s - embedding.A.times(w))

    return _candidates(
        iterate,
        step,
        lambda vector: -dot(embedding.c, vector[: embedding.n]),
        lambda: solve(-embedding.c, None),
    )


def _candidates(
    iterate: Iterate,
    step: Callable[[Array], Array],
    margin: Callable[[Array], float],
    ascent: Callable[[], Array],
) -> Iterator[Array]:
    """The projection, unless it leaves the sets or loses the margin; then one with more margin.

    `step` gives the change that meets the equations, `margin` the strict inequality's slack, and
    `ascent` a direction that raises it. On the central path the margin is only one of many equal
    products, and so may be small enough for rounding errors to swamp.
    """
    change = step(iterate.vector)
    vector = iterate.vector + change
    if not margin(vector) > KEPT_MARGIN * margin(iterate.vector):
        return
    if isinstance(iterate, Point) and not iterate.longest_step(change) >= NEARLY:
        return
    yield vector + step(vector)
    if isinstance(iterate, Point) and margin(direction := ascent()) > 0:
        direction *= iterate.product / iterate.nu * margin(vector) / margin(direction)
        vector += NEARLY * iterate.longest_step(direction) * direction
        yield vector + step(vector)


def away_from_boundary(embedding: Embedding, point: Point) -> Iterator[Array]:
    """Candidates for a strictly feasible point: the residuals removed, and ν raised again.

    The second step back is short, in case the first was too long for a curved boundary.
    """
    point.factor()
    for growth in INNER_NU * point.tau**2 / point.nu, 10.0:
        vector = point.vector
        for rho in growth * point.vector[-embedding.m :], np.zeros(embedding.m):
            dual, primal = np.split(-embedding.equations.residual(vector), [embedding.n])
            vector = vector + embedding.system.solve(dual, primal, rho)
        yield vector
