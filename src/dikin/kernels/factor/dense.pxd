# Dense operations on one supernode.

from libc.stdint cimport int64_t
from scipy.linalg.cython_blas cimport dgemm

cdef enum:
    # Up to this many columns are eliminated by plain loops.
    LEAF = 8
    # A diagonal block up to this order is updated whole, its upper triangle included.
    STRIP = 48


cdef inline void subtract_product(
    double* C, int ldc, double* A, int lda, double* B, int ldb, int m, int n, int k
) noexcept nogil:
    """C −= A·Bᵀ on and below the diagonal of the m × n matrix C; the rest of C is scratch."""
    cdef double minus = -1, unit = 1
    cdef int half = n // 2, below = m - n
    if n <= STRIP:
        dgemm("N", "T", &m, &n, &k, &minus, A, &lda, B, &ldb, &unit, C, &ldc)
        return
    if below:
        dgemm("N", "T", &below, &n, &k, &minus, A + n, &lda, B, &ldb, &unit, C + n, &ldc)
    subtract_product(C, ldc, A, lda, B, ldb, n, half, k)
    subtract_product(
        C + half + <int64_t>half * ldc, ldc, A + half, lda, B + half, ldb, n - half, n - half, k
    )


cdef inline void scale_columns(
    double* out, const double* A, int64_t lda, const double* D, int m, int k
) noexcept nogil:
    cdef int i, t
    for t in range(k):
        for i in range(m):
            out[t * m + i] = A[t * lda + i] * D[t]


cdef inline void solve_rows(double* L, double* B, int lead, int m, int width) noexcept nogil:
    """B·L⁻ᵀ for a unit triangle, mostly by products, which a BLAS does faster than `dtrsm`."""
    cdef int half = width // 2, rest = width - half, i, j, t
    cdef double minus = -1, unit = 1, factor
    cdef double* column
    if width > LEAF:
        column = B + <int64_t>half * lead
        solve_rows(L, B, lead, m, half)
        dgemm("N", "T", &m, &rest, &half, &minus, B, &lead, L + half, &lead, &unit, column, &lead)
        solve_rows(L + <int64_t>half * (lead + 1), column, lead, m, rest)
        return
    for j in range(width):
        column = B + <int64_t>j * lead
        for t in range(j):
            factor = L[<int64_t>t * lead + j]
            for i in range(m):
                column[i] -= factor * B[<int64_t>t * lead + i]
