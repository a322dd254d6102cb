"""The driver: every attempt that a solve can make, what calls for it, and when it is accepted.

`_search` goes once through the table at the end of this file. Where a row's *symptom* shows, its
*transformation* sets up an engine on some version of the problem, or a search of an auxiliary
problem. Its *acceptance rule* then says which of the findings count. They have all been checked on
the problem of the search, never on a reduced one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dikin import costs
from dikin.errors import BREAKDOWNS, TooLargeError
from dikin.kernels import deadline
from dikin.methods.default import Default
from dikin.model.result import Status
from dikin.model.stacked import Answer, Stacked
from dikin.sets.symmetric.semidefinite import Semidefinite
from dikin.sharpening.projection import trimmed
from dikin.solver import transformations as to
from dikin.solver.engines.base import Engine
from dikin.solver.engines.interior_point import InteriorPoint
from dikin.solver.evidence import Evidence
from dikin.solver.face import find_face
from dikin.solver.growth import GrowthSearch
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

# A row of the table. Its name completes "Starting again, …" in the log.
Attempt = tuple[
    str,
    Callable[[Search], object],
    Callable[[Search], Engine | Search | None],
    Callable[[Search, Any], None],
]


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
    face = find_face(found.checker, found.tol)
    search = Search(found, run, start, workspace or Workspace(), face)
    outer = deadline.current.set(run)
    try:
        _search(search)
    except Stopped as stopped:
        stop = stopped
    except KeyboardInterrupt:
        stop = Stopped(Status.INTERRUPTED, "The solve was interrupted")
    finally:
        deadline.current.reset(outer)
    found = search.evidence
    status, message = status_of(found, stop)
    if found.x is None and status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        x = found.checker.within_bounds(np.zeros(len(problem.c)))
        found.take_point(x, found.checker.optimality(x, np.zeros(len(problem.b))))
    return verdict_of(found, status, message), search.next_start or start


def _search(search: Search) -> None:
    run, logged = search.run, len(search.run.history)
    table = FIRST_ATTEMPTS + REMEDIES if search.with_remedies else FIRST_ATTEMPTS
    for name, symptom, transformation, acceptance in table:
        if search.settled:
            return
        try:
            if symptom(search) and (task := transformation(search)):
                if len(run.history) > logged:
                    run.announce(f"Starting again, {name}.")
                try:
                    _search(task) if isinstance(task, Search) else task.solve()
                finally:
                    # What was found before a limit or an interruption counts too.
                    acceptance(search, task)
                    del task
        except TooLargeError as error:
            search.too_large = error.with_traceback(None)
        except BREAKDOWNS as error:
            run.announce(f"The attempt {name} broke down: {error}.")
        except Stopped as stop:
            # A remedy that runs out of its own iterations leaves the earlier findings as they are.
            own = stop.status == Status.ITERATION_LIMIT and run.settings.max_iterations is None
            if not (own and search.main):
                raise
    if search.too_large and search.splitting is None and _is_open(search):
        raise search.too_large


# Symptoms that choose the engine.


def _is_open(search: Search) -> bool:
    """No engine has answered yet."""
    found = search.evidence
    return not (search.main or found.strict_error <= search.tol or found.has_certificate)


def _is_cold(search: Search) -> bool:
    return search.start is None


def _is_warm(search: Search) -> bool:
    """After a solution of a similar problem, a conflict is too rare to be looked for first."""
    return search.start is not None and _is_open(search)


def _may_skip_presolve(search: Search) -> bool:
    """On a small problem, presolve costs more than it saves."""
    compiled = isinstance(search.method, Default) and "interior-point" in search.method.engines
    return compiled and search.presolves and not search.is_hard and _is_open(search)


def _may_choose_engine(search: Search) -> bool:
    has_choice = len(search.method.engines) > 1 and search.run.trial_iterations(1) > 0
    return has_choice and _is_open(search)


def _can_factor(search: Search) -> bool:
    return "interior-point" in search.method.engines and not search.too_large and _is_open(search)


def _can_only_split(search: Search) -> bool:
    """The method is splitting, or the interior-point method's factor did not fit in memory."""
    return "splitting" in search.method.engines and _is_open(search)


# Symptoms of a failure, or of an answer that cannot be trusted.


def _may_be_off_face(search: Search) -> bool:
    """Off the face, a point can meet the tolerance and be far from every feasible one."""
    found, face = search.evidence, search.face
    if face is None or status_of(found, None)[0] == Status.INFEASIBLE:
        return False
    if found.x is None or found.optimality is None or found.error > search.tol:
        return True
    return face.checker.optimality(found.x, found.optimality.y[face.rows]).error > search.tol


def _has_inexact_matrices(search: Search) -> bool:
    """The chain of an auxiliary problem would prove nothing about the user's."""
    matrices = any(isinstance(part, Semidefinite) for part in search.problem.parts)
    return matrices and not search.is_hard and search.tol < search.evidence.error < NEAR_ERROR


def _is_undecided(search: Search) -> bool:
    return search.main is not None and search.evidence.is_undecided


def _may_be_inconsistent(search: Search) -> bool:
    """There is a slight certificate or ray, no answer, or one made by errors in the data."""
    found = search.evidence
    unsolved = found.error > search.tol or found.has_certificate
    return not found.excludes_optimum and (unsolved or to.rests_on_last_digits(found))


def _has_large_solution(search: Search) -> bool:
    """τ has fallen, and yet there is no certificate."""
    found, main = search.evidence, search.main
    least = SMALL_TAU if found.error > NEAR_ERROR else TINY_TAU
    return main is not None and found.is_undecided and main.tau < least


def _has_only_ray(search: Search) -> bool:
    """A ray shows only that the dual is infeasible, and the problem itself may be so too."""
    found = search.evidence
    if search.sought_feasible_point or found.is_clear(found.farkas) or not found.ray.holds:
        return False
    return found.ray.proves(search.tol) and status_of(found, None)[0] != Status.OPTIMAL


def _has_no_point(search: Search) -> bool:
    best = search.evidence.optimality
    return _is_undecided(search) and (best is None or best.primal_residual > search.tol)


def _may_be_infeasible(search: Search) -> bool:
    """Beside an objective, a slight conflict shows late."""
    return _has_no_point(search) and not search.checker.feasibility_only


def _may_hide_ray(search: Search) -> bool:
    """Beside curvature, a ray shows late."""
    curved = search.problem.P is not None or bool(search.problem.superlinear.any())
    return curved and _has_large_solution(search) and search.evidence.error > FAR_ERROR


def _misses_strict_error(search: Search) -> bool:
    found = search.evidence
    return search.main is not None and found.strict_error > search.tol and not found.has_certificate


def _misses_digits(search: Search) -> bool:
    """An optimum with an accurate value is not worth another solve."""
    best = search.evidence.optimality
    accurate = best is not None and max(best.error, best.strict_gap) <= search.tol
    return _misses_strict_error(search) and not accurate


def _has_rounding_gap(search: Search) -> bool:
    """The terms of the objectives cancel so much that the last digits of x could be the gap."""
    best, main = search.evidence.optimality, search.main
    if best is None or main is None or main.affordable > costs.COSTLY_FACTOR_TIME:
        return False
    return search.tol < best.error < min(best.rounding_gap, FAR_ERROR)


def _may_have_lost_digits(search: Search) -> bool:
    found, main, tol = search.evidence, search.main, search.tol
    proved = found.farkas.proves(tol) or found.ray.proves(tol)
    if proved or main is None or not main.reduction.used_risky:
        return False
    # Without facial reduction there is no interior, and a solve seldom gets nearer than this.
    costly = main.affordable > costs.COSTLY_FACTOR_TIME
    if main.reduction.on_face and found.error <= NEAR_ERROR and costly:
        return False
    # Either the solve succeeded and postsolve lost the accuracy, or it failed by far.
    return found.error > (tol if main.estimate <= tol else ALMOST_CONVERGED * tol)


def _may_grow_slowly(search: Search) -> bool:
    """A logarithm or a root is unbounded along no improving ray."""
    decided = Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED
    may_grow = bool(search.problem.curved and search.problem.c.any())
    return may_grow and status_of(search.evidence, None)[0] not in decided


def _growth(search: Search) -> Engine:
    return GrowthSearch(search, _search)


# Acceptance rules.


def _is_conclusive(found: Evidence) -> bool:
    """An optimum that nothing casts doubt on, or an exact certificate with a clear margin."""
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
        search.evidence, search.next_start = found, engine.next_start
        search.settled = not (search.face or found.ray.holds)


def _take_with_ending(search: Search, engine: InteriorPoint) -> None:
    """Also notes how the solve ended, for the symptoms of the remedies."""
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
    plain, search.settled = search.evidence.optimality, True
    search.evidence = found = search.face.on_whole(on_face.evidence, search.checker)
    if found.x is not None and status_of(found, None)[0] == Status.OPTIMAL:
        for y in (best.y for best in (found.optimality, plain) if best):
            if (pair := search.checker.optimality(found.x, y)).error <= search.tol:
                found.optimality, found.chain = pair, ()
                return


def _take_if_optimal(search: Search, engine: Engine) -> None:
    if engine.evidence.error <= search.tol:
        search.evidence, search.settled = engine.evidence, True


def _take_farkas_of_rows(search: Search, part: Search) -> None:
    if part.evidence.farkas.holds:
        y = np.zeros(len(search.problem.b))
        y[part.rows] = part.evidence.farkas.vector
        search.evidence.offer_certificate(infeasibility(search.checker, y), ray=False)


def _take_dual_as_farkas(search: Search, excess: Search) -> None:
    best = excess.evidence.optimality
    for y in excess.evidence.farkas.vector, *([best.y] if best else []):
        if y.size:
            y = np.delete(y, search.problem.linear_rows)
            search.evidence.offer_certificate(trimmed(search.checker, y, ray=False), ray=False)


def _take_new_optimum(search: Search, engine: Engine) -> None:
    """An optimum that the errors of a redundant equality have made must give way."""
    search.evidence.merge(found := engine.evidence)
    if found.x is not None and found.optimality is not None and found.error <= search.tol:
        search.evidence.take_point(found.x, found.optimality)


def _take_feasibility(search: Search, feasibility: Search) -> None:
    found, search.sought_feasible_point = feasibility.evidence, True
    x = None if status_of(found, None)[0] == Status.INFEASIBLE else found.x
    if x is not None and search.checker.violation(x).error <= search.tol:
        search.evidence.feasible_point = x
    elif found.farkas.holds:
        farkas = infeasibility(search.checker, found.farkas.vector)
        search.evidence.offer_certificate(farkas, ray=False)


def _take_ray(search: Search, flat: Search) -> None:
    if flat.evidence.error > search.tol and flat.evidence.ray.holds:
        ray = unboundedness(search.checker, flat.evidence.ray.vector)
        search.evidence.offer_certificate(ray, ray=True)


def _take_if_on_face(search: Search, engine: Engine) -> None:
    """Off the face, a point can meet the tolerance at a value that the face has ruled out."""
    main, best, agrees = search.main, engine.evidence.optimality, True
    if main and best and main.reduction.on_face and main.estimate <= search.tol:
        size = max(abs(best.objective), search.checker.units.objective)
        agrees = abs(best.objective - main.objective) <= SAME_OPTIMUM * size
    search.evidence.merge(engine.evidence, point=agrees)


# The table. A remedy that appears again may find that the attempts between have revealed more.

# fmt: off
FIRST_ATTEMPTS: tuple[Attempt, ...] = (
    # name                           symptom                transformation    acceptance rule
    ("by bound propagation",         _is_cold,              to.bounds,        _take_all),
    ("without presolve",             _may_skip_presolve,    to.scaled_only,   _take_if_conclusive),
    ("by bound propagation",         _is_warm,              to.bounds,        _take_all),
    ("in low rank",                  _may_choose_engine,    to.low_rank,      _take_all),
    ("by splitting",                 _may_choose_engine,    to.short_trial,   _take_all),
    ("by splitting, for longer",     _may_choose_engine,    to.long_trial,    _take_all),
    ("by the interior-point method", _can_factor,           to.presolved,     _take_with_ending),
    ("by splitting, to the end",     _can_only_split,       to.splitting,     _take_all),
)
REMEDIES: tuple[Attempt, ...] = (
    ("on the feasible face",         _may_be_off_face,      to.on_face,       _take_from_face),
    ("on the exposed face",          _has_inexact_matrices, to.exposed_face,  _take_if_optimal),
    ("with the natural sets",        _has_inexact_matrices, to.natural_sets,  _take_all),
    ("on the linear rows alone",     _has_no_point,         to.linear_rows,   _take_farkas_of_rows),
    ("without the epigraphs",        _has_no_point,         to.no_epigraphs,  _take_farkas_of_rows),
    ("without the far bounds",       _misses_digits,        to.no_far_bounds, _take_all),
    ("with nearer bounds",           _misses_digits,        to.nearer_bounds, _take_all),
    ("for the least excess",         _is_undecided,         to.least_excess,  _take_dual_as_farkas),
    ("with consistent data",         _may_be_inconsistent,  to.consistent,    _take_new_optimum),
    ("scaled for a large solution",  _has_large_solution,   to.rescaled,      _take_all),
    ("without the objective",        _may_be_infeasible,    to.no_objective,  _take_feasibility),
    ("along the flat directions",    _may_hide_ray,         to.flat,          _take_ray),
    ("with consistent data",         _may_be_inconsistent,  to.consistent,    _take_new_optimum),
    ("with a margin for rounding",   _misses_strict_error,  to.with_margin,   _take_all),
    ("from the best point",          _has_rounding_gap,     to.new_origin,    _take_all),
    ("with less presolve",           _may_have_lost_digits, to.less_presolve, _take_if_on_face),
    ("for a feasible point",         _has_only_ray,         to.no_objective,  _take_feasibility),
    ("for growth without a ray",     _may_grow_slowly,      _growth,          _take_all),
)
# fmt: on
