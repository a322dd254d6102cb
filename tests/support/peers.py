"""Independent answers from HiGHS and Clarabel, and optimality conditions in plain NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import dikin
from dikin import constraints


def linear_program(c, A, lower, upper, **more):
    """Minimize cᵀx subject to lower ≤ Ax ≤ upper."""
    return dikin.Problem(c, [constraints.between(lower, A, upper, name="rows")], **more)


def highs(c, A, lower, upper):
    """The status and the value of `linear_program`."""
    sides, limits = np.vstack([A, -A]), np.concatenate([upper, -lower])
    finite = np.isfinite(limits)

    def run(cost):
        return linprog(
            cost, sides[finite], limits[finite], bounds=(None, None), options={"presolve": False}
        )

    if run(np.zeros(len(c))).status != 0:
        return "infeasible", np.inf
    found = run(c)
    return ("optimal", found.fun) if found.status == 0 else ("unbounded", -np.inf)


def _support(y, lower, upper):
    """The least of yᵀu over the bounds."""
    return y[y > 0] @ lower[y > 0] + y[y < 0] @ upper[y < 0]


def assert_proves(result, c, A, lower, upper, tol=1e-6):
    """The vectors of the result prove its status for `linear_program`."""
    x, y = result.x, result.y
    if result.status == "infeasible":
        assert _support(y, lower, upper) == pytest.approx(1)
        assert np.abs(A.T @ y).max() < tol
        return
    u = A @ (result.feasible_point if result.status == "unbounded" else x)
    assert np.maximum(lower - u, u - upper).max() < tol
    if result.status != "unbounded":
        assert np.abs(A.T @ y - c).max() < tol
        assert _support(y, lower, upper) == pytest.approx(c @ x, rel=tol, abs=tol)
    else:
        assert c @ x == pytest.approx(-1)
        assert (A @ x)[np.isfinite(lower)].min(initial=0) > -tol
        assert (A @ x)[np.isfinite(upper)].max(initial=0) < tol


def random_lp(seed, m=12, n=20):
    """A feasible and bounded LP with one solution, as the arguments of `linear_program`."""
    rng = np.random.default_rng(seed)
    A = np.vstack([rng.standard_normal((m, n)), np.eye(n)])
    u = A @ rng.standard_normal(n)
    return rng.standard_normal(n), A, u - rng.random(m + n), u + rng.random(m + n)


def clarabel(c, A, b, cones, P=None):
    """Clarabel's solution of a problem in the convention of SCS. Matrices have order 2 at most,
    where the two solvers pack them alike."""
    peer = pytest.importorskip("clarabel")
    listed = [peer.ZeroConeT(cones.get("z", 0)), peer.NonnegativeConeT(cones.get("l", 0))]
    listed += [peer.SecondOrderConeT(size) for size in cones.get("q", [])]
    listed += [peer.PSDTriangleConeT(order) for order in cones.get("s", [])]
    listed += [peer.ExponentialConeT()] * cones.get("ep", 0)
    listed += [peer.PowerConeT(alpha) for alpha in cones.get("p", [])]
    settings = peer.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    P = np.zeros((len(c), len(c))) if P is None else np.triu(P)
    return peer.DefaultSolver(sp.csc_matrix(P), c, sp.csc_matrix(A), b, listed, settings).solve()
