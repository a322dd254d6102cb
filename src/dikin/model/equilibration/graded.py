"""The gauge where some sets hold powers: a square moves twice as far as its base."""

import numpy as np

from dikin.arrays import Array, Mask, largest
from dikin.kernels.sparse import Rows
from dikin.kernels.vectors import dot
from dikin.model.equilibration.fit import UnitFit, typical

# A unit is passed along chains of this many rows, and the degrees settle in this many passes.
LONGEST_CHAIN, SHIFT_PASSES = 20, 8


def _floating(fit: UnitFit, pattern: Rows, weights: Array, pinned: Mask) -> Array:
    """1 for the variables that no short chain of rows and sets ties to a pinned row, else 0."""
    reached, tied = pinned, np.zeros(len(fit.problem.c))
    for _ in range(LONGEST_CHAIN if reached.any() else 0):
        tied = pattern.transposed_times(weights * reached)
        shared = pattern.times(tied)
        before, reached = reached, reached | (shared > 0) | (fit.balanced(shared) != 0)
        if np.array_equal(before, reached):
            break
    return np.where(tied > 0, 0.0, 1.0)


def graded_shift(fit: UnitFit, logs: Array, counted: Mask) -> Array:
    """What to add to the variables' `logs`, so that the `counted` constants are typically 1."""
    (weights, lengths, pinned, gaps, counts, heeded), A = fit.details(), fit.problem.A
    pattern, isolated = Rows(A, power=0) if heeded is None else Rows(A, heeded), counts == 0
    variables, fixed = _floating(fit, pattern, weights, pinned), fit.balanced(np.zeros_like(gaps))
    for _ in range(SHIFT_PASSES):
        wanted = pattern.times(variables) / np.maximum(lengths, 1e-300)
        moves = fit.balanced(wanted.copy()) - fixed
        sums = pattern.transposed_times(weights * moves)
        variables = np.where(isolated, variables, sums / (counts + isolated))
        if largest((moves - wanted) * weights) < 1e-2:
            break
    rows, _, _, binding = fit.constants.listed()
    places, binding = rows[counted[rows]], binding[counted[rows]]
    gaps, degrees = gaps[places], moves[places]
    # A constant beside a high power is the one that a wrong shift would miss by most.
    amount, total = 0.0, 1e-300
    classes = np.round(2 * np.log(np.maximum(np.abs(degrees), 1e-9)))
    for each in np.unique(classes[np.abs(degrees) > 1e-2]):
        among = classes == each
        weight = float(np.sum(degrees[among] ** 4))
        amount += weight * typical(gaps[among] / degrees[among], binding[among])
        total += weight
    if not places.size:
        amount, total = _shift_by_costs(fit.problem.c * ~isolated, logs, variables), 1.0
        degrees = moves
    # Where a variable meets its own power, a shift spoils the fit of A and is held back.
    misfit = dot(weights * lengths, moves**2) - dot(sums, variables)
    gain = dot(degrees, degrees) + 1e-300
    return variables * amount / total * gain / (gain + max(misfit, 0))


def _shift_by_costs(c: Array, logs: Array, degrees: Array) -> float:
    """Without constants, x is as large as makes the costs of its different powers alike."""
    costly = np.flatnonzero(c)
    if not costly.size or np.ptp(degrees[costly]) < 0.1:
        return 0.0
    spread = degrees[costly] - degrees[costly].mean()
    return -float(spread @ (np.log(np.abs(c[costly])) + logs[costly]) / (spread @ spread))
