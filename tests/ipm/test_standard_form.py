"""A matrix of variables with few constraints is eliminated through W⁻¹."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin import Constraint, Problem, constraints, sets
from dikin.arrays import row_range, starts_of
from dikin.ipm.scalings import block_of
from dikin.ipm.scalings.standard_form import system_of
from dikin.linalg.kkt import Regularization
from dikin.model.stacked import stack

SETS = [sets.QuantumEntropy(14), sets.LogDetEpigraph(10, hermitian=True), sets.HermitianPSD(10)]


def coupled_problem(matrix_set, random):
    """The entries are in equalities, inequalities, bounds, a cone, P, and each other's rows."""
    n = matrix_set.size + 2
    A = sp.diags_array(random.uniform(1, 2, n), format="lil")[:-2]
    A[3, 3], A[4, 9], A[5, -1] = 0, 1, -2
    unit = np.eye(n)
    others = [
        constraints.equal(random.normal(size=(3, n)), 1),
        constraints.at_most(np.vstack([unit[-1], random.normal(size=(2, n)), unit[7]]), 1),
        constraints.norm(unit[[3, 11, -2]], h=1),
    ]
    P = sp.diags_array(unit[12] + unit[-1])
    return Problem(np.zeros(n), [Constraint(matrix_set, A, 0), *others], P)


@pytest.mark.parametrize("matrix_set", SETS, ids=repr)
def test_both_shapes_of_the_system_agree(matrix_set, monkeypatch):
    random = np.random.default_rng(0)
    problem, _ = stack(coupled_problem(matrix_set, random))
    blocks = [block_of(part, np.ones((part.count, part.size))) for part in problem.parts]
    matrices = [
        block.lift(row_range(problem.A, rows), problem.b[rows])[0]
        for block, rows in zip(blocks, problem.slices, strict=True)
    ]
    starts = starts_of([block.rows for block in blocks])
    slices = list(map(slice, starts, starts[1:]))
    points = [
        [point + 0.003 * random.normal(size=point.size) for point in block.centre()]
        for block in blocks
    ]
    sides = [random.normal(size=size) for size in (len(problem.c), starts[-1], starts[-1])]

    def solved():
        system = system_of(blocks, matrices, problem.P, slices, lambda: None)
        weights = [
            block.new_scaling().at(*pair).weight()
            for block, pair in zip(blocks, points, strict=True)
        ]
        system.factor(weights, Regularization(1e-13, 1e-13))
        return type(system), system.solve(*sides)

    small, solution = solved()
    monkeypatch.setattr("dikin.ipm.scalings.standard_form.LEAST", np.inf)
    usual, expected = solved()
    assert small is not usual
    assert solution == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("hermitian", [False, True])
def test_a_gibbs_state_under_a_repeated_constraint(hermitian):
    entropy = sets.QuantumEntropy(16, hermitian)
    energy = np.random.default_rng(1).normal(size=entropy.size - 1)
    unit_trace = constraints.equal([np.append(0, entropy.space.identity)] * 2, 1)
    epigraph = Constraint(entropy, sp.eye_array(entropy.size), 0)
    problem = Problem(np.append(1, energy), [epigraph, unit_trace])
    result = dikin.solve(problem)
    levels = np.linalg.eigvalsh(entropy.space.unpack(energy))
    assert result.objective == pytest.approx(-np.log(np.exp(-levels).sum()))
    assert dikin.verify(problem, result)
