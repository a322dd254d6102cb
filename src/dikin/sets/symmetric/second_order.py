"""Second-order cones, plain and rotated: uᵀJu ≥ 0 for a reflection J."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from dikin.arrays import Array, Mask, as_count
from dikin.sets.barrier import Barrier, LogOfQuadratic, dots
from dikin.sets.base import BarrierSet, fit_across, indicator


class Lorentz(BarrierSet):
    """What the two cones share: the barrier −ln uᵀJu, and being their own duals."""

    is_cone = True
    parameter = 2.0

    @abstractmethod
    def reflect(self, u: Array) -> Array:
        """Ju."""

    def describe(self) -> str:
        return self._with_count(self.size)

    def contains(self, u: Array) -> Mask:
        return (u[:, 0] > 0) & (dots(u, self.reflect(u)) > 0)

    def barrier(self, u: Array) -> Barrier:
        return _LogOfForm(u, self.reflect)

    def conjugate_point(self, y: Array) -> Array:
        return self.barrier(y).gradient

    def support(self, y: Array) -> Array:
        return indicator(np.all(self.nearby_dual(y, np.ones_like(y)) == y, axis=1))

    def nearby_dual(self, y: Array, units: Array) -> Array:
        return -self.nearby_point(-y, 1 / units)


class SecondOrder(Lorentz):
    """The second-order cone: (t, z) with ‖z‖ ≤ t.

    It is its own dual. `dikin.constraints.norm` builds its rows for you.

    Parameters
    ----------
    size : int
        The length of z, plus 1 for t.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.SecondOrder(3), [[1], [0], [0]], [0, 3, 4])
    >>> # The least t with ‖(3, 4)‖ ≤ t.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    5.0
    """

    def reflect(self, u: Array) -> Array:
        reflected = -u
        reflected[:, 0] = u[:, 0]
        return reflected

    def interior_point(self, units: Array) -> Array:
        point = np.zeros_like(units)
        point[:, 0] = np.sqrt(2) * units.max(axis=1)
        return point

    def nearby_point(self, u: Array, units: Array) -> Array:
        # Only t is raised. The largest entry of z may be near t, so their squares are subtracted as
        # (t − peak)(t + peak), which does not cancel.
        t, others = u[:, 0], np.abs(u)
        others[:, 0] = 0
        top = np.arange(len(u)), others.argmax(axis=1)
        peak, others[top] = others[top], 0
        rest = dots(others, others)
        norm, deficit = np.sqrt(rest + peak**2), rest - (t - peak) * (t + peak)
        with np.errstate(all="ignore"):
            rise = np.where(deficit > 0, (deficit * (1 + 1e-15) + 1e-15 * rest) / (norm + t), 0)
        restored = u.copy()
        restored[:, 0] = np.where(t > 0, t + rise, norm * (1 + 1e-15))
        return restored


class RotatedSecondOrder(Lorentz):
    """The rotated second-order cone: (t, s, z) with ‖z‖² ≤ 2ts and t, s ≥ 0.

    Use it for a square over a linear function, or a geometric mean of two. It is its own dual.

    Parameters
    ----------
    size : int
        The length of z, plus 2 for t and s.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.RotatedSecondOrder(3), np.eye(3, 2), [0, 0, 2**0.5])
    >>> # The least t + s with 2ts ≥ 2.
    >>> round(dikin.solve(dikin.Problem([1, 1], [rule])).objective, 6)
    2.0
    """

    def __init__(self, size: int, count: int = 1) -> None:
        super().__init__(as_count(size, "the size of RotatedSecondOrder", 2), count)

    def reflect(self, u: Array) -> Array:
        reflected = -u
        reflected[:, :2] = u[:, 1::-1]
        return reflected

    def balance(self, logs: Array, weights: Array) -> Array:
        if self.size == 2:
            return logs
        tail = weights[:, 2:].sum(axis=1)
        mean = dots(logs[:, 2:], weights[:, 2:]) / np.maximum(tail, 1e-300)
        fitted = fit_across(
            np.array([1.0, 1.0, -2.0]),
            np.column_stack([logs[:, :2], mean]),
            np.column_stack([weights[:, :2], tail]),
        )
        return np.repeat(fitted, [1, 1, self.size - 2], axis=1)

    def interior_point(self, units: Array) -> Array:
        point = np.zeros_like(units)
        point[:, :2] = units[:, :2]
        return point

    def nearby_point(self, u: Array, units: Array) -> Array:
        # Raise t and s by the same multiple of their magnitudes.
        sizes = np.maximum(units[:, :2], np.abs(u[:, :2]))
        t, s = (u[:, :2] / sizes).T
        half_square = dots(u[:, 2:], u[:, 2:]) / (2 * sizes[:, 0] * sizes[:, 1])
        spread = np.sqrt((t - s) ** 2 + 4 * half_square)
        with np.errstate(all="ignore"):
            rise = np.where(
                t + s > 0, 2 * (half_square - t * s) / (spread + t + s), (spread - t - s) / 2
            )
        restored = u.copy()
        raised = u[:, :2] + (1 + 1e-9) * rise[:, None] * sizes + 1e-15 * np.abs(u[:, :2])
        restored[rise > 0, :2] = raised[rise > 0]
        return restored


class _LogOfForm(LogOfQuadratic):
    """−ln uᵀJu."""

    def __init__(self, u: Array, reflect: Callable[[Array], Array]) -> None:
        self._u, self._reflect = u, reflect
        self._slack = dots(u, reflect(u))[:, None]
        self.gradient = -2 * reflect(u) / self._slack

    def _curvature(self, a: Array) -> Array:
        return -2 * self._reflect(a) / self._slack

    def solve(self, a: Array) -> Array:
        return self._u * dots(self._u, a)[:, None] - self._slack * self._reflect(a) / 2
