"""Semidefinite cones, under the scaling W Δ = sym(Λ Δ Z⁻¹) for the slack Z and the dual Λ.

This is the HKM direction, of Helmberg, Rendl, Vanderbei and Wolkowicz (1996), Kojima, Shindoh and
Hara (1997) and Monteiro. It meets both secant equations, needs no eigenvalues, and keeps the
sparsity of the slack's step.
"""

from functools import cached_property
from typing import Self

import numpy as np

from dikin.arrays import Array, Indices, Mask, Sparse, row_lengths, starts_of, transposed
from dikin.ipm.scalings.base import Block, Scaling, step_from_eigenvalue
from dikin.kernels import matrices
from dikin.kernels.cones import schur
from dikin.linalg.kkt.forms import Condensed
from dikin.sets.symmetric.packing import diagonal_positions, triangle_indices, triangle_size
from dikin.threads import Poll, blas_is_serial

# Entries are computed one by one if fewer than one in this many are wanted.
SAMPLING_RATIO = 12


class SemidefiniteBlock(Block):
    symmetric = True
    step_fraction = 0.95
    schur: schur.Schur

    def __init__(self, count: int, order: int) -> None:
        self.order, self.shape = order, (count, triangle_size(order))
        self.rows, self.degree = count * self.shape[1], float(count * order)

    def form(self, A: Sparse, first: int) -> Condensed:
        """Splits A into one matrix for each copy and variable, from the densest to the sparsest."""
        count, size = self.shape
        by_variable = transposed(A)
        copy, packed = np.divmod(by_variable.indices, size)
        variable = np.arange(A.shape[1]).repeat(np.diff(by_variable.indptr))
        firsts = np.flatnonzero(np.diff(variable * count + copy, prepend=-1))
        lengths = np.diff(firsts, append=A.nnz)
        order = np.lexsort((-lengths, copy[firsts]))
        firsts, lengths = firsts[order], lengths[order]
        starts = starts_of(lengths)
        entries = np.arange(A.nnz) + (firsts - starts[:-1]).repeat(lengths)
        rows, columns = (index[packed[entries]] for index in triangle_indices(self.order))
        weights = by_variable.data[entries] * np.where(rows == columns, 0.5, np.sqrt(0.5))
        sizes = np.bincount(copy[firsts], minlength=count)
        self.schur = schur.Schur(self.order, starts_of(sizes), starts, rows, columns, weights)

        form = _SampledForm(A, sizes, variable[firsts])
        product_time = count * (0.06 * self.order**3 + 5 * self.order**2 + 1000)
        form.solve_time = 3 * product_time + 2 * A.nnz
        form.shared_time = float(sizes @ np.bincount(copy, minlength=count))
        form.load_time = 3 * product_time + form.shared_time
        return form

    def centre(self) -> tuple[Array, Array]:
        identity = np.zeros(self.shape)
        identity[:, diagonal_positions(self.order)] = 1
        return identity.ravel(), identity.ravel()

    def matrices(self, vector: Array) -> Array:
        return matrices.unpack(vector.reshape(self.shape), self.order)

    def scaling(self, s: Array, d: Array) -> Scaling | None:
        slack_factor, dual = self.matrices(s), self.matrices(d)
        dual_factor = dual.copy()
        if matrices.cholesky(slack_factor).all() and matrices.cholesky(dual_factor).all():
            return _SemidefiniteScaling(self, slack_factor, dual, dual_factor)
        return None


class _SampledForm(Condensed):
    """In a large sparse block, W p is computed only where it is used."""

    weight: "_SemidefiniteScaling"

    def __init__(self, A: Sparse, clique_sizes: Indices, clique_members: Indices) -> None:
        super().__init__(A, clique_sizes, clique_members)
        self._rows, self._filled = A, row_lengths(A) > 0
        self.root_rows = 2.0 * A.shape[0]

    def root(self) -> Array:
        return self.weight.root_times(self._rows.T.toarray()).T

    def weighted(self, p: Array) -> Array:
        wanted = self._filled | (p != 0)
        few = SAMPLING_RATIO * np.count_nonzero(wanted) < len(wanted)
        return self.weight.entries_of_times(p, wanted) if few else self.weight.times(p)


class _SemidefiniteScaling(Scaling):
    def __init__(
        self, block: SemidefiniteBlock, slack_factor: Array, dual: Array, dual_factor: Array
    ) -> None:
        self._block, self._dual, self._factors = block, dual, (slack_factor, dual_factor)

    @cached_property
    def _inverse(self) -> Array:
        return matrices.inverse_from_cholesky(self._factors[0])

    @cached_property
    def shadow(self) -> Array:  # type: ignore[override]
        return matrices.pack(self._inverse).ravel()

    def weight(self) -> Self:
        return self

    def times(self, z: Array) -> Array:
        return matrices.sandwich(self._dual, z.reshape(self._block.shape), self._inverse).ravel()

    def entries_of_times(self, z: Array, wanted: Mask) -> Array:
        shape, flags = self._block.shape, wanted.view(np.uint8)
        return matrices.sandwich_entries(
            self._dual, z.reshape(shape), self._inverse, flags.reshape(shape)
        ).ravel()

    def root_times(self, vectors: Array) -> Array:
        """For each row Δ, the entries of S Δ R⁻¹, where Λ = SᵀS and Z = RᵀR."""
        (R, S), (count, size), order = self._factors, self._block.shape, self._block.order
        stack = matrices.unpack(np.ascontiguousarray(vectors).reshape(-1, size), order)
        roots: Array = S @ stack.reshape(-1, count, order, order) @ np.linalg.inv(R)
        return roots.reshape(len(vectors), -1)

    def congruence(self, out: Array, poll: Poll) -> None:
        self._block.schur.fill(self._dual, self._inverse, out, blas_is_serial(), poll)

    def longest_step(self, ds: Array, dd: Array, limit: float) -> float:
        least = -1 / limit
        for factor, step in zip(self._factors, (ds, dd), strict=True):
            least = matrices.least_eigenvalue(factor, self._block.matrices(step), least)
        return step_from_eigenvalue(least, limit)

    def correction(self, ds: Array, dd: Array) -> Array:
        block = self._block
        return matrices.sandwich(block.matrices(dd), ds.reshape(block.shape), self._inverse).ravel()
