from cpython.ref cimport PyObject

from dikin.ipm.equations cimport Equations
from dikin.ipm.progress cimport Estimates


cdef class Iterate:
    cdef Equations equations
    cdef readonly object vector
    cdef readonly double tau, kappa, product, nu
    # All of `vector`, and two parts of it.
    cdef double[::1] whole, s, d
    # The dual residual followed by the primal one, and Pw.
    cdef double[::1] residual, Pw

    cdef void find_products(self) noexcept nogil
    cdef int find_residual(self) except -1 nogil
    cdef Estimates estimate(self, double step) noexcept nogil


cdef class Point(Iterate):
    cdef readonly list scalings
    cdef readonly double centrality
    # The members of `scalings`, for use without the GIL.
    cdef PyObject** blocks
    cdef double[::1] shadow

    cdef int find_scalings(self) except -1 nogil
    cdef double step_within(self, const double* direction, double margin) except? -1 nogil
    cdef int correction(self, const double* direction, double* out) except -1 nogil
    cdef int improvement(self, const double* direction, const double* rho, const double* target,
                         double step, double nu, double* out) except -1 nogil
