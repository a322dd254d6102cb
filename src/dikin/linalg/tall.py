"""Tall data, with many samples and few features as in regression, is kept in dense arrays.

A sample is a set of rows that has no variable in common with other rows, except the features w.
Each distinct product xᵀw in a sample becomes an unknown u of its own. What remains of A is sparse,
and the vectors x are the rows of dense arrays.
"""

from typing import NamedTuple

import numpy as np

from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    column_lengths,
    csr,
    places_of,
    row_lengths,
    starts_of,
    take_rows,
)
from dikin.kernels import sparse
from dikin.kernels.sparse import Rows

# With fewer entries in all, in a row or in a column, the sparse factor is as fast.
LEAST_ENTRIES, LONG_ROW, LONG_COLUMN = 100_000, 16, 100
# Each product of a sample costs a solve in every factorization, and each pair a dense product.
MOST_SAMPLE_PRODUCTS = 32
# The dense arrays may hold this many numbers for each nonzero. Beyond that, sparse ones are faster.
DENSE_OVERFILL = 4
# Two rows have the same x if the ratios of their products with two random vectors agree this well.
SAME_FEATURES = 1e-10


class Slot(NamedTuple):
    """Slot k holds the k-th product of all samples that have one: u[own] = X·w[columns]."""

    X: Array
    columns: Indices
    own: slice


class Tall(NamedTuple):
    #: The rows, in the variables and then in u.
    A: Sparse
    slots: list[Slot]

    @property
    def unknowns(self) -> int:
        return sum(len(slot.X) for slot in self.slots)

    def products(self, w: Array) -> Array:
        return np.concatenate([X @ w[columns] for X, columns, _ in self.slots])

    def add_transposed(self, g: Array, out: Array) -> None:
        for X, columns, own in self.slots:
            out[columns] += g[own] @ X


def find_tall(
    A: Sparse, P: "Sparse | None", copy_starts: Indices, equalities: int, small: Mask
) -> Tall | None:
    """Samples may hold only the `small` rows, which are those of linear and other small sets."""
    (m, n), long = A.shape, (row_lengths(A) >= LONG_ROW) & small
    if row_lengths(A)[long].sum() < LEAST_ENTRIES:
        return None
    features = column_lengths(A, long) >= LONG_COLUMN
    if not 0 < 2 * features.sum() < long.sum():
        return None
    rest = csr(*sparse.take_columns(A, np.where(features, -1, np.arange(n, dtype=np.int32))), n)
    touched = row_lengths(A) - row_lengths(rest)
    sample, of_variables = _samples(rest, copy_starts)
    dense = small & (touched >= LONG_ROW)
    # An equality in the features alone has no pivot of its own, so it cannot be a sample.
    dense[:equalities] &= row_lengths(rest)[:equalities] > 0
    chosen = np.zeros(n + m, dtype=bool)
    chosen[sample[dense]] = True
    coupled = P is not None and (row_lengths(P)[chosen[of_variables]] > 1).any()
    if coupled or not dense.any() or not small[chosen[sample]].all():
        return None

    rows = np.flatnonzero(chosen[sample] & (touched > 0))
    probes = np.random.default_rng(0).uniform(1, 2, (2, n)) * features
    marks, others = (Rows(A).times(probe)[rows] for probe in probes)
    order = np.lexsort((ratios := others / marks, sample[rows]))
    rows, marks, ratios = rows[order], marks[order], ratios[order]
    alike = (np.diff(sample[rows]) == 0) & (np.abs(np.diff(ratios)) <= SAME_FEATURES)
    new = np.append(True, ~alike)
    product, models = np.cumsum(new) - 1, rows[new]
    found = _slots(A, features, models, sample[models], int(touched[models].sum()))
    if found is None:
        return None
    slots, unknowns = found
    bordering = np.zeros(m, dtype=np.int64)
    bordering[rows] = 1
    factors, columns = np.zeros(m), np.zeros(m, dtype=np.int64)
    factors[rows], columns[rows] = marks / marks[new][product], n + unknowns[product]
    width, index = n + slots[-1].own.stop, np.arange(m)
    border = csr(factors[bordering > 0], columns[bordering > 0], starts_of(bordering), width)
    plain = take_rows(A, np.where(bordering, -1, index))
    samples = take_rows(rest, np.where(bordering, index, -1))
    total = sum((csr(M.data, M.indices, M.indptr, width) for M in (plain, samples)), border)
    return Tall(csr(total.data, total.indices, total.indptr, width), slots)


def _samples(rest: Sparse, copy_starts: Indices) -> tuple[Indices, Indices]:
    """A label for each row and each variable. A copy without variables has one of its own."""
    n = rest.shape[1]
    roots = np.arange(n, dtype=np.int32)
    sparse.join_columns(rest, copy_starts, roots)
    starts = rest.indptr[copy_starts]
    firsts = roots[np.append(rest.indices, 0)[starts[:-1]]]
    labels = np.where(np.diff(starts) > 0, firsts, n + np.arange(len(firsts)))
    return labels.repeat(np.diff(copy_starts)), roots


def _slots(
    A: Sparse, features: Mask, models: Indices, samples: Indices, entries: int
) -> tuple[list[Slot], Indices] | None:
    """The slots, and the unknown of each model row. Samples with more products come first."""
    counts = np.bincount(samples)
    if counts.max() > MOST_SAMPLE_PRODUCTS:
        return None
    order = np.lexsort((models, samples, -counts[samples]))
    firsts = np.flatnonzero(np.diff(samples[order], prepend=-1))
    rank = np.arange(len(order)) - firsts.repeat(np.diff(firsts, append=len(order)))
    slots, unknowns, used, budget = (
        [],
        np.empty(len(order), dtype=np.int64),
        0,
        DENSE_OVERFILL * entries,
    )
    for k in range(counts.max()):
        members, among = order[rank == k], np.zeros(A.shape[0], dtype=bool)
        among[models[members]] = True
        columns = (column_lengths(A, among) > 0) & features
        width, own = int(columns.sum()), slice(used, used + len(members))
        # With fewer samples than features, adding up the products costs more than forming them.
        if (budget := budget - width * len(members)) < 0 or (not k and len(members) < width):
            return None
        X = sparse.dense_rows(A, models[members], places_of(columns), width)
        slots.append(Slot(X, np.flatnonzero(columns), own))
        unknowns[members], used = np.arange(own.start, own.stop), own.stop
    return slots, unknowns


class TallRows:
    """The products of `Rows`, for a matrix in the variables and u."""

    def __init__(self, A: Sparse, tall: Tall) -> None:
        self._A, self._tall, self._n = Rows(A), tall, A.shape[1] - tall.unknowns
        self._magnitudes = Rows(A, power=1)
        self._spreads = [np.sqrt(np.einsum("ij,ij->j", X, X) / len(X)) for X, _, _ in tall.slots]

    def times(self, w: Array) -> Array:
        return self._A.times(np.append(w, self._tall.products(w)))

    def transposed_times(self, y: Array) -> Array:
        total, g = np.split(self._A.transposed_times(y), [self._n])
        self._tall.add_transposed(g, total)
        return total

    def residuals(self, point: Array, c: Array, b: Array) -> Array:
        w, s, d = np.split(point, [self._n, self._n + len(b)])
        return np.append(s[-1] * c - self.transposed_times(d), self.times(w) + s[-1] * b - s)

    def size_ratios(self, point: Array, equalities: int) -> tuple[Array, float, Array]:
        """As `Rows` gives them, with each column of an array at its typical magnitude."""
        w, s, d = np.split(np.abs(point), [self._n, (len(point) + self._n) // 2])
        (columns, g), tau = np.split(self._magnitudes.transposed_times(d), [self._n]), s[-1]
        u = np.empty(len(g))
        for (_, places, own), spread in zip(self._tall.slots, self._spreads, strict=True):
            columns[places] += spread * g[own].sum()
            u[own] = spread @ w[places]
        ratios, rows = (columns + tau) / (w + tau), self._magnitudes.times(np.append(w, u))
        return ratios, float(np.exp(np.log(ratios).mean())), ((rows + tau) / (d + tau))[:equalities]
