"""Calls to a user's function, and tests of its derivatives by differences."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dikin.arrays import Array, Indices, Mask
from dikin.errors import BREAKDOWNS, InputError
from dikin.tolerances import EPSILON

# A value may carry this error, relative to the numbers that it was computed from.
EVALUATION_ERROR = 100 * EPSILON
# Differences use steps of this fraction of the local scale, which leaves ten digits of a slope.
DIFFERENCE_STEP = 1e-5
# The relative errors allowed in a first and a second derivative. Only the first decides a verdict.
SLOPE_ERROR, CURVATURE_ERROR = 1e-6, 1e-2


class Oracle:
    """A user's function. Unless `strict`, it may return truth values, or one number for all."""

    def __init__(self, function: Callable[..., Any], name: str, *, strict: bool = False) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r}")
        self.function, self.name, self._strict = function, name, strict

    def __call__(self, shape: tuple[int, ...], *arguments: Array) -> Array:
        """Its answer, of this shape. It gets copies of the arguments, which it may change."""
        try:
            with np.errstate(all="ignore"):
                given = self.function(*(each.copy() for each in arguments))
        except BREAKDOWNS as error:
            raise self.blame(error) from error
        return self.checked(given, shape)

    def at(self, z: Array) -> Array:
        """For a function that acts on every entry of a vector."""
        return self((z.size,), z.ravel()).reshape(z.shape) if z.size else z.copy()

    def blame(self, error: Exception) -> InputError:
        """The solver would take this error for a failure of its own, and hide it."""
        return InputError(f"{self.name} raised {error!r}, where it may return NaN")

    def checked(self, given: Any, shape: tuple[int, ...]) -> Array:
        answer = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if answer.dtype.kind in ("iuf" if self._strict else "biuf"):
            if answer.shape == shape:
                return answer.astype(np.float64, order="C")
            if answer.size == 1 and (not self._strict or math.prod(shape) == 1):
                return np.full(shape, answer.item(), dtype=np.float64)
            if answer.size == 1 and not np.isfinite(answer).all():
                return np.full(shape, np.nan)
        raise InputError(
            f"{self.name} must return real numbers of shape {shape}, "
            f"not {answer.dtype} of shape {answer.shape}"
        )


def call_each(oracles: Sequence[Oracle], which: Indices, z: Array) -> Array:
    """Applies oracle `which[i]` to every entry of row i, with one call of each oracle."""
    if len(oracles) == 1 or not z.size:
        return oracles[0].at(z)
    order, counts = np.argsort(which, kind="stable"), np.bincount(which) * z.shape[1]
    entries, used, start = z[order].ravel(), np.flatnonzero(counts), 0
    # With a function for each term, this loop is most of a solve. So it calls nothing else.
    with np.errstate(all="ignore"):
        for k, stop in zip(used.tolist(), np.cumsum(counts[used]).tolist(), strict=True):
            own, start = entries[start:stop], stop
            try:
                given = oracles[k].function(own)
            except BREAKDOWNS as error:
                raise oracles[k].blame(error) from error
            plain = type(given) is np.ndarray and given.shape == own.shape
            own[:] = (
                given
                if plain and given.dtype.kind in "bf"
                else oracles[k].checked(given, own.shape)
            )
    answers = np.empty_like(z)
    answers[order] = entries.reshape(z.shape)
    return answers


def narrowed(
    is_before: Callable[[Array], Mask], low: Array, high: Array, bisections: int, at_once: int
) -> tuple[Array, Array]:
    """Smaller brackets of the points where a test turns false. It gets a row for each bracket."""
    fractions, rows = np.arange(1, 2**at_once) / 2**at_once, np.arange(len(low))
    for _ in range(0, bisections, at_once):
        z = low[:, None] + (high - low)[:, None] * fractions
        passed = np.logical_and.accumulate(is_before(z), axis=1).sum(axis=1)
        z = np.column_stack([low, z, high])
        low, high = z[rows, passed], z[rows, passed + 1]
    return low, high


class Comparison(NamedTuple):
    """A derivative as given and as a difference quotient, and how far rounding may set them apart.

    A monotone derivative has the quotient between its values at the two ends of the step.
    """

    given: Array
    quotient: Array
    allowed: Array

    @property
    def wrong(self) -> Mask:
        return np.abs(self.given - self.quotient) > self.allowed

    def error(self, name: str, of: str, k: int, where: str) -> InputError:
        return InputError(
            f"{name} is not the derivative of {of}: {where} it gives {self.given[k]:.7g}, "
            f"but differences of {of} give {self.quotient[k]:.7g}"
        )


def compare(values: Array, slopes: Array, width: Array, sizes: Array, error: float) -> Comparison:
    """`values` and `slopes` have a row for each end. The values came from numbers of `sizes`."""
    given, noise = (
        slopes.mean(axis=0),
        EVALUATION_ERROR * (sizes + np.abs(values).max(axis=0)) / width,
    )
    allowed = np.abs(slopes[1] - slopes[0]) / 2 + error * np.abs(given) + noise
    return Comparison(given, (values[1] - values[0]) / width, allowed)
