"""The engines without a Newton system, against closed forms and the interior-point method."""

import numpy as np
import pytest
from support.corpus import PROBLEMS
from support.planted import STATUSES, planted_program

import dikin
from dikin import constraints, costs, sets
from dikin.sets.symmetric.packing import diagonal_positions, pack, unpack


@pytest.fixture(params=["factored", "products"])
def either(request, monkeypatch):
    if request.param == "products":
        monkeypatch.setattr(costs, "GAIN_OF_FACTOR", 0)
    return request.param


def symmetric(order, seed=0):
    G = np.random.default_rng(seed).standard_normal((order, order))
    return G + G.T


def matrix_variable(order):
    cone = sets.PSD(order)
    return dikin.Constraint(cone, dikin.arrays.identity(cone.size), 0)


def diagonal_is(order, value):
    rows = dikin.arrays.identity(order * (order + 1) // 2)[diagonal_positions(order)]
    return constraints.equal(rows, value)


def nearest(G, *more):
    target = pack(G[None])[0]
    P = dikin.arrays.identity(len(target))
    return dikin.Problem(-target, [matrix_variable(len(G)), *more], P)


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("seed", range(6))
def test_planted_programs(either, seed, status):
    problem, _, objective = planted_program(seed, status)
    result = dikin.solve(problem, method="splitting")
    assert (result.status, result.engine) == (status, "splitting")
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
    assert dikin.verify(problem, result)


def test_the_nearest_semidefinite_matrix(either):
    values, vectors = np.linalg.eigh(G := symmetric(45))
    result = dikin.solve(nearest(G), method="splitting")
    expected = (vectors * np.maximum(values, 0)) @ vectors.T
    assert unpack(result.x[None])[0] == pytest.approx(expected, abs=1e-6)


def test_a_large_matrix_variable_gets_splitting_by_default(capsys):
    result = dikin.solve(nearest(symmetric(120), diagonal_is(120, 1)), verbose=True)
    assert (result.status, result.engine) == ("optimal", "splitting")
    assert "Using Douglas–Rachford" in capsys.readouterr().out
    assert dikin.verify(result.problem, result)


def test_a_small_one_and_a_small_limit_get_a_path():
    assert dikin.solve(nearest(symmetric(10), diagonal_is(10, 1))).engine == "interior-point"
    large = nearest(symmetric(60), diagonal_is(60, 1))
    assert dikin.solve(large, max_iterations=1).engine == "interior-point"


def test_a_trial_without_prospects_gives_way_to_a_path(monkeypatch, capsys):
    monkeypatch.setattr(costs, "QUICK_SOLVE", 0)
    monkeypatch.setattr(costs, "TRIAL_DECOMPOSITIONS", 0)
    problem = nearest(symmetric(12), diagonal_is(12, 1), constraints.bounds(78, 0))
    result = dikin.solve(problem, verbose=True)
    assert (result.status, result.engine) == ("optimal", "interior-point")
    assert "Starting again, by the interior-point method" in capsys.readouterr().out


def test_certificates_for_matrices_are_exact():
    conflict = nearest(
        symmetric(30), diagonal_is(30, 1), constraints.at_least(np.eye(1, 465, 1), 2)
    )
    ray = dikin.Problem(pack(symmetric(30)[None])[0], [matrix_variable(30)])
    for problem, status in (conflict, "infeasible"), (ray, "unbounded"):
        result = dikin.solve(problem, method="splitting")
        assert (result.status, result.certificate) == (status, "exact")
        assert dikin.verify(problem, result)


def test_limits_and_callbacks_give_the_best_point(either):
    problem = nearest(symmetric(20), diagonal_is(20, 1), constraints.bounds(210, 0))
    limited = dikin.solve(problem, method="splitting", max_iterations=7)
    assert (limited.status, limited.iterations) == ("iteration_limit", 7)
    assert limited.x.any()
    stopped = dikin.solve(problem, method="splitting", callback=lambda point: True)
    assert (stopped.status, len(stopped.history)) == ("interrupted", 1)
    assert dikin.solve(problem, method="splitting", time_limit=0).status == "time_limit"


def test_a_warm_start_saves_iterations(either):
    problem = nearest(symmetric(20), diagonal_is(20, 1), constraints.bounds(210, 0))
    first = dikin.solve(problem, method="splitting")
    changed = problem.updated(c=problem.c * (1 + 1e-5))
    cold, warm = (dikin.solve(changed, method="splitting", warm_start=w) for w in (None, first))
    assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
    assert warm.iterations < 0.8 * cold.iterations


SMALL_SETS = [
    sets.SecondOrder(4, 2),
    sets.RotatedSecondOrder(4),
    sets.HermitianPSD(2, 2),
    sets.Exponential(2),
    sets.Power([0.3]),
    sets.NegLogEpigraph(2),
    sets.LogDetEpigraph(2, count=2),
    sets.QuantumEntropy(2, hermitian=True),
]


@pytest.mark.parametrize("set", SMALL_SETS, ids=repr)
def test_the_nearest_point_of_a_set_is_that_of_the_path(set):
    target, eye = np.random.default_rng(1).standard_normal(set.rows), np.eye(set.rows)
    problem = dikin.Problem(-target, [dikin.Constraint(set, eye, 0)], eye)
    split, path = (dikin.solve(problem, 1e-7, method=m) for m in ("splitting", "interior-point"))
    assert split.status == "optimal"
    assert split.x == pytest.approx(path.x, abs=1e-4)


def test_a_spectral_bound_clips_the_singular_values():
    G = np.random.default_rng(0).standard_normal((4, 6))
    ball = constraints.spectral_norm(None, np.eye(24).reshape(24, 4, 6), h=1.5)
    result = dikin.solve(dikin.Problem(-G.ravel(), [ball], np.eye(24)), method="splitting")
    left, values, right = np.linalg.svd(G, full_matrices=False)
    assert result.status == "optimal"
    assert result.x.reshape(4, 6) == pytest.approx(left * np.minimum(values, 1.5) @ right, abs=1e-6)


def test_a_set_without_a_projection_is_named():
    set = sets.QuantumRelativeEntropy(8)
    problem = dikin.Problem(np.eye(set.size)[0], [dikin.Constraint(set, np.eye(set.size), 0)])
    with pytest.raises(dikin.InputError, match="no projection onto QuantumRelativeEntropy"):
        dikin.solve(problem, method="splitting")


@pytest.mark.parametrize("first_rank", [0.5, 0.05])
def test_a_relaxed_cut_is_found_in_low_rank(monkeypatch, first_rank):
    monkeypatch.setattr(dikin.splitting.low_rank, "FIRST_RANK", first_rank)
    monkeypatch.setattr(costs, "LOW_RANK_TIME", 40)
    rng, order = np.random.default_rng(0), 300
    C = np.triu(rng.random((order, order)) < 0.03, 1) * 1.0
    rules = [matrix_variable(order), diagonal_is(order, rng.uniform(0.5, 2, order))]
    problem = dikin.Problem(pack((C + C.T)[None])[0], rules)
    result = dikin.solve(problem)
    assert (result.status, result.engine) == ("optimal", "low-rank")
    assert result.objective == pytest.approx(
        dikin.solve(problem, method="interior-point").objective
    )


@pytest.mark.skipif(not (PROBLEMS / "harder" / "sos").exists(), reason="needs the harder problems")
@pytest.mark.parametrize("name", ["fp24", "hybridLyap"])
def test_a_trial_is_short_where_presolve_makes_the_path_cheap(name):
    result = dikin.solve(dikin.read(PROBLEMS / "harder" / "sos" / f"{name}.mat"))
    assert (result.status, result.engine) == ("optimal", "interior-point")
    assert result.iterations < 100
