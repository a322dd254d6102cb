import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import dikin
from dikin.cvxpy import DIKIN


def projection():
    x, target = cp.Variable(20), cp.Parameter(20, value=np.linspace(-1, 2, 20))
    return cp.Problem(cp.Minimize(cp.norm(x - target) + 3), [x >= 0]), x, target


def test_statistics_and_options(capsys):
    problem, _, target = projection()
    rows = []
    value = problem.solve(solver=DIKIN(), tol=1e-9, callback=rows.append, solver_verbose=True)
    stats = problem.solver_stats
    assert value == pytest.approx(3 + np.linalg.norm(np.minimum(target.value, 0)), rel=1e-8)
    assert problem.solution.opt_val == pytest.approx(value)
    assert (stats.solver_name, stats.extra_stats.tol) == ("DIKIN", 1e-9)
    assert stats.num_iters == rows[-1].iteration
    assert min(stats.solve_time, stats.setup_time) > 0
    assert "dual objective" in capsys.readouterr().out


def test_unknown_option():
    with pytest.raises(dikin.InputError, match=r"'max_iters'.*max_iterations"):
        projection()[0].solve(solver=DIKIN(), max_iters=3)


@pytest.mark.parametrize("limit", [{"max_iterations": 1}, {"time_limit": 0}])
def test_limits(limit):
    problem, x, _ = projection()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=DIKIN(), **limit)
    assert problem.status == cp.USER_LIMIT
    assert np.isfinite(x.value).all()


def test_integers_are_refused():
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.Variable(boolean=True))).solve(solver=DIKIN())


def test_a_fresh_instance_does_not_recompile():
    problem, x, target = projection()
    problem.solve(solver=DIKIN())
    compiled = problem.get_problem_data(DIKIN())[0]["param_prob"]
    target.value = -target.value
    problem.solve(solver=DIKIN())
    assert problem.get_problem_data(DIKIN())[0]["param_prob"] is compiled
    np.testing.assert_allclose(x.value, np.maximum(target.value, 0), atol=1e-3)


def test_warm_start_saves_iterations():
    problem, _, target = projection()
    problem.solve(solver=DIKIN())
    target.value = 1.01 * target.value
    value = problem.solve(solver=DIKIN(), warm_start=True)
    warm = problem.solver_stats.num_iters
    assert problem.solve(solver=DIKIN(), warm_start=False) == pytest.approx(value)
    assert warm < problem.solver_stats.num_iters


def test_bounds_follow_their_parameters():
    upper = cp.Parameter(2)
    x = cp.Variable(2, bounds=[-1, upper])
    problem = cp.Problem(cp.Maximize(cp.sum(x)))
    for upper.value in (np.array([1.0, 2.0]), np.array([5.0, -1.0])):
        assert problem.solve(solver=DIKIN()) == pytest.approx(upper.value.sum())
        assert (x.value <= upper.value).all()


def test_cvxpy_infers_no_bounds():
    rng = np.random.default_rng(0)
    X, labels, w = rng.standard_normal((30, 3)), rng.choice([-1, 1], 30), cp.Variable(3)
    hinge = cp.sum(cp.pos(1 - cp.multiply(labels, X @ w)))
    problem = cp.Problem(cp.Minimize(hinge + cp.sum_squares(w)))
    solver = DIKIN()
    for _ in range(2):
        assert problem.get_problem_data(solver)[0]["upper_bounds"] is None
        assert problem.solve(solver=solver) == pytest.approx(problem.solve(solver=cp.CLARABEL))


@pytest.mark.parametrize(
    "attributes",
    [
        {"nonneg": True},
        {"nonpos": True},
        {"bounds": [np.arange(9.0).reshape(3, 3) - 5, 4]},
        {"nonneg": True, "bounds": [-1, 0.5]},
        {"symmetric": True, "bounds": [-1, 0.5]},
        {"PSD": True, "nonneg": True},
        {"diag": True, "nonneg": True},
    ],
    ids=" ".join,
)
def test_attributes_of_variables(attributes):
    X, target = cp.Variable((3, 3), **attributes), np.random.default_rng(0).normal(0, 3, (3, 3))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - target)))
    assert problem.solve(solver=DIKIN()) == pytest.approx(problem.solve(solver=cp.CLARABEL))


@pytest.mark.parametrize("use_quad_obj", [True, False])
def test_no_constraints(use_quad_obj):
    x = cp.Variable(2)
    objective = cp.Maximize(2 - cp.quad_form(x, np.array([[2.0, 1], [1, 2]])) + 6 * cp.sum(x))
    assert cp.Problem(objective).solve(DIKIN(), use_quad_obj=use_quad_obj) == pytest.approx(8)


def test_infeasible_duals_are_a_certificate():
    x = cp.Variable(2)
    low, high = x >= [1, 2], cp.sum(x) <= 2
    assert cp.Problem(cp.Minimize(x[0]), [low, high]).solve(solver=DIKIN()) == np.inf
    assert high.dual_value > 0
    np.testing.assert_allclose(low.dual_value, high.dual_value, rtol=1e-6)


def test_unbounded_has_a_ray():
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(x), [x >= 1])
    assert problem.solve(solver=DIKIN()) == np.inf
    assert problem.status == cp.UNBOUNDED
    assert problem.solver_stats.extra_stats.x[0] > 0


def test_power_cones_of_many_bases():
    weights = np.array([[0.2, 0.5], [0.3, 0.25], [0.5, 0.25]])
    W, z = cp.Variable((3, 2)), cp.Variable(2)
    budget = cp.sum(W, axis=0) == 1
    problem = cp.Problem(cp.Maximize(cp.sum(z)), [cp.PowConeND(W, z, weights), budget])
    means = np.prod(weights**weights, axis=0)
    assert problem.solve(solver=DIKIN()) == pytest.approx(means.sum())
    np.testing.assert_allclose(budget.dual_value, means, rtol=1e-5)


def test_hermitian_matrices():
    H = np.array([[1, 2j, 0], [-2j, 0, 1], [0, 1, 3]])
    X = cp.Variable((3, 3), hermitian=True)
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace(H @ X))), [X >> 0, cp.trace(X) == 1])
    assert problem.solve(solver=DIKIN()) == pytest.approx(np.linalg.eigvalsh(H)[0])


def test_geometric_and_quasiconvex_programs():
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    area = cp.Problem(cp.Maximize(x * y), [x + 2 * y <= 4])
    assert area.solve(solver=DIKIN(), gp=True) == pytest.approx(2)
    ratio = cp.Problem(cp.Maximize(cp.sqrt(x) / y), [cp.exp(x) <= y])
    assert ratio.solve(solver=DIKIN(), qcp=True) == pytest.approx((2 * np.e) ** -0.5, rel=1e-3)


def test_importing_dikin_leaves_the_extras_alone():
    code = "import sys, dikin.cli, dikin.sweep; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cvxpy", "matplotlib", "distributed"} & set(loaded)


@pytest.mark.parametrize("weight", [1, 1e4])
def test_a_quadratic_form_that_cvxpy_excuses_is_solved(weight):
    x = cp.Variable(2)
    cost = cp.quad_form(x, np.diag([-1e-10, 10])) + x[0] - x[1]
    cp.Problem(cp.Minimize(weight * cost), [x >= -1]).solve(solver=DIKIN())
    np.testing.assert_allclose(x.value, [-1, 0.05], atol=1e-7)
