"""A user's convex function of several variables.

Its conjugate is known at the gradient of any point, the witness: f*(∇f(z)) = ⟨∇f(z), z⟩ − f(z).
So a dual is checked by moving it to the gradient at a witness, which Newton's method finds.
"""

import copy
from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np

from dikin.arrays import Array, largest
from dikin.errors import InputError
from dikin.sets.barrier import dots
from dikin.sets.smooth.base import Smooth
from dikin.sets.smooth.descent import lowest_point
from dikin.sets.smooth.oracles import (
    CURVATURE_ERROR,
    DIFFERENCE_STEP,
    EVALUATION_ERROR,
    SLOPE_ERROR,
    Oracle,
    compare,
)

# From a recent point Newton's method needs one step or none, and from the start a few dozen. After
# WITNESS_PATIENCE steps in a row that fail to halve the error, no point is taken to have the slope.
WITNESS_STEPS, WITNESS_PATIENCE = 100, 8
# Levenberg's damping, relative to the scaled Hessian: its range, and the factor of each change.
LEAST_DAMPING, MOST_DAMPING, DAMPING_FACTOR = 1e-13, 1e13, 10.0
# The far end of a chord adds this fraction of the error allowed, and has so many Newton steps.
CHORD_WEIGHT, CHORD_STEPS = 0.01, 5
# An eigenvalue or an asymmetry beyond this fraction of the largest entry is no rounding error.
INDEFINITE = 1e-8
# Derivatives are tested along so many random directions, and a fault must show at each of SCALES.
DIRECTIONS, SCALES = 2, (1.0, 1e-2)


class Multivariate(Smooth):
    """One copy, since the functions take one point at a time."""

    exact_support = False

    def __init__(
        self,
        oracles: tuple[Callable[[Array], Any], ...],
        lower: Array,
        upper: Array,
        start: Array | None,
        name: str,
    ) -> None:
        super().__init__(len(lower), 1, lower, upper)
        self.name = name
        self._f, self._gradient, self._hessian = (
            Oracle(oracle, f"{what} of {name}")
            for oracle, what in zip(oracles, ("f", "the gradient", "the Hessian"), strict=True)
        )
        self._start = super().inner(np.ones(self.length)) if start is None else start
        self._fixed_start = start is not None
        within = (lower < self._start).all() and (self._start < upper).all()
        if not (within and self.value(self._start[None])[0] < np.inf):
            raise InputError(
                f"{name} needs a start that is inside its limits, and where f is finite"
            )
        #: The latest points that may serve as witnesses, shared with the sets made from this one.
        self._hints: dict[str, Array] = {}
        nearby = self._start + self._direction(self._start, np.random.default_rng(0)) / 4
        # Many a wrong derivative is right at zero.
        for z in self._start, nearby:
            if self.value(z[None])[0] < np.inf:
                self._test(z)
                self._checked_hessian(z)
        with np.errstate(all="ignore"):
            self._centre = self._lowest_point()

    def centres(self) -> Array:
        return self._centre[None]

    @property
    def kind(self) -> Hashable:
        return type(self), id(self._hints)

    def for_one_solve(self) -> Self:
        own = copy.copy(self)
        own._hints = {}
        return own

    def __repr__(self) -> str:
        return self.name

    def inner(self, units: Array) -> Array:
        scaled = super().inner(units)
        usable = (self.value(scaled) < np.inf) & (not self._fixed_start)
        return np.where(usable[:, None], scaled, self._start)

    def value(self, z: Array) -> Array:
        inside = ((self.lower <= z) & (z <= self.upper) & np.isfinite(z)).all(axis=1)
        values = np.full(len(z), np.inf)
        values[inside] = [self._f((), point) for point in z[inside]]
        return np.where(values > -np.inf, values, np.inf)

    def gradient(self, z: Array) -> Array:
        return np.array([self._gradient(point.shape, point) for point in z])

    def hessian(self, z: Array) -> Array:
        self._hints["path"] = z[0].copy()
        return np.array([self._checked_hessian(point) for point in z])

    def _checked_hessian(self, z: Array) -> Array:
        hessian = self._hessian(2 * z.shape, z)
        if not np.isfinite(hessian).all():
            return np.zeros_like(hessian)
        doubt = INDEFINITE * np.abs(hessian).max()
        if np.abs(hessian - hessian.T).max() > doubt:
            raise InputError(f"{self._hessian.name} is not symmetric at {_shown(z)}")
        try:
            np.linalg.cholesky(hessian + (doubt or 1) * np.eye(len(z)))
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(hessian)
            step = self._step(z, vectors[:, 0])
            slopes = self.gradient(np.array([z - step, z + step]))
            # Where f is nearly flat, all of its Hessian may be rounding error.
            if (slopes[0] - slopes[1]) @ vectors[:, 0] > EVALUATION_ERROR * np.abs(slopes).sum():
                raise InputError(
                    f"{self.name} is not convex: at {_shown(z)} its Hessian has the eigenvalue "
                    f"{values[0]:.3g}"
                ) from None
            hessian = (vectors * np.maximum(values, 0)) @ vectors.T
        return hessian

    def _scales(self, z: Array) -> Array:
        return np.asarray(np.minimum(np.abs(z) + 1, np.minimum(z - self.lower, self.upper - z)))

    def _direction(self, z: Array, random: np.random.Generator) -> Array:
        return np.asarray(random.uniform(-1, 1, len(z)) * self._scales(z))

    def _step(self, z: Array, direction: Array) -> Array:
        return direction * (DIFFERENCE_STEP / largest(direction / self._scales(z)))

    def _test(self, z: Array, *, hessian: bool = True) -> None:
        """Raises InputError if differences show a derivative to be wrong.

        Far out, a step may span a whole bend, which makes only the test of the gradient sound.
        """
        random = np.random.default_rng(1)
        directions = [self._direction(z, random) for _ in range(DIRECTIONS)]
        level = abs(self.value(self._start[None])[0]) + 1
        for direction in directions:
            e = self._step(z, direction)
            widths, e = 2 * np.array(SCALES) * np.linalg.norm(e), e / np.linalg.norm(e)
            ends = z + np.multiply.outer([-widths / 2, widths / 2], e).reshape(-1, len(z))
            values = self.value(ends).reshape(2, -1)
            if not np.isfinite(values).all():
                continue
            gradients = self.gradient(ends)
            slopes = (gradients @ e).reshape(2, -1)
            steepness, where = np.abs(gradients).max(axis=0), f"along a line through {_shown(z)}"
            first = compare(values, slopes, widths, level + steepness @ np.abs(z), SLOPE_ERROR)
            if first.wrong.all():
                raise first.error(self._gradient.name, "f", 0, where)
            if not hessian:
                continue
            hessians = np.array([self._hessian(2 * z.shape, end) for end in ends])
            bends = (hessians @ e @ e).reshape(2, -1)
            sizes = steepness + np.abs(hessians[0]) @ np.abs(z) + level / (np.abs(z) + 1)
            second = compare(slopes, bends, widths, sizes @ np.abs(e), CURVATURE_ERROR)
            if second.wrong.all():
                raise second.error(self._hessian.name, "the gradient", 0, where)

    def _lowest_point(self) -> Array:
        """NaN if that is the start, or is as near to it as a limit is."""

        def gradient(z: Array) -> Array:
            inside = self.value(z[None])[0] < np.inf
            return self.gradient(z[None])[0] if inside else np.full_like(z, np.nan)

        start, margins = self._start, np.minimum(self._scales(self._start), 1)
        box = self.lower + margins, self.upper - margins
        z = lowest_point(gradient, self._checked_hessian, start, *box)
        near = largest(z - start) <= (largest(margins) if self.limits.size else 0)
        return np.full_like(z, np.nan) if near and gradient(start).any() else z

    def nearby_slope(self, y: Array, a: Array) -> Array:
        if not a[0]:
            return np.zeros_like(y)
        z = self._hints["witness"] = self._witness(y[0] / a[0])
        self._test(z, hessian=False)
        known = self._conjugate_near(z, y[0] / a[0]) < np.inf
        return y if known else a[:, None] * self.gradient(z[None])

    def conjugate(self, y: Array, a: Array) -> Array:
        if not a[0]:
            return np.array([np.inf if y.any() else 0.0])
        return a * self._conjugate_near(self._witness(y[0] / a[0]), y[0] / a[0])

    def _conjugate_near(self, z: Array, slope: Array) -> float:
        """A bound on f* at a slope that is the gradient at z, or between it and one nearby.

        Far from zero, the gradients at neighbouring doubles differ by much more than their own
        rounding. The slopes between them lie on chords, and f* lies below those.
        """
        points, noise = np.array([z, z]), EVALUATION_ERROR * largest(slope)
        slopes = self.gradient(z[None]).repeat(2, axis=0)
        error = largest(slope - slopes[0])
        if not error <= noise / np.sqrt(EVALUATION_ERROR):
            return np.inf
        # The second point has as large a rounding error, which its weight must make negligible.
        weight = CHORD_WEIGHT * noise / error if error > noise else 0.0
        weights = np.array([1 - weight, weight])
        for _ in range(CHORD_STEPS):
            if largest(residual := slope - weights @ slopes) <= noise:
                return float(weights @ (dots(slopes, points) - self.value(points)))
            points[1] += np.linalg.lstsq(self._checked_hessian(points[1]), residual / weight)[0]
            if not ((self._scales(points) > 0).all() and self.value(points[1:])[0] < np.inf):
                break
            slopes[1] = self.gradient(points[1:])[0]
        return np.inf

    def _witness(self, slope: Array) -> Array:
        """The point found whose gradient is nearest to the slope, by Levenberg's damping."""
        starts = np.array([self._start, self._centre, *self._hints.values()])
        starts = starts[np.isfinite(starts[:, 0])]
        errors = np.abs(self.gradient(starts) - slope).max(axis=1)
        z = best = starts[np.argmin(np.nan_to_num(errors, nan=np.inf))]
        least, halved_to, waited, damping = np.inf, np.inf, 0, LEAST_DAMPING
        for _ in range(WITNESS_STEPS):
            residual = self.gradient(z[None])[0] - slope
            if (error := largest(residual)) < least:
                best, least = z, error
            halved_to, waited = (error, 0) if error < halved_to / 2 else (halved_to, waited + 1)
            noise = EVALUATION_ERROR * largest(slope)
            near = least <= np.sqrt(EVALUATION_ERROR) * largest(slope)
            if least <= noise or waited >= (1 if near else WITNESS_PATIENCE):
                break
            scales, level = self._scales(z), self.value(z[None])[0]
            hessian = self._checked_hessian(z) * np.outer(scales, scales)
            values, vectors = np.linalg.eigh(hessian)
            pull = vectors.T @ (scales * residual)
            size = max(values[-1], largest(pull))
            noise = EVALUATION_ERROR * (abs(level) + np.abs(slope) @ np.abs(z))
            while damping < MOST_DAMPING:
                step = -scales * (vectors @ (pull / (np.maximum(values, 0) + damping * size)))
                inside = (self._scales(z + step) > 0).all()
                if inside and self.value((z + step)[None])[0] - level - slope @ step < noise:
                    break
                damping *= DAMPING_FACTOR
            else:
                break
            z, damping = z + step, max(damping / DAMPING_FACTOR, LEAST_DAMPING)
        return np.asarray(best)


def _shown(z: Array) -> str:
    return np.array2string(z, max_line_width=999, precision=6, threshold=8, separator=", ")
