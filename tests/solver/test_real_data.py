"""Data with rounding noise, parts of very different size, and very large solutions."""

import numpy as np
import pytest
from support.judge import Judge
from support.planted import STATUSES
from support.troubles import KINDS, outcome

import dikin
from dikin import Constraint, Problem, sets, terms, verify
from dikin.constraints import at_least, at_most, bounds, equal

pytestmark = pytest.mark.filterwarnings("ignore:the answer violates")


def solved(problem, value, **options):
    result = dikin.solve(problem, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=1e-6, abs=0))
    assert verify(problem, result)
    return result


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("kind", KINDS[1:], ids=lambda kind: kind.__name__)
def test_no_verdict_of_the_campaign_is_false(kind, status):
    words = [outcome(kind(seed, status))[1] for seed in (1, 2, 5, 6, 7, 9)]
    assert "false" not in words
    assert words.count("right") >= (2 if kind.__name__ == "under_a_limit" else 5)


@pytest.mark.parametrize(("size", "value"), [(1e-17, 1), (3e-15, 1), (1e-8, 1.25), (1e-11, 1.25)])
def test_a_tiny_row_is_noise_and_a_small_one_is_data(size, value):
    rows = equal([[1, 1], [size, -3 * size]], [1, 0])
    result = solved(Problem([1, 2], [bounds(2, 0), rows]), value)
    assert result.noise == ((((1, 1),), ()) if value == 1 else None)
    assert ("noise" in result.message) == (value == 1)


def test_a_tiny_row_with_a_real_constant_is_data():
    solved(Problem([1, 2], [bounds(2, 0), at_least([1e-17, 1e-17], 1)]), 1e17)


def test_noise_that_the_answer_meets_anyway_is_not_reported():
    rows = at_least([[1, 1], [1e-17, 3e-17]], [1, 0])
    assert solved(Problem([1, 2], [bounds(2, 0), rows]), 1).noise is None


@pytest.mark.parametrize("excess", [1e-17, 1e-12, 1e-9, 1e-6])
@pytest.mark.parametrize("form", ["box", "rows", "empty row", "state"])
def test_a_conflict_counts_only_beyond_the_tolerance(form, excess):
    conflict = {
        "box": [bounds(2, 0, [-excess, 5])],
        "rows": [at_least(np.eye(2), 0), at_most([1, 0], -excess)],
        "empty row": [bounds(2, 0, [0, 5]), equal([0, 0], excess)],
        "state": [bounds(2, 0, 5), equal([1, 0], -excess)],
    }[form]
    problem = Problem([1, 3], [equal([1, 1], 1), *conflict])
    if excess > 1e-8:
        assert dikin.solve(problem).status == "infeasible"
    else:
        solved(problem, 3)


def test_a_conflict_among_tiny_numbers_is_real():
    rows = [bounds(2, 0, 1e-12), at_least([1, 1], 3e-12)]
    assert dikin.solve(Problem([1, 1], rows)).status == "infeasible"


@pytest.mark.parametrize("seed", range(3))
def test_a_control_loop_that_feeds_back_its_plan(seed):
    """A store is filled and emptied against a price, and often planned to be exactly empty."""
    rng, steps, level = np.random.default_rng(seed), 6, 0.0
    prices = rng.uniform(1, 3, 20)
    flows = 0.97 * np.eye(steps, steps + 1) - np.eye(steps, steps + 1, 1)
    for now in range(12):
        start = equal(np.eye(steps + 1)[0], level - 1e-11 * rng.random())
        rows = [start, bounds(steps + 1, 0, 1), dikin.constraints.between(-0.4, flows, 0.4)]
        result = dikin.solve(Problem(-prices[now : now + steps] @ flows, rows))
        assert result.status == "optimal"
        level = result.x[1]


@pytest.mark.parametrize("digits", [9, 12, 15])
@pytest.mark.parametrize("seed", range(3))
def test_redundant_equalities_with_digits_cut_off(seed, digits):
    """The projection of a point on a plane that is given by twice as many rows as it needs."""
    rng = np.random.default_rng(seed)
    A, (a, z) = rng.standard_normal((6, 3)) @ rng.standard_normal((3, 8)), rng.normal(size=(2, 8))
    distance = np.linalg.pinv(A, rcond=1e-10) @ A @ (a - z)
    rows = equal(A.round(digits), (A @ z).round(digits))
    solved(Problem(-2 * a, [rows], 2 * np.eye(8), offset=a @ a), distance @ distance)


def test_a_variance_of_minus_zero():
    covariance, rows = np.diag([-1e-17, 0.08]), [bounds(2, 0), equal([1, 1], 1)]
    result = solved(Problem([-0.01, -0.05], rows, covariance), -0.02)
    assert result.noise.variables == (0,)
    risk = dikin.constraints.quadratic(covariance, h=0.02)
    solved(Problem([-0.01, -0.05], [*rows, risk]), -0.03)


@pytest.mark.parametrize("unit", [1e-12, 1e9, 1e15])
@pytest.mark.parametrize("linked", [False, True])
def test_large_rows_hide_no_violation(unit, linked):
    large = at_least(np.hstack([[[2, 1], [1, 2], [1, 1]], np.zeros((3, 2))]), unit)
    small = at_least([[0, 0, 1, -1], [0, 0, -1, 1]], [1, -0.5])
    link = [at_least(np.ones(4), 0)] * linked
    problem = Problem(np.ones(4), [bounds(4, 0), large, small, *link])
    result = dikin.solve(problem)
    assert result.status == "infeasible"
    assert Judge(problem).accepts(result)


@pytest.mark.parametrize("unit", [1e9, 1e15])
def test_large_costs_hide_no_ray(unit):
    rows = at_least([[2, 1, 0, 0], [1, 2, 0, 0], [0, 0, 2, -1], [0, 0, -1, 2]], [1, 1, -1, -1])
    problem = Problem([unit, unit, -1, 0.5], [bounds(4, 0), rows])
    result = dikin.solve(problem)
    assert result.status == "unbounded"
    assert Judge(problem).accepts(result)


def test_an_offset_loosens_nothing():
    def logarithm(*rows):
        return Problem([0], rows, offset=1e9, maximize=True, terms=terms.log(1))

    assert dikin.solve(logarithm()).status == "unbounded"
    assert dikin.solve(logarithm(at_most(1, 2))).x == pytest.approx([2], 1e-7)


@pytest.mark.parametrize("limit", range(9))
def test_a_limit_promotes_no_point(limit):
    soft = at_least(np.hstack([[[1, 2], [3, 1], [1, 1]], np.eye(3)]), [2, 3, 1])
    problem = Problem([1, 1, 1e10, 1e10, 1e10], [bounds(5, 0), soft])
    result = dikin.solve(problem, max_iterations=limit)
    assert result.status == "iteration_limit" or result.objective == pytest.approx(1.4, 1e-7)
    solved(problem, 1.4)


@pytest.mark.parametrize("level", [20, 30, 40])
def test_a_bounded_entropy_has_no_ray(level):
    solved(Problem([-1], [Constraint(sets.EntropyEpigraph(), [[1], [level]], 0)]), -np.exp(level))


def right_if_decided(problem, value):
    """Beyond double precision the solver may give up, but whatever it claims must be true."""
    result = dikin.solve(problem)
    assert result.status not in ("infeasible", "unbounded")
    if result.status in ("optimal", "near_optimal"):
        accuracy = 1e-6 if result.status == "optimal" else 1e-3
        assert result.objective == pytest.approx(value, rel=accuracy)


@pytest.mark.parametrize("power", [20, 30, 40, 47])
def test_a_flat_valley_has_no_ray(power):
    problem = Problem([1, -1], [], np.ones((2, 2)) + 2.0**-power * np.eye(2))
    (solved if power <= 30 else right_if_decided)(problem, -(2.0**power))


@pytest.mark.parametrize("steps", [20, 34, 50])
def test_an_unstable_plant_is_not_infeasible(steps):
    """x⁺ = 2x + u with |u| ≤ 1 from x = 2 is slowed most by u = −1, and then x = 1 + 2ᵗ."""
    inputs = np.eye(steps, steps + 1, 1) - 2 * np.eye(steps, steps + 1)
    rows = [equal(np.eye(steps + 1)[0], 2), dikin.constraints.between(-1, inputs, 1)]
    problem = Problem(np.zeros(steps + 1), rows, 2 * np.eye(steps + 1))
    value = np.sum((1 + 2.0 ** np.arange(steps + 1)) ** 2)
    (solved if steps <= 34 else right_if_decided)(problem, value)


@pytest.mark.parametrize(
    "entropy", [sets.QuantumEntropy(2), sets.LogDetEpigraph(2), sets.QuantumRelativeEntropy(2)]
)
def test_a_conflict_with_the_domain_of_a_function(entropy):
    """The certificate leaves t free, and so lies on the boundary of the duals."""
    eye = np.eye(entropy.size)
    problem = Problem(eye[0], [Constraint(entropy, eye, 0), at_most(eye[1] + eye[3], -1)])
    result = dikin.solve(problem)
    assert result.status == "infeasible"
    assert verify(problem, result)


@pytest.mark.parametrize("seed", range(4))
def test_x_is_inside_bounds_that_were_written_as_rows(seed):
    rng = np.random.default_rng(seed)
    factors, (low, high) = rng.uniform(0.1, 9, 8), np.sort(rng.standard_normal((2, 8)), axis=0)
    ball = Constraint(sets.SecondOrder(9), np.eye(9, 8, -1), 50 * np.eye(9)[0])
    rows = [at_least(np.diag(factors), low), at_most(np.diag(factors), high), ball]
    x = dikin.solve(Problem(rng.standard_normal(8), rows)).x
    assert np.all((low <= factors * x) & (factors * x <= high))


@pytest.mark.parametrize("seed", range(4))
def test_a_degenerate_quadratic_program_is_polished(seed):
    """Half of the inequalities pass through the unconstrained minimum."""
    rng = np.random.default_rng(seed)
    A, F, best = rng.standard_normal((8, 6)), rng.standard_normal((9, 6)), rng.standard_normal(6)
    rows = at_least(A, A @ best - np.arange(8) % 2)
    result = dikin.solve(Problem(-F.T @ F @ best, [rows], F.T @ F))
    assert result.x == pytest.approx(best, abs=1e-9)
