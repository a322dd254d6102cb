# The data of an embedding and its linear system, as the iteration uses them.

cdef struct Block:
    Py_ssize_t start, rows
    double step_fraction, largest_step_fraction
    PyObject* form
    double* values


@cython.final
cdef class Equations:
    """Where every form is compiled, this does the work of `KKTSystem`; otherwise it calls it."""

    cdef Py_ssize_t n, m, size, count, equalities, order
    cdef double degree, largest_b, largest_c, offset
    cdef const double[::1] b, c, curvature
    cdef Rows A, P
    cdef Block* blocks
    cdef object tall, system, makers, forms, functional
    cdef Factorization factorization
    cdef double[::1] values, signs, room
    #: Whether the last factorization was made here.
    cdef bint direct
    cdef public Py_ssize_t factorizations

    def __init__(self, embedding):
        self.n, self.m, self.degree = embedding.n, embedding.m, embedding.degree
        self.size, self.count = self.n + 2 * self.m, len(embedding.blocks)
        self.equalities, self.P, self.system = embedding.problem.equalities, embedding.P, embedding.system
        if isinstance(embedding.A, Rows):
            self.A = embedding.A
        else:
            self.tall = embedding.A
        self.set_data(embedding.c, embedding.b, embedding.offset)
        self.makers = [block.new_scaling for block in embedding.blocks]
        self.blocks = <Block*>allocated(self.count * sizeof(Block))
        for k, (block, rows) in enumerate(zip(embedding.blocks, embedding.slices)):
            most = block.largest_step_fraction if block.symmetric else block.step_fraction
            self.blocks[k] = Block(rows.start, block.rows, block.step_fraction, most, NULL, NULL)
        if (parts := self.system.compiled()) is not None:
            self.factorization, self.values, self.signs, self.curvature, self.forms = parts
            self.order, self.direct = self.signs.shape[0], True
            for k, (form, values) in enumerate(self.forms):
                self.blocks[k].form, self.blocks[k].values = <PyObject*>form, writable(values)
        self.room = np.empty(max(2 * self.order, self.n + self.equalities) + 1)

    def __dealloc__(self):
        free(self.blocks)

    def set_data(self, c, b, offset):
        self.c, self.b, self.offset = c, b, offset
        self.largest_b, self.largest_c = largest(&self.b[0], self.m), largest(address(c), self.n)

    cdef int find_residual(self, const double* vector, double* out) except -1 nogil:
        """The left sides of the dual and the primal equations, without Pw."""
        if self.A is not None:
            self.A.find_residuals(vector, &self.c[0] if self.n else NULL, &self.b[0], out)
            return 0
        with gil:
            data = view(vector, self.size), np.asarray(self.c), np.asarray(self.b)
            view(out, self.n + self.m)[:] = self.tall.residuals(*data)
        return 0

    cdef int whole_residual(self, const double* vector, double* out) except -1 nogil:
        self.find_residual(vector, out)
        if self.P is not None:
            self.P.add_product(vector, out)
        return 0

    def residual(self, const double[::1] vector):
        result = np.empty(self.n + self.m)
        self.whole_residual(&vector[0], writable(result))
        return result

    cdef int factor(self, Point point, const double* sizes, double static, double padding,
                    bint orthogonal) except -1 nogil:
        """Each variable and equality is shifted by its own ratio of dual to primal `sizes`.

        One ratio for all would let a few large duals, as a penalty has, swamp every other equation.
        """
        cdef Py_ssize_t n = self.n, k, i
        cdef double* ratios = &self.room[0]
        cdef double* diagonal
        cdef double usual
        if self.A is not None:
            usual = self.A.find_ratios(sizes, self.equalities, ratios, ratios + n)
        else:
            usual = self.tall_ratios(sizes, ratios)
        scale(ratios, static, n + self.equalities)
        if orthogonal or not self.direct:
            self.factor_in_python(point, ratios, static / usual, padding, orthogonal)
            self.direct = self.factorization is not None and not orthogonal
            return 0
        diagonal = &self.values[0]
        copy(diagonal, &self.curvature[0], self.order)
        for k in range(self.count):
            if point.is_interpreted[k]:
                self.copy_weights(point, k)
            else:
                (<Scaling>point.blocks[k]).weigh(&(<Form>self.blocks[k].form).weights[0])
            (<Form>self.blocks[k].form).load_entries(diagonal, &self.signs[0], self.blocks[k].values)
        add(diagonal, 1, ratios, n)
        add(diagonal + n, -1, ratios + n, self.equalities)
        for i in range(n + self.equalities, self.order):
            diagonal[i] += static / usual * self.signs[i]
        self.factorization.factor_entries(diagonal, NULL, &self.signs[0], padding)
        self.factorizations += 1
        return 0

    cdef double tall_ratios(self, const double* sizes, double* out) except -1 with gil:
        columns, usual, rows = self.tall.size_ratios(view(sizes, self.size), self.equalities)
        view(out, self.n + self.equalities)[:] = np.append(columns, rows)
        return usual

    cdef int factor_in_python(self, Point point, const double* shifts, double rows, double padding,
                              bint orthogonal) except -1 with gil:
        variables, equalities = view(shifts, self.n), view(shifts + self.n, self.equalities)
        regularization = Regularization(variables, rows, padding, orthogonal, equalities)
        self.system.factor([each.weight() for each in point.scalings], regularization)
        return 0

    cdef int copy_weights(self, Point point, Py_ssize_t k) except -1 with gil:
        weights = np.asarray((<Form>self.blocks[k].form).weights)
        weights[: len(weights) - 1] = point.scalings[k].weight()
        return 0

    cdef void reduce(self, const double* f, const double* p, const double* rho,
                     double* rhs) noexcept nogil:
        cdef Py_ssize_t k, start
        clear(rhs, self.order)
        if f != NULL:
            copy(rhs, f, self.n)
        for k in range(self.count):
            start = self.blocks[k].start
            (<Form>self.blocks[k].form).reduce_rows(p + start if p else NULL, rho + start, rhs)

    cdef void expand(self, const double* p, const double* rho, const double* unknowns,
                     double* out) noexcept nogil:
        cdef Py_ssize_t k, start
        cdef double* z = out + self.n
        copy(out, unknowns, self.n)
        for k in range(self.count):
            start = self.blocks[k].start
            (<Form>self.blocks[k].form).expand_rows(
                p + start if p else NULL, rho + start, unknowns, z + start, z + self.m + start
            )

    cdef int begin(self, const double* residual, const double* rho, double* out) except -1 nogil:
        """`residual` is f and then p, or NULL."""
        cdef const double* p = residual + self.n if residual else NULL
        if self.direct:
            self.reduce(residual, p, rho, &self.room[0])
            self.factorization.solve_vectors(&self.room[0], NULL)
            self.expand(p, rho, &self.room[0], out)
            return 0
        with gil:
            sides = view(residual, self.n), view(p, self.m), view(rho, self.m)
            view(out, self.size)[:] = self.system.begin(*sides)
        return 0

    cdef int begin_two(self, const double* residual, const double* rho, const double* other,
                       double* out, double* other_out) except -1 nogil:
        """Also fixes the residual that `against` takes."""
        cdef const double* p = residual + self.n
        cdef double* first = &self.room[0]
        if self.direct:
            self.reduce(residual, p, rho, first)
            self.reduce(NULL, NULL, other, first + self.order)
            self.factorization.solve_vectors(first, first + self.order)
            self.expand(p, rho, first, out)
            self.expand(NULL, other, first + self.order, other_out)
            return 0
        with gil:
            sides = view(residual, self.n), view(p, self.m)
            solutions = self.system.begin_two(*sides, view(rho, self.m), view(other, self.m))
            view(out, self.size)[:], view(other_out, self.size)[:] = solutions
            self.functional = self.system.functional(*sides)
        return 0

    cdef double against(self, const double* residual, const double* part) except? -1 nogil:
        """From an unfinished solution, fᵀw + pᵀλ of the finished one."""
        if self.direct:
            return dot(residual, part, self.n) + dot(residual + self.n, part + self.n + self.m, self.m)
        with gil:
            return self.functional(view(part, self.size))

    cdef int finish(self, double* part) except -1 nogil:
        if not self.direct:
            with gil:
                self.system.finish(view(part, self.size))
        return 0
