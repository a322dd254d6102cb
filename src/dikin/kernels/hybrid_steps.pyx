"""The two halves of a primal-dual hybrid gradient step, with reflection and Halpern's anchor."""

cimport cython

from dikin.kernels.sparse cimport Rows
from dikin.kernels.team cimport parallel_for_raising

cdef enum:
    # Fewer entries take less time than handing them to a thread.
    STEP_CHUNK = 10000


@cython.final
cdef class HalfStep:
    """`image` is `point`, moved against constant + sign·Mv by `steps` and clipped to its bounds.

    Then the point is reflected in the image, and moved a fraction of the way to the anchor. The
    rows from `clipped` on only get their `image`, as it is before any clipping.
    """

    cdef Rows matrix
    cdef const double[::1] steps, lower, upper, anchor, constant, v
    cdef double[::1] point, image, reflection
    cdef double sign, fraction
    cdef Py_ssize_t clipped

    def __init__(self, matrix, sign, steps, lower, upper, anchor, point, image, reflection):
        self.matrix, self.sign, self.steps, self.anchor = matrix, sign, steps, anchor
        self.lower, self.upper, self.clipped = lower, upper, len(lower)
        self.point, self.image, self.reflection = point, image, reflection

    def take(self, constant, v, double fraction):
        self.constant, self.v, self.fraction = constant, v, fraction
        cdef Py_ssize_t height = self.matrix.height
        cdef Py_ssize_t least = STEP_CHUNK * height // (self.matrix.starts[height] + height + 1) + 1
        with nogil:
            parallel_for_raising(step_job, <void*>self, height, least)

    cdef void step_rows(self, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        cdef double sign = self.sign, fraction = self.fraction, total
        cdef Py_ssize_t i, k
        for i in range(begin, end):
            total = 0
            for k in range(self.matrix.starts[i], self.matrix.starts[i + 1]):
                total += self.matrix.values[k] * self.v[self.matrix.columns[k]]
            self.image[i] = self.point[i] - self.steps[i] * (self.constant[i] + sign * total)
        for i in range(begin, min(end, self.clipped)):
            self.image[i] = min(max(self.image[i], self.lower[i]), self.upper[i])
            self.reflection[i] = 2 * self.image[i] - self.point[i]
            self.point[i] = (1 - fraction) * self.reflection[i] + fraction * self.anchor[i]


cdef int step_job(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    (<HalfStep>data).step_rows(begin, end)
