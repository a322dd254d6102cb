"""The progress rules: when an interior-point solve needs a check, and when it has stalled.

An iterate is a candidate for three kinds of answer: a solution, a Farkas certificate and a ray.
`Progress` keeps the best iterate of each kind. The compiled loop runs on without the interpreter
until `record` says that there is something to do.
"""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from dikin.tolerances import ALMOST_CONVERGED, FAR_ERROR, NEAR_ERROR, SMALL_TAU

cdef double almost = ALMOST_CONVERGED, far = FAR_ERROR, near = NEAR_ERROR, small_tau = SMALL_TAU

# An error has improved if it falls to this fraction of its best. Nearer to 1, creeping would count
# as progress; much lower, the short steps of a hard stretch would not.
cdef double IMPROVED = 0.9
# Below this, a fall of ν says nothing: the residuals have long been rounding errors.
cdef double SMALLEST_NU = 1e-30
# Estimated errors of a certificate or ray. Below the first, it is checked at once: a larger
# threshold costs checks that fail, and a smaller one iterations. Below the second, it is kept for a
# check at the end. Below the third, a projection may make it exact.
cdef double WORTH_CHECKING = 1e-8, WORTH_KEEPING = 1e-2, WORTH_PROJECTING = 0.1
# Projections are tried only while κ > τ, or a small τ falls by this factor in each iteration.
cdef double TAU_FALL = 3
# Up to this size of a feasible point, its residual can reach the tolerance in absolute terms.
cdef double LARGE_POINT = 1e4

# The error by which an iterate is a solution: all of them, or for a problem without an objective
# the primal residual alone, which is the dual one if presolve has taken the dual.
ALL_ERRORS, PRIMAL_RESIDUAL, DUAL_RESIDUAL = range(3)


cdef class Progress:
    """`patience` iterations may pass without progress. The solve also ends below `least_tau`."""

    def __init__(self, n, m, tol, patience, measure=ALL_ERRORS, least_tau=0):
        self.n, self.m, self.tol, self.patience = n, m, tol, patience
        self.measure, self.least_tau = measure, least_tau
        self.best = self.vectors = np.empty((3, n + 2 * m))
        self.least[0] = self.least[1] = self.least[2] = self.nu = self.remaining = INFINITY

    cdef bint record(self, const double* point, Estimates now) noexcept nogil:
        """Takes note of a new iterate. Returns whether the caller has something to do there."""
        cdef double[3] errors = [self.distance(point, &now), now.infeasibility, now.unboundedness]
        cdef bint progressed = False, due = False, falling
        cdef int kind
        for kind in range(3):
            if self.least[kind] > self.threshold(kind):
                progressed |= errors[kind] < IMPROVED * self.least[kind]
            if errors[kind] < max(self.least[kind], self.threshold(kind)):
                self.least[kind] = min(self.least[kind], errors[kind])
                self.unchecked[kind] = kind == 0 or errors[kind] <= WORTH_KEEPING
                due |= errors[kind] <= self.threshold(kind)
                if self.unchecked[kind]:
                    memcpy(&self.best[kind, 0], point, self.best.shape[1] * sizeof(double))
        if not self.is_finishing():
            # Far from the end, the errors may rise for a long time while ν falls as it should.
            if errors[0] > far and SMALLEST_NU < now.nu < self.nu / 2:
                progressed, self.nu = True, now.nu
            # So it is while a nearly feasible problem turns out to be infeasible.
            if SMALLEST_NU < now.remaining < self.remaining / 2:
                progressed, self.remaining = True, now.remaining
        self.waited = 0 if progressed else self.waited + 1

        # A projection needs the factorization of a step, which the first iterate lacks.
        falling = now.step and now.tau < max(now.kappa, min(small_tau, self.tau / TAU_FALL))
        self.near_certificate = falling and now.infeasibility < WORTH_PROJECTING
        self.near_ray = falling and now.unboundedness < WORTH_PROJECTING
        self.tau, self.error = now.tau, max(now.primal_residual, now.dual_residual, now.gap)
        self.log[self.logged], self.logged = now, self.logged + 1
        return (due or self.error < self.polish_below or self.near_certificate or self.near_ray
                or self.has_stalled() or self.logged == LOG_LENGTH)

    cdef double distance(self, const double* point, Estimates* now) noexcept nogil:
        """The error of the iterate as a solution."""
        if self.measure == 0:
            return max(now.primal_residual, now.dual_residual, now.gap)
        cdef bint primal = self.measure == 1
        cdef Py_ssize_t i, first = 0 if primal else self.n + self.m
        cdef double size = LARGE_POINT * now.tau
        for i in range(first, first + (self.n if primal else self.m - 1)):
            size = max(size, fabs(point[i]))
        return (now.primal_residual if primal else now.dual_residual) * LARGE_POINT * now.tau / size

    cdef double threshold(self, int kind) noexcept nogil:
        return WORTH_CHECKING if kind else self.tol

    cdef bint is_finishing(self) noexcept nogil:
        return self.has_proof or self.least[0] < almost * self.tol

    cdef bint has_stalled(self) noexcept nogil:
        # The nearer to an answer, the less likely it is that progress resumes.
        cdef int impatience = 5 if self.is_finishing() else 4 if self.least[0] < near else 1
        return self.waited >= self.patience // impatience or self.tau < self.least_tau

    @property
    def stalled(self):
        return self.has_stalled()

    @property
    def least_errors(self):
        """The least estimated errors of a solution, a Farkas certificate and a ray."""
        return self.least[0], self.least[1], self.least[2]

    def take_log(self):
        """For each iterate since the last call, the fields of `Iteration` from `objective` on."""
        cdef Estimates e
        cdef int count = self.logged
        self.logged = 0
        return [(e.objective, e.dual_objective, e.primal_residual, e.dual_residual, e.gap, e.tau,
                 e.mu, e.step, e.clock) for e in self.log[:count]]

    def take_candidates(self, bint final):
        """The kinds and vectors that are due for a check; if `final`, all that have had none."""
        found = []
        for kind in range(3):
            if self.unchecked[kind] and (final or self.least[kind] <= self.threshold(kind)):
                self.unchecked[kind] = False
                found.append((kind, self.vectors[kind]))
        return found

    def note_check(self, before, after, bint has_proof):
        """A fall of the checked errors is progress too. Only a check can tell a proof from a large
        solution, so that is reported here."""
        self.has_proof = has_proof
        for old, new in zip(before, after):
            if new < IMPROVED * old:
                self.waited = 0
