"""Stacks of dense symmetric matrices, stored as (count, order, order).

LAPACK reads a matrix stored by rows as its transpose, so its lower factor L is our upper factor R.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport daxpy, dgemm, dgemv, dsymv, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf, dpotri, dstev, dsterf, dsygst, dsytrd, dtrtri

from dikin.kernels.triangles cimport dot

cdef enum:
    # Transposed reads stay in cache within a tile.
    TILE = 32
    LANCZOS_STEPS = 40
    # Below this order the exact eigenvalues cost less than Lanczos steps.
    LANCZOS_ORDER = 40

cdef double ROOT_HALF = sqrt(0.5)


cdef inline Py_ssize_t row_start(Py_ssize_t i, Py_ssize_t n) noexcept nogil:
    """Entry (i, j), for j ≥ i, is packed at row_start + j."""
    return i * (2 * n - i - 1) // 2


cdef void mirror(double* M, Py_ssize_t n) noexcept nogil:
    """Copies the upper triangle to the lower."""
    cdef Py_ssize_t tile = 0, i, j
    while tile < n:
        for j in range(tile + 1, n):
            for i in range(tile, min(tile + TILE, j)):
                M[j * n + i] = M[i * n + j]
        tile += TILE


cdef void pack_one(const double* M, double* packed, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t tile = 0, i, j, start
    while tile < n:
        for i in range(min(tile + TILE, n)):
            start = row_start(i, n)
            for j in range(max(tile, i + 1), min(tile + TILE, n)):
                packed[start + j] = ROOT_HALF * (M[i * n + j] + M[j * n + i])
        tile += TILE
    for i in range(n):
        packed[row_start(i, n) + i] = M[i * n + i]


cdef void unpack_upper(const double* packed, double* M, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j, start
    for i in range(n):
        start = row_start(i, n)
        M[i * n + i] = packed[start + i]
        for j in range(i + 1, n):
            M[i * n + j] = ROOT_HALF * packed[start + j]


def pack(const double[:, :, ::1] M):
    cdef Py_ssize_t count = M.shape[0], n = M.shape[1], c
    result = np.empty((count, n * (n + 1) // 2))
    cdef double[:, ::1] packed = result
    with nogil:
        for c in range(count):
            pack_one(&M[c, 0, 0], &packed[c, 0], n)
    return result


def unpack(const double[:, ::1] packed, Py_ssize_t n):
    cdef Py_ssize_t count = packed.shape[0], c
    result = np.empty((count, n, n))
    cdef double[:, :, ::1] M = result
    with nogil:
        for c in range(count):
            unpack_upper(&packed[c, 0], &M[c, 0, 0], n)
            mirror(&M[c, 0, 0], n)
    return result


cdef void sparse_times(const double* packed, double* V, double* out, int n) noexcept nogil:
    cdef Py_ssize_t i, j, start
    cdef int one = 1
    cdef double entry
    memset(out, 0, sizeof(double) * n * n)
    for i in range(n):
        start = row_start(i, n)
        for j in range(i, n):
            if packed[start + j] != 0:
                entry = packed[start + j] * (1 if i == j else ROOT_HALF)
                daxpy(&n, &entry, V + j * n, &one, out + i * n, &one)
                if i != j:
                    daxpy(&n, &entry, V + i * n, &one, out + j * n, &one)


def sandwich(double[:, :, ::1] U, const double[:, ::1] packed, double[:, :, ::1] V):
    """The packed symmetric parts of U·M·V, for packed matrices M that may be sparse."""
    cdef int n = U.shape[1]
    cdef Py_ssize_t size = packed.shape[1], c, i, nonzeros
    result = np.empty((packed.shape[0], size))
    cdef double[:, ::1] out = result
    cdef double[:, :, ::1] work = np.empty((2, n, n))
    cdef double* M = &work[0, 0, 0]
    cdef double* MV = &work[1, 0, 0]
    cdef double unit = 1, zero = 0
    with nogil:
        for c in range(packed.shape[0]):
            nonzeros = 0
            for i in range(size):
                nonzeros += packed[c, i] != 0
            if n > TILE and 6 * nonzeros < size:
                sparse_times(&packed[c, 0], &V[c, 0, 0], MV, n)
            else:
                unpack_upper(&packed[c, 0], M, n)
                mirror(M, n)
                dgemm("N", "N", &n, &n, &n, &unit, &V[c, 0, 0], &n, M, &n, &zero, MV, &n)
            dgemm("N", "N", &n, &n, &n, &unit, MV, &n, &U[c, 0, 0], &n, &zero, M, &n)
            pack_one(M, &out[c, 0], n)
    return result


def sandwich_entries(double[:, :, ::1] U, const double[:, ::1] packed, double[:, :, ::1] V,
                     const unsigned char[:, ::1] wanted):
    """The wanted entries of `sandwich`, for a sparse M and a symmetric U; the others are zero."""
    cdef Py_ssize_t n = U.shape[1], c, i, j, tile, start
    result = np.zeros((packed.shape[0], packed.shape[1]))
    cdef double[:, ::1] out = result
    cdef double[:, ::1] VM = np.empty((n, n))
    cdef double entry
    with nogil:
        for c in range(packed.shape[0]):
            sparse_times(&packed[c, 0], &V[c, 0, 0], &VM[0, 0], n)
            tile = 0
            while tile < n:
                for j in range(tile + 1, n):
                    for i in range(tile, min(tile + TILE, j)):
                        VM[i, j], VM[j, i] = VM[j, i], VM[i, j]
                tile += TILE
            for i in range(n):
                start = row_start(i, n)
                for j in range(i, n):
                    if wanted[c, start + j]:
                        entry = dot(&U[c, i, 0], &VM[j, 0], n) + dot(&U[c, j, 0], &VM[i, 0], n)
                        out[c, start + j] = entry * (0.5 if i == j else ROOT_HALF)
    return result


def cholesky(double[:, :, ::1] M):
    """Overwrites each matrix with R, where RᵀR is the matrix; says which were definite."""
    cdef int n = M.shape[1], info
    cdef Py_ssize_t c, i, j
    result = np.empty(M.shape[0], dtype=np.uint8)
    cdef unsigned char[::1] definite = result
    with nogil:
        for c in range(M.shape[0]):
            dpotrf("L", &n, &M[c, 0, 0], &n, &info)
            definite[c] = info == 0 and 0 < M[c, n - 1, n - 1] < INFINITY
            for i in range(n):
                for j in range(i):
                    M[c, i, j] = 0
    return result.view(np.bool_)


def inverse_from_cholesky(factors):
    result = factors.copy()
    cdef double[:, :, ::1] M = result
    cdef int n = M.shape[1], info
    cdef Py_ssize_t c
    with nogil:
        for c in range(M.shape[0]):
            dpotri("L", &n, &M[c, 0, 0], &n, &info)
            mirror(&M[c, 0, 0], n)
    return result


def invert_factor(double[:, :, ::1] M):
    """Overwrites each matrix LLᵀ with L⁻ᵀ, or with NaN if it is not positive definite."""
    cdef int n = M.shape[1], info
    cdef Py_ssize_t c, i, j
    with nogil:
        for c in range(M.shape[0]):
            dpotrf("L", &n, &M[c, 0, 0], &n, &info)
            if info == 0:
                dtrtri("L", "N", &n, &M[c, 0, 0], &n, &info)
            for i in range(n):
                for j in range(i if info == 0 else n):
                    M[c, i, j] = 0 if info == 0 else NAN


cdef double least_exact(double* R, double* step, int n, double[:, ::1] work) noexcept nogil:
    """The rows of `work` take the tridiagonal form, its reflectors, and LAPACK's workspace."""
    cdef int info, one = 1, size = (work.shape[0] - 3) * n
    cdef double M[LANCZOS_ORDER * LANCZOS_ORDER]
    memcpy(M, step, sizeof(double) * n * n)
    dsygst(&one, "L", &n, M, &n, R, &n, &info)
    dsytrd("L", &n, M, &n, &work[0, 0], &work[1, 0], &work[2, 0], &work[3, 0], &size, &info)
    dsterf(&n, &work[0, 0], &work[1, 0], &info)
    return work[0, 0]


cdef double least_by_lanczos(
    double* R, double* step, int n, double[:, ::1] work, double* start, double ignored
) noexcept nogil:
    """An estimate from below, good to about 1% unless it is above `ignored`."""
    cdef double diagonal[LANCZOS_STEPS]
    cdef double beside[LANCZOS_STEPS]
    cdef double values[LANCZOS_STEPS]
    cdef double scratch[3 * LANCZOS_STEPS]
    cdef double vectors[LANCZOS_STEPS * LANCZOS_STEPS]
    cdef double* product = &work[0, 0]
    cdef double* basis = &work[1, 0]
    cdef double* following
    cdef double unit = 1, zero = 0, minus = -1, error = 0, length = sqrt(dot(start, start, n))
    cdef int one = 1, k, i, info
    for i in range(n):
        basis[i] = start[i] / length
    for k in range(1, LANCZOS_STEPS + 1):
        following = &work[k + 1, 0]
        memcpy(product, following - n, sizeof(double) * n)
        dtrsv("L", "T", "N", &n, R, &n, product, &one)
        dsymv("L", &n, &unit, step, &n, product, &one, &zero, following, &one)
        dtrsv("L", "N", "N", &n, R, &n, following, &one)
        diagonal[k - 1] = dot(following - n, following, n)
        # One pass leaves too much of the basis when the eigenvalues are clustered.
        for i in range(2):
            dgemv("T", &n, &k, &unit, basis, &n, following, &one, &zero, scratch, &one)
            dgemv("N", &n, &k, &minus, basis, &n, scratch, &one, &unit, following, &one)
        beside[k - 1] = length = sqrt(dot(following, following, n))
        if k % 3 == 1 and k > 4 or not length > 1e-8 * fabs(diagonal[0]):
            memcpy(values, diagonal, sizeof(double) * k)
            memcpy(scratch, beside, sizeof(double) * k)
            dstev("V", &k, values, scratch, vectors, &k, scratch + LANCZOS_STEPS, &info)
            error = fabs(length * vectors[k - 1])
            if not error > 0.01 * fabs(values[0]) or values[0] - 3 * error > ignored:
                break
        for i in range(n):
            following[i] /= length
    return values[0] - error


def least_eigenvalue(double[:, :, ::1] factors, double[:, :, ::1] steps, double ignored):
    """The least eigenvalue of R⁻ᵀ·step·R⁻¹ over the stack, or `ignored` if that is less."""
    cdef int n = factors.shape[1]
    cdef bint exact = n < LANCZOS_ORDER
    cdef double[:, ::1] work = np.empty((LANCZOS_STEPS + 2, n))
    # A fixed irregular start keeps the result repeatable.
    cdef double[::1] start = np.empty(n)
    cdef double least = ignored, value
    cdef Py_ssize_t c, i
    cdef unsigned int state = 1
    with nogil:
        for i in range(n):
            state = state * 1664525U + 1013904223U
            start[i] = (state >> 8) / 16777216.0 - 0.4
        for c in range(factors.shape[0]):
            if exact:
                value = least_exact(&factors[c, 0, 0], &steps[c, 0, 0], n, work)
            else:
                value = least_by_lanczos(
                    &factors[c, 0, 0], &steps[c, 0, 0], n, work, &start[0], least
                )
            least = min(least, value)
    return least
