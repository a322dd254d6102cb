"""PICOS, against its own default solver and closed forms."""

import numpy as np
import picos
import pytest
from scipy.linalg import expm, logm

from dikin import sets
from dikin.picos import DIKIN

H = np.array([[1, 1j, 0.5], [-1j, 0, 0.2j], [0.5, -0.2j, -1]])


def _conic(sense):
    rng, problem = np.random.default_rng(0), picos.Problem()
    x, X = picos.RealVariable("x", 4, lower=-3), picos.HermitianVariable("X", 3)
    S = picos.SymmetricVariable("S", 2)
    rules = [
        picos.sum(x) == 1,
        x[:2] <= 0.1,
        abs(x - 1) <= 2.2,
        ((x[2] + 1) // (2 + x[3] / 9) // x[:2]) << picos.rsoc(),
        X >> 0,
        picos.trace(X).real <= x[3] + 1,
        S >> np.array([[1, 2], [2, -1]]),
    ]
    problem.add_list_of_constraints(rules)
    cost = (
        (picos.Constant(rng.standard_normal(4)) | x) + (picos.Constant(H) | X).real + picos.trace(S)
    )
    problem.set_objective(sense, cost + 2 if sense == "min" else -cost)
    return problem, rules


@pytest.mark.parametrize("sense", ["min", "max"])
def test_values_and_duals_agree_with_cvxopt(sense):
    answers = []
    for options in {"solver": "cvxopt"}, {"ad_hoc_solver": DIKIN}:
        problem, rules = _conic(sense)
        problem.solve(**options)
        # CVXOPT gets a real form of the complex inequality, and returns no dual for it.
        duals = [np.ravel(rule.dual) for rule in rules[:4] + rules[5:]]
        answers.append(np.hstack([problem.value, *duals]))
    expected = H + rules[5].dual * np.eye(3)
    np.testing.assert_allclose(np.array(rules[4].dual), expected, atol=1e-6)
    np.testing.assert_allclose(answers[1], answers[0], atol=2e-4)


def _state(order):
    problem, state = picos.Problem(), picos.HermitianVariable("state", order)
    problem.add_constraint(picos.trace(state).real == 1)
    return problem, state


def _sets(solution):
    return {type(each.set) for each in solution.info["dikin"].problem.constraints}


def test_the_free_energy_uses_the_exact_entropy():
    problem, state = _state(3)
    t = picos.RealVariable("t")
    problem.add_constraint(picos.quantentr(state) >= t)
    problem.set_objective("min", (picos.Constant(H) | state).real - t)
    assert sets.QuantumEntropy in _sets(problem.solve(ad_hoc_solver=DIKIN))
    np.testing.assert_allclose(state.np, expm(-H) / np.trace(expm(-H)), atol=1e-4)


def test_the_nearest_diagonal_state_in_relative_entropy():
    rho, (problem, state) = expm(H) / np.trace(expm(H)), _state(3)
    problem.add_constraint(state == picos.diag(picos.maindiag(state)))
    problem.set_objective("min", picos.quantrelentr(picos.Constant(rho), state))
    assert sets.QuantumRelativeEntropy in _sets(problem.solve(ad_hoc_solver=DIKIN))
    p = rho.diagonal().real
    assert problem.value == pytest.approx(np.trace(rho @ logm(rho)).real - p @ np.log(p), abs=1e-6)


@pytest.mark.parametrize(("traced", "dimension"), [(0, 2), (1, 3)])
def test_the_largest_conditional_entropy(traced, dimension):
    problem, state = _state(6)
    problem.set_objective("max", picos.quantcondentr(state, traced, (2, 3)))
    problem.solve(ad_hoc_solver=DIKIN)
    assert problem.value == pytest.approx(np.log(dimension), abs=1e-6)


@pytest.mark.parametrize("kraus", [False, True])
def test_the_key_rate_of_bb84(kraus):
    (problem, state), error = _state(4), 0.1
    Z, plus = np.diag([0, 1, 1, 0]), np.kron(*[np.array([[1, 1], [1, -1]]) / np.sqrt(2)] * 2)
    for test in Z, plus @ Z @ plus:
        problem.add_constraint((picos.Constant(test) | state).real == error)
    phase = np.kron(np.diag([1, 1j]), np.eye(2))
    rate = picos.quantkeydist(state, K_list=[phase] if kraus else None)
    problem.set_objective("min", rate)
    problem.solve(ad_hoc_solver=DIKIN)
    entropy = -error * np.log(error) - (1 - error) * np.log(1 - error)
    assert problem.value == pytest.approx(np.log(2) - entropy, abs=1e-6)


def test_exponentials_and_a_second_solve():
    problem, x = picos.Problem(), picos.RealVariable("x", 3)
    problem.add_constraint(picos.sum(x) == 1)
    problem.set_objective("min", picos.kldiv(x, picos.Constant([1, 2, 5])))
    problem.solve(ad_hoc_solver=DIKIN)
    np.testing.assert_allclose(x.np, np.array([1, 2, 5]) / 8, atol=1e-4)
    problem.set_objective("min", picos.lse(x))
    problem.solve(ad_hoc_solver=DIKIN)
    assert problem.value == pytest.approx(1 / 3 + np.log(3))
    problem.add_constraint(x >= 1)
    with pytest.raises(picos.SolutionFailure):
        problem.solve(ad_hoc_solver=DIKIN)
    assert problem.solve(ad_hoc_solver=DIKIN, primals=None).problemStatus == "infeasible"
