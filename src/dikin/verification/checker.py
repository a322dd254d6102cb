"""How far a point is from feasible, and a pair from optimal.

The formulas are those of docs/reference/promises.md. Sets enter through their support functions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Indices, Mask, Sparse, row_lengths, stack_rows, transposed
from dikin.kernels import measures
from dikin.kernels.scales import scales
from dikin.kernels.sparse import Rows, variable_bounds
from dikin.kernels.summation import accurate_dot, accurate_product
from dikin.kernels.vectors import dot
from dikin.lazy import lazy
from dikin.model.equilibration.units import Units, equilibrate
from dikin.model.stacked import Stacked
from dikin.sets.base import Simple
from dikin.tolerances import CANCELLING_TERMS, ROUNDING

SetAction = Callable[[Simple, Array, Array], Array]
Selection = Indices | slice

# Where large numbers cancel, double precision leaves about this fraction of them to compare a gap
# of the usual tolerance with.
AFTER_CANCELLATION = 1e-6
# Once a value is CLEAR_OF_ZERO times its error, the solver aims at all its digits down to
# AIMED_FRACTION of its scale factor, and below that at all but the last two.
CLEAR_OF_ZERO, AIMED_FRACTION = 10, 1e-3


class Floors(NamedTuple):
    """The sizes below which the errors of the rows, the costs and the objective are absolute."""

    rows: Array
    costs: Array
    objective: float
    #: The largest constant, relative to its row's entries, and the largest cost.
    largest_constant: float
    largest_cost: float


class Residual(NamedTuple):
    vector: Array
    #: The largest entry, each relative to its own size.
    error: float
    #: The same with no floor above the scale factor, and also relative to 1 + ‖Ax‖.
    strict_error: float
    floors: Floors


@dataclass(frozen=True)
class Optimality:
    """The measures of a pair (x, y). `y` is the given one, moved into the dual set."""

    y: Array
    objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    #: What the solver aims to bring within the tolerance. It is at least `error`.
    strict_error: float
    #: Its part that asks for the digits of the value.
    strict_gap: float
    #: The gap that the rounding of x and y alone could cause.
    rounding_gap: float

    @property
    def error(self) -> float:
        return worst(self.primal_residual, self.dual_residual, self.gap)


def worst(*errors: float) -> float:
    return math.inf if math.isnan(sum(errors)) else max(errors)


class Checker:
    """`verify` uses it as it is. The solver makes it `strict`: then equilibration may lower the
    floors, and each independent group must close its own gap. So the solver never claims more than
    `verify` confirms."""

    def __init__(self, problem: Stacked, *, strict: bool = True) -> None:
        self.problem, self._strict = problem, strict
        self.A, self._P = Rows(problem.A), None if problem.P is None else Rows(problem.P)
        #: With no objective, y = 0 is an optimal dual of any feasible point.
        self.feasibility_only = problem.P is None and not problem.c.any()

    @lazy
    def units(self) -> Units:
        """Unless strict, they only help to find nearby points of curved sets. Any such point is
        sound, since the distance to it is what gets measured."""
        return equilibrate(self.problem)

    def floors_at(self, x: Array, Ax: Array) -> Floors:
        rows, costs, objective, *largest = scales(self.problem, self.A, x, Ax)
        if self._strict:
            np.minimum(rows, self.units.row_sizes, out=rows)
            np.minimum(costs, self.units.costs, out=costs)
            objective = min(objective, self.units.objective_size)
        return Floors(rows, costs, objective, *largest)

    @lazy
    def floors(self) -> Floors:
        """Those at x = 0, by which the solver tells a slight conflict. A proof needs none."""
        m, n = self.problem.A.shape
        if self._strict:
            return self.floors_at(np.zeros(n), np.zeros(m))
        return Floors(np.zeros(m), np.zeros(n), 0.0, 0.0, 0.0)

    @lazy
    def _least_sizes(self) -> tuple[Array, Array]:
        """Rows and columns whose terms are far above these are summed without rounding errors."""
        if self._strict:
            return np.minimum(self.units.row_sizes, 1), np.minimum(self.units.costs, 1)
        return self.floors.rows, self.floors.costs

    @lazy
    def magnitudes(self) -> Rows:
        return Rows(self.problem.A, power=1)

    def by_set(self, action: SetAction, vector: Array) -> Array:
        result = np.empty_like(vector)
        self._apply(action, vector, result, self.problem.sections())
        return result

    def _apply(
        self, action: SetAction, vector: Array, out: Array, sections: list[tuple[Simple, slice]]
    ) -> None:
        for part, rows in sections:
            shape = part.count, part.size
            points, units = vector[rows].reshape(shape), self.units.rows[rows].reshape(shape)
            # Sets need not cope with other numbers, and every measure of NaN fails.
            out[rows] = action(part, points, units).ravel() if np.isfinite(points).all() else np.nan

    def dual_point(self, y: Array) -> tuple[Array, Array]:
        """y moved to where the support is finite, and each row's term of sup ⟨−y, u − b⟩."""
        problem = self.problem
        moved, terms = measures.linear_duals(y, problem.b, *problem.limits)
        self._apply(lambda part, v, units: -part.nearby_dual(-v, units), y, moved, problem.curved)
        for part, rows in problem.curved:
            terms[rows] = problem.b[rows] * moved[rows]
            if not part.is_cone:
                terms[rows][:: part.size] += part.support(
                    -moved[rows].reshape(part.count, part.size)
                )
        return moved, terms

    def curvature(self, x: Array) -> tuple[Array, Array]:
        """Px and |P||x|."""
        if self._P is None:
            return np.zeros_like(x), np.zeros_like(x)
        return measures.activities(self._P, x, self._least_sizes[1])[:2]

    @lazy
    def _bounds(self) -> tuple[Array, Array]:
        return variable_bounds(self.problem.A, self.problem.b, *self.problem.limits)

    @lazy
    def fixed(self) -> Mask:
        """The variables that an equality of their own fixes."""
        A, fixed = self.problem.A, np.zeros(len(self.problem.c), dtype=bool)
        fixed[
            A.indices[A.indptr[np.flatnonzero(row_lengths(A)[: self.problem.equalities] == 1)]]
        ] = True
        return fixed

    def within_bounds(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self._bounds[0]), self._bounds[1])

    def rounding(self, x: Array) -> Array:
        """How much rounding x can change Ax + b."""
        return ROUNDING * (self.magnitudes.times(np.abs(x)) + np.abs(self.problem.b))

    def violation(self, x: Array, *, careful: bool = False) -> Residual:
        """Ax + b less a nearby point of the sets. `careful` sums have no rounding errors."""
        problem = self.problem
        Ax, terms, cancels = measures.activities(self.A, x, self._least_sizes[0])
        u = Ax + problem.b
        if careful or cancels:
            u = accurate_product(problem.A, x, problem.b)
            Ax = u - problem.b
        moved, floors = u.copy(), self.floors_at(x, Ax)
        self._apply(lambda part, v, units: part.nearby_point(v, units), u, moved, problem.curved)
        # Rounding errors are excused for an x as large as the constants or the value explain.
        size = max(1, floors.largest_constant, abs(dot(problem.c, x)) / floors.largest_cost)
        units = np.maximum(size * problem.peaks, floors.rows)
        if self._strict:
            units = np.minimum(units, self.units.rows)
        data = Ax, problem.b, terms, *problem.limits, floors.rows, units
        return Residual(moved, *measures.primal_errors(u, moved, *data), floors)

    @lazy
    def _stationarity(self) -> Sparse:
        """[−Aᵀ P], or its first block alone."""
        A, P = self.problem.A, self.problem.P
        return transposed(stack_rows([-A] if P is None else [-A, P], A.shape[1]))

    def optimality(self, x: Array, y: Array) -> Optimality:
        problem, (y, dual_terms), c = self.problem, self.dual_point(y), self.problem.c
        sums, careful = measures.stationarity(self.A, self._P, c, x, y, self._least_sizes[1])
        primal = self.violation(x, careful=careful)
        whole = _Objectives(*measures.objectives(sums, c, x, y, dual_terms, primal.vector))
        floors, groups = primal.floors, self.units.groups if self._strict else ()

        def exactly(rows: Selection, own: Selection) -> _Objectives:
            vectors = c[own], x[own], y[rows], dual_terms[rows], primal.vector[rows]
            return _Objectives(*measures.objectives(sums[:, own], *vectors))._replace(
                linear=accurate_dot(c[own], x[own]),
                quadratic=accurate_dot(sums[1][own], x[own]) / 2,
                support=self._support(y, dual_terms, rows),
            )

        size = max(floors.objective, abs(whole.primal))
        if careful or len(groups) > 1 or whole.spread > CANCELLING_TERMS * size:
            sums[0] = accurate_product(self._stationarity, np.append(y, x), c)
            if problem.P is not None:
                sums[1] = accurate_product(problem.P, x, np.zeros_like(x))
            primal = primal if careful else self.violation(x, careful=True)
            whole = exactly(slice(None), slice(None))
        error, value, p = whole.error, whole.value(problem.offset), whole.primal
        gap, aim = worst(error / max(value, floors.objective)), 0.0
        # Rounding errors are excused for a y as large as the costs or the value explain.
        most = max(floors.largest_cost, abs(p))
        if self._strict:
            units = np.minimum(self.units.costs * max(1, abs(p) / self.units.objective), most)
            aim = _aim(error, value, floors.objective, self.units.objective)
        else:
            units = np.full(len(x), most)
        for group in groups if len(groups) > 1 else ():
            part, own = exactly(group.rows, group.variables), group.variables
            floor = min(floors.objective, group.objective_size)
            gap = worst(gap, part.error / max(part.value(0.0), floor))
            growth = max(1, abs(part.primal) / group.objective)
            units[own] = np.minimum(growth * self.units.costs[own], most)
        dual, residual, slope = measures.dual_errors(sums, floors.costs, units)
        strict = worst(primal.strict_error, dual, gap, residual / (1 + slope), aim)
        rounding = ROUNDING * whole.spread / max(value, floors.objective)
        values = problem.offset + p, problem.offset + whole.dual
        return Optimality(y, *values, primal.error, dual, gap, strict, max(gap, aim), rounding)

    def _support(self, y: Array, terms: Array, rows: Selection) -> float:
        """The sum of a group's terms from `dual_point`, with exact products."""
        (lower, upper), b = self.problem.limits, self.problem.b
        limits = np.where(y > 0, lower, upper)
        linear = np.isfinite(limits)
        left = np.array([b, np.where(linear, -limits, terms - b * y)])[:, rows]
        right = np.array([y, np.where(linear, y, 1.0)])[:, rows]
        return accurate_dot(left.ravel(), right.ravel())


class _Objectives(NamedTuple):
    """The sums that the gap of a problem, or of one of its groups, is made of."""

    linear: float
    quadratic: float
    support: float
    #: The residuals move the optimal value by about their products with x and y.
    dual_effect: float
    primal_effect: float
    #: The magnitudes of the terms of all these sums.
    spread: float

    @property
    def primal(self) -> float:
        return self.linear + self.quadratic

    @property
    def dual(self) -> float:
        return -self.support - self.quadratic

    @property
    def error(self) -> float:
        return worst(abs(self.primal - self.dual), abs(self.dual_effect), abs(self.primal_effect))

    def value(self, offset: float) -> float:
        """The least magnitude of both objectives, with and without the offset."""
        plain = min(abs(self.primal), abs(self.dual))
        shifted = min(abs(self.primal + offset), abs(self.dual + offset))
        return min(plain, max(shifted, AFTER_CANCELLATION * plain))


def _aim(error: float, value: float, floor: float, unit: float) -> float:
    """A gap that also asks for digits of a value below the floor. It keeps the solver going."""
    small = min(1, unit)
    if value > CLEAR_OF_ZERO * error:
        small = min(1, AIMED_FRACTION * unit, 100 * value)
    return error / max(value, small, AFTER_CANCELLATION * floor)
