from cpython.ref cimport PyObject

from dikin.kernels.team cimport MOST_THREADS, Job, parallel_for

cdef enum:
    # The copies of a small cone, and the inequalities, that are worth a thread.
    COPIES = 2000
    INEQUALITIES = 15000


cdef inline const double* address(const double[::1] vector) noexcept:
    return &vector[0] if vector is not None and vector.shape[0] else NULL


cdef inline double* writable(double[::1] vector) noexcept:
    return &vector[0] if vector is not None and vector.shape[0] else NULL


cdef struct Call:  # the arguments of a method whose loop runs on the thread team
    PyObject* owner
    const double* first
    const double* second
    const double* third
    double* out
    double* other


cdef class Scaling:
    cdef readonly Py_ssize_t rows, weight_size
    cdef readonly double centrality
    cdef const double* s
    cdef const double* d
    cdef const double* shadow
    cdef object arrays

    cdef int update(self, const double* s, double* d, double* shadow) except -1 nogil
    cdef void weigh(self, double* weights) noexcept nogil
    cdef double longest_step(self, const double* ds, const double* dd,
                             double limit) except? -1 nogil
    cdef int correction(self, const double* ds, const double* dd, double* out) except -1 nogil
    cdef int recentring(self, const double* ds, const double* dd, double step, double nu,
                        double* out) except -1 nogil


cdef class Form:
    cdef double[::1] weights

    cdef void load_entries(self, double* diagonal, double* signs, double* values) noexcept nogil
    cdef void reduce_rows(self, const double* p, const double* rho, double* rhs) noexcept nogil
    cdef void expand_rows(self, const double* p, const double* rho, const double* solution,
                          double* z, double* dual) noexcept nogil


cdef class Factorization:
    cdef int factor_entries(self, const double* values, const double* dense, const double* signs,
                            double padding) except -1 nogil
    cdef int solve_vectors(self, double* vector, double* other) except -1 nogil
    cdef public object poll


cdef inline double step_from_eigenvalue(double least, double limit) noexcept nogil:
    return limit if least * limit >= -1 else -1 / least


cdef inline double pull(double product, double nu) noexcept nogil:
    """Gondzio's correction: the change, at least −10ν, that brings a product into [ν/10, 10ν]."""
    return max(min(max(product, nu / 10), 10 * nu) - product, -10 * nu)


cdef inline double parallel_step(Job job, PyObject* owner, const double* ds, const double* dd,
                                 double limit, Py_ssize_t count, Py_ssize_t chunk) noexcept nogil:
    """The longest step, from the least eigenvalue that the job finds in each thread's chunk."""
    cdef double least[MOST_THREADS]
    cdef Call call = Call(owner, ds, dd, &limit, &least[0], NULL)
    cdef int part, parts = parallel_for(job, &call, count, chunk)
    for part in range(1, parts):
        least[0] = min(least[0], least[part])
    return step_from_eigenvalue(least[0], limit)
