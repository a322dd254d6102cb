"""What the constants of a problem (b and the limits of its rows) say about its solution's size.

All thresholds here are logarithms.
"""

import numpy as np

cimport cython
from libc.math cimport fabs, isfinite, log

# A constant this far from the others is taken for a stand-in for infinity, or for zero.
cdef double OUTLYING = log(1e6)
# From this size on, an inactive bound may have been written for infinity.
LOG_INFINITE = log(1e9)
# A constant this small, both as written and relative to the others, is what an earlier computation
# left of a zero. It does not say how large x is.
LOG_TINY = log(1e-10)
# The same among constants that force x to move: what a usual tolerance leaves of a zero.
LOG_LEFTOVER = log(1e-7)
# The same for a constant that has no others to be compared with.
LOG_ROUNDED = log(1e-14)
cdef double infinite = LOG_INFINITE, tiny = LOG_TINY, leftover = LOG_LEFTOVER, rounded = LOG_ROUNDED

cdef enum:
    # A long vector is sampled at this stride, which is prime so as to miss periodic patterns.
    SAMPLE_STRIDE = 17


cdef double select(double[::1] values, Py_ssize_t size, Py_ssize_t k) noexcept nogil:
    """Quickselect: the value that sorting the first `size` would put at k."""
    cdef Py_ssize_t low = 0, high = size - 1, i, j
    cdef double pivot
    while low < high:
        pivot, i, j = values[k], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < k else low, j if k < i else high
    return values[k]


cdef double robust_mean(const double[::1] logs, const int[::1] among, const int[::1] active,
                        double[::1] work) noexcept:
    """The mean of the entries `among`, without those far from the median of the active ones."""
    cdef Py_ssize_t size = logs.shape[0], count = 0, bound = 0, used = 0, i, stride
    cdef double middle, total = 0
    for i in range(size):
        count += among[i]
        bound += among[i] and active[i]
    if not count:
        return 0
    stride, count = SAMPLE_STRIDE if (bound or count) > 100 * SAMPLE_STRIDE else 1, 0
    for i in range(size):
        if among[i] and (not bound or active[i]):
            if count % stride == 0:
                work[used], used = logs[i], used + 1
            count += 1
    # Inactive bounds are often far, so without active entries a low quantile is taken.
    middle, count = select(work, used, (used - 1) // (2 if bound else 4)), 0
    for i in range(size):
        if among[i] and fabs(logs[i] - middle) < OUTLYING:
            total, count = total + logs[i], count + 1
    return total / count


def typical(const double[::1] logs, active):
    every = np.ones(len(logs), np.intc)
    return robust_mean(logs, every, active.astype(np.intc), np.empty(len(logs)))


@cython.final
cdef class Constants:
    """How far the rows are from their boundaries at x = 0, as `logs`.

    A row is `active` if x has to move that far. One that x = 0 meets may be slack at any distance.
    `moves` are the logarithms of those distances divided by each row's largest entry.
    """

    cdef int find(self, problem, Rows A, const int[::1] kinds) except -1:
        cdef const double[::1] b = problem.b, lower = problem.limits[0], upper = problem.limits[1]
        cdef Py_ssize_t m = A.height, i, k
        cdef double distance, peak, above, below
        cdef double[:, ::1] numbers = np.zeros((3, m))
        cdef int[:, ::1] flags = np.zeros((4, m), np.intc)
        self.A, self.logs, self.moves, self.work = A, numbers[0], numbers[1], numbers[2]
        self.known, self.informative = flags[0], flags[1]
        self.active, self.others = flags[2], flags[3]
        for i in range(m):
            distance, peak = b[i], 0
            if kinds[i] == LINEAR:
                above, below = b[i] - lower[i], upper[i] - b[i]
                distance = min(above, below) or max(above, below)
            if distance == 0 or not isfinite(distance) or kinds[i] == PINNED:
                continue
            for k in range(A.starts[i], A.starts[i + 1]):
                peak = max(peak, fabs(A.values[k]))
            self.known[i], self.active[i] = True, kinds[i] != LINEAR or distance < 0
            self.informative[i] = A.starts[i + 1] > A.starts[i] or kinds[i] == COUPLED
            self.logs[i] = log(fabs(distance))
            self.moves[i] = self.logs[i] - (0 if peak == 0 or peak == 1 else log(peak))

    cdef bint select_counted(self, const double[::1] gaps, double level, int[::1] counted) noexcept:
        """Marks the constants that count, and returns whether it left out any.

        `gaps` are their logarithms after equilibration. Those that are below the `level`, both as
        written and relative to the others, are left out.
        """
        cdef double usual
        cdef bint small = False, others = False, dropped = False
        cdef Py_ssize_t i
        for i in range(self.A.height):
            counted[i] = self.informative[i]
            if counted[i] and self.active[i] and self.moves[i] > leftover:
                level = leftover
        for i in range(self.A.height):
            small |= counted[i] and self.moves[i] < level
            self.others[i] = counted[i] and self.moves[i] >= level and (
                self.active[i] or self.moves[i] < infinite
            )
            others |= self.others[i]
        if small and others:
            usual = robust_mean(gaps, self.others, self.active, self.work)
            for i in range(self.A.height):
                if counted[i] and self.moves[i] < level and gaps[i] < usual + level:
                    counted[i], dropped = False, True
        return dropped

    cdef bint only_leftovers(self) noexcept:
        """Whether all constants are rounding errors, or bounds that are nearly zero."""
        cdef Rows A = self.A
        cdef bint found = False
        cdef Py_ssize_t i
        for i in range(self.A.height):
            if self.informative[i]:
                if not self.moves[i] < (tiny if A.starts[i + 1] - A.starts[i] == 1 else rounded):
                    return False
                found = True
        return found

    def listed(self):
        """The informative rows, their logarithms and moves, and which are active."""
        rows = np.flatnonzero(self.informative)
        logs, moves = np.asarray(self.logs), np.asarray(self.moves)
        return rows, logs[rows], moves[rows], np.asarray(self.active)[rows] != 0
