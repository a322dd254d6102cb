"""A dense factorization for small systems whose Schur complement is too ill-conditioned to form.

With AᵀWA = GᵀG, a QR factorization of G finds the Cholesky factor without squaring the condition
number. In the variables Rw the rest of the system is well scaled, and goes to a pivoting LU.
"""

from collections.abc import Sequence

import numpy as np

from dikin.arrays import Array, Mask
from dikin.linalg.pattern import Pattern

# 160 MB of dense matrices, which is more than a fallback should surprise a user with.
MOST_QR_ENTRIES = 20_000_000


def orthogonal_time(root_rows: float, variables: int, size: int) -> float:
    """In nanoseconds; infinite if the dense matrices would be large."""
    entries = root_rows * variables + size**2
    if not variables or entries > MOST_QR_ENTRIES:
        return np.inf
    return 0.06 * (root_rows * variables**2 + size**3) + 20 * entries


class OrthogonalFactor:
    """Factors the matrix with these entries, plus GᵀG on the n leading variables for each root G.

    The `diagonal` rows meet only the variables, and become further rows of G.
    """

    def __init__(
        self, pattern: Pattern, values: Array, n: int, roots: Sequence[Array], diagonal: Mask
    ) -> None:
        from scipy.linalg import blas, lapack, qr

        self._diagonal, size = diagonal, int(np.count_nonzero(~diagonal))
        rows, columns = pattern.rows[pattern.size :], pattern.columns[pattern.size :]
        entries = values[pattern.size :]
        places = np.where(diagonal, np.cumsum(diagonal), np.cumsum(~diagonal)) - 1
        matrix, own, inside = (
            np.zeros((size, size)),
            np.zeros((pattern.size - size, n)),
            diagonal[rows],
        )
        np.add.at(matrix, (places[rows[~inside]], places[columns[~inside]]), entries[~inside])
        np.add.at(own, (places[rows[inside]], columns[inside]), entries[inside])
        matrix += matrix.T
        self._weights = 1 / np.sqrt(-values[: pattern.size][diagonal])
        stack = np.vstack([own * self._weights[:, None], *roots, np.diag(np.sqrt(values[:n]))])
        if len(own):
            # Householder's method keeps the digits of light rows if the heavy ones come first.
            order = np.argsort(-np.abs(stack).max(axis=1), kind="stable")
            Q, R = qr(stack[order], mode="economic", check_finite=False)
            self._Q = Q[np.argsort(order)[: len(own)]]
        else:
            self._Q, R = own, qr(stack, mode="r", check_finite=False)[0][:n]
        self._R = np.asfortranarray(R)
        matrix[:n] = blas.dtrsm(1.0, self._R, matrix[:n], trans_a=1)
        matrix[:, :n] = blas.dtrsm(1.0, self._R, matrix[:, :n], side=1)
        matrix[np.diag_indices(size)] += np.append(
            np.ones(n), values[: pattern.size][~diagonal][n:]
        )
        self._scales = 1 / np.sqrt(np.abs(matrix).max(axis=0))
        self._lu, self._pivots, _ = lapack.dgetrf(matrix * self._scales[:, None] * self._scales)

    def solve(self, first: Array, second: Array | None = None) -> None:
        """Overwrites one or two right sides with their solutions."""
        from scipy.linalg import blas, lapack

        n, scales = len(self._R), self._scales
        for vector in [first] if second is None else [first, second]:
            rest, own = vector[~self._diagonal], self._weights * vector[self._diagonal]
            rest[:n] = blas.dtrsv(self._R, rest[:n], trans=1) + own @ self._Q
            rest = scales * lapack.dgetrs(self._lu, self._pivots, scales * rest)[0]
            vector[self._diagonal] = self._weights * (self._Q @ rest[:n] - own)
            rest[:n] = blas.dtrsv(self._R, rest[:n])
            vector[~self._diagonal] = rest
