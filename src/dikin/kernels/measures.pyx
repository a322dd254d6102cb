"""The checker's residuals, each in one pass, by the formulas of docs/reference/promises.md."""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite

from dikin.kernels.sparse cimport Rows

from dikin import tolerances

cdef double rounding = tolerances.ROUNDING
cdef double widest = tolerances.MOST_WIDENING, cancelling = tolerances.CANCELLING_TERMS


cdef inline double worst(double a, double b) noexcept:
    return max(a, b) if b == b else INFINITY


cdef inline double relative(double residual, double value, double terms, double floor,
                            double unit) noexcept:
    cdef double size = floor + value
    size += min(terms, widest * size)
    return (fabs(residual) - rounding * min(terms, widest * unit)) / size


def any_doubtful(const double[::1] peaks, const double[::1] lower, const double[::1] upper,
                 double level):
    """Whether a linear row has all its entries below the level, or crossed limits."""
    cdef Py_ssize_t i
    for i in range(peaks.shape[0]):
        if lower[i] > upper[i] or (peaks[i] < level and (isfinite(lower[i]) or isfinite(upper[i]))):
            return True
    return False


def activities(Rows A, const double[::1] x, const double[::1] floors):
    """Ax, |A||x|, and whether the terms of some row cancel."""
    arrays = np.empty(A.height), np.empty(A.height)
    cdef double[::1] Ax = arrays[0], terms = arrays[1]
    cdef double total, size, term
    cdef bint cancels = False
    cdef Py_ssize_t i, k
    for i in range(A.height):
        total = size = 0
        for k in range(A.starts[i], A.starts[i + 1]):
            term = A.values[k] * x[A.columns[k]]
            total, size = total + term, size + fabs(term)
        Ax[i], terms[i] = total, size
        cancels |= size > cancelling * widest * (floors[i] + fabs(total))
    return *arrays, cancels


def primal_errors(const double[::1] u, double[::1] nearby, const double[::1] Ax,
                  const double[::1] b, const double[::1] terms, const double[::1] lower,
                  const double[::1] upper, const double[::1] floors, const double[::1] units):
    """The relative error of Ax + b = u, and a strict one that does not rely on the floors.

    `nearby` is clipped to the limits, and then overwritten with the violation.
    """
    cdef double error = 0, strict = 0, peak = 0, largest = 0, value, violation
    cdef bint raised = False
    cdef Py_ssize_t i
    for i in range(u.shape[0]):
        value = nearby[i]
        value = lower[i] if value < lower[i] else upper[i] if value > upper[i] else value
        nearby[i] = violation = u[i] - value
        value, raised = max(fabs(Ax[i]), fabs(b[i])), raised or floors[i] > units[i]
        error = worst(error, relative(violation, value, terms[i], floors[i], units[i]))
        strict = worst(strict, relative(violation, value, terms[i], units[i], units[i]))
        peak, largest = max(peak, fabs(violation)), max(largest, fabs(Ax[i]))
    return error, worst(max(error, strict if raised else 0), peak / (1 + largest))


def linear_duals(const double[::1] y, const double[::1] b, const double[::1] lower,
                 const double[::1] upper):
    """y without its entries that face no limit, and each row's term of sup ⟨−y, u − b⟩."""
    arrays = np.zeros(y.shape[0]), np.zeros(y.shape[0])
    cdef double[::1] moved = arrays[0], terms = arrays[1]
    cdef double limit
    cdef Py_ssize_t i
    for i in range(y.shape[0]):
        limit = lower[i] if y[i] > 0 else upper[i]
        if isfinite(limit) or not isfinite(y[i]):
            moved[i], terms[i] = y[i], y[i] * b[i] - y[i] * limit
    return arrays


def stationarity(Rows A, Rows P, const double[::1] c, const double[::1] x, const double[::1] y,
                 const double[::1] floors):
    """Rows of Px + c − Aᵀy, Px, |Px| + |c| and |P||x| + |A|ᵀ|y|; and whether some terms cancel."""
    result = np.zeros((4, A.width))
    cdef double[:, ::1] out = result
    cdef double term
    cdef bint cancels = False
    cdef Py_ssize_t i, k
    for i in range(A.height):
        for k in range(A.starts[i], A.starts[i + 1]):
            term = A.values[k] * y[i]
            out[0, A.columns[k]] += term
            out[3, A.columns[k]] += fabs(term)
    for i in range(A.width):
        for k in range(0 if P is None else P.starts[i], 0 if P is None else P.starts[i + 1]):
            term = P.values[k] * x[P.columns[k]]
            out[1, i] += term
            out[3, i] += fabs(term)
        out[0, i], out[2, i] = out[1, i] + c[i] - out[0, i], fabs(out[1, i]) + fabs(c[i])
        cancels |= out[3, i] > cancelling * widest * (floors[i] + out[2, i])
    return result, cancels


def dual_errors(const double[:, ::1] sums, const double[::1] floors, const double[::1] units):
    """The relative dual error, the largest residual and the largest entry of |Px| + |c|.

    `sums` comes from `stationarity`.
    """
    cdef double error = 0, peak = 0, largest = 0
    cdef Py_ssize_t i
    for i in range(floors.shape[0]):
        error = worst(error, relative(sums[0, i], sums[2, i], sums[3, i], floors[i], units[i]))
        peak, largest = max(peak, fabs(sums[0, i])), max(largest, sums[2, i])
    return error, peak, largest


def objectives(const double[:, :] sums, const double[::1] c, const double[::1] x,
               const double[::1] y, const double[::1] dual_terms, const double[::1] violation):
    """The fields of the checker's `_Objectives`, from the rows of `stationarity`."""
    cdef double linear = 0, quadratic = 0, support = 0, dual = 0, primal = 0, spread = 0
    cdef Py_ssize_t i
    for i in range(x.shape[0]):
        linear, quadratic = linear + c[i] * x[i], quadratic + sums[1, i] * x[i]
        dual += sums[0, i] * x[i]
        spread += (sums[3, i] + fabs(c[i])) * fabs(x[i])
    for i in range(y.shape[0]):
        support, spread = support + dual_terms[i], spread + fabs(dual_terms[i])
        primal += violation[i] * y[i]
    return linear, quadratic / 2, support, dual, primal, spread
