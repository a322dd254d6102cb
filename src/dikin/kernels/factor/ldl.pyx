"""Left-looking supernodal LDLᵀ of a quasi-definite matrix, with pivot repair.

A supernode is stored by columns, as height × width. L has a unit diagonal that is not used.

The columns come in lanes, which are independent subtrees, and then the top. Each lane but the first
has its own copy of the top's columns to write to, numbered after the top. So threads take lanes
without locks, add up the copies, and then share the rows of each supernode of the top.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsv

from dikin.kernels.blocks cimport Factorization, address
from dikin.kernels.team cimport MOST_THREADS, parallel_for_raising

cdef enum:
    NONE = -1
    # Columns that are eliminated by plain loops, and diagonal blocks that are updated whole.
    LEAF = 8
    STRIP = 48
    # Narrow descendants are gathered into a panel of this many columns, for one large product.
    PANEL = 96
    # The entries from which a solve calls BLAS.
    BLAS_SOLVE = 300
    # The places that a single column up to this height updates are looked up once and kept.
    LISTED = 20
    WORK_BETWEEN_POLLS = 500000000
    # A thread's share of a supernode has at least so many entries, and of a vector a quarter of that.
    SHARE = 40000

# Relative to the terms that made it, a pivot below NOISE is replaced by REPAIR.
cdef double NOISE = 1e-15, REPAIR = 1e-6



cdef struct Lane:
    int begin, end  # its supernodes
    int copy, copy_end  # those of its copy of the top
    int shift  # from a column of the top to that copy's
    int64_t listed  # where its places begin


cdef struct Room:  # what one thread writes besides the factor
    int* relative
    double* product
    double* scaled
    double* panel
    double* gathered
    double pivots[PANEL]
    int panel_width, repaired
    double work


cdef struct Task:
    PyObject* factor
    const double* values
    double* x
    double* y
    double* vector
    double* other
    int node


include "dense.pxi"
include "storage.pxi"
include "substitution.pxi"
include "shares.pxi"


@cython.final
cdef class Factor(Substitution):
    cdef void add_clique(self, const double* M, int64_t start, int64_t size) noexcept nogil:
        """Adds a dense matrix, of which the upper triangle is read."""
        cdef const int* ranks = &self.clique_ranks[start]
        cdef const int* slots = &self.clique_slots[start]
        cdef const int* rows
        cdef double* column
        cdef int a, b, node, i, shift
        for a in range(size):
            node = self.owner[ranks[a]]
            rows = &self.rows[self.row_starts[node]]
            column = &self.L[self.column_start(ranks[a])]
            i, shift = ranks[a] - self.first[node], self.seen_from(ranks[a], self.top) - self.top
            for b in range(a, size):
                while rows[i] < ranks[b] + (shift if ranks[b] >= self.top else 0):
                    i += 1
                column[i] += M[min(slots[a], slots[b]) * size + max(slots[a], slots[b])]

    cdef void assemble(self, const double* values, int64_t begin, int64_t end) noexcept nogil:
        """The entries whose places are in this range."""
        cdef int64_t k
        memset(&self.L[begin], 0, (end - begin) * sizeof(double))
        for k in range(self.places.shape[0]):
            if begin <= self.places[k] < end:
                self.L[self.places[k]] += values[k]

    cdef void add_cliques(self, const double* dense) noexcept nogil:
        cdef int64_t k, size, used = 0
        for k in range(self.clique_starts.shape[0] - 1):
            size = self.clique_starts[k + 1] - self.clique_starts[k]
            if size:
                self.add_clique(&dense[used], self.clique_starts[k], size)
            used += size * size

    cdef void flush_panel(self, Room* room, double* target, int height, int width) noexcept nogil:
        scale_columns(room.scaled, room.panel, height, room.pivots, width, room.panel_width)
        subtract_product(
            target, height, room.panel, height, room.scaled, width, height, width, room.panel_width
        )
        room.panel_width = 0

    cdef void update(self, Room* room, double* target, int height, int width, int source, int inside,
                     int below, bint alone) noexcept nogil:
        """Subtracts the next `below` rows of a descendant, of which `inside` are target columns."""
        cdef int lead = self.height(source), k = self.first[source + 1] - self.first[source]
        cdef const int* rows = &self.rows[self.row_starts[source] + self.progress[source]]
        cdef double* A = &self.L[self.value_starts[source] + self.progress[source]]
        cdef double* D = &self.D[self.first[source]]
        cdef int* place = room.relative
        cdef double* column
        cdef double factor
        cdef int i, j, t
        for i in range(below):
            place[i] = self.position[rows[i]]
        # Costs in units of one indirect update.
        cdef double entries = inside * (below - 0.5 * (inside - 1))
        cdef double by_loops = entries * k + 4.0 * inside * k
        cdef double by_product = 150 + 1.3 * entries + (0.12 * entries + below) * k
        cdef double by_panel = k * (0.11 * width * (height - 0.4 * width) + height + width + 20)
        room.work += entries * k
        if alone and 1 < width and 2 * k < PANEL and by_panel < min(by_loops, by_product):
            if room.panel_width + k > PANEL:
                self.flush_panel(room, target, height, width)
            for t in range(k):
                column = room.panel + <int64_t>room.panel_width * height
                memset(column, 0, height * sizeof(double))
                for i in range(below):
                    column[place[i]] = A[<int64_t>t * lead + i]
                room.pivots[room.panel_width] = D[t]
                room.panel_width += 1
        elif by_loops < by_product:
            for j in range(inside):
                column = target + <int64_t>place[j] * height
                for t in range(k):
                    factor = A[<int64_t>t * lead + j] * D[t]
                    for i in range(j, below):
                        column[place[i]] -= factor * A[<int64_t>t * lead + i]
        else:
            scale_columns(room.scaled, A, lead, D, inside, k)
            if place[below - 1] - place[0] == below - 1:
                column = target + <int64_t>place[0] * (height + 1)
                subtract_product(column, height, A, lead, room.scaled, inside, below, inside, k)
                return
            memset(room.product, 0, sizeof(double) * below * inside)
            subtract_product(room.product, below, A, lead, room.scaled, inside, below, inside, k)
            for j in range(inside):
                column = target + <int64_t>place[j] * height
                A = room.product + <int64_t>j * below
                for i in range(j, below):
                    column[place[i]] += A[i]

    cdef void update_below(self, Room* room, double* target, int height, int source, int inside,
                           int begin, int end) noexcept nogil:
        """The same for a range of the descendant's rows that lies below the target's columns."""
        cdef int lead = self.height(source), k = self.first[source + 1] - self.first[source]
        cdef const int* rows = &self.rows[self.row_starts[source]]
        cdef double* A = &self.L[self.value_starts[source]]
        cdef int* place = room.relative
        cdef int done = self.progress[source], m = end - begin, i, j
        cdef int left = self.position[rows[done]]
        cdef double minus = -1, unit = 1, zero = 0
        cdef double* column
        for i in range(m):
            place[i] = self.position[rows[begin + i]]
        scale_columns(room.scaled, A + done, lead, &self.D[self.first[source]], inside, k)
        if place[m - 1] - place[0] == m - 1 and self.position[rows[done + inside - 1]] - left == inside - 1:
            column = target + <int64_t>left * height + place[0]
            dgemm("N", "T", &m, &inside, &k, &minus, A + begin, &lead, room.scaled, &inside, &unit, column, &height)
            return
        dgemm("N", "T", &m, &inside, &k, &minus, A + begin, &lead, room.scaled, &inside, &zero, room.product, &m)
        for j in range(inside):
            column = target + <int64_t>self.position[rows[done + j]] * height
            A = room.product + <int64_t>j * m
            for i in range(m):
                column[place[i]] += A[i]

    cdef void eliminate(self, Room* room, double* A, int64_t lead, const int* rows, int height,
                        int width) noexcept nogil:
        """Factors the first `width` columns of a dense block whose diagonal starts at A."""
        cdef double* D = &self.D[rows[0]]
        cdef double* column
        cdef double factor
        cdef int half = width // 2, i, j, t
        if width > LEAF:
            self.eliminate(room, A, lead, rows, height, half)
            scale_columns(room.scaled, A + half, lead, D, width - half, half)
            column = A + half * (lead + 1)
            subtract_product(column, lead, A + half, lead, room.scaled, width - half,
                             height - half, width - half, half)
            self.eliminate(room, column, lead, rows + half, height - half, width - half)
            return
        for j in range(width):
            column = A + j * lead
            for t in range(j):
                factor = A[t * lead + j] * D[t]
                for i in range(j, height):
                    column[i] -= factor * A[t * lead + i]
            self.divide(room, column + j, rows + j, height - j)

    cdef inline void divide(self, Room* room, double* column, const int* rows, int height) noexcept nogil:
        """Takes the first entry of a finished column as its pivot."""
        cdef double* magnitude = &self.magnitude[0]
        cdef double sign = self.signs[rows[0]], size = magnitude[rows[0]], factor, entry
        cdef double pivot = sign * column[0]
        cdef int i
        # What is left after cancellation among much larger terms is only their rounding.
        if not pivot > NOISE * size:
            pivot = max(REPAIR * size, fabs(pivot), 1e-300)
            room.repaired += 1
        pivot += self.padding * size
        self.D[rows[0]] = sign * pivot
        self.inverse[rows[0]] = factor = sign / pivot
        for i in range(1, height):
            column[i] = entry = column[i] * factor
            magnitude[rows[i]] += entry * entry * pivot

    cdef inline int rows_before(self, int source, int column) noexcept nogil:
        """How many of a descendant's next rows come before this column."""
        cdef const int* rows = &self.rows[self.row_starts[source] + self.progress[source]]
        cdef int count = 0, below = self.height(source) - self.progress[source]
        while count < below and rows[count] < column:
            count += 1
        return count

    cdef void collect(self, Room* room, int node) noexcept nogil:
        """Subtracts all the descendants that wait at a supernode."""
        cdef int width = self.first[node + 1] - self.first[node], height = self.height(node)
        cdef int source = self.waiting[node], done, inside, after
        cdef double* target = &self.L[self.value_starts[node]]
        if source != NONE:
            self.locate_rows(node)
        while source != NONE:
            done, after = self.progress[source], self.following[source]
            inside = self.rows_before(source, self.first[node + 1])
            self.update(room, target, height, width, source, inside, self.height(source) - done, True)
            self.wait(source, done + inside)
            source = after
        self.waiting[node] = NONE
        if room.panel_width:
            self.flush_panel(room, target, height, width)

    cdef void update_rows(self, Room* room, int node, int begin, int end) noexcept nogil:
        """One thread's rows of `collect`. The first has the diagonal block, and factors it too."""
        cdef int width = self.first[node + 1] - self.first[node], height = self.height(node)
        cdef int source = self.waiting[node], inside, low, high
        cdef const int* rows = &self.rows[self.row_starts[node]]
        cdef double* target = &self.L[self.value_starts[node]]
        while source != NONE and begin < end:
            inside, low = self.rows_before(source, self.first[node + 1]), self.rows_before(source, rows[begin])
            high = self.rows_before(source, rows[end - 1] + 1)
            if begin == 0:
                self.update(room, target, height, width, source, inside, high, False)
            elif low < high:
                self.update_below(room, target, height, source, inside, self.progress[source] + low,
                                  self.progress[source] + high)
            source = self.following[source]
        if begin == 0:
            self.eliminate(room, target, height, rows, width, width)

    cdef void divide_rows(self, int node, int begin, int end) noexcept nogil:
        """Finishes these rows, counted from below a diagonal block that is factored."""
        cdef int width = self.first[node + 1] - self.first[node], height = self.height(node)
        cdef const int* rows = &self.rows[self.row_starts[node]]
        cdef double* A = &self.L[self.value_starts[node]]
        cdef double* magnitude = &self.magnitude[0]
        cdef double* column
        cdef double factor, entry
        cdef int m = end - begin, i, j
        begin, end = width + begin, width + end
        solve_rows(A, A + begin, height, m, width)
        for j in range(width):
            column, factor = A + <int64_t>j * height, self.inverse[rows[j]]
            for i in range(begin, end):
                entry = column[i]
                column[i] = entry * factor
                magnitude[rows[i]] += entry * entry * fabs(factor)

    cdef int factor_together(self, int node) except -1 nogil:
        cdef int width = self.first[node + 1] - self.first[node], height = self.height(node)
        cdef int source = self.waiting[node], after
        cdef Task task = Task(<PyObject*>self, NULL, NULL, NULL, NULL, NULL, node)
        self.locate_rows(node)
        parallel_for_raising(update_share, &task, height, self.least(height, max(width, SHARE // width)))
        if height > width:
            parallel_for_raising(divide_share, &task, height - width, self.least(height, SHARE // width // 2))
        while source != NONE:
            after = self.following[source]
            self.wait(source, self.progress[source] + self.rows_before(source, self.first[node + 1]))
            source = after
        self.rooms[0].work += <double>height * height * width
        return 0

    cdef inline const int* push(self, int node, const int* places) noexcept nogil:
        """Subtracts a listed column from its ancestors at once, and returns the next places."""
        cdef double* L = &self.L[0]
        cdef double* column = L + self.value_starts[node]
        cdef double pivot = self.D[self.first[node]], factor
        cdef int height = self.height(node), i, j
        for j in range(1, height):
            factor = column[j] * pivot
            for i in range(j, height):
                L[places[i - j]] -= factor * column[i]
            places += height - j
        return places

    def factor(self, const double[::1] values, const double[::1] dense, const double[::1] signs,
               double padding, poll):
        """Factors the matrix with these entries and cliques, whose pivots have the given signs.

        Each pivot is enlarged by `padding` times the sum of the terms that made it, which keeps
        it above their rounding errors. `poll` is called often, and may raise.
        """
        cdef const double* entries = address(values)
        cdef const double* cliques = address(dense)
        self.poll = poll
        with nogil:
            self.factor_entries(entries, cliques, &signs[0], padding)

    cdef int factor_entries(self, const double* values, const double* dense, const double* signs,
                            double padding) except -1 nogil:
        cdef Task task = Task(<PyObject*>self, values, NULL, NULL, <double*>signs, NULL, 0)
        cdef int k
        self.padding, self.abandoned = padding, False
        for k in range(self.room_count):
            self.rooms[k].repaired = self.rooms[k].panel_width = 0
        parallel_for_raising(assemble_share, &task, self.L.shape[0], self.least(self.L.shape[0], 5 * SHARE))
        self.add_cliques(dense)
        parallel_for_raising(begin_share, &task, self.owner.shape[0], self.least(self.owner.shape[0], SHARE // 4))
        parallel_for_raising(factor_lanes, &task, self.lane_count, 1)
        if self.lane_count > 1:
            parallel_for_raising(add_copies, &task, self.value_starts[self.lanes[0].copy_end] - self.top_start(), SHARE)
            self.add_to_top(&self.magnitude[0])
        self.factor_range(0, self.lanes[0].copy, self.eliminated, self.lanes[self.lane_count].listed)
        self.repaired = 0
        for k in range(self.room_count):
            self.repaired += self.rooms[k].repaired
        return 0

    cdef void begin_columns(self, const double* signs, int begin, int end) noexcept nogil:
        cdef int i
        for i in range(begin, end):
            self.waiting[i], self.magnitude[i] = NONE, self.diagonal_size(i)
            if i < self.n:
                self.signs[i] = signs[self.order[i]]

    cdef int factor_lane(self, int part, int k) except -1 nogil:
        cdef Lane* lane = &self.lanes[k]
        cdef int node
        self.factor_range(part, lane.begin, lane.end, lane.listed)
        for node in range(lane.copy, lane.copy_end):
            if self.is_stopped(part):
                break
            self.collect(&self.rooms[part], node)
        return 0

    cdef void add_copies(self, int64_t begin, int64_t end) noexcept nogil:
        cdef double* top = &self.L[self.top_start()]
        cdef double* copy
        cdef int64_t k
        cdef int lane
        for lane in range(1, self.lane_count):
            copy = &self.L[self.value_starts[self.lanes[lane].copy]]
            for k in range(begin, end):
                top[k] += copy[k]

    cdef int factor_range(self, int part, int begin, int end, int64_t listed) except -1 nogil:
        cdef const int* places = &self.listed[listed]
        cdef Room* room = &self.rooms[part]
        cdef const int* rows
        cdef int node, width, height
        for node in range(begin, end):
            width, height = self.first[node + 1] - self.first[node], self.height(node)
            rows = &self.rows[self.row_starts[node]]
            if self.is_listed(node):
                if self.waiting[node] != NONE:
                    self.collect(room, node)
                self.divide(room, &self.L[self.value_starts[node]], rows, height)
                places = self.push(node, places)
                continue
            if self.is_shared(node):
                self.factor_together(node)
            else:
                self.collect(room, node)
                self.eliminate(room, &self.L[self.value_starts[node]], height, rows, height, width)
            self.wait(node, width)
            if self.is_stopped(part):
                break
        return 0

    cdef inline int is_stopped(self, int part) except -1 nogil:
        """The first thread polls, and the others learn from it."""
        if part == 0 and self.rooms[0].work > WORK_BETWEEN_POLLS:
            self.rooms[0].work = 0
            with gil:
                try:
                    PyErr_CheckSignals()
                    self.poll()
                except BaseException:
                    self.abandoned = True
                    raise
        return self.abandoned
