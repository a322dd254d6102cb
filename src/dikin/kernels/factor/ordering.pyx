"""A fill-reducing order by approximate minimum fill, on a quotient graph.

The graph is given by edges and by cliques. An eliminated node becomes a clique of its
neighbours. The degree bounds are those of Amestoy, Davis and Duff (1996), and the score is the
mean fill of Rothberg and Eisenstat (1998).
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport abs, free, malloc, realloc

from dikin.kernels.team cimport call_poll

from dikin.kernels import deadline

cdef enum:
    NONE = -1
    # Larger cliques are assumed disjoint when the first degrees are counted.
    COUNTED_CLIQUE = 64
    # Entries of lists that are read between two polls. Each may be a miss of the cache.
    READS_BETWEEN_POLLS = 2000000


cdef struct Node:
    int64_t start  # of its list: first its cliques, then its neighbours
    int cliques
    int length
    int weight  # how many nodes it stands for; 0 once it is merged or eliminated
    int degree
    int crowd  # about how many crowded nodes it is joined to
    int score
    int previous
    int next
    int follower  # the next node of those merged into one
    int last
    int front  # the last pivot whose clique held it
    unsigned int signature


cdef struct Clique:
    int64_t start
    int length
    int weight  # NONE once it is absorbed
    int outside  # its weight outside the current pivot's clique
    int seen


def crowded_above(sizes, cliques):
    """Nodes with more neighbours than this go last, instead of being rescanned at every step.

    Very dense nodes always do, as in AMD. So do as many of the next densest as can form a dense
    block at little cost, or at less than their rescans would cost.
    """
    if sizes.max(initial=0) <= 64:
        return 64
    total = float(sizes.sum())
    always = max(64.0, 10 * sqrt(len(sizes) + cliques))
    busy = np.sort(sizes[sizes > max(64.0, 8 * total / len(sizes))])
    affordable = int(sqrt(total / 2))
    # A rescan reads an entry in the time of about one multiplication in each of 20 factorizations.
    if float(len(busy)) ** 3 / 6 < 1.2 * np.square(busy, dtype=np.float64).sum():
        affordable = len(busy)
    if len(busy) > affordable:
        return min(always, busy[len(busy) - affordable - 1])
    return min(always, busy[0] - 1) if len(busy) else always


cdef class _Graph:
    cdef int n, remaining, lowest, placed, stamp
    cdef Node* nodes
    cdef Clique* cliques
    cdef int* members
    cdef int64_t used, capacity
    cdef int[::1] lists, by_score, by_signature, marks, order
    cdef int64_t reads

    def __dealloc__(self):
        free(self.nodes)
        free(self.cliques)
        free(self.members)

    cdef void build(self, const int[::1] rows, const int[::1] columns, const int64_t[::1] starts,
                    const int[::1] members):
        cdef int n = self.n, count = starts.shape[0] - 1, i, j, e, kept
        cdef int64_t k, total = 0
        cdef Node* nodes = self.nodes
        cdef int[::1] sizes = np.zeros(n, dtype=np.intc)
        for k in range(rows.shape[0]):
            if rows[k] != columns[k]:
                sizes[rows[k]] += 1
                sizes[columns[k]] += 1
        for k in range(members.shape[0]):
            sizes[members[k]] += 1
        cdef double crowded = crowded_above(np.asarray(sizes), count)
        cdef int tail = self.order.shape[0]
        for i in range(n - 1, -1, -1):
            nodes[i] = Node(total, 0, 0, 1, 0, 0, 0, NONE, NONE, NONE, i, NONE, 0)
            if sizes[i] > crowded:
                nodes[i].weight = 0
                tail -= 1
                self.order[tail] = i
            else:
                total += sizes[i]
        self.remaining = tail
        self.lists = np.empty(total + 1, dtype=np.intc)
        for e in range(count):
            self.cliques[n + e] = Clique(self.used, 0, 0, 0, NONE)
            for k in range(starts[e], starts[e + 1]):
                i = members[k]
                if nodes[i].weight:
                    self.members[self.used] = i
                    self.used += 1
                    self.append(i, n + e)
                    nodes[i].cliques += 1
            kept = self.used - self.cliques[n + e].start
            for k in range(self.cliques[n + e].start, self.used):
                i = self.members[k]
                nodes[i].crowd = max(nodes[i].crowd, starts[e + 1] - starts[e] - kept)
            self.cliques[n + e].length = self.cliques[n + e].weight = kept
        for k in range(rows.shape[0]):
            i, j = rows[k], columns[k]
            if i != j and nodes[i].weight and nodes[j].weight:
                self.append(i, j)
                self.append(j, i)
            elif i != j:
                nodes[i].crowd += 1
                nodes[j].crowd += 1

    cdef inline int count_reads(self, int64_t reads) except -1 nogil:
        cdef bint abandoned
        self.reads += reads
        if self.reads > READS_BETWEEN_POLLS:
            self.reads = 0
            with gil:
                call_poll(deadline.poll, &abandoned)
        return 0

    cdef inline void append(self, int i, int entry) noexcept nogil:
        self.lists[self.nodes[i].start + self.nodes[i].length] = entry
        self.nodes[i].length += 1

    cdef int first_degree(self, int i) noexcept nogil:
        """Also removes repeated neighbours."""
        cdef Node* node = &self.nodes[i]
        cdef int* entries = &self.lists[node.start]
        cdef Clique* clique
        cdef int k, j, other, kept = node.cliques
        cdef int64_t degree = 0
        self.stamp += 1
        self.marks[i] = self.stamp
        for k in range(node.cliques, node.length):
            if self.marks[entries[k]] != self.stamp:
                self.marks[entries[k]] = self.stamp
                entries[kept] = entries[k]
                kept += 1
                degree += 1
        node.length = kept
        for k in range(node.cliques):
            clique = &self.cliques[entries[k]]
            if clique.length > COUNTED_CLIQUE:
                degree += clique.length - 1
                continue
            for j in range(clique.length):
                other = self.members[clique.start + j]
                degree += self.marks[other] != self.stamp
                self.marks[other] = self.stamp
        return min(degree, self.remaining - 1)

    cdef inline void enqueue(self, int i, int score) noexcept nogil:
        cdef Node* node = &self.nodes[i]
        score = min(score, self.n)
        node.score, node.previous, node.next = score, NONE, self.by_score[score]
        if node.next != NONE:
            self.nodes[node.next].previous = i
        self.by_score[score] = i
        self.lowest = min(self.lowest, score)

    cdef inline void dequeue(self, int i) noexcept nogil:
        cdef Node* node = &self.nodes[i]
        if node.next != NONE:
            self.nodes[node.next].previous = node.previous
        if node.previous != NONE:
            self.nodes[node.previous].next = node.next
        else:
            self.by_score[node.score] = node.next

    cdef inline void place(self, int i) noexcept nogil:
        self.remaining -= self.nodes[i].weight
        self.nodes[i].weight = 0
        while i != NONE:
            self.order[self.placed] = i
            self.placed += 1
            i = self.nodes[i].follower

    cdef inline void enlist(self, int i, int pivot) noexcept nogil:
        if self.nodes[i].weight and self.nodes[i].front != pivot:
            self.nodes[i].front = pivot
            self.dequeue(i)
            self.members[self.used] = i
            self.used += 1

    cdef void gather(self, int pivot) noexcept nogil:
        """Makes the pivot's clique out of its neighbours and its old cliques."""
        cdef Node* node = &self.nodes[pivot]
        cdef int* entries = &self.lists[node.start]
        cdef Clique* old
        cdef int64_t start = self.used
        cdef int k, j
        for k in range(node.cliques):
            old = &self.cliques[entries[k]]
            if old.weight != NONE:
                old.weight = NONE
                for j in range(old.length):
                    self.enlist(self.members[old.start + j], pivot)
        for k in range(node.cliques, node.length):
            self.enlist(entries[k], pivot)
        self.cliques[pivot] = Clique(start, self.used - start, 0, 0, NONE)

    cdef void measure_overlaps(self, int pivot) noexcept nogil:
        cdef int* front = &self.members[self.cliques[pivot].start]
        cdef Node* node
        cdef int* entries
        cdef Clique* clique
        cdef int k, j
        for k in range(self.cliques[pivot].length):
            node = &self.nodes[front[k]]
            entries = &self.lists[node.start]
            for j in range(node.cliques):
                clique = &self.cliques[entries[j]]
                if clique.seen != pivot:
                    clique.seen, clique.outside = pivot, clique.weight
                clique.outside -= node.weight

    cdef void prune(self, int i, int pivot) noexcept nogil:
        """Drops from a node's list what the pivot's clique now covers, and bounds its degree."""
        cdef Node* node = &self.nodes[i]
        cdef int* entries = &self.lists[node.start]
        cdef Clique* clique
        cdef Node* other
        cdef int k, kept = 0, cliques
        cdef int64_t outside = 0
        cdef unsigned int signature = 0
        for k in range(node.cliques):
            clique = &self.cliques[entries[k]]
            if clique.outside <= 0:
                clique.weight = NONE
            elif clique.weight != NONE:
                outside += clique.outside
                signature += entries[k]
                entries[kept] = entries[k]
                kept += 1
        cliques = kept
        for k in range(node.cliques, node.length):
            other = &self.nodes[entries[k]]
            if other.weight and other.front != pivot:
                outside += other.weight
                signature += entries[k]
                entries[kept] = entries[k]
                kept += 1
        if kept == 0 and node.crowd <= self.nodes[pivot].crowd + 2:
            self.place(i)
            return
        node.crowd = max(node.crowd, self.nodes[pivot].crowd)
        # The pivot, or a clique that it absorbed, has freed one place in the list.
        entries[kept] = entries[cliques]
        entries[cliques] = pivot
        node.cliques, node.length = cliques + 1, kept + 1
        node.degree = min(node.degree, outside)
        node.signature = signature % self.n
        node.next = self.by_signature[node.signature]
        self.by_signature[node.signature] = i

    cdef void merge_twins(self, int i) noexcept nogil:
        """Merges the nodes with equal lists among those of i's signature."""
        cdef Node* node
        cdef Node* twin
        cdef int j, k
        cdef unsigned int signature = self.nodes[i].signature
        i = self.by_signature[signature]
        self.by_signature[signature] = NONE
        while i != NONE and self.nodes[i].next != NONE:
            node = &self.nodes[i]
            if node.weight:
                self.stamp += 1
                for k in range(node.length):
                    self.marks[self.lists[node.start + k]] = self.stamp
                j = node.next
                while j != NONE:
                    twin = &self.nodes[j]
                    if twin.weight and self.alike(node, twin):
                        self.nodes[node.last].follower = j
                        node.last = twin.last
                        node.weight += twin.weight
                        twin.weight = 0
                    j = twin.next
            i = node.next

    cdef inline bint alike(self, Node* marked, Node* node) noexcept nogil:
        cdef int k
        if node.length != marked.length or abs(node.crowd - marked.crowd) > 2:
            return False
        for k in range(node.length):
            if self.marks[self.lists[node.start + k]] != self.stamp:
                return False
        return True

    cdef void rescore(self, int pivot) noexcept nogil:
        cdef Clique* clique = &self.cliques[pivot]
        cdef int* front = &self.members[clique.start]
        cdef Node* node
        cdef int k, kept = 0
        cdef double degree, joined
        for k in range(clique.length):
            if self.nodes[front[k]].weight:
                clique.weight += self.nodes[front[k]].weight
                front[kept] = front[k]
                kept += 1
        clique.length = kept
        self.used = clique.start + kept
        for k in range(kept):
            node = &self.nodes[front[k]]
            node.degree = min(node.degree + clique.weight, self.remaining) - node.weight
            degree = node.degree + node.crowd
            joined = clique.weight - node.weight + self.nodes[pivot].crowd
            self.enqueue(front[k], <int>sqrt((degree * degree - joined * joined) / node.weight))

    cdef int eliminate_all(self) except -1 nogil:
        cdef int pivot, k
        cdef int* front
        while self.remaining:
            while self.by_score[self.lowest] == NONE:
                self.lowest += 1
            pivot = self.by_score[self.lowest]
            if self.used + self.remaining > self.capacity:
                self.capacity *= 2
                front = <int*>realloc(self.members, self.capacity * sizeof(int))
                if front == NULL:
                    raise MemoryError
                self.members = front
            self.dequeue(pivot)
            self.place(pivot)
            self.gather(pivot)
            self.measure_overlaps(pivot)
            front = &self.members[self.cliques[pivot].start]
            for k in range(self.cliques[pivot].length):
                self.count_reads(self.nodes[front[k]].length)
                self.prune(front[k], pivot)
            for k in range(self.cliques[pivot].length):
                if self.nodes[front[k]].weight:
                    self.merge_twins(front[k])
            self.rescore(pivot)
        return 0


def minimum_fill(
    const int[::1] rows,
    const int[::1] columns,
    const int64_t[::1] clique_starts,
    const int[::1] clique_members,
    const unsigned char[::1] waiting,
):
    """The nodes in order of elimination.

    A `waiting` node is not chosen before one of its neighbours, while there is another choice.
    Ctrl-C and the time limit end it with their exceptions.
    """
    cdef int n = waiting.shape[0], count = clique_starts.shape[0] - 1, i
    cdef _Graph graph = _Graph()
    graph.n, graph.capacity = n, clique_members.shape[0] + 2 * n + 1
    graph.nodes = <Node*>malloc((n + 1) * sizeof(Node))
    graph.cliques = <Clique*>malloc((n + count + 1) * sizeof(Clique))
    graph.members = <int*>malloc(graph.capacity * sizeof(int))
    if graph.nodes == NULL or graph.cliques == NULL or graph.members == NULL:
        raise MemoryError
    order = np.empty(n, dtype=np.intc)
    graph.order = order
    graph.by_score = np.full(n + 1, NONE, dtype=np.intc)
    graph.by_signature = np.full(n, NONE, dtype=np.intc)
    graph.marks = np.zeros(n + count, dtype=np.intc)
    graph.build(rows, columns, clique_starts, clique_members)
    with nogil:
        for i in range(n - 1, -1, -1):
            if graph.nodes[i].weight:
                graph.nodes[i].degree = graph.first_degree(i)
                graph.count_reads(graph.nodes[i].length)
                if waiting[i] and graph.nodes[i].cliques == 0:
                    graph.enqueue(i, n)
                else:
                    graph.enqueue(i, graph.nodes[i].degree + graph.nodes[i].crowd)
        graph.eliminate_all()
    return order


def delay_weak(const int[::1] order, const unsigned char[::1] weak, const int64_t[::1] starts,
               const int[::1] neighbours):
    """The order in which each weak node follows a neighbour of its own, as far as possible.

    A weak node has no diagonal of its own to pivot on. Eliminating a neighbour adds a term of rank
    one, which gives a pivot to only one weak node.
    """
    cdef int n = order.shape[0], placed = 0, t, i, j
    cdef int64_t k
    result = np.empty(n, dtype=np.intc)
    cdef int[::1] delayed = result, ahead = np.zeros(n, dtype=np.intc)
    # For each node: whether it is placed and no weak node has claimed it; whether its turn came.
    cdef unsigned char[::1] spare = np.zeros(n, np.uint8), reached = np.zeros(n, np.uint8)
    with nogil:
        for t in range(n):
            i = order[t]
            reached[i] = True
            for k in range(starts[i], starts[i + 1] if weak[i] else 0):
                j = neighbours[k]
                if spare[j]:
                    spare[j], ahead[i] = False, 0
                    break
                ahead[i] += not reached[j]
            if ahead[i] == 0:
                delayed[placed], spare[i] = i, True
                placed += 1
            for k in range(starts[i], starts[i + 1]):
                j = neighbours[k]
                if ahead[j]:
                    ahead[j] = 0 if spare[i] else ahead[j] - 1
                    if ahead[j] == 0:
                        delayed[placed], spare[j], spare[i] = j, True, False
                        placed += 1
    return result
