"""Users' convex functions of one variable. Each copy may have a function of its own."""

import copy
from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np

from dikin.arrays import Array, Mask, joined, starts_of
from dikin.sets.smooth.base import Smooth
from dikin.sets.smooth.oracles import call_each, narrowed
from dikin.sets.smooth.table import Outline, Table

# These narrow a bracket to 1e-9 of its place, and the bound from its chord to rounding.
BRACKET_BISECTIONS = 24
# A call of a user's function costs about as much as so many further entries in its argument.
ENTRIES_PER_CALL = 256


class Univariate(Smooth):
    """At first one copy for each table. Their domains have limits on the same sides."""

    exact_support = False
    per_copy = ("_which", "_centred", "lower", "upper", "limits")
    _is_bent = False

    def __init__(self, tables: Sequence[Table]) -> None:
        super().__init__(1, len(tables), tables[0].lower, tables[0].upper)
        sides = np.array([[table.lower, table.upper] for table in tables])
        self.lower, self.upper = sides[:, :1], sides[:, 1:]
        self.limits = sides[:, np.isfinite(sides[0])]
        self._f, self._df, self._d2f = zip(*(table.oracles for table in tables), strict=True)
        self._outlines = Outline._make(
            map(np.array, zip(*(t.outline for t in tables), strict=True))
        )
        self._which, self._centred = np.arange(len(tables)), np.array(self._outlines.anchored)
        # The tables follow one another, and these are the places of their ends and centres.
        self._points = joined([table.points for table in tables])
        self._slopes = joined([table.slopes for table in tables])
        starts = starts_of([len(table.points) for table in tables]).astype(np.int64)
        centres = starts[:-1] + [table.centre for table in tables]
        self._places = np.array([starts[:-1], centres, starts[1:] - 1])

    @property
    def kind(self) -> Hashable:
        return type(self), id(self._points), self._is_bent

    def __repr__(self) -> str:
        return "a custom term"

    @property
    def asymptotes(self) -> Array:
        return self._outlines.asymptotes[self._which]

    def bent(self) -> Self:
        """From where the slope has reached its limit, a parabola is added."""
        bent = copy.copy(self)
        bent._is_bent = bool(self._outlines.curvatures.any())
        return bent

    def _parabolas(self, z: Array) -> tuple[Array | float, Array | float]:
        """How far z is beyond the knees, and the curvature that `bent` adds there."""
        if not self._is_bent:
            return 0.0, 0.0
        knees, curvatures = self._outlines.knees, self._outlines.curvatures
        beyond = z - np.clip(z, *knees.T.take(self._which, axis=1)[:, :, None])
        return beyond, (beyond != 0) * curvatures[self._which[:, None], 1 * (beyond > 0)]

    def centres(self) -> Array:
        return np.take(self._outlines.centre, self._which[:, None])

    def centred(self, copies: Mask) -> Self:
        other = copy.copy(self)
        other._centred = self._centred | copies
        return other

    def inner(self, units: Array) -> Array:
        reach = self._outlines.reach[self._which]
        usual = np.clip(super().inner(units), reach[:, :1], reach[:, 1:])
        return np.where(self._centred[:, None], self.centres(), usual)

    def suited(self, units: Array) -> Array:
        """Between two asymptotes, the scale of z is the width of the bend."""
        scales = self._outlines.scales[self._which]
        least = scales[:, :1] * self._centred[:, None]
        return super().suited(np.clip(units, least, scales[:, 1:]))

    def value(self, z: Array) -> Array:
        inside = ((self.lower <= z) & (z <= self.upper) & np.isfinite(z))[:, 0]
        values = np.full(z.shape, np.inf)
        values[inside] = call_each(self._f, self._which[inside], z[inside])
        beyond, curvatures = self._parabolas(z)
        values += curvatures * beyond**2 / 2
        # No convex function is −∞, though a formula for it may overflow to that.
        return np.where(values > -np.inf, values, np.inf)[:, 0]

    def gradient(self, z: Array) -> Array:
        beyond, curvatures = self._parabolas(z)
        return call_each(self._df, self._which, z) + curvatures * beyond

    def hessian(self, z: Array) -> Array:
        bends = call_each(self._d2f, self._which, z) + self._parabolas(z)[1]
        return np.where((bends > 0) & (bends < np.inf), bends, 0)[:, :, None]

    def superlinear(self, still: Mask) -> Mask:
        closed = np.isinf(self.asymptotes) | np.isinf(self._outlines.slopes[self._which])
        return np.outer(closed.all(axis=1), np.arange(self.size) == 1)

    def nearby_slope(self, y: Array, a: Array) -> Array:
        sides = self._outlines.slopes[self._which]
        np.multiply(sides, a[:, None], out=sides, where=np.isfinite(sides))
        return np.clip(y, sides[:, :1], sides[:, 1:])

    def conjugate(self, y: Array, a: Array) -> Array:
        """f* is known where it is the intercept of a tangent, and lies below its chords."""
        bounded, y = self.nearby_slope(y, a)[:, 0] == y[:, 0], y[:, 0]
        least, _, most = self._slopes[self._places[:, self._which]]
        slope = np.divide(y, a, out=np.where(y > 0, np.inf, -np.inf), where=a > 0)
        ends = self._bracket(np.clip(slope, least, most))
        slopes = call_each(self._df, self._which, ends)
        intercepts = (slopes * ends - call_each(self._f, self._which, ends)).T
        width = slopes[:, 1] - slopes[:, 0]
        fraction = np.divide(slope - slopes[:, 0], width, out=np.zeros_like(y), where=width > 0)
        bound = a * (intercepts[0] + fraction.clip(0, 1) * (intercepts[1] - intercepts[0]))
        # Beyond the table, f* grows by no more than the edge of the domain allows.
        for edge, beyond in (
            (self.lower[:, 0], np.minimum(y - a * least, 0)),
            (self.upper[:, 0], np.maximum(y - a * most, 0)),
        ):
            bound += np.where(np.isfinite(edge), edge, 0) * beyond
        return np.where(bounded, bound, np.inf)

    def _bracket(self, slope: Array) -> Array:
        """Two near points whose slopes enclose this one. Of a flat stretch, the inner end."""
        first, centre, last = self._places[:, self._which]
        outward = slope >= self._slopes[centre]
        # Below this, a slope lies to the left of the point sought.
        bar = np.where(outward, slope, np.nextafter(slope, np.inf))
        low, high = np.where(outward, centre, first), np.where(outward, last, centre)
        while (high - low > 1).any():
            between = (low + high) // 2
            below = (self._slopes[between] < bar) | (between == low)
            low, high = np.where(below, between, low), np.where(below, high, between)
        entries = ENTRIES_PER_CALL * min(len(self._df), self.count) / max(self.count, 1)
        found = narrowed(
            lambda z: call_each(self._df, self._which, z) < bar[:, None],
            self._points[low],
            self._points[high],
            BRACKET_BISECTIONS,
            int(np.clip(np.log2(entries + 1) - 2, 1, 6)),
        )
        return np.column_stack(found)
