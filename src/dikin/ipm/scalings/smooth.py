"""Epigraphs of smooth functions, treated as in nonlinear programming (Andersen and Ye, 1999).

A copy has the slack ψ = t − τf(u), where u = z/τ, and one multiplier a. Its dual is a∇ψ, and is put
back to that after each step, so no conjugate is needed and f″ may be singular. A direction acts on
f through e = Δu = (Δz − uΔτ)/τ.
"""

from functools import cached_property
from typing import Any

import numpy as np

from dikin.arrays import Array, Indices, Mask, Sparse, largest
from dikin.ipm.scalings.base import Block, Scaling, step_from_eigenvalue, with_tau
from dikin.ipm.scalings.general import last_inside, longest_inside
from dikin.kernels import triangles
from dikin.linalg.kkt.forms import Form, TriangularRows
from dikin.linalg.kkt.whitened import Columns, condensed, unpadded
from dikin.sets.barrier import dots
from dikin.sets.conic_hull import append_column
from dikin.sets.smooth.base import Smooth
from dikin.threads import Poll

# Beyond this size, a copy enters the system as AᵀWA and not as a triangle.
LARGEST_TRIANGLE = 40
# Where f is flat, this much of a barrier's curvature keeps a step from running past a bend.
FLAT_CURVATURE = 0.1
# The third derivative is a difference over this fraction of the direction, where the domain allows.
DIFFERENCE_REACH = 0.5
# This fraction of the Hessian's diagonal covers its rounding errors.
HESSIAN_PADDING = 1e-14
# A point is refused if its dual must move by this many times ν to become a∇ψ, unless that is below
# the second fraction of the dual's size.
MOST_DUAL_MOVE, HARMLESS_DUAL_MOVE = 1e6, 1e-10


def is_large(set: Smooth) -> bool:
    return set.size > LARGEST_TRIANGLE


def _slacks(set: Smooth, s: Array) -> Array:
    """ψ, which is not positive outside the domain."""
    tau = s[:, -1:]
    slacks: Array = s[:, 0] - tau[:, 0] * set.value(s[:, set.z] / tau)
    return slacks


class SmoothBlock(Block):
    """Its points are (t, z, r, τ)."""

    lifted = True
    # Nearer to the boundary, a step would have to be cut again to stay in the neighbourhood.
    step_fraction = 0.95
    _columns: Columns | None = None

    def __init__(self, set: Smooth, units: Array) -> None:
        self.set, self.units = set, append_column(units, 1.0)
        self.shape, self.r = self.units.shape, slice(1 + set.length, -1)
        self.rows, self.degree = self.units.size, set.count * (set.size - set.length)
        self._start = append_column(set.interior_point(units), 1.0)

    def lift(self, A: Sparse, b: Array) -> tuple[Sparse, Array]:
        return with_tau(A, b, self.set.size, self.set.size)

    def lower(self, d: Array) -> Array:
        return d.reshape(self.shape)[:, :-1].ravel()

    def form(self, A: Sparse, first: int) -> Form:
        if not is_large(self.set):
            return TriangularRows(A, first, self.shape[1])
        self._columns = Columns(A, self.shape[1])
        return condensed(A, self._columns)

    def weight(self, roots: Array, products: Array) -> Any:
        if self._columns is None:
            return np.append(roots, products)
        return _DenseWeight(roots, self._columns)

    def centre(self) -> tuple[Array, Array]:
        s = (self._start / self.units).ravel()
        return s, _SmoothScaling(self, self._start, np.ones(self.shape)).shadow

    def scaling(self, s: Array, d: Array) -> Scaling | None:
        given, s, d = d, s.reshape(self.shape) * self.units, d.reshape(self.shape) / self.units
        if not all((each > 0).all() for each in (s[:, self.r.start :], d[:, self.r], d[:, 0])):
            return None
        if not (_slacks(self.set, s) > 0).all():
            return None
        scaling = _SmoothScaling(self, s, d)
        # The change to the dual adds to its residual, which should fall with ν.
        change = np.abs(scaling.dual - given).reshape(self.shape)[:, self.set.z].max()
        near = change <= max(
            MOST_DUAL_MOVE * scaling.mean_product, HARMLESS_DUAL_MOVE * largest(given)
        )
        return scaling if near and np.isfinite(scaling.shadow).all() else None


class _SmoothScaling(Scaling):
    """Points are kept in the set's units."""

    dual: Array

    def __init__(self, block: SmoothBlock, s: Array, d: Array) -> None:
        f, r = block.set, block.r
        self._block, self._s, self._a, self._tau = block, s, d[:, :1], s[:, -1:]
        self._u = s[:, f.z] / self._tau
        level, self._slope = f.value(self._u), f.gradient(self._u)
        self._slack = s[:, :1] - self._tau * level[:, None]
        self._normal = np.zeros(block.shape)
        self._normal[:, 0], self._normal[:, f.z] = 1, -self._slope
        self._normal[:, -1] = dots(self._slope, self._u) - level
        shadow, self._d = self._normal / self._slack, self._a * self._normal
        shadow[:, r], self._d[:, r] = 1 / s[:, r], d[:, r]
        self.shadow, self.dual = (shadow * block.units).ravel(), (self._d * block.units).ravel()
        self._product = self._a * self._slack
        self.centrality = float(self._product.min())
        self.mean_product = float(self._product.mean())

    @cached_property
    def _hessian(self) -> Array:
        return self._block.set.hessian(self._u)

    def weight(self) -> Any:
        """The root of (a/ψ)∇ψ∇ψᵀ − a∇²ψ, and of the weights of r."""
        block, z, tau = self._block, self._block.set.z, self._tau
        own, limits = np.arange(z.stop - z.start), np.arange(block.r.start, block.shape[1] - 1)
        curvature = self._hessian * (self._a / tau)[:, :, None]
        curvature[:, own, own] *= 1 + HESSIAN_PADDING * len(own)
        reach = (tau * block.units[:, z]) ** 2 + self._s[:, z] ** 2
        curvature[:, own, own] += FLAT_CURVATURE * self._product / reach
        root = _cholesky(curvature) if is_large(block.set) else triangles.cholesky(curvature)
        roots = np.zeros((*block.shape, block.shape[1]))
        roots[:, 0], roots[:, z, z] = np.sqrt(self._a / self._slack) * self._normal, root
        roots[:, z, -1] = -triangles.multiply(root, self._u)
        roots[:, limits, limits] = np.sqrt(self._d[:, limits] / self._s[:, limits])
        # No solve moves τ, so any last pivot will do.
        roots[:, -1, -1:] = np.sqrt(self._product) / tau
        roots *= block.units[:, None, :]
        return block.weight(roots, self._product)

    def _local(self, ds: Array, dd: Array) -> tuple[Array, Array]:
        block = self._block
        return ds.reshape(block.shape) * block.units, dd.reshape(block.shape) / block.units

    def correction(self, ds: Array, dd: Array) -> Array:
        """The terms of second order in aψ and in a∇ψ."""
        (ds, dd), block = self._local(ds, dd), self._block
        f, u, a, da, growth = block.set, self._u, self._a, dd[:, :1], ds[:, -1:] / self._tau
        e = ds[:, f.z] / self._tau - growth * u
        bent = (self._hessian @ e[:, :, None])[:, :, 0]
        bend = dots(bent, e)[:, None] / 2
        inside = (f.value(u + 2 * DIFFERENCE_REACH * e) < np.inf)[:, None]
        ahead = f.gradient(np.where(inside, u + DIFFERENCE_REACH * e, u))
        third = np.nan_to_num(
            (ahead - self._slope - DIFFERENCE_REACH * bent) * inside / DIFFERENCE_REACH**2,
            posinf=0,
            neginf=0,
        )
        # The part of the slope's change, times a, that is of second order.
        turn = (da - a * growth) * bent + a * third
        product = da * dots(self._normal, ds)[:, None] - a * self._tau * bend
        term = self._normal * (product / self._slack)
        term[:, f.z] += turn
        term[:, -1] -= dots(turn, u) + (a * bend)[:, 0]
        term[:, block.r] = ds[:, block.r] * dd[:, block.r] / self._s[:, block.r]
        return (term * block.units).ravel()

    def longest_step(self, ds: Array, dd: Array, limit: float) -> float:
        (ds, dd), block, s = self._local(ds, dd), self._block, self._s
        rest = slice(block.r.start, None)
        changes = (
            ds[:, rest] / s[:, rest],
            dd[:, block.r] / self._d[:, block.r],
            dd[:, :1] / self._a,
        )
        limit = step_from_eigenvalue(min(float(each.min(initial=0)) for each in changes), limit)
        if len(s) == 1:
            return last_inside(lambda moved: _slacks(block.set, moved) > 0, s, ds, limit)

        def inside(copies: Indices, step: Array | float) -> Mask:
            return _slacks(block.set.take(copies), s[copies] + step * ds[copies]) > 0

        return longest_inside(inside, ~(_slacks(block.set, s + limit * ds) > 0), limit)


def _cholesky(matrices: Array) -> Array:
    try:
        return np.ascontiguousarray(np.linalg.cholesky(matrices, upper=True))
    except np.linalg.LinAlgError:
        # The kernel is slow on a large matrix, but repairs a pivot that rounding has lost.
        return triangles.cholesky(matrices)


class _DenseWeight:
    def __init__(self, roots: Array, columns: Columns) -> None:
        self._roots, self._columns = roots, columns

    def times(self, z: Array) -> Array:
        image = triangles.multiply(self._roots, z.reshape(self._roots.shape[:2]))
        return triangles.multiply_transposed(self._roots, image).ravel()

    def congruence(self, out: Array, poll: Poll) -> None:
        poll()
        images = self._columns.dense(np.ones(self._roots.shape[:2])) @ self._roots.mT
        out[:] = unpadded(images @ images.mT, self._columns.sizes)
