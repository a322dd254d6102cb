"""CVXPY's lifted forms of spectral functions, against their closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import expm

from dikin import Problem
from dikin.cvxpy import DIKIN
from dikin.model.stacked import Answer, stack
from dikin.presolve.spectral.recovery import recover_trace_functions
from dikin.sets.symmetric.packing import pack

RNG = np.random.default_rng(0)
G, WIDE = RNG.standard_normal((9, 9)), RNG.standard_normal((7, 10))
S = G @ G.T / 9 + np.eye(9)
SINGULAR = np.linalg.svdvals(WIDE)
H = G + G.T + 1j * (S @ G - G.T @ S)


def log_det():
    X = cp.Variable((9, 9), symmetric=True)
    return (
        cp.Minimize(cp.trace(S @ X) - 2 * cp.log_det(X)),
        [],
        18 - 2 * np.linalg.slogdet(2 * np.linalg.inv(S))[1],
    )


def log_det_bound():
    X = cp.Variable((9, 9), symmetric=True)
    return cp.Minimize(cp.trace(S @ X)), [cp.log_det(X) >= 0], 9 * np.linalg.det(S) ** (1 / 9)


def entropy():
    X = cp.Variable((5, 5), symmetric=True)
    free_energy = cp.trace(S[:5, :5] @ X) - cp.von_neumann_entr(X)
    return cp.Minimize(free_energy), [cp.trace(X) == 1], -np.log(expm(-S[:5, :5]).trace())


def nuclear():
    X = cp.Variable(WIDE.shape)
    value = np.where(SINGULAR > 2, 2 * SINGULAR - 2, SINGULAR**2 / 2).sum()
    return cp.Minimize(cp.sum_squares(X - WIDE) / 2 + 2 * cp.normNuc(X)), [], value


def nuclear_bound():
    X = cp.Variable(WIDE.shape)
    return cp.Maximize(cp.sum(cp.multiply(WIDE, X))), [cp.normNuc(X) <= 3], 3 * SINGULAR[0]


def spectral():
    X = cp.Variable(WIDE.T.shape)
    return cp.Maximize(cp.sum(cp.multiply(WIDE.T, X))), [cp.sigma_max(X) <= 1], SINGULAR.sum()


def hermitian():
    X = cp.Variable((9, 9), hermitian=True)
    rules = [X >> 0, cp.real(cp.trace(X)) == 1]
    return cp.Minimize(cp.real(cp.trace(H @ X))), rules, np.linalg.eigvalsh(H)[0]


@pytest.mark.parametrize(
    ("model", "name", "on_paths"),
    [
        (log_det, "LogDetEpigraph", True),
        (log_det_bound, "LogDetEpigraph", True),
        (entropy, "QuantumEntropy", True),
        (nuclear, "NuclearNorm", False),
        (nuclear_bound, "NuclearNorm", False),
        (spectral, "SpectralNorm", False),
        (hermitian, "HermitianPSD", True),
    ],
)
@pytest.mark.parametrize("method", ["splitting", "interior-point"])
def test_a_lifted_form_is_recovered(model, name, on_paths, method, capsys):
    objective, rules, expected = model()
    problem = cp.Problem(objective, rules)
    value = problem.solve(solver=DIKIN(), dikin_method=method, solver_verbose=True)
    log = capsys.readouterr().out
    assert (problem.status, value) == ("optimal", pytest.approx(expected, rel=1e-6))
    assert (f"(1 {name})" in log) == (on_paths or method == "splitting")
    assert "Starting again" not in log


def test_a_block_that_only_resembles_a_norm_stays(capsys):
    M = cp.Variable((17, 17), symmetric=True)
    weights = np.diag(np.linspace(1, 2, 17))
    problem = cp.Problem(cp.Minimize(cp.trace(weights @ M)), [M >> 0, M[:7, 7:] == WIDE])
    value = problem.solve(solver=DIKIN(), dikin_method="splitting", solver_verbose=True)
    scaled = np.sqrt(weights[:7, :7]) @ WIDE @ np.sqrt(weights[7:, 7:])
    assert value == pytest.approx(2 * np.linalg.svdvals(scaled).sum(), rel=1e-6)
    assert "lifted" not in capsys.readouterr().out


def test_a_sparse_hermitian_variable_is_dualized_and_split(capsys):
    nodes = np.arange(120)
    C = np.zeros((120, 120), complex)
    C[nodes[1:], nodes[:-1]] = links = np.exp(1j * nodes[1:]) * (1 + nodes[1:] % 3)
    X = cp.Variable((120, 120), hermitian=True)
    cost = cp.real(cp.sum(cp.multiply(C, X)))
    problem = cp.Problem(cp.Minimize(cost), [X >> 0, cp.real(cp.diag(X)) == 1])
    assert problem.solve(solver=DIKIN(), solver_verbose=True) == pytest.approx(-abs(links).sum())
    assert "cliques" in capsys.readouterr().out


def test_a_fixed_singular_minor_is_a_face(capsys):
    """The first column is fixed to a combination of the next two, and so is its last entry."""
    X, p = cp.Variable((4, 4), PSD=True), np.array([0.3, 0.7])
    known = [X[1:3, 1:3] == np.eye(2), X[0, 1:3] == p, X[0, 0] == p @ p, X[3, 3] <= 4]
    problem = cp.Problem(cp.Maximize(X[0, 3] + X[1, 3]), known)
    value = problem.solve(solver=DIKIN(), solver_verbose=True)
    assert value == pytest.approx(2 * np.hypot(1.3, 0.7), rel=1e-7)
    assert "singular minor" in capsys.readouterr().out


def test_a_recovered_log_det_takes_a_dual_that_is_singular_to_rounding():
    X = cp.Variable((8, 8), symmetric=True)
    data = cp.Problem(cp.Minimize(-cp.log_det(X)), [cp.trace(X) <= 1]).get_problem_data("SCS")[0]
    cones = {"l": data["dims"].nonneg, "s": data["dims"].psd, "ep": data["dims"].exp}
    lifted = stack(Problem.from_conic(data["c"], data["A"], data["b"], cones))[0]
    step, dual = recover_trace_functions(lifted), pack(np.ones((1, 8, 8)))[0]
    y = np.r_[np.ones(len(step.problem.b) - len(dual)), dual]
    assert np.isfinite(step.postsolve(Answer(np.zeros(len(step.problem.c)), y, 1.0)).y).all()
