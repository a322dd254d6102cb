# Solves with a factor.

cdef class Substitution(Storage):
    cdef inline void forward(self, Room* room, int begin, int end, double* x, double* y) noexcept nogil:
        cdef int node, first, width, height, i
        cdef const int* rows
        cdef double* A
        cdef double u, v
        for node in range(begin, end):
            first, height = self.first[node], self.height(node)
            width = self.first[node + 1] - first
            rows, A = &self.rows[self.row_starts[node]], &self.L[self.value_starts[node]]
            if width > 1:
                forward_wide(A, rows, height, width, x, room.gathered)
                if y != NULL:
                    forward_wide(A, rows, height, width, y, room.gathered)
            elif y == NULL:
                u = x[first]
                for i in range(1, height):
                    x[rows[i]] -= A[i] * u
            else:
                u, v = x[first], y[first]
                for i in range(1, height):
                    x[rows[i]] -= A[i] * u
                    y[rows[i]] -= A[i] * v

    cdef inline void backward(self, Room* room, int begin, int end, double* x, double* y) noexcept nogil:
        cdef int node, first, width, height, i
        cdef const int* rows
        cdef double* A
        cdef double* inverse = &self.inverse[0]
        cdef double u, v
        for node in range(end - 1, begin - 1, -1):
            first, height = self.first[node], self.height(node)
            width = self.first[node + 1] - first
            rows, A = &self.rows[self.row_starts[node]], &self.L[self.value_starts[node]]
            if width > 1:
                backward_wide(A, rows, height, width, inverse, x, room.gathered)
                if y != NULL:
                    backward_wide(A, rows, height, width, inverse, y, room.gathered)
            elif y == NULL:
                u = x[first] * inverse[first]
                for i in range(1, height):
                    u -= A[i] * x[rows[i]]
                x[first] = u
            else:
                u, v = x[first] * inverse[first], y[first] * inverse[first]
                for i in range(1, height):
                    u -= A[i] * x[rows[i]]
                    v -= A[i] * y[rows[i]]
                x[first], y[first] = u, v

    def solve(self, double[::1] vector, double[::1] other=None):
        """Overwrites one or two right sides with their solutions. Two cost little more than one."""
        cdef double* first = address(vector)
        cdef double* second = address(other)
        with nogil:
            self.solve_vectors(first, second)

    cdef inline Task solving(self, double* vector, double* other) noexcept nogil:
        # Only a factorization needs the magnitudes.
        cdef double* y = NULL if other == NULL else &self.magnitude[0]
        return Task(<PyObject*>self, NULL, &self.x[0], y, vector, other, 0)

    cdef int solve_vectors(self, double* vector, double* other) except -1 nogil:
        cdef Task task = self.solving(vector, other)
        self.ascend(&task)
        self.through_top(&task)
        return self.descend(&task)

    cdef int ascend(self, Task* task) except -1 nogil:
        """Takes the right sides, and leaves in the top's rows those of the Schur complement."""
        self.take(task, self.top, self.n)
        parallel_for_raising(forward_lanes, task, self.lane_count, 1)
        self.add_to_top(task.x)
        if task.y != NULL:
            self.add_to_top(task.y)
        return 0

    cdef int descend(self, Task* task) except -1 nogil:
        parallel_for_raising(backward_lanes, task, self.lane_count, 1)
        self.give(task, self.top, self.n)
        return 0

    cdef void forward_lane(self, Task* task, int part, int k) noexcept nogil:
        cdef Lane* lane = &self.lanes[k]
        self.take(task, self.first[lane.begin], self.first[lane.end])
        if k:
            memset(task.x + self.top + lane.shift, 0, (self.n - self.top) * sizeof(double))
            if task.y != NULL:
                memset(task.y + self.top + lane.shift, 0, (self.n - self.top) * sizeof(double))
        self.forward(&self.rooms[part], lane.begin, lane.end, task.x, task.y)

    cdef void backward_lane(self, Task* task, int part, int k) noexcept nogil:
        cdef Lane* lane = &self.lanes[k]
        if k:
            memcpy(task.x + self.top + lane.shift, task.x + self.top, (self.n - self.top) * sizeof(double))
            if task.y != NULL:
                memcpy(task.y + self.top + lane.shift, task.y + self.top, (self.n - self.top) * sizeof(double))
        self.backward(&self.rooms[part], lane.begin, lane.end, task.x, task.y)
        self.give(task, self.first[lane.begin], self.first[lane.end])

    cdef void forward_rows(self, int node, int part, int begin, int end, double* x) noexcept nogil:
        cdef int width = self.first[node + 1] - self.first[node], height = self.height(node)
        cdef int m = end - begin, one = 1, i
        cdef const int* rows = &self.rows[self.row_starts[node]] + width + begin
        cdef double* gathered = self.rooms[part].gathered
        cdef double unit = 1, zero = 0
        dgemv("N", &m, &width, &unit, &self.L[self.value_starts[node] + width + begin], &height,
              x + self.first[node], &one, &zero, gathered, &one)
        for i in range(m):
            x[rows[i]] -= gathered[i]

    cdef void backward_columns(self, int node, int part, int begin, int end, double* x) noexcept nogil:
        cdef int first = self.first[node], width = self.first[node + 1] - first, height = self.height(node)
        cdef int below = height - width, m = end - begin, one = 1, i
        cdef const int* rows = &self.rows[self.row_starts[node]] + width
        cdef double* gathered = self.rooms[part].gathered
        cdef double unit = 1, minus = -1
        for i in range(first + begin, first + end):
            x[i] *= self.inverse[i]
        for i in range(below):
            gathered[i] = x[rows[i]]
        dgemv("T", &below, &m, &minus, &self.L[self.value_starts[node] + <int64_t>begin * height + width],
              &height, gathered, &one, &unit, x + first + begin, &one)

    cdef int through_top(self, Task* task) except -1 nogil:
        """Threads share the rows below a large diagonal block, and on the way back its columns."""
        cdef int begin = self.lanes[0].copy, end = self.lanes[0].copy_end, node, first, width, height
        cdef Room* room = &self.rooms[0]
        cdef double* A
        for node in range(begin, end):
            if not self.is_shared(node):
                self.forward(room, node, node + 1, task.x, task.y)
                continue
            task.node, first, height = node, self.first[node], self.height(node)
            width, A = self.first[node + 1] - first, &self.L[self.value_starts[node]]
            solve_triangle("N", A, height, width, task.x, task.y, first)
            parallel_for_raising(forward_share, task, height - width, self.least(height, SHARE // width))
        for node in range(end - 1, begin - 1, -1):
            if not self.is_shared(node):
                self.backward(room, node, node + 1, task.x, task.y)
                continue
            task.node, first, height = node, self.first[node], self.height(node)
            width, A = self.first[node + 1] - first, &self.L[self.value_starts[node]]
            parallel_for_raising(backward_share, task, width, self.least(width, SHARE // height))
            solve_triangle("T", A, height, width, task.x, task.y, first)
        return 0

    cdef inline void take(self, Task* task, int begin, int end) noexcept nogil:
        cdef int i
        for i in range(begin, end):
            task.x[i] = task.vector[self.order[i]]
            if task.y != NULL:
                task.y[i] = task.other[self.order[i]]

    cdef inline void give(self, Task* task, int begin, int end) noexcept nogil:
        cdef int i
        for i in range(begin, end):
            task.vector[self.order[i]] = task.x[i]
            if task.y != NULL:
                task.other[self.order[i]] = task.y[i]

    def schur_complement(self):
        """Of an open factor with a dense top: its upper triangle, with the pivots' padding."""
        result = np.zeros((self.n - self.top, self.n - self.top))
        cdef double[:, ::1] S = result
        cdef int j, node
        for j in range(self.top, self.n):
            node = self.owner[j]
            memcpy(&S[j - self.top, j - self.top], &self.L[self.column_start(j) + j - self.first[node]],
                   (self.n - j) * sizeof(double))
            S[j - self.top, j - self.top] += self.signs[j] * self.padding * self.magnitude[j]
        return result

    def solve_upward(self, double[::1] vector, double[::1] other=None):
        """Of an open factor: overwrites the top's entries with the Schur complement's right sides."""
        cdef Task task = self.solving(address(vector), address(other))
        with nogil:
            self.ascend(&task)
            self.give(&task, self.top, self.n)

    def solve_downward(self, double[::1] vector, double[::1] other=None):
        """Completes the last `solve_upward`, given the solution in the top's entries."""
        cdef Task task = self.solving(address(vector), address(other))
        with nogil:
            self.take(&task, self.top, self.n)
            self.descend(&task)
