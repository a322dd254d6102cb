from dikin.kernels.factor.storage cimport Storage

cdef enum:
    # The stages of a solve: forward through the lanes, both ways through the top, and back.
    UPWARD = 1
    TOP = 2
    DOWNWARD = 4

cdef int substitute(Storage f, int stages, double* vector, double* other) except -1 nogil
