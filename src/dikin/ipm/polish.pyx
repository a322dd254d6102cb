"""Polishing: the solution of a linear or quadratic program on the inequalities that seem active.

Where a slack and its dual both vanish, a point of the path is off by the square root of its gap.
"""

from libc.math cimport INFINITY

from dikin.linalg.raw_vectors cimport add, clear, copy, largest

# The weights d/s of the point are raised by this factor on active rows and lowered on the others.
# Starting from those weights keeps the changes small in the point's local norm.
cdef double DECISIVE = 1e4
# A slack and a dual whose falls differ by less than this factor may both be vanishing.
cdef double SIMILAR_FALLS = 2.718
# With the right active set, each solve gains four digits or more.
cdef int POLISH_SOLVES = 4
# Relative to the point, a residual that needs no further solve.
cdef double POLISHED_RESIDUAL = 1e-15


cdef inline double fall(Point point, Point before, Py_ssize_t i) noexcept nogil:
    """Below 1 if the slack fell faster than its dual, so that the inequality seems active."""
    return point.s[i] * before.d[i] / (point.d[i] * before.s[i])


cdef int polish(Point point, Point before, double tol, double[::1] vector, double[::1] change,
                double[::1] residual, double[::1] zero) except -1 nogil:
    """Writes `vector`, and returns whether its errors are within `tol`. The rest are buffers."""
    cdef Py_ssize_t n = point.equations.n, m = point.equations.m, size = point.equations.size, i
    # The last row is that of τ, which stays.
    cdef Py_ssize_t first = point.equations.blocks[point.equations.count - 1].start, last = m - 1
    cdef double error = INFINITY, earlier, peak = largest(&point.whole[0], size)
    cdef bint undecided = False
    cdef int turn
    copy(&vector[0], &point.whole[0], size)
    clear(&zero[0], m)
    for i in range(first, last):
        undecided |= 1 / SIMILAR_FALLS < fall(point, before, i) < SIMILAR_FALLS
    # Unless a slack and its dual both vanish, the last factor is decisive as it is.
    if undecided and point.equations.P is not None:
        for i in range(first, m):
            point.d[i] *= DECISIVE if i < last and fall(point, before, i) < 1 else 1 / DECISIVE
        try:
            point.equations.factor(point.blocks, &vector[0], 0)
        finally:
            copy(&point.d[0], &vector[n + m], m)
    for turn in range(POLISH_SOLVES + 1):
        # The slack of an active row is zero, and the dual of an inactive one.
        for i in range(first, last):
            vector[n + i if fall(point, before, i) < 1 else n + m + i] = 0
        vector[n + last], vector[n + m + last] = point.tau, 0
        point.equations.whole_residual(&vector[0], &residual[0])
        error, earlier = largest(&residual[0], n + m), error
        if turn == POLISH_SOLVES or not POLISHED_RESIDUAL * peak < error < earlier / 2:
            break
        point.equations.system.begin(&residual[0], &residual[n], &zero[0], &change[0])
        point.equations.system.finish(&change[0])
        add(&vector[0], -1, &change[0], size)
    for i in range(first, m):
        error = max(error, -vector[n + i], -vector[n + m + i])
    return error <= tol * max(point.tau, peak)
