"""The common factor of the equilibration, where some sets hold powers.

Scaling x by t then scales a variable that stands for x² by t². So each variable gets a degree, and
its logarithm is shifted by that multiple of one amount.
"""

import numpy as np

from dikin.arrays import Array, Mask, largest
from dikin.kernels.sparse import Rows
from dikin.kernels.vectors import dot
from dikin.model.equilibration.constants import typical
from dikin.model.equilibration.scale_factors import ScaleFactors

# A scale is passed along chains of this many rows, and the degrees settle in this many passes.
LONGEST_CHAIN, SHIFT_PASSES = 20, 8


def _floating(scales: ScaleFactors, pattern: Rows, weights: Array, pinned: Mask) -> Array:
    """1 for the variables that no short chain of rows and sets ties to a pinned row, else 0."""
    reached, tied = pinned, np.zeros(len(scales.problem.c))
    for _ in range(LONGEST_CHAIN if reached.any() else 0):
        tied = pattern.transposed_times(weights * reached)
        touching = pattern.times(tied)
        before, reached = reached, reached | (touching > 0) | (scales.balanced(touching) != 0)
        if np.array_equal(before, reached):
            break
    return np.where(tied > 0, 0.0, 1.0)


def graded_shift(scales: ScaleFactors, logs: Array, counted: Mask) -> Array:
    """What to add to the variables' `logs`, so that the `counted` constants are typically 1."""
    (weights, lengths, pinned, gaps, counts, entries), A = scales.details(), scales.problem.A
    pattern, isolated = Rows(A, power=0) if entries is None else Rows(A, entries), counts == 0
    variables, fixed = (
        _floating(scales, pattern, weights, pinned),
        scales.balanced(np.zeros_like(gaps)),
    )
    for _ in range(SHIFT_PASSES):
        wanted = pattern.times(variables) / np.maximum(lengths, 1e-300)
        moves = scales.balanced(wanted.copy()) - fixed
        sums = pattern.transposed_times(weights * moves)
        variables = np.where(isolated, variables, sums / (counts + isolated))
        if largest((moves - wanted) * weights) < 1e-2:
            break
    rows, _, _, active = scales.constants.listed()
    places, active = rows[counted[rows]], active[counted[rows]]
    gaps, degrees = gaps[places], moves[places]
    # A constant beside a high power is the one that a wrong shift would miss by most.
    amount, total = 0.0, 1e-300
    classes = np.round(2 * np.log(np.maximum(np.abs(degrees), 1e-9)))
    for each in np.unique(classes[np.abs(degrees) > 1e-2]):
        among = classes == each
        weight = float(np.sum(degrees[among] ** 4))
        amount += weight * typical(gaps[among] / degrees[among], active[among])
        total += weight
    if not places.size:
        amount, total = _shift_by_costs(scales.problem.c * ~isolated, logs, variables), 1.0
        degrees = moves
    # Where a variable meets its own power, a shift spoils the scaling of A, and so is reduced.
    misfit = dot(weights * lengths, moves**2) - dot(sums, variables)
    gain = dot(degrees, degrees) + 1e-300
    return variables * amount / total * gain / (gain + max(misfit, 0))


def _shift_by_costs(c: Array, logs: Array, degrees: Array) -> float:
    """Without constants, the size of x is that at which the costs of its powers are alike."""
    costly = np.flatnonzero(c)
    if not costly.size or np.ptp(degrees[costly]) < 0.1:
        return 0.0
    spread = degrees[costly] - degrees[costly].mean()
    return -float(spread @ (np.log(np.abs(c[costly])) + logs[costly]) / (spread @ spread))
