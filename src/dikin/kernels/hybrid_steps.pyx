"""The two halves of a reflected, anchored step of the hybrid gradient method."""

from dikin.kernels.sparse cimport Rows
from dikin.kernels.team cimport parallel_for_raising

cdef enum:
    # Fewer entries take less time than handing them to a thread.
    ENTRIES = 10000


cdef class HalfStep:
    """`image` is `point`, moved against constant + sign·Mv by `steps` and clipped to its bounds.

    Then the point is reflected in the image, and moved a share of the way to the anchor. The rows
    from `clipped` on only get their `image`, as it is before any clipping.
    """

    cdef Rows matrix
    cdef const double[::1] steps, lower, upper, anchor, constant, v
    cdef double[::1] point, image, reflection
    cdef double sign, share
    cdef Py_ssize_t clipped

    def __init__(self, matrix, sign, steps, lower, upper, anchor, point, image, reflection):
        self.matrix, self.sign, self.steps, self.anchor = matrix, sign, steps, anchor
        self.lower, self.upper, self.clipped = lower, upper, len(lower)
        self.point, self.image, self.reflection = point, image, reflection

    def take(self, constant, v, double share):
        self.constant, self.v, self.share = constant, v, share
        cdef Py_ssize_t height = self.matrix.height
        with nogil:
            parallel_for_raising(step_rows, <void*>self, height, ENTRIES * height // (self.matrix.starts[height] + height + 1) + 1)


cdef int step_rows(void* data, int part, Py_ssize_t begin, Py_ssize_t end) except -1 nogil:
    if begin == end:
        return 0
    cdef const int* starts = &(<HalfStep>data).matrix.starts[0]
    cdef bint filled = starts[end] > 0
    cdef const int* columns = &(<HalfStep>data).matrix.columns[0] if filled else NULL
    cdef const double* values = &(<HalfStep>data).matrix.values[0] if filled else NULL
    cdef const double* v = &(<HalfStep>data).v[0] if filled else NULL
    cdef double* image = &(<HalfStep>data).image[0]
    cdef double* point = &(<HalfStep>data).point[0]
    cdef double* reflection = &(<HalfStep>data).reflection[0]
    cdef const double* steps = &(<HalfStep>data).steps[0]
    cdef const double* constant = &(<HalfStep>data).constant[0]
    cdef const double* anchor = &(<HalfStep>data).anchor[0]
    cdef double sign = (<HalfStep>data).sign, share = (<HalfStep>data).share, total
    cdef Py_ssize_t i, k
    for i in range(begin, end):
        total = 0
        for k in range(starts[i], starts[i + 1]):
            total += values[k] * v[columns[k]]
        image[i] = point[i] - steps[i] * (constant[i] + sign * total)
    end = min(end, (<HalfStep>data).clipped)
    if begin >= end:
        return 0
    cdef const double* lower = &(<HalfStep>data).lower[0]
    cdef const double* upper = &(<HalfStep>data).upper[0]
    for i in range(begin, end):
        image[i] = min(max(image[i], lower[i]), upper[i])
        reflection[i] = 2 * image[i] - point[i]
        point[i] = (1 - share) * reflection[i] + share * anchor[i]
    return 0
