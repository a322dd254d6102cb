"""Semidefinite blocks that presolve sees through. A verdict is checked on the block itself."""

import numpy as np
import pytest
import scipy.sparse as sp

from dikin import Constraint, Problem, sets, solve
from dikin.constraints import lmi
from dikin.model.stacked import stack
from dikin.presolve.reduction import Reduction

M, N = np.random.default_rng(0).standard_normal((2, 3, 170))
NORM = np.linalg.norm(M, 2)
ORDER = np.random.default_rng(1).permutation(173)
SCALES = np.random.default_rng(2).uniform(0.2, 5, 173)


def block(z, U, t):
    """[zI U; Uᵀ tI], shuffled and scaled."""
    matrix = np.block([[z * np.eye(3), U], [U.T, t * np.eye(170)]])
    return (matrix * np.outer(SCALES, SCALES))[np.ix_(ORDER, ORDER)]


def is_recognized(problem):
    return any("matrix-norm" in note for note in Reduction(stack(problem)[0], lambda: None).notes)


def solved(problem, status="optimal"):
    assert is_recognized(problem)
    result = solve(problem)
    assert result.status == status
    return result


@pytest.mark.parametrize(
    ("constant", "slope", "value"),
    [
        (block(0, M, 0), block(1, 0 * M, 1), NORM),
        (block(0, M, 4), block(1, 0 * M, 0), NORM**2 / 4),
        (block(2, M, 3), block(0, 0 * M, 1), NORM**2 / 2 - 3),
    ],
    ids=["both", "constant t", "affine t"],
)
def test_the_dual_is_a_semidefinite_matrix_of_the_whole_order(constant, slope, value):
    result = solved(Problem([1], [lmi(constant, [slope])]))
    Y = result.duals[0]
    assert result.objective == pytest.approx(value)
    assert [np.vdot(Y, slope), -np.vdot(Y, constant)] == pytest.approx([1, value])
    assert np.linalg.eigvalsh(Y)[0] > -1e-12


def test_one_of_several_blocks_of_an_order():
    dense = np.full((173, 173), -0.01)
    identity = block(1, 0 * M, 1)
    blocks = [lmi(dense, [None, np.eye(173)]), lmi(block(0, M, 0), [identity, None])]
    assert solved(Problem([1, 1], blocks)).objective == pytest.approx(NORM + 1.73)


def test_certificates_and_rays():
    constant, slope = block(1, M, 1), block(0, N, 0)
    Y = solved(Problem([1], [lmi(constant, [slope])]), "infeasible").duals[0]
    assert [np.vdot(Y, slope), np.vdot(Y, constant)] == pytest.approx([0, -1], abs=1e-8)
    assert np.linalg.eigvalsh(Y)[0] > -1e-12
    assert solved(Problem([-1], [lmi(constant, [block(50, N, 50)])]), "unbounded").x[0] > 0


def test_near_misses_are_left_alone():
    uneven = block(1, 0 * M, 1) + np.diag(1e-9 * np.arange(173))
    assert not is_recognized(Problem([1], [lmi(block(1, M, 1), [uneven])]))
    assert not is_recognized(Problem([1], [lmi(block(1, M, 1) + 1e-9, [block(1, 0 * M, 1)])]))
    assert not is_recognized(Problem([1], [lmi(np.ones((3, 3)) - np.eye(3), [np.eye(3)])]))


def test_a_copy_variable_does_not_hide_the_block():
    inner = lmi(block(0, M, 0), [block(1, 0 * M, 1)])
    rows = len(inner.b)
    copy = Constraint(sets.Zero(rows), sp.hstack([inner.A, -sp.eye_array(rows)]), inner.b)
    cone = Constraint(inner.set, sp.eye_array(rows, rows + 1, k=1), 0)
    assert solved(Problem(np.eye(1, rows + 1), [copy, cone])).objective == pytest.approx(NORM)


def test_a_nuclear_norm_with_a_quadratic_objective_thresholds_singular_values():
    cp = pytest.importorskip("cvxpy")
    X = cp.Variable(M.T.shape)
    model = cp.Problem(cp.Minimize(cp.sum_squares(X - M.T) / 2 + 13 * cp.normNuc(X)))
    data = model.get_problem_data(cp.SCS)[0]
    cones = {"z": data["dims"].zero, "s": data["dims"].psd}
    result = solved(Problem.from_conic(data["c"], data["A"], data["b"], cones, data["P"]))
    singular = np.linalg.svd(M, compute_uv=False)
    kept = np.maximum(singular - 13, 0)
    assert result.objective == pytest.approx(np.sum((singular - kept) ** 2) / 2 + 13 * kept.sum())
