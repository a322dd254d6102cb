"""Left-looking supernodal LDLᵀ of a quasi-definite matrix, with dynamic regularization.

`storage.pyx` describes the layout, and how threads divide the work.
"""

import numpy as np

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm

from dikin.kernels.blocks cimport address, writable
from dikin.kernels.factor.dense cimport LEAF, scale_columns, solve_rows, subtract_product
from dikin.kernels.factor.storage cimport (
    NONE, PANEL, SUPERNODE_CHUNK, Lane, Storage, Workspace, add_lanes_to_top, chunk, column_start,
    enqueue, height_of, is_listed, is_parallel, locate_rows, width_of,
)
from dikin.kernels.factor.substitution cimport DOWNWARD, TOP, UPWARD, substitute
from dikin.kernels.team cimport WORK_BETWEEN_POLLS, call_poll, parallel_for_raising

# Relative to the terms that made it, a pivot below the first is replaced by the second.
cdef double LOST_PIVOT = 1e-15, REPAIRED_PIVOT = 1e-6


@cython.final
cdef class Factor(Storage):
    #: Where the input goes: the place in L of each entry, and the members of each clique.
    cdef int64_t[::1] places
    cdef const int64_t[::1] clique_starts
    cdef const int[::1] clique_ranks, clique_slots
    #: The arguments of the factorization under way.
    cdef const double* values
    cdef const double* given_signs
    cdef double padding
    cdef bint abandoned
    #: How many pivots the last factorization replaced.
    cdef readonly int repaired

    def map_input(self, const int[::1] later, const int[::1] earlier, starts, ranks, slots):
        """Fixes where input entries go. Clique members come sorted, with their input slots."""
        self.clique_starts, self.clique_ranks, self.clique_slots = starts, ranks, slots
        self.places = np.empty(later.shape[0], dtype=np.int64)
        cdef int64_t k, low, high, middle
        cdef int node, row
        with nogil:
            for k in range(later.shape[0]):
                node, row = self.owner[earlier[k]], self.seen_from(earlier[k], later[k])
                low, high = self.row_starts[node], self.row_starts[node + 1] - 1
                while low < high:
                    middle = (low + high) // 2
                    if self.rows[middle] < row:
                        low = middle + 1
                    else:
                        high = middle
                self.places[k] = column_start(self, earlier[k]) + low - self.row_starts[node]

    cdef inline int seen_from(self, int column, int row) noexcept nogil:
        """A row's index in this column. Later lanes refer to their own copy of the top."""
        cdef int lane = 0
        if row < self.top or column >= self.top:
            return row
        while column >= self.first[self.lanes[lane].end]:
            lane += 1
        return row + self.lanes[lane].shift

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
            column = &self.L[column_start(self, ranks[a])]
            i, shift = ranks[a] - self.first[node], self.seen_from(ranks[a], self.top) - self.top
            for b in range(a, size):
                while rows[i] < ranks[b] + (shift if ranks[b] >= self.top else 0):
                    i += 1
                column[i] += M[min(slots[a], slots[b]) * size + max(slots[a], slots[b])]

    cdef void assemble(self, int64_t begin, int64_t end) noexcept nogil:
        """Fills this range of L with the input's entries."""
        cdef int64_t k
        memset(&self.L[begin], 0, (end - begin) * sizeof(double))
        for k in range(self.places.shape[0]):
            if begin <= self.places[k] < end:
                self.L[self.places[k]] += self.values[k]

    cdef void add_cliques(self, const double* dense) noexcept nogil:
        cdef int64_t k, size, used = 0
        for k in range(self.clique_starts.shape[0] - 1):
            size = self.clique_starts[k + 1] - self.clique_starts[k]
            if size:
                self.add_clique(&dense[used], self.clique_starts[k], size)
            used += size * size

    cdef void flush_panel(self, Workspace* own, double* target, int height,
                          int width) noexcept nogil:
        scale_columns(own.scaled, own.panel, height, own.pivots, width, own.panel_width)
        subtract_product(
            target, height, own.panel, height, own.scaled, width, height, width, own.panel_width
        )
        own.panel_width = 0

    cdef void update(self, Workspace* own, double* target, int height, int width, int source,
                     int inside, int below, bint alone) noexcept nogil:
        """Subtracts the next `below` rows of a descendant. `inside` are target columns."""
        cdef int lead = height_of(self, source), k = width_of(self, source)
        cdef const int* rows = &self.rows[self.row_starts[source] + self.progress[source]]
        cdef double* A = &self.L[self.value_starts[source] + self.progress[source]]
        cdef double* D = &self.D[self.first[source]]
        cdef int* place = own.relative
        cdef double* column
        cdef double factor
        cdef int i, j, t
        for i in range(below):
            place[i] = self.position[rows[i]]
        # Three ways to do it, with their costs in units of one indirect update.
        cdef double entries = inside * (below - 0.5 * (inside - 1))
        cdef double by_loops = entries * k + 4.0 * inside * k
        cdef double by_product = 150 + 1.3 * entries + (0.12 * entries + below) * k
        cdef double by_panel = k * (0.11 * width * (height - 0.4 * width) + height + width + 20)
        own.work += entries * k
        if alone and 1 < width and 2 * k < PANEL and by_panel < min(by_loops, by_product):
            if own.panel_width + k > PANEL:
                self.flush_panel(own, target, height, width)
            for t in range(k):
                column = own.panel + <int64_t>own.panel_width * height
                memset(column, 0, height * sizeof(double))
                for i in range(below):
                    column[place[i]] = A[<int64_t>t * lead + i]
                own.pivots[own.panel_width] = D[t]
                own.panel_width += 1
        elif by_loops < by_product:
            for j in range(inside):
                column = target + <int64_t>place[j] * height
                for t in range(k):
                    factor = A[<int64_t>t * lead + j] * D[t]
                    for i in range(j, below):
                        column[place[i]] -= factor * A[<int64_t>t * lead + i]
        else:
            scale_columns(own.scaled, A, lead, D, inside, k)
            if place[below - 1] - place[0] == below - 1:
                column = target + <int64_t>place[0] * (height + 1)
                subtract_product(column, height, A, lead, own.scaled, inside, below, inside, k)
                return
            memset(own.product, 0, sizeof(double) * below * inside)
            subtract_product(own.product, below, A, lead, own.scaled, inside, below, inside, k)
            for j in range(inside):
                column = target + <int64_t>place[j] * height
                A = own.product + <int64_t>j * below
                for i in range(j, below):
                    column[place[i]] += A[i]

    cdef void update_below(self, Workspace* own, double* target, int height, int source,
                           int inside, int begin, int end) noexcept nogil:
        """The same for a range of those rows that lies below the target's columns."""
        cdef int lead = height_of(self, source), k = width_of(self, source)
        cdef const int* rows = &self.rows[self.row_starts[source]]
        cdef double* A = &self.L[self.value_starts[source]]
        cdef int* place = own.relative
        cdef int done = self.progress[source], m = end - begin, i, j
        cdef int left = self.position[rows[done]]
        cdef double minus = -1, unit = 1, zero = 0
        cdef double* column
        for i in range(m):
            place[i] = self.position[rows[done + begin + i]]
        scale_columns(own.scaled, A + done, lead, &self.D[self.first[source]], inside, k)
        A += done + begin
        if (place[m - 1] - place[0] == m - 1
                and self.position[rows[done + inside - 1]] - left == inside - 1):
            column = target + <int64_t>left * height + place[0]
            dgemm("N", "T", &m, &inside, &k, &minus, A, &lead, own.scaled, &inside, &unit, column,
                  &height)
            return
        dgemm("N", "T", &m, &inside, &k, &minus, A, &lead, own.scaled, &inside, &zero,
              own.product, &m)
        for j in range(inside):
            column = target + <int64_t>self.position[rows[done + j]] * height
            A = own.product + <int64_t>j * m
            for i in range(m):
                column[place[i]] += A[i]

    cdef void eliminate(self, Workspace* own, double* A, int64_t lead, const int* rows, int height,
                        int width) noexcept nogil:
        """Factors the first `width` columns of a dense block whose diagonal starts at A."""
        cdef double* D = &self.D[rows[0]]
        cdef double* column
        cdef double factor
        cdef int half = width // 2, i, j, t
        if width > LEAF:
            self.eliminate(own, A, lead, rows, height, half)
            scale_columns(own.scaled, A + half, lead, D, width - half, half)
            column = A + half * (lead + 1)
            subtract_product(column, lead, A + half, lead, own.scaled, width - half,
                             height - half, width - half, half)
            self.eliminate(own, column, lead, rows + half, height - half, width - half)
            return
        for j in range(width):
            column = A + j * lead
            for t in range(j):
                factor = A[t * lead + j] * D[t]
                for i in range(j, height):
                    column[i] -= factor * A[t * lead + i]
            self.divide(own, column + j, rows + j, height - j)

    cdef inline void divide(self, Workspace* own, double* column, const int* rows,
                            int height) noexcept nogil:
        """Takes the first entry of a finished column as its pivot."""
        cdef double* magnitude = &self.magnitude[0]
        cdef double sign = self.signs[rows[0]], size = magnitude[rows[0]], factor, entry
        cdef double pivot = sign * column[0]
        cdef int i
        # What is left after cancellation among much larger terms is only their rounding.
        if not pivot > LOST_PIVOT * size:
            pivot = max(REPAIRED_PIVOT * size, fabs(pivot), 1e-300)
            own.repaired += 1
        pivot += self.padding * size
        self.D[rows[0]] = sign * pivot
        self.inverse[rows[0]] = factor = sign / pivot
        for i in range(1, height):
            column[i] = entry = column[i] * factor
            magnitude[rows[i]] += entry * entry * pivot

    cdef inline int rows_before(self, int source, int column) noexcept nogil:
        """How many of a descendant's next rows come before this column."""
        cdef const int* rows = &self.rows[self.row_starts[source] + self.progress[source]]
        cdef int count = 0, below = height_of(self, source) - self.progress[source]
        while count < below and rows[count] < column:
            count += 1
        return count

    cdef void collect(self, Workspace* own, int node) noexcept nogil:
        """Subtracts all the descendants that wait at a supernode."""
        cdef int width = width_of(self, node), height = height_of(self, node)
        cdef int source = self.waiting[node], done, inside, below, after
        cdef double* target = &self.L[self.value_starts[node]]
        if source != NONE:
            locate_rows(self, node)
        while source != NONE:
            done, after = self.progress[source], self.following[source]
            inside = self.rows_before(source, self.first[node + 1])
            below = height_of(self, source) - done
            self.update(own, target, height, width, source, inside, below, True)
            enqueue(self, source, done + inside)
            source = after
        self.waiting[node] = NONE
        if own.panel_width:
            self.flush_panel(own, target, height, width)

    cdef void update_rows(self, int part, int begin, int end) noexcept nogil:
        """One thread's rows of `collect`. The first has the diagonal block, and factors it too."""
        cdef Workspace* own = &self.workspaces[part]
        cdef int node = self.node, width = width_of(self, node), height = height_of(self, node)
        cdef int source = self.waiting[node], inside, low, high
        cdef const int* rows = &self.rows[self.row_starts[node]]
        cdef double* target = &self.L[self.value_starts[node]]
        while source != NONE and begin < end:
            inside = self.rows_before(source, self.first[node + 1])
            low = self.rows_before(source, rows[begin])
            high = self.rows_before(source, rows[end - 1] + 1)
            if begin == 0:
                self.update(own, target, height, width, source, inside, high, False)
            elif low < high:
                self.update_below(own, target, height, source, inside, low, high)
            source = self.following[source]
        if begin == 0:
            self.eliminate(own, target, height, rows, width, width)

    cdef void divide_rows(self, int begin, int end) noexcept nogil:
        """Finishes these rows, counted from below a diagonal block that is factored."""
        cdef int node = self.node, width = width_of(self, node), height = height_of(self, node)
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
        cdef int width = width_of(self, node), height = height_of(self, node)
        cdef int source = self.waiting[node], inside, after
        cdef int rows = SUPERNODE_CHUNK // width, least = chunk(self, height, max(width, rows))
        self.node = node
        locate_rows(self, node)
        parallel_for_raising(update_job, <void*>self, height, least)
        if height > width:
            least = chunk(self, height, rows // 2)
            parallel_for_raising(divide_job, <void*>self, height - width, least)
        while source != NONE:
            after = self.following[source]
            inside = self.rows_before(source, self.first[node + 1])
            enqueue(self, source, self.progress[source] + inside)
            source = after
        self.workspaces[0].work += <double>height * height * width

    cdef inline const int* push(self, int node, const int* places) noexcept nogil:
        """Subtracts a listed column from its ancestors at once, and returns the next places."""
        cdef double* L = &self.L[0]
        cdef double* column = L + self.value_starts[node]
        cdef double pivot = self.D[self.first[node]], factor
        cdef int height = height_of(self, node), i, j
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
        cdef int64_t size = self.L.shape[0], columns = self.owner.shape[0]
        cdef int top = self.lanes[0].copy, k
        cdef void* data = <void*>self
        self.values, self.given_signs, self.padding, self.abandoned = values, signs, padding, False
        for k in range(self.threads):
            self.workspaces[k].repaired = self.workspaces[k].panel_width = 0
        parallel_for_raising(assemble_job, data, size, chunk(self, size, 5 * SUPERNODE_CHUNK))
        self.add_cliques(dense)
        parallel_for_raising(begin_job, data, columns, chunk(self, columns, SUPERNODE_CHUNK // 4))
        parallel_for_raising(lanes_job, data, self.lane_count, 1)
        if self.lane_count > 1:
            size = self.value_starts[self.lanes[0].copy_end] - self.value_starts[top]
            parallel_for_raising(copies_job, data, size, SUPERNODE_CHUNK)
            add_lanes_to_top(self, &self.magnitude[0])
        self.factor_range(0, top, self.eliminated, self.lanes[self.lane_count].listed)
        self.repaired = 0
        for k in range(self.threads):
            self.repaired += self.workspaces[k].repaired

    cdef void begin_columns(self, int begin, int end) noexcept nogil:
        cdef int i
        for i in range(begin, end):
            self.waiting[i] = NONE
            self.magnitude[i] = fabs(self.diagonal(i)[0])
            if i < self.n:
                self.signs[i] = self.given_signs[self.order[i]]

    cdef inline double* diagonal(self, int column) noexcept nogil:
        return &self.L[column_start(self, column) + column - self.first[self.owner[column]]]

    cdef int factor_lanes(self, int part, int begin, int end) except -1 nogil:
        cdef Lane* lane
        cdef int k, node
        for k in range(begin, end):
            lane = &self.lanes[k]
            self.factor_range(part, lane.begin, lane.end, lane.listed)
            for node in range(lane.copy, lane.copy_end):
                if self.is_stopped(part):
                    break
                self.collect(&self.workspaces[part], node)

    cdef void add_copies(self, int64_t begin, int64_t end) noexcept nogil:
        cdef double* top = &self.L[self.value_starts[self.lanes[0].copy]]
        cdef double* copy
        cdef int64_t k
        cdef int lane
        for lane in range(1, self.lane_count):
            copy = &self.L[self.value_starts[self.lanes[lane].copy]]
            for k in range(begin, end):
                top[k] += copy[k]

    cdef int factor_range(self, int part, int begin, int end, int64_t listed) except -1 nogil:
        cdef const int* places = &self.listed[listed]
        cdef Workspace* own = &self.workspaces[part]
        cdef const int* rows
        cdef int node, width, height
        for node in range(begin, end):
            width, height = width_of(self, node), height_of(self, node)
            rows = &self.rows[self.row_starts[node]]
            if is_listed(self, node):
                if self.waiting[node] != NONE:
                    self.collect(own, node)
                self.divide(own, &self.L[self.value_starts[node]], rows, height)
                places = self.push(node, places)
                continue
            if is_parallel(self, node):
                self.factor_together(node)
            else:
                self.collect(own, node)
                self.eliminate(own, &self.L[self.value_starts[node]], height, rows, height, width)
            enqueue(self, node, width)
            if self.is_stopped(part):
                break

    cdef inline int is_stopped(self, int part) except -1 nogil:
        """The first thread polls, and the others learn from it."""
        if part == 0 and self.workspaces[0].work > WORK_BETWEEN_POLLS:
            self.workspaces[0].work = 0
            with gil:
                call_poll(self.poll, &self.abandoned)
        return self.abandoned

    cdef int solve_vectors(self, double* vector, double* other) except -1 nogil:
        return substitute(self, UPWARD | TOP | DOWNWARD, vector, other)

    cdef solve_stages(self, int stages, double* vector, double* other):
        with nogil:
            substitute(self, stages, vector, other)

    def solve(self, double[::1] vector, double[::1] other=None):
        """Overwrites one or two right sides with their solutions. Two cost little more than one."""
        self.solve_stages(UPWARD | TOP | DOWNWARD, writable(vector), writable(other))

    def solve_upward(self, double[::1] vector, double[::1] other=None):
        """Of an open factor: writes the Schur complement's right sides to the top's entries."""
        self.solve_stages(UPWARD, writable(vector), writable(other))

    def solve_downward(self, double[::1] vector, double[::1] other=None):
        """Completes the last `solve_upward`, given the solution in the top's entries."""
        self.solve_stages(DOWNWARD, writable(vector), writable(other))

    def schur_complement(self):
        """Of an open factor with a dense top: its upper triangle, with the pivots' padding."""
        result = np.zeros((self.n - self.top, self.n - self.top))
        cdef double[:, ::1] S = result
        cdef int j
        for j in range(self.top, self.n):
            memcpy(&S[j - self.top, j - self.top], self.diagonal(j), (self.n - j) * sizeof(double))
            S[j - self.top, j - self.top] += self.signs[j] * self.padding * self.magnitude[j]
        return result


# The jobs of the thread team.

cdef int assemble_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<Factor>data).assemble(begin, end)


cdef int begin_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<Factor>data).begin_columns(begin, end)


cdef int lanes_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<Factor>data).factor_lanes(part, begin, end)


cdef int copies_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<Factor>data).add_copies(begin, end)


cdef int update_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<Factor>data).update_rows(part, begin, end)


cdef int divide_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<Factor>data).divide_rows(begin, end)
