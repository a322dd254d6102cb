"""Chapter 7: problems on the border between statuses, and strictly feasible points."""

import numpy as np
import pytest
from support.peers import linear_program, random_lp

import dikin
from dikin import constraints, sets, terms

METHODS = ["default", "thesis", "one-parameter"]
BASES = [("default", None), ("default", 0), *((method, 1) for method in METHODS)]


def unit(order, i, j):
    matrix = np.zeros((order, order))
    matrix[i, j] = matrix[j, i] = 1
    return matrix


def example_7_1_1(c, A, lift=0.0):
    """Ax ∈ {z : z₁z₂ ≥ 1, z₁ > 0, z₂ ≤ 1}, with the set moved up by `lift`."""
    hyperbola = dikin.Constraint(
        sets.RotatedSecondOrder(3), np.vstack([A, 0 * A[0]]), [0, -lift, np.sqrt(2)]
    )
    return dikin.Problem(c, [hyperbola, constraints.at_most(A[1], 1 + lift)])


@pytest.mark.parametrize("method", METHODS)
def test_an_infimum_that_is_not_attained(method):
    result = dikin.solve(example_7_1_1([0, 1], np.eye(2)), method=method)
    assert result.status in ("optimal", "near_optimal")
    assert abs(result.objective) < (1e-7 if result.status == "optimal" else 1e-3)
    assert not result.strictly_feasible.dual


@pytest.mark.parametrize("method", METHODS)
def test_a_line_that_the_set_only_approaches(method):
    """Both sides are infeasible, but the least change of b makes the problem unbounded."""
    problem = example_7_1_1([-1], np.eye(2, 1))
    result = dikin.solve(problem, method=method)
    assert result.status not in ("optimal", "near_optimal", "unbounded")
    assert bool(dikin.verify(problem, result)) == (result.status == "infeasible")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("lift", "status"), [(0.1, "infeasible"), (-0.1, "unbounded")])
def test_a_small_shift_decides_it(method, lift, status):
    assert dikin.solve(example_7_1_1([-1], np.eye(2, 1), lift), method=method).status == status


def turned(matrices, seed):
    """The same inequality in a basis that hides its zeros."""
    if seed is not None:
        Q = np.linalg.qr(np.random.default_rng(seed).standard_normal(matrices[0].shape))[0]
        matrices = [Q @ matrix @ Q.T for matrix in matrices]
    return constraints.lmi(matrices[0], matrices[1:])


@pytest.mark.parametrize(("method", "seed"), BASES)
def test_a_duality_gap(method, seed):
    """The primal's value is 0 and the dual's −1, and nearby problems have all values between."""
    lmi = turned([unit(3, 2, 2), unit(3, 0, 1) + unit(3, 2, 2), unit(3, 1, 1)], seed)
    problem = dikin.Problem([1, 0], [lmi])
    result = dikin.solve(problem, method=method)
    assert result.status in (("optimal",) if seed is None else ("optimal", "near_optimal"))
    assert result.strictly_feasible == (False, False)
    assert bool(dikin.verify(problem, result)) == (result.status == "optimal")
    # Where rounding has hidden the face, the dual's value is true at the tolerance.
    a, b = result.x
    assert np.linalg.eigvalsh([[0, a, 0], [a, b, 0], [0, 0, 1 + a]])[0] > -1e-6
    assert a == pytest.approx(0 if seed is None else -1, abs=1e-6)


@pytest.mark.parametrize(("method", "seed"), BASES)
def test_a_weakly_infeasible_matrix_inequality(method, seed):
    """[[x, 1], [1, 0]] is never semidefinite, but its least eigenvalue is about −1/x."""
    problem = dikin.Problem([1], [turned([unit(2, 0, 1), unit(2, 0, 0)], seed)])
    result = dikin.solve(problem, method=method)
    assert result.status in (("infeasible",) if seed is None else ("infeasible", "ill_conditioned"))
    assert bool(dikin.verify(problem, result)) == (result.status == "infeasible")


def test_a_path_ends_before_tau_underflows():
    problem = dikin.Problem([1], [turned([unit(2, 0, 1), unit(2, 0, 0)], None)])
    assert dikin.solve(problem, method="one-parameter").status == "infeasible"


def test_a_clear_conflict_has_an_exact_certificate():
    rows = constraints.at_least([[1, 2], [-3, 1], [1, -4]], 1)
    result = dikin.solve(dikin.Problem([1, 1], [rows]))
    assert (result.status, result.certificate) == ("infeasible", "exact")
    assert np.abs(rows.A.T @ result.y).max() < 1e-13


DISC = dikin.Constraint(sets.SecondOrder(3), np.eye(3, 2, -1), [1, 0, 0])
ORTHANT = constraints.bounds(2, 0)
INTERIORS = {
    "box": (linear_program(*random_lp(0)), (True, True)),
    "disc": (dikin.Problem([1, 1], [DISC]), (True, True)),
    "simplex": (dikin.Problem([1, 2], [ORTHANT, constraints.equal([1, 1], 1)]), (True, True)),
    "orthant": (dikin.Problem([1, 2], [ORTHANT]), (True, True)),
    "tangent": (dikin.Problem([1, 0], [ORTHANT, constraints.at_most([1, 1], 0)]), (False, True)),
    "flat": (dikin.Problem([1, 0], [ORTHANT]), (True, False)),
    "terms": (dikin.Problem([1], [constraints.at_least(1, 1)], terms=terms.exp(1)), (True, True)),
    "free terms": (dikin.Problem([-2], [], terms=terms.exp(1)), (True, True)),
    "quadratic": (dikin.Problem([1, -1], [ORTHANT], np.eye(2)), (True, True)),
    "matrix": (dikin.Problem([1], [constraints.lmi(unit(2, 0, 1), [np.eye(2)])]), (True, True)),
    "no objective": (dikin.Problem([0, 0], [DISC]), (True, True)),
}


@pytest.mark.parametrize("name", INTERIORS)
def test_strictly_feasible_points(name):
    problem, expected = INTERIORS[name]
    result = dikin.solve(problem)
    assert result.status == "optimal"
    assert result.strictly_feasible == expected
