"""The fit of scales to the rows and variables of a problem, all done on logarithms."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fabs, isfinite, log, sqrt
from libc.stdlib cimport calloc, free

from dikin.kernels.blocks cimport address
from dikin.kernels.sparse cimport Rows

from dikin import sets

cdef enum:
    # The kinds of row. A set ties the unit of a coupled row to others, and fixes that of a pinned.
    SCALAR, LINEAR, COUPLED, PINNED

cdef enum:
    # Units need only be right to a small factor; further passes cost time and save no iterations.
    GEOMETRIC_PASSES = 20
    NORM_PASSES = 2
    REFITS = 3

# A pass that changes no scale by more than this is the last.
cdef double SETTLED = 0.5
# An entry is negligible below the first after a fit, and below the second as written.
cdef double NEGLIGIBLE = 1e-6, NOISE = 1e-12
# The weight of a negligible entry, which counts only where no other does.
cdef double IGNORED = 1e-3
# An inequality that x = 0 meets by more units than this is made harmless by a larger unit.
LOOSEST = 1e3
# The mean cost is at most this many units of the objective.
cdef double DEAREST = 30
# Products of three units must stay within floating point.
EXTREME = 1e100


cdef object array_of(double* values, Py_ssize_t size):
    return np.asarray(<double[:size]>values) if size else np.empty(0)


cdef object flags_of(bint* flags, Py_ssize_t size):
    return np.asarray(<int[:size]><int*>flags) != 0 if size else np.empty(0, bool)


include "constants.pxi"


@cython.final
cdef class UnitFit:
    """Units, fitted so that aᵢⱼ·variableⱼ/rowᵢ is near 1.

    `graded` gives the shift of the variables' logarithms where some sets hold powers.
    """

    cdef readonly object problem, rows, variables
    cdef readonly Constants constants
    cdef readonly double objective
    #: In natural units: the least constant up to 1, the usual one from 1 on, and the least cost.
    cdef readonly double least_constant, usual_constant, least_cost
    cdef readonly bint only_leftovers
    cdef Rows A
    cdef Py_ssize_t m, n
    cdef list coupled
    cdef const double* c
    cdef const double* curvatures
    #: For each row and each variable: the logarithm of its unit, and sums over its entries.
    cdef double* row_logs
    cdef double* weights
    cdef double* lengths
    cdef double* row_sums
    cdef double* gaps
    cdef double* logs
    cdef double* counts
    cdef double* column_sums
    cdef double* sums
    cdef double* terms
    cdef int* kinds
    cdef bint* counted
    cdef bint* among
    #: Which entries are ignored; NULL for none.
    cdef unsigned char* ignored

    def __init__(self, problem, graded):
        self.problem, self.A = problem, Rows(problem.A)
        cdef Py_ssize_t m = self.A.height, n = self.A.width, turn, _
        self.m, self.n, self.row_logs = m, n, <double*>calloc(6 * (m + n) + 1, sizeof(double))
        if self.row_logs == NULL:
            raise MemoryError
        self.weights, self.lengths = self.row_logs + m, self.row_logs + 2 * m
        self.row_sums, self.gaps, self.logs = self.row_logs + 3 * m, self.row_logs + 4 * m, self.row_logs + 5 * m
        self.counts, self.column_sums = self.logs + n, self.logs + 2 * n
        self.sums, self.terms, self.kinds = self.logs + 3 * n, self.logs + 4 * n, <int*>(self.logs + 5 * n)
        self.counted, self.among = <bint*>self.kinds + m, <bint*>self.kinds + 2 * m
        self.c, self.curvatures = address(problem.c), address(problem.curvatures)
        has_powers = self.classify()
        self.constants, (lower, upper) = Constants(), problem.limits
        self.constants.find(self.A, address(problem.b), address(lower), address(upper), self.kinds)
        self.ignore_rounding_errors()
        for turn in range(REFITS):
            self.count()
            # Geometric means remove the writer's units, and norms then even out rows and columns.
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

    def __dealloc__(self):
        free(self.row_logs)
        free(self.ignored)

    cdef bint classify(self) except -1:
        """Returns whether any set fixes or ties units other than one to one."""
        cdef Py_ssize_t i, start
        cdef const double[::1] degrees
        cdef bint has_powers = False, linear
        self.coupled = []
        for part, rows in self.problem.sections():
            start = rows.start
            if part.size == 1:
                linear = isinstance(part, (sets.Nonnegative, sets.Zero, sets.Box))
                for i in range(start, rows.stop):
                    # A bound can follow any unit of its variable, and so says nothing about it.
                    self.weights[i] = self.A.starts[i + 1] - self.A.starts[i] > 1
                    self.kinds[i] = LINEAR if linear else SCALAR
                continue
            ones = np.ones((part.count, part.size))
            degrees = np.ascontiguousarray(part.balance(ones, ones)).ravel()
            for i in range(start, rows.stop):
                self.weights[i] = self.A.starts[i + 1] > self.A.starts[i]
                self.kinds[i] = PINNED if degrees[i - start] == 0 else COUPLED
                has_powers |= fabs(degrees[i - start] - 1) > 1e-9
            lengths = array_of(self.lengths + start, part.rows).reshape(ones.shape)
            self.coupled.append((part, rows, lengths))
        return has_powers

    def balanced(self, logs):
        """Overwrites the wanted units of rows with the nearest that their sets allow."""
        for part, rows, weights in self.coupled:
            logs[rows] = part.balance(logs[rows].reshape(weights.shape), weights).ravel()
        return logs

    cdef int balance(self, double* logs) except -1:
        if self.coupled:
            self.balanced(array_of(logs, self.m))
        return 0

    cdef inline double heed(self, Py_ssize_t k) noexcept:
        return IGNORED if self.ignored != NULL and self.ignored[k] != 0 else 1

    cdef int make_room_to_ignore(self) except -1:
        if self.ignored == NULL:
            self.ignored = <unsigned char*>calloc(self.A.starts[self.m], 1)
        if self.ignored == NULL:
            raise MemoryError
        return 0

    cdef int ignore_rounding_errors(self) except -1:
        """The entries that are noise beside the largest of both their row and their column."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double peak = 0, least = INFINITY
        for k in range(A.starts[self.m]):
            peak, least = max(peak, fabs(A.values[k])), min(least, fabs(A.values[k]))
        if not least < NOISE * peak:
            return 0
        self.make_room_to_ignore()
        for k in range(A.starts[self.m]):
            self.sums[A.columns[k]] = max(self.sums[A.columns[k]], fabs(A.values[k]))
        for i in range(self.m):
            peak = 0
            for k in range(A.starts[i], A.starts[i + 1]):
                peak = max(peak, fabs(A.values[k]))
            for k in range(A.starts[i], A.starts[i + 1]):
                self.ignored[k] = fabs(A.values[k]) < NOISE * min(peak, self.sums[A.columns[k]])
        return 0

    cdef bint ignore_negligible(self) except -1:
        """Entries that are tiny even after the fit are rounding left by the model's author."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k, turn
        cdef double level
        cdef bint new = False, negligible
        for k in range(self.n):
            self.sums[k] = exp(self.logs[k])
        # The first turn looks for a new one, and the second marks them all.
        for turn in range(2):
            for i in range(self.m):
                level = NEGLIGIBLE * exp(self.row_logs[i])
                for k in range(A.starts[i], A.starts[i + 1]):
                    negligible = fabs(A.values[k]) * self.sums[A.columns[k]] < level
                    if turn:
                        self.ignored[k] = negligible
                    elif negligible and self.heed(k) == 1:
                        new = True
            if not new:
                return False
            self.make_room_to_ignore()
        return True

    cdef void count(self) noexcept:
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double size = 1, logarithm = 0, heed
        for k in range(self.n):
            self.counts[k] = self.column_sums[k] = 0
        for i in range(self.m):
            self.lengths[i] = self.row_sums[i] = 0
            for k in range(A.starts[i], A.starts[i + 1]):
                if fabs(A.values[k]) != size:
                    size, logarithm = fabs(A.values[k]), log(fabs(A.values[k]))
                heed = self.heed(k)
                self.lengths[i] += heed
                self.row_sums[i] += heed * logarithm
                self.counts[A.columns[k]] += heed * self.weights[i]
                self.column_sums[A.columns[k]] += heed * logarithm * self.weights[i]

    cdef double geometric_pass(self) except -1:
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double total, change = 0
        for i in range(self.m):
            total = self.row_sums[i]
            for k in range(A.starts[i], A.starts[i + 1]):
                total += self.heed(k) * self.logs[A.columns[k]]
            self.row_logs[i] = total / max(self.lengths[i], 1e-300)
        self.balance(self.row_logs)
        for k in range(self.n):
            self.sums[k] = -self.column_sums[k]
        for i in range(self.m):
            total = self.weights[i] * self.row_logs[i]
            for k in range(A.starts[i], A.starts[i + 1]):
                self.sums[A.columns[k]] += self.heed(k) * total
        for k in range(self.n):
            total = self.sums[k] / (self.counts[k] or 1)
            self.logs[k], change = total, max(change, fabs(total - self.logs[k]))
        return change

    cdef void find_row_norms(self, double* out, bint logarithms) noexcept:
        """Their logarithms, or else their squares."""
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double total
        for k in range(self.n):
            self.sums[k] = exp(2 * self.logs[k])
        for i in range(self.m):
            total = 0
            for k in range(A.starts[i], A.starts[i + 1]):
                total += A.values[k] * A.values[k] * self.sums[A.columns[k]]
            out[i] = total if not logarithms else 0.5 * log(total) if total else 0

    cdef int norm_pass(self) except -1:
        cdef Rows A = self.A
        cdef Py_ssize_t i, k
        cdef double inverse
        cdef bint coupled = len(self.coupled)
        self.find_row_norms(self.row_logs, coupled)
        self.balance(self.row_logs)
        for k in range(self.n):
            self.sums[k] = 0
        for i in range(self.m):
            if self.weights[i]:
                inverse = exp(-2 * self.row_logs[i]) if coupled else 1 / (self.row_logs[i] + 1e-300)
                for k in range(A.starts[i], A.starts[i + 1]):
                    self.sums[A.columns[k]] += A.values[k] * A.values[k] * inverse
        for k in range(self.n):
            self.logs[k] = self.logs[k] / 2 - (0.25 * log(self.sums[k]) if self.sums[k] else 0)
        return 0

    cdef int find_gaps(self) except -1:
        """The logarithms of the constants in the units that A alone gives their rows."""
        cdef Py_ssize_t i
        self.find_row_norms(self.row_logs, True)
        for i in range(self.m):
            self.gaps[i] = self.row_logs[i]
        self.balance(self.gaps)
        for i in range(self.m):
            self.gaps[i] = self.constants.logs[i] - self.gaps[i]
        return 0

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
        self.constants.count_in(self.gaps, TINY, self.counted)
        # The bounds of isolated variables cannot count before those variables have a unit.
        for i in range(0 if self.all_isolated() else self.m):
            if self.counted[i] and A.starts[i + 1] - A.starts[i] == 1:
                self.counted[i] = self.counts[A.columns[A.starts[i]]] > 0
        if graded is not None:
            logs = array_of(self.logs, self.n)
            logs += graded(self, logs, flags_of(self.counted, self.m))
            return 0
        amount = self.gauge()
        for k in range(self.n):
            self.logs[k] += amount
        return 0

    cdef double gauge(self) except? -1:
        cdef Constants constants = self.constants
        cdef double shift = typical_of(self.gaps, self.counted, constants.binding, self.m, constants.room)
        cdef Py_ssize_t i, both = 0, sloped = 0
        cdef bint idle = False
        for i in range(self.m):
            if self.counted[i] and constants.binding[i] and constants.moves[i] > ROUNDED:
                return shift
            idle |= self.counted[i] and not constants.binding[i]
        # Unless constants force it further, x is as large as makes the objective's terms alike.
        for i in range(self.n):
            self.among[i] = self.c[i] != 0 and self.curvatures[i] > 0
            both, sloped = both + self.among[i], sloped + (self.c[i] != 0)
            if self.among[i]:
                self.terms[i] = log(fabs(self.c[i]) / self.curvatures[i]) - self.logs[i]
        if not both:
            return shift
        cdef double unbound = typical_of(self.terms, self.among, NULL, self.n, self.sums)
        # Idle bounds hold x back too, and alone do so where most costs are linear.
        return unbound if not idle else min(shift, unbound) if 2 * both > sloped else shift

    cdef inline double cost_term(self, Py_ssize_t k, double unit) noexcept:
        return fabs(self.c[k]) * unit + self.curvatures[k] * unit * unit

    cdef double find_objective(self) noexcept:
        """The logarithm of its unit."""
        cdef Py_ssize_t k, count = 0, small = 0
        cdef double mean = 0, level, unit
        cdef bint all_isolated = self.all_isolated()
        for k in range(self.n):
            self.among[k] = (self.c[k] != 0 or self.curvatures[k] > 0) and (all_isolated or self.counts[k] > 0)
            if self.among[k]:
                unit = exp(self.logs[k])
                self.terms[k], mean = log(self.cost_term(k, unit)), mean + fabs(self.c[k]) * unit
                count, small = count + 1, small + (self.terms[k] - self.logs[k] < LEFTOVER)
        if not count:
            return 0
        # As with constants, costs that are tiny as written and beside the others do not count.
        cdef bint* plain = self.among + self.n
        if 0 < small < count:
            for k in range(self.n):
                plain[k] = self.among[k] and not self.terms[k] - self.logs[k] < LEFTOVER
            level = typical_of(self.terms, plain, NULL, self.n, self.sums) + LEFTOVER
            for k in range(self.n):
                self.among[k] = plain[k] or (self.among[k] and self.terms[k] > level)
        # Large costs, as of penalties, make large duals, which the first point should not lack.
        level = log(mean / count / DEAREST + 1e-300)
        return max(typical_of(self.terms, self.among, NULL, self.n, self.sums), level)

    cdef void place_isolated(self) noexcept:
        """A variable in no general row gets the unit at which it matters to the objective."""
        cdef double least = 0, rate
        cdef Py_ssize_t k
        for k in range(self.n):
            least = max(least, min(1, fabs(self.c[k])))
        least *= exp(ROUNDED)
        for k in range(self.n):
            if not self.counts[k]:
                rate = (fabs(self.c[k]) if fabs(self.c[k]) >= least else 0) / self.objective
                rate += sqrt(self.curvatures[k] / self.objective)
                self.logs[k] = -log(rate) if rate > 0 else self.logs[k]

    cdef int finish(self) except -1:
        cdef Constants constants = self.constants
        cdef double loosest = log(LOOSEST), extreme = log(EXTREME), least = INFINITY, term
        cdef Py_ssize_t i
        self.objective = exp(self.find_objective())
        self.place_isolated()
        self.find_gaps()
        for i in range(self.m):
            if constants.known[i] and not constants.binding[i]:
                self.row_logs[i] = max(self.row_logs[i], constants.logs[i] - loosest)
        self.balance(self.row_logs)
        self.rows, self.variables, self.least_cost = np.empty(self.m), np.empty(self.n), 1
        cdef double* rows = address(self.rows)
        cdef double* variables = address(self.variables)
        for i in range(self.m):
            term = constants.logs[i] if constants.known[i] and not constants.telling[i] else self.row_logs[i]
            rows[i] = exp(min(max(term, -extreme), extreme))
        for i in range(self.n):
            variables[i] = exp(min(max(self.logs[i], -extreme), extreme))
            if (term := self.cost_term(i, variables[i])) > 0:
                self.least_cost = min(self.least_cost, term / self.objective)
        term = 0
        if constants.count_in(self.gaps, LEFTOVER, self.counted):
            term = max(0, typical_of(self.gaps, self.counted, constants.binding, self.m, constants.room))
        for i in range(self.m):
            least = min(least, self.gaps[i], 0) if self.counted[i] else least
        self.least_constant, self.usual_constant = exp(least) if least <= 0 else 0, exp(term)
        self.only_leftovers = constants.only_leftovers(self.A)
        return 0

    def details(self):
        """For each row: its weight, its number of entries, whether it is pinned, and its gap; for
        each variable its weighted number of entries; and the weight of each entry, if not all 1."""
        heeded = None
        if self.ignored != NULL:
            heeded = np.where(<unsigned char[:self.A.starts[self.m]]>self.ignored, IGNORED, 1.0)
        pinned = np.asarray(<int[:self.m + 1]>self.kinds)[: self.m] == PINNED
        rows = array_of(self.weights, self.m), array_of(self.lengths, self.m)
        return *rows, pinned, array_of(self.gaps, self.m), array_of(self.counts, self.n), heeded
