"""The exponential cone and its dual."""

import numpy as np

from dikin.arrays import Array, Mask
from dikin.sets.barrier import Barrier, LogBarrier, columns
from dikin.sets.base import BarrierSet, fit_along, indicator
from dikin.sets.scalar.equations import wright_omega
from dikin.sets.scalar.image import ConeImage

# The point u with Φ′(u) = −u.
CENTRE = (-0.8278383990656786, 0.8051020015847954, 1.290927709856958)


class Exponential(BarrierSet):
    """The exponential cone: (x, y, z) with y·exp(x/y) ≤ z and y > 0, and their limits.

    Where y or z is constant, `dikin.terms` says the same more simply.

    Parameters
    ----------
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.Exponential(), [[0], [0], [1]], [1, 1, 0])
    >>> # The least z with e ≤ z.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    2.71828
    """

    is_cone = True
    parameter = 3.0

    def __init__(self, count: int = 1) -> None:
        super().__init__(3, count)

    def superlinear(self, still: Mask) -> Mask:
        return np.outer(still[:, 2], [False, True, False])

    def balance(self, logs: Array, weights: Array) -> Array:
        # x and y need the same scale factor. That of z is free, since it only shifts x/y.
        fitted = fit_along(np.array([1.0, 1.0, 0.0]), logs, weights)
        fitted[:, 2] = np.where(weights[:, 2] > 0, logs[:, 2], fitted[:, 0])
        return fitted

    def interior_point(self, units: Array) -> Array:
        unit, top = units[:, 1], units[:, 2]
        x, y, z = CENTRE
        return columns(
            np.maximum(unit, units[:, 0]) * x + unit * y * np.log(top / unit), unit * y, top * z
        )

    def contains(self, u: Array) -> Mask:
        x, y, z = u.T
        inside: Mask = (y > 0) & (y * np.log(z / y) > x)
        return inside

    def barrier(self, u: Array) -> Barrier:
        x, y, z = u.T
        log, root = np.log(z / y), np.sqrt(y)
        return LogBarrier(
            [y * log - x],
            [columns(-1, log - 1, y / z)],
            inverse=columns(0, 1 / y, 1 / z),
            weights=1.0,
            bend=columns(0, 1 / root, -root / z),
            drift=columns(0, 0.5 / y, 0),
        )

    def conjugate_point(self, y: Array) -> Array:
        a, v, w = y[:, 0], -y[:, 1], -y[:, 2]
        middle = 1 / (a * (wright_omega(2 + v / a + np.log(w / a)) - 1))
        top = (1 + a * middle) / w
        return columns(middle * np.log(top / middle) - 1 / a, middle, top)

    def support(self, y: Array) -> Array:
        a, v, w = y[:, 0], -y[:, 1], -y[:, 2]
        edge = (a == 0) & (v >= 0) & (w >= 0)
        return indicator(edge | ((a > 0) & (v + a * (1 + np.log(w / a)) >= 0)))


class DualExponential(ConeImage):
    """The dual exponential cone: (u, v, w) with −u·exp(v/u) ≤ e·w and u < 0, and their limits.

    It occurs in the duals of conic models and in CBF files.

    Parameters
    ----------
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.DualExponential(), [[0], [0], [1]], [-1, -1, 0])
    >>> # The least w with exp(1) ≤ e·w.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    1.0
    """

    parameter = 3.0

    def __init__(self, count: int = 1) -> None:
        super().__init__(3, count)

    def superlinear(self, still: Mask) -> Mask:
        return np.outer(still[:, 2], [True, False, False])

    def original(self) -> BarrierSet:
        return Exponential(self.count)

    def matrices(self) -> tuple[Array, Array]:
        return (
            np.array([[1.0, -1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]),
            np.array([[0.0, -1.0, 0.0], [-1.0, -1.0, 0.0], [0.0, 0.0, 1.0]]),
        )
