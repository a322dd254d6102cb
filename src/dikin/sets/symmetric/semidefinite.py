"""The cone of positive semidefinite matrices."""

from abc import abstractmethod

import numpy as np

from dikin.arrays import Array, Mask, as_count
from dikin.kernels import matrices
from dikin.sets.barrier import Barrier
from dikin.sets.base import BarrierSet, indicator
from dikin.sets.symmetric.packing import (
    pack,
    unpack,
)
from dikin.sets.symmetric.space import MatrixSpace


class Semidefinite(BarrierSet):
    """What the real and the complex cone have in common. Each is its own dual."""

    is_cone = True
    hermitian = False

    def __init__(self, order: int, count: int = 1) -> None:
        self.order = as_count(order, f"the order of {type(self).__name__}", 1)
        self.space, self.parameter = MatrixSpace(self.order, self.hermitian), float(self.order)
        super().__init__(self.space.size, count)

    def describe(self) -> str:
        return self._with_count(self.order)

    def balance(self, logs: Array, weights: Array) -> Array:
        return self.space.congruence_logs(logs, weights)

    def interior_point(self, units: Array) -> Array:
        point = np.zeros_like(units)
        point[:, self.space.diagonal] = units[:, self.space.diagonal]
        return point

    def conjugate_point(self, y: Array) -> Array:
        return -self.barrier(-y).gradient

    def support(self, y: Array) -> Array:
        return indicator(np.all(self.nearby_dual(y, np.ones_like(y)) == y, axis=1))

    @abstractmethod
    def _shifted(self, u: Array, units: Array) -> Array:
        """u made semidefinite by adding a small multiple of its diagonal's magnitudes."""

    def nearby_point(self, u: Array, units: Array) -> Array:
        """Rows of a matrix that are entirely zero stay exactly zero."""
        empty = u[:, self.space.diagonal] == 0
        if not empty.any():
            return self._shifted(u, units)
        (copies, places), (row, column) = np.nonzero(u), self.space.entries
        empty[copies, row[places]] = empty[copies, column[places]] = False
        copies, nodes = np.nonzero(empty)
        filled, zeros = u.copy(), (copies, self.space.diagonal[nodes])
        filled[zeros] = units[zeros]
        restored = self._shifted(filled, units)
        restored[zeros] = 0
        return restored

    def nearby_dual(self, y: Array, units: Array) -> Array:
        length = np.abs(y * units).max(axis=1, keepdims=True)
        return -self.nearby_point(-y, np.where(length > 0, length, 1) / units)


class PSD(Semidefinite):
    """Symmetric positive semidefinite matrices of the given order.

    The rows hold the lower triangle, column by column, with off-diagonal entries times √2. The dual
    is a matrix.

    `dikin.constraints.lmi` packs matrices for you.

    Parameters
    ----------
    order : int
        The number of rows of a matrix.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.PSD(2), [[1], [0], [1]], [0, 2**0.5, 0])
    >>> # The least t with [[t, 1], [1, t]] ⪰ 0.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    1.0
    """

    def present(self, dual: Array) -> Array:
        stack = unpack(dual.reshape(self.count, self.size))
        return stack[0] if self.count == 1 else stack

    def contains(self, u: Array) -> Mask:
        return matrices.cholesky(unpack(u))

    def barrier(self, u: Array) -> Barrier:
        return _LogDeterminant(unpack(u))

    def _shifted(self, u: Array, units: Array) -> Array:
        """The multiple is about the least after which a Cholesky factorization succeeds."""
        outside = np.flatnonzero(~self.contains(u) & np.isfinite(u).all(axis=1))
        if not outside.size:
            return u
        diagonal = self.space.diagonal
        sizes = np.maximum(units, np.abs(u))[np.ix_(outside, diagonal)]
        roots = np.sqrt(sizes)
        scaled = unpack(u[outside]) / roots[:, :, None] / roots[:, None, :]
        shift, restored = np.maximum(-np.linalg.eigvalsh(scaled)[:, :1], 0), u.copy()
        for margin in 1e-17 * 2.0 ** np.arange(24):
            places = np.ix_(outside, diagonal)
            restored[places] = u[places] + (shift + margin) * sizes
            short = ~self.contains(restored[outside])
            if not short.any():
                break
            outside, sizes, shift = outside[short], sizes[short], shift[short]
        return restored


class _LogDeterminant(Barrier):
    """−ln det Z."""

    def __init__(self, Z: Array) -> None:
        self._Z, self._factor = Z, Z.copy()
        self._factor[~matrices.cholesky(self._factor)] = np.nan
        self._inverse = matrices.inverse_from_cholesky(self._factor)
        self.gradient = -pack(self._inverse)

    @property
    def value(self) -> Array:
        value: Array = -2 * np.log(np.diagonal(self._factor, axis1=1, axis2=2)).sum(axis=1)
        return value

    def hessian(self, a: Array) -> Array:
        return pack(self._inverse @ unpack(a) @ self._inverse)

    def solve(self, a: Array) -> Array:
        return pack(self._Z @ unpack(a) @ self._Z)

    def third(self, a: Array, b: Array) -> Array:
        return -2 * pack(self._inverse @ unpack(a) @ self._inverse @ unpack(b) @ self._inverse)
