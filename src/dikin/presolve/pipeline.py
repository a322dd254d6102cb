"""The order of the presolve steps."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Self

from dikin.model.equilibration.units import equilibrate, stretched
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.chordal.decomposition import split_semidefinite
from dikin.presolve.conic import dual
from dikin.presolve.conic.asymptotes import follow_asymptotes
from dikin.presolve.conic.epigraphs import find_epigraphs, split_absolute_values
from dikin.presolve.conic.exponents import expand_exponents, has_exponents, recover_exponents
from dikin.presolve.conic.matrix_norms import find_matrix_norms
from dikin.presolve.conic.sums import expand_sums
from dikin.presolve.facial.reduction import reduce_faces
from dikin.presolve.linear.bounds import drop_implied_bounds, use_bounds
from dikin.presolve.linear.boxes import split_boxes
from dikin.presolve.linear.parallel import merge_parallel_columns, merge_parallel_rows
from dikin.presolve.linear.residuals import fold_residuals, shorten_norm
from dikin.presolve.linear.substitution import substitute
from dikin.presolve.reduced import Reduced
from dikin.presolve.scaling import to_units
from dikin.presolve.spectral import recovery
from dikin.presolve.spectral.hermitian import embed_sparse_hermitian
from dikin.presolve.step import Step, counted, in_turn
from dikin.threads import Poll

# Chains that need more rounds lose little in each, and are left to the factorization.
ROUNDS = 8
# Another round is made if the last one removed this share of the rows and variables, and this
# many more to pay for its fixed cost.
WORTHWHILE, OVERHEAD = 0.01, 200


def plain_form(problem: Stacked, *, keep_exponents: bool = False) -> Step | None:
    """The problem in sets that a path can take. The old variables come first."""
    exponents = partial(expand_exponents, always=not keep_exponents)
    return in_turn(problem, expand_sums, exponents, split_boxes, follow_asymptotes)


class Presolved(Reduced):
    """A problem made smaller and put in natural units, and the way back from its answers.

    Unless `thorough`, it is only scaled. If `skip_risky`, steps that can magnify errors are
    left out; `used_risky` says whether any such step was taken, and `on_face` whether facial
    reduction was among them. `first` is a step to take before all others. Unless `grouped`,
    independent parts get no units of their own. If `for_splitting`, sets are kept whole and in
    their natural forms, since no Schur complement will be formed.
    """

    def __init__(
        self,
        problem: Stacked,
        poll: Poll,
        *,
        thorough: bool = True,
        skip_risky: bool = False,
        first: Step | None = None,
        grouped: bool = True,
        for_splitting: bool = False,
    ) -> None:
        self.problem, self._poll, self._skip_risky = problem, poll, skip_risky
        # Steps would keep every intermediate problem alive.
        self._postsolves: list[Callable[[Answer], Answer]] = []
        self._notes: list[str] = []
        self.used_risky = self.on_face = self.dualized = False
        self._apply(first)
        careful = skip_risky or for_splitting or not thorough
        self._apply(plain_form(self.problem, keep_exponents=not careful))
        self.used_risky = has_exponents(self.problem)
        if for_splitting and thorough:
            self._apply(recovery.recover_trace_functions(self.problem))
            self._apply(recovery.recover_norms(self.problem))
            self._apply(recovery.recover_hermitian(self.problem))
            self._simplify()
        elif thorough:
            self._reduce()
        self._unscaled, self.units = self.problem, equilibrate(self.problem, grouped=grouped)
        self._apply(to_units(self.problem, self.units))

    def in_units_of(self, answer: Answer) -> Self:
        """The same reduction, scaled so that this solution of it is about 1."""
        x, y, _ = self._postsolves[-1](answer)
        other = copy.copy(self)
        other.units, other._postsolves = (
            stretched(self._unscaled, self.units, x, y),
            self._postsolves[:-1],
        )
        other._apply(to_units(self._unscaled, other.units))
        return other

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
        taken = not self._skip_risky and self._apply(reduction(self.problem))
        self.used_risky |= taken
        return taken

    def _apply(self, step: Step | None) -> bool:
        self._poll()
        if step is not None:
            self._postsolves.append(step.postsolve)
            self._notes = self._notes + [step.note] * bool(step.note)
            self.problem = step.problem
            self.dualized ^= step.dualized
        return step is not None

    def _simplify(self) -> None:
        if not self._round():
            return
        notes, (m, n) = self._notes, self.problem.A.shape
        for _ in range(ROUNDS - 1):
            if not self._round():
                break
        rows, variables = m - len(self.problem.b), n - len(self.problem.c)
        more = (
            f"repeated this to remove {counted(rows, 'row')} and {counted(variables, 'variable')}"
        )
        self._notes = notes + [more] * bool(rows)

    def _round(self) -> bool:
        """Whether it has removed enough to promise more."""
        before = sum(self.problem.A.shape)
        self._apply(merge_parallel_rows(self.problem))
        self._apply_risky(use_bounds)
        self._apply_risky(drop_implied_bounds)
        self._apply_risky(substitute)
        # Among cones, even a few substitutions can lay bare a structure.
        overhead = OVERHEAD if len(self.problem.parts) == 2 else 0
        return before - sum(self.problem.A.shape) > WORTHWHILE * before + overhead

    @property
    def notes(self) -> list[str]:
        return self._notes

    def postsolve(self, answer: Answer) -> Answer:
        for postsolve in reversed(self._postsolves):
            answer = postsolve(answer)
        return answer
