"""Explanations in the model's own names."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

from dikin.cvxpy import DIKIN

WAYS = pytest.mark.parametrize(
    "way", [{"solver": "DIKIN"}, {"solver": DIKIN()}, {"method": "dikin"}]
)


def _details(problem, way):
    problem.solve(**way)
    return problem.solver_stats.extra_stats.explain().details


@WAYS
def test_a_conflict_names_labels_entries_and_attributes(way):
    x, X = cp.Variable(3, name="x", nonneg=True), cp.Variable((2, 2), name="X")
    rules = [cp.norm(X) <= 9, (X <= [[5, 5], [1, 5]]).set_label("cap"), X[0, 1] >= 2 + x[2]]
    assert _details(cp.Problem(cp.Minimize(cp.sum(x)), rules), way) == (
        "entry [0, 1] of 'cap'",
        "constraint 2, '2.0 + x[2] <= X[0, 1]'",
        "the attributes of 'x'[2]",
    )


@WAYS
def test_auxiliary_rows_count_as_their_constraint(way):
    x, S = cp.Variable(2, name="x"), cp.Variable((2, 2), symmetric=True, name="S")
    rules = [
        (cp.norm1(x) + cp.sum_squares(x) <= 1).set_label("small"),
        (x[0] >= 2).set_label("far"),
    ]
    assert _details(cp.Problem(cp.Minimize(0), rules), way) == ("'small'", "'far'")
    rules = [(cp.log_det(S) >= 3).set_label("volume"), (cp.trace(S) <= 1).set_label("size")]
    assert _details(cp.Problem(cp.Minimize(0), rules), way) == ("'volume'", "'size'")
    problem = cp.Problem(cp.Maximize(cp.log(x[1])), [(x[1] <= -1).set_label("low")])
    assert _details(problem, way) == ("'low'", "the domain of the objective")


@WAYS
def test_a_ray_names_the_variables(way):
    S, y = cp.Variable((2, 2), symmetric=True, name="S"), cp.Variable(name="y")
    problem = cp.Problem(
        cp.Minimize(cp.abs(S[0, 1]) - 3 * y), [y <= S[0, 1], np.eye(2) >= cp.diag(cp.diag(S))]
    )
    assert {line.split(" by ")[0] for line in _details(problem, way)} == {"'S'[0, 1]", "'y'"}
    assert pickle.loads(pickle.dumps(problem.solver_stats.extra_stats)).explain().details


def test_an_old_cvxpy_is_named():
    code = "import cvxpy; cvxpy.__version__ = '1.8.2'; import dikin.cvxpy"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs CVXPY 1.9 or later, and this is 1.8.2" in done.stderr
