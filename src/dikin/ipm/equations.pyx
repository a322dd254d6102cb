"""The data of an `Embedding`, as the compiled iteration reads them."""

import numpy as np

from libc.stdlib cimport free

from dikin.ipm.step_rules cimport QR_LEVEL, StepRules
from dikin.kernels.blocks cimport address
from dikin.linalg.raw_vectors cimport allocated, largest, scale, view

from dikin.ipm import step_rules

cdef StepRules rules = vars(step_rules)


cdef class Equations:
    def __init__(self, embedding):
        self.n, self.m, self.degree = embedding.n, embedding.m, embedding.degree
        self.size, self.count = self.n + 2 * self.m, len(embedding.blocks)
        self.equalities, self.system = embedding.problem.equalities, embedding.system
        self.P = embedding.P
        if isinstance(embedding.A, Rows):
            self.A = embedding.A
        else:
            self.tall = embedding.A
        self.set_data(embedding.c, embedding.b, embedding.offset)
        self.scaling_makers = [block.new_scaling for block in embedding.blocks]
        self.blocks = <Block*>allocated(self.count * sizeof(Block))
        for k, (block, rows) in enumerate(zip(embedding.blocks, embedding.slices)):
            most = block.largest_step_fraction if block.symmetric else block.step_fraction
            self.blocks[k] = Block(rows.start, block.rows, block.step_fraction, most)

    def __dealloc__(self):
        free(self.blocks)

    def set_data(self, c, b, offset):
        self.c, self.b, self.offset = c, b, offset
        self.largest_b = largest(&self.b[0], self.m)
        self.largest_c = largest(address(self.c), self.n)

    cdef int linear_residual(self, const double* vector, double* out) except -1 nogil:
        """The left sides of the dual and the primal equations, without Pw."""
        if self.A is not None:
            self.A.find_residuals(vector, &self.c[0] if self.n else NULL, &self.b[0], out)
            return 0
        with gil:
            data = view(vector, self.size), np.asarray(self.c), np.asarray(self.b)
            view(out, self.n + self.m)[:] = self.tall.residuals(*data)
        return 0

    cdef int whole_residual(self, const double* vector, double* out) except -1 nogil:
        self.linear_residual(vector, out)
        if self.P is not None:
            self.P.add_product(vector, out)
        return 0

    def residual(self, const double[::1] vector):
        result = np.empty(self.n + self.m)
        cdef double[::1] out = result
        self.whole_residual(&vector[0], &out[0])
        return result

    cdef int factor(self, PyObject** scalings, const double* sizes, int level) except -1 nogil:
        """Factors the KKT system at a level of regularization.

        Each variable and equality is shifted by its own ratio of dual to primal `sizes`. One ratio
        for all would let a few large duals, as a penalty has, swamp every other equation.
        """
        cdef double* shifts = &self.system.rhs[0]
        cdef double static = rules.STATIC_SHIFTS[level], usual
        if self.A is not None:
            usual = self.A.find_ratios(sizes, self.equalities, shifts, shifts + self.n)
        else:
            with gil:
                point = view(sizes, self.size)
                columns, usual, rows = self.tall.size_ratios(point, self.equalities)
                view(shifts, self.n + self.equalities)[:] = np.append(columns, rows)
        scale(shifts, static, self.n + self.equalities)
        self.system.load_scalings(scalings, level == QR_LEVEL)
        return self.system.factor_loaded(
            shifts, self.equalities, static / usual, rules.PIVOT_PADDINGS[level], level == QR_LEVEL
        )
