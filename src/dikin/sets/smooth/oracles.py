"""Calls to a user's function, and tests of its derivatives by differences."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dikin.arrays import Array, Mask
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
        self._function, self.name, self._strict = function, name, strict

    def __call__(self, shape: tuple[int, ...], *arguments: Array) -> Array:
        """Its answer, of this shape. It gets copies of the arguments, which it may change."""
        try:
            with np.errstate(all="ignore"):
                given = self._function(*(each.copy() for each in arguments))
        except BREAKDOWNS as error:
            # The solver would take it for a failure of its own, and hide it.
            raise InputError(f"{self.name} raised {error!r}, where it may return NaN") from error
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
