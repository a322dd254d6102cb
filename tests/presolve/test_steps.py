"""Each step of presolve alone: its answers, once undone, must prove the original's status."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from support.peers import assert_proves, clarabel, highs, linear_program

import dikin
from benchmarks.problems.families import FAMILIES
from dikin.model.stacked import stack
from dikin.presolve.conic.dual import dualize
from dikin.presolve.conic.epigraphs import find_epigraphs
from dikin.presolve.linear.bounds import drop_implied_bounds, use_bounds
from dikin.presolve.linear.boxes import split_boxes
from dikin.presolve.linear.parallel import merge_parallel_columns, merge_parallel_rows
from dikin.presolve.linear.substitution import substitute
from dikin.presolve.reduction import Reduction
from dikin.solver import driver


@pytest.fixture
def only(monkeypatch):
    """Makes one step the whole of presolve, with no second attempt to hide its faults."""

    def choose(step):
        seen = SimpleNamespace(taken=0)

        def reduce(presolved):
            seen.taken += presolved._apply(step(presolved.problem))

        monkeypatch.setattr(Reduction, "_reduce", reduce)
        needed = tuple(row for row in driver.REMEDIES if row[0] == "for a feasible point")
        monkeypatch.setattr(driver, "REMEDIES", needed)
        return seen

    return choose


def reducible_lp(seed):
    """Small whole numbers, so that ties abound: twins, copies, forcing rows, fixed variables."""
    rng = np.random.default_rng(seed)
    A = rng.integers(-2, 3, (6, 8)) * (rng.random((6, 8)) < 0.35)
    A = np.vstack([A, A[:2] * rng.choice([-2, -1, 3], (2, 1))])
    c, twins = rng.integers(-2, 3, 8), rng.choice([-1, 2], 2)
    A, c = np.vstack([np.hstack([A, A[:, :2] * twins]), np.eye(10)]), np.append(c, c[:2] * twins)
    u = A @ rng.integers(-2, 3, 10)
    lower, upper = u + [[-1], [1]] * rng.choice([0, 1, np.inf], (2, 18), p=[0.35, 0.25, 0.4])
    if seed % 2:
        # The first variable and its twin are the halves of a free one.
        A[:8, 8], c[8], lower[[8, 16]], upper[[8, 16]] = -A[:8, 0], -c[0], 0, np.inf
    move = (seed % 3 == 0) * rng.integers(-1, 2, 18)
    return c.astype(float), A, lower + move, upper + move


LINEAR_STEPS = [
    use_bounds,
    merge_parallel_rows,
    merge_parallel_columns,
    substitute,
    dualize,
]


@pytest.mark.parametrize("step", LINEAR_STEPS)
def test_a_linear_step_alone(only, step):
    seen, statuses = only(step), set()
    for seed in range(45):
        data, before = reducible_lp(seed), seen.taken
        result, (status, value) = dikin.solve(linear_program(*data)), highs(*data)
        assert (result.status, result.objective) == (status, pytest.approx(value, abs=1e-6)), seed
        assert_proves(result, *data)
        statuses |= {status} if seen.taken > before else set()
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_implied_bounds_alone(only):
    """Variables of either sign in rows that limit their sums, and a row that may conflict."""
    seen, statuses = only(drop_implied_bounds), set()
    for seed in range(30):
        rng = np.random.default_rng(seed)
        signs = rng.choice([-1, 1], 8)
        A = np.vstack([rng.integers(0, 3, (3, 8)) * signs, signs, np.eye(8)])
        ends = np.sort([np.zeros(8), signs * rng.integers(1, 6, 8)], axis=0)
        lower = np.concatenate([[4, -np.inf, -np.inf, rng.integers(8)], ends[0]])
        data = rng.standard_normal(8), A, lower, np.concatenate([[4, 4, 4, np.inf], ends[1]])
        result, (status, value) = dikin.solve(linear_program(*data)), highs(*data)
        assert (result.status, result.objective) == (status, pytest.approx(value, abs=1e-6)), seed
        assert_proves(result, *data)
        statuses.add(status)
    assert statuses == {"optimal", "infeasible"}
    assert seen.taken > 15


def test_many_exponential_cones_that_are_no_sums():
    """The relative entropy of n numbers to themselves, which has no constant coordinate."""
    n = 4000
    A = -sp.kron(sp.eye_array(n), [[-1, 0], [0, 1], [0, 1]])
    problem = dikin.Problem.from_conic(
        np.tile([1, 1], n),
        sp.vstack([-sp.eye_array(2 * n), A]),
        np.zeros(5 * n),
        {"l": 2 * n, "ep": n},
    )
    assert dikin.solve(problem).objective == pytest.approx(0, abs=1e-6)


def test_a_network_without_choices_is_merged_into_one_node():
    """A binary tree from one source. Each capacity is implied by one that its arcs share."""
    arcs, leaves = 63, np.arange(31, 63)
    nodes = np.eye(31, arcs)
    nodes[np.arange(62) // 2, np.arange(1, 63)] = -1
    c = -np.random.default_rng(0).random(arcs)
    A = np.vstack([nodes, np.eye(arcs), np.isin(np.arange(arcs), leaves)])
    lower = np.append(np.zeros(31 + arcs), -np.inf)
    upper = np.concatenate([np.zeros(31), np.full(31, np.inf), np.full(32, 2.0), [1.0]])
    problem = split_boxes(stack(linear_program(c, A, lower, upper))[0]).problem
    problem = drop_implied_bounds(problem).problem
    while step := substitute(problem):
        problem = step.problem
    assert problem.A.shape == (33, 32)
    assert problem.equalities == 0


def test_a_huge_bound_does_not_round_away_the_other_terms():
    # x = y − 1 with y ≥ 0 leaves x ≥ −1, so x ≥ 0 is needed, beside any upper bound.
    A, lower, upper = [[1, -1, -1], *np.eye(3)], [-1, 0, 0, 0], [-1, 1e18, np.inf, np.inf]
    problem = split_boxes(stack(linear_program([1, 0, 0], A, lower, upper))[0]).problem
    assert substitute(problem).problem.parts[1].count == 4


def test_all_steps_together():
    for seed in range(100, 200):
        data = reducible_lp(seed)
        result, (status, value) = dikin.solve(linear_program(*data)), highs(*data)
        assert (result.status, result.objective) == (status, pytest.approx(value, abs=1e-6)), seed
        assert_proves(result, *data)


@pytest.mark.parametrize("step", LINEAR_STEPS)
def test_a_linear_step_beside_curvature(only, step):
    seen = only(step)
    for seed in range(1, 45, 3):
        c, A, lower, upper = reducible_lp(seed)
        root = np.random.default_rng(seed).standard_normal((3, 10)) * (np.arange(10) % 4 > 1)
        P = root.T @ root
        result = dikin.solve(linear_program(c, A, lower, upper, P=P))
        if result.status in ("optimal", "near_optimal"):
            # The point is optimal for the tangent of the objective.
            assert_proves(result, c + P @ result.x, A, lower, upper)
        else:
            assert result.status == "unbounded"
            assert_proves(result, c, A, lower, upper)
            assert np.abs(P @ result.x).max() < 1e-6
    assert seen.taken


def assert_agrees_with_clarabel(c, A, b, cones, P=None):
    result = dikin.solve(dikin.Problem.from_conic(c, A, b, cones, P))
    peer = clarabel(c, A, b, cones, P)
    assert (result.status, result.objective) == ("optimal", pytest.approx(peer.obj_val, 1e-6))
    assert result.x == pytest.approx(peer.x, abs=2e-3)
    assert result.y == pytest.approx(peer.z, abs=2e-3)


@pytest.mark.parametrize("curved", [False, True])
def test_the_dual_of_a_problem_in_primal_form(only, curved):
    seen, rng = only(dualize), np.random.default_rng(0)
    inner = np.array([1, 1, 2, 1, 0, 1, 0, 1, -1, 1, 1, 1, 1, 0])
    # The last variable is free, and the others have rows with a factor and a constant.
    A = np.vstack([rng.standard_normal((5, 15)), -np.eye(14, 15) * rng.uniform(1, 2, 15)])
    inner = np.append(np.zeros(5), inner)
    cones = {"z": 5, "l": 2, "q": [3], "s": [2], "ep": 1, "p": [0.4]}
    P = A[:2].T @ A[:2] if curved else None
    assert_agrees_with_clarabel(-A.T @ inner, A, A @ rng.standard_normal(15) + inner, cones, P)
    assert seen.taken == 1


@pytest.mark.parametrize(
    ("cones", "inner", "constant"),
    [
        ({"ep": 1}, [-1, 2, 3], 1),
        ({"ep": 1}, [-1, 2, 3], 2),
        *(({"p": [0.3]}, [3, 2, -0.5], row) for row in range(3)),
    ],
)
def test_a_cone_with_a_constant_coordinate(only, cones, inner, constant):
    seen, A = only(find_epigraphs), np.random.default_rng(0).standard_normal((3, 2))
    A[constant] = 0
    data = -A.T @ inner, A, np.array(inner, dtype=float), cones
    assert_agrees_with_clarabel(*data)
    assert seen.taken == 1
    problem = stack(dikin.Problem.from_conic(*data))[0]
    assert find_epigraphs(problem).problem.parts[2].size == 2


@pytest.mark.parametrize("linear", [False, True])
def test_a_chain_of_uneven_equalities_is_not_made_harder(linear):
    """Substitutions with fill would triple the iterations, under cones and under inequalities."""
    problem = FAMILIES["small_cones"].case(3000).problem
    if linear:
        pyramids = sp.kron(sp.eye_array(3000), [[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]])
        rules = [problem.constraints[0], dikin.constraints.at_least(pyramids, 0)]
        problem = dikin.Problem(problem.c, rules)
    reduced, plain = dikin.solve(problem), dikin.solve(problem, presolve=False)
    assert reduced.status == plain.status == "optimal"
    assert reduced.iterations <= plain.iterations + 2
