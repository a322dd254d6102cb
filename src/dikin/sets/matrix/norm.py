"""The set Z ⪰ UUᵀ, (8.19) in the thesis, at a cost linear in the number of columns of U."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Mask, as_count
from dikin.kernels import matrices
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet, indicator
from dikin.sets.sparse_barrier import RowGroup, SparseBarrier, full_rows, structure_for
from dikin.sets.symmetric.packing import (
    diagonal_positions,
    pack,
    triangle_indices,
    triangle_size,
    unpack,
)


class MatrixPair(NamedTuple):
    """The multipliers of Z and of U."""

    Z: Array
    U: Array


class MatrixNorm(BarrierSet):
    """(Z, U) with Z ⪰ UUᵀ, where Z is symmetric of order m and U is m×n.

    The rows hold Z as `PSD` does, and then U column by column. The dual is a pair of matrices
    shaped like Z and U.

    Its cost is linear in n. `dikin.constraints.matrix_norm` packs matrices for you.

    Parameters
    ----------
    m, n : int
        The shape of U.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.MatrixNorm(1, 2), [[1], [0], [0]], [0, 3, 4])
    >>> # The least z with z ≥ 3² + 4².
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    25.0
    """

    def __init__(self, m: int, n: int, count: int = 1) -> None:
        self.m = as_count(m, "the number of rows of MatrixNorm", 1)
        self.n = as_count(n, "the number of columns of MatrixNorm", 1)
        self.parameter, self.head = float(self.m), triangle_size(self.m)
        super().__init__(self.head + self.m * self.n, count)
        self.structure = structure_for(self.size)

    @property
    def kind(self) -> Hashable:
        return type(self), self.m, self.n

    def describe(self) -> str:
        return self._with_count(f"{self.m}, {self.n}")

    def split(self, u: Array) -> tuple[Array, Array]:
        """Z and Uᵀ of each point."""
        return unpack(u[:, : self.head]), u[:, self.head :].reshape(len(u), self.n, self.m)

    def merge(self, Z: Array, Ut: Array) -> Array:
        """The points with this Uᵀ and the symmetric part of this Z."""
        return np.concatenate([pack(Z), Ut.reshape(len(Z), self.m * self.n)], axis=1)

    def present(self, dual: Array) -> MatrixPair:
        Z, Ut = self.split(dual.reshape(self.count, self.size))
        return MatrixPair(Z[0], Ut[0].T) if self.count == 1 else MatrixPair(Z, Ut.mT)

    def balance(self, logs: Array, weights: Array) -> Array:
        """Row i of U gets one scale factor for its norm, and Zᵢᵢ the square of that.

        In fitting the factor, Zᵢᵢ has as much weight as the whole row.
        """
        diagonal, spread = diagonal_positions(self.m), np.log(self.n) / 2
        shape = len(logs), self.n, self.m
        counts = weights[:, self.head :].reshape(shape)
        wanted = (counts * (logs[:, self.head :].reshape(shape) + spread)).sum(axis=1)
        wanted += self.n * (weights * logs)[:, diagonal] / 2
        total = counts.sum(axis=1) + self.n * weights[:, diagonal]
        mean = wanted.sum(axis=1, keepdims=True) / np.maximum(total.sum(axis=1)[:, None], 1e-300)
        lengths = np.where(total > 0, wanted / np.maximum(total, 1e-300), mean)
        row, column = triangle_indices(self.m)
        return np.hstack([lengths[:, row] + lengths[:, column], np.tile(lengths - spread, self.n)])

    def interior_point(self, units: Array) -> Array:
        point, diagonal = np.zeros_like(units), diagonal_positions(self.m)
        squares = np.square(self.split(units)[1]).sum(axis=1)
        point[:, diagonal] = np.maximum(units[:, diagonal], squares)
        return point

    def contains(self, u: Array) -> Mask:
        Z, Ut = self.split(u)
        return matrices.cholesky(Z - Ut.mT @ Ut)

    def barrier(self, u: Array) -> Barrier:
        return _LogDeterminantOfSlack(self, u)

    def conjugate_point(self, y: Array) -> Array:
        Y, Vt = self.split(y)
        inverse_root = _inverse_factor(-Y)
        Ut = Vt @ inverse_root.mT @ inverse_root / 2
        return self.merge(Ut.mT @ Ut + inverse_root.mT @ inverse_root, Ut)

    def support(self, y: Array) -> Array:
        """−¼ tr(VᵀY⁻¹V). Of the singular Y, only those with V = 0 are told from the outside."""
        Y, Vt = self.split(y)
        halves = (Vt @ _inverse_factor(-Y).mT).reshape(len(y), self.m * self.n)
        support = dots(halves, halves) / 4
        singular = np.isnan(support)
        if singular.any():
            support[singular] = np.inf
            flat = np.flatnonzero(singular & ~Vt.any(axis=(1, 2)) & np.isfinite(y).all(axis=1))
            support[flat] = indicator(np.linalg.eigvalsh(Y[flat])[:, -1] <= 0)
        return support


def _inverse_factor(stack: Array) -> Array:
    """L⁻¹ for each matrix LLᵀ, which is overwritten; NaN if it is not positive definite."""
    matrices.invert_factor(stack)
    return stack.mT


class _LogDeterminantOfSlack(SparseBarrier):
    """−ln det S for S = Z − UUᵀ = LLᵀ. Along (dZ, dU), Φ″ is ‖L⁻¹ dS L⁻ᵀ‖² + 2‖L⁻¹dU‖²."""

    def __init__(self, set: MatrixNorm, u: Array) -> None:
        Z, self._Ut = set.split(u)
        self._set, self._slack = set, Z - self._Ut.mT @ self._Ut
        self._inverse = _inverse_factor(self._slack.copy())
        self.column_length = set.head + set.m
        #: (L⁻¹U)ᵀ
        self._Bt = self._Ut @ self._inverse.mT
        self.gradient = set.merge(-self._inverse.mT @ self._inverse, 2 * self._Bt @ self._inverse)

    @property
    def value(self) -> Array:
        value: Array = 2 * np.log(np.diagonal(self._inverse, axis1=1, axis2=2)).sum(axis=1)
        return value

    def _local(self, stack: Array) -> tuple[Array, Array]:
        """L⁻¹ dS L⁻ᵀ and (L⁻¹dU)ᵀ, for directions of shape (count, how many, size)."""
        (count, many, _), set, inverse = stack.shape, self._set, self._inverse[:, None]
        dZ = unpack(stack[..., : set.head].reshape(count * many, set.head))
        Et = stack[..., set.head :].reshape(count, many, set.n, set.m) @ inverse.mT
        cross = Et.mT @ self._Bt[:, None]
        dS = inverse @ dZ.reshape(count, many, set.m, set.m) @ inverse.mT - cross - cross.mT
        return dS, Et

    def _from_local(self, along_slack: Array, along_Et: Array) -> Array:
        """The adjoint of `_local`, for a symmetric `along_slack`."""
        inverse = self._inverse
        along_Ut = (along_Et - 2 * self._Bt @ along_slack) @ inverse
        return self._set.merge(inverse.mT @ along_slack @ inverse, along_Ut)

    def whiten(self, stack: Array) -> Array:
        (dS, Et), set, whitened = self._local(stack), self._set, np.empty(stack.shape)
        packed = pack(dS.reshape(-1, set.m, set.m))
        whitened[..., : set.head] = packed.reshape(*stack.shape[:2], set.head)
        tail = whitened[..., set.head :]
        np.multiply(Et.reshape(tail.shape), np.sqrt(2), out=tail)
        return whitened

    def unwhiten(self, v: Array) -> Array:
        along_slack, along_Et = self._set.split(v)
        return self._from_local(along_slack, np.sqrt(2) * along_Et)

    def row_groups(self) -> list[RowGroup]:
        set, inverse, count = self._set, self._inverse, len(self._inverse)
        # Each entry of L⁻¹ dS L⁻ᵀ is the inner product of dS with one of these matrices.
        duals = inverse.mT[:, None] @ unpack(np.eye(set.head)) @ inverse[:, None]
        along_Ut = self._Ut[:, None] @ (-2 * duals)
        full = set.merge(duals.reshape(-1, set.m, set.m), along_Ut)
        columns = np.arange(set.head, set.size).reshape(set.n, set.m).repeat(set.m, axis=0)
        return [
            full_rows(full.reshape(count, set.head, set.size)),
            RowGroup(columns, np.tile(np.sqrt(2) * inverse, (1, set.n, 1))),
        ]

    def solve(self, a: Array) -> Array:
        (Y, Vt), S, Ut = self._set.split(a), self._slack, self._Ut
        dUt = (Vt / 2 + Ut @ Y) @ S
        return self._set.merge(S @ Y @ S + 2 * dUt.mT @ Ut, dUt)

    def third(self, a: Array, b: Array) -> Array:
        dS, Et = self._local(np.stack([a, b], axis=1))
        (Sa, Sb), (Ea, Eb) = dS.swapaxes(0, 1), Et.swapaxes(0, 1)
        half = Sa @ Sb + Ea.mT @ Eb
        return self._from_local(-half - half.mT, -2 * (Ea @ Sb + Eb @ Sa))
