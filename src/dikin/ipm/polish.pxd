from dikin.ipm.point cimport Point


cdef int polish(Point point, Point before, double tol, double[::1] vector, double[::1] change,
                double[::1] residual, double[::1] zero) except -1 nogil
