"""Epigraphs (t, U) of the nuclear and the spectral norm, with U by rows.

They have no barrier here. Presolve finds them in semidefinite blocks, for the splitting method.
"""

from collections.abc import Hashable

import numpy as np

from dikin.arrays import Array
from dikin.sets.base import Simple, indicator


class NormEpigraph(Simple):
    is_cone = True

    def __init__(self, shape: tuple[int, int], count: int = 1) -> None:
        self.shape = shape
        super().__init__(1 + shape[0] * shape[1], count)

    @property
    def kind(self) -> Hashable:
        return type(self), self.shape

    def _norms(self, u: Array) -> tuple[Array, Array]:
        """The norm of U, and its dual norm."""
        # LAPACK refuses a whole stack for one undefined entry.
        finite, values = np.isfinite(u).all(axis=1), np.full((len(u), min(self.shape)), np.nan)
        values[finite] = np.linalg.svdvals(u[finite, 1:].reshape(-1, *self.shape))
        nuclear, spectral = values.sum(axis=1), values.max(axis=1)
        return (nuclear, spectral) if isinstance(self, NuclearNorm) else (spectral, nuclear)

    def support(self, y: Array) -> Array:
        return indicator(self._norms(y)[1] <= -y[:, 0])

    def nearby_point(self, u: Array, units: Array) -> Array:
        return np.column_stack([np.maximum(u[:, 0], self._norms(u)[0]), u[:, 1:]])

    def nearby_dual(self, y: Array, units: Array) -> Array:
        return np.column_stack([np.minimum(y[:, 0], -self._norms(y)[1]), y[:, 1:]])


class NuclearNorm(NormEpigraph):
    """The sum of the singular values is at most t."""


class SpectralNorm(NormEpigraph):
    """The largest singular value is at most t."""
