"""Douglas–Rachford splitting between the affine part of a problem and its proximal operators.

From v, an iteration takes z = prox(v) and y = ρ(z − v), finds the u = Ax + b that minimizes the
objective plus ρ‖u − (2z − v)‖²/2 on the equalities, and moves v along u − z.
"""

import math

import numpy as np

from dikin import costs, memory
from dikin.arrays import Array, largest, row_range
from dikin.kernels.sparse import Rows
from dikin.kernels.vectors import add, dot, plus
from dikin.linalg.kkt import KKTSystem, Regularization
from dikin.linalg.kkt.forms import DiagonalRows, EqualityRows
from dikin.model.stacked import Answer
from dikin.splitting.anderson import Anderson
from dikin.splitting.base import PENALTY_RANGE, Errors, Iterates, norm, ratio_near
from dikin.splitting.composite import Composite
from dikin.threads import Poll

# Anderson's memory. More secants save a few percent of the iterations, and add as much to each.
MEMORY = 25
# Between 1 and 2. Near 2, the plain steps after a rejected acceleration hardly contract.
RELAXATION = 1.6
# An accelerated point is rejected, in favour of a plain step, if its residual grows by this factor.
REJECTED_GROWTH = 1.5
# The regularization that lets the KKT system be factored despite dependent equalities and unused
# variables, and the number of iterations after which the error that it causes is corrected.
SPLITTING_REGULARIZATION, REFRESH = 1e-9, 10
# A new penalty costs a factorization and discards the secants. It is therefore considered at
# growing intervals, and taken only if it differs by the factor WORTH_CHANGING.
FIRST_REVIEW, WIDENING, WORTH_CHANGING = 5, 1.3, 2.5


class DouglasRachford(Iterates):
    name, stride, max_iterations = "Douglas–Rachford splitting", 10, 20_000
    factored = True

    def __init__(self, problem: Composite, poll: Poll) -> None:
        self._problem, (m, n), first = problem, problem.A.shape, problem.equalities
        self._A, self._first = Rows(problem.A), first
        slices = slice(0, first), slice(first, m)
        equalities, others = (row_range(problem.A, rows) for rows in slices)
        forms = EqualityRows(equalities, n), DiagonalRows(others, n + first)
        self.system = KKTSystem(n, problem.P, forms, slices, poll)
        vector_time = (25.0 + MEMORY) * m + 3 * n
        self.time = costs.SPLITTING_OVERHEAD + problem.time + self.system.solve_time + vector_time
        memory.require(16.0 * MEMORY * (m - first), "the memory of the splitting method")
        self._anderson = Anderson(m - first, MEMORY)

    def begin(self, x: Array, y: Array, penalty: float) -> None:
        self._solution = np.concatenate([x, self._A.times(x) + self._problem.b, y])
        self._x, u, self._duals = np.split(self._solution, [len(x), len(x) + len(y)])
        u[: self._first], self._u = 0, u[self._first :]
        self._z, self._y = self._reviewed = self._u.copy(), y[self._first :]
        self._count, self._review = 0, float(FIRST_REVIEW)
        self._restart(penalty)

    def _restart(self, penalty: float) -> None:
        self.penalty, weights = penalty, np.full(len(self._z), penalty)
        shift = SPLITTING_REGULARIZATION
        shifts = np.full(self._first, shift / penalty)
        self.system.factor([None, weights], Regularization(shift * penalty, 0.0, equalities=shifts))
        self._v, self._step, self._solves = self._z - self._y / penalty, math.inf, 0
        self._fallback: Array | None = None
        self._anderson.forget()

    def advance(self, most: int, target: float) -> tuple[int, Errors]:
        taken, size = 0, math.inf
        while taken < most and max(1, self.penalty) * size > target:
            if self._count >= self._review:
                self._review_penalty()
            residual, taken = self._iterate(), taken + 1
            size = largest(residual)
        Ax = self._u - self._problem.b[self._first :]
        gap = max(abs(dot(self._y, residual)), self.penalty * abs(dot(Ax, residual)))
        return taken, Errors(size, self.penalty * size, gap, math.sqrt(self.penalty) * self._step)

    def _iterate(self) -> Array:
        self._count += 1
        self._z = self._problem.proximal(self._v, self.penalty)
        inward = self._z - self._v
        self._y = self.penalty * inward
        self._solve(self._z + inward)
        residual: Array = self._u - self._z
        step = norm(residual)
        if self._fallback is not None and not step <= REJECTED_GROWTH * self._step:
            self._v, self._fallback = self._fallback, None
            self._anderson.forget()
        else:
            image = plus(self._v, RELAXATION, residual)
            self._v, self._step = self._anderson.next(image, residual), step
            self._fallback = None if self._v is image else image
        return residual

    def _solve(self, target: Array) -> None:
        """Solves the KKT system for the change of the solution, so errors shrink with the steps."""
        problem, first = self._problem, self._first
        rho, f, p = np.zeros(len(problem.b)), None, None
        rho[first:] = self.penalty * (target - self._u) - self._duals[first:]
        # The first steps are long, and leave the largest errors.
        if self._solves < 3 or not self._solves % REFRESH:
            f = self._A.transposed_times(self._duals) - problem.c
            f -= 0 if problem.P is None else problem.P @ self._x
            p = -problem.b - self._A.times(self._x)
            p[first:] += self._u
        add(self._solution, 1.0, self.system.solve(f, p, rho))
        self._solves += 1

    def _review_penalty(self) -> None:
        """Takes the geometric mean of ‖y‖/‖z‖, which is stable, and ‖Δy‖/‖Δz‖, which is recent."""
        self._review = WIDENING * self._review + FIRST_REVIEW
        (z, y), old, self._reviewed = self._reviewed, self.penalty, (self._z, self._y)
        sizes = ratio_near(old, norm(self._y), norm(self._z))
        new = math.sqrt(sizes * ratio_near(old, norm(self._y - y), norm(self._z - z)))
        if max(new / old, old / new) > WORTH_CHANGING and 1 / PENALTY_RANGE < new < PENALTY_RANGE:
            self._restart(new)

    def new_factorizations(self) -> int:
        count, self.system.factorizations = self.system.factorizations, 0
        return count

    def answer(self) -> Answer:
        y = np.concatenate([self._duals[: self._first], self._y])
        return self._problem.answer(self._x, self._z, y)
