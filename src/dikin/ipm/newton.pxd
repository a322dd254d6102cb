from cpython.ref cimport PyObject

from dikin.ipm.equations cimport Equations
from dikin.ipm.point cimport Point
from dikin.linalg.refinement cimport Refinement


cdef class Newton(Refinement):
    cdef Equations equations
    # The `Point` of the last `predict`.
    cdef PyObject* at
    # Whether every direction is refined, and not only those that are taken.
    cdef bint careful
    # The coefficient of γ + t in the equation of the gap, and the units of a direction's error.
    cdef double pivot, dual_size, primal_size
    # The partial solution for γ + t = −1, and two buffers.
    cdef double[::1] per_reduction, misfit, rho

    cdef int predict(self, Point point, int level, bint careful, double* out) except -1 nogil
    cdef int complete(self, double* part, double gap, double reduction) except -1 nogil
    cdef double pairing(self, const double* part) noexcept nogil
    cdef int direction(self, double reduction, const double* rho, double* out) except -1 nogil
    cdef int refine(self, double* direction, double reduction) except -1 nogil
    cdef void rescale(self, double* residual, double dual, double primal) noexcept nogil


cdef class Factorizer:
    cdef bint has_roots
    # What the last iteration needed, and the error that its direction was left with.
    cdef int level, corrections, failures
    cdef double searched_at, error

    cdef void record(self, Newton newton) noexcept nogil
    cdef bint distrusts(self, Point point, bint moved) noexcept nogil
    cdef int predict(self, Newton newton, Point point, double* out) except -1 nogil
