"""The primal-dual hybrid gradient method, which needs only products with A and P.

It takes reflected steps, anchored as by Halpern and restarted, after Lu and Yang (2024). The step
sizes are the diagonal ones of Pock and Chambolle (2011), enlarged by an estimate of the scaled
norm of A.
"""

import math

import numpy as np

from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    largest,
    least_in_groups,
    row_lengths,
    take_rows,
    transposed,
)
from dikin.kernels.hybrid_steps import HalfStep
from dikin.kernels.sparse import Rows, variable_bounds
from dikin.kernels.vectors import dot
from dikin.model.stacked import Answer
from dikin.splitting.base import PENALTY_RANGE, Errors, Iterates, norm, ratio_near
from dikin.splitting.composite import Composite
from dikin.threads import Poll

# The method restarts when the step has fallen to SUFFICIENT of its first length, or to NECESSARY
# and is rising again, or when the current run has taken LONGEST_RUN of all iterations.
SUFFICIENT, NECESSARY, LONGEST_RUN = 0.2, 0.5, 0.25
# At a restart, ln(penalty) moves this fraction of the way to ln(‖Δy‖/‖Δx‖).
SMOOTHING = 0.8
# The power method underestimates the norm, so its result is enlarged.
POWER_STEPS, NORM_SAFETY = 40, 1.01
# A variable is frozen at its bound while the bound's multiplier is this many times the change of
# its reduced cost during the last run.
SAFE_FORCE = 3


def product_time(A: Sparse, P: "Sparse | None") -> float:
    """The nanoseconds of an iteration without its proximal operators."""
    return 3e4 + 2.0 * A.nnz + 6.0 * sum(A.shape) + (0 if P is None else 1.5 * P.nnz)


def _by_length(A: Sparse, rows: Indices) -> Indices:
    """Short rows take half the time in a product if the processor can predict where they end."""
    return rows[np.argsort(row_lengths(A)[rows], kind="stable")]


class HybridGradient(Iterates):
    name, stride, max_iterations = "the primal-dual hybrid gradient method", 100, 500_000

    def __init__(self, problem: Composite, poll: Poll) -> None:
        self._problem, self._poll, (m, n) = problem, poll, problem.A.shape
        # A bound is kept by clipping its variable, and gets its dual from the reduced cost.
        lower, upper = np.full(m, -np.inf), np.full(m, np.inf)
        single = row_lengths(problem.A)[problem.inequalities] == 1
        lower[problem.inequalities] = np.where(single, 0, -np.inf)
        self._box = variable_bounds(problem.A, problem.b, lower, upper)
        # Bounds that cross or meet stay as rows, so that a Farkas certificate can use them.
        bounds = np.flatnonzero(lower == 0)
        columns = problem.A.indices[problem.A.indptr[bounds]]
        met = (self._box[0] < self._box[1])[columns]
        self._box[0][columns[~met]], self._box[1][columns[~met]] = -np.inf, np.inf
        self._bounds = bounds[met]
        self._rows = np.delete(np.arange(m), self._bounds)
        linear = np.arange(problem.inequalities.stop - len(self._bounds))
        general = self._rows[problem.equalities : len(linear)]
        general[:] = _by_length(problem.A, general)
        self._operators = problem.operators_without(len(self._bounds))
        # The duals of the linear rows, which come first, are clipped too.
        least = np.where(linear < problem.equalities, -np.inf, 0)
        self._dual_box = least, np.full(len(linear), np.inf)
        A = take_rows(problem.A, self._rows)
        self._transposed, self._b = transposed(A), problem.b[self._rows]
        self._A, self._At = Rows(A), Rows(self._transposed)
        self._P = None if problem.P is None else Rows(problem.P)
        self._curvature = 0 if problem.P is None else abs(problem.P) @ np.ones(n)
        self._columns, self._heights = self._step_sizes(A)
        self.time = problem.time + product_time(A, problem.P)

    def _step_sizes(self, A: Sparse) -> tuple[Array, Array]:
        """Diagonal T and Σ with ‖T^(−½) Aᵀ Σ^(−½)‖ ≤ 1. Σ is constant within a copy of a set."""
        magnitudes, (m, n) = Rows(A, power=1), A.shape
        heights = magnitudes.times(np.ones(n))
        for operator, rows in self._operators:
            peaks = heights[rows].reshape(-1, operator.size).max(axis=1)
            heights[rows] = peaks.repeat(operator.size)
        columns = magnitudes.transposed_times(np.ones(m))
        heights[heights == 0] = columns[columns == 0] = 1
        x, size = np.random.default_rng(0).standard_normal(n), 1.0
        for _ in range(POWER_STEPS):
            self._poll()
            x = self._At.times(self._A.times(x / size) / heights) / columns
            size = norm(x * np.sqrt(columns)) or 1.0
        scale = min(1.0, NORM_SAFETY * math.sqrt(size))
        return scale * columns, scale * heights

    def begin(self, x: Array, y: Array, penalty: float) -> None:
        self._x, self._y, self._count = np.clip(x, *self._box), y[self._rows], 0
        self._slopes = self._gradient()
        self._moving = np.ones(len(x), dtype=bool)
        self._restart(penalty)

    def _gradient(self) -> Array:
        gradient = self._problem.c - self._At.times(self._y)
        return gradient if self._P is None else gradient + self._P.times(self._x)

    def _restart(self, penalty: float) -> None:
        self.penalty, self._anchor = penalty, (self._x, self._y)
        self._primal_steps = 1 / (penalty * self._columns + self._curvature)
        self._dual_steps = penalty / self._heights
        self._point, self._run = (self._x.copy(), self._y.copy()), 0
        self._first_step = self._last_step = math.inf
        self._select(self._moving)

    def _select(self, moving: Mask) -> None:
        """Restricts the iteration to these variables. The others stay frozen at their bounds."""
        self._moving, free = moving, np.flatnonzero(moving)
        self._free = _by_length(self._transposed, free) if self._P is None else free
        columns = take_rows(self._transposed, self._free)
        self._free_columns, self._free_rows = Rows(columns), Rows(transposed(columns))
        self._constants = self._b + self._A.times(self._x * ~moving)
        data = self._problem.c, self._primal_steps, *self._box, self._anchor[0]
        self._free_data = [each[self._free] for each in data]

    def advance(self, most: int, target: float) -> tuple[int, Errors]:
        self._poll()
        x, y, step = self._point[0][self._free], self._point[1], math.inf
        (c, steps, lower, upper, anchor), dual_anchor = self._free_data, self._anchor[1]
        (image, reflected), (self._y, unused) = np.empty((2, len(x))), np.empty((2, len(y)))
        of_x = HalfStep(self._free_columns, -1, steps, lower, upper, anchor, x, image, reflected)
        of_y = HalfStep(
            self._free_rows, 1, self._dual_steps, *self._dual_box, dual_anchor, y, self._y, unused
        )
        linear = slice(len(self._dual_box[0]))
        curved = [(operator, rows) for operator, rows in self._operators if rows.stop > linear.stop]
        self._z = np.empty(len(y))
        for taken in range(1, most + 1):
            measured, self._run = taken == most or not self._run, self._run + 1
            before, weight = (x.copy(), y.copy()) if measured else (x, y), 1 / (self._run + 1)
            of_x.take(c if self._P is None else c + self._P.times(x), y, weight)
            of_y.take(self._constants, reflected, weight)
            for operator, rows in curved:
                penalties, unclipped = self._dual_steps[rows], self._y[rows]
                self._z[rows] = operator(-unclipped / penalties, penalties)
                self._y[rows] = penalties * self._z[rows] + unclipped
                y[rows] = (1 - weight) * (2 * self._y[rows] - y[rows]) + weight * dual_anchor[rows]
            if measured:
                step = self._length(image - before[0], self._y - before[1])
                self._first_step = self._first_step if self._run > 1 else step
        rows_at = self._free_rows.times(reflected) + self._constants - before[1] / self._dual_steps
        self._z[linear] = np.maximum(rows_at[linear], 0) * (self._dual_box[0] == 0)
        self._count, self._x = self._count + most, self._x.copy()
        self._x[self._free], self._point[0][self._free] = image, x
        gradient = self._gradient()
        held = np.where(gradient > 0, self._x <= self._box[0], self._x >= self._box[1])
        self._forces = gradient * held
        if not self._restarts(step, gradient) and not (held | self._moving).all():
            self._select(self._moving | ~held)
        primal, dual = self._A.times(self._x) + self._b - self._z, gradient - self._forces
        gap = max(abs(dot(self._y, primal)), abs(dot(self._x, dual)))
        return most, Errors(largest(primal), largest(dual), gap, step)

    def _length(self, dx: Array, dy: Array) -> float:
        squares = dot(dx, dx / self._free_data[1]) + dot(dy, dy / self._dual_steps)
        squares -= 0 if self._P is None else dot(dx, self._P.times(dx))
        return math.sqrt(max(squares + 2 * dot(dx, self._free_columns.times(dy)), 0))

    def _restarts(self, step: float, gradient: Array) -> bool:
        rising, self._last_step = step > self._last_step, step
        enough = step <= (NECESSARY if rising else SUFFICIENT) * self._first_step
        if due := enough or self._run >= LONGEST_RUN * self._count:
            change, self._slopes = np.abs(gradient - self._slopes), gradient
            if self._P is None and len(change):
                self._moving = np.abs(self._forces) <= SAFE_FORCE * (change + change.mean())
            dx, dy = self._x - self._anchor[0], self._y - self._anchor[1]
            moves = math.sqrt(dot(dy, dy * self._heights)), math.sqrt(dot(dx, dx * self._columns))
            wanted = min(max(ratio_near(self.penalty, *moves), 1 / PENALTY_RANGE), PENALTY_RANGE)
            self._restart(self.penalty * (wanted / self.penalty) ** SMOOTHING)
        return due

    def answer(self) -> Answer:
        problem, bounds = self._problem, self._bounds
        y, z = np.zeros((2, len(problem.b)))
        y[self._rows], z[self._rows] = self._y, self._z
        entries = problem.A.indptr[bounds]
        columns, slopes = problem.A.indices[entries], problem.A.data[entries]
        facing = np.flatnonzero(self._forces[columns] * slopes > 0)
        slacks = (slopes * self._x[columns] + problem.b[bounds]) / np.abs(slopes)
        tightest = least_in_groups(slacks, columns, facing, len(self._x))
        tightest = tightest[tightest >= 0]
        y[bounds[tightest]] = self._forces[columns[tightest]] / slopes[tightest]
        return problem.answer(self._x, z[problem.equalities :], y)
