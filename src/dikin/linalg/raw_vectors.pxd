cdef double dot(const double* a, const double* b, Py_ssize_t size) noexcept nogil
cdef double norm(const double* a, Py_ssize_t size) noexcept nogil
cdef double largest(const double* a, Py_ssize_t size) noexcept nogil
cdef double largest_of(const double* a, double amount, const double* b,
                       Py_ssize_t size) noexcept nogil
cdef void plus(double* out, const double* a, double amount, const double* b,
               Py_ssize_t size) noexcept nogil
cdef void add(double* out, double amount, const double* a, Py_ssize_t size) noexcept nogil
cdef void scale(double* a, double factor, Py_ssize_t size) noexcept nogil
cdef void copy(double* out, const double* a, Py_ssize_t size) noexcept nogil
cdef void clear(double* out, Py_ssize_t size) noexcept nogil
cdef object view(const double* a, Py_ssize_t size)
cdef void* allocated(Py_ssize_t size) except NULL nogil
