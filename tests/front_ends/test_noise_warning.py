"""Every front end tells, once, of a row that was taken for noise and that the answer violates."""

import warnings
from contextlib import contextmanager

import cvxpy as cp
import numpy as np
import picos
import pyomo.environ as pyo
import pytest

import dikin
import dikin.cvxpy
import dikin.picos
import dikin.pyomo
from dikin.cli.entry import main
from dikin.constraints import at_most, bounds

# Without the second row, the best of x₀ + x₁ is at (6, 0).
A, SIDES = np.array([[1e3, 3e3], [4e-13, 1e-13]]), np.array([6e3, 4e-13])


def problem(sides=SIDES):
    return dikin.Problem([-1, -1], [at_most(A, sides, name="energy"), bounds(2, 0)])


@contextmanager
def told_once(words="the answer violates 1 row that Dikin took for rounding noise"):
    with pytest.warns(dikin.DikinWarning, match=words) as caught:
        yield
    assert [each.filename for each in caught if each.category is dikin.DikinWarning] == [__file__]


@pytest.mark.parametrize(
    "call", [dikin.solve, lambda p: dikin.Solver(p).solve(), dikin.classify, dikin.repair]
)
def test_the_row_is_named(call):
    with told_once("row 1 of 'energy'"):
        call(problem())


def test_a_row_that_holds_anyway_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        assert dikin.solve(problem([6e3, 4e-12])).objective == pytest.approx(-6)


def test_a_loop_is_told_once():
    solver = dikin.Solver(problem())
    with warnings.catch_warnings(record=True, action="default") as caught:
        for price in 1, 2, 3:
            solver.update(c=[-price, -1])
            solver.solve()
    assert len(caught) == 1


@pytest.mark.parametrize("route", [{"solver": "DIKIN"}, {"method": "dikin"}])
def test_cvxpy_names_its_own_constraint(route):
    x = cp.Variable(2, nonneg=True)
    gain = cp.sum(x) + 1e-3 * cp.log_det(cp.diag(x + 1))
    with told_once(r"entry \[1\] of 'energy'"):
        cp.Problem(cp.Maximize(gain), [(A @ x <= SIDES).set_label("energy")]).solve(**route)


def test_complex_equations_are_named_and_a_constant_alone_is_let_pass():
    z = cp.Variable(2, complex=True)
    least = cp.Minimize(cp.norm(z - 1j))
    with warnings.catch_warnings(action="error", category=dikin.DikinWarning):
        cp.Problem(least, [cp.real(z[0]) == 1 + 1e-17j]).solve(solver="DIKIN")
    balance = (np.array([1, 1 + 1e-17j]) @ cp.real(z) == 1).set_label("balance")
    with told_once("noise: 'balance'"):
        cp.Problem(least, [balance]).solve(solver="DIKIN")


def test_picos():
    model, x = picos.Problem(), picos.RealVariable("x", 2, lower=0)
    model.add_constraint(picos.Constant(A) * x <= SIDES)
    model.maximize = picos.sum(x)
    with told_once():
        model.solve(ad_hoc_solver=dikin.picos.DIKIN)


def test_pyomo():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var([0, 1], bounds=(0, None))
    model.energy = pyo.Constraint(
        [0, 1], rule=lambda _, k: A[k, 0] * x[0] + A[k, 1] * x[1] <= SIDES[k]
    )
    model.gain = pyo.Objective(expr=x[0] + x[1], sense=pyo.maximize)
    with told_once(r"energy\[1\]"):
        pyo.SolverFactory("dikin").solve(model)


def test_linprog():
    with told_once():
        dikin.linprog([-1, -1], A, SIDES)


def test_a_sweep_in_other_processes():
    with told_once("in 2 of 3 problems, first number 1, the answer violates"):
        dikin.solve_many([problem([6e3, 4e-12]), problem(), problem()], workers=2)


def test_the_command_line(tmp_path, capsys):
    dikin.write(problem(), tmp_path / "small.dikin")
    assert main(["solve", str(tmp_path / "small.dikin"), "--json"]) == 0
    assert capsys.readouterr().err.count("warning: the answer violates 1 row") == 1
