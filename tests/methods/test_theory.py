"""What chapters 5 and 6 and Appendix B of the thesis claim, along real runs."""

from functools import cache
from itertools import islice, pairwise

import numpy as np
import pytest
from scipy.linalg import block_diag, null_space
from scipy.optimize import brentq
from support.runs import Notation, cycles, mixed

import dikin
from dikin import sets
from dikin.ipm.embedding import Embedding
from dikin.methods import OneParameter, Thesis
from dikin.methods.thesis.lifted import Lifted
from dikin.methods.thesis.newton import NewtonSystem
from dikin.methods.thesis.one_parameter import damped_steps
from dikin.model.stacked import stack

THESIS = [
    (Thesis(), 0, False),
    (Thesis(hessian="dual", xi=1.5), 0, False),
    (Thesis(hessian="dual", xi=4, delta1=0.2, delta2=0.9), 2, False),
    (Thesis(), 2, True),
    (Thesis(hessian="dual"), 0, True),
]
ONE_PARAMETER = [(OneParameter(), 0, False), (OneParameter(), 2, False), (OneParameter(), 2, True)]


@cache
def run(case):
    method, equalities, quadratic = case
    start, *rest = cycles(method, mixed(equalities=equalities, quadratic=quadratic), 6)
    assert len(rest) == 6
    assert any(len(cycle.points) > 1 for cycle in rest)
    return Notation(start.points[0], getattr(method, "xi", 2)), [start, *rest]


def assert_near(found, wanted, share):
    assert np.linalg.norm(found - wanted) <= share * np.linalg.norm(wanted)


def points_of(found):
    return [point for cycle in found for point in cycle.points]


@pytest.mark.parametrize("case", THESIS + ONE_PARAMETER)
def test_points_stay_in_q_dd(case):
    N, found = run(case)
    for point in points_of(found):
        p = N.of(point)
        assert_near(p.tau * (point.u - N.b - N.A @ p.x), N.z0, 1e-5)
        left = N.A.T @ (p.y - N.y0) + p.tau * N.P @ p.x
        assert left + (p.tau - 1) * N.c == pytest.approx(0, abs=1e-5)
        assert np.isfinite(N.barrier(p.u) + N.support(p.y))


@pytest.mark.parametrize("case", THESIS + ONE_PARAMETER)
def test_predictors_raise_mu_and_correctors_keep_it_while_omega_falls(case):
    (N, found), method, before = run(case), case[0], 1.0
    for step, points in found[1:]:
        seen = [N.of(point) for point in points]
        mus = [p.mu if isinstance(method, Thesis) else p.tau for p in seen]
        assert mus == pytest.approx([before * (1 + step)] * len(mus), rel=1e-5)
        omegas = [N.omega(p.u, p.tau * p.y / mu) for p, mu in zip(seen, mus, strict=True)]
        assert omegas == pytest.approx([point.proximity for point in points], abs=1e-3)
        assert omegas == sorted(omegas, reverse=True)
        assert omegas[0] <= method.delta2
        assert 0 <= omegas[-1] <= method.delta1
        before = mus[-1]


@pytest.mark.parametrize("case", THESIS)
def test_the_gap_is_within_the_bounds_of_lemma_5_3_1(case):
    N, found = run(case)
    for point in points_of(found):
        p = N.of(point)
        shadow = N.conjugate_gradient(p.tau * p.y / p.mu)
        kappa = np.sqrt(abs((p.u - shadow) @ N.hessian(shadow) @ (p.u - shadow)))
        gap = (N.c + N.P @ p.x) @ p.x + N.support(p.y / p.tau)
        scaled, room = (gap + N.y0_tau / p.tau) * p.tau**2 / p.mu, kappa * N.vartheta**0.5 + 1e-6
        assert -N.theta - room <= scaled <= N.vartheta - N.theta + room


def printed_system(N):
    """U of (6.8) and r⁰ of (6.9)."""
    (m, n), F = N.A.shape, null_space(N.A.T).T
    c_bar = np.linalg.lstsq(N.A.T, N.c)[0]
    U = np.zeros((2 * m + 2, m + 1))
    U[:m, :n], U[m, n], U[-1, :n] = N.A, 1, N.c
    U[m + 1 : -1, n], U[m + 1 : -1, n + 1 :] = -c_bar, -F.T
    return U, np.r_[-N.A.T @ N.y0 - N.c, c_bar @ N.z0 - N.y0_tau, F @ N.z0]


def assert_moves_along(p, q, direction):
    """Compares the changes of z, τ, y and y_τ, up to a positive factor."""
    move = np.r_[q.tau * q.u - p.tau * p.u, q.tau - p.tau, q.y - p.y, q.y_tau - p.y_tau]
    wanted = direction / np.linalg.norm(direction)
    assert move / np.linalg.norm(move) == pytest.approx(wanted, abs=1e-5)


def conjugate_hessian(N, p):
    """(6.15), as the inverse of H̄ at the pair that (6.13) defines."""

    def slope(tau):
        return p.y_tau + p.y @ N.conjugate_gradient(tau * p.y) + N.theta / tau

    tau = brentq(slope, 0.1 * p.tau / p.mu, 10 * p.tau / p.mu, xtol=1e-300)
    return np.linalg.inv(N.lifted_hessian(N.conjugate_gradient(tau * p.y), tau))


@pytest.mark.parametrize("case", THESIS[:2])
def test_the_predictor_is_that_of_6_9(case):
    N, found = run(case)
    U, r0 = printed_system(N)
    for last, cycle in pairwise(found[:5]):
        p = N.of(last.points[-1])
        H = N.lifted_hessian(p.u, p.tau)
        dual = conjugate_hessian(N, p) if case[0].hessian == "dual" else np.linalg.inv(p.mu**2 * H)
        direction = np.linalg.solve(U.T @ block_diag(H, dual) @ U, r0)
        assert_moves_along(p, N.of(cycle.points[0]), U @ direction)


def test_the_corrector_is_that_of_6_19():
    N, found = run(THESIS[0])
    U, r0 = printed_system(N)
    for cycle in found[:5]:
        for p, q in pairwise(map(N.of, cycle.points)):
            H, g = N.lifted_hessian(p.u, p.tau), N.gradient(p.u)
            shadow = N.conjugate_gradient(p.tau * p.y / p.mu)
            along_tau = -g @ p.u / p.tau + (p.y @ shadow + p.y_tau) / p.mu
            psi = np.r_[g / p.tau, along_tau, p.tau / p.mu * shadow, p.tau / p.mu]
            matrix = U.T @ block_diag(H, np.linalg.inv(p.mu**2 * H)) @ U
            descent, tangent = np.linalg.solve(matrix, np.c_[U.T @ psi, r0]).T
            assert_moves_along(p, q, U @ (tangent * (r0 @ descent) / (r0 @ tangent) - descent))


def test_the_one_parameter_steps_are_those_of_b_3_and_b_12():
    N, found = run(ONE_PARAMETER[0])
    assert any(len(cycle.points) > 1 for cycle in found[:4])
    for last, (delta, points) in pairwise(found[:4]):
        p, q = N.of(last.points[-1]), N.of(points[0])
        H, shrink = N.hessian(p.u), 1 / ((1 + delta) * p.tau**2)
        rate = np.linalg.solve(N.A.T @ H @ N.A, shrink * N.A.T @ H @ N.z0 - N.c)
        assert_near(q.x, p.x + delta * p.tau * rate, 1e-6)
        assert_near(q.y, p.y + delta * p.tau * H @ (N.A @ rate - shrink * N.z0), 1e-6)
        for p, q in pairwise(map(N.of, points)):
            left, right = q.y - p.y - N.hessian(p.u) @ N.A @ (q.x - p.x), N.gradient(p.u) - p.y
            assert left / np.linalg.norm(left) == pytest.approx(
                right / np.linalg.norm(right), abs=1e-5
            )


@pytest.mark.parametrize("hessian", ["primal", "dual"])
@pytest.mark.parametrize("rows", [16, 256, 4096])
def test_ln_mu_grows_by_a_constant_over_the_root_of_the_parameter(rows, hessian):
    rng = np.random.default_rng(rows)
    A = rng.standard_normal((rows, 6))
    bounds = dikin.Constraint(sets.Nonnegative(rows), A, rng.random(rows) - A @ np.ones(6))
    method = Thesis(hessian=hessian, delta1=0.2, delta2=0.9)
    found = cycles(method, dikin.Problem(rng.random(rows) @ A, [bounds]), 10)
    assert len(found) == 11
    assert np.diff(np.log([cycle.points[-1].mu for cycle in found])).min() >= 0.5 / rows**0.5
    assert max(len(cycle.points) for cycle in found) <= 4


def test_the_damped_steps_are_those_of_b6_and_b7():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((7, 3))
    problem = dikin.Problem(A.T @ rng.random(7), [dikin.constraints.at_least(A, -1)])
    lifted = Lifted(Embedding(stack(problem)[0], np.ones(7), lambda: None))
    _, cycle = islice(dikin.methods.OneParameter(corrector="damped")._cycles(lifted), 2)
    point = cycle.points[0]
    moved = damped_steps(NewtonSystem(lifted, point, 1e-13, 0.0))(1.0)

    u, y = point.u, -point.v / point.nu
    e = -np.linalg.solve(A.T / u**2 @ A, A.T @ (-1 / u - y))
    np.testing.assert_allclose(moved.x, point.x + e / (1 + np.linalg.norm(A @ e / u)), rtol=1e-7)
    inverse = np.diag(y**2)
    projector = np.eye(7) - A @ np.linalg.solve(A.T @ inverse @ A, A.T @ inverse)
    e = -inverse @ projector @ (-1 / y - (u - A @ point.x))
    np.testing.assert_allclose(-moved.v / moved.nu, y + e / (1 + np.linalg.norm(e / y)), rtol=1e-7)
    assert (
        dikin.solve(problem, method=dikin.methods.OneParameter(corrector="damped")).status
        == "optimal"
    )
