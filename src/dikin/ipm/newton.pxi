# The Newton equations at a point, with one factorization.
#
# A direction Δ removes the share γ of the residuals r, and has Δd + WΔs = ρ. Write Δ as t times
# the point itself plus a part that leaves τ alone. Since W s = d, that part solves
#
#     P w − Aᵀλ = −(γ + t) r_d       A w − z = −(γ + t) r_p       λ + W z = ρ − 2t d
#
# and the equation of the gap becomes sᵀρ + (γ − t) sᵀd + r_dᵀw + r_pᵀλ = 0. Neither b nor c
# appears, so nothing cancels as the residuals vanish.

cdef enum:
    # Refinement that has not converged by then has met a factor that is no preconditioner.
    REFINEMENTS = 20
    # The corrections that are kept for later directions may take this many numbers.
    KEPT_ENTRIES = 20_000_000
    # The last level is an orthogonal factorization, which only some systems have.
    ORTHOGONAL = 4

# The static regularization and the padding of pivots: the usual ones, then those to recover with.
cdef double[5] STATIC = [1e-12, 1e-8, 1e-17, 1e-5, 1e-16], PADDING = [2e-15, 1e-13, 3e-16, 1e-12, 0]
# A direction may leave this share of the residuals as its own error.
cdef double INEXACTNESS = 1e-2
# A correction that leaves more than STAGNANT of the error has failed, and one with less than
# DEPENDENT of its effect outside the basis would only add rounding errors.
cdef double STAGNANT = 0.99, DEPENDENT = 1e-8


@cython.final
cdef class Newton:
    """If `careful`, every direction is refined, and not only those that are taken."""

    cdef Equations equations
    cdef PyObject* at
    cdef bint careful
    cdef double pivot, dual_size, primal_size
    cdef double* per_reduction
    cdef double* misfit
    cdef double* rho
    #: Each holds a change and then its effect on the residuals.
    cdef double* basis[REFINEMENTS]
    cdef int kept, refinements
    #: The error of the last refined direction, relative to the residuals.
    cdef double error

    def __init__(self, Equations equations):
        self.equations = equations
        self.per_reduction = <double*>allocated(2 * equations.size * sizeof(double))
        self.misfit = self.per_reduction + equations.size
        self.rho = self.misfit + equations.n + equations.m

    def __dealloc__(self):
        free(self.per_reduction)
        for k in range(REFINEMENTS):
            free(self.basis[k])

    cdef int predict(self, Point point, int level, bint careful, double* out) except -1 nogil:
        """Factors the system, and writes `direction(1, −d)`, which aims at ν = 0."""
        cdef Py_ssize_t n = self.equations.n, m = self.equations.m
        self.at, self.careful = <PyObject*>point, careful
        self.kept = self.refinements = 0
        self.error = 0
        self.equations.factor(point, point.w, STATIC[level], PADDING[level], level == ORTHOGONAL)
        # The τ-free parts for γ + t = −1, and for the predictor.
        plus(self.rho, point.d, 1, point.d, m)
        self.equations.begin_two(point.residual, self.rho, point.d, self.per_reduction, out)
        self.pivot = point.product + self.equations.against(point.residual, self.per_reduction)
        # Errors are measured against the residuals, or what those would be on the path.
        self.dual_size = max(norm(point.residual, n), point.product / (norm(point.w, n) + point.tau))
        self.primal_size = max(
            norm(point.residual + n, m), point.product / (norm(point.d, m) + point.tau)
        )
        self.complete(out, point.product, 1)
        return self.refine(out, 1) if careful else 0

    cdef int complete(self, double* part, double gap, double reduction) except -1 nogil:
        """The direction, from the unfinished part that solves the equations for γ + t = 0."""
        cdef double total = (gap + self.equations.against((<Point>self.at).residual, part)) / self.pivot
        add(part, -total, self.per_reduction, self.equations.size)
        self.equations.finish(part)
        add(part, total - reduction, (<Point>self.at).w, self.equations.size)
        return 0

    cdef int direction(self, double reduction, const double* rho, double* out) except -1 nogil:
        plus(self.rho, rho, 2 * reduction, (<Point>self.at).d, self.equations.m)
        self.equations.begin(NULL, self.rho, out)
        self.complete(out, dot((<Point>self.at).s, self.rho, self.equations.m), reduction)
        return self.refine(out, reduction) if self.careful else 0

    cdef int refine(self, double* direction, double reduction) except -1 nogil:
        """Corrects the linear equations by conjugate residuals, with the factor as preconditioner.

        Returns whether the direction has changed.
        """
        cdef Py_ssize_t size = self.equations.size, length = size - self.equations.m
        cdef int used = 0, failures = 0
        cdef double amount, before
        cdef bint fresh
        self.equations.whole_residual(direction, self.misfit)
        add(self.misfit, reduction, (<Point>self.at).residual, length)
        self.rescale(self.misfit, 1 / self.dual_size, 1 / self.primal_size)
        self.error = norm(self.misfit, length)
        while self.error > INEXACTNESS and failures < 2:
            fresh = used == self.kept
            if fresh and not self.extend_basis():
                break
            amount, before = dot(self.misfit, self.basis[used] + size, length), self.error
            add(self.misfit, -amount, self.basis[used] + size, length)
            add(direction, -amount, self.basis[used], size)
            self.error, used = norm(self.misfit, length), used + 1
            failures += fresh and self.error > STAGNANT * before
        return used > 0

    cdef void rescale(self, double* residual, double dual, double primal) noexcept nogil:
        scale(residual, dual, self.equations.n)
        scale(residual + self.equations.n, primal, self.equations.m)

    cdef int extend_basis(self) except -1 nogil:
        cdef Py_ssize_t size = self.equations.size, length = size - self.equations.m, k
        cdef double before, after
        if self.kept >= max(4, min(REFINEMENTS, KEPT_ENTRIES // (3 * length))):
            return False
        if self.basis[self.kept] == NULL:
            self.basis[self.kept] = <double*>allocated((size + length) * sizeof(double))
        cdef double* change = self.basis[self.kept]
        cdef double* effect = change + size
        copy(effect, self.misfit, length)
        self.rescale(effect, self.dual_size, self.primal_size)
        clear(self.rho, self.equations.m)
        self.equations.begin(effect, self.rho, change)
        self.complete(change, 0, 0)
        self.equations.whole_residual(change, effect)
        self.rescale(effect, 1 / self.dual_size, 1 / self.primal_size)
        before = norm(effect, length)
        for k in range(self.kept):
            add(change, -dot(effect, self.basis[k] + size, length), self.basis[k], size + length)
        self.refinements += 1
        after = norm(effect, length)
        if not DEPENDENT * before < after < INFINITY:
            return False
        scale(change, 1 / after, size + length)
        self.kept += 1
        return True


# A direction with this error, after refinement, calls for another regularization.
cdef double FAILED = 0.1
# One with this error adds to the residuals, so its step is not taken while there is a choice.
cdef double USELESS = 10
# The levels are not searched again until ν has fallen by this factor.
cdef double SEARCH_AGAIN = 1e-3
cdef enum:
    # This many refinements in an iteration show that the Schur complement has lost its accuracy.
    STRAINED = 8
    # After this many failed directions in a row, the points no longer follow the path.
    LOST = 12


@cython.final
cdef class Factorizer:
    """One factorization for each point, and more when its regularization stops working."""

    cdef bint has_roots
    #: What the last iteration needed, and the error that its direction was left with.
    cdef int level, refinements, failures
    cdef double searched_at, error

    def __init__(self, has_roots):
        self.has_roots, self.searched_at = has_roots, INFINITY

    cdef void record(self, Newton newton) noexcept nogil:
        self.refinements, self.error = newton.refinements, newton.error
        self.failures = 0 if newton.error < FAILED else self.failures + 1

    cdef bint distrusts(self, Point point, bint moved) noexcept nogil:
        """Whether a step's direction was so wrong that another level should be sought."""
        cdef bint searched = point.nu > SEARCH_AGAIN * self.searched_at
        if self.error < (USELESS if moved else FAILED) or (moved and searched):
            return False
        self.refinements, self.searched_at = max(self.refinements, 1), INFINITY
        return True

    cdef int predict(self, Newton newton, Point point, double* out) except -1 nogil:
        cdef int first, level, last, turn
        cdef double least
        if self.has_roots and self.refinements >= STRAINED:
            self.level = ORTHOGONAL
        newton.predict(point, self.level, self.refinements > 0, out)
        if newton.error < FAILED or point.nu > SEARCH_AGAIN * self.searched_at:
            return 0
        self.searched_at, first, last = point.nu, self.level, self.level
        least = newton.error if newton.error == newton.error else INFINITY
        for turn in range(-self.has_roots, ORTHOGONAL):
            level = ORTHOGONAL if turn < 0 else turn
            if level != first and not least < FAILED:
                newton.predict(point, level, True, out)
                last = level
                if newton.error < least:
                    self.level, least = level, newton.error
        return 0 if self.level == last else newton.predict(point, self.level, True, out)
