"""The rows R·A of many small blocks, for upper triangles R with RᵀR = W."""

import numpy as np

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t

from dikin.kernels.blocks cimport COPIES, Call, Form
from dikin.kernels.team cimport MOST_THREADS, parallel_for
from dikin.kernels.triangles cimport divide, dot, times, transposed_divide, transposed_times

# Complementarity can absorb a squared error of this fraction of a block's sᵀd.
cdef double ABSORBED = 1e-6


cdef class ScaledRows(Form):
    """Row i of R·A has the columns of rows i and below, so each row's are a prefix of the first's.

    A row without entries, such as that of τ, takes no place in the matrix. The weights are all
    the roots, and then each block's sᵀd.
    """

    cdef int64_t[::1] starts
    cdef int[::1] columns, nodes
    cdef double[::1] entries
    cdef double[:, ::1] work
    cdef Py_ssize_t count, size

    def __init__(self, matrix, Py_ssize_t size, int first):
        cdef const int[::1] indptr = matrix.indptr, indices = matrix.indices
        cdef const double[::1] data = matrix.data
        cdef Py_ssize_t rows = matrix.shape[0], c, row, k, length
        self.size, self.count = size, rows // size
        super().__init__(self.count * (size * size + 1))
        cdef int[::1] slot = np.zeros(matrix.shape[1], dtype=np.intc)
        cdef int[::1] copy = np.full(matrix.shape[1], -1, dtype=np.intc)
        cdef int[::1] slots = np.empty(matrix.nnz, dtype=np.intc)
        lengths = np.zeros(rows + 1, dtype=np.int64)
        self.starts = lengths
        for c in range(self.count):
            length = 0
            for row in range((c + 1) * size - 1, c * size - 1, -1):
                for k in range(indptr[row], indptr[row + 1]):
                    if copy[indices[k]] != c:
                        copy[indices[k]], slot[indices[k]] = c, length
                        length += 1
                    slots[k] = slot[indices[k]]
                self.starts[row + 1] = length
        present = lengths[1:] > 0
        self.nodes = np.where(present, first + np.cumsum(present) - 1, -1).astype(np.intc)
        self.starts = np.cumsum(lengths)
        self.columns = np.empty(self.starts[rows], dtype=np.intc)
        self.entries = np.zeros(self.starts[rows])
        for row in range(rows - 1, -1, -1):
            if (row + 1) % size:
                for k in range(self.starts[row + 2] - self.starts[row + 1]):
                    self.columns[self.starts[row] + k] = self.columns[self.starts[row + 1] + k]
            for k in range(indptr[row], indptr[row + 1]):
                self.columns[self.starts[row] + slots[k]] = indices[k]
                self.entries[self.starts[row] + slots[k]] = data[k]
        # The gap keeps two threads out of one cache line.
        self.work = np.empty((MOST_THREADS, 3 * size + 16))

    def pattern(self):
        """The number of rows in the matrix, and the row and column of each entry."""
        nodes = np.asarray(self.nodes)
        return int((nodes >= 0).sum()), nodes.repeat(np.diff(self.starts)), np.array(self.columns)

    cdef void load_entries(self, double* diagonal, double* signs, double* values) noexcept nogil:
        cdef Call call = Call(<PyObject*>self, NULL, NULL, NULL, diagonal, values)
        parallel_for(load_job, &call, self.count, COPIES)

    cdef void reduce_rows(self, const double* p, const double* rho, double* rhs) noexcept nogil:
        cdef Call call = Call(<PyObject*>self, p, rho, NULL, rhs, NULL)
        parallel_for(reduce_job, &call, self.count, COPIES)

    cdef void expand_rows(self, const double* p, const double* rho, const double* solution,
                          double* z, double* dual) noexcept nogil:
        cdef Call call = Call(<PyObject*>self, p, rho, solution, z, dual)
        parallel_for(expand_job, &call, self.count, COPIES)

    cdef void load_copies(self, double* diagonal, double* values, Py_ssize_t begin,
                          Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t size = self.size, row, j, k
        cdef int64_t target, source
        cdef const double* R
        for row in range(begin * size, end * size):
            if self.nodes[row] >= 0:
                diagonal[self.nodes[row]] = -1
            R, target = &self.weights[row * size + row % size], self.starts[row]
            for k in range(target, self.starts[row + 1]):
                values[k] = R[0] * self.entries[k]
            for j in range(1, size - row % size):
                source = self.starts[row + j]
                for k in range(self.starts[row + j + 1] - source):
                    values[target + k] += R[j] * self.entries[source + k]

    cdef inline void right_side(self, Py_ssize_t c, const double* p, const double* rho,
                                double* out) noexcept nogil:
        """R·p + R⁻ᵀρ."""
        cdef Py_ssize_t size = self.size, i
        cdef const double* R = &self.weights[c * size * size]
        cdef double* shift = out + size
        for i in range(size):
            out[i] = rho[c * size + i]
        transposed_divide(R, out, size)
        if p != NULL:
            for i in range(size):
                shift[i] = p[c * size + i]
            times(R, shift, size)
            for i in range(size):
                out[i] += shift[i]

    cdef void reduce_copies(self, const double* p, const double* rho, double* rhs, int part,
                            Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t c, i
        cdef int node
        for c in range(begin, end):
            self.right_side(c, p, rho, &self.work[part, 0])
            for i in range(self.size):
                node = self.nodes[c * self.size + i]
                if node >= 0:
                    rhs[node] = self.work[part, i]

    cdef void expand_copies(self, const double* p, const double* rho, const double* solution,
                            double* z, double* dual, int part, Py_ssize_t begin,
                            Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t size = self.size, c, i, row
        cdef int64_t k
        cdef double* rhs = &self.work[part, 0]
        cdef double* error = rhs + 2 * size
        cdef const double* R
        cdef double total
        for c in range(begin, end):
            R = &self.weights[c * size * size]
            self.right_side(c, p, rho, rhs)
            for i in range(size):
                row, total = c * size + i, 0
                for k in range(self.starts[row], self.starts[row + 1]):
                    total += self.entries[k] * solution[self.columns[k]]
                error[i] = total
                z[row] = total if p == NULL else total - p[row]
                dual[row] = rhs[i] if self.nodes[row] < 0 else -solution[self.nodes[row]]
            times(R, error, size)
            for i in range(size):
                error[i] += dual[c * size + i] - rhs[i]
            transposed_times(R, dual + c * size, size)
            # A larger error is moved to the primal equation, where iterative refinement sees it.
            if dot(error, error, size) > ABSORBED * self.weights[self.count * size * size + c]:
                divide(R, error, size)
                for i in range(size):
                    z[c * size + i] -= error[i]


cdef int load_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    (<ScaledRows>c.owner).load_copies(c.out, c.other, begin, end)


cdef int reduce_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    (<ScaledRows>c.owner).reduce_copies(c.first, c.second, c.out, part, begin, end)


cdef int expand_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    (<ScaledRows>c.owner).expand_copies(c.first, c.second, c.third, c.out, c.other, part, begin,
                                        end)
