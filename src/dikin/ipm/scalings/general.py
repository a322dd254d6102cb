"""Any set that is given by its barrier and conjugate."""

from collections.abc import Callable

import numpy as np

from dikin.arrays import Array, Indices, Mask, Sparse
from dikin.ipm.scalings.base import Block, Scaling, with_tau
from dikin.ipm.step_rules import LEAST_STEP
from dikin.kernels import triangles
from dikin.linalg.kkt.forms import Form, TriangularRows
from dikin.sets.barrier import dots
from dikin.sets.base import BarrierSet
from dikin.sets.conic_hull import ConicHull, append_column

# The steps tried at once when few copies are near the boundary.
LADDER = np.linspace(0, 1, 33)[1:]
# With more copies than this, a ladder costs more than the bisections that it saves.
FEW_COPIES = 40
# The step of a large set is found to this fraction of its distance from 0 and from 1.
COARSE_STEP_ACCURACY = 0.26
# The step of small sets is found to this fraction, which is less than the margin that it keeps.
FINE_STEP_ACCURACY = 0.004


class GeneralBlock(Block):
    """The set is evaluated at `units` times the block's point, so its rows may have any scales."""

    def __init__(self, set: BarrierSet, units: Array) -> None:
        self.lifted = not set.is_cone
        self.cone = ConicHull(set) if self.lifted else set
        start = set.interior_point(units)
        # In extreme units, rounding can lose the margin by which the point is inside.
        lost = ~set.contains(start)
        if lost.any():
            start = np.where(lost[:, None], set.interior_point(np.ones_like(units)), start)
        self._start = append_column(start, 1.0) if self.lifted else start
        self.units = append_column(units, 1.0) if self.lifted else units
        self.shape = self.cone.count, self.cone.size
        self.rows, self.degree = self.units.size, self.cone.count * self.cone.parameter

    def lift(self, A: Sparse, b: Array) -> tuple[Sparse, Array]:
        size = self.cone.size - 1
        return with_tau(A, b, size, size) if self.lifted else (A, b)

    def lower(self, d: Array) -> Array:
        return d.reshape(self.shape)[:, :-1].ravel() if self.lifted else d

    def form(self, A: Sparse, first: int) -> Form:
        return TriangularRows(A, first, self.cone.size)

    def centre(self) -> tuple[Array, Array]:
        gradient = self.cone.barrier(self._start).gradient
        return (self._start / self.units).ravel(), -self.multiple * (gradient * self.units).ravel()

    def in_set_units(self, s: Array, d: Array) -> tuple[Array, Array]:
        return s.reshape(self.shape) * self.units, d.reshape(self.shape) / self.units

    def dual_contains(self, d: Array) -> Mask:
        return self.cone.support(-d) < np.inf

    def scaling(self, s: Array, d: Array) -> Scaling | None:
        s, d = self.in_set_units(s, d)
        if not _inside(self.cone, s, d).all():
            return None
        scaling = SecantScaling(self, s, d)
        return scaling if scaling.centrality > 0 else None


def _inside(cone: BarrierSet, s: Array, d: Array) -> Mask:
    return cone.contains(s) & (cone.support(-d) < np.inf)


def last_inside(
    contains: Callable[[Array], Mask], point: Array, direction: Array, limit: float
) -> float:
    """Nearly the longest step, up to `limit`, that stays inside.

    It bisects the logarithm of the odds step/(1 − step), to resolve steps near 0 and near 1.
    """
    if contains(point + limit * direction).all():
        return limit
    whole = 1.01 * max(limit, 1.0)
    low, high = 0.0, limit / (whole - limit)
    while high > (1 + COARSE_STEP_ACCURACY) * low and high > 1e-9:
        odds = np.sqrt(low * high) if low else min(high / 6, 1.5)
        inside = contains(point + whole * odds / (1 + odds) * direction).all()
        low, high = (odds, high) if inside else (low, odds)
    return float(whole * low / (1 + low))


def longest_inside(
    inside: Callable[[Indices, Array | float], Mask], fails: Mask, limit: float
) -> float:
    """Nearly the longest step that keeps all copies inside, given those that fail at `limit`.

    It bisects while many copies fail, and then tries a ladder of steps in each call of `inside`.
    """
    failing = np.flatnonzero(fails)
    if not failing.size:
        return limit
    low, high = 0.0, limit
    while high - low > FINE_STEP_ACCURACY * high and high > LEAST_STEP:
        if failing.size > FEW_COPIES:
            middle = (low + high) / 2
            outside = failing[~inside(failing, middle)]
            low, high, failing = (low, middle, outside) if outside.size else (middle, high, failing)
        else:
            steps = low + (high - low) * LADDER
            passed = inside(np.tile(failing, len(steps)), steps.repeat(failing.size)[:, None])
            passed = passed.reshape(len(steps), -1)
            first = int(np.argmin(passed.all(axis=1)))
            low, high = steps[first - 1] if first else low, steps[first]
            if not passed[first].all():
                failing = failing[~passed[first]]
    return low


class SecantScaling(Scaling):
    """νF″(s), updated by BFGS so that it maps s to d and s̃ to d̃.

    This is the scaling of Myklebust and Tunçel (2014), in the form of Dahl and Andersen (2022).
    """

    def __init__(self, block: GeneralBlock, s: Array, d: Array) -> None:
        self._block, self._s, self._d = block, s, d
        self._barrier = block.cone.barrier(s)
        self._s_shadow = block.cone.conjugate_point(-d)
        self.shadow = -(self._barrier.gradient * block.units).ravel()
        products = -dots(self._s_shadow, self._barrier.gradient)
        self.centrality = float((block.cone.parameter / products).min())

    def weight(self) -> Array:
        roots = triangles.secant_roots(self._barrier.root, self._s, self._d, self._s_shadow)
        roots *= self._block.units[:, None, :]
        return np.append(roots, dots(self._s, self._d))

    def correction(self, ds: Array, dd: Array) -> Array:
        ds, dd = self._block.in_set_units(ds, dd)
        third = self._barrier.third(ds, self._barrier.solve(dd))
        return -0.5 * (third * self._block.units).ravel()

    def longest_step(self, ds: Array, dd: Array, limit: float) -> float:
        ds, dd = self._block.in_set_units(ds, dd)
        cone, s, d = self._block.cone, self._s, self._d

        def inside(copies: Indices, step: Array | float) -> Mask:
            primal, dual = s[copies] + step * ds[copies], d[copies] + step * dd[copies]
            return _inside(cone.take(copies), primal, dual)

        return longest_inside(inside, ~_inside(cone, s + limit * ds, d + limit * dd), limit)
