"""Points of the homogeneous problem: their residuals, their scalings, and steps from them."""

import numpy as np

from cpython.time cimport perf_counter
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free

from dikin.ipm.equations cimport Block
from dikin.ipm.progress cimport Progress
from dikin.ipm.step_rules cimport StepRules
from dikin.kernels.blocks cimport Scaling
from dikin.linalg.raw_vectors cimport add, allocated, clear, copy, dot, largest, largest_of, plus

from dikin.ipm import step_rules

cdef StepRules rules = vars(step_rules)


cdef class Iterate:
    """(w, s, d) in one vector. Directions are vectors like it."""

    def __init__(self, Equations equations, vector=None):
        cdef Py_ssize_t n = equations.n, m = equations.m
        self.equations = equations
        self.vector = np.empty(equations.size) if vector is None else vector
        self.whole = self.vector
        self.s = self.whole[n : n + m]
        self.d = self.whole[n + m :]
        # One spare entry gives Pw an address when there are no variables.
        self.residual, self.Pw = np.empty(n + m), np.zeros(n + 1)
        if vector is not None:
            self.find_products()
            self.find_residual()

    cdef void find_products(self) noexcept nogil:
        self.tau, self.kappa = self.s[self.equations.m - 1], self.d[self.equations.m - 1]
        self.product = dot(&self.s[0], &self.d[0], self.equations.m)
        self.nu = self.product / self.equations.degree

    cdef int find_residual(self) except -1 nogil:
        self.equations.linear_residual(&self.whole[0], &self.residual[0])
        if self.equations.P is not None:
            clear(&self.Pw[0], self.equations.n)
            self.equations.P.add_product(&self.whole[0], &self.Pw[0])
            add(&self.residual[0], 1, &self.Pw[0], self.equations.n)
        return 0

    cdef Estimates estimate(self, double step) noexcept nogil:
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m, i
        cdef const double* c = &self.equations.c[0] if n else NULL
        cdef const double* b = &self.equations.b[0]
        cdef const double* w = &self.whole[0]
        cdef const double* dual = &self.residual[0]
        cdef const double* primal = &self.residual[n]
        cdef double tau = self.tau, curving = largest(&self.Pw[0], n), peak = 0
        cdef double quadratic = dot(w, &self.Pw[0], n) / (2 * tau * tau)
        cdef double descent = -dot(c, w, n), margin = -dot(b, &self.d[0], m - 1)
        # What the residuals could hide of the gap.
        cdef double hidden = max(fabs(dot(w, dual, n)), fabs(dot(&self.d[0], primal, m)))
        cdef double primal_size = largest(primal, m), dual_size = largest(dual, n)
        # A point that only shrinks towards zero, as inexact steps can make it, gains nothing.
        cdef double size = 1 if tau >= 1 else min(1, largest(w, self.equations.size))
        cdef Estimates e
        e.objective = self.equations.offset - descent / tau + quadratic
        e.dual_objective = self.equations.offset + margin / tau - quadratic
        e.primal_residual = primal_size / (tau * max(1, self.equations.largest_b))
        e.dual_residual = dual_size / max(tau, tau * self.equations.largest_c, curving)
        e.gap = max(fabs(e.objective - e.dual_objective), hidden / tau / tau)
        e.gap /= max(1, min(fabs(e.objective), fabs(e.dual_objective)))
        e.infeasibility = e.unboundedness = INFINITY
        if margin > 0:
            for i in range(n):
                peak = max(peak, fabs(tau * c[i] + self.Pw[i] - dual[i]))
            e.infeasibility = peak / margin
        if descent > 0:
            # The last row is τ's own, which a ray need not meet.
            e.unboundedness = max(largest_of(primal, -tau, b, m - 1), curving) / descent
        e.nu = self.nu / size / size
        e.remaining = max(self.nu / size, primal_size, dual_size) / size
        e.tau, e.kappa, e.mu, e.step, e.clock = tau, self.kappa, self.nu, step, perf_counter()
        return e

    def report(self, Progress progress, double step):
        """Records this iterate, to which a step of that length has led."""
        progress.record(&self.whole[0], self.estimate(step))


cdef class Point(Iterate):
    """An interior iterate, with each block's scaling there. The path moves it in place."""

    def __init__(self, Equations equations):
        super().__init__(equations)
        self.scalings = [make() for make in equations.scaling_makers]
        self.shadow = np.empty(equations.m)
        self.blocks = <PyObject**>allocated(equations.count * sizeof(PyObject*))
        for k, scaling in enumerate(self.scalings):
            self.blocks[k] = <PyObject*>scaling

    def __dealloc__(self):
        free(self.blocks)

    cdef int find_scalings(self) except -1 nogil:
        """Returns whether s and d are interior."""
        cdef Py_ssize_t k, start
        cdef double* s = &self.s[0]
        cdef double* d = &self.d[0]
        cdef double* shadow = &self.shadow[0]
        cdef double least = INFINITY
        for k in range(self.equations.count):
            start = self.equations.blocks[k].start
            if not (<Scaling>self.blocks[k]).update(s + start, d + start, shadow + start):
                return False
            least = min(least, (<Scaling>self.blocks[k]).centrality)
        self.find_products()
        self.centrality = least / self.nu
        return True

    def move_to(self, const double[::1] vector):
        """Returns whether s and d are interior."""
        copy(&self.whole[0], &vector[0], self.equations.size)
        return bool(self.find_scalings()) and not self.find_residual()

    cdef double step_within(self, const double* direction, double margin) except? -1 nogil:
        """The longest step up to 1 that leaves the fraction `margin` of the way to the boundary.

        Each block keeps the margin within its own limits. A margin of 0 goes to the boundary.
        """
        cdef const double* ds = direction + self.equations.n
        cdef const double* dd = ds + self.equations.m
        cdef double step = 1, fraction, fall = -ds[self.equations.m - 1] / self.tau
        cdef Block* block
        cdef Py_ssize_t k
        # The inequalities are last and cheapest, and their limit spares the others work.
        for k in range(self.equations.count - 1, -1, -1):
            block = self.equations.blocks + k
            fraction = min(max(block.step_fraction, 1 - margin), block.largest_step_fraction)
            fraction = fraction if margin else 1
            step = fraction * (<Scaling>self.blocks[k]).longest_step(
                ds + block.start, dd + block.start, step / fraction
            )
            if not step > 0:
                return 0
        if margin and self.equations.P is not None:
            if step * fall > max(rules.TAU_STEP_FRACTION, step):
                return rules.TAU_STEP_FRACTION / fall
        return step

    def shadows(self):
        """−F′(s)."""
        return np.array(self.shadow)

    def longest_step(self, const double[::1] direction):
        return self.step_within(&direction[0], 1)

    cdef int correction(self, const double* direction, double* out) except -1 nogil:
        """The third-order term of each block."""
        cdef const double* ds = direction + self.equations.n
        cdef Py_ssize_t k, start, m = self.equations.m
        for k in range(self.equations.count):
            start = self.equations.blocks[k].start
            (<Scaling>self.blocks[k]).correction(ds + start, ds + m + start, out + start)
        return 0

    cdef int improvement(self, const double* direction, const double* rho, const double* target,
                         double step, double nu, double* out) except -1 nogil:
        """A better ρ than the one that gave this direction, if the step is to be this long."""
        cdef const double* ds = direction + self.equations.n
        cdef const double* dd = ds + self.equations.m
        cdef Py_ssize_t k, start, rows
        for k in range(self.equations.count):
            start, rows = self.equations.blocks[k].start, self.equations.blocks[k].rows
            if (<Scaling>self.blocks[k]).recentring(ds + start, dd + start, step, nu, out + start):
                add(out + start, 1, rho + start, rows)
            else:
                (<Scaling>self.blocks[k]).correction(ds + start, dd + start, out + start)
                plus(out + start, target + start, -1, out + start, rows)
        return 0

    def factor(self):
        """Factors the KKT system at this point."""
        self.equations.factor(self.blocks, &self.whole[0], 0)
