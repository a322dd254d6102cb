"""Large sets with a conjugate, whose Hessian has a sparse root up to terms of low rank.

Two secant pairs change too little of a large matrix to make νF″(s) a primal-dual scaling. So the
update starts from the Hessian at a mean of s and νs̃, which on a symmetric cone tends to the
scaling point of Nesterov and Todd.
"""

from functools import cached_property
from typing import Any, cast

import numpy as np

from dikin.arrays import Array, Indices, Sparse
from dikin.ipm.scalings.base import Scaling
from dikin.ipm.scalings.general import GeneralBlock, SecantScaling, last_inside
from dikin.linalg.kkt.forms import Form
from dikin.linalg.kkt.whitened import Columns, Whitened, WhitenedGram, WhitenedRows, condensed
from dikin.sets.barrier import dots
from dikin.sets.base import BarrierSet
from dikin.sets.sparse_barrier import SparseBarrier

# Dense products are faster from this fraction of nonzeros on, or with this few variables.
DENSE_FRACTION, FEW_VARIABLES = 0.1, 60
# The second pair is rounding error when its product is below this fraction of sᵀd.
TINY_PAIR = 1e-5
# Two points are averaged until their squared distance in the local norm is below this.
MEAN_DISTANCE = 0.1
# The averages converge quadratically, and each costs a barrier and a conjugate.
AVERAGES = 6
# Each copy keeps θ/(s̃ᵀd̃) above this fraction of its own ν, which may far exceed the point's.
EVENNESS = 0.1


class SparseRootBlock(GeneralBlock):
    """Its scaling is a sparse root and a few whitened vectors, and never a matrix."""

    step_fraction = 0.95
    #: Its columns as dense matrices, and how many each copy has, if it enters as AᵀWA.
    gram: tuple[Array, Indices] | None = None

    def __init__(self, set: BarrierSet, units: Array) -> None:
        super().__init__(set, units)
        self.multiple = 1.0 if self.lifted else max(1.0, self.cone.size / self.cone.parameter)
        self.degree *= self.multiple

    def form(self, A: Sparse, first: int) -> Form:
        columns = Columns(A, self.cone.size)
        count, widest, size = columns.shape
        sample = _MeanScaling(self, *self.in_set_units(*self.centre()))
        few = widest <= FEW_VARIABLES + 2 * sample.column_length
        if few or A.nnz >= DENSE_FRACTION * count * widest * size:
            self.gram = columns.dense(self.units), columns.sizes
            return condensed(A, columns)
        return WhitenedRows(A, first, sample.whitened())

    def scaling(self, s: Array, d: Array) -> Scaling | None:
        s, d = self.in_set_units(s, d)
        if not (self.cone.contains(s).all() and self.dual_contains(d).all()):
            return None
        scaling = _MeanScaling(self, s, d)
        return scaling if scaling.is_even() else None


class _MeanScaling(SecantScaling):
    _block: SparseRootBlock
    _barrier: SparseBarrier

    def __init__(self, block: SparseRootBlock, s: Array, d: Array) -> None:
        super().__init__(block, s, d)
        self.shadow *= block.multiple
        self.centrality /= block.multiple

    @property
    def column_length(self) -> int:
        return self._barrier.column_length

    def is_even(self) -> bool:
        products = -dots(self._s_shadow, self._barrier.gradient) * self._nu[:, 0]
        return bool((self._block.cone.parameter / products > EVENNESS).all())

    def weight(self) -> Any:
        gram = self._block.gram
        return self.whitened() if gram is None else WhitenedGram(self.whitened(), *gram)

    @cached_property
    def _nu(self) -> Array:
        return dots(self._s, self._d)[:, None] / self._block.cone.parameter

    @cached_property
    def _base(self) -> SparseBarrier:
        """F at the mean: two points, and their gradients, are averaged in turn until they meet."""
        cone, barrier, nu = self._block.cone, self._barrier, self._nu
        first, second, slope = self._s, nu * self._s_shadow, -self._d / nu
        for _ in range(AVERAGES):
            distance = dots(first - second, barrier.gradient - slope).max()
            first, slope = (first + second) / 2, (barrier.gradient + slope) / 2
            if not cone.contains(first).all():
                break
            barrier = cast(SparseBarrier, cone.barrier(first))
            if not distance > MEAN_DISTANCE:
                break
            second = cone.conjugate_point(slope)
        return barrier

    @cached_property
    def _raised_shadow(self) -> Array:
        return self._base.solve(-self._barrier.gradient)

    def whitened(self) -> Whitened:
        """The update is made in the span of the whitened pairs, where the Hessian is I."""
        s, nu, base = self._s, self._nu, self._base
        pairs = [s, base.solve(self._d / nu), nu * self._s_shadow, self._raised_shadow]
        stack, free = base.whiten(np.stack(pairs, axis=1)), base.free()
        skip = 0 if free is None else free.shape[1]
        basis, triangle = np.linalg.qr((stack if free is None else np.hstack([free, stack])).mT)
        update = _secant_update(*triangle[:, skip:, skip:].transpose(2, 0, 1))
        eigenvalues, rotation = np.linalg.eigh(update)
        vectors = np.hstack([basis.mT[:, :skip], rotation.mT @ basis.mT[:, skip:]])
        eigenvalues = np.hstack([np.zeros((len(s), skip)), np.maximum(eigenvalues, 0)])
        return Whitened(base, self._block.units, np.sqrt(nu), vectors, eigenvalues)

    def correction(self, ds: Array, dd: Array) -> Array:
        """(Δs ∘ Δd) ∘ d̃, in the product that F‴ defines at the mean.

        For inequalities this is the usual ΔsΔd/s. For matrices, the term of F‴(s) belongs to
        another scaling, and leads to the boundary.
        """
        (ds, dd), base = self._block.in_set_units(ds, dd), self._base
        product = base.solve(base.third(ds, base.solve(dd)))
        return (base.third(product, self._raised_shadow) * self._block.units).ravel() / 4

    def longest_step(self, ds: Array, dd: Array, limit: float) -> float:
        block = self._block
        ds, dd = block.in_set_units(ds, dd)
        limit = last_inside(block.cone.contains, self._s, ds, limit)
        return last_inside(block.dual_contains, self._d, dd, limit)


def _secant_update(s: Array, d: Array, s_shadow: Array, d_shadow: Array) -> Array:
    """The BFGS update of the identity that maps s to d, and s̃ to d̃ unless that adds nothing."""
    product, identity = dots(s, d), np.eye(s.shape[1])[None]
    # Both ratios are 1; computing them keeps the two pairs conjugate when s̃ is inexact.
    s_gap = s - (product / dots(s_shadow, d))[:, None] * s_shadow
    d_gap = d - (product / dots(d_shadow, s))[:, None] * d_shadow
    first = _exchange(identity, s, d)
    useful = dots(s_gap, d_gap) > TINY_PAIR * product
    update = np.where(useful[:, None, None], _exchange(first, s_gap, d_gap), first)
    return np.where(np.isfinite(update).all(axis=(1, 2), keepdims=True), update, identity)


def _exchange(W: Array, a: Array, b: Array) -> Array:
    """The BFGS update after which Wa = b."""
    old = (W @ a[..., None])[..., 0]
    return W + _outer(b, dots(a, b)) - _outer(old, dots(a, old))


def _outer(v: Array, divisor: Array) -> Array:
    return v[:, :, None] * (v / divisor[:, None])[:, None, :]
