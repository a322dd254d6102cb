"""Bound propagation on linear rows, which proves some problems infeasible."""

import numpy as np

from libc.math cimport INFINITY, fabs

from dikin.kernels.sparse cimport Rows

# A bound must improve by this fraction of its size, or bounds could creep forever.
cdef double TIGHTENING = 1e-3
# A row must fail by this fraction of its terms. Slighter violations are left to the solver.
cdef double CLEAR_VIOLATION = 1e-5


cdef struct Step:
    int row, entry, side
    int earlier  # the step that gave the same bound before
    double weight


def conflict(matrix, const double[::1] b, const double[::1] lower, const double[::1] upper,
             int rounds):
    """A Farkas certificate y, or None if these rounds find no row that cannot hold."""
    cdef Rows A = Rows(matrix)
    cdef Py_ssize_t capacity = 6 * A.width + 1, used = 0, before = -1, i, k, slot, loose
    # Slot 2j has the most that xⱼ can be, and slot 2j + 1 the most that −xⱼ can.
    cdef double[::1] most = np.full(2 * A.width + 1, INFINITY)
    cdef int[::1] reason = np.full(2 * A.width + 1, -1, dtype=np.intc)
    cdef unsigned char[::1] memory = np.empty(capacity * sizeof(Step), dtype=np.uint8)
    cdef Step* steps = <Step*>&memory[0]
    cdef double slack, size, term, a, bound, margin
    cdef int side
    while rounds and used > before:
        rounds, before = rounds - 1, used
        for i in range(A.height):
            for side in range(-1, 2, 2):
                # The row says side·aᵀx + slack ≥ 0. To the slack is added the most of each term.
                slack = b[i] - lower[i] if side > 0 else upper[i] - b[i]
                size, loose = fabs(slack), 0
                for k in range(A.starts[i], A.starts[i + 1] if slack < INFINITY else 0):
                    term = fabs(A.values[k]) * most[2 * A.columns[k] + (side * A.values[k] < 0)]
                    if term < INFINITY:
                        slack, size = slack + term, size + fabs(term)
                    else:
                        loose += 1
                        if loose > 1:
                            break
                if not loose and slack < -CLEAR_VIOLATION * size:
                    steps[used] = Step(i, -1, side, -1, 1)
                    return certificate(A, steps, used, reason)
                if loose > 1 or not slack < INFINITY:
                    continue
                for k in range(A.starts[i], A.starts[i + 1]):
                    a, slot = fabs(A.values[k]), 2 * A.columns[k] + (side * A.values[k] < 0)
                    if loose and most[slot] < INFINITY:
                        continue
                    bound = slack / a - (0 if loose else most[slot])
                    slot ^= 1
                    margin = TIGHTENING * (fabs(bound) + CLEAR_VIOLATION * size / a)
                    if bound + margin < most[slot] and used < capacity - 1:
                        steps[used] = Step(i, k, side, reason[slot], 0)
                        most[slot], reason[slot], used = bound, used, used + 1
    return None


cdef certificate(Rows A, Step* steps, Py_ssize_t last, int[::1] reason):
    """Goes back through the steps, replacing each bound by the row and bounds that gave it."""
    result = np.zeros(A.height)
    cdef double[::1] y = result
    cdef Step* step
    cdef double weight
    cdef Py_ssize_t t, k
    for t in range(last, -1, -1):
        step, weight = steps + t, steps[t].weight
        if step.entry >= 0:
            k = step.entry
            reason[2 * A.columns[k] + (step.side * A.values[k] > 0)] = step.earlier
            weight /= fabs(A.values[k])
        y[step.row] += step.side * weight
        for k in range(A.starts[step.row], A.starts[step.row + 1] if weight else 0):
            if k != step.entry:
                steps[reason[2 * A.columns[k] + (step.side * A.values[k] < 0)]].weight += (
                    weight * fabs(A.values[k])
                )
    return result
