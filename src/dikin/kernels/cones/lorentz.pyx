"""The Nesterov-Todd scaling of second-order cones, stored as (count, size).

With the reflection J of the cone, W = β(2wwᵀ − J) and wᵀJw = 1. `head` is 1 for the plain cone,
where J keeps the first entry, and 2 for the rotated one, where it swaps the first two.
"""

import numpy as np

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from dikin.kernels.blocks cimport COPIES, Call, Form, Scaling, pull, parallel_step
from dikin.kernels.team cimport MOST_THREADS, parallel_for, team_size
from dikin.kernels.triangles cimport absorb, dot

cdef double ROOT_HALF = sqrt(0.5)


cdef inline double reflected(const double* u, Py_ssize_t i, int head) noexcept nogil:
    return u[head - 1 - i] if i < head else -u[i]


cdef inline double form(const double* a, const double* b, Py_ssize_t size, int head) noexcept nogil:
    cdef double top = a[0] * b[0] if head == 1 else a[0] * b[1] + a[1] * b[0]
    return top - dot(a + head, b + head, size - head)


cdef inline double least_eigenvalue(const double* u, const double* step, Py_ssize_t size,
                                    int head) noexcept nogil:
    """Of a step, relative to its point."""
    cdef double scale = 1 / form(u, u, size, head)
    cdef double mean = form(u, step, size, head) * scale
    return mean - sqrt(max(mean * mean - form(step, step, size, head) * scale, 0))


@cython.final
cdef class Frame:
    """The coordinates of one cone in which W is a multiple of the identity, and J is plain.

    The first two entries of a rotated cone are scaled to make those of w equal, so that they
    can be rotated without loss.
    """

    cdef Py_ssize_t size
    cdef int head
    cdef double boost
    cdef double[:, ::1] space
    cdef double* axis

    def __init__(self, size, head):
        self.size, self.head, self.boost, self.space = size, head, 1, np.empty((3, size + 8))
        self.axis = &self.space[2, 0]

    cdef inline void centre_on(self, const double* w) noexcept nogil:
        memcpy(self.axis, w, self.size * sizeof(double))
        if self.head == 2:
            self.boost = sqrt(w[0] / w[1])
            self.axis[0], self.axis[1] = sqrt(2 * w[0] * w[1]), 0
        self.axis[0] += 1

    cdef inline void stretch(self, double* v, double sign) noexcept nogil:
        """Applies the root of 2wwᵀ − J, or its inverse if the sign is −1."""
        cdef double* axis = self.axis
        cdef double amount = v[0] + sign * dot(axis + 1, v + 1, self.size - 1) / axis[0]
        cdef Py_ssize_t i
        v[0] = amount * axis[0] - v[0]
        for i in range(1, self.size):
            v[i] += sign * amount * axis[i]

    cdef inline void enter(self, double* v, double sign) noexcept nogil:
        """The sign is 1 for a primal vector and −1 for a dual one."""
        cdef double boost = self.boost if sign > 0 else 1 / self.boost
        if self.head == 2:
            v[0], v[1] = v[0] * boost * ROOT_HALF, v[1] / boost * ROOT_HALF
            v[0], v[1] = v[0] + v[1], v[0] - v[1]
        self.stretch(v, sign)

    cdef inline void leave(self, double* v) noexcept nogil:
        """Takes a dual vector back."""
        self.stretch(v, 1)
        if self.head == 2:
            v[0], v[1] = (v[0] + v[1]) * ROOT_HALF, (v[0] - v[1]) * ROOT_HALF
            v[0], v[1] = v[0] * self.boost, v[1] / self.boost


cdef class Lorentz(Scaling):
    """If `small`, its weights are triangular roots, and otherwise those of `LowRankRows`."""

    cdef Py_ssize_t count, size
    cdef int head
    cdef bint small
    cdef double[::1] w, beta
    #: A frame for each thread, and a chunk size that keeps the threads to that number.
    cdef list frames
    cdef PyObject* frame_of[MOST_THREADS]
    cdef Py_ssize_t least

    def __init__(self, count, size, head, small):
        super().__init__(count * size, count * (size * size + 1 if small else 3 * size))
        self.count, self.size, self.head, self.small = count, size, head, small
        self.w, self.beta = np.empty(count * size), np.empty(count)
        self.frames = [Frame(size, head) for _ in range(min(team_size(), max(count // COPIES, 1)))]
        self.least = 1 + count // (len(self.frames) + 1)
        for part, frame in enumerate(self.frames):
            self.frame_of[part] = <PyObject*>frame

    cdef int update(self, const double* s, double* d, double* shadow) except -1 nogil:
        cdef Py_ssize_t size = self.size, c, i
        cdef double primal, dual, length, mirrored
        self.s, self.d = s, d
        for c in range(self.count):
            primal, dual = sqrt(form(s, s, size, self.head)), sqrt(form(d, d, size, self.head))
            if not (primal > 0 and dual > 0 and s[0] > 0 and d[0] > 0):
                return False
            self.beta[c] = dual / primal
            primal, dual = 1 / primal, 1 / dual
            length = 1 / sqrt(2 + 2 * dot(s, d, size) * primal * dual)
            for i in range(size):
                mirrored = reflected(s, i, self.head) * primal
                self.w[c * size + i] = (d[i] * dual + mirrored) * length
                shadow[c * size + i] = 2 * mirrored * primal
            s, d = s + size, d + size
        return True

    cdef void weigh(self, double* weights) noexcept nogil:
        cdef Call call = Call(<PyObject*>self, NULL, NULL, NULL, weights, NULL)
        parallel_for(weigh_job, &call, self.count, self.least)

    cdef void weigh_copies(self, Frame frame, double* weights, Py_ssize_t begin,
                           Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t size = self.size, c
        for c in range(begin, end):
            if self.small:
                self.root(frame, c, weights + c * size * size)
                weights[self.rows * size + c] = dot(self.s + c * size, self.d + c * size, size)
            else:
                self.inverse(c, weights + 3 * c * size)

    cdef void root(self, Frame frame, Py_ssize_t c, double* R) noexcept nogil:
        """The upper triangle with RᵀR = W, from the rows of W's symmetric root."""
        cdef Py_ssize_t size = self.size, i
        cdef double* row = &frame.space[0, 0]
        memset(R, 0, size * size * sizeof(double))
        frame.centre_on(&self.w[c * size])
        for i in range(size):
            memset(row, 0, size * sizeof(double))
            row[i] = sqrt(self.beta[c])
            frame.leave(row)
            absorb(R, row, size)

    cdef void inverse(self, Py_ssize_t c, double* out) noexcept nogil:
        """βW⁻¹ is the identity but for the eigenvalues e and 1/e, once the head is balanced."""
        cdef Py_ssize_t size = self.size, head = self.head, i
        cdef const double* w = &self.w[c * size]
        cdef double length = sqrt(dot(w + head, w + head, size - head)), unit = self.beta[c] ** -0.5
        cdef double root = length + sqrt(1 + length * length), scale, entry
        # These are √((e − 1)/2) and √((1 − 1/e)/2), for e = root².
        cdef double up = sqrt(length * root), down = sqrt(length / root)
        for i in range(size):
            scale = unit * sqrt(w[1 - i] / w[i]) if head == 2 and i < 2 else unit
            entry = scale / sqrt(head) if i < head else scale * w[i] / max(length, 1e-300)
            out[i], out[2 * size + i] = scale * scale, down * entry
            out[size + i] = up * (entry if i < head else -entry)

    cdef double longest_step(self, const double* ds, const double* dd,
                             double limit) except? -1 nogil:
        return parallel_step(step_job, <PyObject*>self, ds, dd, limit, self.count, self.least)

    cdef double least_among(self, const double* ds, const double* dd, double least,
                            Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t size = self.size, c
        for c in range(begin, end):
            least = min(least, least_eigenvalue(self.s + c * size, ds + c * size, size, self.head))
            least = min(least, least_eigenvalue(self.d + c * size, dd + c * size, size, self.head))
        return least

    cdef int correction(self, const double* ds, const double* dd, double* out) except -1 nogil:
        """Mehrotra's term in scaled coordinates. On the central path it is the third-order one."""
        cdef Call call = Call(<PyObject*>self, ds, dd, NULL, out, NULL)
        parallel_for(product_job, &call, self.count, self.least)
        return 0

    cdef int recentring(self, const double* ds, const double* dd, double step, double nu,
                        double* out) except -1 nogil:
        cdef Call call = Call(<PyObject*>self, ds, dd, &step, out, &nu)
        parallel_for(product_job, &call, self.count, self.least)
        return True

    cdef void products(self, Frame frame, const double* ds, const double* dd, const double* step,
                       const double* nu, double* out, int begin, int end) noexcept nogil:
        """Of the two directions; or given a step and ν, of the two points that they lead to."""
        cdef Py_ssize_t size = self.size, c, i
        for c in range(begin, end):
            for i in range(c * size, (c + 1) * size):
                frame.space[0, i - c * size] = self.s[i] + step[0] * ds[i] if step else ds[i]
                out[i] = self.d[i] + step[0] * dd[i] if step else dd[i]
            self.product_over_slack(frame, c, out + c * size, 2 * nu[0] if nu else 0)

    cdef void product_over_slack(self, Frame frame, Py_ssize_t c, double* b,
                                 double nu) noexcept nogil:
        """Overwrites a dual b with its Jordan product with the frame's first vector, divided by s.

        Given ν, it is the change that brings the product's eigenvalues near it instead.
        """
        cdef Py_ssize_t size = self.size, i
        cdef double* a = &frame.space[0, 0]
        cdef double* v = &frame.space[1, 0]
        cdef double mean, spread, upper, lower
        memcpy(v, self.s + c * size, size * sizeof(double))
        frame.centre_on(&self.w[c * size])
        frame.enter(a, 1)
        frame.enter(v, 1)
        frame.enter(b, -1)
        mean = dot(a, b, size)
        for i in range(1, size):
            b[i] = a[0] * b[i] + b[0] * a[i]
        if nu:
            spread = sqrt(dot(b + 1, b + 1, size - 1)) + 1e-300
            upper, lower = pull(mean + spread, nu), pull(mean - spread, nu)
            mean = (upper + lower) / 2
            for i in range(1, size):
                b[i] *= (upper - lower) / (2 * spread)
        b[0] = mean
        b[0] = form(v, b, size, 1) / form(v, v, size, 1)
        for i in range(1, size):
            b[i] = (b[i] - b[0] * v[i]) / v[0]
        frame.leave(b)


cdef int weigh_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    (<Lorentz>c.owner).weigh_copies(<Frame>(<Lorentz>c.owner).frame_of[part], c.out, begin, end)


cdef int step_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    c.out[part] = (<Lorentz>c.owner).least_among(c.first, c.second, -1 / c.third[0], begin, end)


cdef int product_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    cdef Call* c = <Call*>data
    (<Lorentz>c.owner).products(<Frame>(<Lorentz>c.owner).frame_of[part], c.first, c.second,
                                c.third, c.other, c.out, begin, end)


cdef class LowRankRows(Form):
    """W⁻¹ = D + uuᵀ − vvᵀ, with D, u and v of each copy one after another in the weights.

    The rows of A are followed by two for each copy, whose unknowns are uᵀ(ρ − λ) and vᵀ(ρ − λ).
    """

    cdef Py_ssize_t first, extra, count, size

    def __init__(self, first, count, size):
        super().__init__(3 * count * size)
        self.first, self.extra, self.count, self.size = first, first + count * size, count, size

    cdef void load_entries(self, double* diagonal, double* signs, double* values) noexcept nogil:
        cdef Py_ssize_t size = self.size, c, i, node
        cdef const double* D
        for c in range(self.count):
            D, node = &self.weights[3 * c * size], self.extra + 2 * c
            diagonal[node] = signs[node] = 1
            diagonal[node + 1] = signs[node + 1] = -1
            for i in range(size):
                diagonal[self.first + c * size + i] = -D[i]
                values[2 * c * size + i] = -D[size + i]
                values[(2 * c + 1) * size + i] = D[2 * size + i]

    cdef void reduce_rows(self, const double* p, const double* rho, double* rhs) noexcept nogil:
        cdef Py_ssize_t size = self.size, c, i
        cdef const double* D
        for c in range(self.count):
            D = &self.weights[3 * c * size]
            rhs[self.extra + 2 * c] = dot(D + size, rho + c * size, size)
            rhs[self.extra + 2 * c + 1] = -dot(D + 2 * size, rho + c * size, size)
            for i in range(c * size, (c + 1) * size):
                rhs[self.first + i] = D[i - c * size] * rho[i] + (p[i] if p else 0)

    cdef void expand_rows(self, const double* p, const double* rho, const double* solution,
                          double* z, double* dual) noexcept nogil:
        cdef Py_ssize_t size = self.size, c, i, row
        cdef const double* D
        cdef double along_u, along_v
        for c in range(self.count):
            D = &self.weights[3 * c * size]
            along_u, along_v = solution[self.extra + 2 * c], solution[self.extra + 2 * c + 1]
            for i in range(size):
                row = c * size + i
                dual[row] = -solution[self.first + row]
                z[row] = (D[i] * (rho[row] - dual[row]) + along_u * D[size + i]
                          - along_v * D[2 * size + i])
