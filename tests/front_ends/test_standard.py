import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import dikin


@pytest.mark.parametrize("seed", range(4))
def test_linprog_agrees_with_scipy_in_every_field(seed):
    rng = np.random.default_rng(seed)
    bounds = [(None, 1), (-1, None), *[(-1, 2)] * 6]
    data = rng.normal(size=8), sp.csr_array(rng.normal(size=(12, 8))), rng.uniform(1, 2, 12)
    data += rng.normal(size=(2, 8)), rng.normal(size=2) / 10, bounds
    ours, theirs = dikin.linprog(*data), linprog(*data)
    assert (ours.status, ours.success) == (theirs.status, True)
    for name in "x", "fun", "slack", "con":
        assert ours[name] == pytest.approx(theirs[name], abs=1e-6)
    for name in "ineqlin", "eqlin", "lower", "upper":
        assert ours[name].residual == pytest.approx(theirs[name].residual, abs=1e-6)
        assert ours[name].marginals == pytest.approx(theirs[name].marginals, abs=1e-6)


@pytest.mark.parametrize(
    "data",
    [
        {"c": [1], "A_ub": [[1]], "b_ub": [-1]},
        {"c": [1], "bounds": (None, None)},
        {"c": [1, 2], "bounds": None},
        {"c": [1, -1], "bounds": [(1, 2)]},
        {"c": [1], "bounds": (2, 1)},
        {"c": [1], "A_eq": np.zeros((0, 1)), "b_eq": []},
    ],
)
def test_linprog_has_the_statuses_of_scipy(data):
    ours, theirs = dikin.linprog(**data), linprog(**data)
    assert ours.status == theirs.status
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-8)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"integrality": [1, 0]}, "integer variables"),
        ({"A_ub": [[1, 1]]}, "A_ub and b_ub must be given together"),
        ({"A_eq": [[1]], "b_eq": [1]}, "'A_eq' has 1 columns"),
        ({"bounds": [(0, 1)] * 3}, "one pair"),
        ({"bounds": 3}, "one pair"),
    ],
)
def test_linprog_names_bad_input(data, message):
    with pytest.raises(dikin.InputError, match=message):
        dikin.linprog([1, 1], **data)


def test_linprog_warns_of_options_that_it_ignores():
    with pytest.warns(dikin.DikinWarning, match="simplex"):
        assert dikin.linprog([1], options={"simplex": 1, "maxiter": 50}).success


def test_solve_qp_projects_or_gives_none():
    rules = {"G": [[1, 1], [1, 0]], "h": [1, np.inf], "lb": [0, 0.25]}
    x = dikin.solve_qp(sp.eye_array(2), [-3, 0], **rules, initvals=[0, 0], tol=1e-9)
    assert x == pytest.approx([0.75, 0.25])
    assert dikin.solve_qp(np.eye(2), [0, 0], A=[1, 1], b=2, **rules) is None
    with pytest.warns(dikin.DikinWarning, match="iteration_limit"):
        assert dikin.solve_qp(np.eye(2), [-3, 0], **rules, max_iterations=0) is None


def test_solve_qp_takes_the_arguments_of_qpsolvers():
    import qpsolvers

    rng = np.random.default_rng(0)
    F, G = rng.standard_normal((2, 6, 4))
    data = sp.csc_matrix(F.T @ F), 5 * rng.standard_normal(4), sp.csc_matrix(G), np.ones(6)
    rest = {
        "A": sp.csc_matrix(np.ones((1, 4))),
        "b": np.ones(1),
        "lb": -np.ones(4),
        "ub": np.ones(4),
    }
    expected = qpsolvers.solve_qp(*data, **rest, solver="clarabel")
    assert dikin.solve_qp(*data, **rest) == pytest.approx(expected, abs=1e-5)
