"""The measures and classes of §7.1, and repairs, against closed forms."""

import json
import re

import numpy as np
import pytest
from support.catalog import inner_point, recession
from support.planted import ALL_SETS

import dikin
from dikin import Constraint, Problem, classify, repair, sets, terms
from dikin.cli import main
from dikin.constraints import at_least, at_most, between, bounds, equal, lmi, norm, sum_squares

E11, E22, E12 = np.diag([1.0, 0]), np.diag([0, 1.0]), np.array([[0, 1.0], [1, 0]])


# Example 7.1.1: z₁z₂ ≥ 1 and z₂ ≤ 1, on the horizontal axis, with the set moved up.
def _example(c, up):
    return Problem([c], [lmi(E12 - up * E22, [E11]), at_most(0, 1 + up)])


CASES = {
    "strictly_feasible": Problem([3, 4], [norm(np.eye(2), h=1)]),
    "solvable": Problem([1], [at_least(1, 2), at_most(1, 2)]),
    "strictly_infeasible": Problem([1], [at_least(1, 3), at_most(1, 1)]),
    "strongly_infeasible": Problem(
        [1, 1], [between(1, [1, 0], 2), at_most([1, 0], 0), at_least([0, 1], 0)]
    ),
    "weakly_infeasible": _example(1, 0),
    "strictly_unbounded": Problem([-1, 0], [at_least(np.eye(2), 0)]),
    "strongly_unbounded": Problem([-1, 0], [bounds(2, 0, [np.inf, 1])]),
    "both_infeasible": _example(-1, 1),
    "no_optimal_pair": Problem([1, 0], [lmi(0 * E22, [E12, E22]), at_least([1, 0], -1)]),
}


@pytest.mark.parametrize("category", CASES)
def test_each_class(category):
    found = classify(CASES[category])
    assert found.category == category
    assert (
        (found.sigma_p > 0)
        == (found.t_p < np.inf)
        == (category.startswith(("str", "both")) and "infeasible" in category)
    )
    assert (
        (found.sigma_d > 0)
        == (found.t_d < np.inf)
        == ("unbounded" in category or "both" in category)
    )


def test_the_measures_of_an_empty_interval():
    found = classify(CASES["strictly_infeasible"])
    # The start has slacks of 1, so z⁰ = (4, 0), and the slacks add up to −2 + 4/t.
    assert (found.sigma_p, found.t_p) == pytest.approx((np.sqrt(2), 2))


def test_the_measures_of_an_open_orthant():
    found = classify(Problem([-3, -4, 7], [at_least(np.eye(3), 0)]))
    # y⁰ = −1, and y = y⁰ − (t − 1)c must stay nonpositive.
    assert (found.sigma_d, found.t_d) == pytest.approx((5, 1.25))


def test_curvature_ends_a_ray():
    found = classify(Problem([-3, -4], [at_least(np.eye(2), 0)], P=np.diag([0, 1])))
    assert found.sigma_d == pytest.approx(3)


@pytest.mark.parametrize("set", ALL_SETS, ids=repr)
def test_the_dual_distance_is_that_to_the_dual_set(set):
    """With A = I it is the length of the projection of −c onto the recession cone."""
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        ray = recession(set, inner_point(set, rng)).ravel()
    found = classify(Problem(-ray, [Constraint(set, np.eye(set.rows), 0)]))
    assert found.sigma_d == pytest.approx(np.linalg.norm(ray), rel=1e-3)


def _is_feasible(problem):
    return dikin.solve(Problem(0 * problem.c, problem.constraints), tol=1e-6).status == "optimal"


def test_a_repair_changes_few_rows_and_heeds_weights():
    rules = [at_least([1, 1], 10, name="demand"), bounds(2, 0, [3, 4], name="stock")]
    problem = Problem([1, 1], rules)
    found = repair(problem)
    assert found.total == pytest.approx(3)
    assert len(found.changes) == 1
    assert _is_feasible(found.problem)
    assert problem.constraints[0].b == -10
    assert "'demand': loosen by 3" in repr(repair(problem, {"stock": 2}))
    (change,) = repair(problem, {"demand": np.inf}).changes
    assert (change.constraint, change.side, change.amount) == (1, "upper", pytest.approx(3))
    with pytest.raises(dikin.InputError, match="no repair was found"):
        repair(problem, {"demand": np.inf, "stock": np.inf})


@pytest.mark.parametrize(
    ("rule", "amount", "words"),
    [
        (equal([1, 1], 9), -2, "move the right side by -2"),
        (between(4, [1, 0], 1), 3, "move the (lower|upper) limit"),
        (norm(np.eye(2), h=1), 4, "loosen by 4"),
        (sum_squares(np.eye(2), h=1), 24, "loosen by 24"),
        (at_most(terms.abs_power(np.eye(2), p=3), 1), 90, "loosen by 90"),
        (lmi(0 * E11, [-E11, -E22]), 4, "loosen by 4"),
    ],
)
def test_each_kind_of_constraint_gives_way(rule, amount, words):
    found = repair(Problem([0, 0], [equal(np.eye(2), [3, 4]), rule]), {0: np.inf})
    assert found.total == pytest.approx(abs(amount), rel=1e-6)
    assert re.search(words, repr(found))
    assert _is_feasible(found.problem)


def test_the_domain_of_the_objective_stays():
    found = repair(Problem([0], [at_most(1, -2)], terms=terms.xlogx(1)))
    assert found.total == pytest.approx(2)


def test_a_product_gives_way_by_its_members():
    rule = Constraint(sets.Product([sets.Box(5, 6), sets.Nonnegative()]), [[1], [-1]], [0, 1])
    assert repair(Problem([0], [rule])).total == pytest.approx(4)


def test_the_command_names_the_rows(tmp_path, capsys):
    file = tmp_path / "plan.lp"
    file.write_text("Minimize\n x\nSubject To\n need: 2 x >= 10\n stock: x <= 3\nEnd\n")
    assert main(["classify", str(file)]) == 0
    assert "'stock' in" in capsys.readouterr().out
    assert main(["classify", str(file), "--json", "--no-presolve"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["category"] == "strictly_infeasible"
    (change,) = record["repair"]["changes"]
    assert (change["row_name"], change["amount"]) == ("stock", pytest.approx(2))


@pytest.mark.parametrize("far", [3.0, 1e7, 1e11, 1e15])
@pytest.mark.parametrize("kind", ["equality", "limit", "ball"])
def test_a_change_that_cancels_a_large_constant_leaves_no_conflict(kind, far):
    A = np.array([[7.0, -2, 1], [3, 9, -1], [0, 2, 5]])
    row, fixed = np.array([1, 2, 1]) @ A, at_least(-A, 0)
    rules, least = {
        "equality": ([fixed, equal(row, far)], far),
        "limit": ([fixed, dikin.constraints.between(far, row, 2 * far)], far),
        "ball": ([dikin.constraints.norm(np.eye(3), h=1), at_least([0.6, 0.8, 0], far)], far - 1),
    }[kind]
    found = repair(Problem([1, -1, 2], rules), {0: np.inf})
    assert len(found.changes) == 1
    assert found.total == pytest.approx(least)
    assert dikin.solve(found.problem).status in ("optimal", "near_optimal")
