"""The structure of a sparse Cholesky factor: elimination tree, column counts and supernodes."""

import numpy as np

from libc.stdint cimport int64_t

cdef enum:
    NONE = -1
    # Wider supernodes gain no speed, and waste the space above their diagonal.
    WIDEST_SUPERNODE = 256
    # `early_keys` sorts the columns of up to this many entries, in so many levels of the tree.
    SHORT = 20
    EARLY_LEVELS = 6


def adjacency(int n, const int[::1] keys, const int[::1] others):
    """For each key, the others that are paired with it and differ from it."""
    starts = np.zeros(n + 2, dtype=np.int64)
    cdef int64_t[::1] cursor = starts
    cdef Py_ssize_t k
    for k in range(keys.shape[0]):
        cursor[keys[k] + 2] += keys[k] != others[k]
    for k in range(n):
        cursor[k + 2] += cursor[k + 1]
    result = np.empty(cursor[n + 1], dtype=np.intc)
    cdef int[::1] lists = result
    for k in range(keys.shape[0]):
        if keys[k] != others[k]:
            lists[cursor[keys[k] + 1]] = others[k]
            cursor[keys[k] + 1] += 1
    return starts[:n + 1], result


def lower_edges(
    const int[::1] rank,
    const int[::1] rows,
    const int[::1] columns,
    const int64_t[::1] clique_starts,
    const int[::1] clique_members,
):
    """Edges (later, earlier) by rank. A clique fills the same as a star from its first node."""
    cdef Py_ssize_t edges = rows.shape[0], k, e
    result = np.empty((2, edges + clique_members.shape[0]), dtype=np.intc)
    cdef int[:, ::1] ends = result
    cdef int first
    for k in range(edges):
        ends[0, k] = max(rank[rows[k]], rank[columns[k]])
        ends[1, k] = min(rank[rows[k]], rank[columns[k]])
    for e in range(clique_starts.shape[0] - 1):
        first = rank.shape[0]
        for k in range(clique_starts[e], clique_starts[e + 1]):
            first = min(first, rank[clique_members[k]])
        for k in range(clique_starts[e], clique_starts[e + 1]):
            ends[0, edges + k], ends[1, edges + k] = rank[clique_members[k]], first
    return result[0], result[1]


def elimination_tree(const int64_t[::1] starts, const int[::1] earlier):
    """Each column's parent, from each row's entries left of the diagonal."""
    cdef int n = starts.shape[0] - 1, i, j, above
    result = np.full(n, NONE, dtype=np.intc)
    cdef int[::1] parent = result, top = result.copy()
    cdef int64_t k
    with nogil:
        for i in range(n):
            for k in range(starts[i], starts[i + 1]):
                j = earlier[k]
                while j != NONE and j != i:
                    above = top[j]
                    top[j] = i
                    if above == NONE:
                        parent[j] = i
                    j = above
    return result


def postorder(const int[::1] parent):
    """Each column's rank in a postorder that keeps siblings in their order."""
    cdef int n = parent.shape[0], j, free = n
    result = np.empty(n, dtype=np.intc)
    cdef int[::1] rank = result, below = np.ones(n, dtype=np.intc), end = np.empty(n, dtype=np.intc)
    for j in range(n):
        if parent[j] != NONE:
            below[parent[j]] += below[j]
    for j in range(n - 1, -1, -1):
        if parent[j] == NONE:
            rank[j] = free - 1
            free -= below[j]
        else:
            rank[j] = end[parent[j]] - 1
            end[parent[j]] -= below[j]
        end[j] = rank[j]
    return result


def column_counts(const int[::1] parent, const int64_t[::1] starts, const int[::1] later):
    """Entries in each column of the factor, for a postordered tree, in nearly linear time.

    Row i of the factor is a subtree. Each of its entries adds one, and the common ancestor of
    successive entries takes one away, so sums over descendants count the subtree once.
    """
    cdef int n = parent.shape[0], i, j, meet, step, above
    result = np.zeros(n, dtype=np.intc)
    cdef int[::1] count = result
    cdef int[::1] previous = np.full(n, NONE, dtype=np.intc), top = np.arange(n, dtype=np.intc)
    cdef int64_t k
    with nogil:
        for j in range(n):
            count[j] += previous[j] == NONE
            for k in range(starts[j], starts[j + 1]):
                i = later[k]
                count[j] += 1
                if previous[i] != NONE:
                    meet = step = previous[i]
                    while top[meet] != meet:
                        meet = top[meet]
                    while step != meet:
                        above = top[step]
                        top[step] = meet
                        step = above
                    count[meet] -= 1
                previous[i] = j
            if parent[j] != NONE:
                count[parent[j]] -= 1
                top[j] = parent[j]
        for j in range(n):
            if parent[j] != NONE:
                count[parent[j]] += count[j]
    return result


def early_keys(const int[::1] parent, const int[::1] count):
    """Sort keys that put the short columns near the leaves first, by level and then by length.

    Runs of independent columns of one length are what a processor predicts and overlaps best.
    """
    cdef int n = parent.shape[0], j
    result = np.zeros(n, dtype=np.uint8)
    cdef unsigned char[::1] key = result
    cdef unsigned char level
    for j in range(n):
        # Until its turn, a column's entry is its level.
        level = key[j] if count[j] <= SHORT else EARLY_LEVELS
        key[j] = level * SHORT + count[j] - 1 if level < EARLY_LEVELS else 255
        if parent[j] != NONE:
            key[parent[j]] = max(key[parent[j]], min(level + 1, EARLY_LEVELS))
    return result


def supernodes(const int[::1] parent, const int[::1] count):
    """The first column of each supernode, then n. A few stored zeros buy wider ones."""
    cdef int n = parent.shape[0], j, width = 0, found = 0
    cdef int64_t zeros = 0, added
    cdef bint joins
    result = np.empty(n + 1, dtype=np.intc)
    cdef int[::1] first = result
    for j in range(n):
        joins = j > 0 and parent[j - 1] == j and width < WIDEST_SUPERNODE
        joins = joins and count[j - 1] + width > 8
        if joins:
            added = <int64_t>width * (count[j] + 1 - count[j - 1])
            joins = 8 * (zeros + added) <= <int64_t>(width + 1) * (count[j] + width // 2)
        if joins:
            width, zeros = width + 1, zeros + added
        else:
            first[found] = j
            found, width, zeros = found + 1, 1, 0
    first[found] = n
    return result[:found + 1].copy()


def supernode_rows(
    const int[::1] parent,
    const int[::1] owner,
    const int64_t[::1] row_starts,
    const int64_t[::1] starts,
    const int[::1] earlier,
):
    """The sorted rows of every supernode, its own columns first."""
    cdef int n = parent.shape[0], count = row_starts.shape[0] - 1, i, node
    result = np.empty(row_starts[count], dtype=np.intc)
    cdef int[::1] rows = result
    cdef int[::1] reached = np.full(count, NONE, dtype=np.intc), above = np.empty(count, np.intc)
    cdef int64_t[::1] cursor = np.array(row_starts)
    cdef int64_t k
    with nogil:
        for i in range(n):
            above[owner[i]] = NONE if parent[i] == NONE else owner[parent[i]]
        for i in range(n):
            reached[owner[i]] = i
            rows[cursor[owner[i]]] = i
            cursor[owner[i]] += 1
            for k in range(starts[i], starts[i + 1]):
                node = owner[earlier[k]]
                while reached[node] != i:
                    reached[node] = i
                    rows[cursor[node]] = i
                    cursor[node] += 1
                    node = above[node]
    return result


def subtree_sums(const int[::1] parent, const double[::1] weights):
    result = np.array(weights)
    cdef double[::1] total = result
    cdef int j
    for j in range(parent.shape[0]):
        if parent[j] != NONE:
            total[parent[j]] += total[j]
    return result


def inherit(const int[::1] parent, int[::1] labels):
    """Gives each column whose label is negative that of its parent."""
    cdef int j
    for j in range(parent.shape[0] - 1, -1, -1):
        if labels[j] < 0:
            labels[j] = labels[parent[j]]


def renumbered_tree(const int[::1] parent, const int[::1] moved):
    """The tree in which node k has become moved[k]."""
    result = np.empty(parent.shape[0], dtype=np.intc)
    cdef int[::1] new = result
    cdef Py_ssize_t k
    for k in range(parent.shape[0]):
        new[moved[k]] = NONE if parent[k] < 0 else moved[parent[k]]
    return result


def totals(const int[::1] counts):
    """The entries of a factor with these column counts, and the multiplications that make it."""
    cdef double entries = 0, squares = 0
    cdef Py_ssize_t k
    for k in range(counts.shape[0]):
        entries, squares = entries + counts[k], squares + <double>counts[k] * counts[k]
    return entries, squares / 2
