"""Removal of rounding errors from the data, before equilibration scales them up to constraints."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, Mask, Sparse, largest, row_lengths, row_peaks, take_rows
from dikin.kernels.measures import any_doubtful
from dikin.model.convexity import without_noise
from dikin.model.stacked import Stacked
from dikin.tolerances import LARGEST_NOISE, RELATIVE_NOISE

# A row whose size relative to its columns is in this range is small, but too large for rounding
# error. It shows that the model is badly scaled, so that even smaller rows may be real data.
TELLTALE = 1e-12, 1e-9
# A row with a nonzero constant that is this far below its columns is too small for rounding error.
BELOW_NOISE = 2e-20
# A larger constant may stand for infinity.
LARGEST_CONSTANT = 1e15
# Beside large constants, a row without variables may be off by this much and no more.
LARGEST_EMPTY = 1e-6
NOTHING = np.empty(0, np.int64)


class Ignored(NamedTuple):
    """What was taken for zero."""

    #: Linear rows that were dropped, or whose crossed bounds were made to meet.
    rows: Indices
    #: The variables whose rows of P were cleared.
    variables: Indices


def cleared(problem: Stacked, tol: float) -> tuple[Stacked, Ignored]:
    """The problem without its noise, and what was removed. Dropped rows stay as empty rows."""
    P, variables = (None, NOTHING) if problem.P is None else without_noise(problem.P)
    lower, upper = problem.limits
    if not any_doubtful(problem.peaks, lower, upper, LARGEST_NOISE):
        noise = Ignored(NOTHING, variables)
        return replace(problem, P=P) if variables.size else problem, noise
    linear, peaks = np.isfinite(lower) | np.isfinite(upper), problem.peaks
    doubtful = (linear & (peaks < LARGEST_NOISE)) | (lower > upper)
    b, slack = problem.b, np.minimum(problem.b - lower, upper - problem.b)
    constants = np.abs(np.concatenate([(b - lower)[~doubtful], (upper - b)[~doubtful], b[~linear]]))
    scale = largest(constants[constants < LARGEST_CONSTANT])
    floor = tol * (min(1, scale) if scale > LARGEST_NOISE else 1)

    crossing = lower - upper
    met = (crossing > 0) & (crossing <= tol * np.abs(lower) + floor * np.minimum(1, peaks))
    dropped = (
        (peaks == 0)
        & (slack < 0)
        & (-slack <= max(floor, min(RELATIVE_NOISE * scale, LARGEST_EMPTY)))
    )
    dropped |= _noise_rows(problem.A, peaks, doubtful & (peaks > 0), upper > lower, slack, scale)
    noise = Ignored(np.flatnonzero(met | dropped), variables)
    if not noise.rows.size and not variables.size:
        return problem, noise
    parts = list(problem.parts)
    lower, upper = (np.where(met, (lower + upper) / 2, side) for side in (lower, upper))
    for k, rows in enumerate(problem.slices):
        if isinstance(parts[k], sets.Box):
            parts[k] = sets.Box(lower[rows], upper[rows])
    A = take_rows(problem.A, np.where(dropped, -1, np.arange(len(b))))
    b = np.where(dropped, np.clip(0, lower, upper), b)
    return replace(problem, P=P, A=A, b=b, parts=tuple(parts)), noise


def _noise_rows(
    A: Sparse, peaks: Array, small: Mask, inequality: Mask, slack: Array, scale: float
) -> Mask:
    """The small rows whose entries and constant are rounding errors relative to their columns."""
    # A bound is never the result of a cancellation in its coefficient.
    small = small & ~(inequality & (row_lengths(A) == 1)) & (peaks < LARGEST_NOISE)
    none = np.zeros(len(small), dtype=bool)
    if not small.any():
        return none
    columns = np.zeros(A.shape[1])
    np.maximum.at(columns, A.indices, np.abs(A.data))
    around = row_peaks(A, columns[A.indices])
    relative = peaks / (around + (around == 0))
    if ((relative > TELLTALE[0]) & (relative < TELLTALE[1])).any():
        return none
    quiet = np.abs(slack) <= np.minimum(LARGEST_NOISE, RELATIVE_NOISE * np.maximum(around, scale))
    noisy: Mask = (
        small & quiet & (relative <= RELATIVE_NOISE) & ((slack == 0) | (relative > BELOW_NOISE))
    )
    return noisy
