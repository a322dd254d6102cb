"""Tests that the oracles of a set agree with each other."""

from collections.abc import Iterator

import numpy as np

from dikin.arrays import Array, Mask, as_count
from dikin.errors import InputError
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet, Set, Simple
from dikin.sets.custom import Custom

# Lengths are in the local norm, in which a self-concordant barrier's derivatives are at most 2.
DIFFERENCE = 1e-4
# A step of this local length stays inside the Dikin ellipsoid.
STRIDE = 0.6
# What finite differences of a right oracle can miss by.
TOLERANCE = 1e-5
# Third derivatives and inverses only steer the method, and may be approximate.
STEERING_TOLERANCE = 2e-2


def check_set(set: Set, points: int = 12, seed: int = 0) -> None:
    """Test the oracles of a set against each other.

    At random points inside, each derivative is compared with differences of the one before, and the
    barrier is tested for self-concordance, its parameter, its conjugate and the support function.
    Use it on every `Custom` set. Passing is evidence and not proof.

    Parameters
    ----------
    set : Set
        Any set with a barrier.
    points : int, optional
        How many points to test at.
    seed : int, optional
        For those points.

    Raises
    ------
    InputError
        Its message starts with the name of the first oracle that is found wrong.

    Examples
    --------
    >>> import dikin
    >>> dikin.check_set(dikin.sets.Exponential())
    """
    if not isinstance(set, Set):
        raise InputError(f"check_set needs a set from dikin.sets, not {set!r}")
    points, random = as_count(points, "points", 1), np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        for piece, _ in set.pieces():
            if isinstance(piece, BarrierSet):
                _BarrierCheck(piece, random).run(points)
            _check_restoring(piece, random)


def _require(holds: Mask, set: Set, oracle: str, fault: str, u: Array) -> None:
    if not holds.all():
        where = np.array2string(u[np.argmin(holds)], precision=6, threshold=12, separator=", ")
        raise InputError(f"{oracle} of {set!r} is wrong: {fault}, at {where}")


def _check_restoring(set: Simple, random: np.random.Generator) -> None:
    units = np.ones((set.count, set.size))
    u = set.nearby_point(random.normal(size=units.shape), units)
    y = set.nearby_dual(random.normal(size=units.shape), units)
    support = set.support(y)
    _require(support < np.inf, set, "restore_dual", "the support is infinite at its result", y)
    below = dots(y, u) <= support + TOLERANCE * (1 + np.abs(y * u).sum(axis=1))
    _require(below, set, "support", "a point that `nearby_point` returns exceeds it", y)


class _BarrierCheck:
    def __init__(self, set: BarrierSet, random: np.random.Generator) -> None:
        self._set, self._random = set, random
        self._u = set.interior_point(np.ones((set.count, set.size)))

    def _require(self, holds: Mask, oracle: str, fault: str) -> None:
        _require(holds, self._set, oracle, fault, self._u)

    def run(self, points: int) -> None:
        """All derivatives come first, because the later tests rely on them."""
        self._require(self._set.contains(self._u), "interior_point", "it is not inside")
        visited = []
        for _ in range(points):
            barrier = self._set.barrier(self._u)
            self._check_low_derivatives(barrier)
            a, b = self._unit_directions(barrier)
            self._check_third(barrier, a, b)
            visited.append((self._u, barrier))
            inside = self._set.contains(self._u + STRIDE * a)
            self._require(
                inside, "value", "it is not self-concordant, for a short step leaves the set"
            )
            self._u = self._u + STRIDE * a
        for self._u, barrier in visited:
            self._check_parameter(barrier)
        for self._u, barrier in visited:
            self._check_conjugate(barrier)

    def _short_direction(self) -> Array:
        """A direction of about unit local length, found without trusting any derivative."""
        a = self._random.normal(size=self._u.shape) * np.maximum(np.abs(self._u), 1)
        for _ in range(60):
            inside = self._set.contains(self._u + a) & self._set.contains(self._u - a)
            if inside.all():
                break
            a[~inside] /= 2
        return a

    def _around(self, a: Array) -> tuple[Barrier, Barrier]:
        return self._set.barrier(self._u + DIFFERENCE * a), self._set.barrier(
            self._u - DIFFERENCE * a
        )

    def _compare(self, given: Array, change: Array, tolerance: float, oracle: str, of: str) -> None:
        expected = change / (2 * DIFFERENCE)
        close = np.abs(given - expected) <= tolerance * (1 + np.abs(expected))
        k = np.argmin(close)
        fault = f"it gives {given[k]:.6g} along a direction where differences of {of} give"
        self._require(close, oracle, f"{fault} {expected[k]:.6g}")

    def _check_low_derivatives(self, barrier: Barrier) -> None:
        a, b = self._short_direction(), self._short_direction()
        ahead, behind = self._around(a)
        change = ahead.value - behind.value
        self._compare(dots(barrier.gradient, a), change, TOLERANCE, "gradient", "the value")
        turn = ahead.gradient - behind.gradient
        self._require(dots(turn, a) > -1e-12, "value", "it is not convex")
        if isinstance(self._set, Custom):
            # The barrier reads one triangle, and repairs what is not definite.
            given = dots((self._set.ask("hessian", 2, self._u) @ a[:, :, None])[:, :, 0], b)
        else:
            given = dots(barrier.hessian(a), b)
        self._compare(given, dots(turn, b), TOLERANCE, "hessian", "the gradient")

    def _unit_directions(self, barrier: Barrier) -> Iterator[Array]:
        for _ in range(2):
            image = barrier.hessian(self._short_direction())
            a = barrier.solve(image)
            length = dots(a, barrier.hessian(a))
            inverts = np.abs(dots(a, image) - length) <= STEERING_TOLERANCE * length
            self._require(
                inverts & (length > 0), "hessian", "it is singular, or `solve` is not its inverse"
            )
            yield a / np.sqrt(length)[:, None]

    def _check_third(self, barrier: Barrier, a: Array, b: Array) -> None:
        ahead, behind = self._around(a)
        change = dots(ahead.hessian(a) - behind.hessian(a), a) / (2 * DIFFERENCE)
        fault = "it is not self-concordant, for its Hessian changes too fast"
        self._require(np.abs(change) <= 2 + 1e-3, "value", fault)
        turn = ahead.hessian(b) - behind.hessian(b)
        for c in a, b:
            given = dots(barrier.third(a, b), c)
            self._compare(given, dots(turn, c), 1e-3, "third", "the Hessian")

    def _check_parameter(self, barrier: Barrier) -> None:
        parameter, g = self._set.parameter, barrier.gradient
        squared = dots(g, barrier.solve(g))
        fault = f"the gradient's squared local norm is {squared.max():.6g}, above {parameter:g}"
        self._require(squared <= parameter * (1 + 1e-3), "parameter", fault)
        if self._set.is_cone:
            homogeneous = np.abs(dots(g, self._u) + parameter) <= TOLERANCE * parameter
            self._require(homogeneous, "parameter", "for a cone, it must equal −⟨gradient, u⟩")

    def _check_conjugate(self, barrier: Barrier) -> None:
        set, g = self._set, barrier.gradient
        if set.has_conjugate:
            miss = set.conjugate_point(g) - self._u
            undone = np.abs(dots(miss, barrier.hessian(miss))) <= TOLERANCE**2
            self._require(undone, "conjugate_point", "it does not postsolve the gradient")
        excess = set.support(g) - dots(g, self._u)
        between = (excess >= -TOLERANCE) & (excess <= set.parameter * (1 + 1e-3))
        self._require(between, "support", "at the gradient g it must lie within ϑ above ⟨g, u⟩")
