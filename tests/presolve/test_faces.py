"""Problems without an interior point on one side."""

import numpy as np
import pytest
import scipy.linalg
from support.lmis import lmi, orders, reduced, symmetric
from support.planted import STATUSES

import dikin
from dikin import sets
from dikin.model.stacked import Answer
from dikin.presolve.facial.reduction import reduce_faces
from dikin.sets.symmetric.packing import pack, unpack


def solved(problem, objective):
    result = dikin.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)
    return result


def beside_a_bound(set, point):
    constant = dikin.Constraint(set, np.zeros((set.rows, 1)), point)
    return dikin.Problem([1], [constant, dikin.Constraint(sets.Nonnegative(1), [[1]], -2)])


@pytest.mark.parametrize(
    ("set", "inside", "outside"),
    [
        (sets.SecondOrder(3), [5, 3, 4], [5, 3, 4.001]),
        (sets.SecondOrder(3), [0, 0, 0], [-1e-5, 0, 0]),
        (sets.PSD(2), [1, np.sqrt(2), 1], [1, 1.5, 1]),
        (sets.Exponential(), [0, 1, 1], [0, 1, 0.99]),
        (sets.Power(0.3), [1, 1, -1], [1, 1, 1.01]),
        (sets.ExpEpigraph(), [0, 1], [0, 0.5]),
    ],
)
def test_constant_sets(set, inside, outside):
    assert len(reduced(reduce_faces, beside_a_bound(set, inside)).problem.parts) == 2
    solved(beside_a_bound(set, inside), 2)
    assert reduced(reduce_faces, beside_a_bound(set, outside)) is None
    assert dikin.solve(beside_a_bound(set, outside)).status == "infeasible"


# A cone, its zero coordinate, and the projection of (1, −2, 3) and of its negative on that face.
PINNED = [
    (sets.SecondOrder(3), 0, [0, 0, 0], [0, 0, 0]),
    (sets.RotatedSecondOrder(3), 0, [0, 0, 0], [0, 2, 0]),
    (sets.RotatedSecondOrder(3), 1, [1, 0, 0], [0, 0, 0]),
    (sets.Power(0.7), 0, [0, 0, 0], [0, 2, 0]),
    (sets.Power(0.3), 1, [1, 0, 0], [0, 0, 0]),
    (sets.DualPower(0.7), 0, [0, 0, 0], [0, 2, 0]),
    (sets.DualPower(0.3), 1, [1, 0, 0], [0, 0, 0]),
    (sets.Exponential(), 1, [0, 0, 3], [-1, 0, 0]),
    (sets.Exponential(), 2, [0, 0, 0], [-1, 0, 0]),
    (sets.DualExponential(), 0, [0, 0, 3], [0, 2, 0]),
    (sets.DualExponential(), 2, [0, 0, 0], [0, 2, 0]),
]


@pytest.mark.parametrize(("cone", "zero", "first", "second"), PINNED)
@pytest.mark.parametrize("sign", [1, -1])
def test_projection_on_a_pinned_cone(cone, zero, first, second, sign):
    others, target = np.arange(3) != zero, sign * np.array([1.0, -2, 3])
    constraint = dikin.Constraint(cone, np.eye(3)[:, others], 0)
    problem = dikin.Problem(-target[others], [constraint], P=np.eye(2))
    assert len(reduced(reduce_faces, problem).problem.parts) == 2
    nearest = np.array(first if sign > 0 else second)
    result = dikin.solve(problem)
    # Here a dual with error ε has a size of exp(1/ε), so optimality may not be provable.
    steep = isinstance(cone, sets.Exponential | sets.DualExponential) and (zero, sign) == (2, -1)
    assert result.status == "optimal" or (steep and result.status not in STATUSES)
    assert result.x == pytest.approx(nearest[others], abs=0.1 if steep else 1e-6)


@pytest.mark.parametrize(("cone", "zero"), [case[:2] for case in PINNED])
def test_duals_of_pinned_cones_are_in_the_dual_cone(cone, zero):
    rng, cones = np.random.default_rng(0), cone.take(np.zeros(50, dtype=int))
    A = np.eye(150) * np.tile(np.arange(3) != zero, 50)
    step = reduced(reduce_faces, dikin.Problem(np.ones(150), [dikin.Constraint(cones, A, 0)]))
    y = rng.standard_normal(len(step.problem.b))
    y[step.problem.equalities :] = rng.uniform(0.5, 2, step.problem.parts[1].count)
    lifted = step.postsolve(Answer(np.zeros(150), y, 1.0)).y
    assert np.all(cones.support(-lifted.reshape(50, 3)) == 0)
    assert A.T @ lifted == pytest.approx(step.problem.A.T @ y)


def test_zero_on_the_diagonal():
    """The zeros force x₁ = 2 and x₂ = 1, and leave [[x₀, x₁], [x₁, 1]]."""
    E = np.zeros((4, 4, 4))
    E[0, 0, 0] = E[1, 0, 2] = E[1, 1, 2] = E[2, 3, 1] = 1
    E[3, 2, 2], E[3, 1, 2], E[3, 3, 1] = 1, -2, -1
    E = E + E.mT - E * np.eye(4)
    problem = dikin.Problem([1, 1, 1], [lmi(E[3], E[:3])])
    assert orders(reduced(reduce_faces, problem)) == [2]
    result = dikin.solve(problem)
    assert result.objective == pytest.approx(7, rel=1e-7)
    assert result.x == pytest.approx([4, 2, 1], rel=1e-6)
    assert result.status == "optimal"


def test_infeasible_because_of_a_zero_on_the_diagonal():
    block = lmi([[0, 1], [1, 0]], [[[0, 1], [1, 0]], [[0, 0], [0, 1]]])
    bound = dikin.Constraint(sets.Nonnegative(2), [[1, 0], [0, -1]], [0, 5])
    assert dikin.solve(dikin.Problem([0, 1], [block, bound])).status == "infeasible"


def eigenvalue_on_a_face(C, free, sign=1):
    """The least t with tI − C ⪰ 0 on the common kernel of the free matrices."""
    matrices = [np.eye(len(C)), *(sign * M for M in free)]
    face = scipy.linalg.null_space(sum(free), 1e-10)
    top = np.linalg.eigvalsh(face.T @ C @ face)[-1]
    return dikin.Problem(np.eye(len(matrices))[0], [lmi(-C, matrices)]), top


@pytest.mark.parametrize("ranks", [[1], [4], [1, 1, 2]])
@pytest.mark.parametrize("sign", [1, -1e3])
def test_dual_confined_to_a_face(ranks, sign):
    rng = np.random.default_rng(sum(ranks))
    factors = [rng.standard_normal((10, rank)) for rank in ranks]
    problem, top = eigenvalue_on_a_face(symmetric(rng, 10), [F @ F.T for F in factors], sign)
    assert orders(reduced(reduce_faces, problem)) == [10 - sum(ranks)]
    result = dikin.solve(problem)
    assert result.status in ("optimal", "near_optimal")
    assert result.objective == pytest.approx(top, rel=1e-7)
    assert np.abs(result.duals[0] @ np.hstack(factors)).max() < 1e-7


def test_attained_optimum_keeps_the_free_variable_small():
    problem, top = eigenvalue_on_a_face(np.diag([5.0, 1, 2]), [np.diag([1.0, 0, 0])])
    assert 3 <= solved(problem, top).x[1] < 5


def test_free_variable_in_several_blocks_and_an_inequality():
    ones, flip = np.ones((2, 2)), np.array([[0, 1], [1, 0]])
    constraints = [
        lmi(flip, [np.eye(2), ones]),
        lmi(-7 * np.eye(2), [flip, np.eye(2)]),
        dikin.Constraint(sets.Nonnegative(1), [[-1, 1]], -100),
    ]
    problem = dikin.Problem([1, 0], constraints)
    assert reduced(reduce_faces, problem).problem.A.shape == (1, 1)
    assert solved(problem, 1).x[1] == pytest.approx(101)


def test_ray_needs_the_free_variable():
    block = lmi(np.eye(2), [np.diag([1, -1]), np.diag([0, 1])])
    result = dikin.solve(dikin.Problem([-1, 0], [block]))
    assert result.status == "unbounded"
    assert result.x[1] >= result.x[0] > 0


@pytest.mark.parametrize(
    "column",
    [
        np.diag([1, -1, 0]),
        [[1, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[1, 1, -1], [1, 1, 1], [-1, 1, 1]],
        np.ones((3, 3)) - 1e-10 * np.eye(3),
        np.ones((3, 3)) + 1e-10 * np.eye(3),
    ],
)
def test_indefinite_or_unclear_columns_stay(column):
    problem = dikin.Problem([1, 0], [lmi(-np.ones((3, 3)), [np.eye(3), column])])
    assert reduced(reduce_faces, problem) is None


@pytest.mark.parametrize(
    "other",
    [
        dikin.Constraint(sets.Nonnegative(1), [[0, -1]], 1),
        dikin.Constraint(sets.Zero(1), [[1, 1]], 1),
        dikin.Constraint(sets.SecondOrder(2), np.eye(2), 0),
    ],
)
def test_variables_held_back_elsewhere_stay(other):
    block = lmi(-np.eye(3), [np.eye(3), np.ones((3, 3))])
    assert reduced(reduce_faces, dikin.Problem([1, 0], [block, other])) is None


def test_projection_keeps_a_sparse_block_sparse():
    n = 80
    matrices = [*(np.diag(row) for row in np.eye(n)), np.ones((n, n))]
    problem = dikin.Problem(np.append(np.ones(n), 0), [lmi(-np.eye(n), matrices)])
    step = reduced(reduce_faces, problem)
    assert step.problem.A.nnz < 5 * n
    Y = unpack(step.postsolve(Answer(np.ones(n), pack(np.eye(n - 1)[None])[0], 1.0)).y[None])[0]
    assert np.abs(Y.sum(axis=1)).max() < 1e-12
    assert np.linalg.matrix_rank(Y, 1e-6) == n - 1


def test_projection_that_would_fill_in_is_declined():
    n = 120
    factor = np.random.default_rng(0).standard_normal((n, n // 2))
    matrices = [*(np.diag(row) for row in np.eye(n)), factor @ factor.T]
    matrices += [np.diag(np.arange(n) % k == 0) for k in range(2, 90)]
    costs = np.arange(len(matrices)) != n
    assert reduced(reduce_faces, dikin.Problem(costs, [lmi(-np.eye(n), matrices)])) is None


@pytest.mark.parametrize("seed", range(12))
def test_planted_optimum_with_faces_and_hidden_blocks(seed):
    """Each block has two components and a zero on its diagonal. One variable is free to grow."""
    rng = np.random.default_rng(seed)
    x, c, constraints = rng.standard_normal(4), np.zeros(4), []
    for _ in range(3):
        slacks, duals, growth, data = [], [], [], []
        for order in rng.integers(2, 5, 2):
            Q = np.linalg.qr(rng.standard_normal((order, order)))[0]
            duals.append(np.outer(Q[:, 0], Q[:, 0]))
            slacks.append(Q[:, 1:] @ Q[:, 1:].T)
            growth.append(rng.integers(2) * np.outer(Q[:, 1], Q[:, 1]))
            data.append([symmetric(rng, order) for _ in range(3)])
        Z, Y, *matrices = (
            scipy.linalg.block_diag(*pair, 0)
            for pair in (slacks, duals, *zip(*data, strict=True), growth)
        )
        c[:3] += [np.vdot(M, Y) for M in matrices[:3]]
        constraints.append(lmi(Z - np.tensordot(x[:3], matrices[:3], 1), matrices))
    problem = dikin.Problem(c, constraints)
    assert len(reduced(reduce_faces, problem).problem.c) == 3
    solved(problem, c @ x)


def test_nothing_is_left():
    assert solved(dikin.Problem([0], [lmi(-np.eye(2), [[[2, 1], [1, 2]]])]), 0).x[0] >= 1
