"""Users' functions that bend far from zero, against closed forms, and many of them at once."""

import sys

import numpy as np
import pytest
from scipy.special import erf, ndtr, ndtri

import dikin
from dikin import Problem, constraints, terms


def _density(u):
    return np.exp(-u * u / 2) / np.sqrt(2 * np.pi)


def _rough_ndtr(u):
    return (1 + erf(u / np.sqrt(2))) / 2


# f, df and d2f, and the point that is to be optimal.
SHAPES = {
    "leftover": (lambda u: u * ndtr(u) + _density(u), ndtr, _density, 0.5),
    "rough": (lambda u: u * _rough_ndtr(u) + _density(u), _rough_ndtr, _density, -1.0),
    "hinge": (lambda u: np.maximum(u, 0) ** 2, lambda u: 2 * u * (u > 0), lambda u: 2 * (u > 0), 2),
    "cosh": (np.cosh, np.sinh, np.cosh, -1.5),
}


def _placed(shape, centre, width):
    f, df, d2f, _ = SHAPES[shape]
    return (
        lambda z: width * f((z - centre) / width),
        lambda z: df((z - centre) / width),
        lambda z: d2f((z - centre) / width) / width,
    )


def _solved(problem, status="optimal"):
    result = dikin.solve(problem)
    assert result.status == status
    assert dikin.verify(problem, result)
    return result


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("centre", "width"), [(900, 25), (1e6, 1), (1e6, 1e5)])
def test_a_loss_may_bend_anywhere(shape, centre, width):
    f, df, _, u = SHAPES[shape]
    loss = terms.custom(*_placed(shape, centre, width), [1])
    result = _solved(Problem([-df(u)], [constraints.bounds(1, 0)], terms=loss))
    assert result.objective == pytest.approx(width * f(u) - df(u) * (centre + width * u), rel=1e-7)
    assert result.iterations < 25


@pytest.mark.parametrize("least", [-np.inf, 0])
def test_newsvendors_of_all_sizes_share_a_budget(least):
    rng = np.random.default_rng(0)
    means = np.geomspace(1, 1e6, 7)
    deviations, margins, price = means * rng.uniform(0.02, 0.3, 7), rng.uniform(0.4, 0.9, 7), 0.2
    orders = means + deviations * ndtri(margins - price)
    loss = sum(
        terms.custom(*_placed("leftover", *demand), row, domain=(least, np.inf))
        for *demand, row in zip(means, deviations, np.eye(7), strict=True)
    )
    result = _solved(Problem(-margins, [constraints.at_most(np.ones(7), orders.sum())], terms=loss))
    assert result.objective == pytest.approx(loss(orders) - margins @ orders, rel=1e-7)
    assert result.duals[0] == pytest.approx(price, rel=1e-3)


@pytest.mark.parametrize(("centre", "width"), [(1, 0.1), (5000, 400), (1e6, 1)])
def test_wrong_derivatives_are_refused_wherever_the_bend_is(centre, width):
    f, df, d2f = _placed("leftover", centre, width)
    for wrong in (
        (_placed("leftover", centre, 1.1 * width)[1], d2f),
        (_placed("leftover", centre + width / 10, width)[1], d2f),
        (lambda z: 1.001 * df(z), d2f),
        (np.zeros_like, np.zeros_like),
        (df, lambda z: 2 * d2f(z)),
    ):
        with pytest.raises(dikin.InputError, match="is not the derivative"):
            terms.custom(f, *wrong, [1])


def test_a_formula_may_cancel_at_its_minimum():
    loss = terms.custom(lambda z: z * z - 2e5 * z + 1e10, lambda z: 2 * z - 2e5, lambda z: 2, [1])
    assert _solved(Problem([-2], [], terms=loss)).objective == pytest.approx(-2e5 - 1, rel=1e-7)


def _ellipsoid(centre, Q, **more):
    return constraints.smooth(
        lambda z: (z - centre) @ Q @ (z - centre),
        lambda z: 2 * Q @ (z - centre),
        lambda z: 2 * Q,
        np.eye(len(Q)),
        h=1,
        **more,
    )


@pytest.mark.parametrize(("distance", "size"), [(30, 2), (1e3, 1), (1e5, 8)])
def test_an_ellipsoid_may_lie_anywhere(distance, size):
    rng = np.random.default_rng(size)
    centre, c = distance * rng.uniform(0.5, 1, size), rng.uniform(0.5, 1, size)
    root = np.eye(size) + rng.uniform(0, 1, (size, size))
    Q = root @ root.T
    reach = np.sqrt(c @ np.linalg.solve(Q, c))
    for rule in _ellipsoid(centre, Q), _ellipsoid(centre, Q, lower=0):
        result = _solved(Problem(c, [rule]))
        assert result.objective == pytest.approx(c @ centre - reach, rel=2e-8)
        assert result.iterations < 25
    beyond = constraints.at_most(c, c @ centre - 2 * reach)
    _solved(Problem(np.ones(size), [_ellipsoid(centre, Q), beyond]), "infeasible")


def test_far_ellipsoids_that_do_not_meet_are_refuted():
    rng = np.random.default_rng(0)
    centre, Q = 1e5 * rng.uniform(-1, 1, 12), np.diag(np.geomspace(0.01, 100, 12))
    rules = [_ellipsoid(centre, Q), _ellipsoid(centre + 1 / np.sqrt(np.diag(Q)), Q)]
    assert _solved(Problem(np.ones(12), rules), "infeasible").iterations < 25


def test_a_minimum_that_is_out_of_reach_does_no_harm():
    loss = terms.custom(
        lambda z: 1e-8 * z * z - z, lambda z: 2e-8 * z - 1, lambda z: 2e-8, np.eye(2)
    )
    simplex = [constraints.equal([1, 1], 1), constraints.bounds(2, 0)]
    for rules, value in (simplex, -4), ([constraints.norm(np.eye(2), h=1)], -5):
        result = _solved(Problem([-2, -3], rules, terms=loss))
        assert result.objective == pytest.approx(value)
        assert result.iterations < 25


def test_a_far_ball_can_be_updated():
    centre = np.array([300.0, -700.0])
    solver = dikin.Solver(Problem([3, 4], [_ellipsoid(centre, np.eye(2))]))
    first = solver.solve()
    solver.update(c=[-4, 3])
    np.testing.assert_allclose(solver.solve().x - centre, [0.8, -0.6], atol=1e-3)
    np.testing.assert_allclose(first.x - centre, [-0.6, -0.8], atol=1e-3)


def _solve_counting_calls(problem):
    """The result, and the calls of Python functions in this file and elsewhere."""
    calls = [0, 0]

    def count(frame, event, _):
        calls[frame.f_code.co_filename != __file__] += event == "call"

    sys.setprofile(count)
    try:
        return dikin.solve(problem), *calls
    finally:
        sys.setprofile(None)


def test_separate_terms_cost_as_much_as_one_for_all():
    A, shared = np.random.default_rng(0).standard_normal((20, 3)), _placed("leftover", 0, 1)
    whole, same, different = (
        _solve_counting_calls(Problem(np.ones(3), [constraints.at_most(f, 2) for f in losses]))
        for losses in (
            [terms.custom(*shared, A, weights=np.eye(20))],
            [terms.custom(*shared, row) for row in A],
            [terms.custom(*_placed("leftover", 0, 1), row) for row in A],
        )
    )
    assert same[1] < 1.3 * whole[1]
    for result, _, own_calls in same, different:
        assert result.objective == pytest.approx(whole[0].objective)
        assert own_calls < 1.5 * whole[2]


def test_a_function_whose_parameter_has_changed_is_tabulated_again():
    slope = [1.0]
    functions = (
        lambda z: slope[0] * np.hypot(1, z),
        lambda z: slope[0] * z / np.hypot(1, z),
        lambda z: slope[0] * np.hypot(1, z) ** -3,
    )
    first = terms.custom(*functions, [1])
    slope[0] = 5.0
    second = terms.custom(*functions, [1])
    assert first is not second
    assert _solved(Problem([3], [], terms=second)).objective == pytest.approx(4)
