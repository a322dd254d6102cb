"""Estimates of an interior-point solve's time, from which splitting may earn a trial.

Splitting needs tens of iterations on some problems and never ends on others, and nothing tells
which beforehand. So it gets a trial where the interior-point method would cost very many of its
iterations. Each function returns that cost in nanoseconds, or 0 if it calls for no trial.
"""

import numpy as np

from dikin import costs
from dikin.arrays import row_lengths
from dikin.model.stacked import Stacked
from dikin.presolve.conic.dual import schur_work
from dikin.presolve.spectral.recovery import recover_hermitian
from dikin.splitting.composite import decomposition_time
from dikin.splitting.hybrid_gradient import product_time


def time_before_presolve(problem: Stacked) -> float:
    """From the size of the Schur complement, for a problem with semidefinite blocks."""

    def time_of(work: float) -> float:
        return _if_long(
            problem, costs.MATRIX_FACTORIZATIONS * (0.012 * work + 15 * work ** (2 / 3))
        )

    # The dual has a variable for each general row, and for each entry that is no variable's own.
    general = np.count_nonzero(row_lengths(problem.A)[problem.slices[1]] > 1) + problem.equalities
    n, curved = len(problem.c), np.count_nonzero(problem.curvatures)
    least = min(n, int(general + curved) + max(0, len(problem.b) - problem.linear_rows - n))
    if not (time_of(float(least) ** 3) and decomposition_time(problem)):
        return 0.0
    hermitian = recover_hermitian(problem)
    return time_of(float(schur_work(hermitian.problem if hermitian else problem)))


def time_after_presolve(problem: Stacked, factor_time: float) -> float:
    """From the analysis of the KKT system."""
    matrices = decomposition_time(problem)
    count = costs.MATRIX_FACTORIZATIONS if matrices else costs.OTHER_FACTORIZATIONS
    return _if_long(problem, count * factor_time)


def _if_long(problem: Stacked, time: float) -> float:
    if time <= costs.QUICK_SOLVE:
        return 0.0
    decompositions, products = decomposition_time(problem), product_time(problem.A, problem.P)
    if decompositions:
        return time * (time > costs.TRIAL_DECOMPOSITIONS * (decompositions + 5 * products))
    return time * (time > costs.TRIAL_PRODUCTS * products)
