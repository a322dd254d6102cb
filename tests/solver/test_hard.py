"""Kinds of trouble, each on a model whose value has a closed form."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import solve_continuous_lyapunov
from support.disguise import disguised
from support.peers import highs, linear_program, random_lp
from support.planted import STATUSES, planted

import dikin
from dikin import Constraint, Problem, constraints, sets, terms


def assert_value(problem, value):
    result = dikin.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=1e-6, abs=0))
    return result


def symmetric_basis(order):
    eye = np.eye(order)
    pairs = zip(*np.triu_indices(order), strict=True)
    return np.array([np.outer(eye[i], eye[j]) + np.outer(eye[j], eye[i]) for i, j in pairs])


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_a_variance_of_large_numbers_written_as_a_cone(unit):
    """Σ(m − dᵢ)² ≤ t as ‖(1 − t, 2(m − d))‖ ≤ 1 + t."""
    data = unit * np.random.default_rng(0).uniform(1, 9, 30)
    A = np.vstack([[0, 1], [0, -1], np.tile([2, 0], (30, 1))])
    cone = Constraint(sets.SecondOrder(32), A, [1, 1, *-2 * data])
    assert_value(Problem([0, 1], [cone]), 30 * data.var())


@pytest.mark.parametrize("unit", [1e-14, 1e-7, 1e9])
def test_currents_in_tiny_or_huge_resistors(unit):
    resistances = unit * np.arange(1.0, 21)
    rows = [constraints.equal(np.ones(20), 1), constraints.bounds(20, 0)]
    power = 1 / (1 / resistances).sum()
    result = assert_value(Problem(np.zeros(20), rows, 2 * np.diag(resistances)), power)
    assert result.x == pytest.approx(power / resistances, 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_an_lp_in_mixed_units(seed):
    c, A, lower, upper = data = random_lp(seed)
    rng = np.random.default_rng(seed)
    rows, columns = (10 ** rng.uniform(-8, 8, size) for size in A.shape)
    problem = linear_program(c * columns, rows[:, None] * A * columns, rows * lower, rows * upper)
    assert_value(problem, highs(*data)[1])


@pytest.mark.parametrize("huge", [1e9, 1e15, 1e20, 1e30, 1e300, np.inf])
def test_bounds_that_stand_for_infinity(huge):
    c, A, lower, upper = data = random_lp(0)
    rows = [constraints.between(lower, A, upper), constraints.bounds(20, -huge, huge)]
    assert_value(Problem(c, [*rows, constraints.at_most(A[:3], huge)]), highs(*data)[1])
    conflict = constraints.at_least(A[0], upper[0] + 1)
    assert dikin.solve(Problem(c, [*rows, conflict])).status == "infeasible"


@pytest.mark.parametrize("huge", [1e9, 1e15])
def test_a_huge_bound_that_binds_is_not_taken_for_infinity(huge):
    rows = [constraints.bounds(2, 0, [huge, np.inf]), constraints.at_least([1, -1], 1)]
    assert_value(Problem([0, -1], rows), 1 - huge)


@pytest.mark.parametrize("decades", [2, 7])
def test_many_logarithms_with_unequal_weights(decades):
    weights = np.logspace(-decades, 0, 500)
    utility = terms.log(sp.eye_array(500), weights=weights)
    budget = constraints.at_most(np.ones(500), 1)
    problem = Problem(np.zeros(500), [budget], maximize=True, terms=utility)
    assert_value(problem, weights @ np.log(weights / weights.sum()))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_relative_entropy_of_large_counts(unit):
    """Σ x ln(x/prior) is least where x is proportional to the prior."""
    prior = unit * np.random.default_rng(0).lognormal(0, 2, 40)
    A = sp.kron(sp.eye_array(40), [[0, -1], [1, 0], [0, 0]])
    cones = Constraint(sets.Exponential(40), A, np.kron(prior, [0, 0, 1]))
    total = constraints.equal(np.tile([1, 0], 40), 3 * prior.sum())
    assert_value(Problem(np.tile([0, 1], 40), [cones, total]), 3 * prior.sum() * np.log(3))


@pytest.mark.parametrize("seed", range(3))
def test_dependent_equalities_and_free_directions(seed):
    rng = np.random.default_rng(seed)
    A, seen = rng.standard_normal((40, 6)) @ rng.standard_normal((6, 15)), rng.normal(size=(15, 25))
    b = A @ rng.standard_normal(15)
    problem = Problem(np.zeros(25), [constraints.equal(A @ seen, b)], 2 * seen.T @ seen)
    assert_value(problem, np.sum(np.linalg.lstsq(A, b, rcond=1e-10)[0] ** 2))


@pytest.mark.parametrize("gap", [1e-2, 1e-5, -1e-5])
def test_a_ball_that_just_misses_or_meets_a_half_space(gap):
    centre = np.array([30.0, -10, 20, 5])
    ball = Constraint(sets.SecondOrder(5), np.eye(5, 4, -1), [1, *-centre])
    beyond = constraints.at_least(np.full(4, 0.5), centre.sum() / 2 + 1 + gap)
    result = dikin.solve(Problem([1, 0, 0, 0], [ball, beyond]))
    assert result.status == ("infeasible" if gap > 0 else "optimal")


@pytest.mark.parametrize("seed", range(3))
def test_a_matrix_confined_to_a_face(seed):
    rng, basis = np.random.default_rng(seed), symmetric_basis(6)
    C, Q = np.tensordot(rng.standard_normal(21), basis, 1), np.linalg.qr(rng.normal(size=(6, 6)))[0]
    traces = np.tensordot([C, np.eye(6), Q[:, :2] @ Q[:, :2].T], basis, ([1, 2], [1, 2]))
    problem = Problem(
        traces[0], [constraints.lmi(None, basis), constraints.equal(traces[1:], [1, 0])]
    )
    assert_value(problem, np.linalg.eigvalsh(Q[:, 2:].T @ C @ Q[:, 2:])[0])


@pytest.mark.parametrize("p", [1.02, 1.3, 3])
def test_many_powers(p):
    a = np.random.default_rng(0).standard_normal(300)
    cost = terms.abs_power(sp.eye_array(300), p=p, weights=np.ones(300))
    problem = Problem(np.zeros(300), [constraints.equal(a, 10)], terms=cost)
    assert_value(problem, (10 / np.linalg.norm(a, p / (p - 1))) ** p)


@pytest.mark.parametrize(("n", "p", "level"), [(300, 12, 10), (5, 30, 1), (5, 30, 1e5)])
def test_high_powers_give_no_false_verdict(n, p, level):
    """They make the scale factor of the objective far larger than its value."""
    a = np.random.default_rng(0).standard_normal(n)
    cost = terms.abs_power(sp.eye_array(n), p=p, weights=np.ones(n))
    result = dikin.solve(Problem(np.zeros(n), [constraints.equal(a, level)], terms=cost))
    value = (level / np.linalg.norm(a, p / (p - 1))) ** p
    assert result.status not in ("infeasible", "unbounded")
    if result.status in ("optimal", "near_optimal"):
        tol = 1e-8 if result.status == "optimal" else 1e-4
        assert result.objective == pytest.approx(value, 100 * tol, tol)


@pytest.mark.parametrize("decades", [2, 3, 3.5])
def test_a_stiff_lyapunov_inequality_holds_in_the_given_units(decades):
    """Rounding the exact solution would violate it by up to 1e-5."""
    A, basis = (
        np.diag(np.full(7, 0.7), 1) - np.diag(np.logspace(-decades, decades, 8)),
        symmetric_basis(8),
    )
    decay = constraints.lmi(-np.eye(8), -A.T @ basis - basis @ A)
    value = np.trace(solve_continuous_lyapunov(A.T, -np.eye(8)))
    result = assert_value(Problem(np.trace(basis, axis1=1, axis2=2), [decay]), value)
    P = np.tensordot(result.x, basis, 1)
    assert np.linalg.eigvalsh(A.T @ P + P @ A)[-1] < -1 + 1e-7


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("seed", range(8))
def test_units_origin_and_order_do_not_matter(seed, status):
    problem, _, value = planted(seed, status)
    changed, original_value = disguised(problem, seed)
    result = dikin.solve(changed)
    assert result.status == status
    assert original_value(result.objective) == pytest.approx(value, rel=1e-6, abs=1e-6)


def test_large_logarithms_do_not_carry_away_the_units_of_exponentials():
    rng = np.random.default_rng(0)
    best, E = rng.uniform(-1, 1, 40), rng.standard_normal((10, 40))
    origin = 300 * rng.standard_normal(40)
    # In z = x − origin, the optimum of Σ exp(z) − ⟨exp(best), z⟩ is z = best.
    budget = constraints.at_most(terms.exp(np.eye(40), -origin), np.exp(best).sum())
    ties = constraints.equal(E, E @ (origin + best))
    problem = Problem(-np.exp(best), [budget, ties], offset=np.exp(best) @ origin)
    result = dikin.solve(problem)
    assert result.status == "optimal"
    assert result.x - origin == pytest.approx(best, abs=1e-3)
    assert result.iterations < 25
