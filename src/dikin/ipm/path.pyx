"""The interior-point iteration: one combined predictor and corrector step for each factorization.

The predictor that sets σ and lends its second-order term is Mehrotra's (1992), and the further
correctors on the same factor are Gondzio's (1996). On cones that are not self-scaled, that term is
the third-order correction of Dahl and Andersen (2022).

It runs without the interpreter and the GIL on linear, second-order and three-dimensional blocks,
and calls every other block as a Python object.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject

from dikin.ipm.equations cimport Equations
from dikin.ipm.newton cimport Factorizer, Newton
from dikin.ipm.point cimport Point
from dikin.ipm.polish cimport polish
from dikin.ipm.progress cimport Progress
from dikin.ipm.step_rules cimport StepRules
from dikin.linalg.raw_vectors cimport largest, largest_of, plus, scale

from dikin.errors import BREAKDOWNS
from dikin.ipm import step_rules

cdef StepRules rules = vars(step_rules)


@cython.final
cdef class Path:
    """The current iterate, `here`, and the buffers for a step from it.

    A step is tried in a second point, `there`. When it is accepted, the two change roles.
    """

    cdef Equations equations
    cdef tuple points
    cdef PyObject* here
    cdef PyObject* there
    cdef Newton newton
    cdef Factorizer factorizer
    cdef int correctors
    # The direction, and a further corrector's candidate to replace it.
    cdef double[::1] direction, trial
    # The right side ρ without corrections, with them, and a further corrector's.
    cdef double[::1] target, rho, other_rho

    def __init__(self, Equations equations, correctors):
        self.equations, self.correctors = equations, correctors
        self.points = Point(equations), Point(equations)
        self.here, self.there = <PyObject*>self.points[0], <PyObject*>self.points[1]

    cdef int reserve(self) except -1:
        cdef Py_ssize_t size = self.equations.size, m = self.equations.m
        if self.newton is None:
            self.direction, self.trial = np.empty(size), np.empty(size)
            self.target, self.rho, self.other_rho = np.empty(m), np.empty(m), np.empty(m)
            self.newton = Newton(self.equations)
        return 0

    def release(self):
        """Frees the buffers for the directions, until they are needed again."""
        self.direction = self.trial = self.target = self.rho = self.other_rho = None
        self.newton = None

    @property
    def point(self):
        return <Point>self.here

    def start(self, const double[::1] centre, const double[::1] warm):
        """Moves to the centre, or to its blend with a warm point. False if that is not interior."""
        cdef Point point = self.point
        cdef double weight = 1
        self.factorizer = Factorizer(self.equations.system.has_roots)
        if warm is not None:
            weight = max(self.relative_residual(&warm[0], &centre[0]), rules.LEAST_CENTRE_WEIGHT)
        while weight < 0.5:
            plus(&point.whole[0], &warm[0], weight / (1 - weight), &centre[0], self.equations.size)
            scale(&point.whole[0], 1 - weight, self.equations.size)
            if point.find_scalings() and point.centrality >= rules.LEAST_WARM_CENTRALITY:
                point.find_residual()
                return True
            weight *= 4
        return point.move_to(centre)

    cdef double relative_residual(self, const double* warm, const double* centre) except -1:
        """The larger ratio of the warm point's dual and primal residuals to those of the centre."""
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m
        self.reserve()
        cdef double* own = &self.direction[0]
        cdef double* usual = &self.trial[0]
        self.equations.whole_residual(warm, own)
        self.equations.whole_residual(centre, usual)
        return max(
            largest(own, n) / max(largest(usual, n), 1),
            largest(own + n, m) / max(largest(usual + n, m), 1),
        )

    def advance(self, Progress progress, Py_ssize_t most):
        """Takes up to `most` steps, until `progress` calls a halt. False if no step is left."""
        cdef double step
        cdef bint moved = True
        self.reserve()
        try:
            with nogil:
                for _ in range(most):
                    step = self.next_step()
                    moved = self.accept(step)
                    if not moved or progress.record(
                        &(<Point>self.here).whole[0], (<Point>self.here).estimate(step)
                    ):
                        break
        except BREAKDOWNS:
            return False
        PyErr_CheckSignals()
        return moved

    cdef int accept(self, double step) except -1 nogil:
        if not (step and min((<Point>self.there).tau, (<Point>self.there).nu) > rules.VANISHED):
            return False
        self.here, self.there = self.there, self.here
        (<Point>self.here).find_residual()
        return True

    cdef double next_step(self) except -1 nogil:
        """Moves `there` one step on from `here`. Returns the step's length, or 0."""
        cdef double step, again
        if self.factorizer.failures >= rules.MOST_FAILED_DIRECTIONS:
            return 0
        step = self.try_step(<Point>self.here)
        if not self.factorizer.distrusts(<Point>self.here, step > 0):
            return step
        with gil:
            first = (<Point>self.there).vector.copy()
            again = self.try_step(<Point>self.here)
            return again or (step if step and (<Point>self.there).move_to(first) else 0)

    cdef double try_step(self, Point point) except -1 nogil:
        """The corrected direction; then, in case its step is short, a plain and a centring one."""
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m
        cdef double predicted, margin, sigma, longest, step, trust
        cdef int turn
        self.factorizer.predict(self.newton, point, &self.direction[0])
        predicted = point.step_within(&self.direction[0], 0)
        # While τ collapses, inequalities may still turn the path towards a very large solution.
        margin = rules.BOUNDARY_MARGIN
        if self.equations.degree > 1 and not self.direction[n + m - 1] > -point.tau / 2:
            margin = rules.COLLAPSING_MARGIN
        margin, sigma = max(margin, (1 - predicted) / 2), rules.SIGMA_FACTOR * (1 - predicted) ** 2
        self.aim(point, sigma)
        # The third-order term of a predictor that cannot be followed would mislead.
        trust = min(1, predicted / rules.SHORT_STEP)
        point.correction(&self.direction[0], &self.rho[0])
        plus(&self.rho[0], &self.target[0], -trust, &self.rho[0], m)
        longest = self.correct(point, 1 - sigma, margin)
        if self.newton.refine(&self.direction[0], 1 - sigma):
            longest = point.step_within(&self.direction[0], margin)
        step = self.backtrack(point, longest)
        for turn in range(2):
            # A step that only the boundary made short is as good as any.
            if step >= rules.SHORT_STEP or step == longest > rules.TINY_STEP:
                break
            sigma = 1 if turn else sigma
            self.aim(point, sigma)
            self.newton.direction(1 - sigma, &self.target[0], &self.direction[0])
            self.newton.refine(&self.direction[0], 1 - sigma)
            longest = point.step_within(&self.direction[0], 1)
            step = self.backtrack(point, longest)
        self.factorizer.record(self.newton)
        return step

    cdef void aim(self, Point point, double sigma) noexcept nogil:
        """Sets `target` to the Δd + WΔs that leads to the point of the central path at σν."""
        cdef double nu = sigma * point.nu
        cdef Py_ssize_t i
        for i in range(self.equations.m):
            self.target[i] = nu * point.shadow[i] - point.d[i]

    cdef double correct(self, Point point, double reduction, double margin) except? -1 nogil:
        """Solves for ρ, and corrects again on the same factorization while the step grows."""
        cdef double* rho = &self.rho[0]
        cdef double* other_rho = &self.other_rho[0]
        cdef double step, aimed, longer
        cdef int turn
        self.newton.direction(reduction, rho, &self.direction[0])
        step = point.step_within(&self.direction[0], margin)
        for turn in range(self.correctors):
            if step > rules.LONG_STEP:
                break
            aimed = min(1, rules.AIM_FACTOR * step + rules.AIM_INCREMENT)
            point.improvement(&self.direction[0], rho, &self.target[0], aimed,
                              (1 - aimed * reduction) * point.nu, other_rho)
            rho, other_rho = other_rho, rho
            # Changing only the product of τ and κ is not worth a solve.
            if not largest_of(rho, -1, other_rho, self.equations.m - 1):
                break
            self.newton.direction(reduction, rho, &self.trial[0])
            longer = point.step_within(&self.trial[0], margin)
            if longer < rules.CORRECTOR_GAIN * step:
                break
            self.direction, self.trial, step = self.trial, self.direction, longer
        return step

    cdef double backtrack(self, Point point, double step) except -1 nogil:
        """Shortens the step until `there` is in the neighbourhood. Returns the step, or 0."""
        cdef double floor = min(rules.NEIGHBOURHOOD, point.centrality)
        cdef double* moved = &(<Point>self.there).whole[0]
        cdef int turn
        for turn in range(rules.BACKTRACKS):
            if not step > rules.LEAST_STEP:
                break
            plus(moved, &point.whole[0], step, &self.direction[0], self.equations.size)
            if (<Point>self.there).find_scalings() and (<Point>self.there).centrality >= floor:
                return step
            step *= rules.BACKTRACK
        return 0

    def centre(self):
        """Moves nearer to the central path at the same ν. Returns the step's length, or 0."""
        cdef Point point = self.point
        cdef double step
        self.reserve()
        try:
            with nogil:
                self.newton.predict(point, 0, True, &self.direction[0])
                self.aim(point, 1)
                self.newton.direction(0, &self.target[0], &self.direction[0])
                step = self.backtrack(point, point.step_within(&self.direction[0], 1))
            return step if self.accept(step) else 0
        except BREAKDOWNS:
            return 0

    def polished(self, double tol):
        """The solution on the inequalities that seem active, or None if its errors exceed tol."""
        result = np.empty(self.equations.size)
        cdef double[::1] vector = result
        cdef bint found
        self.reserve()
        with nogil:
            found = polish(<Point>self.here, <Point>self.there, tol, vector, self.trial,
                           self.direction, self.rho)
        return result if found else None
