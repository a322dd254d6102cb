"""The state of the search for an answer to one problem, and the engines that it sets up."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dikin import costs
from dikin.arrays import Array, Indices
from dikin.errors import InputError, TooLargeError
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.reduction import Level, Reduction
from dikin.presolve.step import Step
from dikin.solver.engines.interior_point import InteriorPoint
from dikin.solver.engines.splitting import Splitting
from dikin.solver.evidence import Evidence
from dikin.solver.face import Face
from dikin.solver.run import Run
from dikin.solver.warm_start import Start, warm_point
from dikin.solver.workspace import Prepared, Workspace, embed, ordering_of
from dikin.splitting.composite import decomposition_time
from dikin.verification.checker import Checker


class Ending(NamedTuple):
    """How the main interior-point solve ended, which the symptoms of the remedies read."""

    reduction: Reduction
    #: The last iterate, divided by its τ.
    reached: Answer
    tau: float
    #: The least error that it estimated on the reduced problem, and the objective there.
    estimate: float
    objective: float
    #: What a factorization of a remedy may cost.
    affordable: float

    @property
    def dual(self) -> Array:
        """The y of the last iterate, after postsolve."""
        return self.reduction.postsolve(self.reached).y


@dataclass
class Search:
    evidence: Evidence
    run: Run
    start: Start = None
    workspace: Workspace = field(default_factory=Workspace)
    face: Face | None = None
    #: An auxiliary problem may get the first attempts alone.
    with_remedies: bool = True
    #: Whether it is auxiliary to a problem on which a solve has failed, or has left the face.
    is_hard: bool = False
    #: If it keeps only some rows of the problem to which it is auxiliary, their places there.
    rows: Indices | None = None

    #: Set once no further attempt can change the answer.
    settled: bool = False
    next_start: Start = None
    main: Ending | None = None
    too_large: TooLargeError | None = None
    splitting: Splitting | None = None
    sought_feasible_point: bool = False
    #: How the problem has been relaxed so far: each row's widening, and a diagonal added to P.
    relaxation: tuple[Array, Array] | None = None
    _prepared: Prepared | None = None

    def __post_init__(self) -> None:
        settings, self.checker = self.run.settings, self.evidence.checker
        self.problem, self.tol = self.checker.problem, self.evidence.tol
        self.method, self.presolves = settings.method, settings.presolve and settings.method.reduces

    def auxiliary(self, checker: Checker, tol: float, *, with_remedies: bool = True) -> "Search":
        other = Search(Evidence(checker, tol), self.run, with_remedies=with_remedies)
        other.method, other.is_hard = self.method.without_start(), self.main is not None
        return other

    def prepared(self) -> Prepared:
        """The main reduction and its analysed KKT system, made when they are first needed."""
        poll = self.run.poll
        if self._prepared is None and self.presolves:
            # Presolve seldom splits a problem into new groups, so only a hard one is searched.
            grouped = self.is_hard or len(self.checker.units.groups) > 1
            reduction = Reduction(self.problem, poll, grouped=grouped)
            self._prepared = reduction, embed(reduction, poll, ordering_of(self.start))
        self._prepared = self._prepared or self.workspace.prepare(self.checker, self.start, poll)
        return self._prepared

    def from_start(self, prepared: Prepared, *, provisional: bool) -> InteriorPoint:
        """Nothing else is kept, since the solve or its remedies may need the memory."""
        (reduction, embedding), self._prepared, self.splitting = prepared, None, None
        embedding.warm_point = warm_point(self.start, reduction, embedding)
        return InteriorPoint(
            reduction, embedding, self.evidence, self.run, self.method, provisional=provisional
        )

    def splitting_against(self, rival: float, *, presolved: bool = True) -> Splitting | None:
        """Splitting, which goes on while it promises to take less than `rival` nanoseconds."""
        if self.splitting is None:
            # Without eigendecompositions, a trial is only worthwhile if it needs no factor either.
            factored = rival == np.inf or bool(decomposition_time(self.problem))
            try:
                self.splitting = self._splitting(self.problem, None, self.start, factored=factored)
            except (InputError, TooLargeError):
                if "interior-point" not in self.method.engines:
                    raise
                return None
        most = np.inf if presolved else costs.TRIAL_BEFORE_PRESOLVE * self.splitting.iterates.time
        self.splitting.rival = min(rival, most)
        return self.splitting

    def again(
        self, problem: Stacked, first: Step | None = None, level: Level = Level.FULL
    ) -> InteriorPoint | Splitting | None:
        """The engine of the main solve, on a problem whose answers serve for this one."""
        if self.splitting is not None:
            return self._splitting(problem, first, None, factored=self.splitting.iterates.factored)
        level = level if self.presolves else Level.SCALE
        return self.again_on(Reduction(problem, self.run.poll, level, first=first))

    def again_on(self, reduction: Reduction) -> InteriorPoint | None:
        """None if its factorizations would cost far more than those of the main solve."""
        embedding = embed(reduction, self.run.poll, ordering_of(self.next_start))
        if self.main and embedding.system.factor_time > self.main.affordable:
            return None
        method = self.method.without_start()
        return InteriorPoint(reduction, embedding, self.evidence, self.run, method)

    def _splitting(
        self, problem: Stacked, first: Step | None, start: Start, *, factored: bool
    ) -> Splitting:
        level = Level.SPLITTING if self.presolves else Level.SCALE
        reduction = Reduction(problem, self.run.poll, level, first=first, grouped=False)
        return Splitting(reduction, self.evidence, self.run, start, factored=factored)
