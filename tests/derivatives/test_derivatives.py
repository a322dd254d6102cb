"""Derivatives of solutions, against closed forms and central differences."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import block_diag
from support.catalog import inner_point
from support.planted import ALL_SETS

import dikin
from dikin import Derivative, Problem, constraints, sets, terms


def _derivative(problem):
    return Derivative(dikin.solve(problem))


def _check(problem_at, changes, tolerance=1e-3):
    """`problem_at(h)` has moved by h times the changes. Returns the derivative at 0."""
    step, derivative = 1e-2, _derivative(problem_at(0))
    pairs = [dikin.solve(problem_at(k * step), tol=1e-11) for k in (1, -1, 2, -2)]
    expected = np.array([8, -8, -1, 1]) @ [np.append(r.x, r.y) for r in pairs] / (12 * step)
    tangent = derivative.forward(**changes)
    assert np.abs(np.append(*tangent) - expected).max() <= tolerance * np.abs(expected).max()
    assert derivative.kink is None

    rng = np.random.default_rng(0)
    gx, gy = rng.standard_normal(len(tangent.x)), rng.standard_normal(len(tangent.y))
    gradient, total = derivative.backward(gx, gy), 0.0
    for name, change in changes.items():
        found = getattr(gradient, name)
        pairs = (
            [(found[k], v) for k, v in change.items()]
            if isinstance(change, dict)
            else [(found, change)]
        )
        total += sum((g * v).sum() for g, v in pairs)
    assert total == pytest.approx(gx @ tangent.x + gy @ tangent.y, rel=1e-5, abs=1e-6)
    return derivative


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("set", ALL_SETS, ids=repr)
def test_every_set_against_differences(set, maximize):
    rng, sense = np.random.default_rng(1), -1 if maximize else 1
    m, n = set.rows, set.rows + 1
    A, dA = rng.standard_normal((2, m, n))
    F, G = rng.standard_normal((2, n, n))
    b, db, (c, dc) = (
        inner_point(set, rng).ravel(),
        rng.standard_normal(m),
        rng.standard_normal((2, n)),
    )
    P, dP, dA, db = sense * (F @ F.T / n + np.eye(n)), (G + G.T) / 30, dA / 10, db / 10

    def problem_at(h):
        rule = dikin.Constraint(set, A + h * dA, b + h * db)
        return Problem(sense * 5 * c + h * dc, [rule], P + h * dP, maximize=maximize)

    _check(problem_at, {"c": dc, "A": {0: dA}, "b": {0: db}, "P": dP}, 3e-3)


def test_limits_equalities_sums_and_functions_against_differences():
    rng = np.random.default_rng(2)
    E, G, c = rng.standard_normal((2, 7)), rng.standard_normal((9, 7)), 4 * rng.standard_normal(7)
    own = terms.custom(np.cosh, np.sinh, np.cosh, G[:3])
    lower, upper = np.array([-0.1] * 6 + [0.2]), np.array([0.4] * 6 + [0.2])

    def problem_at(h):
        rules = [
            constraints.bounds(7, lower + h / 10, upper + h / 10),
            constraints.equal(E[0], 0.3 - h / 5),
            constraints.at_most(own + terms.softplus(G[3:5]), 4.6 + h / 9),
            constraints.log_sum_exp(G[5:], h=1.5),
            constraints.at_most(G[:2], [np.inf, 9]),
        ]
        return Problem(c + h * E[1], rules, np.eye(7), terms=terms.exp(G[:2]))

    shifts = {1: np.array([0.2]), 2: -np.eye(6)[0] / 9}
    limits = {0: np.full(7, 0.1)}
    _check(problem_at, {"c": E[1], "b": shifts, "lower": limits, "upper": limits})


def test_the_projection_onto_a_ball():
    a = np.array([3.0, -4, 12])
    derivative = _derivative(Problem(-a, [constraints.norm(np.eye(3), h=2)], np.eye(3)))
    jacobian = [derivative.forward(c=-e).x for e in np.eye(3)]
    np.testing.assert_allclose(jacobian, 2 / 13 * (np.eye(3) - np.outer(a, a) / 169), atol=1e-7)


def test_the_gibbs_state_has_the_derivative_of_the_matrix_exponential():
    from scipy.linalg import expm_frechet

    space, rng = sets.QuantumEntropy(3).space, np.random.default_rng(0)
    h, dh = rng.standard_normal((2, 6))
    rules = [
        dikin.Constraint(sets.QuantumEntropy(3), np.eye(7), 0),
        constraints.equal(np.append(0, space.identity), 1),
    ]
    tangent = _derivative(Problem(np.append(1, h), rules)).forward(c=np.append(0, dh))
    E, dE = expm_frechet(*-space.unpack(np.array([h, dh])))
    expected = dE / np.trace(E) - E * np.trace(dE) / np.trace(E) ** 2
    np.testing.assert_allclose(space.unpack(tangent.x[None, 1:])[0], expected, atol=1e-6)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e5])
def test_a_vertex_moves_with_its_basis_in_any_units(scale):
    rng = np.random.default_rng(0)
    B, N = rng.standard_normal((2, 5, 5))
    x, y = scale * rng.standard_normal(5), rng.uniform(1, 2, 5)
    rules = [constraints.at_least(B, B @ x), constraints.at_least(N, N @ x - scale)]
    derivative, seed = _derivative(Problem(y @ B, rules)), rng.standard_normal(5)
    gradient = derivative.backward(seed)
    assert derivative.kink is None
    np.testing.assert_allclose(gradient.b[0], -np.linalg.solve(B.T, seed), rtol=1e-8)
    np.testing.assert_allclose(gradient.b[1], 0, atol=1e-9)
    np.testing.assert_allclose(gradient.c, 0, atol=1e-9 * scale)


def _relative_error(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize("margin", [1e-2, 1e-5, 1e-8])
def test_a_projection_near_a_kink_has_the_derivative_of_its_own_face(margin):
    rng = np.random.default_rng(0)
    A, (x, dc) = rng.standard_normal((10, 7)), rng.standard_normal((2, 7))
    y, slacks = np.r_[margin, 1, 2, 1, np.zeros(6)], np.r_[np.zeros(4), margin, np.ones(5)]
    rules = [constraints.at_least(A, A @ x - slacks), constraints.norm(np.eye(7), h=100)]
    derivative = _derivative(Problem(y @ A - x, rules, np.eye(7)))
    expected = np.linalg.pinv(A[:4]) @ A[:4] @ dc - dc
    assert _relative_error(derivative.forward(c=dc).x, expected) < 1e-12
    assert derivative.kink is None


def _weakly_curved(least, size=8):
    """A P with eigenvalues from `least` to 1, and its inverse."""
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0]
    values = np.geomspace(least, 1, size)
    return (Q * values) @ Q.T, (Q / values) @ Q.T


@pytest.mark.parametrize("beside", ["nothing", "a disc", "a kink", "equal rows"])
def test_a_strictly_convex_problem_is_unique_however_weak_its_curvature(beside):
    (P, inverse), last, dc = _weakly_curved(1e-9), np.eye(10)[8:], np.cos(np.arange(10.0))
    rule, c, kink = {
        "nothing": (constraints.bounds(10, -50, 50), [3, 4], None),
        "a disc": (constraints.norm(last, h=1), [3, 4], None),
        "a kink": (constraints.at_least(last, 0), [0, 4], "A constraint"),
        "equal rows": (constraints.equal(last[[0, 0]], 1), [3, 4], "The duals ar"),
    }[beside]
    rules = [rule, constraints.at_most(np.ones(10), 100)]
    derivative = _derivative(Problem(np.r_[-P[0], c], rules, block_diag(P, np.eye(2))))
    assert _relative_error(derivative.forward(c=dc).x[:8], -inverse @ dc[:8]) < 1e-5
    assert (derivative.kink and derivative.kink[:12]) == kink


def test_a_derivative_that_rounding_spoils_comes_with_a_warning():
    (P, inverse), dc = _weakly_curved(3e-13), np.cos(np.arange(8.0))
    derivative = _derivative(Problem(-P[0], [], P))
    with warnings.catch_warnings(record=True, action="always") as caught:
        error = _relative_error(derivative.forward(c=dc).x, -inverse @ dc)
    assert derivative.kink is None
    assert error < 100 * derivative.error
    assert len(caught) == (derivative.error > 1e-5)


@pytest.mark.parametrize(
    ("centre", "far", "excess"), [(0, 1e9, 1), (1e6, 1e7, 1), (1e8, 1e9, 1), (0, 9, 2e-3)]
)
def test_a_ball_keeps_its_digits_far_away_and_near_a_kink(centre, far, excess):
    normal, dc = np.array([2.0, -1, 2]) / 3, np.array([0.5, 1, 1])
    rules = [constraints.norm(np.eye(3), -centre, h=1), constraints.bounds(3, -far, far)]
    derivative = _derivative(Problem(-centre - (1 + excess) * normal, rules, np.eye(3)))
    expected = (normal * (normal @ dc) - dc) / (1 + excess)
    assert _relative_error(derivative.forward(c=dc).x, expected) < 3 * derivative.error < 1e-5
    assert derivative.kink is None


def test_a_logistic_fit_has_the_inverse_hessian():
    X, dc = np.random.default_rng(0).standard_normal((30, 4)), np.arange(4.0)
    result = dikin.solve(Problem(np.ones(4), [], terms=terms.softplus(X)))
    weights = 0.25 / np.cosh(X @ result.x / 2) ** 2
    expected = -np.linalg.solve(X.T * weights @ X, dc)
    assert _relative_error(Derivative(result).forward(c=dc).x, expected) < 1e-5


def test_a_degenerate_vertex_follows_a_consistent_change_exactly():
    rng = np.random.default_rng(0)
    A, (x, dx) = rng.standard_normal((9, 5)), rng.standard_normal((2, 5))
    derivative = _derivative(Problem(A.sum(axis=0), [constraints.at_least(A, A @ x)]))
    assert _relative_error(derivative.forward(b={0: -A @ dx}).x, dx) < 1e-12


def test_a_flow_is_unique_although_its_potentials_are_not():
    steps, rng = sp.csr_array(np.diff(np.eye(25))), np.random.default_rng(0)
    B = sp.hstack([sp.kron(steps, np.eye(25)), sp.kron(np.eye(25), steps)], format="csr")
    flow, c, change = rng.random((3, B.shape[1]))
    rules = [constraints.equal(B, B @ flow), constraints.bounds(len(c), 0, 2)]
    derivative = _derivative(Problem(c, rules))
    assert derivative.kink.startswith("The duals are not unique")
    assert _relative_error(B @ derivative.forward(b={0: -B @ change}).x, B @ change) < 1e-10


def test_an_active_constraint_without_a_dual_is_a_kink():
    derivative = _derivative(Problem([0, -1], [constraints.bounds(2, 0)], np.eye(2)))
    assert "zero dual" in derivative.kink
    np.testing.assert_allclose(derivative.forward(c=[-1, -1]).x, [0.5, 1], atol=1e-3)


def test_moves_among_equal_optima_are_left_out():
    rules = [constraints.at_least([1, 1], 1), constraints.bounds(2, 0, 5)]
    derivative = _derivative(Problem([1, 1], rules))
    assert "x is not unique" in derivative.kink
    np.testing.assert_allclose(derivative.forward(c=[1, 0]).x, 0, atol=1e-3)
    np.testing.assert_allclose(derivative.forward(b={0: -1}).x, [0.5, 0.5], atol=1e-3)


def test_dependent_constraints_share_a_change():
    derivative = _derivative(Problem([1], [constraints.at_least([[1], [1]], 2)]))
    assert "duals are not unique" in derivative.kink
    np.testing.assert_allclose(derivative.backward([1]).b[0], [-0.5, -0.5], atol=1e-4)


def test_what_has_no_derivative_is_refused():
    with pytest.raises(dikin.InputError, match="optimal result, and this is unbounded"):
        _derivative(Problem([1], []))
    derivative = _derivative(Problem([1], [constraints.at_least(1, 2, name="floor")]))
    for changes, message in [
        ({"c": [1, 2]}, "c"),
        ({"A": {"floor": [1, 2]}}, "must have the shape"),
        ({"b": {"flor": 1}}, "floor"),
        ({"lower": {0: 1}}, "no lower or upper"),
    ]:
        with pytest.raises(dikin.InputError, match=message):
            derivative.forward(**changes)
