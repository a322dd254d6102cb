"""The sets w + Σ αᵢ fᵢ(zᵢ) ≤ 0 with αᵢ > 0, (2.3) in the thesis.

They have no barrier: presolve gives each term its epigraph. What is here checks an answer against
the sum as it was written.
"""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np

from dikin.arrays import Array, Indices, Mask, starts_of
from dikin.sets.barrier import dots
from dikin.sets.base import Set, Simple, Solid
from dikin.sets.scalar.functions import (
    Customs,
    Function,
    epigraphs,
    needs_sign,
    smooth_epigraphs,
    supports,
    united,
    values,
)
from dikin.sets.smooth.base import Smooth


class Sums(Set):
    """`number` sums of any lengths, where term i belongs to sum `owners[i]`.

    The rows are every w, then every z. The dual is the multiplier of each sum.
    """

    def __init__(
        self,
        number: int,
        owners: Indices,
        functions: Indices,
        weights: Array,
        p: Array,
        customs: Customs | None = None,
    ) -> None:
        self.customs = customs or Customs()
        self.number, self.size, self.count = number, number + len(owners), 1
        self.owners, self.functions, self.weights, self.p = owners, functions, weights, p

    def pieces(self) -> list[tuple[Simple, Indices]]:
        lengths = np.bincount(self.owners, minlength=self.number)
        order, starts = np.argsort(self.owners, kind="stable"), starts_of(lengths)
        pieces: list[tuple[Simple, Indices]] = []
        for length in np.unique(lengths):
            sums = np.flatnonzero(lengths == length)
            terms = order[starts[sums, None] + np.arange(length)]
            rows = np.column_stack([sums, self.number + terms]).ravel()
            own = self.functions[terms], self.weights[terms], self.p[terms]
            pieces.append((Sum(*own, self.customs), rows))
        return pieces

    def present(self, dual: Array) -> Any:
        return -float(dual[0]) if self.number == 1 else -dual[: self.number]

    def describe(self) -> str:
        return f"{self.number}, terms={len(self.owners)}"


class Sum(Solid):
    """Points (w, z₁, …, z_L). The arguments have a row of L entries for each copy."""

    per_copy = ("functions", "weights", "p")

    def __init__(self, functions: Indices, weights: Array, p: Array, customs: Customs) -> None:
        self.functions, self.weights, self.p, self.customs = functions, weights, p, customs
        self.exact_support = not customs
        super().__init__(1 + functions.shape[1], len(functions))

    @property
    def kind(self) -> Hashable:
        return type(self), self.size, self.exact_support

    def join(self, others: Sequence[Self]) -> Self:
        joined = super().join(others)
        joined.customs = united(each.customs for each in (self, *others))
        return joined

    def _smooth(self) -> list[tuple[Smooth, Mask]]:
        return smooth_epigraphs(self.functions, self.customs)

    def describe(self) -> str:
        return self._with_count(self.size - 1)

    def total(self, z: Array) -> Array:
        """Σ αᵢ fᵢ(zᵢ)."""
        return dots(self.weights, values(self.functions, self.p, self.customs, z))

    def contains(self, u: Array) -> Mask:
        return u[:, 0] + self.total(u[:, 1:]) <= 0

    def balance(self, logs: Array, weights: Array) -> Array:
        """The argument of an exponential cannot be scaled. w is scaled like the largest term."""
        if self.size == 1:
            return logs
        z = np.where(self.functions == Function.EXP, 0.0, logs[:, 1:])
        degrees = np.where(self.functions == Function.ENTROPY, 1.0, self.p)
        sizes = degrees * z
        for smooth, where in self._smooth():
            wanted = np.zeros((smooth.count, smooth.size))
            wanted[:, 1] = z[where]
            sizes[where], z[where] = smooth.balance(wanted, np.ones_like(wanted)).T[:2]
        largest = (np.log(self.weights) + sizes).max(axis=1)
        # High powers are kept from overflow.
        return np.column_stack([np.clip(largest, logs[:, 0] - 100, logs[:, 0] + 100), z])

    def interior_point(self, units: Array) -> Array:
        z = np.where(needs_sign(self.functions), units[:, 1:], 0.0)
        # Each exponential starts at no more than an equal fraction of the scale of w.
        ceilings = np.log(units[:, :1] / (self.size * self.weights))
        z = np.where(self.functions == Function.EXP, np.minimum(ceilings, 0), z)
        for smooth, where in self._smooth():
            z[where] = smooth.inner(units[:, 1:][where][:, None])[:, 0]
        total = self.total(z)
        return np.column_stack([-total - np.maximum(units[:, 0], np.abs(total)), z])

    def support(self, y: Array) -> Array:
        terms = supports(self.functions, self.p, self.customs, y[:, 1:], y[:, :1] * self.weights)
        return np.where(y[:, 0] >= 0, terms.sum(axis=1), np.inf)

    def nearby_point(self, u: Array, units: Array) -> Array:
        # High powers give w a huge scale factor, against which any violation would look small. So
        # the anchor's w is limited to the size of the terms at u, which forces z to move too.
        terms = np.abs(self.weights * values(self.functions, self.p, self.customs, u[:, 1:]))
        at_hand = np.maximum(terms.sum(axis=1, where=np.isfinite(terms)), 1)
        sizes = np.column_stack([np.minimum(units[:, 0], at_hand), units[:, 1:]])
        return super().nearby_point(u, sizes)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        # An interior dual: 1 for w, and for each z the slope that its barrier's gradient gives.
        anchor = np.ones_like(y)
        for epigraph, where in epigraphs(self.functions, self.p):
            sizes = np.column_stack([units[:, 1:][where], np.ones(epigraph.count)])
            slope, down = epigraph.barrier(epigraph.interior_point(sizes)).gradient.T
            anchor[:, 1:][where] = -self.weights[where] * slope / down
        for smooth, where in self._smooth():
            inner = smooth.inner(units[:, 1:][where][:, None])
            anchor[:, 1:][where] = self.weights[where] * smooth.gradient(inner)[:, 0]
        anchor *= (np.abs(y * units).max(axis=1) / np.abs(anchor * units).max(axis=1))[:, None]
        retraction = self._least_retraction(lambda s, i, t: s._admits(y[i] + t * anchor[i]))
        moved: Array = y + retraction * anchor
        for smooth, where in self._smooth():
            slopes, a = moved[:, 1:][where][:, None], (moved[:, :1] * self.weights)[where]
            moved[:, 1:][where] = smooth.nearby_slope(slopes, a)[:, 0]
        return moved

    def _admits(self, y: Array) -> Mask:
        """Whether the terms that have a barrier leave the support finite."""
        admitted, a = y[:, 0] >= 0, y[:, :1] * self.weights
        for epigraph, where in epigraphs(self.functions, self.p):
            finite = epigraph.support(np.column_stack([y[:, 1:][where], -a[where]])) < np.inf
            admitted[np.nonzero(where)[0][~finite]] = False
        return admitted

    def superlinear(self, still: Mask) -> Mask:
        steep = (self.functions == Function.ABS_POWER) & (self.p > 1)
        for smooth, where in self._smooth():
            steep[where] = smooth.superlinear(np.zeros((smooth.count, smooth.size), bool))[:, 1]
        terms: Mask = steep | (self.functions == Function.ENTROPY)
        return np.insert(terms, 0, False, axis=1)
