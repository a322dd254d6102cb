"""Φ*′(y) by Newton's method, which maximizes ⟨y, u⟩ − Φ(u).

That point is called the shadow of the dual y. A Newton decrement below 1 at any point proves that
the maximum exists.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dikin.arrays import Array
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet

# Armijo's rule: a step must gain this fraction of what its slope predicts.
SUFFICIENT_INCREASE = 0.2
# A damped Newton step is inside in exact arithmetic, so more halvings meet only rounding.
HALVINGS = 12


@dataclass(frozen=True)
class Shadow:
    """A point near Φ*′(y), the barrier there, and Newton's step with its local length."""

    point: Array
    barrier: Barrier
    step: Array
    decrement: Array


def find_shadow(
    domain: BarrierSet,
    y: Array,
    start: Array,
    *,
    accuracy: float,
    steps: int,
    improve: Callable[[Array, Array], Array],
    hopeless: Callable[[Array], bool] = lambda _: False,
) -> Shadow | None:
    """None unless every decrement falls below `accuracy` in so many steps.

    `improve(y, u)` is a point at least as good as u, or NaN if there is no maximum. `hopeless` ends
    the search early, on seeing where Newton's step would lead.
    """
    u = improve(y, start)
    if not domain.contains(u).all():
        return None
    barrier = domain.barrier(u)
    for remaining in range(steps, -1, -1):
        residual = y - barrier.gradient
        step = barrier.solve(residual)
        decrement = np.sqrt(np.abs(dots(step, residual)))
        if (decrement <= accuracy).all():
            return Shadow(u, barrier, step, decrement)
        if not remaining or not np.isfinite(decrement).all() or hopeless(u + step):
            break
        moved = _search(domain, y, Shadow(u, barrier, step, decrement), improve)
        if moved is None:
            break
        u, barrier = moved
    return None


def _search(
    domain: BarrierSet, y: Array, at: Shadow, improve: Callable[[Array, Array], Array]
) -> tuple[Array, Barrier] | None:
    """Halves each copy's step, down to the length that self-concordance guarantees."""
    safe = np.where(at.decrement < 0.3, 1, 1 / (1 + at.decrement))
    length, value = np.ones(len(y)), at.barrier.value
    for _ in range(HALVINGS):
        u = improve(y, at.point + length[:, None] * at.step)
        good = domain.contains(u)
        if good.all():
            barrier = domain.barrier(u)
            gain = dots(y, u - at.point) + value - barrier.value
            good = (gain >= SUFFICIENT_INCREASE * length * at.decrement**2) | (length <= safe)
            if good.all():
                return u, barrier
        length = np.where(good, length, length / 2)
    return None


def rescaled(parameter: float, y: Array, u: Array) -> Array:
    """The best multiple of u, if the set is a cone."""
    product = -dots(y, u)
    return u * (parameter / np.where(product > 0, product, np.nan))[:, None]
