"""The conic hull of a set, with the barrier F(z, τ) = Φ(z/τ) − θ ln τ.

Everything about F is derived here from Φ and Φ*, once for all sets. With u = z/τ, a direction
(Δz, Δτ) acts through e = (Δz − uΔτ)/τ and r = Δτ/τ, and F″ along it is Φ″[e, e] − 2rΦ′e + θr².
"""

import copy
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from dikin.arrays import Array, Indices, Mask
from dikin.kernels import triangles
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet, indicator
from dikin.sets.sparse_barrier import RowGroup, SparseBarrier

# The conjugate point only enters the scaling and the test of centrality, and needs few digits.
SECANT_TOLERANCE = 1e-3
# The secant method needs about three steps; a flatter secant than this is rounding error.
SECANT_STEPS, LEAST_SLOPE = 30, 0.05
# θ − Φ′ᵀΦ″⁻¹Φ′ is positive, and is kept so where rounding says otherwise.
LEAST_LAST_PIVOT = 1e-12


class ConicHull(BarrierSet):
    """(z, t) with z/t in a set, and the limits of such points.

    The dual is a pair: that of the set, and the multiplier of t.
    """

    is_cone = True

    def __init__(self, base: BarrierSet) -> None:
        super().__init__(base.size + 1, base.count)
        self.base, self.parameter, self.structure = base, base.lifted_parameter, base.structure

    @property
    def kind(self) -> Hashable:
        return type(self), self.base.kind

    def _over(self, base: BarrierSet) -> Self:
        hull = copy.copy(self)
        hull.base, hull.count = base, base.count
        return hull

    def take(self, copies: Indices) -> Self:
        return self._over(self.base.take(copies))

    def join(self, others: Sequence[Self]) -> Self:
        return self._over(self.base.join([other.base for other in others]))

    def describe(self) -> str:
        return repr(self.base)

    def present(self, dual: Array) -> Any:
        rows = dual.reshape(self.count, self.size)
        last = float(rows[0, -1]) if self.count == 1 else rows[:, -1]
        return self.base.present(rows[:, :-1].ravel()), last

    def balance(self, logs: Array, weights: Array) -> Array:
        """The scale factor of t, times factors that suit the set. A constant t takes the mean."""
        level = np.where(weights[:, -1:] > 0, logs[:, -1:], super().balance(logs, weights)[:, :1])
        return level + append_column(self.base.balance(logs[:, :-1] - level, weights[:, :-1]), 0.0)

    def interior_point(self, units: Array) -> Array:
        t = units[:, -1:]
        return t * append_column(self.base.interior_point(units[:, :-1] / t), 1.0)

    def contains(self, u: Array) -> Mask:
        return (u[:, -1] > 0) & self.base.contains(u[:, :-1] / u[:, -1:])

    def barrier(self, u: Array) -> Barrier:
        inner = self.base.barrier(u[:, :-1] / u[:, -1:])
        lifted = _LiftedSparseBarrier if isinstance(inner, SparseBarrier) else LiftedBarrier
        return lifted(inner, u, self.parameter)

    def support(self, y: Array) -> Array:
        return indicator((self.base.support(y[:, :-1]) + y[:, -1] < 0) | ~y.any(axis=1))

    def conjugate_point(self, y: Array) -> Array:
        """γ·(Φ*′(γy), 1), for the γ that attains the maximum in (5.23) of the thesis.

        With the margin δ = −y_τ − S(y), the equation reads γδ = θ − γ(S(y) − ⟨y, Φ*′(γy)⟩). The
        last term varies slowly between 0 and ϑ, so that secant steps in γδ converge at once.
        """
        slopes, theta = y[:, :-1], self.parameter
        support = self.base.support(slopes)
        margin = -y[:, -1] - support
        x, slope = np.full(self.count, theta - 1), np.ones(self.count)
        along, last = self.base.conjugate_ray(slopes), None
        for _ in range(SECANT_STEPS):
            gamma = x / margin
            u = along(gamma)
            excess = x - theta + gamma * (support - dots(slopes, u))
            if not np.any(np.abs(excess) > SECANT_TOLERANCE + 1e-14 * np.abs(gamma * support)):
                break
            if last is not None:
                secant = (excess - last[1]) / (x - last[0])
                slope = np.where(secant > LEAST_SLOPE, secant, slope)
            last = x, excess
            x = np.clip(x - excess / slope, x / 4, theta)
        point: Array = gamma[:, None] * append_column(u, 1.0)
        return point


def append_column(points: Array, last: Array | float) -> Array:
    longer = np.empty((len(points), points.shape[1] + 1))
    longer[:, :-1], longer[:, -1] = points, last
    return longer


class LiftedBarrier(Barrier):
    def __init__(self, inner: Barrier, point: Array, theta: float) -> None:
        self.inner, self._tau, self._theta = inner, point[:, -1:], theta
        self._u = point[:, :-1] / self._tau
        self.gradient = self._from_local(self.inner.gradient, -self._theta)

    def _to_local(self, a: Array) -> tuple[Array, Array]:
        relative = a / self._tau
        return relative[:, :-1] - relative[:, -1:] * self._u, relative[:, -1:]

    def _from_local(self, along_e: Array, along_r: Array | float) -> Array:
        return append_column(along_e, along_r - dots(along_e, self._u)) / self._tau

    @property
    def value(self) -> Array:
        return self.inner.value - self._theta * np.log(self._tau[:, 0])

    def hessian(self, a: Array) -> Array:
        (e, r), g = self._to_local(a), self.inner.gradient
        return self._from_local(self.inner.hessian(e) - r * g, self._theta * r[:, 0] - dots(g, e))

    def third(self, a: Array, b: Array) -> Array:
        (ea, ra), (eb, rb), g = self._to_local(a), self._to_local(b), self.inner.gradient
        bent_a, bent_b = self.inner.hessian(ea), self.inner.hessian(eb)
        along_e = self.inner.third(ea, eb) + 2 * (ra * rb * g - ra * bent_b - rb * bent_a)
        along_r = dots(g, ra * eb + rb * ea) - dots(ea, bent_b) - self._theta * (ra * rb)[:, 0]
        return self._from_local(along_e, 2 * along_r)

    @cached_property
    def _newton_step(self) -> tuple[Array, Array]:
        """Φ″⁻¹Φ′, and θ − Φ′ᵀΦ″⁻¹Φ′, which is the pivot of τ once z is eliminated."""
        step = self.inner.solve(self.inner.gradient)
        return step, np.maximum(self._theta - dots(step, self.inner.gradient), LEAST_LAST_PIVOT)

    def solve(self, a: Array) -> Array:
        along_e = self._tau * a[:, :-1]
        along_r = self._tau[:, 0] * a[:, -1] + dots(along_e, self._u)
        step, rest = self._newton_step
        r = (along_r + dots(step, along_e)) / rest
        e = self.inner.solve(along_e) + r[:, None] * step
        return self._tau * append_column(e + r[:, None] * self._u, r)

    def factor(self) -> Array:
        inner = self.inner.root
        whitened = triangles.solve_transposed(inner, self.inner.gradient)
        root = np.zeros((len(inner), inner.shape[1] + 1, inner.shape[1] + 1))
        root[:, :-1, :-1] = inner
        root[:, :-1, -1] = -triangles.multiply(inner, self._u) - whitened
        pivot = self._theta - dots(whitened, whitened)
        root[:, -1, -1] = np.sqrt(np.maximum(pivot, LEAST_LAST_PIVOT))
        return root / self._tau[:, :, None]


class _LiftedSparseBarrier(LiftedBarrier, SparseBarrier):
    """F″ is ‖Te − rw‖² + (θ − ‖w‖²)r² in the e and r of the lifting, where Tᵀw = Φ′."""

    inner: SparseBarrier

    def __init__(self, inner: Barrier, point: Array, theta: float) -> None:
        super().__init__(inner, point, theta)
        self.column_length = self.inner.column_length

    @cached_property
    def _last_column(self) -> Array:
        """τ times the column of the root that multiplies Δτ."""
        step, rest = self._newton_step
        w = self.inner.projected(step[:, None])[:, 0]
        return append_column(-w - self.inner.whiten(self._u[:, None])[:, 0], np.sqrt(rest))

    def whiten(self, stack: Array) -> Array:
        whitened = stack[..., -1:] * self._last_column[:, None]
        whitened[..., :-1] += self.inner.whiten(stack[..., :-1])
        whitened /= self._tau[:, None]
        return whitened

    def unwhiten(self, v: Array) -> Array:
        return append_column(self.inner.unwhiten(v[:, :-1]), dots(self._last_column, v)) / self._tau

    def free(self) -> Array | None:
        free = self.inner.free()
        return None if free is None else np.pad(free, [(0, 0), (0, 0), (0, 1)])

    def row_groups(self) -> list[RowGroup]:
        count, last = self._u.shape
        groups = [
            *self.inner.row_groups(),
            RowGroup(np.empty((1, 0), int), np.empty((count, 1, 0))),
        ]
        ends = np.cumsum([len(group.columns) for group in groups])
        parts = np.split(self._last_column[..., None], ends[:-1], axis=1)
        return [
            RowGroup(
                np.pad(columns, [(0, 0), (0, 1)], constant_values=last),
                np.concatenate([values, part], axis=2) / self._tau[:, None],
            )
            for (columns, values), part in zip(groups, parts, strict=True)
        ]
