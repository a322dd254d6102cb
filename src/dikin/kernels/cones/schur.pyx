"""The Schur complement tr(Aᵢ U Aⱼ V) of semidefinite blocks, with a formula for each Aⱼ.

A sparse Aⱼ is written as a short sum of pqᵀ + qpᵀ: with p = q if it has rank one, and otherwise
with unit vectors p that cover its entries. U Aⱼ V is then formed whole, or only at the entries
that the sparser Aᵢ need, whichever is cheaper.
"""

import numpy as np

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport daxpy, dgemm

from dikin.kernels.team cimport WORK_BETWEEN_POLLS, call_poll, parallel_for_raising, team_size

cdef enum:
    DENSE = -1
    # The products of an entry with a sample that are worth a thread.
    SCHUR_CHUNK = 200000


@cython.final
cdef class Schur:
    """Matrix j is Σ weight·(e_row e_columnᵀ + e_column e_rowᵀ) over its entries.

    The matrices of a block are consecutive, from the densest to the sparsest.
    """

    cdef int n
    cdef const int64_t[::1] blocks, starts
    cdef const int[::1] rows, columns
    cdef const double[::1] weights
    # Consecutive matrices with one pattern need the same entries (samples) of U Aⱼ V. Those for
    # matrix j start at `sample_starts[j]`.
    cdef int64_t[::1] sample_starts
    cdef const int[::1] sample_rows, sample_columns
    # The vectors of matrix j: entry `index` of vector `slot` is `value`; p is even and q odd.
    cdef int64_t[::1] term_starts
    cdef int[::1] vectors, slots, indices
    cdef double[::1] values
    cdef int tallest, most_threads
    # The arguments of the current `fill`, and a row of workspace for each of its threads.
    cdef double[:, :, ::1] U, V
    cdef double[:, ::1] left, right, whole, sampled
    cdef double[::1] out
    cdef object poll
    cdef bint abandoned

    def __init__(self, int order, blocks, starts, rows, columns, weights):
        self.n, self.blocks, self.starts = order, blocks, starts
        self.rows, self.columns, self.weights = rows, columns, weights
        cdef Py_ssize_t count = len(starts) - 1, j
        sizes = np.diff(starts)
        capacity = int((sizes + np.minimum(sizes, order) + 1).sum())
        self.term_starts = np.zeros(count + 1, dtype=np.int64)
        self.vectors = np.empty(count, dtype=np.intc)
        self.slots, self.indices = np.empty((2, capacity), dtype=np.intc)
        self.values = np.empty(capacity)
        cdef int[::1] degree = np.zeros(order, dtype=np.intc), slot = np.zeros(order, dtype=np.intc)
        cdef double[::1] vector = np.zeros(order)
        for j in range(count):
            self.term_starts[j + 1] = self.term_starts[j]
            self.decompose(j, &degree[0], &slot[0], &vector[0])
        found = np.asarray(self.vectors)
        self.tallest = max(found.max(initial=1), order if (found == DENSE).any() else 1)
        self.find_samples(sizes)
        products = np.diff(blocks) @ np.diff(starts[blocks])
        self.most_threads = min(1 + products // SCHUR_CHUNK, count + 1)

    cdef find_samples(self, sizes):
        fresh = np.ones(len(sizes), dtype=np.uint8)
        cdef unsigned char[::1] differs = fresh
        cdef int64_t j, k, start, length
        for j in range(1, differs.shape[0]):
            start, length = self.starts[j], self.starts[j + 1] - self.starts[j]
            if length == start - self.starts[j - 1]:
                differs[j] = False
                for k in range(start, start + length):
                    differs[j] |= self.rows[k] != self.rows[k - length]
                    differs[j] |= self.columns[k] != self.columns[k - length]
        self.sample_starts = np.cumsum(sizes * fresh, dtype=np.int64) - sizes
        kept = slice(None) if fresh.all() else fresh.view(np.bool_).repeat(sizes)
        self.sample_rows = np.asarray(self.rows)[kept]
        self.sample_columns = np.asarray(self.columns)[kept]

    cdef inline void add_term(self, Py_ssize_t j, int slot, int index, double value) noexcept:
        cdef int64_t k = self.term_starts[j + 1]
        self.slots[k], self.indices[k], self.values[k] = slot, index, value
        self.term_starts[j + 1] += 1

    cdef void decompose(self, Py_ssize_t j, int* degree, int* slot, double* vector) noexcept:
        """The three work arrays are zero before and after."""
        cdef int64_t k, start = self.starts[j], stop = self.starts[j + 1], touched = 0
        cdef int a, b, pairs = 0
        for k in range(start, stop):
            a, b = self.rows[k], self.columns[k]
            touched += (degree[a] == 0) + (a != b and degree[b] == 0)
            degree[a] += 1
            degree[b] += a != b
        cdef bint full = touched > 1 and 2 * (stop - start) == touched * (touched + 1)
        if full and self.rank_one(j, vector):
            self.vectors[j] = 2
        elif 10 * (stop - start) > <int64_t>self.n * self.n + 40 * self.n:
            self.vectors[j] = DENSE
        else:
            for k in range(start, stop):
                a, b = self.rows[k], self.columns[k]
                if not slot[a] and (slot[b] or degree[b] > degree[a]):
                    a, b = b, a
                if not slot[a]:
                    self.add_term(j, 2 * pairs, a, 1)
                    slot[a] = 2 * pairs + 1
                    pairs += 1
                self.add_term(j, slot[a], b, self.weights[k])
            self.vectors[j] = 2 * pairs
        for k in range(start, stop):
            a, b = self.rows[k], self.columns[k]
            degree[a] = degree[b] = slot[a] = slot[b] = 0
            vector[a] = vector[b] = 0

    cdef bint rank_one(self, Py_ssize_t j, double* vector) noexcept:
        """Whether a matrix that fills a principal submatrix is its first column's outer product."""
        cdef int64_t k, start = self.starts[j], stop = self.starts[j + 1]
        cdef int a, b, first = self.columns[start]
        cdef double entry
        for k in range(start, stop):
            a, b = self.rows[k], self.columns[k]
            entry = self.weights[k] * (1 + (a == b))
            if b == first:
                vector[a] = entry
            elif fabs(vector[a] * vector[b] / vector[first] - entry) > 4e-16 * fabs(entry):
                return False
        for k in range(start, stop):
            if self.columns[k] == first:
                a = self.rows[k]
                self.add_term(j, 0, a, vector[a])
                self.add_term(j, 1, a, vector[a] / (2 * vector[first]))
        return True

    cdef int factors(self, Py_ssize_t j, double* U, double* V, double* left,
                     double* right) noexcept nogil:
        """Fills `left` and `right` so that U Aⱼ V = leftᵀ·right, and returns their height."""
        cdef int n = self.n, one = 1, height = self.vectors[j]
        cdef double unit = 1, zero = 0
        cdef int64_t k, a, b
        if height == DENSE:
            memset(right, 0, sizeof(double) * n * n)
            for k in range(self.starts[j], self.starts[j + 1]):
                a, b = self.rows[k], self.columns[k]
                right[a * n + b] += self.weights[k]
                right[b * n + a] += self.weights[k]
            dgemm("N", "N", &n, &n, &n, &unit, U, &n, right, &n, &zero, left, &n)
            memcpy(right, V, sizeof(double) * n * n)
            return n
        memset(left, 0, sizeof(double) * height * n)
        memset(right, 0, sizeof(double) * height * n)
        for k in range(self.term_starts[j], self.term_starts[j + 1]):
            a, b = self.indices[k], self.slots[k]
            daxpy(&n, &self.values[k], U + a * n, &one, left + b * n, &one)
            daxpy(&n, &self.values[k], V + a * n, &one, right + (b ^ 1) * n, &one)
        return height

    cdef double sample(self, double* x, double* y, int height, bint dense, int64_t start,
                       int64_t stop, double* G, double* out) noexcept nogil:
        """Writes xᵀy + yᵀx at these entries, maybe by way of G = xᵀy. Returns the work."""
        cdef int n = self.n, t, a, b
        cdef int64_t count = stop - start, k
        cdef const int* rows = &self.sample_rows[start]
        cdef const int* columns = &self.sample_columns[start]
        cdef double unit = 1, zero = 0
        cdef double by_entries = count * 0.9 * height
        cdef double by_product = <double>n * n * (0.3 + 0.06 * height) + count + 100
        if dense or by_product < by_entries:
            dgemm("N", "T", &n, &n, &height, &unit, x, &n, y, &n, &zero, G, &n)
            for k in range(count):
                a, b = rows[k], columns[k]
                out[k] = G[<int64_t>a * n + b] + G[<int64_t>b * n + a]
            return 10 * by_product
        memset(out, 0, sizeof(double) * count)
        for t in range(height // 2):
            for k in range(count):
                a, b = rows[k], columns[k]
                out[k] += x[a] * y[b] + x[b] * y[a] + x[n + a] * y[n + b] + x[n + b] * y[n + a]
            x += 2 * n
            y += 2 * n
        return 10 * by_entries

    def fill(self, U, V, out, bint threaded, poll):
        """Writes the upper triangle of each block's matrix, one square after the other."""
        cdef int parts = min(team_size(), self.most_threads) if threaded else 1
        self.U, self.V, self.out, self.poll, self.abandoned = U, V, out, poll, False
        self.left = np.empty((parts, <int64_t>self.tallest * self.n))
        self.right = np.empty((parts, self.left.shape[1]))
        self.whole = np.empty((parts, <int64_t>self.n * self.n))
        self.sampled = np.empty((parts, self.sample_rows.shape[0]))
        try:
            with nogil:
                parallel_for_raising(fill_job, <void*>self, parts, 1)
        finally:
            self.U = self.V = None
            self.left = self.right = self.whole = self.sampled = None
            self.out, self.poll = None, None

    cdef int fill_rows(self, int part) except -1 nogil:
        """The threads take the rows in turn, since the rows get cheaper as they go."""
        cdef double* left = &self.left[part, 0]
        cdef double* right = &self.right[part, 0]
        cdef Py_ssize_t c, i, j, first, last, used = 0
        cdef int64_t k, start, stop, shift
        cdef int height
        cdef double total, work = 0
        for c in range(self.U.shape[0]):
            first, last = self.blocks[c], self.blocks[c + 1]
            for j in range(first, last):
                used += last - first
                if j % self.left.shape[0] != part or self.abandoned:
                    continue
                start = self.sample_starts[j]
                stop = self.sample_starts[last - 1] + self.starts[last] - self.starts[last - 1]
                height = self.factors(j, &self.U[c, 0, 0], &self.V[c, 0, 0], left, right)
                work += self.sample(left, right, height, self.vectors[j] == DENSE, start, stop,
                                    &self.whole[part, 0], &self.sampled[part, start])
                work += self.starts[last] - self.starts[j]
                for i in range(j, last):
                    total, shift = 0, self.sample_starts[i] - self.starts[i]
                    for k in range(self.starts[i], self.starts[i + 1]):
                        total += self.weights[k] * self.sampled[part, k + shift]
                    self.out[used + i - last] = total
                if part == 0 and work > WORK_BETWEEN_POLLS:
                    work = 0
                    with gil:
                        call_poll(self.poll, &self.abandoned)


cdef int fill_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<Schur>data).fill_rows(part)
