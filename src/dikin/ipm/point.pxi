# Points of the homogeneous problem, and what they would prove.

# With a quadratic objective, a step that takes more than this share off τ, and more off it than off
# the residuals, throws x far out. The way back gains only a factor of 2 in each iteration.
cdef double TAU_STEP_FRACTION = 0.9


cdef class Iterate:
    """(w, s, d) in one vector. Directions are vectors like it."""

    cdef Equations equations
    cdef readonly object vector
    cdef readonly double tau, kappa, product, nu
    cdef double* w
    cdef double* s
    cdef double* d
    cdef double* residual
    cdef double* Pw

    def __init__(self, Equations equations, vector=None):
        self.equations, self.vector = equations, np.empty(equations.size) if vector is None else vector
        self.w = writable(self.vector)
        self.s, self.d = self.w + equations.n, self.w + equations.n + equations.m
        self.residual = <double*>allocated((2 * equations.n + equations.m) * sizeof(double))
        self.Pw = self.residual + equations.n + equations.m
        if vector is not None:
            self.find_products()
            self.find_residual()

    def __dealloc__(self):
        free(self.residual)

    cdef void find_products(self) noexcept nogil:
        self.tau, self.kappa = self.s[self.equations.m - 1], self.d[self.equations.m - 1]
        self.product = dot(self.s, self.d, self.equations.m)
        self.nu = self.product / self.equations.degree

    cdef int find_residual(self) except -1 nogil:
        self.equations.find_residual(self.w, self.residual)
        clear(self.Pw, self.equations.n)
        if self.equations.P is not None:
            self.equations.P.add_product(self.w, self.Pw)
            add(self.residual, 1, self.Pw, self.equations.n)
        return 0

    cdef Estimates estimate(self, double step) noexcept nogil:
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m, i
        cdef const double* c = &self.equations.c[0] if n else NULL
        cdef const double* b = &self.equations.b[0]
        cdef const double* dual = self.residual
        cdef const double* primal = self.residual + n
        cdef double tau = self.tau, curving = largest(self.Pw, n), peak = 0
        cdef double quadratic = dot(self.w, self.Pw, n) / (2 * tau * tau)
        cdef double descent = -dot(c, self.w, n), margin = -dot(b, self.d, m - 1)
        cdef double effects = max(fabs(dot(self.w, dual, n)), fabs(dot(self.d, primal, m))) / tau / tau
        cdef double primal_size = largest(primal, m), dual_size = largest(dual, n)
        # A point that only shrinks towards zero, as inexact steps can make it, gains nothing.
        cdef double size = 1 if tau >= 1 else min(1, largest(self.w, self.equations.size))
        cdef Estimates e
        e.objective = self.equations.offset - descent / tau + quadratic
        e.dual_objective = self.equations.offset + margin / tau - quadratic
        e.primal_residual = primal_size / (tau * max(1, self.equations.largest_b))
        e.dual_residual = dual_size / max(tau, tau * self.equations.largest_c, curving)
        e.gap = max(fabs(e.objective - e.dual_objective), effects)
        e.gap /= max(1, min(fabs(e.objective), fabs(e.dual_objective)))
        e.infeasibility = e.unboundedness = INFINITY
        if margin > 0:
            for i in range(n):
                peak = max(peak, fabs(tau * c[i] + self.Pw[i] - dual[i]))
            e.infeasibility = peak / margin
        if descent > 0:
            # The last row is τ's own, which a ray need not meet.
            e.unboundedness = max(largest_of(primal, -tau, b, m - 1), curving) / descent
        e.nu, e.remaining = self.nu / size / size, max(self.nu / size, primal_size, dual_size) / size
        e.tau, e.kappa, e.mu, e.step, e.clock = tau, self.kappa, self.nu, step, perf_counter()
        return e

    def report(self, Progress progress, double step):
        """Records this iterate, to which a step of that length has led."""
        progress.record(self.w, self.estimate(step))


@cython.final
cdef class Point(Iterate):
    """An interior iterate, with each block's scaling there. The path moves it in place."""

    cdef readonly list scalings
    cdef readonly double centrality
    cdef PyObject** blocks
    cdef bint* is_interpreted
    cdef double* shadow

    def __init__(self, Equations equations):
        super().__init__(equations)
        self.scalings = [make() for make in equations.makers]
        self.blocks = <PyObject**>allocated(equations.count * sizeof(PyObject*))
        self.is_interpreted = <bint*>allocated(equations.count * sizeof(bint))
        self.shadow = <double*>allocated(equations.m * sizeof(double))
        for k, scaling in enumerate(self.scalings):
            self.blocks[k], self.is_interpreted[k] = <PyObject*>scaling, isinstance(scaling, Interpreted)

    def __dealloc__(self):
        free(self.blocks)
        free(self.is_interpreted)
        free(self.shadow)

    cdef int find_scalings(self) except -1 nogil:
        """Returns whether s and d are interior."""
        cdef Py_ssize_t k, start
        cdef double least = INFINITY
        for k in range(self.equations.count):
            start = self.equations.blocks[k].start
            if not (<Scaling>self.blocks[k]).update(self.s + start, self.d + start, self.shadow + start):
                return False
            least = min(least, (<Scaling>self.blocks[k]).centrality)
        self.find_products()
        self.centrality = least / self.nu
        return True

    def move_to(self, const double[::1] vector):
        """Whether s and d are interior."""
        copy(self.w, &vector[0], self.equations.size)
        return bool(self.find_scalings()) and not self.find_residual()

    cdef double step_within(self, const double* direction, double margin) except? -1 nogil:
        """The step, at most 1, that stops short of the boundary by `margin` or each block's own."""
        cdef const double* ds = direction + self.equations.n
        cdef const double* dd = ds + self.equations.m
        cdef double step = 1, fraction, fall = -dd[-1] / self.tau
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
        if margin and self.equations.P is not None and step * fall > max(TAU_STEP_FRACTION, step):
            return TAU_STEP_FRACTION / fall
        return step

    def shadows(self):
        """−F′(s)."""
        return np.array(view(self.shadow, self.equations.m))

    def longest_step(self, const double[::1] direction):
        return self.step_within(&direction[0], 1)

    cdef int correction(self, const double* direction, double* out) except -1 nogil:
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
        cdef Py_ssize_t k, start, rows, m = self.equations.m
        for k in range(self.equations.count):
            start, rows = self.equations.blocks[k].start, self.equations.blocks[k].rows
            if (<Scaling>self.blocks[k]).recentring(ds + start, ds + m + start, step, nu, out + start):
                add(out + start, 1, rho + start, rows)
            else:
                (<Scaling>self.blocks[k]).correction(ds + start, ds + m + start, out + start)
                plus(out + start, target + start, -1, out + start, rows)
        return 0

    def factor(self):
        """Factors the linear system here."""
        self.equations.factor(self, self.w, STATIC[0], PADDING[0], False)
