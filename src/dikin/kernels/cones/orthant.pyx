"""Linear inequalities s ≥ 0, with W = d/s."""

import numpy as np

from cpython.ref cimport PyObject

from dikin.kernels.blocks cimport INEQUALITIES, Call, Form, Scaling, pull, parallel_step
from dikin.kernels.sparse cimport Rows
from dikin.kernels.team cimport parallel_for


cdef class Orthant(Scaling):
    def __init__(self, rows):
        super().__init__(rows, rows)

    cdef int update(self, const double* s, double* d, double* shadow) except -1 nogil:
        cdef Py_ssize_t i
        cdef double outside = 0
        self.s, self.d, self.shadow = s, d, shadow
        for i in range(self.rows):
            shadow[i] = 1 / s[i]
            outside += (0.0 if s[i] > 0 else 1.0) + (0.0 if d[i] > 0 else 1.0)
        return outside == 0

    cdef void weigh(self, double* weights) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            weights[i] = self.d[i] * self.shadow[i]

    cdef double longest_step(self, const double* ds, const double* dd,
                             double limit) except? -1 nogil:
        return parallel_step(step_job, <PyObject*>self, ds, dd, limit, self.rows, INEQUALITIES)

    cdef int correction(self, const double* ds, const double* dd, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            out[i] = ds[i] * dd[i] * self.shadow[i]
        return 0

    cdef int recentring(self, const double* ds, const double* dd, double step, double nu,
                        double* out) except -1 nogil:
        cdef Py_ssize_t i
        cdef double product
        for i in range(self.rows):
            product = (self.s[i] + step * ds[i]) * (self.d[i] + step * dd[i])
            out[i] = pull(product, nu) * self.shadow[i]
        return True


cdef int step_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    cdef const double* s = (<Orthant>c.owner).s
    cdef const double* d = (<Orthant>c.owner).d
    cdef double least = -1 / c.third[0]
    cdef Py_ssize_t i
    for i in range(begin, end):
        if c.first[i] < least * s[i]:
            least = c.first[i] / s[i]
        if c.second[i] < least * d[i]:
            least = c.second[i] / d[i]
    c.out[part] = least


cdef class DiagonalRows(Form):
    """Rows with a diagonal W. One with a single entry is folded into that variable's diagonal."""

    cdef const int[::1] kept, folded, columns
    cdef const double[::1] entries
    cdef double[::1] kept_inverse
    cdef Py_ssize_t first

    def __init__(self, matrix, first):
        cdef Rows A = Rows(matrix)
        cdef Py_ssize_t i, kept = 0, folded = 0
        super().__init__(A.height)
        cdef int[:, ::1] lists = np.zeros((3, A.height), dtype=np.intc)
        cdef double[::1] entries = np.zeros(A.height)
        for i in range(A.height):
            if A.starts[i + 1] - A.starts[i] > 1:
                lists[0, kept], kept = i, kept + 1
                continue
            # An empty row reads as a bound on the first variable, with coefficient zero.
            if A.starts[i + 1] > A.starts[i]:
                lists[2, folded], entries[folded] = A.columns[A.starts[i]], A.values[A.starts[i]]
            lists[1, folded], folded = i, folded + 1
        self.kept, self.folded, self.columns = lists[0, :kept], lists[1, :folded], lists[2]
        self.first, self.entries, self.kept_inverse = first, entries, np.empty(kept)

    def pattern(self, matrix):
        """The number of rows in the KKT system, their entries, and the variables with bounds."""
        cdef Rows A = Rows(matrix)
        cdef Py_ssize_t i, k, used = 0, bounds = 0, size = A.starts[A.height]
        places, values = np.empty((2, size), dtype=np.intc), np.empty(size)
        cdef int[:, ::1] ends = places
        cdef double[::1] entries = values
        for i in range(self.kept.shape[0]):
            for k in range(A.starts[self.kept[i]], A.starts[self.kept[i] + 1]):
                ends[0, used], ends[1, used] = self.first + i, A.columns[k]
                entries[used], used = A.values[k], used + 1
        for i in range(self.folded.shape[0]):
            if A.starts[self.folded[i] + 1] > A.starts[self.folded[i]]:
                ends[1, used + bounds], bounds = self.columns[i], bounds + 1
        rows, columns = places
        return self.kept.shape[0], rows[:used], columns[:used], values[:used], columns[used:]

    cdef void load_entries(self, double* diagonal, double* signs, double* values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.kept.shape[0]):
            self.kept_inverse[k] = 1 / self.weights[self.kept[k]]
            diagonal[self.first + k] -= self.kept_inverse[k]
        for k in range(self.folded.shape[0]):
            diagonal[self.columns[k]] += self.weights[self.folded[k]] * self.entries[k] ** 2

    cdef void reduce_rows(self, const double* p, const double* rho, double* rhs) noexcept nogil:
        cdef Py_ssize_t k, i
        cdef double shift
        for k in range(self.kept.shape[0]):
            i = self.kept[k]
            rhs[self.first + k] = (p[i] if p else 0) + self.kept_inverse[k] * rho[i]
        for k in range(self.folded.shape[0]):
            i = self.folded[k]
            shift = self.weights[i] * p[i] if p else 0
            rhs[self.columns[k]] += self.entries[k] * (rho[i] + shift)

    cdef void expand_rows(self, const double* p, const double* rho, const double* solution,
                          double* z, double* dual) noexcept nogil:
        cdef Call call = Call(<PyObject*>self, p, rho, solution, z, dual)
        parallel_for(expand_job, &call, self.kept.shape[0] + self.folded.shape[0], INEQUALITIES)

    cdef void expand_range(self, const double* p, const double* rho, const double* solution,
                           double* z, double* dual, int begin, int end) noexcept nogil:
        """The kept rows are counted first, and then the folded ones."""
        cdef Py_ssize_t kept = self.kept.shape[0], k, i
        for k in range(begin, min(end, kept)):
            i = self.kept[k]
            dual[i] = -solution[self.first + k]
            z[i] = self.kept_inverse[k] * (rho[i] - dual[i])
        for k in range(max(begin - kept, 0), end - kept):
            i = self.folded[k]
            z[i] = self.entries[k] * solution[self.columns[k]] - (p[i] if p else 0)
            dual[i] = rho[i] - self.weights[i] * z[i]


cdef int expand_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    (<DiagonalRows>c.owner).expand_range(c.first, c.second, c.third, c.out, c.other, begin, end)
