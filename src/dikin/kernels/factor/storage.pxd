from libc.stdint cimport int64_t

from dikin.kernels.blocks cimport Factorization
from dikin.kernels.team cimport MOST_THREADS

cdef enum:
    NONE = -1
    # Narrow descendants are gathered into a panel of this many columns, for one large product.
    PANEL = 96
    # The entries of a supernode that are worth a thread.
    SUPERNODE_CHUNK = 40000


cdef struct Lane:
    int begin, end  # its supernodes
    int copy, copy_end  # those of its copy of the top
    int shift  # from a column of the top to the same column of that copy
    int64_t listed  # where its part of `Storage.listed` begins


cdef struct Workspace:  # what one thread writes besides the factor
    int* relative
    double* product
    double* scaled
    double* panel
    double* gathered
    double pivots[PANEL]
    int panel_width, repaired
    double work


cdef class Storage(Factorization):
    #: The input's index of each column, each supernode's first column, each column's supernode.
    cdef const int[::1] order, first, owner
    #: The rows of each supernode, and where they and its values start.
    cdef const int[::1] rows
    cdef const int64_t[::1] row_starts
    cdef int64_t[::1] value_starts
    #: `inverse` is 1/D, and `magnitude` sums the absolute terms that make each pivot.
    cdef double[::1] L, D, inverse, signs, magnitude, permuted
    #: Each row's place in the current supernode. `waiting` heads a linked list, continued in
    #: `following`, of the descendants that update a supernode next, from their row `progress`.
    cdef int[::1] position, waiting, following, progress
    #: The places in L that the short columns update, in the order of the updates.
    cdef int[::1] listed
    cdef int tallest_listed, threads, lane_count
    cdef Lane lanes[MOST_THREADS + 1]
    cdef Workspace workspaces[MOST_THREADS]
    cdef double[:, ::1] products, scaled, panels, gathered
    cdef int[:, ::1] relative
    #: The number of columns without the copies, the top's first column, and the number of
    #: supernodes in all and of those that are eliminated.
    cdef int n, top, count, eliminated
    #: The supernode that the threads are working on together.
    cdef int node


cdef inline int height_of(Storage f, int node) noexcept nogil:
    return f.row_starts[node + 1] - f.row_starts[node]


cdef inline int width_of(Storage f, int node) noexcept nogil:
    return f.first[node + 1] - f.first[node]


cdef inline int64_t column_start(Storage f, int column) noexcept nogil:
    cdef int node = f.owner[column]
    return f.value_starts[node] + <int64_t>(column - f.first[node]) * height_of(f, node)


cdef inline bint is_listed(Storage f, int node) noexcept nogil:
    return width_of(f, node) == 1 and height_of(f, node) <= f.tallest_listed and node < f.eliminated


cdef inline bint is_parallel(Storage f, int node) noexcept nogil:
    """Whether the threads divide this supernode among them."""
    cdef int64_t entries = f.value_starts[node + 1] - f.value_starts[node]
    return f.first[node] >= f.top and f.lane_count > 1 and entries >= 2 * SUPERNODE_CHUNK


cdef inline int64_t chunk(Storage f, int64_t count, int64_t least) noexcept nogil:
    """At least `least`, and so large that the threads do not outnumber their workspaces."""
    return max(least, 1 + count // (f.threads + 1))


cdef inline void locate_rows(Storage f, int node) noexcept nogil:
    cdef int i
    for i in range(height_of(f, node)):
        f.position[f.rows[f.row_starts[node] + i]] = i


cdef inline void enqueue(Storage f, int node, int done) noexcept nogil:
    """Queues a supernode, whose first `done` rows are used, at the next one that it updates."""
    cdef int target
    f.progress[node] = done
    if done < height_of(f, node):
        target = f.owner[f.rows[f.row_starts[node] + done]]
        f.following[node] = f.waiting[target]
        f.waiting[target] = node


cdef inline void add_lanes_to_top(Storage f, double* vector) noexcept nogil:
    cdef int lane, i
    for lane in range(1, f.lane_count):
        for i in range(f.top, f.n):
            vector[i] += vector[i + f.lanes[lane].shift]
