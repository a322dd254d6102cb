"""Files that other programs write, and that they read."""

import csv

import highspy
import numpy as np
import pytest
from support.corpus import PROBLEMS
from support.files import MPS

import dikin

pytestmark = pytest.mark.filterwarnings("ignore::dikin.DikinWarning")
each_format = pytest.mark.parametrize("suffix", ["lp", "mps"])
CASES = PROBLEMS.parent / "cases" / "files" / "cases.csv"

RNG = np.random.default_rng(3)
A, COSTS = RNG.normal(size=(6, 30)).round(5), RNG.normal(size=30).round(5)
BOUNDS = [(None, None), (-2, 3), (0, 4), (-5, -1), (1.5, 1.5)] + [(-1, 1)] * 25


def highs_of(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solve_relaxation", True)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def highs_optimum(path):
    highs = highs_of(path)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def assert_solved_as_by_highs(path):
    result = dikin.solve(dikin.read(path, relax_integers=True))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(highs_optimum(path), rel=1e-6)


@each_format
def test_highs_and_dikin_read_each_other(load, tmp_path, suffix):
    ours, theirs = tmp_path / f"ours.{suffix}", tmp_path / f"theirs.{suffix}"
    problem = load(MPS, "mps")
    dikin.write(problem, ours)
    assert highs_optimum(ours) == pytest.approx(dikin.solve(problem).objective)
    highs_of(tmp_path / "sample.mps").writeModel(str(theirs))
    assert_solved_as_by_highs(theirs)


@each_format
def test_pulp(tmp_path, suffix):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("a plan", pulp.LpMaximize)
    variable = getattr(model, "add_variable", pulp.LpVariable)
    x = [variable(f"make_{j}", *limits) for j, limits in enumerate(BOUNDS)]
    switch, count = variable("switch", cat="Binary"), variable("count", 0, 7, cat="Integer")
    model += pulp.lpDot(COSTS.tolist(), x) + switch + count
    model += pulp.lpDot(A[0].tolist(), x) == 1
    for row in A[1:].tolist():
        model += pulp.lpDot(row, x) + count <= 2.5
    path = tmp_path / f"pulp.{suffix}"
    model.writeLP(str(path)) if suffix == "lp" else model.writeMPS(str(path), with_objsense=True)
    assert_solved_as_by_highs(path)


@each_format
@pytest.mark.parametrize("quadratic", [False, True])
def test_pyomo(tmp_path, suffix, quadratic):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(30), bounds=lambda _, j: BOUNDS[j])
    model.rows = pyo.Constraint(range(6), rule=lambda _, i: (-1, sum(A[i, j] * x[j] for j in x), i))
    penalty = (x[1] - 2 * x[2]) ** 2 + x[0] ** 2 if quadratic else 0
    model.gain = pyo.Objective(expr=sum(COSTS[j] * x[j] for j in x) + 5 - penalty, sense="maximize")
    path = tmp_path / f"pyomo.{suffix}"
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    assert_solved_as_by_highs(path)


def test_the_layout_of_linopy(tmp_path):
    path = tmp_path / "linopy.lp"
    path.write_text(
        "min\n\nobj:\n\n+1.0 x0\n-2.0 x1\n+ [\n+2.0 x0 * x0\n+4.0 x1 * x1\n] / 2\n\n\ns.t.\n\n"
        "c0:\n+3.0 x0\n+7.0 x1\n>= 10.0\n\n\nbounds\n\n+0.0 <= x0 <= +inf\n-inf <= x1 <= +inf\n"
        "\n\nbinary\n\n\ngeneral\n\nend\n"
    )
    assert_solved_as_by_highs(path)


# The readers refuse or misread these dialects so far.
NOT_READ_YET = {
    "gurobi_hyphen_columns.lp",
    "header_remark.mps",
    "int_keyword.lp",
    "lazy_level.lp",
    "no_objective.lp",
    "shifted_cone.lp",
    "text_after_star_comment.lp",
}


def collected_cases():
    for case in csv.DictReader(CASES.read_text().splitlines() if CASES.exists() else []):
        known = pytest.mark.xfail(case["file"] in NOT_READ_YET, reason="not read yet")
        yield pytest.param(case, marks=known, id=case["file"])


@pytest.mark.parametrize("case", list(collected_cases()))
def test_a_collected_case(case):
    result = dikin.solve(dikin.read(CASES.with_name(case["file"])))
    assert result.status == case["status"]
    assert result.objective == pytest.approx(float(case["objective"]), abs=1e-6)
