"""For each remedy in the driver's table, a problem that is not solved without it.

The rows that choose an engine are tested with the engines, and growth in `test_growth.py`.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov
from scipy.special import logsumexp, softmax
from support import everyday, trials, troubles
from support.planted import planted

import dikin
from dikin import Problem, constraints, sets
from dikin.cvxpy import DIKIN


def assert_verdict(problem, status, value=None, **options):
    result = dikin.solve(problem, **options)
    assert result.status == status
    assert dikin.verify(problem, result)
    assert value is None or result.objective == pytest.approx(value, rel=1e-6, abs=1e-8)
    return result


def test_on_the_feasible_face():
    """X₀₀ = 0 makes X₀₁ zero, so the value is 0, though points off the face reach −1."""
    F = np.zeros((3, 3, 3))
    F[0, 2, 2] = F[1, 0, 1] = F[1, 1, 0] = F[1, 2, 2] = F[2, 1, 1] = 1
    assert_verdict(Problem([1, 0], [constraints.lmi(F[0], F[1:])]), "optimal", 0)


def test_on_the_exposed_face():
    order, excluded = 20, 9
    rng, X = np.random.default_rng(0), cp.Variable((order, order), symmetric=True)
    Q, C = np.linalg.qr(rng.normal(size=(order, order)))[0], rng.normal(size=(order, order))
    U, V, C = Q[:, :excluded], Q[:, excluded:], C + C.T
    rules = [X >> 0, cp.trace(X) == 1, cp.trace(U.T @ X @ U) == 0]
    model = cp.Problem(cp.Minimize(cp.trace(C @ X)), rules)
    assert model.solve(solver=DIKIN()) == pytest.approx(np.linalg.eigvalsh(V.T @ C @ V)[0], 1e-7)
    result = model.solver_stats.extra_stats
    assert result.status == "optimal"
    assert dikin.verify(result.problem, result)
    for forged in (), tuple(-z for z in result.chain), tuple(z + 1e-9 for z in result.chain):
        assert not dikin.verify(result.problem, replace(result, chain=forged))


def test_with_the_natural_sets():
    assert trials.record("gaussian", 20)["word"] == "right"


def test_on_the_linear_rows_alone():
    assert trials.record("logistic", 1685)["word"] == "right"


def test_without_the_epigraphs():
    assert trials.record("atoms", 1778)["word"] == "right"


def test_without_the_far_bounds():
    draw = everyday.flux(np.random.default_rng(39), "optimal")
    assert trials.judged(draw, "optimal", trials.ours(draw, "native", {}))[0] == "right"


def test_with_nearer_bounds():
    assert troubles.outcome(troubles.with_a_large_solution(0, "unbounded"))[1] == "right"


def test_for_the_least_excess():
    def hessian(z):
        return np.diag(softmax(z)) - np.outer(softmax(z), softmax(z))

    rng = np.random.default_rng(0)
    rules = [
        constraints.smooth(logsumexp, softmax, hessian, rng.standard_normal((6, 3)), h=-1)
        for _ in range(3)
    ]
    assert_verdict(Problem(np.ones(3), rules), "infeasible")


def test_with_consistent_data():
    """The first relaxation reveals a second conflict."""
    assert troubles.outcome(troubles.with_an_answer_fed_back(3, "infeasible"))[1] == "right"


@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"method": "thesis"}])
@pytest.mark.parametrize("seed", [14, 147])
def test_options_do_not_switch_off_the_remedies(seed, options):
    trial = troubles.with_digits_cut_off(seed, "optimal")
    assert troubles.outcome(trial, **options)[1] == "right"


def test_scaled_for_a_large_solution():
    assert troubles.outcome(troubles.with_a_large_solution(2, "optimal"))[1] == "right"


def test_without_the_objective():
    """The objective draws the iterates to 10¹⁵, where a conflict of 0.5 is lost."""
    large = constraints.at_least([[2, 1, 0, 0], [1, 2, 0, 0], [1, 1, 0, 0]], 1e15)
    small = constraints.at_least([[0, 0, 1, -1], [0, 0, -1, 1], [1, 1, 1, 1]], [1, -0.5, 0])
    assert_verdict(Problem(np.ones(4), [constraints.bounds(4, 0), large, small]), "infeasible")


def test_along_the_flat_directions():
    members = [sets.EntropyEpigraph(), sets.NegLogEpigraph(), sets.Exponential()]
    assert_verdict(planted(5, "unbounded", members, members=4).problem, "unbounded")


def test_with_a_margin_for_rounding():
    """Rounding the solution of this stiff Lyapunov equation violates the inequality."""
    A, basis = np.diag(np.full(7, 0.7), 1) - np.diag(np.logspace(-3, 3, 8)), []
    for i, j in zip(*np.triu_indices(8), strict=True):
        basis.append(np.outer(np.eye(8)[i], np.eye(8)[j]) + np.outer(np.eye(8)[j], np.eye(8)[i]))
    decay = constraints.lmi(-np.eye(8), [-A.T @ E - E @ A for E in basis])
    value = np.trace(solve_continuous_lyapunov(A.T, -np.eye(8)))
    assert_verdict(Problem(list(map(np.trace, basis)), [decay]), "optimal", value, presolve=False)


def test_with_less_presolve():
    """The Gram matrix that presolve forms has too few digits for so close a fit."""
    data, v = np.vander(np.linspace(0, 1, 3000), 8), cp.Variable(8)
    target = data @ np.arange(8.0) + 1e-6 * np.sin(np.arange(3000.0) ** 2)
    model = cp.Problem(cp.Minimize(cp.norm(data @ v - target)))
    value = np.linalg.norm(data @ np.linalg.lstsq(data, target)[0] - target)
    assert (model.solve(solver=DIKIN()), model.status) == (pytest.approx(value, 1e-4), "optimal")


def test_from_the_best_point():
    problem = Problem([1, -1], [], np.ones((2, 2)) + 2.0**-31 * np.eye(2))
    assert_verdict(problem, "optimal", -(2.0**31))


def test_a_loose_tolerance_does_not_make_a_conflict_unbounded():
    assert trials.record("atoms", 4704)["status"] == "infeasible"


def test_for_a_feasible_point():
    """The same ray exists with a feasible point and without one."""
    for level, status in (1, "unbounded"), (-1, "infeasible"):
        ball = constraints.norm([[0, 1, 0], [0, 0, 1]], h=1)
        rules = [ball, constraints.at_most([0, 1, 1], 2 * level)]
        assert_verdict(Problem([-1, 0, 0], rules), status)
