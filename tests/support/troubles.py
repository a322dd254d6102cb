"""Planted problems with the flaws of real data. Each kind maps a seed and a status to a `Trial`."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from support.disguise import disguised
from support.judge import Judge, is_linear
from support.planted import STATUSES, planted, planted_program

import dikin
from dikin import Constraint, Problem, sets
from dikin.constraints import at_least, bounds, equal


class Trial(NamedTuple):
    """`error` gives the relative error of an optimal result, and `judge` checks its evidence."""

    problem: Problem
    status: str
    error: Callable[[dikin.Result], float]
    judge: Judge | None = None
    max_iterations: int | None = None


def _trial(problem, status, value, **more):
    return Trial(problem, status, lambda r: abs(r.objective - value) / (1 + abs(value)), **more)


def _either(seed, status):
    """Mostly a linear or quadratic program, which is quick, and else a mix of all sets."""
    return planted_program(seed, status) if seed % 4 else planted(seed, status)


def _judge(problem):
    return Judge(problem) if is_linear(problem) else None


def _with(problem, *rows):
    return Problem(problem.c, [*problem.constraints, *rows], problem.P, problem.offset)


def _side_by_side(first, second):
    widths = first.c.size, second.c.size
    rows, curvatures = [], []
    for k, part in enumerate((first, second)):
        place = sp.eye_array(widths[k], sum(widths), k=k * widths[0])
        rows += [Constraint(each.set, each.A @ place, each.b) for each in part.constraints]
        curvatures.append(sp.csr_array((widths[k],) * 2) if part.P is None else part.P)
    return Problem(np.append(first.c, second.c), rows, sp.block_diag(curvatures))


def _scaled(problem, size, price):
    """A program whose solution is `size` times as large, and whose costs are `price` times."""
    rows = [Constraint(each.set, each.A, size * each.b) for each in problem.constraints]
    return Problem(price * problem.c, rows, None if problem.P is None else price / size * problem.P)


def _value(problem, x):
    return problem.c @ x + (0 if problem.P is None else x @ problem.P @ x / 2)


def as_planted(seed, status):
    return _trial(*planted(seed, status))


def in_other_units(seed, status):
    problem, _, value = _either(seed, status)
    changed, original = disguised(problem, seed)
    return Trial(changed, status, lambda r: abs(original(r.objective) - value) / (1 + abs(value)))


def with_noise_rows(seed, status):
    problem, _, value = _either(seed, status)
    rng, n = np.random.default_rng(seed), problem.c.size
    data = 10 ** rng.uniform(-17, -15, (4, 1)) * rng.standard_normal((4, n + 1))
    data[rng.random(4) < 0.3, :n] = 0
    data[rng.random(4) < 0.5, n] = 0
    noise = equal(data[:2, :n], data[:2, n]), at_least(data[2:, :n], data[2:, n])
    return _trial(_with(problem, *noise), status, value)


def in_parts_far_apart(seed, status):
    """One part has the status and the other an optimum, and each must get its own digits."""
    rng = np.random.default_rng(seed)
    statuses = rng.permutation([status, "optimal"]).tolist()
    first, second = _either(seed, statuses[0]), planted_program(seed + 1, statuses[1])
    size, price = 10.0 ** rng.choice([-12, -6, 0, 9, 12], 2)
    n = first.problem.c.size

    def error(result):
        parts = (first, result.x[:n]), (second, result.x[n:] / size)
        return max(
            abs(_value(p.problem, x) - p.objective) / (1 + abs(p.objective)) for p, x in parts
        )

    return Trial(_side_by_side(first.problem, _scaled(second.problem, size, price)), status, error)


def with_a_large_solution(seed, status):
    """Data near 1 and a solution of up to 1e15, alone or beside a part without an optimum."""
    rng = np.random.default_rng([seed, STATUSES.index(status)])
    power = int(rng.integers(10, 50))
    large, growth = 2.0**power, sp.eye_array(power + 1) - 2 * sp.eye_array(power + 1, k=-1)
    first, last = np.eye(power + 1)[[0, -1]]
    # A curvature below 2⁻⁴⁸ is within the rounding errors of a singular P.
    flat = min(large, 2.0**48)
    problem, value = [
        (Problem(last, [at_least(growth, first)]), large),
        (Problem(-last, [at_least(-growth, -first)]), -large),
        (Problem([1, -1], [bounds(2)], np.ones((2, 2)) + np.eye(2) / flat), -flat),
        (Problem([-1], [Constraint(sets.EntropyEpigraph(), [[1], [np.log(large)]], 0)]), -large),
        (Problem([1], [Constraint(sets.ExpEpigraph(), [[0], [1]], [np.log(large), 0])]), large),
        (Problem([0, -1], [at_least([[-1, 0], [1, -1 / large]], [-1, 0])]), -large),
    ][rng.integers(6)]
    if status != "optimal":
        problem = _side_by_side(problem, planted_program(seed, status).problem)
    return _trial(problem, status, value, judge=_judge(problem))


def with_an_answer_fed_back(seed, status):
    """Some variables are fixed where a solve left them, give or take what other solvers leave."""
    seed = 3 * seed + STATUSES.index(status)
    problem, status, value = planted_program(seed, "optimal")
    rng, x = np.random.default_rng(seed), dikin.solve(problem, tol=1e-11, threads=1).x
    x = x + 10 ** rng.uniform(-16, -10) * rng.standard_normal(len(x))
    fixed = np.flatnonzero(rng.random(len(x)) < rng.uniform(0.2, 1.2))
    fed = _with(problem, equal(np.eye(len(x))[fixed], x[fixed]))
    return _trial(fed, status, value, judge=Judge(fed))


def with_digits_cut_off(seed, status):
    """Combinations of the equalities are added, and printed with 8 to 12 digits."""
    problem, _, value = planted_program(seed, status)
    rng, equalities = np.random.default_rng(seed), problem.constraints[0]
    data = np.column_stack([equalities.A.toarray(), equalities.b])
    digits, mixed = rng.integers(8, 13), rng.standard_normal((2, len(data))) @ data
    cut = np.array([[float(f"{entry:.{digits}e}") for entry in row] for row in mixed])
    if status == "unbounded":
        # An exact ray needs the entries of A whole.
        cut[:, :-1] = mixed[:, :-1]
    longer = _with(problem, Constraint(sets.Zero(2), cut[:, :-1], cut[:, -1]))
    return _trial(longer, status, value, judge=Judge(longer))


def under_a_limit(seed, status):
    """If there is an optimum, the inequalities are soft, at a penalty that keeps them exact."""
    problem, _, value = planted_program(seed, status)
    rng = np.random.default_rng(seed)
    if status == "optimal":
        (equalities, rows, signs), m = problem.constraints, problem.constraints[1].set.rows
        slacks = Problem(np.full(m, 10 ** rng.uniform(2, 12)), [bounds(m, 0)])
        both = _side_by_side(Problem(problem.c, [equalities, signs], problem.P), slacks)
        problem = _with(both, Constraint(rows.set, sp.hstack([rows.A, sp.eye_array(m)]), rows.b))
    limit = int(rng.integers(25))
    return _trial(problem, status, value, judge=Judge(problem), max_iterations=limit)


KINDS = (
    as_planted,
    in_other_units,
    with_noise_rows,
    in_parts_far_apart,
    with_a_large_solution,
    with_an_answer_fed_back,
    with_digits_cut_off,
    under_a_limit,
)


def outcome(trial, **options):
    """The result, and whether it is "right", "inaccurate", "undecided" or "false"."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the answer violates", dikin.DikinWarning)
        result = dikin.solve(
            trial.problem, max_iterations=trial.max_iterations, threads=1, **options
        )
    if result.status not in STATUSES:
        return result, "undecided"
    judged = trial.judge is None or trial.judge.accepts(result)
    if result.status != trial.status or not judged or not dikin.verify(trial.problem, result):
        return result, "false"
    error = trial.error(result) if trial.status == "optimal" else 0
    return result, "right" if error <= 1e-6 else "inaccurate" if error <= 1e-4 else "false"
