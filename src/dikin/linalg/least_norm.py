"""The shortest w with Aw = p, for rows that may be dependent."""

import numpy as np

from dikin.arrays import Array, Sparse, identity
from dikin.linalg.kkt import KKTSystem, Regularization
from dikin.linalg.kkt.forms import EqualityRows
from dikin.threads import Poll

# For rows of about unit length, the least regularization of AAᵀ that survives rounding.
NORMAL_SHIFT = 1e-14


class LeastNorm:
    def __init__(self, A: Sparse, poll: Poll) -> None:
        self._m, self._n = m, n = A.shape
        self._system = KKTSystem(n, identity(n), [EqualityRows(A, n)], [slice(0, m)], poll)
        #: What the first solve will cost, in nanoseconds.
        self.factor_time = self._system.factor_time

    def solve(self, p: Array) -> tuple[Array, Array]:
        """w = Aᵀλ and λ, with (AAᵀ + NORMAL_SHIFT·I)λ = p."""
        if not self._system.factorizations:
            self._system.factor([None], Regularization(0.0, NORMAL_SHIFT))
        solution = self._system.solve(None, np.ascontiguousarray(p), np.zeros(self._m))
        return solution[: self._n], solution[self._n + self._m :]
