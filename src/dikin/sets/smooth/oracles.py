"""Calls to a user's function, and tests of its derivatives by differences."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dikin.arrays import Array, Mask
from dikin.errors import BREAKDOWNS, InputError

# A value may carry this error, relative to the numbers that it was computed from.
NOISE = 100 * np.finfo(np.float64).eps
# Differences use steps of this share of the local scale, which leaves ten digits of a slope.
STEP = 1e-5
# The share by which a first and a second derivative may be off. Only the first decides a verdict.
SLOPE_ERROR, CURVATURE_ERROR = 1e-6, 1e-2


class Oracle:
    def __init__(self, function: Callable[[Array], Any], name: str) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r}")
        self._function, self.name = function, name

    def __call__(self, z: Array, shape: tuple[int, ...]) -> Array:
        """The function gets an array of its own. One number stands for all entries."""
        try:
            with np.errstate(all="ignore"):
                given = self._function(z.copy())
        except BREAKDOWNS as error:
            # The solver would take it for a failure of its own, and hide it.
            raise InputError(f"{self.name} raised {error!r}, where it may return NaN") from error
        answer = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if answer.dtype.kind not in "biuf" or not (answer.shape == shape or answer.size == 1):
            raise InputError(
                f"{self.name} must return real numbers of shape {shape}, "
                f"not {answer.dtype} of shape {answer.shape}"
            )
        return np.full(shape, answer if answer.shape == shape else answer.item(), dtype=np.float64)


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


def compare(values: Array, slopes: Array, width: Array, sizes: Array, share: float) -> Comparison:
    """`values` and `slopes` have a row for each end. The values came from numbers of `sizes`."""
    given, noise = slopes.mean(axis=0), NOISE * (sizes + np.abs(values).max(axis=0)) / width
    allowed = np.abs(slopes[1] - slopes[0]) / 2 + share * np.abs(given) + noise
    return Comparison(given, (values[1] - values[0]) / width, allowed)
