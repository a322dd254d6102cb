"""The driver: every attempt that a solve can make, what calls for it, and when it is believed.

`_search` goes once through the table at the end of this file. Where a row's *symptom* shows, its
*transformation* sets up an engine on some version of the problem, or a search of an auxiliary
problem. Its *acceptance rule* then says which of the findings count. They have all been checked on
the problem of the search, never on a reduced one.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from dikin import costs
from dikin.errors import TooLargeError
from dikin.methods.default import Default
from dikin.model.result import Status
from dikin.model.stacked import Answer, Stacked
from dikin.solver import transformations as to
from dikin.solver.engines.base import Engine
from dikin.solver.engines.bounds import BoundPropagation
from dikin.solver.engines.choice import time_after_presolve, time_before_presolve
from dikin.solver.engines.interior_point import InteriorPoint
from dikin.solver.engines.low_rank import low_rank
from dikin.solver.evidence import Evidence
from dikin.solver.projection import trimmed
from dikin.solver.run import Run, Stopped
from dikin.solver.search import Ending, Search
from dikin.solver.status import Verdict, status_of, verdict_of
from dikin.solver.warm_start import Start
from dikin.solver.workspace import Workspace
from dikin.tolerances import ALMOST_CONVERGED, FAR_ERROR, NEAR_ERROR, SMALL_TAU
from dikin.verification.certificates import Certificate, infeasibility, unboundedness
from dikin.verification.checker import Checker

# Below this τ, a solution is so much larger than its scale factors that even a point near the
# optimum gains from new ones.
TINY_TAU = 1e-10
# Objectives that differ by more than this fraction are not those of one optimum.
SAME_OPTIMUM = 1e-5

Task = TypeVar("Task", bound=Engine | Search)


class Attempt(NamedTuple, Generic[Task]):
    #: It completes "Starting again, …" in the log.
    name: str
    symptom: Callable[[Search], object]
    #: None if it turns out not to apply.
    transformation: Callable[[Search], Task | None]
    acceptance: Callable[[Search, Task], None]


def decide(
    problem: Stacked, run: Run, start: Start = None, workspace: Workspace | None = None
) -> tuple[Verdict, Start]:
    """The verdict on a problem, and a warm start for the next one like it."""
    found, stop = Evidence(Checker(problem), run.settings.tol), None
    if problem.crossed_bounds.size:
        # The set is empty, so its support function is −∞ already at y = 0.
        found.farkas = Certificate(np.zeros(len(problem.b)), 0.0, 1.0)
        message = "Infeasible: a lower bound is above its upper bound."
        return Verdict(Status.INFEASIBLE, message, found), start
    search = Search(found, run, start, workspace or Workspace(), to.proved_face(found))
    try:
        _search(search)
    except Stopped as stopped:
        stop = stopped
    except KeyboardInterrupt:
        stop = Stopped(Status.INTERRUPTED, "The solve was interrupted")
    found = search.evidence
    status, message = status_of(found, stop)
    if found.x is None and status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        x = found.checker.within_bounds(np.zeros(len(problem.c)))
        found.take_point(x, found.checker.optimality(x, np.zeros(len(problem.b))))
    return verdict_of(found, status, message), search.next_start or start


def _search(search: Search) -> None:
    run, logged = search.run, len(search.run.history)
    for attempt in FIRST_ATTEMPTS + REMEDIES if search.with_remedies else FIRST_ATTEMPTS:
        if search.settled:
            return
        try:
            if attempt.symptom(search) and (task := attempt.transformation(search)):
                if len(run.history) > logged:
                    run.announce(f"Starting again, {attempt.name}.")
                try:
                    _search(task) if isinstance(task, Search) else task.solve()
                finally:
                    # What was found before a limit or an interruption counts too.
                    attempt.acceptance(search, task)
                    del task
        except TooLargeError as error:
            search.too_large = error.with_traceback(None)
    if search.too_large and not (search.main or search.next_start or search.splitting):
        raise search.too_large


# Symptoms that choose the engine.


def _is_open(search: Search) -> bool:
    """No engine has answered yet."""
    found = search.evidence
    return not (search.main or found.strict_error <= search.tol or found.has_certificate)


def _may_skip_presolve(search: Search) -> bool:
    compiled = isinstance(search.method, Default) and "interior-point" in search.method.engines
    return compiled and search.presolves and _is_open(search)


def _may_try_another_engine(search: Search) -> bool:
    return (
        len(search.method.engines) > 1 and _is_open(search) and search.run.trial_iterations(1) > 0
    )


def _can_factor(search: Search) -> bool:
    return "interior-point" in search.method.engines and not search.too_large and _is_open(search)


def _has_only_splitting_left(search: Search) -> bool:
    return "splitting" in search.method.engines and _is_open(search)


def _short_trial(search: Search) -> Engine | None:
    time = time_before_presolve(search.problem)
    return search.splitting_against(time, presolved=False) if time else None


def _long_trial(search: Search) -> Engine | None:
    time = time_after_presolve(search.problem, search.prepared()[1].system.factor_time)
    return search.splitting_against(time) if time else None


# Symptoms of a failure, or of an answer that cannot be trusted.


def _may_be_off_face(search: Search) -> bool:
    """Off the face, a point can meet the tolerance and be far from every feasible one."""
    found, face = search.evidence, search.face
    if face is None or status_of(found, None)[0] == Status.INFEASIBLE:
        return False
    if found.x is None or found.optimality is None or found.error > search.tol:
        return True
    return face.checker.optimality(found.x, found.optimality.y[face.rows]).error > search.tol


def _is_undecided(search: Search) -> bool:
    return search.main is not None and search.evidence.is_undecided


def _may_be_slightly_inconsistent(search: Search) -> bool:
    """There is a slight certificate or ray, no answer, or one made by errors in the data."""
    found = search.evidence
    unsolved = found.error > search.tol or found.has_certificate
    return not found.excludes_optimum and (unsolved or to.rests_on_last_digits(found))


def _has_large_solution(search: Search) -> bool:
    found, main = search.evidence, search.main
    least = SMALL_TAU if found.error > NEAR_ERROR else TINY_TAU
    return main is not None and found.is_undecided and main.tau < least


def _may_have_no_optimum(search: Search) -> bool:
    return search.main is not None and search.main.tau < SMALL_TAU and search.evidence.is_undecided


def _needs_feasible_point(search: Search) -> bool:
    """A ray shows only that the dual is infeasible, and the problem itself may be so too."""
    found = search.evidence
    if search.sought_feasible_point or found.is_clear(found.farkas) or not found.ray.holds:
        return False
    return found.ray.proves(search.tol) and status_of(found, None)[0] != Status.OPTIMAL


def _may_be_infeasible(search: Search) -> bool:
    """Beside an objective, a slight conflict shows late."""
    best = search.evidence.optimality
    unknown = best is None or best.primal_residual > search.tol
    return unknown and _may_have_no_optimum(search) and not search.checker.feasibility_only


def _may_hide_a_ray(search: Search) -> bool:
    """Beside curvature, a ray shows late."""
    curved = search.problem.P is not None or bool(search.problem.superlinear.any())
    return curved and _may_have_no_optimum(search) and search.evidence.error > FAR_ERROR


def _misses_strict_tolerance(search: Search) -> bool:
    found = search.evidence
    return search.main is not None and found.strict_error > search.tol and not found.has_certificate


def _may_have_lost_digits_in_presolve(search: Search) -> bool:
    found, main, tol = search.evidence, search.main, search.tol
    if (
        not (main and main.reduction.used_risky)
        or found.farkas.proves(tol)
        or found.ray.proves(tol)
    ):
        return False
    # Without facial reduction there is no interior, and a solve seldom gets nearer than this.
    costly = main.affordable > costs.COSTLY_FACTOR_TIME
    if main.reduction.on_face and found.error <= NEAR_ERROR and costly:
        return False
    # Either the solve succeeded and postsolve lost the accuracy, or it failed by far.
    return found.error > (tol if main.estimate <= tol else ALMOST_CONVERGED * tol)


# Acceptance rules.


def _is_conclusive(found: Evidence) -> bool:
    if found.strict_error <= found.tol:
        return not (found.has_certificate or to.rests_on_last_digits(found))
    return any(each.is_exact and found.is_clear(each) for each in (found.farkas, found.ray))


def _take_all(search: Search, engine: Engine) -> None:
    search.evidence.merge(engine.evidence)
    search.next_start = search.next_start or engine.next_start


def _take_if_conclusive(search: Search, engine: InteriorPoint) -> None:
    found = engine.evidence
    if engine.next_start is None:
        # It was stopped, so nothing better will come.
        search.evidence.merge(found)
        return
    # A cone without an interior, which presolve might reduce, shows as a small τ.
    doubtful = search.problem.curved and engine.last.tau < SMALL_TAU and found.error <= search.tol
    if doubtful or not _is_conclusive(found):
        search.workspace.discard()
    else:
        _take_all(search, engine)
        search.settled = not (search.face or found.ray.holds)


def _take_all_and_note_ending(search: Search, engine: InteriorPoint) -> None:
    search.evidence.merge(found := engine.evidence)
    if engine.next_start is None:
        return
    search.next_start = engine.next_start
    search.settled = not (search.face or found.ray.holds) and _is_conclusive(found)
    if not search.settled:
        x, y, tau = engine.embedding.answer(engine.last.vector)
        estimate = min(engine.estimates)
        objective = search.run.settings.sense * engine.objective
        search.main = Ending(
            engine.reduction,
            Answer(x / tau, y / tau, 1.0),
            tau,
            estimate,
            objective if estimate == engine.estimates[0] else np.inf,
            engine.embedding.system.affordable,
        )


def _take_from_face(search: Search, on_face: Search) -> None:
    """Only the face counts. An ordinary dual is easier to use than a chain, so one is preferred."""
    assert search.face is not None
    (_, rows, proof), plain, found = search.face, search.evidence.optimality, on_face.evidence
    best = found.optimality

    def widened(own: Any) -> Any:
        y = np.zeros(len(search.problem.b))
        y[rows] = own
        return y

    search.evidence = whole = replace(found, checker=search.checker, chain=proof.chain)
    search.settled = True
    if found.farkas.holds:
        whole.farkas = replace(found.farkas, vector=widened(found.farkas.vector))
    if found.x is not None and best is not None:
        whole.optimality = replace(best, y=widened(best.y))
        if status_of(found, None)[0] == Status.OPTIMAL:
            for y in whole.optimality.y, *([plain.y] if plain else []):
                if (pair := search.checker.optimality(found.x, y)).error <= search.tol:
                    whole.optimality, whole.chain = pair, ()
                    break
    if found.feasible_point is not None and found.ray.holds:
        whole.chain = ()


def _take_dual_as_certificate(search: Search, excess: Search) -> None:
    best = excess.evidence.optimality
    for y in excess.evidence.farkas.vector, *([best.y] if best else []):
        if y.size:
            y = np.delete(y, search.problem.linear_rows)
            search.evidence.offer_certificate(trimmed(search.checker, y, ray=False), ray=False)


def _take_and_prefer_optimum(search: Search, engine: Engine) -> None:
    """An optimum that the errors of a redundant equality have made must give way."""
    search.evidence.merge(found := engine.evidence)
    if found.x is not None and found.optimality is not None and found.error <= search.tol:
        search.evidence.take_point(found.x, found.optimality)


def _take_point_or_certificate(search: Search, feasibility: Search) -> None:
    found, search.sought_feasible_point = feasibility.evidence, True
    infeasible = status_of(found, None)[0] == Status.INFEASIBLE
    if (
        not infeasible
        and found.x is not None
        and search.checker.violation(found.x).error <= search.tol
    ):
        search.evidence.feasible_point = found.x
    elif found.farkas.holds:
        farkas = infeasibility(search.checker, found.farkas.vector)
        search.evidence.offer_certificate(farkas, ray=False)


def _take_ray(search: Search, flat: Search) -> None:
    if flat.evidence.error > search.tol and flat.evidence.ray.holds:
        ray = unboundedness(search.checker, flat.evidence.ray.vector)
        search.evidence.offer_certificate(ray, ray=True)


def _take_unless_face_disagrees(search: Search, engine: Engine) -> None:
    """Off the face, a point can meet the tolerance at a value that the face has ruled out."""
    main, best, agrees = search.main, engine.evidence.optimality, True
    if main and best and main.reduction.on_face and main.estimate <= search.tol:
        size = max(abs(best.objective), search.checker.units.objective)
        agrees = abs(best.objective - main.objective) <= SAME_OPTIMUM * size
    search.evidence.merge(engine.evidence, point=agrees)


# The table.

_BOUNDS = Attempt(
    "by bound propagation",
    # After a solution of nearly the same problem, a conflict is too rare to be looked for first.
    lambda search: search.start is None,
    lambda search: BoundPropagation(search.evidence, search.run),
    _take_all,
)
_CONSISTENT = Attempt(
    "on a consistent problem within the tolerance",
    _may_be_slightly_inconsistent,
    to.consistent_problem,
    _take_and_prefer_optimum,
)

FIRST_ATTEMPTS: tuple[Attempt[Any], ...] = (
    _BOUNDS,
    Attempt("without presolve", _may_skip_presolve, Search.without_presolve, _take_if_conclusive),
    _BOUNDS._replace(symptom=lambda search: search.start is not None and _is_open(search)),
    Attempt(
        "in low rank", _may_try_another_engine, lambda s: low_rank(s.evidence, s.run), _take_all
    ),
    Attempt("by splitting", _may_try_another_engine, _short_trial, _take_all),
    Attempt("by splitting, for longer", _may_try_another_engine, _long_trial, _take_all),
    Attempt(
        "by the interior-point method",
        _can_factor,
        Search.main_solve,
        _take_all_and_note_ending,
    ),
    Attempt(
        "by splitting, to the end",
        _has_only_splitting_left,
        lambda s: s.splitting_against(np.inf),
        _take_all,
    ),
)

REMEDIES: tuple[Attempt[Any], ...] = (
    Attempt(
        "on the face that the constraints allow", _may_be_off_face, to.on_face, _take_from_face
    ),
    Attempt(
        "for the least excess over the bounds",
        _is_undecided,
        to.least_excess,
        _take_dual_as_certificate,
    ),
    _CONSISTENT,
    Attempt("scaled for a large solution", _has_large_solution, to.rescaled, _take_all),
    Attempt(
        "without the objective",
        _may_be_infeasible,
        to.without_objective,
        _take_point_or_certificate,
    ),
    Attempt("along the flat directions", _may_hide_a_ray, to.flat_directions, _take_ray),
    # Each relaxation can reveal another conflict, though seldom more than these.
    _CONSISTENT,
    _CONSISTENT,
    Attempt(
        "with a margin for rounding errors", _misses_strict_tolerance, to.with_margin, _take_all
    ),
    Attempt(
        "with less presolve",
        _may_have_lost_digits_in_presolve,
        to.less_presolve,
        _take_unless_face_disagrees,
    ),
    Attempt(
        "for a feasible point",
        _needs_feasible_point,
        to.without_objective,
        _take_point_or_certificate,
    ),
)
