cdef enum:
    MOST_THREADS = 32
    # Floating-point operations between two checks for an interrupt or the time limit.
    WORK_BETWEEN_POLLS = 500000000

# One thread's chunk, [begin, end), of a loop. Only part 0 may raise.
ctypedef int (*Job)(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil

cdef int call_poll(poll, bint* abandoned) except -1
cdef int team_size() noexcept nogil
cdef int parallel_for_raising(Job job, void* data, Py_ssize_t count,
                              Py_ssize_t least) except -1 nogil
cdef int parallel_for(Job job, void* data, Py_ssize_t count, Py_ssize_t least) noexcept nogil
