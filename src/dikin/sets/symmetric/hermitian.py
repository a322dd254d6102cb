"""The cone of complex Hermitian positive semidefinite matrices."""

from functools import cached_property

import numpy as np

from dikin.arrays import Array, Mask
from dikin.sets.barrier import Barrier
from dikin.sets.directions import CongruentBarrier, Directions
from dikin.sets.symmetric.semidefinite import Semidefinite
from dikin.sets.symmetric.space import Matrices, Spectrum, log_det_third, outer


class HermitianPSD(Semidefinite):
    """Complex Hermitian positive semidefinite matrices of the given order.

    The order² rows hold the real part as in `PSD`, and then the imaginary part below the diagonal,
    column by column and times √2. The dual is a complex matrix.

    `dikin.constraints.hermitian_lmi` packs matrices for you.

    Parameters
    ----------
    order : int
        The number of rows of a matrix.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> shape = dikin.sets.HermitianPSD(2)
    >>> rule = dikin.Constraint(shape, [[1], [0], [1], [0]], [0, 0, 0, 2**0.5])
    >>> # The least t with [[t, −i], [i, t]] ⪰ 0.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    1.0
    """

    hermitian = True
    structure = "dense"

    def present(self, dual: Array) -> Matrices:
        return self.space.unpack(dual if self.count == 1 else dual.reshape(self.count, self.size))

    def contains(self, u: Array) -> Mask:
        return self.space.eigenvalues(u)[:, 0] > 0

    def barrier(self, u: Array) -> Barrier:
        return _LogDeterminant(Spectrum(self.space, u))

    def _shifted(self, u: Array, units: Array) -> Array:
        sizes, (row, column) = np.maximum(units, np.abs(u)), self.space.entries
        roots = np.sqrt(sizes[:, self.space.diagonal])
        least = self.space.eigenvalues(u / (roots[:, row] * roots[:, column]))[:, :1]
        shift: Array = np.where(least < 0, 1e-15 * self.order - least, 0)
        return u + shift * sizes * self.space.identity


class _LogDeterminant(CongruentBarrier):
    def __init__(self, spectrum: Spectrum) -> None:
        self._spectrum, self.gradient = spectrum, spectrum.with_values(-1 / spectrum.values)

    @property
    def value(self) -> Array:
        value: Array = -np.log(self._spectrum.values).sum(axis=1)
        return value

    @cached_property
    def _weights(self) -> Array:
        return outer(1 / self._spectrum.values)

    def hessian(self, a: Array) -> Array:
        return self._spectrum.back(self._spectrum.into(a) * self._weights)

    def solve(self, a: Array) -> Array:
        return self._spectrum.back(self._spectrum.into(a) / self._weights)

    def third(self, a: Array, b: Array) -> Array:
        spectrum = self._spectrum
        return spectrum.back(log_det_third(spectrum.values, spectrum.into(a), spectrum.into(b)))

    def congruence(self, directions: Directions) -> Array:
        spectrum = self._spectrum
        return directions.matrices(0, spectrum.space).gram(spectrum.basis, self._weights)
