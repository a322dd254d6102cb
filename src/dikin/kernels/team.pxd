cdef enum:
    MOST_THREADS = 32

# One thread's share, [begin, end), of some work. Only part 0 may raise.
ctypedef int (*Job)(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil

cdef int team_size() noexcept nogil
cdef int parallel_for_raising(Job job, void* data, Py_ssize_t count, Py_ssize_t least) except -1 nogil
cdef int parallel_for(Job job, void* data, Py_ssize_t count, Py_ssize_t least) noexcept nogil
