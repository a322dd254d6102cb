# Where the entries of a factor are.

cdef class Storage(Factorization):
    """The storage and the numbers of one sparsity structure."""

    cdef const int[::1] order, first, owner, rows
    cdef const int64_t[::1] row_starts
    cdef int64_t[::1] value_starts, places
    cdef const int64_t[::1] clique_starts
    cdef const int[::1] clique_ranks, clique_slots
    cdef double[::1] L, D, inverse, signs, magnitude, x
    cdef double[:, ::1] scratch
    cdef int[:, ::1] relative
    cdef int[::1] position, waiting, following, progress, listed
    cdef int tallest_listed, room_count, lane_count
    cdef Lane lanes[MOST_THREADS + 1]
    cdef Room rooms[MOST_THREADS]
    #: The columns without the copies; the first of the top; the supernodes that are eliminated.
    cdef int n, top, count, eliminated
    cdef double padding
    cdef bint abandoned
    cdef readonly int repaired

    def __init__(self, order, first, owner, row_starts, rows, lanes, threads, is_open=False):
        """`lanes` has the first supernode of each, of the top and of its copies, and their number.

        If it `is_open`, the top is left as the Schur complement, for another factor to take.
        """
        self.order, self.first, self.owner = order, first, owner
        self.row_starts, self.rows = row_starts, rows
        self.n, self.count, self.lane_count = len(order), len(first) - 1, (len(lanes) - 1) // 2
        for k in range(self.lane_count):
            copy, copy_end = lanes[self.lane_count + k], lanes[self.lane_count + k + 1]
            shift = first[copy] - first[lanes[self.lane_count]]
            self.lanes[k] = Lane(lanes[k], lanes[k + 1], copy, copy_end, shift, 0)
        self.top = first[self.lanes[0].copy]
        self.eliminated = self.lanes[0].copy if is_open else self.lanes[0].copy_end
        self.value_starts = np.zeros(self.count + 1, dtype=np.int64)
        cdef int64_t tallest = 0, widest = 0, largest = 0, paneled = 0, updates = 0, height, width
        cdef int node, lane = 0
        for node in range(self.count):
            height, width = self.height(node), self.first[node + 1] - self.first[node]
            self.value_starts[node + 1] = self.value_starts[node] + height * width
            tallest, widest, largest = max(tallest, height), max(widest, width), max(largest, height * width)
            paneled = max(paneled, height) if width > 1 else paneled
        self.L, self.room_count = np.empty(self.value_starts[self.count] + 1), threads
        self.relative = np.empty((threads, tallest + 1), dtype=np.intc)
        self.scratch = np.empty((threads, largest + paneled * PANEL + widest * max(widest, PANEL) + tallest + 1))
        for k in range(threads):
            self.rooms[k].relative, self.rooms[k].product = &self.relative[k, 0], &self.scratch[k, 0]
            self.rooms[k].panel = self.rooms[k].product + largest
            self.rooms[k].gathered = self.rooms[k].panel + paneled * PANEL
            self.rooms[k].scaled = self.rooms[k].gathered + tallest
        cdef double[:, ::1] vectors = np.empty((5, len(owner)))
        self.D, self.inverse, self.signs = vectors[0], vectors[1], vectors[2]
        self.magnitude, self.x = vectors[3], vectors[4]
        cdef int[:, ::1] lists = np.empty((4, len(owner)), dtype=np.intc)
        self.position, self.waiting, self.following, self.progress = lists[0], lists[1], lists[2], lists[3]
        self.tallest_listed = LISTED if self.L.shape[0] < 2**31 else 0
        cdef int64_t[::1] cursor = np.empty(self.count, dtype=np.int64)
        for node in range(self.count + 1):
            while lane <= self.lane_count and node == lanes[lane]:
                self.lanes[lane].listed, lane = updates, lane + 1
            if node < self.count and self.is_listed(node):
                cursor[node], height = updates, self.height(node)
                updates += height * (height - 1) // 2
        self.listed = np.empty(updates + 1, dtype=np.intc)
        self.list_updates(cursor)

    cdef inline bint is_listed(self, int node) noexcept nogil:
        cdef bint short = self.first[node + 1] - self.first[node] == 1 and self.height(node) <= self.tallest_listed
        return short and node < self.eliminated

    cdef void list_updates(self, int64_t[::1] cursor) noexcept nogil:
        """Goes through the motions of a factorization, and notes where short columns write."""
        cdef int node, source, after, done, i, column
        cdef const int* rows
        self.waiting[:] = NONE
        for node in range(self.count):
            source = self.waiting[node]
            if source != NONE:
                self.locate_rows(node)
            while source != NONE:
                done, after = self.progress[source], self.following[source]
                rows = &self.rows[self.row_starts[source]]
                while done < self.height(source) and rows[done] < self.first[node + 1]:
                    column = self.column_start(rows[done])
                    for i in range(done, self.height(source)):
                        self.listed[cursor[source] + i - done] = column + self.position[rows[i]]
                    cursor[source] += self.height(source) - done
                    done += 1
                self.wait(source, done)
                source = after
            if self.is_listed(node):
                self.wait(node, 1)

    cdef inline void locate_rows(self, int node) noexcept nogil:
        cdef int i
        for i in range(self.height(node)):
            self.position[self.rows[self.row_starts[node] + i]] = i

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
                self.places[k] = self.column_start(earlier[k]) + low - self.row_starts[node]

    cdef inline int seen_from(self, int column, int row) noexcept nogil:
        """A row's number in this column, which differs for the top's rows in a later lane."""
        cdef int lane = 0
        if row < self.top or column >= self.top:
            return row
        while column >= self.first[self.lanes[lane].end]:
            lane += 1
        return row + self.lanes[lane].shift

    cdef inline int height(self, int node) noexcept nogil:
        return self.row_starts[node + 1] - self.row_starts[node]

    cdef inline int64_t column_start(self, int column) noexcept nogil:
        cdef int node = self.owner[column]
        return self.value_starts[node] + <int64_t>(column - self.first[node]) * self.height(node)

    cdef inline double diagonal_size(self, int column) noexcept nogil:
        return fabs(self.L[self.column_start(column) + column - self.first[self.owner[column]]])

    cdef inline void wait(self, int node, int done) noexcept nogil:
        """Queues a supernode at the next one that it updates."""
        cdef int target
        self.progress[node] = done
        if done < self.height(node):
            target = self.owner[self.rows[self.row_starts[node] + done]]
            self.following[node] = self.waiting[target]
            self.waiting[target] = node

    cdef inline int64_t least(self, int64_t count, int64_t share) noexcept nogil:
        """A share so large that the threads do not outnumber their rooms."""
        return max(share, 1 + count // (self.room_count + 1))

    cdef inline int64_t top_start(self) noexcept nogil:
        return self.value_starts[self.lanes[0].copy]

    cdef void add_to_top(self, double* vector) noexcept nogil:
        cdef int lane, i
        for lane in range(1, self.lane_count):
            for i in range(self.top, self.n):
                vector[i] += vector[i + self.lanes[lane].shift]

    cdef inline bint is_shared(self, int node) noexcept nogil:
        cdef int64_t entries = self.value_starts[node + 1] - self.value_starts[node]
        return self.first[node] >= self.top and self.lane_count > 1 and entries >= 2 * SHARE
