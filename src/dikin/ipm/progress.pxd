cdef enum:
    # The most iterations between two readings of the log.
    LOG_LENGTH = 64


# What one iterate would prove if it were checked, estimated cheaply on the equilibrated problem.
cdef struct Estimates:
    double objective, dual_objective, primal_residual, dual_residual, gap
    # The errors of d as a Farkas certificate, and of w as a ray.
    double infeasibility, unboundedness
    # ν for the iterate scaled to a size of at least 1, and the largest of that ν and the residuals
    # of the homogeneous equations, which all fall together.
    double nu, remaining
    # ν itself is `mu`. The step led to this iterate, and ended at the time `clock`.
    double tau, kappa, mu, step, clock


cdef class Progress:
    cdef Py_ssize_t n, m
    cdef int measure, patience, waited, logged
    cdef double tol, least_tau, tau, nu, remaining
    cdef bint has_proof
    cdef object vectors
    cdef double[:, ::1] best
    cdef double[3] least
    cdef bint[3] unchecked
    cdef Estimates[LOG_LENGTH] log
    cdef public double polish_below
    cdef readonly double error
    cdef readonly bint near_certificate, near_ray

    cdef bint record(self, const double* point, Estimates now) noexcept nogil
    cdef double distance(self, const double* point, Estimates* now) noexcept nogil
    cdef double threshold(self, int kind) noexcept nogil
    cdef bint is_finishing(self) noexcept nogil
    cdef bint has_stalled(self) noexcept nogil
