"""Factors and solves the KKT system, without the GIL if its forms and its factor are compiled.

A solve reduces (f, p, ρ) to a right side of the matrix, solves with the factor, and expands the
result to (w, z, λ). `begin` does all that except for the products with W of `Condensed` forms,
which are expensive. The caller may combine such partial solutions, and then `finish` the sum.
A NULL for f or p stands for zero.
"""

import numpy as np

from cpython.object cimport PyTypeObject
from libc.stdlib cimport free

from dikin.kernels.blocks cimport Form, Scaling, address
from dikin.linalg.raw_vectors cimport add, allocated, clear, copy, dot, view

from dikin.kernels.blocks import Interpreted
from dikin.linalg.kkt.forms import Compiled, Condensed, Storage

cdef PyTypeObject* python_scaling = <PyTypeObject*>Interpreted


cdef class KKTSolver:
    """The numerical half of `KKTSystem`, which sets it up and has the factors in Python."""

    def __init__(self, forms, slices, n, first_row, entries, factor, poll, substitution):
        self.n, self.first_row, self.count = n, first_row, len(forms)
        self.forms, self.poll, self.substitution = list(forms), poll, substitution
        values, dense, signs, self.curvature, value_starts, dense_starts = entries
        self.values, self.dense, self.signs, self.order = values, dense, signs, len(signs)
        self.rhs, self.other_rhs = np.empty(self.order), np.empty(self.order)
        self.parts = <Part*>allocated(len(forms) * sizeof(Part))
        self.storage, self.condensed = [None] * len(forms), []
        cdef Py_ssize_t k
        for k, (form, rows) in enumerate(zip(forms, slices, strict=True)):
            self.parts[k] = Part(rows.start, rows.stop - rows.start, NULL, NULL, NULL)
            self.m = rows.stop
            if isinstance(form, Compiled):
                self.parts[k].kernel = <PyObject*>form.kernel
                self.parts[k].values = &self.values[0] + <Py_ssize_t>value_starts[k]
                continue
            own = values[value_starts[k] : value_starts[k + 1]]
            own_dense = dense[dense_starts[k] : dense_starts[k + 1]]
            self.storage[k] = Storage(values[: self.order], signs, own, own_dense, poll)
            self.has_python_forms = True
            if isinstance(form, Condensed):
                self.condensed.append(k)
        if isinstance(factor, Factorization):
            self.compiled_factor, factor.poll = factor, poll

    def __dealloc__(self):
        free(self.parts)

    def factor(self, weights, regularization):
        """Factors the system for each block's W, given as its form takes it."""
        variables, rows, padding, orthogonal, equalities = regularization
        self.poll()
        copy(&self.values[0], &self.curvature[0], self.order)
        for k, weight in enumerate(weights):
            self.load_weight(k, weight, orthogonal)
        shifts = np.append(np.full(self.n, variables), () if equalities is None else equalities)
        cdef const double* shifts_at = address(shifts)
        cdef Py_ssize_t shifted = len(shifts) - self.n
        cdef double row_shift = rows, pivot_padding = padding
        cdef bint is_orthogonal = orthogonal
        with nogil:
            self.factor_loaded(shifts_at, shifted, row_shift, pivot_padding, is_orthogonal)

    def solve(self, const double[::1] f, const double[::1] p, const double[::1] rho):
        """(w, z, λ) in one vector. None stands for f = 0 or p = 0."""
        solution = np.empty(self.n + 2 * self.m)
        cdef double[::1] out = solution
        cdef const double* f_at = address(f)
        cdef const double* p_at = address(p)
        cdef const double* rho_at = address(rho)
        self.poll()
        with nogil:
            self.begin(f_at, p_at, rho_at, &out[0])
            self.finish(&out[0])
        return solution

    cdef int load_scalings(self, PyObject** scalings, bint orthogonal) except -1 nogil:
        """Writes the matrix for the W of each block's `Scaling`."""
        cdef Py_ssize_t k
        cdef Part* part
        copy(&self.values[0], &self.curvature[0], self.order)
        for k in range(self.count):
            part = self.parts + k
            if part.kernel == NULL or scalings[k].ob_type == python_scaling:
                with gil:
                    self.poll()
                    self.load_weight(k, (<object>scalings[k]).weight(), orthogonal)
            else:
                (<Scaling>scalings[k]).weigh(&(<Form>part.kernel).weights[0])
                (<Form>part.kernel).load_entries(&self.values[0], &self.signs[0], part.values)
        return 0

    cdef int load_weight(self, Py_ssize_t k, weight, bint orthogonal) except -1:
        cdef Form kernel
        if self.parts[k].kernel != NULL:
            kernel = <Form>self.parts[k].kernel
            if weight is not None:
                view(&kernel.weights[0], kernel.weights.shape[0] - 1)[:] = weight
            kernel.load_entries(&self.values[0], &self.signs[0], self.parts[k].values)
        elif orthogonal and k in self.condensed:
            # AᵀWA is not formed. The factor asks the form for a root of it instead.
            self.forms[k].weight = weight
        else:
            self.forms[k].load(weight, self.storage[k])
        return 0

    cdef int factor_loaded(self, const double* shifts, Py_ssize_t equalities, double row_shift,
                           double padding, bint orthogonal) except -1 nogil:
        """`shifts` regularize the variables and then the leading rows, and `row_shift` the rest."""
        cdef double* diagonal = &self.values[0]
        cdef const double* dense = &self.dense[0] if self.dense.shape[0] else NULL
        cdef Py_ssize_t i
        add(diagonal, 1, shifts, self.n)
        add(diagonal + self.first_row, -1, shifts + self.n, equalities)
        for i in range(self.first_row + equalities, self.order):
            self.values[i] += row_shift * self.signs[i]
        if orthogonal or self.compiled_factor is None:
            with gil:
                self.python_factor = self._factor_in_python(padding, orthogonal)
        else:
            if self.python_factor is not None:
                with gil:
                    self.python_factor = None
            self.compiled_factor.factor_entries(diagonal, dense, &self.signs[0], padding)
        self.factorizations += 1
        return 0

    cdef int reduce(self, const double* f, const double* p, const double* rho,
                    double* rhs) except -1 nogil:
        cdef Py_ssize_t k
        cdef Part* part
        cdef const double* own_p
        clear(rhs, self.order)
        if f != NULL:
            copy(rhs, f, self.n)
        for k in range(self.count):
            part = self.parts + k
            own_p = p + part.start if p else NULL
            if part.kernel != NULL:
                (<Form>part.kernel).reduce_rows(own_p, rho + part.start, rhs)
                continue
            with gil:
                self.poll()
                sides = view(own_p, part.rows), view(rho + part.start, part.rows)
                self.forms[k].reduce(*sides, view(rhs, self.order))
        return 0

    cdef int solve_reduced(self, double* rhs, double* other) except -1 nogil:
        if self.python_factor is None:
            return self.compiled_factor.solve_vectors(rhs, other)
        with gil:
            self.poll()
            self.python_factor.solve(view(rhs, self.order), view(other, self.order))
        return 0

    cdef int expand(self, const double* p, const double* rho, const double* unknowns,
                    double* out) except -1 nogil:
        cdef Py_ssize_t k
        cdef Part* part
        cdef const double* own_p
        cdef double* z
        copy(out, unknowns, self.n)
        for k in range(self.count):
            part = self.parts + k
            own_p, z = p + part.start if p else NULL, out + self.n + part.start
            if part.kernel != NULL:
                (<Form>part.kernel).expand_rows(own_p, rho + part.start, unknowns, z, z + self.m)
                continue
            with gil:
                sides = view(own_p, part.rows), view(rho + part.start, part.rows)
                results = view(z, part.rows), view(z + self.m, part.rows)
                self.forms[k].expand(*sides, view(unknowns, self.order), *results)
        return 0

    cdef int begin(self, const double* f, const double* p, const double* rho,
                   double* out) except -1 nogil:
        if self.substitution is None:
            return self.begin_directly(f, p, rho, out)
        with gil:
            sides = view(f, self.n), view(p, self.m), view(rho, self.m)
            shifted, substitute_back = self.substitution(*sides)
            self.begin_directly(f, address(shifted), rho, out)
            substitute_back(view(out, self.n + 2 * self.m))
        return 0

    cdef int begin_directly(self, const double* f, const double* p, const double* rho,
                            double* out) except -1 nogil:
        self.reduce(f, p, rho, &self.rhs[0])
        self.solve_reduced(&self.rhs[0], NULL)
        return self.expand(p, rho, &self.rhs[0], out)

    cdef int begin_two(self, const double* f, const double* p, const double* rho,
                       const double* other, double* out, double* other_out) except -1 nogil:
        """Begins (f, p, ρ) and (0, 0, `other`) in one pass over the factor, if possible."""
        if self.substitution is not None:
            self.begin(f, p, rho, out)
            self.keep_weighted()
            return self.begin(NULL, NULL, other, other_out)
        self.reduce(f, p, rho, &self.rhs[0])
        self.keep_weighted()
        self.reduce(NULL, NULL, other, &self.other_rhs[0])
        self.solve_reduced(&self.rhs[0], &self.other_rhs[0])
        self.expand(p, rho, &self.rhs[0], out)
        return self.expand(NULL, other, &self.other_rhs[0], other_out)

    cdef int keep_weighted(self) except -1 nogil:
        """Keeps each W p for `pairing`, since a later solve replaces that of the form."""
        if self.has_python_forms:
            with gil:
                self.weighted = []
                for k in self.condensed:
                    self.weighted.append(self.forms[k].weighted_residual)
                    self.parts[k].weighted = address(self.forms[k].weighted_residual)
        return 0

    cdef double pairing(self, const double* f, const double* p, const double* part) noexcept nogil:
        """fᵀw + pᵀλ that a partial solution will have when finished, for the p of `begin_two`."""
        cdef const double* z = part + self.n
        cdef double total = dot(f, part, self.n) + dot(p, z + self.m, self.m)
        cdef Py_ssize_t k
        for k in range(self.count):
            if self.parts[k].weighted != NULL:
                total -= dot(self.parts[k].weighted, z + self.parts[k].start, self.parts[k].rows)
        return total

    cdef int finish(self, double* part) except -1 nogil:
        """Completes a linear combination of partial solutions."""
        cdef double* z
        if self.has_python_forms:
            with gil:
                for k in self.condensed:
                    z, rows = part + self.n + self.parts[k].start, self.parts[k].rows
                    self.forms[k].finish(view(z, rows), view(z + self.m, rows))
        return 0
