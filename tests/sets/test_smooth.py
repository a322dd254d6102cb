"""Smooth convex functions, against Newton's method, closed forms and the same models in cones."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import expit, log_ndtr, logsumexp, softmax

import dikin
from dikin import Problem, constraints, sets, terms
from dikin.cvxpy import DIKIN


def _mills(z):
    return np.exp(-z * z / 2 - np.log(2 * np.pi) / 2 - log_ndtr(z))


PROBIT = lambda z: -log_ndtr(z), lambda z: -_mills(z), lambda z: _mills(z) * (z + _mills(z))
HUBER = (
    lambda z: np.where(abs(z) < 1, z * z / 2, abs(z) - 0.5),
    lambda z: np.clip(z, -1, 1),
    lambda z: abs(z) < 1,
)
ROOT = lambda z: np.hypot(1, z), lambda z: z / np.hypot(1, z), lambda z: np.hypot(1, z) ** -3
SQUARE = lambda z: z * z, lambda z: 2 * z, lambda z: 2
ENTROPY = lambda z: z * np.log(z), lambda z: np.log(z) + 1, lambda z: 1 / z


def _lse(z):
    return z.max() + np.log(np.exp(z - z.max()).sum())


def _shares(z):
    return np.exp(z - z.max()) / np.exp(z - z.max()).sum()


LSE = _lse, _shares, lambda z: np.diag(_shares(z)) - np.outer(_shares(z), _shares(z))


def _samples(m, n, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((m, n))
    return X, X @ rng.standard_normal(n) + 2 * rng.standard_t(2, m)


def _solved(problem, status="optimal", **options):
    result = dikin.solve(problem, **options)
    assert result.status == status
    assert dikin.verify(problem, result)
    return result


def _newton(M, df, d2f):
    w = np.zeros(M.shape[1])
    for _ in range(30):
        w -= np.linalg.solve(M.T * d2f(M @ w) @ M, M.T @ df(M @ w))
    return w


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_a_probit_regression_agrees_with_newtons_method(scale):
    X, y = _samples(300, 6)
    M = scale * X * np.sign(y)[:, None]
    result = _solved(Problem(np.zeros(6), [], terms=terms.custom(*PROBIT, M)))
    np.testing.assert_allclose(result.x, _newton(M, *PROBIT[1:]), rtol=0, atol=1e-5 / scale)
    assert not result.exact_support


@pytest.mark.parametrize("rows", [100, 2500])
def test_a_logistic_regression_agrees_with_newtons_method(rows):
    X, y = _samples(rows, 6)
    M = X * np.sign(y)[:, None]
    result = _solved(Problem(np.zeros(6), [], terms=terms.softplus(M)))
    expected = _newton(M, expit, lambda z: expit(z) * expit(-z))
    np.testing.assert_allclose(result.x, expected, atol=1e-4)


@pytest.mark.parametrize("scale", [1, 1e3])
def test_huber_terms_far_from_their_bend_agree_with_a_peer(scale):
    X, y = _samples(200, 5)
    result = _solved(Problem(np.zeros(5), [], terms=terms.custom(*HUBER, X, -scale * y)))
    model = cp.Problem(cp.Minimize(cp.sum(cp.huber(X @ cp.Variable(5) - scale * y)) / 2))
    assert result.objective == pytest.approx(model.solve(solver="CLARABEL"), rel=1e-7)
    assert result.iterations < 40


def test_a_domain_is_enforced():
    target = np.array([-3.0, 0.5, 7.0])
    loss = terms.custom(*SQUARE, np.eye(3), domain=(0, 2))
    np.testing.assert_allclose(
        _solved(Problem(-2 * target, [], terms=loss)).x, [0, 0.5, 2], atol=1e-6
    )
    assert loss([1, 1, 3]) == np.inf


def test_custom_terms_mix_with_others_in_constraints_and_maxima():
    A, total = np.eye(4), constraints.equal(np.ones(4), 1)
    answers = []
    for entropy in terms.xlogx(A), terms.custom(*ENTROPY, A, domain=(0, np.inf)):
        rule = constraints.at_most(entropy + terms.exp(A[0]), 0, name="spread")
        result = _solved(Problem([4, 3, 2, 1], [total, rule], maximize=True, terms=-0.1 * entropy))
        answers.append([result.objective, result.dual("spread"), *result.x])
    np.testing.assert_allclose(*answers, atol=1e-4)


def test_two_custom_functions_stay_apart():
    both = terms.custom(*SQUARE, [1, 0], -1) + terms.custom(np.cosh, np.sinh, np.cosh, [0, 1], -2)
    assert both([3, 2]) == 5
    np.testing.assert_allclose(_solved(Problem([0, 0], [], terms=both)).x, [1, 2], atol=1e-6)


def test_terms_of_named_functions_can_be_pickled():
    problem = Problem([0], [], terms=terms.custom(np.cosh, np.sinh, np.cosh, [1], -2))
    assert _solved(pickle.loads(pickle.dumps(problem))).objective == pytest.approx(1)


def test_certificates_and_rays():
    X, y = _samples(50, 3)
    for loss in terms.custom(*ROOT, X, -y), terms.softplus(np.vstack([X, -X]), np.append(-y, y)):
        _solved(Problem(np.ones(3), [constraints.at_most(loss, 51)]), "infeasible")
        _solved(Problem(np.full(3, 500), [], terms=loss), "unbounded")


@pytest.mark.parametrize(
    ("oracles", "domain", "message"),
    [
        ((np.cosh, np.cosh, np.cosh), None, "df of a custom term is not the derivative of f"),
        ((np.cosh, lambda z: 1.001 * np.sinh(z), np.cosh), None, "df of .* not the derivative"),
        ((np.cosh, np.sinh, np.sinh), None, "d2f of a custom term is not the derivative of df"),
        ((HUBER[0], lambda z: np.clip(z, -1, 2), HUBER[2]), None, "df of .* not the derivative"),
        ((np.cos, lambda z: -np.sin(z), lambda z: -np.cos(z)), None, "not convex"),
        ((lambda z: z**3, lambda z: 3 * z * z, lambda z: 6 * z), None, "not convex"),
        (
            (
                lambda z: z * z - z**4 / 1e9,
                lambda z: 2 * z - 4e-9 * z**3,
                lambda z: 2 - 12e-9 * z * z,
            ),
            None,
            "not convex",
        ),
        (ENTROPY, None, "not finite at .* give its domain"),
        (ENTROPY, (1, 1), "must have an interior"),
        ((lambda z: z[:2], np.sinh, np.cosh), None, "f of a custom term must return"),
        ((np.cosh, None, np.cosh), None, "df of a custom term must be a function"),
    ],
)
def test_a_faulty_function_is_named(oracles, domain, message):
    with pytest.raises(dikin.InputError, match=message):
        terms.custom(*oracles, [1], domain=domain or (-np.inf, np.inf))


def test_formulas_that_run_out_of_digits_are_accepted():
    from scipy.stats import norm

    ratio = lambda z: norm.pdf(z) / norm.cdf(z)  # noqa: E731
    probit = (
        lambda z: -np.log(norm.cdf(z)),
        lambda z: -ratio(z),
        lambda z: ratio(z) * (z + ratio(z)),
    )
    logistic = (
        lambda z: np.log(1 + np.exp(z)),
        lambda z: np.exp(z) / (1 + np.exp(z)),
        lambda z: np.exp(z) / (1 + np.exp(z)) ** 2,
    )
    for oracles, level in (probit, np.log(2)), (logistic, np.log(2)):
        problem = Problem([0], [], terms=terms.custom(*oracles, [[1], [-1]]))
        assert _solved(problem).objective == pytest.approx(2 * level)


def test_a_custom_term_is_refused_where_it_cannot_go(tmp_path):
    loss = terms.custom(*SQUARE, [1])
    with pytest.raises(dikin.InputError, match=r"concave, but term 0 \(a custom term\)"):
        Problem([0], [], maximize=True, terms=loss)
    for problem in Problem([1], [], terms=loss), Problem([1], [constraints.at_most(loss, 1)]):
        with pytest.raises(dikin.InputError, match="no custom term"):
            dikin.write(problem, tmp_path / "custom.dikin")
        for method in "splitting", "thesis":
            with pytest.raises(dikin.InputError, match=r"no projection|needs the conjugate"):
                dikin.solve(problem, method=method)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["default", "splitting", "thesis"])
def test_log_sum_exp_has_the_entropy_as_its_support(method):
    p = np.array([0.2, 0.3, 0.5])
    problem = Problem(2 * p, [constraints.log_sum_exp(np.eye(3), name="sum")], maximize=True)
    result = _solved(problem, method=method)
    assert result.objective == pytest.approx(2 * p @ np.log(p))
    assert result.dual("sum") == pytest.approx(2)


@pytest.mark.parametrize("length", [5, 60])
def test_a_function_of_several_variables_agrees_with_its_built_in_form(length):
    X, y = _samples(length, 2)
    A, top = np.column_stack([X, np.zeros(length)]), [0, 0, 1]
    box = constraints.bounds(3, -20, 20)
    own = _solved(Problem(top, [constraints.smooth(*LSE, A, y, g=top), box]))
    built_in = _solved(Problem(top, [constraints.log_sum_exp(A, y, g=top), box]))
    assert own.objective == pytest.approx(built_in.objective, rel=1e-7)
    assert own.duals[0] == pytest.approx(1, abs=1e-6)


def test_limits_keep_a_function_inside_its_domain():
    mean = lambda z: np.exp(np.log(z).mean())  # noqa: E731
    rule = constraints.smooth(
        lambda z: -mean(z),
        lambda z: -mean(z) / (3 * z),
        lambda z: mean(z) / 9 * (np.diag(3 / z**2) - np.outer(1 / z, 1 / z)),
        np.eye(3),
        h=-1,
        lower=0,
        upper=[np.inf, np.inf, 0.5],
    )
    np.testing.assert_allclose(_solved(Problem([1, 2, 0], [rule])).x, [2, 1, 0.5], atol=1e-4)


def test_a_faulty_function_of_several_variables_is_named():
    f, gradient, hessian = lambda z: z @ z, lambda z: 2 * z, lambda z: 2 * np.eye(2)
    faults = {
        "the gradient of the function 'disc' is not the derivative": (
            f,
            lambda z: z,
            lambda z: np.eye(2),
        ),
        "the Hessian of .* is not the derivative": (f, gradient, lambda z: np.eye(2)),
        "not convex": (lambda z: z[0] * z[1], lambda z: z[::-1], lambda z: [[0, 1], [1, 0]]),
        "needs a start": (lambda z: np.log(z[0]), gradient, hessian),
        "shape": (f, lambda z: np.ones(3), hessian),
    }
    for message, oracles in faults.items():
        with pytest.raises(dikin.InputError, match=message):
            constraints.smooth(*oracles, np.eye(2), h=1, name="disc")


def test_a_fault_that_only_the_solve_meets_is_named():
    gradient = lambda z: 2 * z * (1 + (z[0] < -1) * np.array([0.1, 0]))  # noqa: E731
    rule = constraints.smooth(lambda z: z @ z, gradient, lambda z: 2 * np.eye(2), np.eye(2), h=25)
    with pytest.raises(dikin.InputError, match="gradient of the smooth function is not"):
        dikin.solve(Problem([3, 4], [rule]))


@pytest.mark.parametrize("scale", [1, 30])
def test_a_softmax_regression_is_recovered_from_its_cones(scale, capsys):
    X = scale * np.random.default_rng(0).standard_normal((1000, 3))
    labels = np.eye(4)[
        (X @ np.eye(3, 4) / scale + np.random.default_rng(1).gumbel(size=(1000, 4))).argmax(1)
    ]
    W = cp.Variable((3, 4))
    loss = cp.sum(cp.log_sum_exp(X @ W, axis=1)) - cp.sum(cp.multiply(labels, X @ W))
    model = cp.Problem(cp.Minimize(loss + cp.sum_squares(W)))
    model.solve(solver=DIKIN(), solver_verbose=True)
    assert "recognized 1000 log-sum-exp terms in 4000 cones" in capsys.readouterr().out
    result = model.solver_stats.extra_stats
    assert model.status == "optimal"
    assert dikin.verify(result.problem, result)
    slope = X.T @ (softmax(X @ W.value, axis=1) - labels) + 2 * W.value
    assert np.abs(slope).max() < 1e-3 * scale


def test_a_logistic_loss_is_recovered_from_its_cones(capsys):
    X, y = _samples(2000, 4)
    M, w = X * np.sign(y)[:, None], cp.Variable(4)
    model = cp.Problem(cp.Minimize(cp.sum(cp.logistic(M @ w + 1))))
    model.solve(solver=DIKIN(), solver_verbose=True)
    assert "recognized 2000 log-sum-exp terms" in capsys.readouterr().out
    expected = _newton(M, lambda z: expit(z + 1), lambda z: expit(z + 1) * expit(-z - 1))
    np.testing.assert_allclose(w.value, expected, atol=1e-5)


@pytest.mark.parametrize(("slack", "status"), [(1, "optimal"), (-20, "infeasible")])
def test_many_copies_of_log_sum_exp(slack, status):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((2, 1000, 5, 3))[0], rng.standard_normal((1000, 5))
    A[:, 0], b[:, 0] = 0, logsumexp(b[:, 1:], axis=1) + slack
    rule = dikin.Constraint(sets.LogSumExp(4, 1000), sp.csr_array(A.reshape(-1, 3)), b.ravel())
    _solved(Problem([1, 2, 3], [rule]), status)
