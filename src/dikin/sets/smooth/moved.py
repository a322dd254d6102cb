"""The epigraph of f(z₀ + z) − f(z₀)."""

from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np

from dikin.arrays import Array, Indices, Mask, largest
from dikin.sets.barrier import dots
from dikin.sets.smooth.base import Smooth
from dikin.sets.smooth.oracles import EVALUATION_ERROR

# The effect of a rounding error is measured over this multiple of it, which regains five digits.
MAGNIFICATION = 2.0**16
# A constant below this fraction of its row's scale is what the search for a centre has left of a
# zero. Equilibration would take it for the size of the solution.
NEGLIGIBLE_OFFSET = 1e-6


class Moved(Smooth):
    """A copy whose centre z₀ is NaN stays where it is."""

    exact_support = False
    per_copy = ("origins", "limits", "_stays")

    def __init__(self, epigraph: Smooth, centres: Array) -> None:
        super().__init__(epigraph.length, epigraph.count)
        self._stays = np.isnan(centres[:, :1])
        self._epigraph, self.size = epigraph.centred(~self._stays[:, 0]), epigraph.size
        self.limited, self.signs = epigraph.limited, epigraph.signs
        #: The point (t, z, r) of each copy that has become zero.
        self.origins = np.zeros((self.count, self.size))
        centres = np.where(self._stays, epigraph.inner(np.ones_like(centres)), centres)
        level, step = epigraph.value(centres), self.suited(np.ones_like(centres)) / 2
        change = np.minimum(*(np.abs(epigraph.value(centres + e) - level) for e in (step, -step)))
        self.origins[:, 0] = np.where(np.abs(level) > NEGLIGIBLE_OFFSET * change, level, 0)
        self.origins[:, self.z] = centres
        self.origins[self._stays[:, 0]] = 0
        self.limits = epigraph.limits - self.origins[:, self.z][:, self.limited]

    @property
    def kind(self) -> Hashable:
        return type(self), self._epigraph.kind

    def take(self, copies: Indices) -> Self:
        taken = super().take(copies)
        taken._epigraph = self._epigraph.take(copies)
        return taken

    def join(self, others: Sequence[Self]) -> Self:
        joined = super().join(others)
        joined._epigraph = self._epigraph.join([other._epigraph for other in others])
        return joined

    @property
    def asymptotes(self) -> Array:
        return self._epigraph.asymptotes

    def inner(self, units: Array) -> Array:
        return np.where(self._stays, self._epigraph.inner(units), 0.0)

    def suited(self, units: Array) -> Array:
        return self._epigraph.suited(units)

    def value(self, z: Array) -> Array:
        return self._epigraph.value(z + self.origins[:, self.z]) - self.origins[:, 0]

    def gradient(self, z: Array) -> Array:
        """The digits of z that the sum z₀ + z loses would put a floor under the dual residual."""
        f, origins = self._epigraph, self.origins[:, self.z]
        slopes, lost = f.gradient(origins + z), z - (origins + z - origins)
        further = origins + z + MAGNIFICATION * lost
        inside = ((f.lower < further) & (further < f.upper)).all()
        if inside and largest(lost) > EVALUATION_ERROR * largest(z):
            slopes += (
                np.nan_to_num(f.gradient(further) - slopes, posinf=0, neginf=0) / MAGNIFICATION
            )
        return slopes

    def hessian(self, z: Array) -> Array:
        return self._epigraph.hessian(z + self.origins[:, self.z])

    def superlinear(self, still: Mask) -> Mask:
        return self._epigraph.superlinear(still)

    def nearby_slope(self, y: Array, a: Array) -> Array:
        return self._epigraph.nearby_slope(y, a)

    def conjugate(self, y: Array, a: Array) -> Array:
        shift = dots(y, self.origins[:, self.z]) - a * self.origins[:, 0]
        return self._epigraph.conjugate(y, a) - shift
