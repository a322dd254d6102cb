"""Certificates of infeasibility and rays, judged by their componentwise backward error.

That error is the least relative change of the entries of A and P that makes the vector exact
(Oettli and Prager, 1964). No zero may change, so a merely large solution gives no small error.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from dikin.arrays import Array, largest
from dikin.model.stacked import Stacked
from dikin.sets.base import INFINITESIMAL
from dikin.tolerances import ROUNDING
from dikin.verification.checker import Checker, worst

# The backward error that a proof may have, and the fraction of its margin that this may be.
BACKWARD_ERROR, OF_MARGIN = 1e-13, 1e-7
# A backward error of a few roundings, which no vector of doubles can be sure to beat.
EXACT = 2 * ROUNDING
# A margin below this fraction of its terms may be their rounding.
SIGNIFICANT = 100 * ROUNDING
# A looser tolerance than this does not excuse a conflict that the solver could not get around.
LOOSEST = 1e-8


@dataclass(frozen=True)
class Certificate:
    """A certificate scaled to a margin of 1, or a ray scaled to cᵀx = −1."""

    vector: Array
    backward_error: float = np.inf
    #: The least tolerance at which it would no longer rule out a feasible x (for a ray, y).
    margin: float = 0.0
    #: The backward error that a proof may have in this problem.
    allowance: float = 0.0

    @property
    def holds(self) -> bool:
        """Whether it is a proof for the data as given, however slight."""
        return self.is_exact or self.backward_error <= min(self.allowance, OF_MARGIN * self.margin)

    def proves(self, tol: float) -> bool:
        """Whether no point meets the constraints, even within a tenth of the tolerance."""
        return self.holds and self.margin > min(tol, LOOSEST) / 10

    @property
    def is_exact(self) -> bool:
        return self.backward_error <= EXACT

    @property
    def quality(self) -> Literal["exact", "approximate"]:
        return "exact" if self.is_exact else "approximate"


def infeasibility(checker: Checker, y: Array, *, on_face: bool = False) -> Certificate:
    """`on_face`, rows without a constant hold exactly, as they did in the proof of the face."""
    return _as_returned(partial(_infeasibility, checker, on_face=on_face), y)


def unboundedness(checker: Checker, x: Array) -> Certificate:
    return _as_returned(partial(_unboundedness, checker), x)


def _as_returned(judge: Callable[[Array], Certificate], vector: Array) -> Certificate:
    """Scaling rounds a vector, so a proof is judged again in the form that the user gets."""
    found = judge(vector)
    if not found.holds:
        return found
    if np.allclose(found.vector, vector, rtol=1e-9, atol=0):
        return replace(found, vector=vector)
    return replace(judge(found.vector), vector=found.vector)


def _infeasibility(checker: Checker, y: Array, *, on_face: bool) -> Certificate:
    y, terms = checker.dual_point(_normalized(y, checker.units.rows))
    margin = -float(terms.sum())
    if not SIGNIFICANT * float(np.abs(terms).sum()) < margin < np.inf:
        return Certificate(y)
    error = _backward(checker.A.transposed_times(y), checker.magnitudes.transposed_times(np.abs(y)))
    sizes = checker.floors.rows * (terms != 0 if on_face else 1) + np.abs(checker.problem.b)
    weight = float(np.abs(y) @ sizes + np.abs(terms - checker.problem.b * y).sum())
    return Certificate(y / margin, error, margin / weight, _allowance(checker.problem))


def _unboundedness(checker: Checker, x: Array) -> Certificate:
    x, c = _normalized(x, 1 / checker.units.variables), checker.problem.c
    descent, total = -float(c @ x), float(np.abs(c) @ np.abs(x))
    if not SIGNIFICANT * total < descent < np.inf:
        return Certificate(x)
    Ax, terms = checker.A.times(x), checker.magnitudes.times(np.abs(x))
    error = _outside(checker, Ax, terms)
    if error > EXACT:
        # Many sets are unbounded only in directions with exact zeros.
        flushed = np.where(np.abs(Ax) <= BACKWARD_ERROR * terms, 0.0, Ax)
        if not np.array_equal(flushed, Ax):
            error = min(error, _backward(Ax - flushed, terms) + _outside(checker, flushed, terms))
    bend, margin = (
        _backward(*checker.curvature(x)),
        descent / (total + float(checker.floors.costs @ np.abs(x))),
    )
    allowance = _allowance(checker.problem, linear=bend > error)
    return Certificate(x / descent, worst(error, bend), margin, allowance)


def _allowance(problem: Stacked, *, linear: bool = False) -> float:
    """A projection can meet linear equations to the rounding of their sums, so they must be."""
    if not linear and any(part.size > 1 for part in problem.parts):
        return BACKWARD_ERROR
    return min(BACKWARD_ERROR, ROUNDING * np.sqrt(sum(problem.A.shape)))


def _normalized(vector: Array, weights: Array) -> Array:
    """A power of two times the vector, with a largest weighted entry near 1."""
    vector = np.ldexp(vector, -np.frexp(largest(vector))[1])
    scaled: Array = np.ldexp(vector, -np.frexp(largest(vector * weights))[1])
    return scaled


def _backward(residual: Array, terms: Array) -> float:
    return worst(largest(np.where(residual == 0, 0.0, residual / terms)))


def _outside(checker: Checker, direction: Array, terms: Array) -> float:
    """The backward error of a direction as one in which the sets are unbounded."""
    if not np.isfinite(direction).all():
        return np.inf
    error, units = 0.0, checker.units.rows
    for part, rows in checker.problem.sections():
        ray, unit, size = (v[rows].reshape(-1, part.size) for v in (direction, units, terms))
        change = np.abs(part.nearby_direction(ray, unit, size) - ray)
        if part.size > 1:
            change[change <= INFINITESIMAL * unit] = 0
        error = worst(error, _backward(change, size))
    return error
