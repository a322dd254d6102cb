"""Forward and backward substitution with a supernodal factor, for one or two right sides."""

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemv, dtrsv

from dikin.kernels.factor.storage cimport (
    SUPERNODE_CHUNK, Lane, Storage, add_lanes_to_top, chunk, height_of, is_parallel, width_of,
)
from dikin.kernels.team cimport parallel_for_raising

cdef enum:
    # The entries of a supernode from which the BLAS is faster than plain loops.
    BLAS_SOLVE = 300


cdef struct Sides:
    PyObject* factor
    int count
    double* given[2]
    double* x[2]  # the same, in the order of elimination


cdef int substitute(Storage f, int stages, double* vector, double* other) except -1 nogil:
    """Overwrites the right sides with the solutions. `other` may be NULL.

    UPWARD alone leaves in the top's entries the right sides of the Schur complement. DOWNWARD
    alone completes that solve, given the solution in those entries.
    """
    cdef Sides sides
    cdef int k
    sides.factor, sides.count = <PyObject*>f, 1 + (other != NULL)
    sides.given[0], sides.given[1] = vector, other
    # Only a factorization needs the magnitudes, so their memory is free.
    sides.x[0], sides.x[1] = &f.permuted[0], &f.magnitude[0]
    permute(f, &sides, f.top, f.n)
    if stages & UPWARD:
        parallel_for_raising(forward_lanes, &sides, f.lane_count, 1)
        for k in range(sides.count):
            add_lanes_to_top(f, sides.x[k])
    if stages & TOP:
        through_top(f, &sides)
    if stages & DOWNWARD:
        parallel_for_raising(backward_lanes, &sides, f.lane_count, 1)
    unpermute(f, &sides, f.top, f.n)
    return 0


cdef inline void permute(Storage f, Sides* sides, int begin, int end) noexcept nogil:
    cdef int k, i
    for k in range(sides.count):
        for i in range(begin, end):
            sides.x[k][i] = sides.given[k][f.order[i]]


cdef inline void unpermute(Storage f, Sides* sides, int begin, int end) noexcept nogil:
    cdef int k, i
    for k in range(sides.count):
        for i in range(begin, end):
            sides.given[k][f.order[i]] = sides.x[k][i]


cdef void forward_lane(Storage f, Sides* sides, int part, Lane* lane) noexcept nogil:
    cdef int k
    permute(f, sides, f.first[lane.begin], f.first[lane.end])
    for k in range(sides.count if lane.shift else 0):
        memset(sides.x[k] + f.top + lane.shift, 0, (f.n - f.top) * sizeof(double))
    forward(f, sides, part, lane.begin, lane.end)


cdef void backward_lane(Storage f, Sides* sides, int part, Lane* lane) noexcept nogil:
    cdef int k
    for k in range(sides.count if lane.shift else 0):
        memcpy(sides.x[k] + f.top + lane.shift, sides.x[k] + f.top, (f.n - f.top) * sizeof(double))
    backward(f, sides, part, lane.begin, lane.end)
    unpermute(f, sides, f.first[lane.begin], f.first[lane.end])


cdef int through_top(Storage f, Sides* sides) except -1 nogil:
    """Threads divide the rows below a large diagonal block, and on the way back its columns."""
    cdef int begin = f.lanes[0].copy, end = f.lanes[0].copy_end, node, width, height
    for node in range(begin, end):
        if is_parallel(f, node):
            f.node, width, height = node, width_of(f, node), height_of(f, node)
            solve_triangle(f, sides, node, "N")
            parallel_for_raising(
                forward_chunk, sides, height - width, chunk(f, height, SUPERNODE_CHUNK // width)
            )
        else:
            forward(f, sides, 0, node, node + 1)
    for node in range(end - 1, begin - 1, -1):
        if is_parallel(f, node):
            f.node, width, height = node, width_of(f, node), height_of(f, node)
            parallel_for_raising(
                backward_chunk, sides, width, chunk(f, width, SUPERNODE_CHUNK // height)
            )
            solve_triangle(f, sides, node, "T")
        else:
            backward(f, sides, 0, node, node + 1)
    return 0


cdef inline void forward(Storage f, Sides* sides, int part, int begin, int end) noexcept nogil:
    cdef int node, first, width, height, i, j, k
    cdef const int* rows
    cdef const double* A
    cdef double* x = sides.x[0]
    cdef double* y = sides.x[1]
    cdef double u, v
    cdef bint two = sides.count == 2
    for node in range(begin, end):
        first, width, height = f.first[node], width_of(f, node), height_of(f, node)
        rows, A = &f.rows[f.row_starts[node]], &f.L[f.value_starts[node]]
        if width == 1 and two:
            u, v = x[first], y[first]
            for i in range(1, height):
                x[rows[i]] -= A[i] * u
                y[rows[i]] -= A[i] * v
        elif width == 1:
            u = x[first]
            for i in range(1, height):
                x[rows[i]] -= A[i] * u
        elif <int64_t>width * height < BLAS_SOLVE:
            for k in range(sides.count):
                for j in range(width):
                    u = sides.x[k][first + j]
                    for i in range(j + 1, height):
                        sides.x[k][rows[i]] -= A[j * height + i] * u
        else:
            solve_triangle(f, sides, node, "N")
            forward_rows(f, sides, node, part, 0, height - width)


cdef inline void backward(Storage f, Sides* sides, int part, int begin, int end) noexcept nogil:
    cdef int node, first, width, height, i, j, k
    cdef const int* rows
    cdef const double* A
    cdef double* x = sides.x[0]
    cdef double* y = sides.x[1]
    cdef double u, v
    cdef bint two = sides.count == 2
    for node in range(end - 1, begin - 1, -1):
        first, width, height = f.first[node], width_of(f, node), height_of(f, node)
        rows, A = &f.rows[f.row_starts[node]], &f.L[f.value_starts[node]]
        if width == 1 and two:
            u, v = x[first] * f.inverse[first], y[first] * f.inverse[first]
            for i in range(1, height):
                u -= A[i] * x[rows[i]]
                v -= A[i] * y[rows[i]]
            x[first], y[first] = u, v
        elif width == 1:
            u = x[first] * f.inverse[first]
            for i in range(1, height):
                u -= A[i] * x[rows[i]]
            x[first] = u
        elif <int64_t>width * height < BLAS_SOLVE:
            for k in range(sides.count):
                for j in range(width - 1, -1, -1):
                    u = sides.x[k][first + j] * f.inverse[first + j]
                    for i in range(j + 1, height):
                        u -= A[j * height + i] * sides.x[k][rows[i]]
                    sides.x[k][first + j] = u
        else:
            backward_columns(f, sides, node, part, 0, width)
            solve_triangle(f, sides, node, "T")


cdef void solve_triangle(Storage f, Sides* sides, int node, char* transposed) noexcept nogil:
    cdef int width = width_of(f, node), height = height_of(f, node), one = 1, k
    cdef double* A = &f.L[f.value_starts[node]]
    for k in range(sides.count):
        dtrsv("L", transposed, "U", &width, A, &height, sides.x[k] + f.first[node], &one)


cdef void forward_rows(Storage f, Sides* sides, int node, int part, int begin,
                       int end) noexcept nogil:
    """Updates these rows, counted from below the diagonal block."""
    cdef int width = width_of(f, node), height = height_of(f, node), m = end - begin, one = 1, i, k
    cdef const int* rows = &f.rows[f.row_starts[node]] + width + begin
    cdef double* gathered = f.workspaces[part].gathered
    cdef double unit = 1, zero = 0
    for k in range(sides.count):
        dgemv("N", &m, &width, &unit, &f.L[f.value_starts[node] + width + begin], &height,
              sides.x[k] + f.first[node], &one, &zero, gathered, &one)
        for i in range(m):
            sides.x[k][rows[i]] -= gathered[i]


cdef void backward_columns(Storage f, Sides* sides, int node, int part, int begin,
                           int end) noexcept nogil:
    """Divides these columns' entries by D, and subtracts the rows below the diagonal block."""
    cdef int first = f.first[node], width = width_of(f, node), height = height_of(f, node)
    cdef int below = height - width, m = end - begin, one = 1, i, k
    cdef const int* rows = &f.rows[f.row_starts[node]] + width
    cdef double* A = &f.L[f.value_starts[node] + <int64_t>begin * height + width]
    cdef double* gathered = f.workspaces[part].gathered
    cdef double unit = 1, minus = -1
    for k in range(sides.count):
        for i in range(first + begin, first + end):
            sides.x[k][i] *= f.inverse[i]
        for i in range(below):
            gathered[i] = sides.x[k][rows[i]]
        dgemv("T", &below, &m, &minus, A, &height, gathered, &one, &unit,
              sides.x[k] + first + begin, &one)


# The jobs of the thread team.

cdef int forward_lanes(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Sides* sides = <Sides*>data
    cdef int k
    for k in range(begin, end):
        forward_lane(<Storage>sides.factor, sides, part, &(<Storage>sides.factor).lanes[k])


cdef int backward_lanes(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Sides* sides = <Sides*>data
    cdef int k
    for k in range(begin, end):
        backward_lane(<Storage>sides.factor, sides, part, &(<Storage>sides.factor).lanes[k])


cdef int forward_chunk(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Sides* sides = <Sides*>data
    forward_rows(<Storage>sides.factor, sides, (<Storage>sides.factor).node, part, begin, end)


cdef int backward_chunk(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Sides* sides = <Sides*>data
    backward_columns(<Storage>sides.factor, sides, (<Storage>sides.factor).node, part, begin, end)
