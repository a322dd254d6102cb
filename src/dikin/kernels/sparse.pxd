cdef class Rows:
    cdef const int[::1] starts, columns
    cdef const double[::1] values
    cdef Py_ssize_t height, width
    cdef int power
    #: Sums by column, for each thread but the first.
    cdef double* spare
    cdef int spares

    cdef Py_ssize_t prepare_chunks(self) noexcept nogil
    cdef void add_product(self, const double* x, double* out) noexcept nogil
    cdef void find_residuals(self, const double* point, const double* c, const double* b,
                             double* out) noexcept nogil
    cdef double find_ratios(self, const double* point, Py_ssize_t equalities, double* columns,
                            double* rows) noexcept nogil
