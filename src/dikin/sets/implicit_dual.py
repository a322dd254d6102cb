"""Sets whose conjugate has no formula. Their duals are checked through the barrier alone.

If Φ′(u) is within λ < 1 of γy in the local norm at u, then S(y) is finite, and at most
⟨y, u⟩ + (ϑ + (λ + √ϑ)λ/(1 − λ))/γ (Nesterov, Introductory Lectures on Convex Optimization, §4.2).
Such a witness u is found by following the points Φ*′(γy) as γ grows, by predictor and
corrector steps.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from dikin.arrays import Array, largest
from dikin.sets.barrier import dots
from dikin.sets.base import BarrierSet, indicator
from dikin.sets.shadow import Shadow, find_shadow, rescaled

# A Newton decrement that is safely below 1, and from which Newton's method converges at once.
WITNESS_DECREMENT = 0.25
# A start that needs more was too far ahead on the path, and a shorter advance is cheaper.
CORRECTOR_STEPS = 12
# The range of the factor by which one step multiplies γ. The path ends when even the least fails.
MOST_WEIGHT_GROWTH, LEAST_WEIGHT_GROWTH = 30.0, 1.2
# Beyond this γ, the bound ϑ/γ on the support is below rounding.
LAST_WEIGHT = 1e14
# Each costs a Newton solve, and doubles the digits of the witness.
POLISHES = 6
# Relative changes to a dual: one that is as good as none, and one that rounding may explain.
NO_CHANGE, ROUNDING_CHANGE = 1e-12, 1e-9


class ImplicitDual(BarrierSet):
    has_conjugate = False
    #: `support` is an upper bound.
    exact_support = False
    #: The Newton decrement below which `certified` may be trusted.
    witness_accuracy = WITNESS_DECREMENT

    def __init__(self, size: int, count: int = 1) -> None:
        super().__init__(size, count)
        #: The latest witnesses of a cone, shared with the sets made from this one. They only save
        #: following the path again: each is tested before it is used.
        self.hints: dict[int, Array] = {}

    def towards_conjugate(self, y: Array, u: Array) -> Array:
        """A point at which ⟨y, ·⟩ − Φ is at least as large as at u, if one comes cheaply."""
        return u

    def certified(self, y: Array, u: Array) -> Array:
        """A dual near y in the polar cone, given a u near Φ*′(y). By default, y itself."""
        return y

    def improve(self, y: Array, u: Array) -> Array:
        u = self.towards_conjugate(y, u)
        return rescaled(self.parameter, y, u) if self.is_cone else u

    def _near(self, y: Array, start: Array, accuracy: float = WITNESS_DECREMENT) -> Shadow | None:
        if self.is_cone:
            start = rescaled(self.parameter, y, start)
        return find_shadow(
            self, y, start, accuracy=accuracy, steps=CORRECTOR_STEPS, improve=self.improve
        )

    def _copies(self) -> Iterator[tuple[Self, slice]]:
        return ((self.take(np.array([k])), slice(k, k + 1)) for k in range(self.count))

    def _path(
        self, y: Array, offset: Array, at: Shadow, weight: float
    ) -> Iterator[tuple[float, Shadow]]:
        """For one copy, ever larger γ > `weight` with the points near Φ*′(offset + γy)."""
        growth, last = MOST_WEIGHT_GROWTH, LAST_WEIGHT * weight
        while growth > LEAST_WEIGHT_GROWTH and weight < last:
            # Near the boundary the path is nearly straight as a function of 1/γ.
            ahead = at.point + at.step + (1 - 1 / growth) * at.barrier.solve(weight * y)
            start = ahead if self.contains(ahead).all() else at.point
            found = self._near(offset + growth * weight * y, start)
            if found is None:
                growth = np.sqrt(growth)
            else:
                at, weight, growth = found, growth * weight, min(growth**1.5, MOST_WEIGHT_GROWTH)
                yield weight, at

    def _enter(self, y: Array, units: Array) -> tuple[Array, float, Shadow]:
        """For one copy: y or else a dual near it, a γ, and a witness for their product."""
        u = self.interior_point(units)
        barrier = self.barrier(u)
        anchor, length = barrier.gradient, np.sqrt(dots(y, barrier.solve(y))[0])
        weight = WITNESS_DECREMENT / length
        at = Shadow(u, barrier, 0 * u, np.array([WITNESS_DECREMENT]))
        if 0 < length < np.inf:
            for weight, at in self._path(y, anchor, at, weight):  # noqa: B020
                # Once the anchor hardly matters, y can do without it.
                if dots(anchor, at.barrier.solve(anchor))[0] < 1:
                    found = self._near(weight * y, at.point)
                    if found is not None:
                        return y, weight, found
        return y + anchor / weight, weight, at

    def _polished(self, y: Array, at: Shadow) -> Array:
        """What `certified` makes of y, at witnesses that improve until it changes nothing."""
        best, error = np.full_like(y, np.nan), np.inf
        found: Shadow | None = at
        for _ in range(POLISHES):
            if found is None:
                break
            moved = self.certified(y, found.point + found.step)
            before, change = error, largest(moved - y) / largest(y)
            if change < error:
                best, error = moved, change
            if error <= NO_CHANGE or before / 10 <= error <= ROUNDING_CHANGE:
                break
            found = self._near(y, found.point + found.step, np.inf)
        return best

    def nearby_dual(self, y: Array, units: Array) -> Array:
        with np.errstate(all="ignore"):
            hint = self.hints.get(self.count)
            found = None if hint is None else self._near(y, hint, self.witness_accuracy)
            if found is not None:
                restored = self._polished(y, found)
                if largest(restored - y) <= ROUNDING_CHANGE * largest(y):
                    return restored
            return np.vstack([one._restore_one(y[k], units[k]) for one, k in self._copies()])

    def _restore_one(self, y: Array, units: Array) -> Array:
        if not y.any():
            return y
        entered, weight, at = self._enter(y, units)
        if not self.is_cone:
            return entered
        moved = self._polished(weight * entered, at) - weight * entered
        return entered + moved / weight

    def support(self, y: Array) -> Array:
        units = np.ones_like(y)
        if self.is_cone:
            change = np.abs(self.nearby_dual(y, units) - y).max(axis=1)
            return indicator(change <= NO_CHANGE * np.abs(y).max(axis=1))
        with np.errstate(all="ignore"):
            return np.array([one._bound(y[k], units[k]) for one, k in self._copies()])

    def _bound(self, y: Array, units: Array) -> float:
        if not y.any():
            return 0.0
        entered, weight, at = self._enter(y, units)
        if entered is not y:
            return np.inf
        decrement = WITNESS_DECREMENT
        slack = self.parameter + (decrement + np.sqrt(self.parameter)) * decrement / (1 - decrement)
        path = [(weight, at), *self._path(y, 0 * y, at, weight)]
        return float(min(dots(y, found.point)[0] + slack / gamma for gamma, found in path))

    def conjugate_point(self, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.vstack([one._conjugate_one(y[k]) for one, k in self._copies()])

    def _conjugate_one(self, y: Array) -> Array:
        at = self._enter(y, np.ones_like(y))[2]
        found = find_shadow(self, y, at.point, accuracy=1e-7, steps=200, improve=self.improve)
        return np.full_like(y, np.nan) if found is None else found.point + found.step
