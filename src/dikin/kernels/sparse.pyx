"""Operations on CSR matrices, without SciPy's cost per call. New ones are returned as arrays."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, exp, fabs, log, nextafter
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from dikin.kernels.team cimport parallel_for, team_size

cdef enum:
    # Fewer entries take less time than handing them to a thread.
    PRODUCT_CHUNK = 20000
    # The `power` that leaves entries as they are.
    SIGNED = -1


def take_rows(matrix, const int64_t[::1] rows, const double[::1] factors):
    cdef Rows A = Rows(matrix)
    cdef Py_ssize_t i, k, used = 0
    cdef double factor = 1
    for i in range(rows.shape[0]):
        if rows[i] >= 0:
            used += A.starts[rows[i] + 1] - A.starts[rows[i]]
    arrays = np.empty(used), np.empty(used, np.intc), np.zeros(rows.shape[0] + 1, np.intc)
    cdef double[::1] values = arrays[0]
    cdef int[::1] columns = arrays[1], starts = arrays[2]
    used = 0
    for i in range(rows.shape[0]):
        if rows[i] >= 0:
            if factors is not None:
                factor = factors[i]
            for k in range(A.starts[rows[i]], A.starts[rows[i] + 1]):
                values[used], columns[used] = factor * A.values[k], A.columns[k]
                used += 1
        starts[i + 1] = used
    return arrays


def transpose(matrix):
    cdef Rows A = Rows(matrix)
    cdef Py_ssize_t count = A.starts[A.height], i, k, place
    arrays = np.empty(count), np.empty(count, np.intc), np.zeros(A.width + 2, np.intc)
    cdef double[::1] values = arrays[0]
    cdef int[::1] rows = arrays[1], cursor = arrays[2]
    for k in range(count):
        cursor[A.columns[k] + 2] += 1
    for i in range(A.width):
        cursor[i + 2] += cursor[i + 1]
    for i in range(A.height):
        for k in range(A.starts[i], A.starts[i + 1]):
            place = cursor[A.columns[k] + 1]
            values[place], rows[place] = A.values[k], i
            cursor[A.columns[k] + 1] += 1
    return arrays[0], arrays[1], arrays[2][:A.width + 1]


def take_columns(matrix, const int[::1] places):
    """Each column moves to its place, or is dropped if that is −1."""
    cdef Rows A = Rows(matrix)
    cdef Py_ssize_t i, k, used = 0
    for k in range(A.starts[A.height]):
        used += places[A.columns[k]] >= 0
    arrays = np.empty(used), np.empty(used, np.intc), np.zeros(A.height + 1, np.intc)
    cdef double[::1] values = arrays[0]
    cdef int[::1] columns = arrays[1], starts = arrays[2]
    used = 0
    for i in range(A.height):
        for k in range(A.starts[i], A.starts[i + 1]):
            if places[A.columns[k]] >= 0:
                values[used], columns[used] = A.values[k], places[A.columns[k]]
                used += 1
        starts[i + 1] = used
    return arrays


def dense_rows(matrix, const int64_t[::1] rows, const int[::1] places, Py_ssize_t width):
    """These rows as an array, with the columns placed as by `take_columns`."""
    cdef Rows A = Rows(matrix)
    result = np.zeros((rows.shape[0], width))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, k
    for i in range(rows.shape[0]):
        for k in range(A.starts[rows[i]], A.starts[rows[i] + 1]):
            if places[A.columns[k]] >= 0:
                out[i, places[A.columns[k]]] = A.values[k]
    return result


def scaled(matrix, const double[::1] rows, const double[::1] columns):
    """The entries, each times the factors of its row and its column."""
    cdef Rows A = Rows(matrix)
    result = np.empty(A.starts[A.height])
    cdef double[::1] out = result
    cdef Py_ssize_t i, k
    for i in range(A.height):
        for k in range(A.starts[i], A.starts[i + 1]):
            out[k] = A.values[k] * rows[i] * columns[A.columns[k]]
    return result


def fill_product(Rows left, Rows right, Rows pattern, double[::1] out):
    """Writes the entries of left·right in the order of `pattern`, which must hold them all."""
    cdef double[::1] row = np.zeros(right.width)
    cdef Py_ssize_t i, j, k, middle
    cdef double factor
    with nogil:
        for i in range(left.height):
            for j in range(left.starts[i], left.starts[i + 1]):
                middle, factor = left.columns[j], left.values[j]
                for k in range(right.starts[middle], right.starts[middle + 1]):
                    row[right.columns[k]] += factor * right.values[k]
            for k in range(pattern.starts[i], pattern.starts[i + 1]):
                out[k] = row[pattern.columns[k]]
                row[pattern.columns[k]] = 0


def diagonal(matrix):
    cdef Rows A = Rows(matrix)
    result = np.zeros(A.height)
    cdef double[::1] out = result
    cdef Py_ssize_t i, k
    for i in range(A.height):
        for k in range(A.starts[i], A.starts[i + 1]):
            if A.columns[k] == i:
                out[i] += A.values[k]
    return result


cdef inline double raised(double value, int power) noexcept nogil:
    if power == SIGNED:
        return value
    return 1 if power == 0 else fabs(value) if power == 1 else value * value


cdef struct Pass:
    PyObject* rows
    const double* point
    const double* c
    const double* b
    double* out
    double* spare
    int parts


cdef inline Py_ssize_t row_at(const int* starts, Py_ssize_t height, Py_ssize_t row) noexcept nogil:
    """Moves a cut between rows so that it divides the work as it divided the rows."""
    cdef int64_t wanted = (height + <int64_t>starts[height]) * row // max(height, 1)
    cdef Py_ssize_t low = 0, high = height, middle
    while low < high:
        middle = (low + high) // 2
        if middle + starts[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


cdef int residual_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Pass task = (<Pass*>data)[0]
    cdef Py_ssize_t n = (<Rows>task.rows).width, m = (<Rows>task.rows).height, i, k
    cdef const int* starts = &(<Rows>task.rows).starts[0]
    cdef const int* columns = &(<Rows>task.rows).columns[0] if starts[m] else NULL
    cdef const double* values = &(<Rows>task.rows).values[0] if starts[m] else NULL
    cdef double* sums = task.spare + (part - 1) * n if part else task.out
    cdef double tau = task.point[n + m - 1], total, dual
    for k in range(n):
        sums[k] = 0 if part else tau * task.c[k]
    for i in range(row_at(starts, m, begin), row_at(starts, m, end)):
        total, dual = tau * task.b[i] - task.point[n + i], task.point[n + m + i]
        for k in range(starts[i], starts[i + 1]):
            total += values[k] * task.point[columns[k]]
            sums[columns[k]] -= values[k] * dual
        task.out[n + i] = total


cdef int add_spares(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Pass task = (<Pass*>data)[0]
    cdef Py_ssize_t n = (<Rows>task.rows).width, k, other
    for other in range(task.parts - 1):
        for k in range(begin, end):
            task.out[k] += task.spare[other * n + k]


cdef class Rows:
    """A matrix in CSR form. With a `power` of 0, 1 or 2, products use that of each magnitude."""

    def __init__(self, matrix, values=None, int power=SIGNED):
        self.power = power
        starts, columns = matrix.indptr, matrix.indices
        self.starts = starts if starts.itemsize == sizeof(int) else starts.astype(np.intc)
        self.columns = columns if columns.itemsize == sizeof(int) else columns.astype(np.intc)
        self.values = matrix.data if values is None else values
        self.height, self.width = matrix.shape

    def times(self, const double[::1] x):
        result = np.empty(self.height)
        cdef double[::1] y = result
        cdef Py_ssize_t i, k
        cdef double total
        for i in range(self.height):
            total = 0
            for k in range(self.starts[i], self.starts[i + 1]):
                total += raised(self.values[k], self.power) * x[self.columns[k]]
            y[i] = total
        return result

    def transposed_times(self, const double[::1] y):
        result = np.zeros(self.width)
        cdef double[::1] x = result
        cdef Py_ssize_t i, k
        cdef double factor
        for i in range(self.height):
            factor = y[i]
            for k in range(self.starts[i], self.starts[i + 1]):
                x[self.columns[k]] += raised(self.values[k], self.power) * factor
        return result

    cdef void add_product(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double total
        for i in range(self.height):
            total = out[i]
            for k in range(self.starts[i], self.starts[i + 1]):
                total += self.values[k] * x[self.columns[k]]
            out[i] = total

    cdef void find_residuals(self, const double* point, const double* c, const double* b,
                             double* out) noexcept nogil:
        """(τc − Aᵀd, Aw + τb − s) in one pass, for a point (w, s, d) whose s ends with τ."""
        cdef Py_ssize_t least = self.prepare_chunks()
        cdef Pass task = Pass(<PyObject*>self, point, c, b, out, self.spare, 0)
        task.parts = parallel_for(residual_job, &task, self.height, least)
        if task.parts > 1:
            parallel_for(add_spares, &task, self.width, PRODUCT_CHUNK)

    cdef Py_ssize_t prepare_chunks(self) noexcept nogil:
        """Returns the rows that are worth a thread, and gives each thread a buffer for its sums."""
        cdef Py_ssize_t least = PRODUCT_CHUNK + self.width // 2
        cdef int threads = min(team_size(), self.starts[self.height] // least)
        if threads > self.spares + 1:
            free(self.spare)
            self.spare = <double*>malloc((threads - 1) * self.width * sizeof(double) + 1)
            self.spares = 0 if self.spare == NULL else threads - 1
        return 1 + self.height // (self.spares + 2)

    def __dealloc__(self):
        free(self.spare)

    cdef double find_ratios(self, const double* point, Py_ssize_t equalities, double* columns,
                            double* rows) noexcept nogil:
        """(|A|ᵀ|d| + τ)/(|w| + τ), and (|A||w| + τ)/(|d| + τ) on the leading rows.

        Returns the geometric mean of the first.
        """
        cdef Py_ssize_t n = self.width, m = self.height, i, k
        cdef double tau = point[n + m - 1], dual, total, product = 1, logs = 0
        for k in range(n):
            columns[k] = 0
        for i in range(m):
            dual, total = fabs(point[n + m + i]), tau
            for k in range(self.starts[i], self.starts[i + 1]):
                columns[self.columns[k]] += fabs(self.values[k]) * dual
            if i < equalities:
                for k in range(self.starts[i], self.starts[i + 1]):
                    total += fabs(self.values[k] * point[self.columns[k]])
                rows[i] = total / (dual + tau)
        for k in range(n):
            columns[k] = (columns[k] + tau) / (fabs(point[k]) + tau)
            product *= columns[k]
            if not 1e-100 < product < 1e100:
                logs, product = logs + log(product), 1
        return exp((logs + log(product)) / max(n, 1))


def row_peaks(matrix, const double[::1] values):
    """For each row, the largest magnitude among `values`, which has one for each entry."""
    cdef Rows A = Rows(matrix)
    result = np.empty(A.height)
    cdef double[::1] out = result
    cdef Py_ssize_t i, k
    cdef double peak
    for i in range(A.height):
        peak = 0
        for k in range(A.starts[i], A.starts[i + 1]):
            peak = max(peak, fabs(values[k]))
        out[i] = peak
    return result


cdef inline int root_of(int* parents, int node) noexcept nogil:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


def join_columns(matrix, const int[::1] cuts, int[::1] roots):
    """Union-find: the columns that occur in one run of rows, between two cuts, get one root.

    On entry and on return, each column's root is the first column of its component.
    """
    cdef Rows A = Rows(matrix)
    cdef Py_ssize_t run, k
    cdef int first, other
    for run in range(cuts.shape[0] - 1):
        first = -1
        for k in range(A.starts[cuts[run]], A.starts[cuts[run + 1]]):
            other = root_of(&roots[0], A.columns[k])
            if first < 0:
                first = other
            elif other != first:
                roots[max(first, other)] = min(first, other)
                first = min(first, other)
    for k in range(roots.shape[0]):
        roots[k] = roots[roots[k]]


cdef extern from *:
    """
    /* Rounded as NumPy rounds it, without a fused multiplication. */
    static double affine(double a, double x, double b) { volatile double p = a * x; return p + b; }
    """
    double affine(double a, double x, double b) noexcept nogil


def variable_bounds(matrix, const double[::1] b, const double[::1] lower, const double[::1] upper):
    """Bounds within which the rows of one variable hold in floating point, if they all can."""
    cdef Rows A = Rows(matrix)
    arrays = np.full(A.width, -np.inf), np.full(A.width, np.inf)
    cdef double[::1] least = arrays[0], most = arrays[1]
    cdef Py_ssize_t i, j
    cdef double a, first, last
    for i in range(A.height):
        if A.starts[i + 1] - A.starts[i] == 1 and lower[i] < upper[i]:
            j, a = A.columns[A.starts[i]], A.values[A.starts[i]]
            first, last = (lower[i] - b[i]) / a, (upper[i] - b[i]) / a
            if affine(a, first, b[i]) < lower[i]:
                first = nextafter(first, a * INFINITY)
            if affine(a, last, b[i]) > upper[i]:
                last = nextafter(last, -a * INFINITY)
            least[j] = max(least[j], first if a > 0 else last)
            most[j] = min(most[j], last if a > 0 else first)
    for j in range(A.width):
        # Of two bounds that cross, the one nearer to zero is the less likely to have been computed.
        if least[j] > most[j]:
            least[j] = most[j] = least[j] if fabs(least[j]) < fabs(most[j]) else most[j]
    for i in range(A.height):
        if A.starts[i + 1] - A.starts[i] == 1 and lower[i] == upper[i]:
            j, a = A.columns[A.starts[i]], A.values[A.starts[i]]
            least[j] = most[j] = min(max((lower[i] - b[i]) / a, least[j]), most[j])
    # Adding zero turns −0 into 0.
    return arrays[0] + 0.0, arrays[1] + 0.0
