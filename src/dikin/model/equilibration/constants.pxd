cimport cython

from dikin.kernels.sparse cimport Rows

cdef enum:
    # The kinds of row. A set ties the scale of a coupled row to others, and fixes that of a pinned.
    SCALAR, LINEAR, COUPLED, PINNED


cdef double robust_mean(const double[::1] logs, const int[::1] among, const int[::1] active,
                        double[::1] work) noexcept


@cython.final
cdef class Constants:
    cdef Rows A
    cdef double[::1] logs, moves, work
    #: The rows with a constant, and those among them that have variables or a curved set.
    cdef int[::1] known, informative
    cdef int[::1] active, others

    cdef int find(self, problem, Rows A, const int[::1] kinds) except -1
    cdef bint select_counted(self, const double[::1] gaps, double level, int[::1] counted) noexcept
    cdef bint only_leftovers(self) noexcept
