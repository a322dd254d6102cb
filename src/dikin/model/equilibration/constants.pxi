# What the constants of a problem say about the size of its solution.

# A constant this far from the others is taken for a stand-in for infinity, or for zero.
cdef double OUTLYING = log(1e6)
# From this size on, a slack bound may have been written for infinity.
cdef double INFINITE = log(1e9)
# A constant this small as written, and beside the others, is what an earlier computation left of
# a zero. It does not say how large x is.
cdef double TINY = log(1e-10)
# The same beside constants that force x to move: what a usual tolerance leaves of a zero.
cdef double LEFTOVER = log(1e-7)
# The same for a constant that has no others beside it.
cdef double ROUNDED = log(1e-14)
STAND_IN, FAINT, ROUNDING = INFINITE, TINY, ROUNDED

cdef enum:
    # A long vector is sampled at this stride, which is prime so as not to fall in step with a pattern.
    STRIDE = 17


cdef double select(double* values, Py_ssize_t size, Py_ssize_t k) noexcept nogil:
    """The value that sorting would put at k."""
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


cdef double typical_of(const double* logs, const bint* among, const bint* binding,
                       Py_ssize_t size, double* room) noexcept nogil:
    """A mean that ignores outliers, judged by the binding entries if there are any."""
    cdef Py_ssize_t count = 0, bound = 0, used = 0, i, stride
    cdef double middle, total = 0
    for i in range(size):
        count += among[i]
        bound += among[i] and (binding == NULL or binding[i])
    if not count:
        return 0
    stride, count = STRIDE if (bound or count) > 100 * STRIDE else 1, 0
    for i in range(size):
        if among[i] and (not bound or binding == NULL or binding[i]):
            if count % stride == 0:
                room[used], used = logs[i], used + 1
            count += 1
    # Idle bounds are often far, so without binding entries a low quantile is taken.
    middle, count = select(room, used, (used - 1) // (2 if bound else 4)), 0
    for i in range(size):
        if among[i] and fabs(logs[i] - middle) < OUTLYING:
            total, count = total + logs[i], count + 1
    return total / count


def typical(const double[::1] logs, binding):
    cdef Py_ssize_t size = logs.shape[0]
    cdef const int[::1] flags = binding.astype(np.intc), every = np.ones(size, np.intc)
    cdef double[::1] room = np.empty(size + 1)
    return typical_of(&logs[0], <bint*>&every[0], <bint*>&flags[0], size, &room[0]) if size else 0.0


@cython.final
cdef class Constants:
    """How far the rows are from their boundaries at x = 0, as `logs`.

    A row is `binding` if x has to move that far. One that x = 0 meets may be slack at any distance.
    `moves` are the logarithms of the moves of x, as written, that the constants amount to.
    """

    cdef Py_ssize_t m
    cdef double* logs
    cdef double* moves
    cdef double* room
    #: The rows with a constant, and those among them that have variables or a curved set.
    cdef bint* known
    cdef bint* telling
    cdef bint* binding
    cdef bint* others

    def __dealloc__(self):
        free(self.logs)

    cdef int find(self, Rows A, const double* b, const double* lower, const double* upper,
                  const int* kinds) except -1:
        cdef Py_ssize_t m = A.height, i, k
        cdef double distance, peak
        self.m, self.logs = m, <double*>calloc(5 * m + 1, sizeof(double))
        if self.logs == NULL:
            raise MemoryError
        self.moves, self.room, self.known = self.logs + m, self.logs + 2 * m, <bint*>(self.logs + 3 * m)
        self.telling, self.binding, self.others = self.known + m, self.known + 2 * m, self.known + 3 * m
        for i in range(m):
            distance, peak = b[i], 0
            if kinds[i] == LINEAR:
                distance = min(b[i] - lower[i], upper[i] - b[i]) or max(b[i] - lower[i], upper[i] - b[i])
            if distance == 0 or not isfinite(distance) or kinds[i] == PINNED:
                continue
            for k in range(A.starts[i], A.starts[i + 1]):
                peak = max(peak, fabs(A.values[k]))
            self.known[i], self.binding[i] = True, kinds[i] != LINEAR or distance < 0
            self.telling[i] = A.starts[i + 1] > A.starts[i] or kinds[i] == COUPLED
            self.logs[i] = log(fabs(distance))
            self.moves[i] = self.logs[i] - (0 if peak == 0 or peak == 1 else log(peak))
        return 0

    cdef bint count_in(self, const double* gaps, double beside_slack, bint* counted) noexcept:
        """Leaves out the constants that are tiny both as written and beside the others, if any.

        `gaps` are their logarithms in natural units.
        """
        cdef double level = beside_slack, usual
        cdef bint small = False, others = False, faint = False
        cdef Py_ssize_t i
        for i in range(self.m):
            counted[i] = self.telling[i]
            if counted[i] and self.binding[i] and self.moves[i] > LEFTOVER:
                level = LEFTOVER
        for i in range(self.m):
            small |= counted[i] and self.moves[i] < level
            self.others[i] = counted[i] and self.moves[i] >= level and (
                self.binding[i] or self.moves[i] < INFINITE
            )
            others |= self.others[i]
        if small and others:
            usual = typical_of(gaps, self.others, self.binding, self.m, self.room)
            for i in range(self.m):
                if counted[i] and self.moves[i] < level and gaps[i] < usual + level:
                    counted[i], faint = False, True
        return faint

    cdef bint only_leftovers(self, Rows A) noexcept:
        """Whether all constants are rounding errors, or bounds that are nearly zero."""
        cdef bint found = False
        cdef Py_ssize_t i
        for i in range(self.m):
            if self.telling[i]:
                if not self.moves[i] < (TINY if A.starts[i + 1] - A.starts[i] == 1 else ROUNDED):
                    return False
                found = True
        return found

    def listed(self):
        """The telling rows, their logarithms and moves, and which are binding."""
        rows = np.flatnonzero(flags_of(self.telling, self.m))
        logs, moves = array_of(self.logs, self.m), array_of(self.moves, self.m)
        return rows, logs[rows], moves[rows], flags_of(self.binding, self.m)[rows]
