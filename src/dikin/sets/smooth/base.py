"""f(z) ≤ t for a convex f that is known by its derivatives, as §9.2 of the thesis proposes."""

from abc import abstractmethod
from typing import Self

import numpy as np

from dikin.arrays import Array, Mask
from dikin.sets.barrier import dots
from dikin.sets.base import Solid

# In its tails, f may change by 1e-300 or by 1e300. Equilibration multiplies the squares of scale
# factors, so their logarithms are kept within this.
EXTREME_LOG = 150.0


class Smooth(Solid):
    """Points (t, z, r) with f(z) ≤ t and r ≥ 0.

    A constraint makes r the distances from z to the finite limits of f's domain. Their multipliers
    then keep the path inside it. The methods of f take a row of z for each copy.
    """

    def __init__(
        self, length: int, count: int, lower: Array | float = -np.inf, upper: Array | float = np.inf
    ) -> None:
        self.lower, self.upper = np.full(length, lower), np.full(length, upper)
        sides = np.concatenate([self.lower, self.upper])
        finite = np.flatnonzero(np.isfinite(sides))
        #: r = signs·(z[limited] − limits).
        self.limited, self.limits = finite % length, sides[finite]
        self.signs = np.where(finite < length, 1.0, -1.0)
        self.length, self.z, self.r = length, slice(1, 1 + length), slice(1 + length, None)
        super().__init__(1 + length + len(finite), count)

    @abstractmethod
    def value(self, z: Array) -> Array:
        """f(z), which is +∞ outside the domain."""

    @abstractmethod
    def gradient(self, z: Array) -> Array: ...

    @abstractmethod
    def hessian(self, z: Array) -> Array:
        """A semidefinite matrix for each z."""

    @abstractmethod
    def conjugate(self, y: Array, a: Array) -> Array:
        """sup {⟨y, z⟩ − a·f(z)} for a ≥ 0, or a bound on it."""

    @abstractmethod
    def nearby_slope(self, y: Array, a: Array) -> Array:
        """A y near this one at which `conjugate` is finite."""

    @property
    def asymptotes(self) -> Array:
        """For each copy, the slopes that an f of one variable tends to on the left and right."""
        return np.tile([-np.inf, np.inf], (self.count, 1))

    def bent(self) -> Self:
        """This function, with curvature added where it has become linear along an asymptote."""
        return self

    def centres(self) -> Array:
        """The z at which each copy bends, or NaN if `inner` is as good a place to start."""
        return np.full((self.count, self.length), np.nan)

    def centred(self, copies: Mask) -> Self:
        """This set, with `inner` and `suited` made for the centres of these copies."""
        return self

    def suited(self, units: Array) -> Array:
        """The scales of z that are nearest to these, and suit f."""
        return np.asarray(np.minimum(units, (self.upper - self.lower) / 2))

    def inner(self, units: Array) -> Array:
        """A z well inside the domain, for entries of these magnitudes."""
        return middle(self.lower, self.upper, units)

    def balance(self, logs: Array, weights: Array) -> Array:
        """The scale of t is the change of f over one unit of z, on its less curved side."""
        units = self.suited(np.exp(logs[:, self.z].clip(-EXTREME_LOG, EXTREME_LOG)))
        z, step = self.inner(units), units * (-1.0) ** np.arange(self.length) / 2
        level, slope = self.value(z), self.gradient(z)
        bends = [self.value(z + e) - level - dots(slope, e) for e in (step, -step)]
        least = np.where(np.minimum(*bends) > 0, np.minimum(*bends), np.maximum(*bends))
        change = np.abs(slope * units).mean(axis=1) + np.where(least < np.inf, least, 0)
        # Along an asymptote, presolve ties t to z.
        slopes = np.abs(np.nan_to_num(self.asymptotes, posinf=0, neginf=0))
        change = np.maximum(change, slopes.max(axis=1) * units[:, 0])
        usable = (change > 0) & (change < np.inf)
        head = np.where(usable, np.log(np.where(usable, change, 1)), logs[:, 0])
        head = head.clip(-EXTREME_LOG, EXTREME_LOG)
        return np.column_stack([head, np.log(units), np.log(units[:, self.limited])])

    def interior_point(self, units: Array) -> Array:
        z = self.inner(units[:, self.z])
        level, r = self.value(z), self.signs * (z[:, self.limited] - self.limits)
        return np.column_stack([level + np.maximum(units[:, 0], np.abs(level) / 8), z, r])

    def contains(self, u: Array) -> Mask:
        inside: Mask = (u[:, 0] > self.value(u[:, self.z])) & (u[:, self.r] > 0).all(axis=1)
        return inside

    def support(self, y: Array) -> Array:
        signed = (y[:, 0] <= 0) & (y[:, self.r] <= 0).all(axis=1)
        return np.where(signed, self.conjugate(y[:, self.z], np.maximum(-y[:, 0], 0)), np.inf)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        moved = np.minimum(y, 0)
        moved[:, self.z] = self.nearby_slope(y[:, self.z], -moved[:, 0])
        return moved


def middle(lower: Array, upper: Array, units: Array) -> Array:
    """The middle of each interval, one unit inside its only end, or else zero."""
    below, above = np.isfinite(lower), np.isfinite(upper)
    low, high = np.where(below, lower, 0), np.where(above, upper, 0)
    ends = np.where(below, low + np.maximum(units, np.abs(low) / 8), 0)
    ends = np.where(above, high - np.maximum(units, np.abs(high) / 8), ends)
    return np.where(below & above, (low + high) / 2, ends)
