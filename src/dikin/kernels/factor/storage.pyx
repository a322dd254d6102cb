"""The memory layout of a supernodal factor.

A supernode is stored by columns, as height × width. L has a unit diagonal that is not used.

The columns come in lanes, which are independent subtrees of the elimination tree, and then the top,
which is the rest. Each lane but the first has its own copy of the top's columns to write to,
numbered after the top. So threads take lanes without locks, add up the copies, and then divide the
rows of each supernode of the top among them.
"""

import numpy as np

cdef enum:
    # The places that a single column up to this height updates are looked up once and kept.
    TALLEST_LISTED = 20


cdef class Storage(Factorization):
    def __init__(self, order, first, owner, row_starts, rows, lanes, threads, is_open=False):
        """`lanes` has the first supernode of each lane, of the top and of its copies, then the end.

        If it `is_open`, the top is left as the Schur complement, for another factor to take.
        """
        self.order, self.first, self.owner = order, first, owner
        self.row_starts, self.rows, self.threads = row_starts, rows, threads
        self.n, self.count, self.lane_count = len(order), len(first) - 1, (len(lanes) - 1) // 2
        for k in range(self.lane_count):
            copy, copy_end = lanes[self.lane_count + k], lanes[self.lane_count + k + 1]
            shift = first[copy] - first[lanes[self.lane_count]]
            self.lanes[k] = Lane(lanes[k], lanes[k + 1], copy, copy_end, shift, 0)
        self.top = first[self.lanes[0].copy]
        self.eliminated = self.lanes[0].copy if is_open else self.lanes[0].copy_end
        allocate(self)
        list_updates(self, lanes)


cdef allocate(Storage f):
    cdef int64_t tallest = 0, widest = 0, largest = 0, paneled = 0, height, width
    cdef int node, k
    f.value_starts = np.zeros(f.count + 1, dtype=np.int64)
    for node in range(f.count):
        height, width = height_of(f, node), width_of(f, node)
        f.value_starts[node + 1] = f.value_starts[node] + height * width
        tallest, widest = max(tallest, height), max(widest, width)
        largest, paneled = max(largest, height * width), max(paneled, height if width > 1 else 0)
    f.L = np.empty(f.value_starts[f.count] + 1)
    f.relative = np.empty((f.threads, tallest + 1), dtype=np.intc)
    f.products, f.gathered = np.empty((f.threads, largest + 1)), np.empty((f.threads, tallest + 1))
    f.panels = np.empty((f.threads, paneled * PANEL + 1))
    f.scaled = np.empty((f.threads, widest * max(widest, PANEL) + 1))
    for k in range(f.threads):
        f.workspaces[k].relative, f.workspaces[k].product = &f.relative[k, 0], &f.products[k, 0]
        f.workspaces[k].panel, f.workspaces[k].scaled = &f.panels[k, 0], &f.scaled[k, 0]
        f.workspaces[k].gathered = &f.gathered[k, 0]
    cdef double[:, ::1] vectors = np.empty((5, f.owner.shape[0]))
    f.D, f.inverse, f.signs = vectors[0], vectors[1], vectors[2]
    f.magnitude, f.permuted = vectors[3], vectors[4]
    cdef int[:, ::1] lists = np.empty((4, f.owner.shape[0]), dtype=np.intc)
    f.position, f.waiting, f.following, f.progress = lists[0], lists[1], lists[2], lists[3]


cdef list_updates(Storage f, list lanes):
    """Runs through a factorization without its numbers, and notes where short columns write."""
    cdef int64_t[::1] cursor = np.empty(f.count, dtype=np.int64)
    cdef int64_t updates = 0
    cdef int node, lane = 0, source, after, done, height, i, column
    cdef const int* rows
    f.tallest_listed = TALLEST_LISTED if f.L.shape[0] < 2**31 else 0
    for node in range(f.count + 1):
        while lane <= f.lane_count and node == <int>lanes[lane]:
            f.lanes[lane].listed, lane = updates, lane + 1
        if node < f.count and is_listed(f, node):
            cursor[node], height = updates, height_of(f, node)
            updates += height * (height - 1) // 2
    f.listed = np.empty(updates + 1, dtype=np.intc)
    f.waiting[:] = NONE
    for node in range(f.count):
        source = f.waiting[node]
        if source != NONE:
            locate_rows(f, node)
        while source != NONE:
            done, after = f.progress[source], f.following[source]
            rows, height = &f.rows[f.row_starts[source]], height_of(f, source)
            while done < height and rows[done] < f.first[node + 1]:
                column = column_start(f, rows[done])
                for i in range(done, height):
                    f.listed[cursor[source] + i - done] = column + f.position[rows[i]]
                cursor[source] += height - done
                done += 1
            enqueue(f, source, done)
            source = after
        if is_listed(f, node):
            enqueue(f, node, 1)
