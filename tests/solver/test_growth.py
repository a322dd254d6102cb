"""Problems that are unbounded along no improving ray, and bounded ones that look like them."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import dikin
from dikin import Constraint, Problem, sets, terms
from dikin.cli.records import solution_record
from dikin.constraints import at_least, at_most, bounds, equal
from dikin.cvxpy import DIKIN
from dikin.model.stacked import stack
from dikin.solver.driver import _search
from dikin.solver.evidence import Evidence
from dikin.solver.growth import GrowthSearch
from dikin.solver.run import Run, Settings
from dikin.solver.search import Search
from dikin.verification.checker import Checker
from dikin.verification.growth import growth_certificate, is_clear_start


def growth_of(problem):
    """The search alone, since a solve tries everything else first."""
    found = Evidence(Checker(stack(problem)[0]), 1e-8)
    engine = GrowthSearch(Search(found, Run(Settings(tol=1e-8, time_limit=None))), _search)
    with np.errstate(all="ignore"):
        engine.solve()
    return engine.evidence.growth


def utility(f, *rows, prices=0):
    c = -np.broadcast_to(prices, f.A.shape[1])
    return Problem(c, rows, maximize=True, terms=f)


@pytest.fixture(scope="module")
def arbitrage():
    """Equal amounts of both assets cost nothing, pay in the first state, and never lose."""
    payoffs = terms.log([[3, -1], [-2, 2], [1, -1]], 1, weights=[1, 5, 2])
    return dikin.solve(utility(payoffs, prices=[0.3, -0.3]))


def test_the_objective_grows_along_x(arbitrage):
    problem, start = arbitrage.problem, arbitrage.feasible_point
    assert arbitrage.status == "unbounded"
    assert arbitrage.objective == np.inf
    assert dikin.verify(problem, arbitrage)
    points = [start + length * arbitrage.x for length in (1e4, 1e6, 1e8)]
    gains = np.diff([problem.c @ x + problem.terms(x) for x in points])
    assert gains == pytest.approx(np.log(100), abs=0.01)


def test_growth_is_explained_and_recorded(arbitrage):
    assert arbitrage.explain().details == ("x[0] by +1", "x[1] by +1")
    assert [len(each) for each in solution_record(arbitrage)["slower_directions"]] == [2]


@pytest.mark.parametrize(
    "change",
    [
        {"x": np.array([1, 1 + 1e-9])},
        {"x": np.zeros(2)},
        {"x": np.full(2, np.nan)},
        {"slower_directions": ()},
        {"slower_directions": (np.array([1.0, 0.0]),)},
        {"feasible_point": np.array([0.0, 1.0])},
    ],
)
def test_a_damaged_proof_is_refused(arbitrage, change):
    assert not dikin.verify(arbitrage.problem, replace(arbitrage, **change))


def test_a_proof_fails_under_the_least_price(arbitrage):
    dearer = utility(arbitrage.problem.terms, prices=[0.3 + 1e-12, -0.3])
    assert not dikin.verify(dearer, arbitrage)


# A set, a point inside it, and a row that raises the room of another, with their signs.
RELEASES = [
    (sets.NegLogEpigraph(), [1, 1], (0, 1), (1, -1)),
    (sets.NegPowerEpigraph(0.3), [1, 1], (0, 1), (1, -1)),
    (sets.ExpEpigraph(), [0, 2], (1, 1), (0, 1)),
    (sets.EntropyEpigraph(), [1, 1], (1, 1), (0, 1)),
    (sets.AbsPowerEpigraph(3), [0, 1], (1, 1), (0, -1)),
    (sets.Quadratic(1), [-1, 0], (0, -1), (1, 1)),
    (sets.Exponential(), [-1, 1, 1], (2, 1), (0, 1)),
    (sets.Exponential(), [-1, 1, 1], (0, -1), (1, 1)),
    (sets.DualExponential(), [-1, 1, 1], (2, 1), (1, -1)),
    (sets.Power(0.3), [1, 1, 0], (0, 1), (2, 1)),
    (sets.DualPower(0.3), [1, 1, 0], (1, 1), (2, -1)),
    (sets.GeneralizedPower([0.2, 0.3, 0.5], 1), [1, 1, 1, 0], (1, 1), (3, 1)),
    (sets.RotatedSecondOrder(3), [1, 1, 0], (1, 1), (2, 1)),
    (sets.RelativeEntropy(1), [1, 1, 1], (2, 1), (0, -1)),
    (sets.LogDetEpigraph(2), [1, 1, 0, 1], (3, 1), (0, -1)),
    (sets.LogDetEpigraph(2, hermitian=True), [1, 1, 0, 1, 0], (1, 1), (0, -1)),
]


@pytest.mark.parametrize(("shape", "inner", "lever", "gain"), RELEASES, ids=str)
def test_each_set_holds_the_curve_that_it_is_released_for(shape, inner, lever, gain):
    A = np.zeros((shape.rows, 2))
    A[lever[0], 0], A[gain[0], 1] = lever[1], gain[1]
    problem = stack(Problem([0, -1], [Constraint(shape, A, inner)]))[0]
    with np.errstate(all="ignore"):
        assert is_clear_start(Checker(problem, strict=False), np.zeros(2))
        assert growth_certificate(problem, list(np.eye(2)), 1e-8).proves(1e-8)
        for wrong in [[0, 1]], [[0, 1], [0, 1]], [[-1, 0], [0, 1]]:
            assert not growth_certificate(problem, list(np.array(wrong, float)), 1e-8).proves(1e-8)
    assert shape.contains((A @ [1e60, 100] + inner)[None]).all()


@pytest.mark.parametrize(
    "problem",
    [
        utility(terms.log(1), prices=1e-9),
        utility(terms.power(1, p=0.9), prices=1e-30),
        utility(terms.log([1, 0, 0]), at_least([0, 1, -1], 0), prices=[1e-9, 1, -1]),
        utility(terms.log([0, 0, 1]), at_most([[-1, 1, 1], [1, -1, 0]], [1, 0])),
        utility(-1 * terms.power(1, p=-1)),
        utility(-1 * terms.exp(-1)),
        utility(terms.power(1, p=0)),
        utility(terms.log([1, -1]), at_most([1, -1], 5), bounds(2, 0)),
        utility(terms.log(np.eye(2)), at_most([0, 1], 0)),
        Problem([0], [], [[1e-20]], terms=-1 * terms.log(1)),
        # √(uv) where u can only be zero.
        Problem([0, 0, -1], [Constraint(sets.Power(0.5), np.eye(3), 0), equal([1, 0, 0], 0)]),
    ],
)
def test_no_growth_is_found_in_a_bounded_or_infeasible_problem(problem):
    assert growth_of(problem) is None


@pytest.mark.parametrize(("weight", "gain"), [(1e6, 1), (1e10, 1), (1, 1e10)])
def test_large_terms_make_no_room_for_a_mean(weight, gain):
    """Maximize √(gain·uv), where u + weight·w ≤ weight and w ≥ 1 leave only u = 0."""
    mean = Constraint(sets.Power(0.5), np.diag([gain, 1, 1, 0])[:3], 0)
    rows = at_most([1, 0, 0, weight], weight), at_least([0, 0, 0, 1], 1)
    assert growth_of(Problem([0, 0, -1, 0], [mean, *rows])) is None


def test_a_tolerance_makes_no_room_for_a_mean():
    rules = [Constraint(sets.Power(0.5), np.eye(3), 0), at_most([1, 0, 0], 0)]
    checker = Checker(stack(Problem([0, 0, -1], rules))[0], strict=False)
    with np.errstate(all="ignore"):
        for u in 0.0, 1e-13, 1e-9, 1e-3:
            assert not is_clear_start(checker, np.array([u, 1, 0]))


@pytest.mark.filterwarnings("ignore:Power atom")
def test_a_tower_of_cones_takes_a_direction_for_each_level():
    x = cp.Variable(name="x")
    model = cp.Problem(cp.Maximize(x**0.3), [x >= 1])
    assert model.solve(solver=DIKIN()) == np.inf
    assert model.status == "unbounded"
    result = model.solver_stats.extra_stats
    assert len(result.slower_directions) > 1
    assert dikin.verify(result.problem, result)
    assert result.explain().details == ("'x' by +1",)


@pytest.mark.parametrize("route", [{"solver": DIKIN()}, {"method": "dikin"}], ids=str)
def test_a_covariance_of_too_few_samples_has_no_likeliest_precision(route):
    samples = np.random.default_rng(0).standard_normal((4, 5))
    X = cp.Variable((5, 5), symmetric=True)
    model = cp.Problem(cp.Maximize(cp.log_det(X) - cp.trace(samples.T @ samples @ X)))
    model.solve(**route)
    result = model.solver_stats.extra_stats
    assert model.status == "unbounded"
    assert dikin.verify(result.problem, result)
