# One combined predictor and corrector step for each factorization.
#
# The predictor that sets σ and lends its second-order term is Mehrotra's (1992), and the further
# correctors on the same factor are Gondzio's (1996). On cones that are not self-scaled, that term is
# the third-order correction of Dahl and Andersen (2022).

# Every block that is not self-scaled keeps θ/(s̃ᵀd̃) above this share of ν. A larger share shortens
# every step; a smaller one leads to points from which no long step exists.
cdef double NEIGHBOURHOOD = 0.05
# A step below SHORT_STEP calls for a safer direction, unless it ends at the boundary and is above
# TINY_STEP. One above LONG_STEP leaves too little for another corrector to gain.
cdef double TINY_STEP = 1e-3, SHORT_STEP = 0.1, LONG_STEP = 0.95
# Each trial that leaves the neighbourhood shortens the step by this factor, at the price of a
# scaling; smaller factors waste more of the step. After so many, or below LEAST_STEP, none is left.
cdef double BACKTRACK = 0.85, LEAST_STEP = 1e-8
cdef int BACKTRACKS = 20
# σ = CENTRING·(1 − α)² for a predictor step α. More slows the end, and less shortens the steps.
cdef double CENTRING = 0.3
# The least distance from the boundary, as a share of the step: as usual, and while τ collapses.
cdef double MARGIN = 1e-12, COLLAPSING_MARGIN = 0.002
# A corrector aims at GROWTH·step + GAIN, and is kept if the step grows by the factor WORTHWHILE.
# Higher aims are seldom reached, and lower ones gain less than their solve costs.
cdef double GROWTH = 1.3, GAIN = 0.2, WORTHWHILE = 1.01
# The share of the centre in a warm start, for each unit of its relative residual. Less than
# LEAST_WEIGHT leaves the point too near the boundary to follow any change of the data, and a blend
# below LEAST_CENTRALITY would begin with short steps.
cdef double CENTRE_WEIGHT = 1, LEAST_WEIGHT = 1e-4, LEAST_CENTRALITY = 0.02
# Squares and quotients of a smaller τ or ν would leave the range of floating point.
cdef double LEAST_SIZE = 1e-100
VANISHED = LEAST_SIZE


@cython.final
cdef class Path:
    """Two points that take turns, and the room for the directions between them."""

    cdef Equations equations
    cdef tuple points
    cdef PyObject* here
    cdef PyObject* there
    cdef Newton newton
    cdef Factorizer factorizer
    cdef int correctors
    cdef double* room
    cdef double* direction
    cdef double* trial
    cdef double* target
    cdef double* rho
    cdef double* other_rho

    def __init__(self, Equations equations, correctors):
        self.equations, self.correctors = equations, correctors
        self.points = Point(equations), Point(equations)
        self.here, self.there = <PyObject*>self.points[0], <PyObject*>self.points[1]

    def __dealloc__(self):
        free(self.room)

    cdef int reserve(self) except -1:
        cdef Py_ssize_t size = self.equations.size, m = self.equations.m
        if self.room == NULL:
            self.newton = Newton(self.equations)
            self.room = <double*>allocated((2 * size + 3 * m) * sizeof(double))
            self.direction, self.trial, self.target = self.room, self.room + size, self.room + 2 * size
            self.rho, self.other_rho = self.target + m, self.target + 2 * m
        return 0

    def release(self):
        """Frees the room for the directions, until it is needed again."""
        free(self.room)
        self.room, self.newton = NULL, None

    @property
    def point(self):
        return <Point>self.here

    @property
    def before(self):
        """The last point, until the next step is tried."""
        return <Point>self.there

    def start(self, const double[::1] centre, const double[::1] warm):
        """At the centre, or at a blend of it with a warm point. Returns whether that is interior."""
        cdef Point point = self.point
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m, size = self.equations.size
        cdef double weight = 1
        self.factorizer = Factorizer(self.equations.system.has_roots)
        if warm is not None:
            self.reserve()
            self.equations.whole_residual(&warm[0], self.direction)
            self.equations.whole_residual(&centre[0], self.trial)
            weight = largest(self.direction, n) / max(largest(self.trial, n), 1)
            weight = max(weight, largest(self.direction + n, m) / max(largest(self.trial + n, m), 1))
            weight = max(CENTRE_WEIGHT * weight, LEAST_WEIGHT)
        while weight < 0.5:
            plus(point.w, &warm[0], weight / (1 - weight), &centre[0], size)
            scale(point.w, 1 - weight, size)
            if point.find_scalings() and point.centrality >= LEAST_CENTRALITY:
                point.find_residual()
                return True
            weight *= 4
        return point.move_to(centre)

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
                        (<Point>self.here).w, (<Point>self.here).estimate(step)
                    ):
                        break
        except BREAKDOWNS:
            return False
        PyErr_CheckSignals()
        return moved

    cdef int accept(self, double step) except -1 nogil:
        if not (step and min((<Point>self.there).tau, (<Point>self.there).nu) > LEAST_SIZE):
            return False
        self.here, self.there = self.there, self.here
        (<Point>self.here).find_residual()
        return True

    cdef double next_step(self) except -1 nogil:
        """Moves the other point one step on from this one. Returns the step's length, or 0."""
        cdef double step, again
        if self.factorizer.failures >= LOST:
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
        cdef Py_ssize_t m = self.equations.m
        cdef double predicted, margin, sigma, longest, step
        cdef int turn
        self.factorizer.predict(self.newton, point, self.direction)
        predicted = point.step_within(self.direction, 0)
        # While τ collapses, inequalities may still turn the path towards a very large solution.
        margin = MARGIN
        if self.equations.degree > 1 and not self.direction[self.equations.n + m - 1] > -point.tau / 2:
            margin = COLLAPSING_MARGIN
        margin, sigma = max(margin, (1 - predicted) / 2), CENTRING * (1 - predicted) ** 2
        self.aim(point, sigma)
        # The third-order term of a predictor that cannot be followed would mislead.
        point.correction(self.direction, self.rho)
        plus(self.rho, self.target, -min(1, predicted / SHORT_STEP), self.rho, m)
        longest = self.correct(point, 1 - sigma, margin)
        if self.newton.refine(self.direction, 1 - sigma):
            longest = point.step_within(self.direction, margin)
        step = self.backtrack(point, longest)
        for turn in range(2):
            # A step that only the boundary made short is as good as any.
            if step >= SHORT_STEP or step == longest > TINY_STEP:
                break
            sigma = 1 if turn else sigma
            self.aim(point, sigma)
            self.newton.direction(1 - sigma, self.target, self.direction)
            self.newton.refine(self.direction, 1 - sigma)
            longest = point.step_within(self.direction, 1)
            step = self.backtrack(point, longest)
        self.factorizer.record(self.newton)
        return step

    cdef void aim(self, Point point, double sigma) noexcept nogil:
        """The Δd + WΔs that leads to the point of the path at σν."""
        cdef Py_ssize_t i
        for i in range(self.equations.m):
            self.target[i] = sigma * point.nu * point.shadow[i] - point.d[i]

    cdef double correct(self, Point point, double reduction, double margin) except? -1 nogil:
        """Solves for ρ, and corrects again on the same factorization while the step grows."""
        cdef double step, aimed, longer
        cdef int turn
        self.newton.direction(reduction, self.rho, self.direction)
        step = point.step_within(self.direction, margin)
        for turn in range(self.correctors):
            if step > LONG_STEP:
                break
            aimed = min(1, GROWTH * step + GAIN)
            point.improvement(self.direction, self.rho, self.target, aimed,
                              (1 - aimed * reduction) * point.nu, self.other_rho)
            self.rho, self.other_rho = self.other_rho, self.rho
            # Changing only the product of τ and κ is not worth a solve.
            if not largest_of(self.rho, -1, self.other_rho, self.equations.m - 1):
                break
            self.newton.direction(reduction, self.rho, self.trial)
            longer = point.step_within(self.trial, margin)
            if longer < WORTHWHILE * step:
                break
            self.direction, self.trial, step = self.trial, self.direction, longer
        return step

    cdef double backtrack(self, Point point, double step) except -1 nogil:
        cdef double floor = min(NEIGHBOURHOOD, point.centrality)
        cdef int turn
        for turn in range(BACKTRACKS):
            if not step > LEAST_STEP:
                break
            plus((<Point>self.there).w, point.w, step, self.direction, self.equations.size)
            if (<Point>self.there).find_scalings() and (<Point>self.there).centrality >= floor:
                return step
            step *= BACKTRACK
        return 0

    def centre(self):
        """Moves nearer to the central path at the same ν. Returns the step's length, or 0."""
        cdef Point point = self.point
        cdef double step
        self.reserve()
        try:
            with nogil:
                self.newton.predict(point, 0, True, self.direction)
                self.aim(point, 1)
                self.newton.direction(0, self.target, self.direction)
                step = self.backtrack(point, point.step_within(self.direction, 1))
            return step if self.accept(step) else 0
        except BREAKDOWNS:
            return 0

    def polished(self, double tol):
        """The solution on the inequalities that seem active, unless that leaves errors above tol."""
        result = np.empty(self.equations.size)
        cdef double* vector = writable(result)
        cdef bint found
        self.reserve()
        with nogil:
            found = polish(<Point>self.here, <Point>self.there, tol, vector, self.trial, self.direction, self.rho)
        return result if found else None
