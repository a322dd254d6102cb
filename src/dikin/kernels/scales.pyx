"""The verifier's scales: the sizes below which an error is absolute.

They are the closed formulas of docs/reference/promises.md, and owe nothing to equilibration.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite

from dikin.kernels.sparse cimport Rows

# A constant below this fraction of its row's largest entry is the rounding error of a zero. A bound
# on one variable may also be what an earlier solve has left of a zero.
cdef double ZERO_CONSTANT = 1e-14, ZERO_BOUND = 1e-10
# A row is active if Ax cancels its constant to this fraction.
cdef double ACTIVE = 1e-6


def scales(problem, Rows A, const double[::1] x, const double[::1] Ax):
    """The floors of the rows, of the costs and of the objective; the largest constant, with each
    divided by its row's largest entry; and the largest cost."""
    cdef const double[::1] b = problem.b, c = problem.c, curvatures = problem.curvatures
    cdef const double[::1] lower = problem.limits[0], upper = problem.limits[1]
    cdef const int[::1] roots = problem.components, copies = problem.copy_starts
    cdef Py_ssize_t m = A.height, n = A.width, copy, i, k, part
    rows, costs = np.empty(m), np.empty(n)
    cdef double[::1] row_floors = rows, cost_floors = costs
    # For each connected part: its least constant, its least active one, its least cost, and its
    # least term of the objective. The last part collects the copies of sets without variables.
    cdef double[:, ::1] least = np.full((4, n + 1), INFINITY)
    cdef double largest = 0, largest_cost = 0, objective = 0, peak, low, constant, size, cost
    cdef int turn, side
    # The first turn finds the constants, and the second gives each row its floor.
    for turn in range(2):
        for copy in range(copies.shape[0] - 1):
            k = A.starts[copies[copy]]
            part = roots[A.columns[k]] if k < A.starts[copies[copy + 1]] else n
            size = least[0, part] if least[1, part] < INFINITY else 0
            for i in range(copies[copy], copies[copy + 1]):
                peak, low = 0, INFINITY
                for k in range(A.starts[i], A.starts[i + 1]):
                    peak, low = max(peak, fabs(A.values[k])), min(low, fabs(A.values[k]))
                if not peak:
                    peak = low = 1
                if turn:
                    row_floors[i] = max(min(1, largest * peak), size * low)
                    continue
                for side in range(2):
                    constant = b[i] - (upper[i] if side else lower[i])
                    if not (isfinite(lower[i]) or isfinite(upper[i])):
                        constant = b[i]
                    k = A.starts[i + 1] - A.starts[i]
                    if (ZERO_BOUND if k == 1 else ZERO_CONSTANT) * peak < fabs(constant) < INFINITY:
                        largest = max(largest, fabs(constant) / peak)
                        least[0, part] = min(least[0, part], fabs(constant) / peak)
                        if fabs(Ax[i] + constant) <= ACTIVE * fabs(constant):
                            least[1, part] = min(least[1, part], fabs(constant) / peak)
        largest = largest or 1

    for k in range(n):
        size = least[1, roots[k]] if least[1, roots[k]] < INFINITY else 0
        largest_cost = max(largest_cost, fabs(c[k]) + curvatures[k])
        if cost := fabs(c[k]) + curvatures[k] * size:
            least[2, roots[k]] = min(least[2, roots[k]], cost)
            least[3, roots[k]] = min(least[3, roots[k]], cost * max(fabs(x[k]), largest))
    largest_cost = largest_cost or 1
    for k in range(n):
        cost_floors[k] = min(1, largest_cost)
        if least[2, roots[k]] < INFINITY:
            cost_floors[k] = max(cost_floors[k], least[3, roots[k]] / max(fabs(x[k]), largest))
            if least[1, roots[k]] < INFINITY:
                objective = max(objective, least[2, roots[k]] * least[1, roots[k]])
    return rows, costs, max(min(1, largest_cost), objective), largest, largest_cost
