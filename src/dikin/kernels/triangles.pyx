"""Many small upper-triangular matrices at once, stored as (count, size, size)."""

import numpy as np

from libc.math cimport sqrt


cdef void absorb(double* R, double* row, Py_ssize_t size) noexcept nogil:
    """Rotates `row` into R, so that RᵀR grows by rowᵀrow. The row is overwritten."""
    cdef Py_ssize_t i, j
    cdef double length, cosine, sine, above
    for i in range(size):
        if row[i] == 0:
            continue
        length = sqrt(R[i * size + i] * R[i * size + i] + row[i] * row[i])
        if length == 0:
            continue
        cosine, sine = R[i * size + i] / length, row[i] / length
        R[i * size + i] = length
        for j in range(i + 1, size):
            above = R[i * size + j]
            R[i * size + j] = cosine * above + sine * row[j]
            row[j] = cosine * row[j] - sine * above


cdef void factor(double* H, Py_ssize_t size) noexcept nogil:
    """Cholesky in place. A pivot that rounding has erased is set to its rounding error."""
    cdef Py_ssize_t i, j, k
    cdef double pivot, floor
    for i in range(size):
        floor = 2e-16 * H[i * size + i]
        for k in range(i):
            for j in range(i, size):
                H[i * size + j] -= H[k * size + i] * H[k * size + j]
            H[i * size + k] = 0
        pivot = sqrt(max(H[i * size + i], floor))
        H[i * size + i] = pivot
        for j in range(i + 1, size):
            H[i * size + j] /= pivot


def from_rows(const double[:, :, :] rows, const double[:, :] diagonal):
    """R with RᵀR = rowsᵀrows + diag(diagonal)², without forming that sum."""
    cdef Py_ssize_t count = rows.shape[0], size = rows.shape[2], c, r, j
    result = np.zeros((count, size, size))
    cdef double[:, :, ::1] R = result
    cdef double[::1] row = np.empty(size)
    with nogil:
        for c in range(count):
            for j in range(size):
                R[c, j, j] = diagonal[c, j]
            for r in range(rows.shape[1]):
                for j in range(size):
                    row[j] = rows[c, r, j]
                absorb(&R[c, 0, 0], &row[0], size)
    return result


def cholesky(matrices):
    result = np.array(matrices, order="C")
    cdef double[:, :, ::1] R = result
    cdef Py_ssize_t c
    with nogil:
        for c in range(R.shape[0]):
            factor(&R[c, 0, 0], R.shape[1])
    return result


cdef object each(Operation operation, const double[:, :, ::1] R, vectors):
    result = np.array(vectors, order="C")
    cdef double[:, ::1] v = result
    cdef Py_ssize_t c
    with nogil:
        for c in range(R.shape[0]):
            operation(&R[c, 0, 0], &v[c, 0], R.shape[1])
    return result


def multiply(R, vectors):
    return each(times, R, vectors)


def multiply_transposed(R, vectors):
    return each(transposed_times, R, vectors)


def solve(R, vectors):
    return each(divide, R, vectors)


def solve_transposed(R, vectors):
    return each(transposed_divide, R, vectors)


cdef void exchange(double* W, double* a, double* b, double* work, Py_ssize_t size) noexcept nogil:
    """The BFGS update after which W a = b."""
    cdef Py_ssize_t i, j
    for i in range(size):
        work[i] = dot(&W[i * size], a, size)
    cdef double old = dot(work, a, size), new = dot(a, b, size)
    for i in range(size):
        for j in range(size):
            W[i * size + j] += b[i] * b[j] / new - work[i] * work[j] / old


cdef void secant_root(const double* root, const double* s, const double* d, const double* s_shadow,
                      double* R, double* W, Py_ssize_t size) noexcept nogil:
    """The root R of a scaling with W s = d and W s̃ = d̃, from a root of F″(s).

    It is the BFGS update of νF″(s) by (s, d) and (s − νs̃, d − νd̃), made in the coordinates where
    F″(s) is the identity. There it is well conditioned and d̃ equals s. W is workspace of
    size + 5 rows.
    """
    cdef double* primal = W + size * size
    cdef double* dual = primal + size
    cdef double* primal_gap = dual + size
    cdef double* dual_gap = primal_gap + size
    cdef double* work = dual_gap + size
    cdef double product, nu, along
    cdef Py_ssize_t i, j, k
    for i in range(size):
        primal[i], dual[i], primal_gap[i] = s[i], d[i], s_shadow[i]
    times(root, primal, size)
    times(root, primal_gap, size)
    transposed_divide(root, dual, size)
    product = dot(primal, dual, size)
    nu = product / dot(primal, primal, size)
    # This is ν too; computing it keeps the two pairs conjugate when s̃ is inexact.
    along = product / dot(primal_gap, dual, size)
    for i in range(size):
        primal_gap[i] = primal[i] - along * primal_gap[i]
        dual_gap[i] = dual[i] - nu * primal[i]
        for j in range(size):
            W[i * size + j], R[i * size + j] = nu if i == j else 0, 0
    exchange(W, primal, dual, work, size)
    if dot(primal_gap, dual_gap, size) > 1e-5 * product:
        exchange(W, primal_gap, dual_gap, work, size)
    factor(W, size)
    for i in range(size):
        for k in range(i, size):
            for j in range(k, size):
                R[i * size + j] += W[i * size + k] * root[k * size + j]


def secant_roots(const double[:, :, ::1] roots, const double[:, ::1] s, const double[:, ::1] d,
                 const double[:, ::1] s_shadow):
    cdef Py_ssize_t count = s.shape[0], size = s.shape[1], c
    result = np.empty((count, size, size))
    cdef double[:, :, ::1] R = result
    cdef double[::1] work = np.empty(size * (size + 5))
    with nogil:
        for c in range(count):
            secant_root(&roots[c, 0, 0], &s[c, 0], &d[c, 0], &s_shadow[c, 0], &R[c, 0, 0],
                        &work[0], size)
    return result
