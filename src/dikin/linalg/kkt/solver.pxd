from cpython.ref cimport PyObject

from dikin.kernels.blocks cimport Factorization


cdef struct Part:  # a block of rows
    Py_ssize_t start, rows
    # Its compiled `Form` and where that writes its entries, or NULL for a form in Python.
    PyObject* kernel
    double* values
    # For a `Condensed` form, W times the p of the last `begin_two`. Otherwise NULL.
    const double* weighted


cdef class KKTSolver:
    # The lengths of w and of z, the first row after the variables, and the order of the matrix.
    cdef Py_ssize_t n, m, first_row, order
    cdef Part* parts
    cdef Py_ssize_t count
    cdef list forms, storage, condensed, weighted
    cdef object poll, substitution
    cdef bint has_python_forms
    # The usual factor if it is compiled, and the factor in use if that is in Python.
    cdef Factorization compiled_factor
    cdef object python_factor
    # The matrix's entries begin with its diagonal, which starts from that of P.
    cdef double[::1] values, dense, signs, curvature
    # Two right sides, which are overwritten by their solutions. Between solves they are free.
    cdef double[::1] rhs, other_rhs
    cdef public Py_ssize_t factorizations

    cdef int load_scalings(self, PyObject** scalings, bint orthogonal) except -1 nogil
    cdef int load_weight(self, Py_ssize_t k, weight, bint orthogonal) except -1
    cdef int factor_loaded(self, const double* shifts, Py_ssize_t equalities, double row_shift,
                           double padding, bint orthogonal) except -1 nogil
    cdef int reduce(self, const double* f, const double* p, const double* rho,
                    double* rhs) except -1 nogil
    cdef int solve_reduced(self, double* rhs, double* other) except -1 nogil
    cdef int expand(self, const double* p, const double* rho, const double* unknowns,
                    double* out) except -1 nogil
    cdef int begin(self, const double* f, const double* p, const double* rho,
                   double* out) except -1 nogil
    cdef int begin_directly(self, const double* f, const double* p, const double* rho,
                            double* out) except -1 nogil
    cdef int begin_two(self, const double* f, const double* p, const double* rho,
                       const double* other, double* out, double* other_out) except -1 nogil
    cdef int keep_weighted(self) except -1 nogil
    cdef double pairing(self, const double* f, const double* p, const double* part) noexcept nogil
    cdef int finish(self, double* part) except -1 nogil
