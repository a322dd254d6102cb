"""A user's convex function of one variable.

It is tabulated once over its domain. That tests it, and brackets the point of any slope.
"""

import copy
from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np

from dikin.arrays import Array, Mask
from dikin.errors import InputError
from dikin.sets.smooth.base import Smooth, middle
from dikin.sets.smooth.oracles import (
    CURVATURE_ERROR,
    DIFFERENCE_STEP,
    SLOPE_ERROR,
    Comparison,
    Oracle,
    compare,
)

# The distances of the table's points from its middle, 3% apart.
SPREAD = np.geomspace(1e-6, 1e15, 1640)
# Within this distance, RUN faults in a row are the user's mistake. Further out, or alone, they are
# those of a formula that has run out of digits, and end the table.
USUAL, RUN = 1e3, 3
# These narrow a bracket to 1e-9 of its place, and the bound from its chord to rounding.
BRACKET_BISECTIONS = 24


class Univariate(Smooth):
    exact_support = False
    _knees, _curvatures = np.array([-np.inf, np.inf]), np.zeros(2)

    def __init__(
        self, oracles: tuple[Callable[[Array], Any], ...], lower: float, upper: float, name: str
    ) -> None:
        super().__init__(1, 1, lower, upper)
        self.name = name
        self._f, self._df, self._d2f = (
            Oracle(oracle, f"{what} of {name}")
            for oracle, what in zip(oracles, ("f", "df", "d2f"), strict=True)
        )
        self._middle = middle(self.lower, self.upper, np.ones(1))[0]
        self._unit = min(1, upper - lower)
        left, right = (self._side(edge) for edge in (lower, upper))
        self._points = np.concatenate([left[:0:-1], right])
        self._slopes = _at(self._df, self._points)
        centre = len(left) - 1
        self._slopes[centre:] = np.maximum.accumulate(self._slopes[centre:])
        self._slopes[centre::-1] = np.minimum.accumulate(self._slopes[centre::-1])
        self._middle_slope, self._reach = self._slopes[centre], self._points[[0, -1]]
        ends = self._slopes[[0, -1]]
        #: The least and the largest slope at which the conjugate has a bound.
        self._range = np.where(np.isfinite([lower, upper]), [-np.inf, np.inf], ends)
        halfway = _at(self._df, (self._reach + self._middle) / 2)
        steep = np.isinf(self._range) | (np.abs(ends) > 1.01 * np.abs(halfway))
        self._asymptotes = np.where(steep & (self._range * [-1, 1] > 0), [-np.inf, np.inf], ends)
        #: Where the slope has gone a quarter and three quarters of the way between the asymptotes.
        self._bend: Array | None = None
        if np.isfinite(self._asymptotes).all() and ends[0] < ends[1]:
            self._bend = self._bracket(ends[0] + np.array([0.25, 0.75]) * np.ptp(ends))[0]
        self._width = 1.0 if self._bend is None else max(np.ptp(self._bend), SPREAD[0])

    @property
    def asymptotes(self) -> Array:
        return self._asymptotes

    @property
    def kind(self) -> Hashable:
        return type(self), id(self._f)

    def __repr__(self) -> str:
        return self.name

    def _side(self, edge: float) -> Array:
        """The points from the middle towards this edge, as far as f and df agree."""
        spread, start = np.append(0, SPREAD), self._middle
        if np.isinf(edge):
            z = start + np.sign(edge) * spread
        else:
            z = edge + (start - edge) / (1 + spread)
            z = z[np.abs(z - edge) > 1e-15 * abs(edge)]
        margin = np.minimum(z - self.lower, self.upper - z)
        step = np.minimum(DIFFERENCE_STEP * (np.abs(z - start) + self._unit), margin / 100)
        ends = z + np.array([[-1], [1]]) * np.maximum(step, np.abs(np.spacing(z)))
        with np.errstate(all="ignore"):
            values, slopes, bends = (_at(each, ends) for each in (self._f, self._df, self._d2f))
            usual = spread[: len(z)] <= USUAL
            finite = np.logical_and.accumulate(np.isfinite(values + slopes).all(axis=0))
            if not finite[spread[: len(z)] <= 1].all():
                where = f"{z[np.argmin(finite)]:.7g}"
                raise InputError(
                    f"f or df of {self.name} is not finite at {where}; give its domain"
                )
            near, width = spread[: len(z)] <= 1, ends[1] - ends[0]
            level, steepness = np.abs(values[0, near]).max(), np.abs(slopes[0, near]).max()
            first = compare(values, slopes, width, level + np.abs(z * slopes[0]), SLOPE_ERROR)
            second = compare(
                slopes, bends, width, steepness + np.abs(z * bends[0]), CURVATURE_ERROR
            )
            _require(first, finite & usual, z, self._df.name, "f")
            trusted = finite & np.logical_and.accumulate(~first.wrong)
            self._require_convex(z[trusted], first, second)
            _require(second, trusted & usual, z, self._d2f.name, "df")
            if not np.isfinite(bends[:, near]).all():
                raise InputError(f"{self._d2f.name} is not finite near {start:.7g}")
        trusted[0] = True
        return np.asarray(z[trusted])

    def _require_convex(self, z: Array, first: Comparison, second: Comparison) -> None:
        rising = np.sign(z[-1:] - z[:1]) * first.given[: len(z)]
        slack = first.allowed[: len(z)]
        fallen = np.maximum.accumulate(rising - slack) > rising + slack
        if fallen.any():
            k = int(np.argmin((second.quotient[: len(z)] >= 0) & ~fallen))
            raise InputError(f"{self.name} is not convex: its slope falls near {z[k]:.7g}")

    def bent(self) -> Self:
        """From where the slope has reached its limit, a parabola is added."""
        sides = np.isfinite(self._asymptotes)
        flat_from = self._bracket(self._slopes[[0, -1]])[[1, 0], [0, 1]]
        knees = np.where(sides, flat_from, [-np.inf, np.inf])
        inside = np.clip(knees + np.array([1, -1]) * self._width, *self._reach)
        curvatures = np.abs(_at(self._df, inside) - self._asymptotes) / self._width
        bent = copy.copy(self)
        bent._knees, bent._curvatures = knees, np.where(sides, curvatures, 0)
        return bent

    def _parabolas(self, z: Array) -> tuple[Array, Array]:
        """How far z is beyond the knees, and the curvature that `bent` adds there."""
        beyond = z - np.clip(z, *self._knees)
        return beyond, (beyond != 0) * np.where(beyond < 0, *self._curvatures)

    def inner(self, units: Array) -> Array:
        if self._bend is not None:
            return np.full_like(units, self._bend.mean())
        return np.asarray(np.clip(super().inner(units), *self._reach))

    def balance(self, logs: Array, weights: Array) -> Array:
        """If f has two asymptotes, the scale of z is the width of the bend between them."""
        if self._bend is not None:
            logs = np.full_like(logs, np.log(self._width))
        return super().balance(logs, weights)

    def value(self, z: Array) -> Array:
        inside = (self.lower <= z[:, 0]) & (z[:, 0] <= self.upper) & np.isfinite(z[:, 0])
        values = np.full(len(z), np.inf)
        beyond, curvatures = self._parabolas(z[inside, 0])
        values[inside] = _at(self._f, z[inside, 0]) + curvatures * beyond**2 / 2
        # No convex function is −∞, though a formula for it may overflow to that.
        return np.where(values > -np.inf, values, np.inf)

    def gradient(self, z: Array) -> Array:
        beyond, curvatures = self._parabolas(z)
        slopes: Array = _at(self._df, z) + curvatures * beyond
        return slopes

    def hessian(self, z: Array) -> Array:
        bends = _at(self._d2f, z) + self._parabolas(z)[1]
        return np.where((bends > 0) & (bends < np.inf), bends, 0)[:, :, None]

    def superlinear(self, still: Mask) -> Mask:
        steep = (np.arange(self.size) == 1) & np.isinf(self.asymptotes).all()
        return np.tile(steep, (self.count, 1))

    def nearby_slope(self, y: Array, a: Array) -> Array:
        lower, upper = (side if np.isinf(side) else side * a[:, None] for side in self._range)
        return np.clip(y, lower, upper)

    def conjugate(self, y: Array, a: Array) -> Array:
        """f* is known where it is the intercept of a tangent, and lies below its chords."""
        bounded, y = self.nearby_slope(y, a)[:, 0] == y[:, 0], y[:, 0]
        slope = np.divide(y, a, out=np.where(y > 0, np.inf, -np.inf), where=a > 0)
        ends = self._bracket(np.clip(slope, self._slopes[0], self._slopes[-1]))
        slopes = _at(self._df, ends)
        intercepts, width = slopes * ends - _at(self._f, ends), slopes[1] - slopes[0]
        fraction = np.divide(slope - slopes[0], width, out=np.zeros_like(y), where=width > 0)
        bound = a * (intercepts[0] + fraction.clip(0, 1) * (intercepts[1] - intercepts[0]))
        # Beyond the table, f* grows by no more than the edge of the domain allows.
        for edge, beyond in (
            (self.lower[0], np.minimum(y - a * self._slopes[0], 0)),
            (self.upper[0], np.maximum(y - a * self._slopes[-1], 0)),
        ):
            bound += edge * beyond if np.isfinite(edge) else 0
        return np.where(bounded, bound, np.inf)

    def _bracket(self, slope: Array) -> Array:
        """Two near points whose slopes enclose this one. Of a flat stretch, the inner end."""
        outward = slope >= self._middle_slope
        left, right = self._slopes.searchsorted(slope), self._slopes.searchsorted(slope, "right")
        centre = self._points.searchsorted(self._middle)
        above = np.where(outward, np.maximum(left, centre), right).clip(1, len(self._points) - 1)
        low, high = self._points[above - 1], self._points[above]
        for _ in range(BRACKET_BISECTIONS):
            z = (low + high) / 2
            found = _at(self._df, z)
            below = (found < slope) | ((found == slope) & ~outward)
            low, high = np.where(below, z, low), np.where(below, high, z)
        return np.array([low, high])


def _at(oracle: Oracle, z: Array) -> Array:
    return oracle((z.size,), z.ravel()).reshape(z.shape) if z.size else z.copy()


def _require(found: Comparison, tested: Mask, z: Array, name: str, of: str) -> None:
    wrong = found.wrong & tested
    runs = np.convolve(wrong, np.ones(RUN), "valid") == RUN
    if runs.any():
        # The clearest fault makes the best example.
        faults = np.where(wrong, np.abs(found.given - found.quotient) / found.allowed, 0)
        k = int(np.argmax(faults))
        raise found.error(name, of, k, f"at {z[k]:.7g}")
