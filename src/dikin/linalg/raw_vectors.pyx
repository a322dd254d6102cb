"""Operations on vectors that are given by their addresses. Long ones are split among threads."""

import numpy as np

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.math cimport fabs, sqrt
from libc.stdlib cimport malloc
from libc.string cimport memset

from dikin.kernels.team cimport MOST_THREADS, parallel_for

cdef enum:
    # A shorter chunk takes less time than handing it to another thread.
    LEAST_VECTOR_CHUNK = 25000


cdef struct Operands:
    double* out
    const double* a
    const double* b
    double amount
    double* results


cdef int dot_chunk(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Operands o = (<Operands*>data)[0]
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(begin, end):
        total += o.a[i] * o.b[i]
    o.results[part] = total
    return 0


cdef int largest_chunk(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Operands o = (<Operands*>data)[0]
    cdef double peak = 0, total = 0, entry
    cdef Py_ssize_t i
    for i in range(begin, end):
        entry = fabs(o.a[i] + o.amount * o.b[i])
        # The comparison passes over NaN, but the sum does not.
        peak, total = entry if entry > peak else peak, total + entry
    o.results[part] = peak if total == total else total
    return 0


cdef int plus_chunk(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Operands o = (<Operands*>data)[0]
    cdef Py_ssize_t i
    for i in range(begin, end):
        o.out[i] = o.a[i] + o.amount * o.b[i]
    return 0


cdef int scale_chunk(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Operands o = (<Operands*>data)[0]
    cdef Py_ssize_t i
    for i in range(begin, end):
        o.out[i] = o.amount * o.a[i]
    return 0


cdef int clear_chunk(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    memset((<Operands*>data).out + begin, 0, (end - begin) * sizeof(double))
    return 0


cdef double dot(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    cdef double results[MOST_THREADS]
    cdef Operands operands = Operands(NULL, a, b, 0, &results[0])
    cdef int part, parts = parallel_for(dot_chunk, &operands, size, LEAST_VECTOR_CHUNK)
    for part in range(1, parts):
        results[0] += results[part]
    return results[0]


cdef double norm(const double* a, Py_ssize_t size) noexcept nogil:
    return sqrt(dot(a, a, size))


cdef double largest_of(const double* a, double amount, const double* b,
                       Py_ssize_t size) noexcept nogil:
    """‖a + amount·b‖∞."""
    cdef double results[MOST_THREADS]
    cdef Operands operands = Operands(NULL, a, b, amount, &results[0])
    cdef int part, parts = parallel_for(largest_chunk, &operands, size, LEAST_VECTOR_CHUNK)
    for part in range(1, parts):
        if results[0] == results[0] and not results[part] <= results[0]:
            results[0] = results[part]
    return results[0]


cdef double largest(const double* a, Py_ssize_t size) noexcept nogil:
    return largest_of(a, 0, a, size)


cdef void plus(double* out, const double* a, double amount, const double* b,
               Py_ssize_t size) noexcept nogil:
    cdef Operands operands = Operands(out, a, b, amount, NULL)
    parallel_for(plus_chunk, &operands, size, LEAST_VECTOR_CHUNK)


cdef void add(double* out, double amount, const double* a, Py_ssize_t size) noexcept nogil:
    plus(out, out, amount, a, size)


cdef void scale(double* a, double factor, Py_ssize_t size) noexcept nogil:
    cdef Operands operands = Operands(a, a, NULL, factor, NULL)
    parallel_for(scale_chunk, &operands, size, LEAST_VECTOR_CHUNK)


cdef void copy(double* out, const double* a, Py_ssize_t size) noexcept nogil:
    cdef Operands operands = Operands(out, a, NULL, 1, NULL)
    parallel_for(scale_chunk, &operands, size, LEAST_VECTOR_CHUNK)


cdef void clear(double* out, Py_ssize_t size) noexcept nogil:
    cdef Operands operands = Operands(out, NULL, NULL, 0, NULL)
    parallel_for(clear_chunk, &operands, size, LEAST_VECTOR_CHUNK)


cdef object view(const double* a, Py_ssize_t size):
    """An array on the same memory; None for NULL."""
    if a == NULL:
        return None
    return np.frombuffer(PyMemoryView_FromMemory(<char*>a, size * sizeof(double), PyBUF_WRITE))


cdef void* allocated(Py_ssize_t size) except NULL nogil:
    cdef void* memory = malloc(size + 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory
