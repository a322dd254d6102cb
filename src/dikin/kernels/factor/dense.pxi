# Dense operations on one supernode.

cdef void subtract_product(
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


cdef void forward_wide(
    double* A, const int* rows, int height, int width, double* x, double* gathered
) noexcept nogil:
    cdef int first = rows[0], below = height - width, i, j, one = 1
    cdef double value, unit = 1, zero = 0
    if <int64_t>width * height < BLAS_SOLVE:
        for j in range(width):
            value = x[first + j]
            for i in range(j + 1, height):
                x[rows[i]] -= A[j * height + i] * value
        return
    dtrsv("L", "N", "U", &width, A, &height, x + first, &one)
    dgemv("N", &below, &width, &unit, A + width, &height, x + first, &one, &zero, gathered, &one)
    for i in range(below):
        x[rows[width + i]] -= gathered[i]


cdef void backward_wide(
    double* A, const int* rows, int height, int width, const double* inverse, double* x,
    double* gathered
) noexcept nogil:
    cdef int first = rows[0], below = height - width, i, j, one = 1
    cdef double value, unit = 1, minus = -1
    if <int64_t>width * height < BLAS_SOLVE:
        for j in range(width - 1, -1, -1):
            value = x[first + j] * inverse[first + j]
            for i in range(j + 1, height):
                value -= A[j * height + i] * x[rows[i]]
            x[first + j] = value
        return
    for j in range(first, first + width):
        x[j] *= inverse[j]
    for i in range(below):
        gathered[i] = x[rows[width + i]]
    dgemv("T", &below, &width, &minus, A + width, &height, gathered, &one, &unit, x + first, &one)
    dtrsv("L", "T", "U", &width, A, &height, x + first, &one)


cdef void solve_triangle(char* transposed, double* A, int lead, int width, double* x, double* y,
                         int first) noexcept nogil:
    cdef int one = 1
    dtrsv("L", transposed, "U", &width, A, &lead, x + first, &one)
    if y != NULL:
        dtrsv("L", transposed, "U", &width, A, &lead, y + first, &one)


cdef void solve_rows(double* L, double* B, int lead, int m, int width) noexcept nogil:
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
