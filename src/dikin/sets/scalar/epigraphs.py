"""Epigraphs (z, t), f(z) ≤ t, of the logarithm, the exponential and the entropy.

These are rows 1 to 3 of Table 2.2 in the thesis. In a dual (y, η) we write a = −η.
"""

import numpy as np

from dikin.arrays import Array, Mask
from dikin.sets.barrier import Barrier, LogBarrier, columns
from dikin.sets.base import BarrierSet
from dikin.sets.scalar.equations import wright_omega


class Epigraph(BarrierSet):
    """Points (z, t) on or above the graph of a convex function of one variable."""

    parameter = 2.0

    def __init__(self, count: int = 1) -> None:
        super().__init__(2, count)


def graph_barrier(
    z: Array, slack: Array, slope: Array, curvature: Array, power: Array | float, *, sign: float = 0
) -> Barrier:
    """−ln(t − f(z)) − ln z, from t − f, f′ and an f″ that is a multiple of z to some power.

    With a `sign`, the point is (sign·t, z) instead of (z, t).
    """

    def pair(along_z: Array, along_t: float) -> Array:
        return columns(sign * along_t, along_z) if sign else columns(along_z, along_t)

    inverse = pair(1 / z, 0)
    return LogBarrier(
        [slack],
        [pair(-slope, 1)],
        inverse=inverse,
        weights=1.0,
        bend=pair(np.sqrt(curvature), 0),
        drift=pair((1 + power / 2) / z, 0),
    )


class NegLogEpigraph(Epigraph):
    """(z, t) with −ln z ≤ t.

    `dikin.terms.log` makes these for a sum of logarithms.

    Parameters
    ----------
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.NegLogEpigraph(), [[0], [1]], [2, 0])
    >>> # The least t with −ln 2 ≤ t.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    -0.69315
    """

    def balance(self, logs: Array, weights: Array) -> Array:
        # Scaling z only shifts its logarithm, so t is not scaled.
        return columns(logs[:, 0], 0)

    def interior_point(self, units: Array) -> Array:
        return columns(units[:, 0], np.maximum(units[:, 1], 1) - np.log(units[:, 0]))

    def contains(self, u: Array) -> Mask:
        return u[:, 1] + np.log(u[:, 0]) > 0

    def barrier(self, u: Array) -> Barrier:
        z, t = u.T
        return graph_barrier(z, t + np.log(z), -1 / z, 1 / z**2, -2)

    def conjugate_point(self, y: Array) -> Array:
        a = -y[:, 1]
        z = (1 + a) / -y[:, 0]
        return columns(z, 1 / a - np.log(z))

    def support(self, y: Array) -> Array:
        slope, a = -y.T
        edge = np.where((a == 0) & (slope >= 0), 0.0, np.inf)
        return np.where((a > 0) & (slope > 0), a * (np.log(a / slope) - 1), edge)


class ExpEpigraph(Epigraph):
    """(z, t) with eᶻ ≤ t.

    `dikin.terms.exp` makes these for a sum of exponentials.

    Parameters
    ----------
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.ExpEpigraph(), [[0], [1]], [1, 0])
    >>> # The least t with e ≤ t.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    2.71828
    """

    def balance(self, logs: Array, weights: Array) -> Array:
        # Scaling t only shifts the exponent, so z is not scaled.
        return columns(0, logs[:, 1])

    def interior_point(self, units: Array) -> Array:
        return columns(np.log(units[:, 1]) - np.maximum(units[:, 0], 1), units[:, 1])

    def contains(self, u: Array) -> Mask:
        return np.log(u[:, 1]) > u[:, 0]

    def barrier(self, u: Array) -> Barrier:
        z, t = u.T
        return graph_barrier(t, np.log(t) - z, -1 / t, 1 / t**2, -2, sign=-1)

    def conjugate_point(self, y: Array) -> Array:
        t = (1 + y[:, 0]) / -y[:, 1]
        return columns(np.log(t) - 1 / y[:, 0], t)

    def support(self, y: Array) -> Array:
        slope, a = y[:, 0], -y[:, 1]
        edge = np.where((slope == 0) & (a >= 0), 0.0, np.inf)
        return np.where((a > 0) & (slope > 0), slope * (np.log(slope / a) - 1), edge)


class EntropyEpigraph(Epigraph):
    """(z, t) with z ln z ≤ t and z ≥ 0.

    `dikin.terms.xlogx` makes these for an entropy.

    Parameters
    ----------
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.EntropyEpigraph(), np.eye(2), 0)
    >>> # The least of z ln z is −1/e.
    >>> round(dikin.solve(dikin.Problem([0, 1], [rule])).objective, 5)
    -0.36788
    """

    def superlinear(self, still: Mask) -> Mask:
        return np.tile([True, False], (self.count, 1))

    def interior_point(self, units: Array) -> Array:
        z = units[:, 0]
        return columns(z, z * np.log(z) + np.maximum(z, units[:, 1]))

    def contains(self, u: Array) -> Mask:
        z, t = u.T
        inside: Mask = t > z * np.log(z)
        return inside

    def barrier(self, u: Array) -> Barrier:
        z, t = u.T
        log = np.log(z)
        return graph_barrier(z, t - z * log, log + 1, 1 / z, -1)

    def conjugate_point(self, y: Array) -> Array:
        a = -y[:, 1]
        z = 1 / (a * wright_omega(1 - y[:, 0] / a - np.log(a)))
        return columns(z, z * np.log(z) + 1 / a)

    def support(self, y: Array) -> Array:
        slope, a = y[:, 0], -y[:, 1]
        edge = np.where((a == 0) & (slope <= 0), 0.0, np.inf)
        return np.where(a > 0, a * np.exp(slope / a - 1), edge)
