"""The sparse LDLᵀ factorization and its orders, against dense algebra."""

import sys

import numpy as np
import pytest
import scipy.sparse as sp

from dikin.arrays import as_sparse, starts_of
from dikin.linalg import ordering
from dikin.linalg.factorization import allocate, least_shift, never_stop
from dikin.linalg.pattern import Elimination, Pattern


def pattern_of(matrix):
    rows, columns = (
        each.astype(np.int32) for each in np.nonzero(np.tril(matrix) + 1j * np.eye(len(matrix)))
    )
    return Pattern(len(matrix), rows, columns)


def chosen(pattern):
    return ordering.choose_elimination(pattern, np.zeros(pattern.size, dtype=bool))


def factored(matrix, signs, order=None, poll=never_stop):
    pattern = pattern_of(matrix)
    factor = allocate(pattern, chosen(pattern) if order is None else Elimination(pattern, order))
    factor.factor(matrix[pattern.rows, pattern.columns], np.empty(0), signs, 0.0, poll)
    return factor


def solved(factor, right):
    vector = right.copy()
    factor.solve(vector)
    return vector


def quasi_definite(rng, size, density):
    signs = rng.choice([1.0, -1.0], size)
    matrix = np.tril(rng.standard_normal((size, size)) * (rng.random((size, size)) < density), -1)
    matrix += matrix.T
    alike = np.abs(matrix * (signs[:, None] == signs)).sum(axis=1)
    return matrix + np.diag(signs * (alike + 1)), signs


def grid(side):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.kronsum(line, line).toarray()


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("size", "density"), [(1, 1), (7, 0), (30, 0.1), (70, 1), (300, 0.005), (400, 0.03)]
)
def test_solves_agree_with_dense_ones_in_any_order(size, density, shuffled):
    rng = np.random.default_rng(size)
    matrix, signs = quasi_definite(rng, size, density)
    factor = factored(matrix, signs, rng.permutation(size) if shuffled else None)
    right = rng.standard_normal(size)
    assert factor.repaired == 0
    assert solved(factor, right) == pytest.approx(np.linalg.solve(matrix, right), abs=1e-11)


def test_cliques_and_repeated_entries_add_up_in_each_factorization():
    rng = np.random.default_rng(0)
    cliques = [rng.permutation(50)[:size].astype(np.int32) for size in (20, 1, 9, 33)]
    diagonal = np.tile(np.arange(50, dtype=np.int32), 2)
    pattern = Pattern(50, diagonal, diagonal, starts_of([20, 1, 9, 33]), np.concatenate(cliques))
    factor, right = allocate(pattern, chosen(pattern)), rng.standard_normal(50)
    for _ in range(2):
        values, blocks = rng.random(100), []
        matrix = np.diag(values[:50] + values[50:])
        for members in cliques:
            root = rng.standard_normal((len(members), 3))
            blocks.append((root @ root.T).ravel())
            matrix[np.ix_(members, members)] += root @ root.T
        factor.factor(values, np.concatenate(blocks), np.ones(50), 0.0, never_stop)
        assert solved(factor, right) == pytest.approx(np.linalg.solve(matrix, right), abs=1e-10)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_vanishing_pivot_is_repaired_and_a_consistent_system_still_solved(sign):
    laplacian = grid(6)
    matrix = sign * (laplacian - np.diag(laplacian.sum(axis=1)))
    factor, right = factored(matrix, np.full(36, sign)), matrix @ np.arange(36.0)
    assert factor.repaired == 1
    assert matrix @ solved(factor, right) == pytest.approx(right, abs=1e-9)


def test_a_pivot_of_the_wrong_sign_is_repaired():
    factor = factored(np.array([[1.0, 2.0], [2.0, 1.0]]), np.ones(2))
    inverse = [solved(factor, column) for column in np.eye(2)]
    assert factor.repaired == 1
    assert np.linalg.eigvalsh(inverse)[0] > 0


@pytest.mark.parametrize(("least", "shift"), [(0.5, 1e-9), (-1e-6, 1e-3), (-0.1, None)])
def test_the_least_shift_brackets_the_least_eigenvalue(least, shift):
    matrix = grid(5) + (least - np.linalg.eigvalsh(grid(5))[0]) * np.eye(25)
    assert least_shift(as_sparse(matrix, "matrix"), [1e-9, 1e-3]) == shift


def test_a_long_factorization_can_be_stopped():
    def stop():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        factored(1 + np.eye(1800), np.ones(1800), np.arange(1800), stop)


@pytest.mark.parametrize("seed", range(3))
def test_column_counts_are_those_of_the_dense_factor(seed):
    rng = np.random.default_rng(seed)
    elimination = Elimination(pattern_of(grid(7)), rng.permutation(49))
    order = np.argsort(elimination.rank)
    dense = np.linalg.cholesky(grid(7)[np.ix_(order, order)])
    assert np.array_equal(elimination.counts, np.count_nonzero(dense, axis=0))


def test_a_tree_does_not_fill_in():
    matrix, rng = np.eye(200), np.random.default_rng(0)
    matrix[np.arange(1, 200), rng.integers(np.arange(1, 200))] = 1
    assert chosen(pattern_of(matrix)).entries == 200 + 199


def test_without_metis_a_dear_pattern_gets_minimum_fill(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr("dikin.costs.DISSECTION_EDGE_TIME", 0)
    assert chosen(pattern_of(grid(60))).entries < 0.45 * 60**3


@pytest.mark.parametrize("dissect", [False, True])
def test_orders_of_a_grid_beat_the_band(dissect):
    pattern, weak = pattern_of(grid(40)), np.zeros(1600, dtype=bool)
    found = (ordering.dissected if dissect else ordering.choose_elimination)(pattern, weak)
    assert sorted(found.rank) == list(range(1600))
    assert found.entries < 0.45 * 40**3


def test_a_weak_node_comes_after_a_neighbour():
    matrix, weak = grid(8), np.indices((8, 8)).sum(axis=0).ravel() % 2 == 0
    rank = ordering.choose_elimination(pattern_of(matrix), weak).rank
    assert all(rank[matrix[node] < 0].min() < rank[node] for node in np.flatnonzero(weak))


def test_an_order_is_reused_only_where_it_is_as_good():
    pattern = pattern_of(grid(10))
    best = chosen(pattern)
    kept = ordering.Ordering(best.rank, best.factor_time)
    assert ordering.reuse(pattern, kept).entries == best.entries
    assert ordering.reuse(pattern_of(np.ones((100, 100))), kept) is None
    assert ordering.reuse(pattern_of(grid(9)), kept) is None
