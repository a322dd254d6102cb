"""A matrix of variables with few constraints is eliminated through W⁻¹."""

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin import Constraint, Problem, constraints, sets
from dikin.arrays import row_range
from dikin.ipm.embedding import Embedding
from dikin.linalg.kkt import KKTSystem, Regularization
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
def test_the_elimination_solves_the_usual_kkt_system(matrix_set):
    random = np.random.default_rng(0)
    problem, _ = stack(coupled_problem(matrix_set, random))
    embedding = Embedding(problem, np.ones(len(problem.b)), lambda: None)
    forms, n, m = [], embedding.n, embedding.m
    for block, rows in zip(embedding.blocks, embedding.sources, strict=True):
        A, _ = block.lift(row_range(problem.A, rows), problem.b[rows])
        forms.append(block.form(A, n + sum(form.added for form in forms)))
    usual = KKTSystem(n, problem.P, forms, embedding.slices, lambda: None)
    assert embedding.system.factor_time < usual.factor_time

    point = embedding.point(embedding.centre + 0.003 * random.normal(size=n + 2 * m))
    sides = [random.normal(size=size) for size in (n, m, m)]
    for system in embedding.system, usual:
        system.factor([each.weight() for each in point.scalings], Regularization(1e-13, 1e-13))
    assert embedding.system.solve(*sides) == pytest.approx(usual.solve(*sides), abs=1e-7)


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
