"""What the compiled iteration asks of a block, of its rows in the KKT system, and of a factor.

The methods are those of `ipm.scalings.base.Scaling` and `linalg.kkt.forms.Interpreted`, on memory
that the caller owns. These base classes are the set {0} and its rows.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset


cdef class Scaling:
    """A block's scaling at one primal-dual pair, which `update` replaces in place."""

    def __init__(self, rows, weight_size=0):
        self.rows, self.weight_size, self.centrality = rows, weight_size, INFINITY

    cdef int update(self, const double* s, double* d, double* shadow) except -1 nogil:
        """Moves to this pair, and writes the shadow −F′(s). Returns whether both are interior.

        A block may adjust d.
        """
        memset(shadow, 0, self.rows * sizeof(double))
        return True

    cdef void weigh(self, double* weights) noexcept nogil:
        pass

    cdef double longest_step(self, const double* ds, const double* dd,
                             double limit) except? -1 nogil:
        return limit

    cdef int correction(self, const double* ds, const double* dd, double* out) except -1 nogil:
        memset(out, 0, self.rows * sizeof(double))
        return 0

    cdef int recentring(self, const double* ds, const double* dd, double step, double nu,
                        double* out) except -1 nogil:
        """Writes a centrality correction, and returns whether the block has one."""
        return False

    def at(self, s, d):
        """Itself, moved to a pair; or None unless both points are interior."""
        self.arrays = s, d, np.empty(self.rows)
        return self if self.update(address(s), writable(d), writable(self.arrays[2])) else None

    def weight(self):
        weights = np.empty(self.weight_size)
        self.weigh(writable(weights))
        return weights


cdef object copy_of(const double* vector, Py_ssize_t size):
    result = np.empty(size)
    memcpy(writable(result), vector, size * sizeof(double))
    return result


cdef int copy_into(double* out, Py_ssize_t size, const double[::1] vector) except -1:
    if vector.shape[0] != size:
        raise ValueError(f"a scaling gave {vector.shape[0]} entries for {size} rows")
    memcpy(out, address(vector), size * sizeof(double))
    return 0


cdef class Interpreted(Scaling):
    """A block whose scalings are Python objects, made by `scaling(s, d)`."""

    cdef object make, scaling

    def __init__(self, rows, make):
        super().__init__(rows)
        self.make = make

    cdef int update(self, const double* s, double* d, double* shadow) except -1 nogil:
        with gil:
            self.scaling = None
            self.scaling = self.make(copy_of(s, self.rows), copy_of(d, self.rows))
            if self.scaling is None:
                return False
            self.centrality = self.scaling.centrality
            if self.scaling.dual is not None:
                copy_into(d, self.rows, self.scaling.dual)
            copy_into(shadow, self.rows, np.ascontiguousarray(self.scaling.shadow))
            return True

    cdef double longest_step(self, const double* ds, const double* dd,
                             double limit) except? -1 nogil:
        with gil:
            return self.scaling.longest_step(copy_of(ds, self.rows), copy_of(dd, self.rows), limit)

    cdef int correction(self, const double* ds, const double* dd, double* out) except -1 nogil:
        with gil:
            term = self.scaling.correction(copy_of(ds, self.rows), copy_of(dd, self.rows))
            return copy_into(out, self.rows, np.ascontiguousarray(term))

    cdef int recentring(self, const double* ds, const double* dd, double step, double nu,
                        double* out) except -1 nogil:
        with gil:
            directions = copy_of(ds, self.rows), copy_of(dd, self.rows)
            change = self.scaling.recentring(*directions, step, nu)
            if change is not None:
                copy_into(out, self.rows, np.ascontiguousarray(change))
            return change is not None

    def weight(self):
        return self.scaling.weight()


cdef class Form:
    def __init__(self, weight_size):
        self.weights = np.empty(weight_size + 1)

    cdef void load_entries(self, double* diagonal, double* signs, double* values) noexcept nogil:
        """Writes the entries that depend on `weights`."""

    cdef void reduce_rows(self, const double* p, const double* rho, double* rhs) noexcept nogil:
        """NULL stands for p = 0."""

    cdef void expand_rows(self, const double* p, const double* rho, const double* solution,
                          double* z, double* dual) noexcept nogil:
        pass


cdef class Equalities(Form):
    cdef Py_ssize_t first, rows

    def __init__(self, first, rows):
        super().__init__(0)
        self.first, self.rows = first, rows

    cdef void reduce_rows(self, const double* p, const double* rho, double* rhs) noexcept nogil:
        if p != NULL:
            memcpy(rhs + self.first, p, self.rows * sizeof(double))

    cdef void expand_rows(self, const double* p, const double* rho, const double* solution,
                          double* z, double* dual) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            z[i], dual[i] = 0, -solution[self.first + i]


cdef class Factorization:
    cdef int factor_entries(self, const double* values, const double* dense, const double* signs,
                            double padding) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int solve_vectors(self, double* vector, double* other) except -1 nogil:
        """Overwrites one or two right sides with their solutions."""
        return 0
