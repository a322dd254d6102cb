"""What people try first."""

import multiprocessing

import cvxpy as cp
import numpy as np
import pytest

import dikin
from dikin import constraints

PROBLEM = dikin.Problem([1], [constraints.at_least(1, 2, name="floor")])


def test_a_cvxpy_problem_is_shown_the_way():
    with pytest.raises(dikin.InputError, match=r"problem\.solve\(solver=DIKIN\(\)\)"):
        dikin.solve(cp.Problem(cp.Minimize(0)))


def test_none_is_no_bound():
    box = constraints.bounds(2, None, [None, 3]).set
    assert (box.lower.tolist(), box.upper.tolist()) == ([-np.inf] * 2, [np.inf, 3])


def test_a_misspelt_name_gets_the_choices():
    with pytest.raises(dikin.InputError, match=r"'flor'.*the names are 'floor'"):
        dikin.solve(PROBLEM).dual("flor")


def sweep(_):
    return [result.objective for result in dikin.solve_many([PROBLEM] * 2, workers=2)]


def test_a_sweep_inside_a_pool():
    with multiprocessing.Pool(1) as pool:
        assert pool.map(sweep, [0]) == [pytest.approx([2, 2])]


@pytest.mark.parametrize("method", ["default", "splitting"])
def test_presolve_can_be_switched_off(method, capsys):
    rng = np.random.default_rng(0)
    entropy = dikin.Constraint(dikin.sets.Exponential(), [[1, 0], [0, 0], [0, 1]], [0, 1, 0])
    rules = [
        entropy,
        dikin.constraints.lmi(np.eye(2), [np.diag(rng.random(2)), np.eye(2)[::-1] / 9]),
    ]
    problem, values = dikin.Problem([-2, 1], rules), []
    for presolve in True, False:
        values.append(
            dikin.solve(problem, method=method, presolve=presolve, verbose=True).objective
        )
        said = "Presolve" in capsys.readouterr().out
        assert said <= presolve
        assert said or not (presolve and method == "default")
    assert values == pytest.approx([2 - 2 * np.log(2)] * 2, abs=1e-6)


def test_slacks():
    rules = [dikin.constraints.at_most([[1], [2]], [3, 10], name="room")]
    assert dikin.solve(dikin.Problem([-1], rules)).slack("room") == pytest.approx([0, 4])
    assert np.isnan(dikin.solve(dikin.Problem([1], rules)).slacks[0]).all()
