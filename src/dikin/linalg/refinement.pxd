cdef enum:
    BASIS_CAPACITY = 40


cdef struct Stopping:
    # The norm of the misfit that is small enough.
    double target
    # The most corrections to compute, up to BASIS_CAPACITY.
    int most
    # Give up after `patience` new corrections that each leave more than `stagnant` of the error.
    # With a patience of 0, the first such correction is not even applied.
    int patience
    double stagnant
    # Give up when less than this fraction of a new correction's effect is outside the basis.
    double dependent


cdef class Refinement:
    cdef Py_ssize_t unknowns, conditions
    cdef Stopping stopping
    # Each holds a correction and then its effect. The effects are orthonormal.
    cdef double* basis[BASIS_CAPACITY]
    # The vectors in the basis, and the corrections that were computed for it.
    cdef int kept, computed
    # The norm of the misfit that the last `improve` left.
    cdef double error

    cdef int correct(self, const double* misfit, double* change, double* effect) except -1 nogil
    cdef void forget(self) noexcept nogil
    cdef int improve(self, double* solution, double* misfit) except -1 nogil
    cdef int extend_basis(self, const double* misfit) except -1 nogil
