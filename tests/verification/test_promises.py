"""The check that the manual prints is the one that `verify` makes, and the gap excuses nothing."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.corpus import ROOT

import dikin
from dikin import Constraint, Problem, constraints, sets, verify


@pytest.fixture(scope="module")
def printed_check():
    page, names = (ROOT / "docs/reference/promises.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    return names["errors"]


def program(rng):
    """Two independent parts in their own units, with a feasible point at some of its limits."""
    A = rng.standard_normal((12, 8)) * (rng.random((12, 8)) < 0.6)
    A[:6, 4:] = A[6:, :4] = 0
    A = np.vstack([A, np.eye(8)]) * 10.0 ** rng.choice([0, 0, 0, -5, 5], (20, 1))
    sizes, prices = 10.0 ** rng.choice([-6, 0, 0, 7], (2, 2)).repeat(4, axis=1)
    b = (A @ (sizes * rng.standard_normal(8))) * (rng.random(20) < 0.3)
    u, spread = A @ (sizes * rng.standard_normal(8)) + b, abs(A) @ sizes
    slacks = rng.choice([0, 1, 1e6, np.inf], (2, 20))
    slacks[:, 12:] = 1
    lower, upper = u + [[-1], [1]] * slacks * (spread + (spread == 0))
    P = np.diag(prices / sizes * rng.random(8) * rng.integers(2))
    return P, prices * rng.standard_normal(8), rng.choice([0, 5.0]), A, b, lower, upper


@pytest.mark.parametrize("seed", range(25))
def test_the_printed_check_agrees_with_verify(printed_check, seed):
    rng = np.random.default_rng(seed)
    P, c, offset, A, b, lower, upper = data = program(rng)
    problem = Problem(c, [Constraint(sets.Box(lower, upper), A, b)], P, offset)
    result = dikin.solve(problem)
    assert result.status == "optimal"
    assert max(printed_check(*data, result.x, result.y)) <= 1e-8
    for error in 1e-7, 1e-2:
        x, y = (v * (1 + error * rng.standard_normal(v.size)) for v in (result.x, result.y))
        measures = verify(problem, replace(result, x=x, y=y)).measures
        found = [measures[name] for name in ("primal residual", "dual residual", "gap")]
        assert printed_check(*data, x, y) == pytest.approx(found, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("loop", [0, 1e6, 1e12])
def test_a_point_that_runs_along_a_free_loop_excuses_no_gap(loop):
    """The value is 1 whatever the loop carries, and the point is 10⁻⁴ short of it."""
    rules = [constraints.equal([0, 1, -1], 0), constraints.bounds(3, 0, [1, 1e13, 1e13])]
    problem = Problem([-1, 1, -1], rules)
    x, y = np.array([1 - 1e-4, loop, loop]), np.array([1.0, -1, 0, 0])
    report = verify(problem, replace(dikin.solve(problem), x=x, y=y, objective=-x[0]))
    assert report.measures["gap"] == pytest.approx(1e-4, rel=1e-3)
