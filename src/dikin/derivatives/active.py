"""The active set: which inequalities act as equalities at a solution, and which sets do not act.

The former are fixed and the latter dropped, so that neither leaves a trace of the barrier in a
derivative. Only curved sets and doubtful inequalities keep theirs.
"""

from dataclasses import replace

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, Mask, Sparse, identity, largest, take_columns, take_rows
from dikin.derivatives.central import central_point, embedded, unscaled
from dikin.derivatives.system import AtActiveSet, Linearization, Local, OnPath
from dikin.errors import InputError
from dikin.kernels.sparse import Rows
from dikin.kernels.summation import accurate_product
from dikin.model.equilibration.units import equilibrate
from dikin.model.stacked import Stacked
from dikin.presolve.reduction import plain_form
from dikin.sets.base import Solid

# All sizes here are relative to the scale factors of the whole problem.
# A slack or dual of a solve is surely positive above the first, and may be zero below the second.
CLEARLY_POSITIVE, NEARLY_ZERO = 1e-4, 1e-7
# Solved on its active set, a linear or quadratic program has no errors as large as this.
EXACTLY_POSITIVE = 1e-11
# A guess from a solution is wrong in few rows, and one exchange usually mends it.
ACTIVE_SET_GUESSES = 4


def linearized(problem: Stacked, x: Array, y: Array) -> tuple[Linearization, Sparse]:
    """The linearization at a solution, and its rows as combinations of the problem's rows."""
    step, image = plain_form(problem), _image(problem)
    plain = problem if step is None else step.problem
    system, rows = _Solution(plain, x, Rows(image).times(y)).linearized()
    return system, take_rows(image, rows)


def _no_path() -> InputError:
    return InputError(
        "no derivative was found: without presolve, the path does not reach the solution, "
        "as when the constraints leave no interior"
    )


def _image(problem: Stacked) -> Sparse:
    """What `plain_form` does to the rows shows in what it does to an identity matrix."""
    m = len(problem.b)
    step = plain_form(replace(problem, c=np.zeros(m), P=None, A=identity(m)))
    if step is None:
        return identity(m)
    return take_columns(step.problem.A, np.arange(len(step.problem.c)) < m)


class _Solution:
    """A solution of a problem in plain form."""

    def __init__(self, problem: Stacked, x: Array, y: Array) -> None:
        self.problem, self.units, self.own = problem, equilibrate(problem), len(x)
        if len(x) < len(problem.c):
            # A result does not hold the variables that the plain form adds.
            embedding = embedded(problem, self.units)
            if (point := central_point(embedding, None)) is None:
                raise _no_path()
            x, y = unscaled(embedding, self.units, point.vector)
        self.linear = np.zeros(len(y), dtype=bool)
        self.linear[problem.slices[1]] = True
        self.x, self.y = x, np.where(self.linear, np.maximum(y, 0), y)

    def linearized(self) -> tuple[Linearization, Indices]:
        """The first of three ways that succeeds, and the rows of the problem that it keeps."""
        problem, inactive = self.problem, self._deep_inside(self.x)
        s, d = self._slacks(self.x), self.y / self.units.duals
        polyhedral = inactive[problem.linear_rows :].all()
        if polyhedral and (exact := self._on_active_set(self.linear & (d > s), inactive)):
            return exact
        fixed = self.linear & (s < NEARLY_ZERO) & (d > CLEARLY_POSITIVE)
        dropped = inactive | (self.linear & (s > CLEARLY_POSITIVE) & (d < s))
        # A linear program comes here only if it is degenerate, and then any row may matter.
        if not polyhedral or problem.P is not None:
            local, rows = self._restricted(fixed, dropped)
            system = OnPath.near(self._moved(local), self.x, self.y[rows])
            if system and not self._contradicted(system, rows, fixed, dropped, NEARLY_ZERO).any():
                return system, rows
        whole = Local(problem, self.units, np.zeros_like(self.x), self.own)
        if system := OnPath.near(whole, self.x, self.y):
            return system, np.arange(len(self.y))
        raise _no_path()

    def _on_active_set(self, fixed: Mask, inactive: Mask) -> tuple[Linearization, Indices] | None:
        """None if a slack and its dual both vanish, or if no guess is confirmed."""
        for _ in range(ACTIVE_SET_GUESSES):
            dropped = inactive | (self.linear & ~fixed)
            local, rows = self._restricted(fixed, dropped)
            system = AtActiveSet(self._moved(local), self.y[rows])
            if not self._error(local, rows, system) < NEARLY_ZERO:
                break
            if not self._contradicted(system, rows, fixed, dropped, EXACTLY_POSITIVE).any():
                return system, rows
            wrong = self._contradicted(system, rows, fixed, dropped, -EXACTLY_POSITIVE)
            if not wrong.any() or (wrong & inactive).any():
                break
            fixed = fixed ^ wrong
        return None

    def _slacks(self, x: Array) -> Array:
        return accurate_product(self.problem.A, x, self.problem.b) / self.units.rows

    def _deep_inside(self, x: Array) -> Mask:
        """The rows of curved sets that still hold after a step away from a point well inside."""
        u, inside = self._slacks(x) * self.units.rows, np.zeros(len(self.y), dtype=bool)
        for part, rows in self.problem.curved:
            assert isinstance(part, Solid)
            own, units = (v[rows].reshape(-1, part.size) for v in (u, self.units.rows))
            outward = own - part.interior_point(np.maximum(units, np.abs(own)))
            inside[rows] = part.contains(own + CLEARLY_POSITIVE * outward).repeat(part.size)
        return inside

    def _restricted(self, fixed: Mask, dropped: Mask) -> tuple[Stacked, Indices]:
        equalities = sets.Zero(int(fixed.sum())), np.flatnonzero(fixed)
        return self.problem.with_rows([*self.problem.kept_pieces(~fixed & ~dropped), equalities])

    def _moved(self, problem: Stacked) -> Local:
        """The problem with its origin at the solution, and scale factors for it.

        Those are set by the sizes of the sets, and not by their distance from the old origin.
        """
        A, P, sizes = problem.A, problem.P, np.abs(self.x) + self.units.variables
        b = accurate_product(A, self.x, problem.b)
        c = problem.c if P is None else accurate_product(P, self.x, problem.c)
        # What is left of a cancellation must set no scale.
        sure_b = b * (np.abs(b) > NEARLY_ZERO * (abs(A) @ sizes))
        sure_b[: problem.equalities] = 0
        sure_c = c if P is None else c * (np.abs(c) > NEARLY_ZERO * (abs(P) @ sizes))
        units = equilibrate(problem.with_vectors(sure_c, sure_b, 0.0))
        return Local(problem.with_vectors(c, b, 0.0), units, self.x, self.own)

    def _error(self, local: Stacked, rows: Indices, system: Linearization) -> float:
        """The largest residual of the optimality conditions of a problem with equalities alone."""
        x, units, P = system.x, self.units, local.P
        gradient = local.c if P is None else accurate_product(P, x, local.c)
        dual = (gradient - Rows(local.A).transposed_times(system.y)) / units.costs
        size = max(1, largest(x / units.variables), largest(system.y / units.duals[rows]))
        return largest(np.append(dual, self._slacks(x)[rows])) / size

    def _contradicted(
        self, system: Linearization, rows: Indices, fixed: Mask, dropped: Mask, least: float
    ) -> Mask:
        """The fixed rows without a dual of the `least` size, and dropped ones without a slack."""
        duals = np.zeros(len(fixed))
        duals[rows] = system.y / self.units.duals[rows]
        slack = np.where(self.linear, self._slacks(system.x) > least, self._deep_inside(system.x))
        wrong: Mask = (fixed & ~(duals > least)) | (dropped & ~slack)
        return wrong
