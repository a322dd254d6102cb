from cpython.ref cimport PyObject

from dikin.kernels.sparse cimport Rows
from dikin.linalg.kkt.solver cimport KKTSolver


cdef struct Block:
    Py_ssize_t start, rows
    double step_fraction, largest_step_fraction


cdef class Equations:
    # The lengths of w, of s and of a whole point, and the numbers of blocks and of equalities.
    cdef Py_ssize_t n, m, size, count, equalities
    cdef double degree, largest_b, largest_c, offset
    cdef const double[::1] b, c
    # The matrix is either `A` or, for tall dense data, `tall`.
    cdef Rows A, P
    cdef object tall
    cdef Block* blocks
    cdef list scaling_makers
    cdef KKTSolver system

    cdef int linear_residual(self, const double* vector, double* out) except -1 nogil
    cdef int whole_residual(self, const double* vector, double* out) except -1 nogil
    cdef int factor(self, PyObject** scalings, const double* sizes, int level) except -1 nogil
