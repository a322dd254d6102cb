"""The equilibrated problem and its analysed KKT system, kept from one solve to the next."""

from dikin import costs
from dikin.errors import TooLargeError
from dikin.ipm.embedding import Embedding
from dikin.ipm.scalings import is_compiled
from dikin.linalg.factorization import never_stop
from dikin.linalg.ordering import Ordering
from dikin.presolve.reduction import Level, Reduction
from dikin.solver.warm_start import Guess, Start, WarmStart
from dikin.threads import Poll
from dikin.verification.checker import Checker

Prepared = tuple[Reduction, Embedding]


class _Poll:
    """Calls the poll of the solve that is under way."""

    current: Poll = staticmethod(never_stop)

    def __call__(self) -> None:
        self.current()


class Workspace:
    """It serves problems with the same sets, one after another, without presolve."""

    def __init__(self) -> None:
        self._kept: Prepared | None = None
        self._poll, self._is_used, self._needs_presolve = _Poll(), False, False

    def prepare(self, checker: Checker, start: Start, poll: Poll) -> Prepared:
        return self._updated(checker, poll) or self._new(checker, ordering_of(start))

    def prepare_if_quick(self, checker: Checker, start: Start, poll: Poll) -> Prepared | None:
        """None unless the problem is likely to be solved sooner without presolve."""
        problem, ordering, is_used = checker.problem, ordering_of(start), self._is_used
        self._is_used = True
        if len(checker.units.groups) > 1:
            return None
        if prepared := self._updated(checker, poll):
            return prepared
        size = problem.A.nnz + len(problem.b) + (0 if problem.P is None else problem.P.nnz)
        # Presolve would change the variables, and so lose a guess.
        certain = self._kept or size <= costs.SMALL_PROBLEM or isinstance(start, Guess)
        # From the second solve on, we know what a factorization takes after presolve.
        comparable = is_used and ordering is not None and not self._needs_presolve
        if not ((certain or comparable) and all(is_compiled(part) for part, _ in problem.curved)):
            return None
        try:
            _, embedding = self._new(checker, ordering)
        except TooLargeError:
            return None
        if ordering is not None and not certain:
            most = costs.UNPRESOLVED_RATIO * ordering.factor_time + costs.PRESOLVE_TIME * size
            if embedding.system.factor_time > most:
                self.discard()
        return self._kept

    def discard(self) -> None:
        """These problems do better with presolve."""
        self._kept, self._needs_presolve = None, True

    def _updated(self, checker: Checker, poll: Poll) -> Prepared | None:
        self._poll.current = poll
        if self._kept is None or not self._kept[0].update(checker.problem, checker.units):
            return None
        self._kept[1].take_vectors(self._kept[0].problem)
        return self._kept

    def _new(self, checker: Checker, ordering: Ordering | None) -> Prepared:
        # The old factor is freed before the new one is allocated.
        self._kept, grouped = None, len(checker.units.groups) > 1
        units = None if grouped else checker.units
        reduction = Reduction(
            checker.problem, self._poll, Level.SCALE, units=units, grouped=grouped
        )
        self._kept = reduction, embed(reduction, self._poll, ordering)
        return self._kept


def embed(reduction: Reduction, poll: Poll, ordering: Ordering | None) -> Embedding:
    return Embedding(reduction.problem, reduction.units.rows, poll, ordering)


def ordering_of(start: Start) -> Ordering | None:
    return start.ordering if isinstance(start, WarmStart) else None
