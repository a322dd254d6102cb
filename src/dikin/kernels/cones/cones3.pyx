"""The exponential and the power cone, fused for speed.

The mathematics is that of the sets Exponential and Power, and of LogBarrier. A block's point is
mapped to the cone's coordinates by one matrix for each copy. An exponent of 0 marks the
exponential cone.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt
from libc.string cimport memset

from dikin.kernels.blocks cimport Scaling
from dikin.kernels.triangles cimport absorb, divide, dot, secant_root, transposed_divide

cdef enum:
    # The most corrections of growing size that `recentring` tries on one copy.
    PUSHES = 14


cdef struct Local:
    # The barrier is −Σ ln slack − Σ weight·ln u; see LogBarrier.
    int terms
    double slack[2]
    double normal[2][3]
    double inverse[3]
    double weight[3]
    double bend[3]
    double drift[3]
    double curvature


cdef inline void apply(const double* M, const double* v, double* out) noexcept nogil:
    cdef int i
    for i in range(3):
        out[i] = M[3 * i] * v[0] + M[3 * i + 1] * v[1] + M[3 * i + 2] * v[2]


cdef inline void apply_transposed(const double* M, const double* v, double* out) noexcept nogil:
    cdef int i
    for i in range(3):
        out[i] = M[i] * v[0] + M[3 + i] * v[1] + M[6 + i] * v[2]


cdef inline double mean(double alpha, double x, double y) noexcept nogil:
    return y * exp(alpha * log(x / y))


cdef inline bint contains(double alpha, const double* u) noexcept nogil:
    if alpha == 0:
        return u[1] > 0 and u[2] > 0 and u[1] * log(u[2] / u[1]) > u[0]
    return u[0] > 0 and u[1] > 0 and mean(alpha, u[0], u[1]) > fabs(u[2])


cdef inline bint dual_contains(double alpha, const double* d) noexcept nogil:
    if alpha == 0:
        return d[0] < 0 and d[2] > 0 and d[1] > d[0] * (1 + log(-d[2] / d[0]))
    return d[0] > 0 and d[1] > 0 and mean(alpha, d[0] / alpha, d[1] / (1 - alpha)) > fabs(d[2])


cdef void evaluate(double alpha, const double* u, Local* at) noexcept nogil:
    cdef double level, root
    cdef int i, j
    if alpha == 0:
        level, root = log(u[2] / u[1]), sqrt(u[1])
        at.terms, at.slack[0] = 1, u[1] * level - u[0]
        at.inverse[:] = [0, 1 / u[1], 1 / u[2]]
        at.weight[:] = [0, 1, 1]
        at.normal[0][:] = [-1, level - 1, u[1] / u[2]]
        at.bend[:] = [0, 1 / root, -root / u[2]]
        at.drift[:] = [0, 0.5 / u[1], 0]
    else:
        level = mean(alpha, u[0], u[1])
        root = sqrt(alpha * (1 - alpha) * level)
        at.terms, at.slack[0], at.slack[1] = 2, level - u[2], level + u[2]
        at.inverse[:] = [1 / u[0], 1 / u[1], 0]
        at.weight[:] = [1 - alpha, alpha, 0]
        at.drift[:] = [0.5 * alpha / u[0], 0.5 * (1 - alpha) / u[1], 0]
        at.normal[0][:] = [2 * level * at.drift[0], 2 * level * at.drift[1], -1]
        at.normal[1][:] = [at.normal[0][0], at.normal[0][1], 1]
        at.bend[:] = [root / u[0], -root / u[1], 0]
    at.curvature = 0
    for j in range(at.terms):
        at.curvature += 1 / at.slack[j]
        for i in range(3):
            at.normal[j][i] /= at.slack[j]


cdef void conjugate_point(double alpha, const double* d, double* u) noexcept nogil:
    """The u with −F′(u) = d."""
    cdef double target, v, p, q, r, error, beta = 1 - alpha
    cdef int step
    if alpha == 0:
        # v + ln(1 + v) = target, by Halley's steps.
        target = 1 - d[1] / d[0] + log(-d[2] / d[0])
        v = target - log1p(target / 2)
        for step in range(2):
            error, p = v + log1p(v) - target, 1 / (1 + v)
            v -= error / (1 + p + 0.5 * error * p * p / (1 + p))
        u[1] = -1 / (d[0] * v)
        u[2] = (1 + 1 / v) / d[2]
        u[0] = u[1] * log(u[2] / u[1]) + 1 / d[0]
        return
    target = min((mean(alpha, d[0] / alpha, d[1] / beta) / d[2]) ** 2, 1e100)
    v = (target - 1) / 4.25
    for step in range(3):
        p, q, r = 1 + v + v / alpha, 1 + v + v / beta, 1 + 2 * v
        error = 1 - target * r / mean(alpha, p, q) ** 2
        v -= error / (2 * ((1 + alpha) / p + (1 + beta) / q - 1 / r))
    u[0], u[1] = (1 + alpha + alpha / v) / d[0], (1 + beta + beta / v) / d[1]
    u[2] = -d[2] * mean(alpha, u[0], u[1]) ** 2 / (2 + 1 / v)


cdef double shadows(double alpha, const double* s, const double* d, Local* at, double* slope,
                    double* point) noexcept nogil:
    """Writes d̃ and s̃, and returns θ/(s̃ᵀd̃)."""
    cdef int i
    evaluate(alpha, s, at)
    conjugate_point(alpha, d, point)
    for i in range(3):
        slope[i] = at.weight[i] * at.inverse[i] + at.normal[0][i]
        if at.terms == 2:
            slope[i] += at.normal[1][i]
    return 3 / dot(slope, point, 3)


cdef bint centred(double alpha, const double* s, const double* d, double least) noexcept nogil:
    cdef Local at
    cdef double slope[3]
    cdef double point[3]
    if not (contains(alpha, s) and dual_contains(alpha, d)):
        return False
    return least == 0 or shadows(alpha, s, d, &at, slope, point) >= least


cdef void third(const Local* at, const double* a, const double* b, double* out) noexcept nogil:
    cdef double qa = dot(at.bend, a, 3), qb = dot(at.bend, b, 3), drift = dot(at.drift, a, 3)
    cdef double turned[3]
    cdef double na, nb, across
    cdef int i, j
    for i in range(3):
        turned[i] = at.bend[i] * (drift - a[i] * at.inverse[i])
    across = dot(turned, b, 3)
    for i in range(3):
        out[i] = at.curvature * (turned[i] * qb + at.bend[i] * across)
        out[i] -= 2 * at.weight[i] * at.inverse[i] * (a[i] * at.inverse[i]) * (b[i] * at.inverse[i])
    for j in range(at.terms):
        na, nb = dot(at.normal[j], a, 3), dot(at.normal[j], b, 3)
        for i in range(3):
            out[i] -= at.bend[i] * (qa * nb + qb * na) / at.slack[j]
            out[i] -= at.normal[j][i] * (qa * qb / at.slack[j] + 2 * na * nb)


# Extra correctors push the copies whose centrality would fall below this fraction of ν.
cdef double WANTED_CENTRALITY = 0.15


cdef struct Copy:
    double s[3]  # in the cone's coordinates
    double d[3]
    double s_shadow[3]  # in the block's
    double root[9]  # of F″(s), in the block's
    Local at


cdef class Cones(Scaling):
    cdef const double[::1] alpha
    cdef const double[:, :, ::1] M, inverse
    cdef unsigned char[::1] memory
    cdef Copy* copies
    cdef Py_ssize_t count

    def __init__(self, alpha, M, inverse):
        self.alpha, self.M, self.inverse, self.count = alpha, M, inverse, len(alpha)
        super().__init__(3 * self.count, 10 * self.count)
        self.memory = np.empty(self.count * sizeof(Copy), dtype=np.uint8)
        self.copies = <Copy*>&self.memory[0]

    cdef inline void to_cone(self, Py_ssize_t c, const double* ds, const double* dd, double* primal,
                             double* dual) noexcept nogil:
        apply(&self.M[c, 0, 0], ds, primal)
        apply_transposed(&self.inverse[c, 0, 0], dd, dual)

    cdef int update(self, const double* s, double* d, double* shadow) except -1 nogil:
        cdef double slope[3]
        cdef double point[3]
        cdef double centrality
        cdef Copy* copy
        cdef Py_ssize_t c
        self.s, self.d, self.shadow, self.centrality = s, d, shadow, INFINITY
        for c in range(self.count):
            copy = self.copies + c
            self.to_cone(c, s + 3 * c, d + 3 * c, copy.s, copy.d)
            if not (contains(self.alpha[c], copy.s) and dual_contains(self.alpha[c], copy.d)):
                return False
        for c in range(self.count):
            copy = self.copies + c
            centrality = shadows(self.alpha[c], copy.s, copy.d, &copy.at, slope, point)
            if not centrality > 0:
                return False
            self.centrality = min(self.centrality, centrality)
            apply_transposed(&self.M[c, 0, 0], slope, shadow + 3 * c)
            apply(&self.inverse[c, 0, 0], point, copy.s_shadow)
        return True

    cdef void weigh(self, double* weights) noexcept nogil:
        """Also finds the roots of F″(s), which `correction` needs."""
        cdef double work[24]
        cdef const double* M
        cdef Copy* copy
        cdef Py_ssize_t c, i, j
        for c in range(self.count):
            copy, M = self.copies + c, &self.M[c, 0, 0]
            memset(copy.root, 0, sizeof(copy.root))
            for j in range(3):
                if copy.at.weight[j]:
                    for i in range(3):
                        work[i] = sqrt(copy.at.weight[j]) * copy.at.inverse[j] * M[3 * j + i]
                    absorb(copy.root, work, 3)
            apply_transposed(M, copy.at.bend, work)
            for i in range(3):
                work[i] *= sqrt(copy.at.curvature)
            absorb(copy.root, work, 3)
            for j in range(copy.at.terms):
                apply_transposed(M, copy.at.normal[j], work)
                absorb(copy.root, work, 3)
            secant_root(copy.root, self.s + 3 * c, self.d + 3 * c, copy.s_shadow, weights + 9 * c,
                        work, 3)
            weights[9 * self.count + c] = dot(self.s + 3 * c, self.d + 3 * c, 3)

    cdef int correction(self, const double* ds, const double* dd, double* out) except -1 nogil:
        cdef double a[3]
        cdef double b[3]
        cdef double work[3]
        cdef Py_ssize_t c, i
        for c in range(self.count):
            for i in range(3):
                work[i] = -0.5 * dd[3 * c + i]
            transposed_divide(self.copies[c].root, work, 3)
            divide(self.copies[c].root, work, 3)
            apply(&self.M[c, 0, 0], work, b)
            apply(&self.M[c, 0, 0], ds + 3 * c, a)
            third(&self.copies[c].at, a, b, work)
            apply_transposed(&self.M[c, 0, 0], work, out + 3 * c)
        return 0

    cdef inline bint passes(self, Py_ssize_t c, double* ds, double* dd, double step,
                            double least) noexcept nogil:
        cdef double s[3]
        cdef double d[3]
        cdef int i
        for i in range(3):
            s[i], d[i] = self.copies[c].s[i] + step * ds[i], self.copies[c].d[i] + step * dd[i]
        return centred(self.alpha[c], s, d, least)

    cdef double longest_step(self, const double* ds, const double* dd,
                             double limit) except? -1 nogil:
        cdef double primal[3]
        cdef double dual[3]
        cdef double low, middle
        cdef Py_ssize_t c
        for c in range(self.count):
            self.to_cone(c, ds + 3 * c, dd + 3 * c, primal, dual)
            if self.passes(c, primal, dual, limit, 0):
                continue
            low = 0
            while limit - low > 0.002 * limit and limit > 1e-9:
                middle = (low + limit) / 2
                if self.passes(c, primal, dual, middle, 0):
                    low = middle
                else:
                    limit = middle
            limit = low
        return limit

    cdef int recentring(self, const double* ds, const double* dd, double step, double nu,
                        double* out) except -1 nogil:
        """For each copy, the multiple of d̃ that makes it central enough after the step.

        Half of it is taken to move d along d̃, and half to move s along s̃.
        """
        cdef double primal[3]
        cdef double dual[3]
        cdef double pushed_s[3]
        cdef double pushed_d[3]
        cdef double amount, least = WANTED_CENTRALITY * nu
        cdef Py_ssize_t c, i, turn
        for c in range(self.count):
            self.to_cone(c, ds + 3 * c, dd + 3 * c, primal, dual)
            amount = 0
            for turn in range(PUSHES):
                if self.passes(c, primal, dual, step, least):
                    break
                amount = 1.6 * amount + least / 2
                for i in range(3):
                    pushed_s[i] = ds[3 * c + i] + amount / 2 * self.copies[c].s_shadow[i]
                    pushed_d[i] = dd[3 * c + i] + amount / 2 * self.shadow[3 * c + i]
                self.to_cone(c, pushed_s, pushed_d, primal, dual)
            for i in range(3 * c, 3 * c + 3):
                out[i] = amount * self.shadow[i]
        return True
