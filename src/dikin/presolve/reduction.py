"""From a problem to the one that an engine solves: presolve, then equilibration."""

import copy
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Self

import numpy as np

from dikin.arrays import Array, Sparse
from dikin.kernels.vectors import within_factor
from dikin.model.equilibration.scale_factors import LARGEST_SLACK
from dikin.model.equilibration.units import Units, equilibrate, stretched
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.chordal.decomposition import split_semidefinite
from dikin.presolve.conic import dual
from dikin.presolve.conic.asymptotes import follow_asymptotes
from dikin.presolve.conic.centres import move_to_centres
from dikin.presolve.conic.epigraphs import find_epigraphs, split_absolute_values
from dikin.presolve.conic.exponents import expand_exponents, has_exponents, recover_exponents
from dikin.presolve.conic.matrix_norms import find_matrix_norms
from dikin.presolve.conic.sums import expand_sums
from dikin.presolve.facial.reduction import reduce_faces
from dikin.presolve.linear.bounds import drop_implied_bounds, use_bounds
from dikin.presolve.linear.boxes import Sides, split_boxes
from dikin.presolve.linear.parallel import merge_parallel_columns, merge_parallel_rows
from dikin.presolve.linear.residuals import fold_residuals, shorten_norm
from dikin.presolve.linear.substitution import substitute
from dikin.presolve.scaling import from_units, to_units
from dikin.presolve.spectral import recovery
from dikin.presolve.spectral.hermitian import embed_sparse_hermitian
from dikin.presolve.step import Step, counted, in_turn
from dikin.sets.scalar.sums import Sum
from dikin.sets.smooth.base import Smooth
from dikin.threads import Poll

# Chains of substitutions that need more rounds lose little in each; the factorization takes them.
SIMPLIFYING_ROUNDS = 8
# Another round is made if the last one removed this fraction of the rows and variables, and this
# many more to pay for its fixed cost.
ROUND_FRACTION, ROUND_COUNT = 0.01, 200
# Scale factors that are off by more than this, after an update of the data, cost iterations.
STALE_SCALE = 10.0


class Level(Enum):
    """How much presolve may change a problem."""

    #: Only equilibration.
    SCALE = auto()
    #: The steps that keep sets whole, since a splitting method forms no Schur complement.
    SPLITTING = auto()
    #: All steps but the risky ones, whose postsolve can magnify errors.
    SAFE = auto()
    FULL = auto()


def plain_form(problem: Stacked, *, keep_exponents: bool = False) -> Step | None:
    """The problem in sets that the interior-point method can take. The old variables come first."""
    exponents = partial(expand_exponents, always=not keep_exponents)
    return in_turn(problem, expand_sums, exponents, split_boxes, follow_asymptotes)


class Reduction:
    """A presolved and equilibrated problem without boxes, and the postsolve of its answers.

    `first` is a step to take before all others. Unless `grouped`, independent parts of the problem
    get no scale factors of their own. At the lowest level, the `units` of the given problem spare
    a second equilibration, and allow `update`.
    """

    def __init__(
        self,
        problem: Stacked,
        poll: Poll,
        level: Level = Level.FULL,
        *,
        first: Step | None = None,
        grouped: bool = True,
        units: Units | None = None,
    ) -> None:
        self.problem = self._given = problem
        self._poll, self._level = poll, level
        # Keeping the steps themselves would keep every intermediate problem alive.
        self._postsolves: list[Callable[[Answer], Answer]] = []
        self._sides: Sides | None = None
        self.notes: list[str] = []
        #: Whether any risky step was taken, facial reduction in particular, and the dual.
        self.used_risky = self.on_face = self.dualized = False
        if units is None or any(isinstance(part, Sum | Smooth) for part in problem.parts):
            self._apply(first)
            self._presolve()
            self.units = equilibrate(self.problem, grouped=grouped)
        else:
            self._sides = sides = Sides(problem)
            self._apply(sides.step(problem))
            rows = self._row_units(sides, self.problem.b, units)
            self.units = Units(rows, units.variables, units.groups)
        self._unscaled = self.problem
        self._apply(to_units(self.problem, self.units))

    def postsolve(self, answer: Answer) -> Answer:
        for postsolve in reversed(self._postsolves):
            answer = postsolve(answer)
        return answer

    def rescaled(self, answer: Answer) -> Self:
        """The same reduction, scaled so that this answer of it is about 1."""
        x, y, _ = self._postsolves[-1](answer)
        other = copy.copy(self)
        other.units = stretched(self._unscaled, self.units, x, y)
        other._postsolves = self._postsolves[:-1]
        other._apply(to_units(self._unscaled, other.units))
        return other

    def forward(self, x: Array, y: Array | None) -> tuple[Array, Array | None] | None:
        """A pair of the given problem in this one's terms, if it has only been scaled."""
        if self._sides is None:
            return None
        if y is not None:
            y = self._sides.factors * y[self._sides.sources] / self.units.duals
        return x / self.units.variables, y

    def update(self, problem: Stacked, units: Units) -> bool:
        """Takes a problem with other vectors, if the matrices and scale factors still fit."""
        old, own, sides = self._given, self.units, self._sides
        if sides is None or not (_same(problem.A, old.A) and _same(problem.P, old.P)):
            return False
        if problem.limits is not old.limits:
            new = Sides(problem)
            if new.parts[0].count != self.problem.equalities or not (
                np.array_equal(new.sources, sides.sources)
                and np.array_equal(new.factors, sides.factors)
            ):
                return False
        b = sides.constants(problem)
        if not (
            1 / STALE_SCALE**2 < units.objective / own.objective < STALE_SCALE**2
            and within_factor(units.variables, own.variables, STALE_SCALE)
            and within_factor(self._row_units(sides, b, units), own.rows, STALE_SCALE)
        ):
            return False
        self._given = problem
        self._unscaled = self._unscaled.with_vectors(problem.c, b, problem.offset)
        vectors = problem.c / own.costs, b / own.rows, problem.offset / own.objective
        self.problem = self.problem.with_vectors(*vectors)
        self._postsolves[-1] = partial(from_units, self.problem, own)
        return True

    def _row_units(self, sides: Sides, b: Array, units: Units) -> Array:
        """The far side of a box may need a larger scale factor than the near one."""
        rows, inequalities = units.rows[sides.sources], self.problem.slices[1]
        np.maximum(rows[inequalities], b[inequalities] / LARGEST_SLACK, out=rows[inequalities])
        return rows

    def _presolve(self) -> None:
        self._apply(plain_form(self.problem, keep_exponents=self._level is Level.FULL))
        self.used_risky = has_exponents(self.problem)
        self.used_risky |= self._apply(
            move_to_centres(self.problem, contrary=self._level is Level.SAFE)
        )
        if self._level is Level.SPLITTING:
            self._apply(recovery.recover_trace_functions(self.problem))
            self._apply(recovery.recover_norms(self.problem))
            self._apply(recovery.recover_hermitian(self.problem))
            self._simplify()
        elif self._level is not Level.SCALE:
            self._reduce()

    def _reduce(self) -> None:
        self._apply(split_absolute_values(self.problem))
        self._apply_risky(recover_exponents)
        self._apply_risky(fold_residuals)
        while self._apply_risky(shorten_norm):
            pass
        self._apply_risky(recovery.recover_trace_functions)
        self._apply(merge_parallel_columns(self.problem))
        # The real form of a Hermitian variable hides that its dual is small.
        hermitian = recovery.recover_hermitian(self.problem)
        if hermitian and dual.matrix_variables(hermitian.problem).any():
            self._apply(hermitian)
        if dual.matrix_variables(self.problem).any():
            self._apply(dual.dualize(self.problem))
            self._simplify()
        else:
            self._simplify()
            if dual.is_in_primal_form(self.problem):
                self._apply(dual.dualize(self.problem))
                self._simplify()
        if self.dualized:
            self._apply(embed_sparse_hermitian(self.problem))
        while self._apply_risky(reduce_faces):
            self.on_face = True
            self._simplify()
        self._apply(find_matrix_norms(self.problem))
        if self._apply_risky(split_semidefinite):
            self._simplify()
        self._apply(find_epigraphs(self.problem))

    def _apply_risky(self, reduction: Callable[[Stacked], Step | None]) -> bool:
        taken = self._level is not Level.SAFE and self._apply(reduction(self.problem))
        self.used_risky |= taken
        return taken

    def _apply(self, step: Step | None) -> bool:
        self._poll()
        if step is not None:
            self._postsolves.append(step.postsolve)
            self.notes = self.notes + [step.note] * bool(step.note)
            self.problem = step.problem
            self.dualized ^= step.dualized
        return step is not None

    def _simplify(self) -> None:
        if not self._round():
            return
        notes, (m, n) = self.notes, self.problem.A.shape
        for _ in range(SIMPLIFYING_ROUNDS - 1):
            if not self._round():
                break
        rows, variables = m - len(self.problem.b), n - len(self.problem.c)
        more = (
            f"repeated this to remove {counted(rows, 'row')} and {counted(variables, 'variable')}"
        )
        self.notes = notes + [more] * bool(rows)

    def _round(self) -> bool:
        """Whether it has removed enough to promise more."""
        before = sum(self.problem.A.shape)
        self._apply(merge_parallel_rows(self.problem))
        self._apply_risky(use_bounds)
        self._apply_risky(drop_implied_bounds)
        self._apply_risky(substitute)
        # Among cones, even a few substitutions can reveal a structure.
        overhead = ROUND_COUNT if len(self.problem.parts) == 2 else 0
        return before - sum(self.problem.A.shape) > ROUND_FRACTION * before + overhead


def _same(first: "Sparse | None", second: "Sparse | None") -> bool:
    if first is second or first is None or second is None:
        return first is second
    parts = "data", "indices", "indptr"
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in parts)
