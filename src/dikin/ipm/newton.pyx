"""The Newton equations at a point, with one factorization.

A direction Δ removes the fraction γ of the residuals r, and has Δd + WΔs = ρ. Write Δ as t times
the point itself plus a part that leaves τ alone. Since W s = d, that part solves

    P w − Aᵀλ = −(γ + t) r_d       A w − z = −(γ + t) r_p       λ + W z = ρ − 2t d

and the equation of the gap becomes sᵀρ + (γ − t) sᵀd + r_dᵀw + r_pᵀλ = 0. Neither b nor c
appears, so nothing cancels as the residuals vanish.
"""

import numpy as np

from libc.math cimport INFINITY

from dikin.ipm.step_rules cimport QR_LEVEL, StepRules
from dikin.linalg.raw_vectors cimport add, clear, copy, dot, norm, plus, scale
from dikin.linalg.refinement cimport Stopping

from dikin.ipm import step_rules

cdef StepRules rules = vars(step_rules)


cdef class Newton(Refinement):
    def __init__(self, Equations equations):
        self.equations = equations
        self.unknowns, self.conditions = equations.size, equations.n + equations.m
        self.per_reduction, self.misfit = np.empty(self.unknowns), np.empty(self.conditions)
        self.rho = np.empty(equations.m)
        cdef Py_ssize_t fitting = rules.CORRECTION_ENTRIES // (3 * self.conditions)
        self.stopping = Stopping(
            target=rules.ACCEPTED_ERROR,
            most=max(4, min(rules.MOST_CORRECTIONS, fitting)),
            patience=2,
            stagnant=rules.STAGNANT_CORRECTION,
            dependent=rules.DEPENDENT_CORRECTION,
        )

    cdef int predict(self, Point point, int level, bint careful, double* out) except -1 nogil:
        """Factors the system, and writes `direction(1, −d)`, which aims at ν = 0."""
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m
        cdef const double* w = &point.whole[0]
        cdef const double* d = &point.d[0]
        cdef const double* residual = &point.residual[0]
        self.at, self.careful = <PyObject*>point, careful
        self.forget()
        self.equations.factor(point.blocks, w, level)
        # The τ-free parts for γ + t = −1, and for the predictor.
        plus(&self.rho[0], d, 1, d, m)
        self.equations.system.begin_two(
            residual, residual + n, &self.rho[0], d, &self.per_reduction[0], out
        )
        self.pivot = point.product + self.pairing(&self.per_reduction[0])
        # Errors are measured against the residuals, or what those would be on the path.
        self.dual_size = max(norm(residual, n), point.product / (norm(w, n) + point.tau))
        self.primal_size = max(norm(residual + n, m), point.product / (norm(d, m) + point.tau))
        self.complete(out, point.product, 1)
        return self.refine(out, 1) if careful else 0

    cdef double pairing(self, const double* part) noexcept nogil:
        """r_dᵀw + r_pᵀλ."""
        cdef const double* residual = &(<Point>self.at).residual[0]
        return self.equations.system.pairing(residual, residual + self.equations.n, part)

    cdef int complete(self, double* part, double gap, double reduction) except -1 nogil:
        """Makes a direction of the partial solution for γ + t = 0."""
        cdef double total = (gap + self.pairing(part)) / self.pivot
        add(part, -total, &self.per_reduction[0], self.unknowns)
        self.equations.system.finish(part)
        add(part, total - reduction, &(<Point>self.at).whole[0], self.unknowns)
        return 0

    cdef int direction(self, double reduction, const double* rho, double* out) except -1 nogil:
        """Writes the direction for γ = `reduction` and ρ."""
        cdef double* shifted = &self.rho[0]
        plus(shifted, rho, 2 * reduction, &(<Point>self.at).d[0], self.equations.m)
        self.equations.system.begin(NULL, NULL, shifted, out)
        self.complete(out, dot(&(<Point>self.at).s[0], shifted, self.equations.m), reduction)
        return self.refine(out, reduction) if self.careful else 0

    cdef int refine(self, double* direction, double reduction) except -1 nogil:
        """Iterative refinement of the dual and primal equations. Returns whether Δ has changed."""
        cdef double* misfit = &self.misfit[0]
        self.equations.whole_residual(direction, misfit)
        add(misfit, reduction, &(<Point>self.at).residual[0], self.conditions)
        self.rescale(misfit, 1 / self.dual_size, 1 / self.primal_size)
        return self.improve(direction, misfit)

    cdef int correct(self, const double* misfit, double* change, double* effect) except -1 nogil:
        copy(effect, misfit, self.conditions)
        self.rescale(effect, self.dual_size, self.primal_size)
        clear(&self.rho[0], self.equations.m)
        self.equations.system.begin(effect, effect + self.equations.n, &self.rho[0], change)
        self.complete(change, 0, 0)
        self.equations.whole_residual(change, effect)
        self.rescale(effect, 1 / self.dual_size, 1 / self.primal_size)
        return 0

    cdef void rescale(self, double* residual, double dual, double primal) noexcept nogil:
        scale(residual, dual, self.equations.n)
        scale(residual + self.equations.n, primal, self.equations.m)


cdef class Factorizer:
    """Chooses the level of regularization, and searches for another when it stops working."""

    def __init__(self, has_roots):
        self.has_roots, self.searched_at = has_roots, INFINITY

    cdef void record(self, Newton newton) noexcept nogil:
        self.corrections, self.error = newton.computed, newton.error
        self.failures = 0 if newton.error < rules.FAILED_ERROR else self.failures + 1

    cdef bint distrusts(self, Point point, bint moved) noexcept nogil:
        """Whether a step's direction was so wrong that another level should be sought."""
        cdef bint searched = point.nu > rules.SEARCH_AGAIN * self.searched_at
        cdef double limit = rules.USELESS_ERROR if moved else rules.FAILED_ERROR
        if self.error < limit or (moved and searched):
            return False
        self.corrections, self.searched_at = max(self.corrections, 1), INFINITY
        return True

    cdef int predict(self, Newton newton, Point point, double* out) except -1 nogil:
        cdef int first, level, last, turn
        cdef double least
        if self.has_roots and self.corrections >= rules.CORRECTIONS_BEFORE_QR:
            self.level = QR_LEVEL
        newton.predict(point, self.level, self.corrections > 0, out)
        if newton.error < rules.FAILED_ERROR or point.nu > rules.SEARCH_AGAIN * self.searched_at:
            return 0
        self.searched_at, first, last = point.nu, self.level, self.level
        least = newton.error if newton.error == newton.error else INFINITY
        # The QR factorization is tried first, where there is one.
        for turn in range(-self.has_roots, QR_LEVEL):
            level = QR_LEVEL if turn < 0 else turn
            if level != first and not least < rules.FAILED_ERROR:
                newton.predict(point, level, True, out)
                last = level
                if newton.error < least:
                    self.level, least = level, newton.error
        return 0 if self.level == last else newton.predict(point, self.level, True, out)
