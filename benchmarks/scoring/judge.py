"""The rules for solved, wrong and failed, which are the same for every solver."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, isfinite

from benchmarks.scoring.records import Run, Verdict

RESIDUAL_LIMIT = 1e-6
WRONG_OBJECTIVE = 1e-4
CLAIMS = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class Reference:
    status: str
    objective: float | None
    rel_tol: float = 1e-6
    disputed: bool = False


def judge(run: Run, reference: Reference, time_limit: float) -> Verdict:
    if _is_right(run, reference) and run.seconds <= time_limit:
        return Verdict.SOLVED
    return Verdict.WRONG if _is_wrong(run, reference) else Verdict.FAILED


def objective_error(run: Run, reference: Reference) -> float | None:
    """Relative to 1 + |reference|, when both have an optimal value."""
    if reference.objective is None or _claim(run) != "optimal":
        return None
    if run.objective is None or not isfinite(run.objective):
        return inf
    return abs(run.objective - reference.objective) / (1 + abs(reference.objective))


def consensus(runs: Iterable[Run]) -> Reference:
    """For a solvable problem without a known value: the one that most solvers agree on.

    It is disputed unless two do. Ties go to full accuracy, and then to the earlier run.
    """
    credible = [run for run in runs if _claim(run) == "optimal" and _is_feasible(run)]
    if not credible:
        return Reference("optimal", None, disputed=True)

    def votes(candidate: Run) -> int:
        return sum(_is_right(run, Reference("optimal", candidate.objective)) for run in credible)

    best = max(credible, key=lambda run: (votes(run), run.status == "optimal"))
    return Reference("optimal", best.objective, disputed=votes(best) < 2)


def _claim(run: Run) -> str:
    return run.status.removeprefix("near_")


def _is_feasible(run: Run) -> bool:
    # There is no residual when the solver's variables are not those of the conic form.
    return run.residual is None or run.residual <= RESIDUAL_LIMIT


def _is_right(run: Run, reference: Reference) -> bool:
    if not reference.status:
        return run.status in CLAIMS and (run.status != "optimal" or _is_feasible(run))
    if _claim(run) != reference.status:
        return False
    if reference.status != "optimal":
        return True
    error = objective_error(run, reference)
    return error is not None and error <= reference.rel_tol and _is_feasible(run)


def _is_wrong(run: Run, reference: Reference) -> bool:
    if reference.disputed or run.status not in CLAIMS:
        return False
    error = objective_error(run, reference) or 0.0
    return run.status != reference.status or error > max(WRONG_OBJECTIVE, 10 * reference.rel_tol)
