"""Models whose data is noisy once CVXPY has compiled it, and easy ones that can stall a path."""

import sys
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import dikin
from dikin.cvxpy import DIKIN

pytestmark = pytest.mark.filterwarnings("ignore:the answer violates")


def assert_value(problem, value, **options):
    problem.solve(**(options if "method" in options else {"solver": DIKIN(), **options}))
    assert (problem.status, problem.value) == ("optimal", pytest.approx(value, rel=1e-6))


def hermitian(values, rng):
    """It has these eigenvalues, and is Hermitian only to rounding."""
    U = np.linalg.qr(rng.normal(size=(len(values), len(values), 2)) @ [1, 1j])[0]
    return (U * values) @ U.conj().T


@pytest.mark.parametrize("seed", range(4))
def test_a_gibbs_state(seed):
    levels = np.arange(4.0)
    weights = np.exp(-levels) / np.exp(-levels).sum()
    H, rho = hermitian(levels, np.random.default_rng(seed)), cp.Variable((4, 4), hermitian=True)
    rows = [cp.trace(rho) == 1, cp.trace(H @ rho) == weights @ levels]
    problem = cp.Problem(cp.Maximize(cp.von_neumann_entr(rho)), rows)
    assert_value(problem, -weights @ np.log(weights), method="dikin")


@pytest.mark.parametrize("seed", range(3))
def test_an_extension_of_a_given_state(seed):
    state = hermitian(np.array([0.5, 0.3, 0.2]), np.random.default_rng(seed))
    X = cp.Variable((6, 6), hermitian=True)
    rows = [X >> 0, cp.partial_trace(X, (3, 2), 1) == state]
    assert_value(cp.Problem(cp.Maximize(cp.real(cp.trace(X))), rows), 1)


@pytest.mark.parametrize("seed", range(10, 18))
def test_a_projector_with_a_row_and_a_column_of_noise(seed):
    rng = np.random.default_rng(seed)
    basis = np.hstack([np.eye(6, 1), rng.standard_normal((6, 2))])
    normal, a, x = np.eye(6) - basis @ np.linalg.pinv(basis), rng.normal(size=6), cp.Variable(6)
    assert_value(cp.Problem(cp.Minimize(cp.sum_squares(x - a)), [normal @ x == 0]), a @ normal @ a)


@pytest.mark.parametrize("digits", [8, 12, 14])
@pytest.mark.parametrize("seed", [0, 6])
def test_a_matrix_with_rounded_eigenvectors(seed, digits):
    V = np.linalg.qr(np.random.default_rng(seed).standard_normal((4, 4)))[0][:, :3].round(digits)
    X = cp.Variable((4, 4), PSD=True)
    assert_value(cp.Problem(cp.Minimize(cp.trace(X)), [X @ V == V * [3, 2, 1]]), 6)


@pytest.mark.parametrize("unit", [1, 1e7, 1e10])
def test_two_sums_of_squares_as_cones(unit):
    data, x = unit * np.random.default_rng(1).random((60, 6)), cp.Variable(5)
    A, b = data[:, :5], data[:, 5]
    best = np.linalg.solve(A.T @ A + np.eye(5), A.T @ b)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) + cp.sum_squares(x)))
    assert_value(problem, np.sum((A @ best - b) ** 2) + best @ best, use_quad_obj=False)
    result = problem.solver_stats.extra_stats
    assert dikin.verify(result.problem, result)


def test_a_graphical_lasso_keeps_its_centrality():
    """With a penalty above every covariance, the best precision matrix is diagonal."""
    S = np.cov(np.random.default_rng(0).standard_normal((30, 90)).cumsum(axis=0)) / 30
    X, penalty = cp.Variable((30, 30), symmetric=True), np.abs(S).max()
    loss = cp.trace(S @ X) - cp.log_det(X) + penalty * cp.sum(cp.abs(X))
    problem = cp.Problem(cp.Minimize(loss))
    assert_value(problem, 30 + np.log(np.diag(S) + penalty).sum(), method="dikin")
    assert problem.solver_stats.num_iters < 20


@pytest.mark.parametrize("degree", [26, 34])
def test_a_minimax_fit_in_monomials(degree):
    """The next Chebyshev polynomial equioscillates, so no polynomial improves on zero."""
    angles, c = np.linspace(0, np.pi, 10 * (degree + 1) + 1), cp.Variable(degree + 1)
    misfit = np.vander(np.cos(angles), degree + 1) @ c - np.cos((degree + 1) * angles)
    assert_value(cp.Problem(cp.Minimize(cp.norm_inf(misfit))), 1)


@pytest.mark.parametrize("seed", range(6))
def test_a_matrix_is_completed_to_the_full_tolerance(seed):
    rng = np.random.default_rng(seed)
    left, right = rng.standard_normal((2, 30))
    M, seen, X = np.outer(left, right), rng.random((30, 30)) < 0.7, cp.Variable((30, 30))
    assert_value(cp.Problem(cp.Minimize(cp.normNuc(X)), [X[seen] == M[seen]]), np.linalg.norm(M))


@pytest.mark.parametrize("seed", range(3))
def test_a_concave_regression_in_mixed_units(seed):
    rng = np.random.default_rng(seed)
    X, (i, j) = rng.uniform(1, 10, (30, 2)) * [1, 1e4], np.nonzero(~np.eye(30, dtype=bool))
    y = np.sqrt(X.prod(axis=1)) * rng.lognormal(0, 0.2, 30)
    fit, slopes = cp.Variable(30), cp.Variable((30, 2), nonneg=True)
    tangents = fit[i] + cp.sum(cp.multiply(slopes[i], X[j] - X[i]), axis=1)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(fit - y)), [fit[j] <= tangents])
    assert_value(problem, problem.solve(solver="CLARABEL"))
    assert problem.solver_stats.num_iters < 28


def test_threads_that_share_the_solver_by_name():
    """Bounds that CVXPY infers for the product would change the optimum."""

    def error(seed):
        rng = np.random.default_rng(seed)
        w, X, y = cp.Variable(2, bounds=[-9, 9]), rng.normal(size=(6, 2)), rng.choice([-1, 1], 6)
        problem = cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(y, X @ w))) + cp.norm1(w)))
        return abs(problem.solve(solver="DIKIN") - problem.solve(solver="CLARABEL"))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert max(pool.map(error, range(24))) < 1e-6
    finally:
        sys.setswitchinterval(interval)


def test_each_thread_gets_its_own_answers_about_bounds():
    solver, form = DIKIN(), cp.problems.problem_form.ProblemForm(cp.Problem(cp.Minimize(0)))
    solver.can_solve(form)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(lambda: solver.BOUNDED_VARIABLES).result()
    assert [solver.BOUNDED_VARIABLES, solver.BOUNDED_VARIABLES] == [False, True]


def test_ctrl_c_ends_a_bisection_but_not_a_single_solve():
    def interrupt(_):
        raise KeyboardInterrupt

    class Interrupted(DIKIN):
        """A bisection passes on no options, so this solver brings its own callback."""

        def solve_via_data(self, data, warm_start, verbose, solver_opts, solver_cache=None):
            return super().solve_via_data(data, warm_start, verbose, {"callback": interrupt})

    x = cp.Variable(pos=True)
    with pytest.raises(KeyboardInterrupt):
        cp.Problem(cp.Maximize(cp.sqrt(x) / (x + 1))).solve(solver=Interrupted(), qcp=True)
    problem = cp.Problem(cp.Minimize(cp.exp(x) - 2 * x))
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=DIKIN(), callback=interrupt)
    assert problem.status == "user_limit"


def test_every_error_is_a_solver_error(monkeypatch):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= 1])
    with pytest.raises(dikin.InputError, match="tol must be") as refused:
        problem.solve(solver=DIKIN(), tol=2)
    assert isinstance(refused.value, cp.SolverError)
    assert refused.value.result is None
    assert problem.solve(solver_path=[("DIKIN", {"tol": 2}), "CLARABEL"]) == pytest.approx(1)
    # No model is bound to fail forever, so the failure is staged.
    failure = dikin.Status.NUMERICAL_ERROR, "Progress stopped."
    monkeypatch.setattr("dikin.solver.driver.status_of", lambda *_: failure)
    with pytest.raises(cp.SolverError) as failed:
        problem.solve(solver=DIKIN())
    assert failed.value.result.message in str(failed.value)
