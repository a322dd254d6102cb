"""A first attempt without presolve, and what is kept of it for the next problem."""

from dikin.errors import TooLargeError
from dikin.ipm.embedding import Embedding
from dikin.ipm.guess import guessed_point
from dikin.ipm.path import Iterate
from dikin.ipm.scalings import is_compiled
from dikin.linalg.factorization import never_stop
from dikin.model.stacked import Stacked
from dikin.presolve.direct import Direct
from dikin.solver import auxiliary
from dikin.solver.attempt import FALLEN, attempt
from dikin.solver.incumbent import Incumbent
from dikin.solver.run import Run
from dikin.solver.warm_start import Guess, WarmStart
from dikin.threads import Poll
from dikin.verification.checker import Checker

# Up to this many entries and rows, presolve takes longer than the iterations that it would shorten.
SMALL = 15_000
# A problem that is solved again does without presolve if its factorization then takes at most
# DEARER times as long, plus these nanoseconds for each entry and row.
DEARER, PRESOLVE = 1.3, 30


def _size(problem: Stacked) -> int:
    return problem.A.nnz + len(problem.b) + (0 if problem.P is None else problem.P.nnz)


class _Deadline:
    """The poll of the solve that is under way."""

    poll: Poll = staticmethod(never_stop)

    def __call__(self) -> None:
        self.poll()


class Workspace:
    """It serves problems with the same sets, one after another."""

    def __init__(self) -> None:
        self._kept: tuple[Direct, Embedding] | None = None
        self._deadline, self._solves, self._needs_presolve = _Deadline(), 0, False

    def settles(self, checker: Checker, incumbent: Incumbent, run: Run) -> bool:
        """Whether the problem as it stands has a clear answer. If not, the incumbent is emptied."""
        start, self._solves = run.warm_start, self._solves + 1
        if (prepared := self._prepare(checker, run)) is None:
            return False
        direct, embedding = prepared
        if isinstance(start, Guess):
            embedding.warm_point = guessed_point(embedding, *direct.forward(*start))
        elif isinstance(start, WarmStart):
            embedding.warm_point = start.warm_point(direct, embedding)
        if _is_clear(attempt(direct, embedding, checker, incumbent, run), checker, incumbent):
            return True
        if embedding.warm_point is not None:
            run.history.announce("Starting again, from the centre.")
            embedding.warm_point = None
            if _is_clear(attempt(direct, embedding, checker, incumbent, run), checker, incumbent):
                return True
        run.history.announce(f"Starting again{', with presolve' * run.settings.reduces}.")
        self._kept, self._needs_presolve, run.warm_start = None, True, start
        incumbent.clear()
        return False

    def _prepare(self, checker: Checker, run: Run) -> tuple[Direct, Embedding] | None:
        problem, units, start = checker.problem, checker.units, run.warm_start
        self._deadline.poll = run.poll
        if len(units.groups) > 1:
            return None
        if self._kept is not None and self._kept[0].update(problem, units):
            direct, embedding = self._kept
            embedding.take_vectors(direct.problem)
            embedding.warm_point = None
            return self._kept
        ordering = start.ordering if isinstance(start, WarmStart) else None
        chosen = self._kept or _size(problem) <= SMALL or isinstance(start, Guess)
        tried = self._solves > 1 and ordering is not None and not self._needs_presolve
        curved = (part for part, _ in problem.curved)
        if not ((chosen or tried) and all(map(is_compiled, curved))):
            return None
        direct, self._kept = Direct(problem, units), None
        try:
            embedding = Embedding(direct.problem, direct.units.rows, self._deadline, ordering)
        except TooLargeError:
            return None
        if ordering is not None and not chosen:
            most = DEARER * ordering.factor_time + PRESOLVE * _size(problem)
            self._needs_presolve = embedding.system.factor_time > most
        if chosen or not self._needs_presolve:
            self._kept = direct, embedding
        return self._kept


def _is_clear(last: Iterate, checker: Checker, incumbent: Incumbent) -> bool:
    x, best = incumbent.x, incumbent.optimality
    if x is None or best is None or best.strict_error > incumbent.tol:
        return any(
            f.is_exact and incumbent.is_clear(f) for f in (incumbent.certificate, incumbent.ray)
        )
    # A cone without an interior, which presolve might reduce, shows as a falling τ.
    if checker.problem.curved and last.tau < FALLEN:
        return False
    held = incumbent.certificate.holds or incumbent.ray.holds
    return not (held or auxiliary.rests_on_last_digits(checker, x, best))
