"""How far a point is from feasible, and a pair from optimal.

The formulas are those of docs/reference/promises.md. Sets enter through their support functions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Mask, Sparse, row_lengths, stack_rows, transposed
from dikin.kernels import measures
from dikin.kernels.sparse import Rows, variable_bounds
from dikin.kernels.summation import accurate_dot, accurate_product
from dikin.lazy import lazy
from dikin.model.equilibration.units import Group, equilibrate
from dikin.model.stacked import Stacked
from dikin.sets.base import Simple
from dikin.tolerances import CANCELLING_TERMS, MOST_WIDENING, ROUNDING
from dikin.verification.floors import floors_of

# The share of an objective that the rounding of x and y may leave uncertain.
LARGEST_DISCOUNT = 5e-7

SetAction = Callable[[Simple, Array, Array], Array]

# An objective that cancels is judged against this share of its terms. The solver goes on to the
# digits of a value down to OF_UNIT of its unit, if the value is CLEAR_OF_ZERO times its error.
OF_TERMS, OF_UNIT, CLEAR_OF_ZERO = 1e-6, 1e-3, 100


class Residual(NamedTuple):
    vector: Array
    #: The largest entry, each relative to its own size.
    error: float
    #: The same with no floor above the natural unit, and relative to 1 + a norm as written.
    strict_error: float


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

    @property
    def error(self) -> float:
        return worst(self.primal_residual, self.dual_residual, self.gap)


def worst(*errors: float) -> float:
    return math.inf if math.isnan(sum(errors)) else max(errors)


class Checker:
    def __init__(self, problem: Stacked) -> None:
        self.problem, self.units = problem, equilibrate(problem)
        self.floors = floors_of(self.units)
        self.A, self._P = Rows(problem.A), None if problem.P is None else Rows(problem.P)
        #: With no objective, y = 0 is an optimal dual of any feasible point.
        self.feasibility_only = problem.P is None and not problem.c.any()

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
        return measures.activities(self._P, x, self.floors.costs)[:2]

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
        """Ax + b less a nearby point of the sets."""
        problem, floors, units = self.problem, self.floors.rows, self.units.rows
        Ax, terms, cancels = measures.activities(self.A, x, floors)
        u = Ax + problem.b
        if careful or cancels:
            u = accurate_product(problem.A, x, problem.b)
            Ax = u - problem.b
        moved = u.copy()
        self._apply(lambda part, v, units: part.nearby_point(v, units), u, moved, problem.curved)
        data = Ax, problem.b, terms, *problem.limits, floors, units
        return Residual(moved, *measures.primal_errors(u, moved, *data))

    @lazy
    def _stationarity(self) -> Sparse:
        """[−Aᵀ P], or its first block alone."""
        A, P = self.problem.A, self.problem.P
        return transposed(stack_rows([-A] if P is None else [-A, P], A.shape[1]))

    def optimality(self, x: Array, y: Array) -> Optimality:
        problem, floors, groups = self.problem, self.floors, self.units.groups
        y, dual_terms = self.dual_point(y)
        sums, careful = measures.stationarity(self.A, self._P, problem.c, x, y, floors.costs)

        def objectives(primal: Residual) -> list[_Objectives]:
            return [
                _Objectives._make(
                    measures.objectives(
                        sums[:, g.variables],
                        problem.c[g.variables],
                        x[g.variables],
                        y[g.rows],
                        dual_terms[g.rows],
                        primal.vector[g.rows],
                    )
                )
                for g in groups
            ]

        parts = objectives(primal := self.violation(x, careful=careful))
        limits = zip(parts, floors.objectives, strict=True)
        if careful or any(
            each.spread > CANCELLING_TERMS * max(f, abs(each.primal)) for each, f in limits
        ):
            sums[0] = accurate_product(self._stationarity, np.append(y, x), problem.c)
            if problem.P is not None:
                sums[1] = accurate_product(problem.P, x, np.zeros_like(x))
            primal = primal if careful else self.violation(x, careful=True)
            parts = [
                part._replace(
                    linear=accurate_dot(problem.c[g.variables], x[g.variables]),
                    quadratic=accurate_dot(sums[1][g.variables], x[g.variables]) / 2,
                    support=self._support(y, dual_terms, g),
                )
                for part, g in zip(objectives(primal), groups, strict=True)
            ]
        whole = parts[0] if len(parts) == 1 else _Objectives(*map(sum, zip(*parts, strict=True)))
        gap, plain_gap = whole.gaps(problem.offset, max(floors.objectives), self.units.objective)
        dual = residual = slope = 0.0
        for part, floor, group in zip(parts, floors.objectives, groups, strict=True):
            if len(parts) > 1:
                gap = worst(gap, part.gaps(0.0, floor, group.objective)[0])
            # A large optimal value, which the gap confirms, explains large duals.
            own, growth = group.variables, max(1, abs(part.primal) / group.objective)
            found = measures.dual_errors(
                sums[:, own], floors.costs[own], self.units.costs[own], growth
            )
            dual, residual, slope = map(max, (dual, residual, slope), found)
        strict = worst(primal.strict_error, dual, gap, residual / (1 + slope), plain_gap)
        values = problem.offset + whole.primal, problem.offset + whole.dual
        return Optimality(y, *values, primal.error, dual, gap, strict)

    def _support(self, y: Array, terms: Array, group: Group) -> float:
        """The sum of a group's terms from `dual_point`, with exact products."""
        (lower, upper), b = self.problem.limits, self.problem.b
        limits = np.where(y > 0, lower, upper)
        linear = np.isfinite(limits)
        left = np.array([b, np.where(linear, -limits, terms - b * y)])[:, group.rows]
        right = np.array([y, np.where(linear, y, 1.0)])[:, group.rows]
        return accurate_dot(left.ravel(), right.ravel())


class _Objectives(NamedTuple):
    """The sums that the gap of a problem, or of one of its groups, is made of."""

    linear: float
    quadratic: float
    support: float
    #: The residuals move the optimal value by about their products with x and y.
    dual_effect: float
    primal_effect: float
    #: The magnitudes of the terms of the primal objective, and of those of all the other sums.
    terms: float
    spread: float

    @property
    def primal(self) -> float:
        return self.linear + self.quadratic

    @property
    def dual(self) -> float:
        return -self.support - self.quadratic

    def gaps(self, offset: float, floor: float, unit: float) -> tuple[float, float]:
        """The relative gap, and one that also asks for digits of a value below the floor."""
        value = min(abs(v + shift) for v in (self.primal, self.dual) for shift in (0, offset))
        rounding = min(ROUNDING * self.spread, LARGEST_DISCOUNT * max(value, floor))
        gap_error = worst(
            abs(self.primal - self.dual), abs(self.dual_effect), abs(self.primal_effect)
        )
        # What is left of the discount keeps a tolerance below rounding from being met.
        gap_error = max(gap_error - rounding, min(gap_error, ROUNDING * value))
        cancelled = min(OF_TERMS * self.terms, MOST_WIDENING * max(value, unit))
        small = min(1, unit * (1 if value < CLEAR_OF_ZERO * gap_error else OF_UNIT))
        return worst(gap_error / max(value, floor, cancelled)), gap_error / max(value, small)
