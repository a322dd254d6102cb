"""Solves with stacks of matrices that are positive definite but for rounding."""

import numpy as np

from dikin.arrays import Array
from dikin.kernels import matrices, triangles

# Fractions of the diagonal that are added in turn, until the factorization succeeds.
SHIFTS = (0.0, 1e-15, 1e-13, 1e-10, 1e-6, 1e-2)


class Definite:
    """`root` holds upper triangles R with RᵀR near the matrices, or NaN where there is none."""

    def __init__(self, stack: Array) -> None:
        self.root = np.full(stack.shape, np.nan)
        waiting, each = np.arange(len(stack)), np.arange(stack.shape[1])
        for shift in SHIFTS:
            trial = np.ascontiguousarray(stack[waiting])
            trial[:, each, each] += shift * np.abs(trial[:, each, each])
            factored = matrices.cholesky(trial)
            self.root[waiting[factored]] = np.triu(trial[factored])
            waiting = waiting[~factored]
            if not waiting.size:
                break

    def solve(self, right: Array) -> Array:
        half = triangles.solve_transposed(self.root, np.ascontiguousarray(right))
        return triangles.solve(self.root, half)
