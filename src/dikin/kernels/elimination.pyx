"""The sparse matrix work of presolve: choosing pivots, substituting, finding parallel rows."""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t, uint64_t

from dikin.kernels.sparse cimport Rows

# A sum this much smaller than its terms is their rounding error.
cdef double CANCELLED = 1e-14
# The entries that may be added to remove a variable and a row, with no bound left in their place.
# That is only for rows whose entries have one magnitude, as in a network. Others would multiply
# their ratios along a chain, and the spread of entries then costs many times the iterations.
cdef int FILL = 10


cdef struct Reach:
    # A row's maximal activity: its largest finite term, kept apart so that it does not round the
    # others away; the sum of the others; and the number of infinite terms.
    double peak, rest
    int infinite


cdef inline double most_of(double a, double lower, double upper) noexcept nogil:
    return a * (upper if a > 0 else lower)


cdef Reach reach_of(Rows A, int i, double b, double sign, const double[::1] lower,
                    const double[::1] upper) noexcept nogil:
    cdef Reach reach = Reach(0, sign * b, 0)
    cdef double term
    cdef int k
    for k in range(A.starts[i], A.starts[i + 1]):
        term = most_of(sign * A.values[k], lower[A.columns[k]], upper[A.columns[k]])
        if not isfinite(term):
            reach.infinite += 1
        elif fabs(term) > fabs(reach.peak):
            reach.peak, reach.rest = term, reach.rest + reach.peak
        else:
            reach.rest += term
    return reach


cdef inline bint implies(Reach reach, double a, double lower, double upper) noexcept nogil:
    """Whether a row ≥ 0 with the term a·x implies the bound of x that limits a·x from below."""
    cdef double most = most_of(a, lower, upper), least = -most_of(-a, lower, upper)
    if not isfinite(least) or reach.infinite > (not isfinite(most)):
        return False
    if most == reach.peak:
        return least + reach.rest <= 0
    return least + reach.peak + (reach.rest - most if isfinite(most) else reach.rest) <= 0


def drop_implied(matrix, const double[::1] b, int equalities, const unsigned char[::1] rows,
                 double[::1] lower, double[::1] upper):
    """For a variable of one sign, drops the bound farther from 0 if one of the rows implies it."""
    cdef Rows A = Rows(matrix)
    cdef Reach reach
    cdef double a
    cdef int i, j, k, sign
    cdef bint farther
    for i in range(rows.shape[0]):
        if not rows[i]:
            continue
        for sign in range(1, -2 if i < equalities else 0, -2):
            reach = reach_of(A, i, b[i], sign, lower, upper)
            for k in range(A.starts[i], A.starts[i + 1] if reach.infinite < 2 else 0):
                j, a = A.columns[k], sign * A.values[k]
                # The bound that goes is not among those that make up the reach.
                farther = isfinite(upper[j] - lower[j]) and most_of(a, lower[j], upper[j]) <= 0
                if farther and implies(reach, a, lower[j], upper[j]):
                    if a > 0:
                        lower[j] = -INFINITY
                    else:
                        upper[j] = INFINITY


def choose_pivots(matrix, const double[::1] b, int equalities, const int[::1] column_lengths,
                  const unsigned char[::1] curved, const double[::1] lower,
                  const double[::1] upper):
    """The entries of equalities to solve for, such that no other chosen row holds the variable.

    Returns the rows, the entries, and whether each row implies its variable's two bounds.
    """
    cdef Rows A = Rows(matrix)
    cdef unsigned char[::1] solved = np.zeros(A.width, np.uint8), used = np.zeros(A.width, np.uint8)
    result = np.empty((4, equalities), dtype=np.int64)
    cdef int64_t[:, ::1] chosen = result
    cdef int64_t length, others, bounds, fill, cost, least
    cdef int i, j, k, best, found = 0, turn
    cdef double biggest, smallest, threshold, a
    cdef Reach up, down
    cdef bint[2] implied
    for turn in range(1, 4):
        for i in range(equalities):
            length = A.starts[i + 1] - A.starts[i]
            if min(length, 3) != turn:
                continue
            biggest, smallest, best, least = 0, INFINITY, -1, 0
            for k in range(A.starts[i], A.starts[i + 1]):
                a = fabs(A.values[k])
                biggest, smallest = max(biggest, a), min(smallest, a)
                if solved[A.columns[k]]:
                    break
            else:
                threshold = 1e-3 if length > 2 else 1e-6
                up = reach_of(A, i, b[i], 1, lower, upper)
                down = reach_of(A, i, b[i], -1, lower, upper)
                for k in range(A.starts[i], A.starts[i + 1]):
                    j, a = A.columns[k], A.values[k]
                    if length > 2 and curved[j] or fabs(a) < threshold * biggest:
                        continue
                    implied[a < 0] = implies(up, a, lower[j], upper[j])
                    implied[a > 0] = implies(down, -a, lower[j], upper[j])
                    others = column_lengths[j] - implied[0] - implied[1]
                    # The bounds that would become rows. Only for a slack is that a gain.
                    bounds = (isfinite(lower[j]) != 0) + (isfinite(upper[j]) != 0)
                    bounds = 0 if length < 3 else bounds - implied[0] - implied[1]
                    if bounds and others > 1 + bounds:
                        continue
                    cost = 2 * (others + A.height * bounds) + used[j]
                    fill = 0 if bounds or smallest < biggest else FILL
                    if (length - 2) * (others - 2) - 2 <= fill and (best < 0 or cost < least):
                        best, least = k, cost
                        chosen[2, found], chosen[3, found] = implied[0], implied[1]
            # A row whose best variable is taken waits for the next round.
            if best >= 0 and not used[A.columns[best]]:
                for k in range(A.starts[i], A.starts[i + 1]):
                    used[A.columns[k]] = True
                solved[A.columns[best]] = True
                chosen[0, found], chosen[1, found] = i, best
                found += 1
    return result[0, :found], result[1, :found], result[2, :found] > 0, result[3, :found] > 0


def product(left, right):
    """left·right, without the entries that cancel."""
    cdef Rows A = Rows(left), B = Rows(right)
    cdef int64_t capacity = 0, used = 0, start, k, t
    cdef int i, j
    for k in range(A.starts[A.height]):
        capacity += B.starts[A.columns[k] + 1] - B.starts[A.columns[k]]
    arrays = np.empty(capacity), np.empty(capacity, np.intc), np.zeros(A.height + 1, np.intc)
    cdef double[::1] values = arrays[0], total = np.zeros(B.width), size = np.zeros(B.width)
    cdef int[::1] columns = arrays[1], starts = arrays[2]
    cdef double term
    with nogil:
        for i in range(A.height):
            start = used
            for k in range(A.starts[i], A.starts[i + 1]):
                for t in range(B.starts[A.columns[k]], B.starts[A.columns[k] + 1]):
                    j, term = B.columns[t], A.values[k] * B.values[t]
                    if size[j] == 0 and term != 0:
                        columns[used] = j
                        used += 1
                    total[j] += term
                    size[j] += fabs(term)
            t, used = used, start
            for k in range(start, t):
                j = columns[k]
                if fabs(total[j]) > CANCELLED * size[j]:
                    columns[used], values[used] = j, total[j]
                    used += 1
                total[j] = size[j] = 0
            starts[i + 1] = used
    return arrays[0][:used], arrays[1][:used], arrays[2]


def shifted(matrix, const double[::1] x, const double[::1] offset):
    """matrix·x + offset, with the entries that cancel set to zero."""
    cdef Rows A = Rows(matrix)
    result = np.zeros(A.height)
    cdef double[::1] out = result
    cdef double total, size, term
    cdef int i, k
    for i in range(A.height):
        total, size = offset[i], fabs(offset[i])
        for k in range(A.starts[i], A.starts[i + 1]):
            term = A.values[k] * x[A.columns[k]]
            total += term
            size += fabs(term)
        if fabs(total) > CANCELLED * size:
            out[i] = total
    return result


cdef inline uint64_t mixed(uint64_t state) noexcept nogil:
    state *= 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 29)


def parallel_rows(matrix, const unsigned char[::1] wanted):
    """For each wanted row, the first row of which it is a multiple, and that multiple.

    The entries of a row must be sorted. Other rows, and empty ones, are their own firsts.
    """
    cdef Rows A = Rows(matrix)
    results = np.arange(A.height, dtype=np.int64), np.ones(A.height)
    cdef int64_t[::1] first = results[0]
    cdef double[::1] multiple = results[1]
    cdef uint64_t slots = 2 * A.height + 1, key
    cdef int[::1] table = np.full(slots, -1, dtype=np.intc)
    cdef int i, k, other, start, length, shift
    cdef double ratio, entry, error
    cdef float rounded
    with nogil:
        for i in range(A.height):
            start, length = A.starts[i], A.starts[i + 1] - A.starts[i]
            if not wanted[i] or length == 0:
                continue
            key = 1
            for k in range(start, start + length):
                rounded = <float>(A.values[k] / A.values[start])
                key = mixed(key + A.columns[k])
                key = mixed(key + <uint64_t><int64_t>(min(max(rounded, -1e9), 1e9) * 1e9))
            key %= slots
            while table[key] >= 0:
                other = table[key]
                shift = A.starts[other] - start
                if A.starts[other + 1] - A.starts[other] == length:
                    ratio = A.values[start] / A.values[start + shift]
                    for k in range(start, start + length):
                        entry = A.values[k]
                        error = fabs(entry - ratio * A.values[k + shift])
                        if A.columns[k] != A.columns[k + shift] or error > 1e-15 * fabs(entry):
                            break
                    else:
                        first[i], multiple[i] = other, ratio
                        break
                key = (key + 1) % slots
            else:
                table[key] = i
    return results


def activities(matrix, int rows, const double[::1] lower, const double[::1] upper):
    """For the leading rows: the least and greatest values over a box, and the size of the terms."""
    cdef Rows A = Rows(matrix)
    result = np.zeros((3, rows))
    cdef double[:, ::1] out = result
    cdef double low, high
    cdef int i, k
    with nogil:
        for i in range(rows):
            for k in range(A.starts[i], A.starts[i + 1]):
                low, high = A.values[k] * lower[A.columns[k]], A.values[k] * upper[A.columns[k]]
                if A.values[k] < 0:
                    low, high = high, low
                out[0, i] += low
                out[1, i] += high
                out[2, i] += min(fabs(low), fabs(high))
    return result[0], result[1], result[2]


def positive_counts(matrix, const unsigned char[::1] rows):
    """How many positive entries each column has in these rows."""
    cdef Rows A = Rows(matrix)
    result = np.zeros(A.width, np.intc)
    cdef int[::1] counts = result
    cdef int i, k
    for i in range(A.height):
        for k in range(A.starts[i], A.starts[i + 1] if rows[i] else 0):
            counts[A.columns[k]] += A.values[k] > 0
    return result


def sides(const double[::1] lower, const double[::1] upper):
    """Rows and signs of the equalities, lower limits and upper limits; the count of the first."""
    arrays = np.empty(2 * lower.shape[0], np.int64), np.empty(2 * lower.shape[0])
    cdef int64_t[::1] rows = arrays[0]
    cdef double[::1] signs = arrays[1]
    cdef Py_ssize_t used = 0, equalities = 0, turn, i
    cdef bint taken
    for turn in range(3):
        for i in range(lower.shape[0]):
            taken = lower[i] == upper[i]
            if turn:
                taken = not taken and isfinite(lower[i] if turn == 1 else upper[i])
            if taken:
                rows[used], signs[used], used = i, -1 if turn == 2 else 1, used + 1
        equalities = equalities if turn else used
    return arrays[0][:used], arrays[1][:used], equalities
