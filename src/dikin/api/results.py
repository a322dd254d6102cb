"""A verdict on the stacked problem, told in the terms of the user's problem."""

import numpy as np

from dikin.arrays import Array, Indices, starts_of, take_rows
from dikin.diagnosis.deferred import Deferred
from dikin.kernels.sparse import Rows
from dikin.model.auxiliary import hidden
from dikin.model.problem import Problem
from dikin.model.reading import Reading
from dikin.model.result import Noise, Result, Status
from dikin.model.stacked import row_count
from dikin.presolve.step import counted
from dikin.solver.run import Run
from dikin.solver.status import Verdict
from dikin.solver.warm_start import Start


def result_of(
    problem: Problem, reading: Reading, rows: Indices, verdict: Verdict, run: Run, start: Start
) -> Result:
    def as_given(own: Array) -> Array:
        y = np.zeros(row_count(problem))
        y[rows] = reading.given_dual(own)
        return y

    (status, message, found), sense = verdict, run.settings.sense
    stacked, best, certificate, x, y = reading.given, found.optimality, None, None, None
    point, slower = found.feasible_point, list[Array]()
    if status == Status.INFEASIBLE:
        certificate, y = found.farkas, found.farkas.vector
        values, errors = (np.inf, np.inf), (np.nan, certificate.backward_error, np.nan)
    elif status == Status.UNBOUNDED or best is None:
        certificate, x = found.ray, found.ray.vector
        if found.growth:
            point, (x, *slower), certificate = found.growth
        values, errors = (-np.inf, -np.inf), (certificate.backward_error, np.nan, np.nan)
    else:
        x, y, values = found.x, best.y, (best.objective, best.dual_objective)
        errors = best.primal_residual, best.dual_residual, best.gap
    vectors = [] if x is None else [x, *slower]
    noises = (_noise_that_mattered(problem, reading, rows, each, verdict) for each in vectors)
    noise = next(filter(None, noises), None)
    result = Result(
        problem=problem,
        status=status,
        message=message + _about(noise),
        objective=sense * values[0],
        dual_objective=sense * values[1],
        x=np.full(len(stacked.c), np.nan) if x is None else x,
        y=np.full(row_count(problem), np.nan) if y is None else as_given(y),
        primal_residual=errors[0],
        dual_residual=errors[1],
        gap=errors[2],
        iterations=run.iterations,
        factorizations=run.factorizations,
        seconds=run.seconds,
        tol=run.settings.tol,
        engine=run.engine,
        history=tuple(run.history),
        feasible_point=point if status == Status.UNBOUNDED else None,
        slower_directions=tuple(slower),
        certificate=None if certificate is None else certificate.quality,
        chain=() if y is None else tuple(map(as_given, found.chain)),
        noise=noise,
        exact_support=all(part.exact_support for part in stacked.parts),
        _rotated_y=None if reading.rotation is None else y,
        _diagnosis=Deferred(start),
    )
    return hidden(result)


def _noise_that_mattered(
    problem: Problem, reading: Reading, rows: Indices, x: Array, verdict: Verdict
) -> Noise | None:
    """A row mattered if the answer would break it, were it taken for data."""
    given, (ignored, variables) = reading.given, reading.noise
    if not (ignored.size or variables.size):
        return None
    A, weight = take_rows(given.A, ignored), float(verdict.status != Status.UNBOUNDED)
    lower, upper = (side[ignored] - given.b[ignored] for side in given.limits)
    lower, upper = (np.where(np.isfinite(side), weight * side, side) for side in (lower, upper))
    Ax, allowed = Rows(A).times(x), verdict.evidence.tol * (abs(A) @ np.abs(x))
    broken = rows[ignored[(lower > upper) | (Ax < lower - allowed) | (Ax > upper + allowed)]]
    starts = starts_of([constraint.set.rows for constraint in problem.constraints])
    broken = np.sort(broken[broken < starts[-1]])
    owners = np.searchsorted(starts, broken, side="right") - 1
    places = tuple(zip(owners.tolist(), (broken - starts[owners]).tolist(), strict=True))
    return Noise(places, tuple(variables.tolist())) if places or variables.size else None


def _about(noise: Noise | None) -> str:
    if noise is None:
        return ""
    named = [(len(noise.rows), "of the constraints"), (len(noise.variables), "of P")]
    where = " and ".join(f"{counted(count, 'row')} {whose}" for count, whose in named if count)
    return f" Rounding noise in {where} was ignored."
