"""The least multiple of a semidefinite matrix that makes another one nearly semidefinite.

The postsolve of facial reduction needs it to move a point back into the whole cone. An exact
multiple may not exist: adding t·D leaves a negative eigenvalue of order 1/t, and causes rounding
errors of order t. The best t balances the two.
"""

from collections.abc import Callable

import numpy as np

from dikin.arrays import Array, Mask
from dikin.kernels import matrices
from dikin.sets.symmetric.packing import diagonal_positions, unpack
from dikin.tolerances import COMPUTED_ROUNDING

# The shift, relative to the largest eigenvalue, after which a Cholesky factorization succeeds.
EIGENVALUE_ERROR = 1.5e-16


def least_multiples(base: Array, direction: Array, sizes: Array) -> tuple[Array, Array]:
    """For stacks of matrices, t and ε with base + t·direction + ε·diag(sizes) definite."""
    roots = np.sqrt(sizes)
    scales = roots[:, :, None] * roots[:, None, :]
    # In the eigenbasis of the direction, a large t does not disturb the rest of the factorization.
    rates, axes = np.linalg.eigh(direction / scales)
    base, peak = axes.mT @ (base / scales) @ axes, rates[:, -1]
    rates = np.where(rates > COMPUTED_ROUNDING * peak[:, None], rates / peak[:, None], 0)

    def definite(t: Array, shift: Array) -> Mask:
        return _is_definite(base.copy(), t[:, None] * rates + shift[:, None])

    ones = np.ones(len(base))
    largest = _least_factors(
        lambda t: definite(t, EIGENVALUE_ERROR * t), ones, ones / EIGENVALUE_ERROR
    )
    # If the base is slightly indefinite on the face itself, t grew only to enlarge the shift. With
    # the shift fixed, a far smaller t will then do.
    shift = 1.25 * EIGENVALUE_ERROR * largest
    return _least_factors(lambda t: definite(t, shift), 1e-9 * ones, largest) / peak, shift


def lift_off_boundary(points: Array) -> Array:
    """Raises the diagonals of singular packed matrices just enough for a Cholesky factor to exist.

    The cone's general repair adds much more, which the large t of the primal side would multiply
    in the gap.
    """
    stack, ones = unpack(points), np.ones(len(points))
    diagonal = np.einsum("kii->ki", stack)
    sizes = np.maximum(diagonal, np.finfo(np.float64).tiny)
    rises = _least_factors(
        lambda rise: _is_definite(stack.copy(), rise[:, None] * sizes),
        EIGENVALUE_ERROR * ones,
        COMPUTED_ROUNDING * ones,
        halvings=3,
    )
    lifted = points.copy()
    lifted[:, diagonal_positions(stack.shape[1])] += rises[:, None] * sizes
    return lifted


def _is_definite(stack: Array, shifts: Array) -> Mask:
    """Overwrites the stack. The shifts are added to the diagonals."""
    np.einsum("kii->ki", stack)[...] += shifts
    return matrices.cholesky(stack)


def _least_factors(
    enough: Callable[[Array], Mask], low: Array, high: Array, halvings: int = 8
) -> Array:
    """The least values that are `enough`, by bisection of the logarithm; at most `high`."""
    for _ in range(halvings):
        middle = np.sqrt(low * high)
        met = enough(middle)
        low, high = np.where(met, low, middle), np.where(met, middle, high)
    return high
