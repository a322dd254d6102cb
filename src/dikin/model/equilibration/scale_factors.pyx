"""Equilibration: scale factors for the rows, the variables and the objective, as logarithms.

Geometric means and then two passes of norms make the entries of A about 1. That leaves a common
factor free, which is chosen to make the constants about 1 too.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt

from dikin.kernels.sparse cimport Rows
from dikin.model.equilibration.constants cimport (
    COUPLED, LINEAR, PINNED, SCALAR, Constants, robust_mean,
)

from dikin import sets
from dikin.model.equilibration.constants import LOG_LEFTOVER, LOG_ROUNDED, LOG_TINY

cdef enum:
    # Scales need only be right to a small factor; further passes cost time and save no iterations.
    GEOMETRIC_PASSES = 20
    NORM_PASSES = 2
    # The geometric passes start again, up to so often, when they reveal negligible entries.
    REFITS = 3

cdef enum:
    ROW_LOGS, GAPS, LENGTHS, WEIGHTS, ROW_SUMS

# A pass that changes no logarithm by more than this is the last.
cdef double SETTLED = 0.5
# An entry is negligible below the first once it is scaled, and below the second as written.
cdef double NEGLIGIBLE_SCALED = 1e-6, NEGLIGIBLE_WRITTEN = 1e-12
# The weight of a negligible entry, which counts only where no other does.
cdef double IGNORED = 1e-3
# An inequality whose scaled slack at x = 0 would exceed this gets a larger scale factor.
LARGEST_SLACK = 1e3
# The mean scaled cost is at most this.
cdef double LARGEST_MEAN_COST = 30
# Products of three scale factors must stay within floating point.
LARGEST_SCALE = 1e100
cdef double tiny = LOG_TINY, leftover = LOG_LEFTOVER, rounded = LOG_ROUNDED


@cython.final
cdef class ScaleFactors:
    """Factors such that aᵢⱼ·variablesⱼ/rowsᵢ is near 1.

    `graded` gives the shift of the variables' logarithms where some sets hold powers.
    """

    cdef readonly object problem, rows, variables
    cdef readonly Constants constants
    cdef readonly double objective
    #: The usual constant after scaling, if tiny ones have pulled the factors down; else 1.
    cdef readonly double usual_constant
    cdef readonly bint only_leftovers
    cdef Rows A
    cdef Py_ssize_t m, n
    cdef list coupled
    cdef const double[::1] c, curvatures
    #: For each row: the logarithm of its factor; 1 if it has a say in its variables' factors; the
    #: weighted number of its entries and sum of their logarithms; its scaled constant's logarithm.
    cdef double[::1] row_logs, weights, lengths, row_sums, gaps
    #: The array that holds those five as its rows, for the sets to work on.
    cdef object by_row
    cdef int[::1] kinds, counted
    #: For each variable: the logarithm of its factor, the same two sums, and workspace.
    cdef double[::1] logs, counts, column_sums, sums, terms
    cdef int[::1] among, plain
    #: Which entries are negligible, or None if there are no such.
    cdef unsigned char[::1] ignored

    def __init__(self, problem, graded):
        self.problem, self.A, self.ignored = problem, Rows(problem.A), None
        self.m, self.n = self.A.height, self.A.width
        self.c, self.curvatures, self.by_row = problem.c, problem.curvatures, np.zeros((5, self.m))
        cdef double[:, ::1] rows = self.by_row, columns = np.zeros((5, self.n))
        cdef int[:, ::1] flags = np.zeros((4, max(self.m, self.n)), np.intc)
        self.row_logs, self.gaps, self.lengths = rows[ROW_LOGS], rows[GAPS], rows[LENGTHS]
        self.weights, self.row_sums = rows[WEIGHTS], rows[ROW_SUMS]
        self.logs, self.counts, self.column_sums = columns[0], columns[1], columns[2]
        self.sums, self.terms = columns[3], columns[4]
        self.kinds, self.counted = flags[0, :self.m], flags[1, :self.m]
        self.among, self.plain = flags[2, :self.n], flags[3, :self.n]
        cdef Py_ssize_t turn, _
        has_powers = self.classify()
        self.constants = Constants()
        self.constants.find(problem, self.A, self.kinds)
        self.ignore_rounding_errors()
        for turn in range(REFITS):
            self.count()
            # Geometric means remove the model's own units; norms then even out rows and columns.
            for _ in range(GEOMETRIC_PASSES):
                if self.geometric_pass() < SETTLED:
                    break
            if not self.ignore_negligible():
                break
        else:
            self.count()
        for turn in range(NORM_PASSES):
            self.norm_pass()
        self.shift(graded if has_powers else None)
        self.finish()

    cdef bint classify(self) except -1:
        """Returns whether any set fixes or ties scale factors other than one to one."""
        cdef Py_ssize_t i, start
        cdef const double[::1] degrees
        cdef bint has_powers = False, linear
        self.coupled = []
        for part, rows in self.problem.sections():
            start = rows.start
            if part.size == 1:
                linear = isinstance(part, (sets.Nonnegative, sets.Zero, sets.Box))
                for i in range(start, rows.stop):
                    # A bound can follow any scale of its variable, and so says nothing about it.
                    self.weights[i] = self.A.starts[i + 1] - self.A.starts[i] > 1
                    self.kinds[i] = LINEAR if linear else SCALAR
                continue
            ones = np.ones((part.count, part.size))
            degrees = np.ascontiguousarray(part.balance(ones, ones)).ravel()
            for i in range(start, rows.stop):
                self.weights[i] = self.A.starts[i + 1] > self.A.starts[i]
                self.kinds[i] = PINNED if degrees[i - start] == 0 else COUPLED
                has_powers |= fabs(degrees[i - start] - 1) > 1e-9
            lengths = self.by_row[LENGTHS, rows].reshape(ones.shape)
            self.coupled.append((part, rows, lengths))
        return has_powers

    def balanced(self, logs):
        """Overwrites the rows' wanted logarithms with the nearest that their sets allow."""
        for part, rows, weights in self.coupled:
            logs[rows] = part.balance(logs[rows].reshape(weights.shape), weights).ravel()
        return logs

    cdef int balance(self, int vector) except -1:
        if self.coupled:
            self.balanced(self.by_row[vector])

    cdef inline double weight_of(self, Py_ssize_t k) noexcept:
        return IGNORED if self.ignored is not None and self.ignored[k] != 0 else 1

    cdef int ignore_rounding_errors(self) except -1:
        """Marks the entries that are tiny relative to both their row and their column."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double peak = 0, least = INFINITY, level
        for k in range(A.starts[self.m]):
            peak, least = max(peak, fabs(A.values[k])), min(least, fabs(A.values[k]))
        if not least < NEGLIGIBLE_WRITTEN * peak:
            return 0
        self.ignored = np.empty(A.starts[self.m], np.uint8)
        for k in range(A.starts[self.m]):
            self.sums[A.columns[k]] = max(self.sums[A.columns[k]], fabs(A.values[k]))
        for i in range(self.m):
            peak = 0
            for k in range(A.starts[i], A.starts[i + 1]):
                peak = max(peak, fabs(A.values[k]))
            for k in range(A.starts[i], A.starts[i + 1]):
                level = NEGLIGIBLE_WRITTEN * min(peak, self.sums[A.columns[k]])
                self.ignored[k] = fabs(A.values[k]) < level

    cdef bint ignore_negligible(self) except -1:
        """Marks the entries that are tiny even when scaled. Returns whether any is new."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k, turn
        cdef double level
        cdef bint new = False, negligible
        for k in range(self.n):
            self.sums[k] = exp(self.logs[k])
        # The first turn looks for a new one, and the second marks them all.
        for turn in range(2):
            for i in range(self.m):
                level = NEGLIGIBLE_SCALED * exp(self.row_logs[i])
                for k in range(A.starts[i], A.starts[i + 1]):
                    negligible = fabs(A.values[k]) * self.sums[A.columns[k]] < level
                    if turn:
                        self.ignored[k] = negligible
                    elif negligible and self.weight_of(k) == 1:
                        new = True
            if not new:
                return False
            if self.ignored is None:
                self.ignored = np.empty(A.starts[self.m], np.uint8)
        return True

    cdef void count(self) noexcept:
        """Sums the weights and the logarithms of the entries, by row and by column."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double size = 1, logarithm = 0, weight
        for k in range(self.n):
            self.counts[k] = self.column_sums[k] = 0
        for i in range(self.m):
            self.lengths[i] = self.row_sums[i] = 0
            for k in range(A.starts[i], A.starts[i + 1]):
                if fabs(A.values[k]) != size:
                    size, logarithm = fabs(A.values[k]), log(fabs(A.values[k]))
                weight = self.weight_of(k)
                self.lengths[i] += weight
                self.row_sums[i] += weight * logarithm
                self.counts[A.columns[k]] += weight * self.weights[i]
                self.column_sums[A.columns[k]] += weight * logarithm * self.weights[i]

    cdef double geometric_pass(self) except -1:
        """Divides rows, then columns, by their geometric means. Returns the largest change."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double total, change = 0
        for i in range(self.m):
            total = self.row_sums[i]
            for k in range(A.starts[i], A.starts[i + 1]):
                total += self.weight_of(k) * self.logs[A.columns[k]]
            self.row_logs[i] = total / max(self.lengths[i], 1e-300)
        self.balance(ROW_LOGS)
        for k in range(self.n):
            self.sums[k] = -self.column_sums[k]
        for i in range(self.m):
            total = self.weights[i] * self.row_logs[i]
            for k in range(A.starts[i], A.starts[i + 1]):
                self.sums[A.columns[k]] += self.weight_of(k) * total
        for k in range(self.n):
            total = self.sums[k] / (self.counts[k] or 1)
            self.logs[k], change = total, max(change, fabs(total - self.logs[k]))
        return change

    cdef void find_row_norms(self, bint logarithms) noexcept:
        """Writes to `row_logs` the logarithms of the scaled rows' norms, or else their squares."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double total
        for k in range(self.n):
            self.sums[k] = exp(2 * self.logs[k])
        for i in range(self.m):
            total = 0
            for k in range(A.starts[i], A.starts[i + 1]):
                total += A.values[k] * A.values[k] * self.sums[A.columns[k]]
            self.row_logs[i] = total if not logarithms else 0.5 * log(total) if total else 0

    cdef int norm_pass(self) except -1:
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double inverse
        cdef bint coupled = len(self.coupled)
        self.find_row_norms(coupled)
        self.balance(ROW_LOGS)
        for k in range(self.n):
            self.sums[k] = 0
        for i in range(self.m):
            if self.weights[i]:
                inverse = exp(-2 * self.row_logs[i]) if coupled else 1 / (self.row_logs[i] + 1e-300)
                for k in range(A.starts[i], A.starts[i + 1]):
                    self.sums[A.columns[k]] += A.values[k] * A.values[k] * inverse
        for k in range(self.n):
            self.logs[k] = self.logs[k] / 2 - (0.25 * log(self.sums[k]) if self.sums[k] else 0)

    cdef int find_gaps(self) except -1:
        """The logarithms of the constants under the scale factors that A alone gives their rows."""
        cdef Py_ssize_t i
        self.find_row_norms(True)
        for i in range(self.m):
            self.gaps[i] = self.row_logs[i]
        self.balance(GAPS)
        for i in range(self.m):
            self.gaps[i] = self.constants.logs[i] - self.gaps[i]

    cdef bint all_isolated(self) noexcept:
        """An isolated variable is in no row but its bounds."""
        cdef Py_ssize_t k
        for k in range(self.n):
            if self.counts[k]:
                return False
        return True

    cdef int shift(self, graded) except -1:
        """Moves all logarithms so that the constants are typically 1."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double amount
        self.find_gaps()
        self.constants.select_counted(self.gaps, tiny, self.counted)
        # The bounds of isolated variables cannot count before those variables are scaled.
        for i in range(0 if self.all_isolated() else self.m):
            if self.counted[i] and A.starts[i + 1] - A.starts[i] == 1:
                self.counted[i] = self.counts[A.columns[A.starts[i]]] > 0
        if graded is not None:
            logs = np.asarray(self.logs)
            logs += graded(self, logs, np.asarray(self.counted) != 0)
            return 0
        amount = self.common_shift()
        for k in range(self.n):
            self.logs[k] += amount

    cdef double common_shift(self) noexcept:
        """The logarithm of the size of x, as far as the constants and the costs show it."""
        cdef Constants constants = self.constants
        cdef double shift = robust_mean(self.gaps, self.counted, constants.active, constants.work)
        cdef Py_ssize_t i, both = 0, sloped = 0
        cdef bint inactive = False
        for i in range(self.m):
            if self.counted[i] and constants.active[i] and constants.moves[i] > rounded:
                return shift
            inactive |= self.counted[i] and not constants.active[i]
        # No constant forces x away from 0. So its size is that of the unconstrained minimizer,
        # where the linear and the quadratic terms of the objective are alike.
        for i in range(self.n):
            self.among[i] = self.c[i] != 0 and self.curvatures[i] > 0
            both, sloped = both + self.among[i], sloped + (self.c[i] != 0)
            if self.among[i]:
                self.terms[i] = log(fabs(self.c[i]) / self.curvatures[i]) - self.logs[i]
        if not both:
            return shift
        cdef double unbound = robust_mean(self.terms, self.among, self.among, self.sums)
        # Bounds that are inactive at 0 still limit x. If most variables with a cost have no
        # quadratic term, only those bounds do.
        return unbound if not inactive else min(shift, unbound) if 2 * both > sloped else shift

    cdef inline double cost_term(self, Py_ssize_t k, double unit) noexcept:
        return fabs(self.c[k]) * unit + self.curvatures[k] * unit * unit

    cdef double find_objective(self) noexcept:
        """The logarithm of the objective's scale factor."""
        cdef Py_ssize_t k, count = 0, small = 0
        cdef double mean = 0, level, unit
        cdef bint all_isolated = self.all_isolated()
        for k in range(self.n):
            self.among[k] = self.c[k] != 0 or self.curvatures[k] > 0
            self.among[k] &= all_isolated or self.counts[k] > 0
            if self.among[k]:
                unit = exp(self.logs[k])
                self.terms[k], mean = log(self.cost_term(k, unit)), mean + fabs(self.c[k]) * unit
                count, small = count + 1, small + (self.terms[k] - self.logs[k] < leftover)
        if not count:
            return 0
        # As with constants, costs that are tiny as written and beside the others do not count.
        if 0 < small < count:
            for k in range(self.n):
                self.plain[k] = self.among[k] and not self.terms[k] - self.logs[k] < leftover
            level = robust_mean(self.terms, self.plain, self.plain, self.sums) + leftover
            for k in range(self.n):
                self.among[k] = self.plain[k] or (self.among[k] and self.terms[k] > level)
        # Large costs, as of penalties, make large duals, which the starting point should reflect.
        level = log(mean / count / LARGEST_MEAN_COST + 1e-300)
        return max(robust_mean(self.terms, self.among, self.among, self.sums), level)

    cdef void place_isolated(self) noexcept:
        """A variable in no general row gets the scale at which it matters to the objective."""
        cdef double least = 0, rate
        cdef Py_ssize_t k
        for k in range(self.n):
            least = max(least, min(1, fabs(self.c[k])))
        least *= exp(rounded)
        for k in range(self.n):
            if not self.counts[k]:
                rate = (fabs(self.c[k]) if fabs(self.c[k]) >= least else 0) / self.objective
                rate += sqrt(self.curvatures[k] / self.objective)
                self.logs[k] = -log(rate) if rate > 0 else self.logs[k]

    cdef int finish(self) except -1:
        cdef Constants constants = self.constants
        cdef double loosest = log(LARGEST_SLACK), extreme = log(LARGEST_SCALE)
        cdef double term
        cdef Py_ssize_t i
        self.objective = exp(self.find_objective())
        self.place_isolated()
        self.find_gaps()
        for i in range(self.m):
            if constants.known[i] and not constants.active[i]:
                self.row_logs[i] = max(self.row_logs[i], constants.logs[i] - loosest)
        self.balance(ROW_LOGS)
        self.rows, self.variables = np.empty(self.m), np.empty(self.n)
        cdef double[::1] rows = self.rows, variables = self.variables
        for i in range(self.m):
            # A row without variables is scaled by its constant.
            term = self.row_logs[i]
            if constants.known[i] and not constants.informative[i]:
                term = constants.logs[i]
            rows[i] = exp(min(max(term, -extreme), extreme))
        for i in range(self.n):
            variables[i] = exp(min(max(self.logs[i], -extreme), extreme))
        term = 0
        if constants.select_counted(self.gaps, leftover, self.counted):
            term = max(0, robust_mean(self.gaps, self.counted, constants.active, constants.work))
        self.usual_constant = exp(term)
        self.only_leftovers = constants.only_leftovers()

    def details(self):
        """For each row: its weight, its number of entries, whether it is pinned, and its gap; for
        each variable its weighted number of entries; and the weight of each entry, if not all 1."""
        entries = None if self.ignored is None else np.where(self.ignored, IGNORED, 1.0)
        rows, pinned = self.by_row, np.asarray(self.kinds) == PINNED
        return rows[WEIGHTS], rows[LENGTHS], pinned, rows[GAPS], np.asarray(self.counts), entries
