"""A user's convex function of one variable, tabulated over its domain.

The table tests the function, and brackets the point of any slope. Its points spread out from where
the function bends, in units of that bend's width, so neither its place nor its scale matters.
"""

from collections.abc import Callable
from types import MethodType
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakValueDictionary

import numpy as np

from dikin.arrays import Array, Mask
from dikin.errors import InputError
from dikin.sets.smooth.base import middle
from dikin.sets.smooth.oracles import (
    CURVATURE_ERROR,
    DIFFERENCE_STEP,
    EVALUATION_ERROR,
    SLOPE_ERROR,
    Comparison,
    Oracle,
    compare,
    narrowed,
)

# The distances of the points from the centre, in units of the width: 3% apart.
SPREAD = np.append(0, np.geomspace(1e-6, 1e15, 1640))
# Within USUAL widths, RUN faults in a row are the user's mistake. Further out, they may be those of
# a formula that has run out of digits, and end the table. Rounding errors change sign, though, so
# up to REMOTE it is a mistake too if LONG_RUN faults in a row have one sign.
USUAL, RUN, REMOTE, LONG_RUN = 1e2, 3, 1e3, 16
# A slope that changes by this fraction of its range over the outer half of a side has settled.
# Where a limit cuts the side short, the second fraction will do; a parabola's is a quarter.
SETTLED_SLOPE, SETTLED_AT_LIMIT = 1e-3, 0.2
# A slope that grows by this factor where the distance doubles is that of no usual power.
EXPLOSIVE_GROWTH = 2.0**8
# The path finds a bend by itself if it is within so many widths of the start.
NEAR_WIDTHS = 4


class Outline(NamedTuple):
    """What the solver needs to know of a function. A pair is for the left side and the right."""

    #: Where the function bends, or NaN if that is near the middle of its domain.
    centre: float
    #: Whether the path must start there: elsewhere f is straight, or overflows.
    anchored: bool
    #: The least scale that suits z at the centre, and the largest that suits it anywhere.
    scales: Array
    #: The ends of the table.
    reach: Array
    #: The least and the largest slope at which the conjugate has a bound.
    slopes: Array
    #: The slopes that f tends to, far out or on a straight stretch before a limit; else infinite.
    asymptotes: Array
    #: Where the slope has reached those, and f″ just inside.
    knees: Array
    curvatures: Array


class _Bend(NamedTuple):
    centre: float
    width: float
    #: Whether f is all but linear on both sides.
    settles: bool = False
    #: Whether the place is the same for every multiple of f.
    distinct: bool = False


class Table:
    def __init__(
        self, functions: tuple[Callable[[Array], Any], ...], lower: float, upper: float
    ) -> None:
        # A random number keeps functions apart that were made in different processes.
        self.number, self.lower, self.upper = uuid4().int >> 65, lower, upper
        names = (f"{what} of {self!r}" for what in ("f", "df", "d2f"))
        self.oracles = self._f, self._df, self._d2f = tuple(map(Oracle, functions, names))
        self._middle = middle(np.array(lower), np.array(upper), np.array(1.0)).item()
        with np.errstate(all="ignore"):
            self._bend = self._find_bend()
            left, right = self._side(lower), self._side(upper)
            self.points, self.centre = np.concatenate([left[:0:-1], right]), len(left) - 1
            self.slopes = slopes = self._df.at(self.points)
            slopes[self.centre :] = np.maximum.accumulate(slopes[self.centre :])
            slopes[self.centre :: -1] = np.minimum.accumulate(slopes[self.centre :: -1])
            self.outline = self._outline()
        self._samples = self._sample()

    def __repr__(self) -> str:
        return "a custom term"

    def _sample(self) -> bytes:
        return b"".join(oracle.at(self.points[::RUN]).tobytes() for oracle in self.oracles)

    def is_current(self) -> bool:
        """False if the functions read a parameter that has changed since."""
        return self._sample() == self._samples

    def _spread(self, start: float, unit: float, edge: float) -> Array:
        """Points from the start towards an edge, which crowd together near both."""
        away = SPREAD * unit
        if unit < 1:
            away = np.append(away, SPREAD[away[-1] < SPREAD])
        z = start + np.sign(edge - start) * away
        if np.isfinite(edge):
            gap = abs(edge - start)
            z = z[away < gap / 2]
            z = np.append(z, edge + (start - edge) / (2 + 2 * SPREAD[SPREAD > 0.03]))
            z = z[np.abs(z - edge) > 1e-15 * abs(edge)]
        return np.asarray(z[np.append(True, z[1:] != z[:-1])])

    def _scan(self) -> tuple[Array, Array]:
        """Points and rising slopes around the middle, as far as df alone looks right."""
        sides = []
        for edge in self.lower, self.upper:
            z = self._spread(self._middle, min(1, self.upper - self.lower), edge)
            sign = np.sign(edge - self._middle)
            if np.isnan(self._f.at(z[np.abs(z - self._middle) <= 1])).any():
                # This is no overflow, and the test around the middle will say so.
                return np.zeros(0), np.zeros(0)
            slopes = sign * self._df.at(z)
            # Before the first finite slope, NaN is an overflow on the way to the bend.
            begun = np.logical_or.accumulate(np.isfinite(slopes))
            highest = np.fmax.accumulate(slopes)
            error = SETTLED_SLOPE * (np.abs(highest) + SLOPE_ERROR)
            kept = np.logical_and.accumulate(~begun | (slopes >= highest - error))
            kept = (kept | np.roll(kept, 1) & (slopes == np.inf)) & ~np.isnan(slopes)
            sides.append((z[kept], sign * highest[kept]))
        z, slopes = (np.append(left[::-1], right) for left, right in zip(*sides, strict=True))
        return z, slopes

    def _find_bend(self) -> _Bend:
        """Between two asymptotes it is where the slope is halfway, and otherwise at the minimum.

        A function without either, such as eᶻ, bends everywhere. Then it is where the slope comes
        within 1 of its limit, or further on, where f comes within about 1 of its asymptote.
        """
        z, slopes = self._scan()
        none = _Bend(self._middle, min(1, self.upper - self.lower))
        if len(z) < 2 or not slopes[0] < slopes[-1]:
            return none
        ends, span = slopes[[0, -1]], slopes[-1] - slopes[0]
        halfway = np.interp((z[[0, -1]] + z[slopes.searchsorted(ends.mean()) - 1]) / 2, z, slopes)
        allowed = np.where(np.isfinite([self.lower, self.upper]), SETTLED_AT_LIMIT, SETTLED_SLOPE)
        settles = bool(span < np.inf and (np.abs(ends - halfway) <= allowed * span).all())

        def within(margin: float) -> _Bend:
            slope = np.clip(0, ends[0] + margin, ends[1] - margin)
            wanted = slope + margin * np.array([[-0.5], [0], [0.5]])
            above = slopes.searchsorted(wanted[:, 0]).clip(1, len(z) - 1)
            low, high = narrowed(lambda z: self._df.at(z) < wanted, z[above - 1], z[above], 36, 6)
            # The end of a flat bottom is not worth a move.
            flat = slope == 0 and not self._df.at(np.array([self._middle])).any()
            width = max(high[2] - low[0], SPREAD[1] * none.width)
            return _Bend(self._middle if flat else high[1], width, settles, settles or slope == 0)

        bend = within(margin := span / 2 if settles else min(1, span / 2))
        while not settles and (area := margin * bend.width) > NEAR_WIDTHS:
            nearer = within(margin := margin / np.sqrt(area))
            # A logarithm or a root never comes near an asymptote.
            if not margin * nearer.width < area**0.75:
                break
            bend = nearer
        return bend if self.lower < bend.centre < self.upper else none

    def _side(self, edge: float) -> Array:
        """The points from the centre towards this edge, as far as f and df agree."""
        start, unit = self._bend[:2]
        z = self._spread(start, unit, edge)
        away, margin = np.abs(z - start), np.minimum(z - self.lower, self.upper - z)
        # Towards an edge, the scale of f is that of the distance which is left.
        widths = np.fmax(away / unit, margin[0] / margin - 1)
        step = np.minimum(DIFFERENCE_STEP * (away + unit), margin / 100)
        ends = z + np.array([[-1], [1]]) * np.maximum(step, np.abs(np.spacing(z)))
        values, slopes, bends = (each.at(ends) for each in self.oracles)
        finite = np.logical_and.accumulate(np.isfinite(values + slopes).all(axis=0))
        near, width, usual = widths <= 1, ends[1] - ends[0], finite & (widths <= USUAL)
        if not finite[near].all():
            where = f"{z[np.argmin(finite)]:.7g}"
            raise InputError(f"f or df of {self!r} is not finite at {where}; give its domain")
        level, steepness = np.abs(values[0, near]).max(), np.abs(slopes[0, near]).max()
        # A formula that is expanded about zero, like z² − 2mz + m², cancels larger terms.
        terms = (1 + abs(start)) ** 2 * steepness / unit
        level += min(terms, _roughness(ends[0, usual], values[0, usual]) / (EVALUATION_ERROR / 10))
        sizes = level + np.abs(z) * np.maximum(np.abs(slopes[0]), steepness)
        first = compare(values, slopes, width, sizes, SLOPE_ERROR)
        second = compare(slopes, bends, width, steepness + np.abs(z * bends[0]), CURVATURE_ERROR)
        remote = away <= REMOTE * max(unit, 1) + abs(start - self._middle)
        remote = (remote | (slopes[0] == slopes[0, 0])) & finite & (margin[0] <= REMOTE * margin)
        _require(first, usual, remote, z, self._df.name, "f")
        trusted = finite & np.logical_and.accumulate(~first.wrong)
        self._require_convex(z[trusted], first, second)
        # Where the points are denser than the steps, a single kink would fail many in a row.
        apart = trusted & (np.abs(z - np.roll(z, 1)) > width)
        _require(second, apart & usual, apart & remote, z, self._d2f.name, "df")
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
            raise InputError(f"{self!r} is not convex: its slope falls near {z[k]:.7g}")

    def _outline(self) -> Outline:
        z, slopes, (centre, width, settles, distinct) = self.points, self.slopes, self._bend
        reach, ends, unbounded = z[[0, -1]], slopes[[0, -1]], np.array([-np.inf, np.inf])
        limited = np.isfinite([self.lower, self.upper])
        halfway = np.interp((z + centre) / 2, z, slopes)
        growing = (np.abs(ends) > 1.01 * np.abs(halfway[[0, -1]])) & (ends * [-1, 1] > 0)
        steep = (limited | growing) & (not settles)
        # The slope of a logarithm or a root fades away, but has not done so where the table ends.
        fading = (1.01 * np.abs(ends) < np.abs(halfway[[0, -1]])) & (ends * [-1, 1] < 0)
        knees = z[[slopes.searchsorted(ends[0], "right") - 1, slopes.searchsorted(ends[1])]]
        inside = np.clip(knees + np.array([width, -width]), *reach)
        curvatures = np.where(steep, 0, np.abs(self._df.at(inside) - ends) / width)
        rise, half = np.abs(slopes - slopes[self.centre]), np.abs(halfway - slopes[self.centre])
        away = np.abs(z - centre)
        explosive = (rise > EXPLOSIVE_GROWTH * half) & (away > 2 * width) & (half > 0)
        explosive &= np.minimum(z - self.lower, self.upper - z) > away
        near = NEAR_WIDTHS * (min(1, width) if distinct else width)
        moved = settles or abs(centre - self._middle) > near
        largest = width if settles else away[explosive].min(initial=np.inf)
        return Outline(
            centre if moved else np.nan,
            settles or (moved and not reach[0] <= self._middle <= reach[1]),
            np.array([width, largest]),
            reach,
            np.where(limited, unbounded, ends),
            np.where(steep, unbounded, ends * ~fading),
            np.where(steep, unbounded, knees),
            curvatures,
        )


_tables: "WeakValueDictionary[tuple[object, ...], Table]" = WeakValueDictionary()


def table_of(functions: tuple[Callable[[Array], Any], ...], lower: float, upper: float) -> Table:
    """Terms of the same functions share a table, so that one call serves them all."""
    # A table keeps its functions alive, and so their ids. A method is a new object at each look-up.
    key = tuple(
        (id(f.__self__), id(f.__func__)) if isinstance(f, MethodType) else id(f) for f in functions
    )
    table = _tables.get((key, lower, upper))
    if table is None or not table.is_current():
        table = _tables[key, lower, upper] = Table(functions, lower, upper)
    return table


def _roughness(z: Array, values: Array) -> float:
    """How far a value lies above the chord of its neighbours, as only rounding lets it."""
    chords = values[:-2] + (values[2:] - values[:-2]) * (z[1:-1] - z[:-2]) / (z[2:] - z[:-2])
    return float(np.fmax.reduce(values[1:-1] - chords, initial=0))


def _require(found: Comparison, usual: Mask, remote: Mask, z: Array, name: str, of: str) -> None:
    faults = np.where(found.wrong & remote, (found.given - found.quotient) / found.allowed, 0)
    first = np.sign(faults[np.argmax(faults != 0) :][:LONG_RUN])
    runs = np.convolve(found.wrong & usual, np.ones(RUN), "valid") == RUN
    if runs.any() or abs(first.sum()) == LONG_RUN:
        # The clearest fault makes the best example.
        k = int(np.argmax(np.abs(faults)))
        raise found.error(name, of, k, f"at {z[k]:.7g}")
