"""A `Solver` that is updated gives the answers of new solves."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from support.peers import highs, linear_program, random_lp

import dikin
from dikin import constraints, sets, terms
from dikin.cvxpy import DIKIN
from dikin.ipm.embedding import Embedding

N = 6


def portfolio(rng, *more, **options):
    F = rng.standard_normal((N, N))
    rules = [
        constraints.equal(np.ones(N), 1, name="budget"),
        constraints.bounds(N, -1, 1, name="limits"),
        constraints.at_most(rng.standard_normal((3, N)), 2, name="rows"),
    ]
    P = -F.T @ F if options.get("maximize") else F.T @ F
    return dikin.Problem(rng.standard_normal(N), [*rules, *more], P, **options)


def change(rng):
    size, F = 10.0 ** rng.integers(-3, 4), rng.standard_normal((2, N))
    return [
        {"c": size * rng.standard_normal(N), "offset": rng.standard_normal()},
        {"b": {"budget": -rng.uniform(0, 1.5) * min(size, 10)}},
        {"b": {"rows": rng.choice([np.inf, 1.0, 3.0], 3)}},
        {"A": {"rows": rng.standard_normal((3, N)) * (rng.random((3, N)) < 0.7)}},
        {"P": F.T @ F},
        {"upper": {"limits": rng.choice([np.inf, 1.0, 1e9, -1.0], N, p=[0.2, 0.6, 0.1, 0.1])}},
        {"lower": {1: rng.choice([-np.inf, -1.0], N)}},
    ][rng.integers(7)]


EXTRAS = {
    "quadratic": [],
    "second-order": [constraints.norm(np.eye(N), h=3)],
    "square": [constraints.sum_squares(np.eye(N), h=9)],
    "exponential": [dikin.Constraint(sets.ExpEpigraph(), np.eye(2, N), [0, 2])],
    "semidefinite": [constraints.lmi(2 * np.eye(2), [[[0, 1], [1, 0]]] + [None] * (N - 1))],
}


@pytest.mark.parametrize("kind", EXTRAS)
@pytest.mark.parametrize("seed", range(3))
def test_updates_agree_with_new_solves(kind, seed):
    rng = np.random.default_rng(seed)
    solver = dikin.Solver(portfolio(rng, *EXTRAS[kind]))
    for _ in range(20):
        solver.update(**change(rng))
        kept, fresh = solver.solve(), dikin.solve(solver.problem)
        assert kept.status == fresh.status
        assert kept.objective == pytest.approx(fresh.objective, rel=1e-6, abs=1e-7)
        assert dikin.verify(solver.problem, kept)


@pytest.mark.parametrize("options", [{"maximize": True}, {"terms": terms.exp(np.eye(N))}])
def test_new_costs_of_other_objectives(options):
    solver = dikin.Solver(portfolio(np.random.default_rng(0), **options))
    solver.solve()
    solver.update(c=np.arange(N), offset=3)
    assert solver.solve().objective == pytest.approx(dikin.solve(solver.problem).objective)


@pytest.fixture
def analyses(monkeypatch):
    made, make = [], Embedding.__init__
    monkeypatch.setattr(Embedding, "__init__", lambda *a: made.append(1) or make(*a))
    return made


@pytest.mark.parametrize("small", [10**6, 0])
def test_new_vectors_need_no_new_analysis(analyses, monkeypatch, small):
    monkeypatch.setattr("dikin.costs.SMALL_PROBLEM", small)
    problem = portfolio(np.random.default_rng(0))
    solver = dikin.Solver(problem)
    first, _ = solver.solve(), solver.solve()
    x, before = first.x.copy(), len(analyses)
    solver.update(c=problem.c * 1.01, b={"budget": -1.01}, upper={"limits": 0.9})
    again = solver.solve()
    assert (len(analyses), again.status) == (before, "optimal")
    assert again.iterations < first.iterations
    assert (first.x == x).all()
    assert (first.problem, problem.constraints[0].b[0]) == (problem, -1)


def test_a_refused_update_changes_nothing():
    solver = dikin.Solver(problem := portfolio(np.random.default_rng(0)))
    for bad, cause in [
        ({"c": np.zeros(N), "b": {"budget": np.nan}}, "holds nan"),
        ({"lower": {"budget": 0}}, "no lower or upper limits"),
        ({"upper": {"limits": [1, 2]}}, "has 2 entries"),
        ({"P": -np.eye(N)}, "not positive semidefinite"),
    ]:
        with pytest.raises(dikin.InputError, match=cause):
            solver.update(**bad)
    assert solver.problem is problem


def test_one_solver_does_not_solve_twice_at_once():
    solver = dikin.Solver(portfolio(np.random.default_rng(0)), callback=lambda _: solver.solve())
    with pytest.raises(dikin.InputError, match="solving already"):
        solver.solve()


@pytest.mark.parametrize("with_dual", [True, False])
def test_a_start_from_vectors_saves_iterations(with_dual):
    data = random_lp(0, 30, 50)
    cold = dikin.solve(problem := linear_program(*data))
    warm = dikin.solve(problem, warm_start=(cold.x, cold.y) if with_dual else cold.x)
    assert warm.objective == pytest.approx(highs(*data)[1])
    assert warm.iterations < cold.iterations
    assert dikin.solve(problem, warm_start=1e6 * cold.x).objective == pytest.approx(cold.objective)


def test_cvxpy_keeps_its_solver_while_only_vectors_change(analyses):
    x, target, slope = cp.Variable(2), cp.Parameter(2), cp.Parameter(value=1.0)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [slope * x[0] + x[1] <= 1])
    for target.value in [2, 2], [2, 3], [3, 2]:
        assert model.solve(solver=DIKIN()) == pytest.approx((target.value.sum() - 1) ** 2 / 2)
    assert len(analyses) == 1
    slope.value = 2.0
    for same in model, pickle.loads(pickle.dumps(model)):
        assert same.solve(solver=DIKIN()) == pytest.approx(49 / 5)


def test_cvxpy_starts_from_the_values_of_its_variables():
    rng, x = np.random.default_rng(0), cp.Variable(20)
    A = rng.standard_normal((60, 20))
    models = [cp.Problem(cp.Minimize(A[:30].sum(axis=0) @ x), [A @ x >= -1]) for _ in range(2)]
    values = [model.solve(solver=DIKIN()) for model in models]
    assert values[1] == pytest.approx(values[0])
    assert models[1].solver_stats.num_iters < models[0].solver_stats.num_iters


def test_a_chain_of_bounds_is_refuted_without_an_iteration():
    steps = constraints.at_least(np.eye(4, 5, 1) - 0.3 * np.eye(4, 5), 1)
    problem = dikin.Problem(np.ones(5), [steps, constraints.bounds(5, 0, 1.4)])
    result = dikin.solve(problem)
    assert (result.status, result.iterations, result.certificate) == ("infeasible", 0, "exact")
    assert dikin.verify(problem, result)


def test_watching_a_solve_does_not_change_it():
    problem = linear_program(*random_lp(1, 30, 50))
    seen, alone = dikin.solve(problem, callback=lambda _: None), dikin.solve(problem)
    assert seen.x.tobytes() == alone.x.tobytes()
    assert [each.gap for each in seen.history] == [each.gap for each in alone.history]


def editable():
    rules = [
        constraints.at_least([[1, 2, 0], [0, 1, 3]], [4, 6]),
        constraints.bounds(3, 0, 5),
        dikin.Constraint(sets.Product([sets.Box(-9, 9), sets.Nonnegative()]), np.eye(2, 3), 0),
    ]
    return dikin.Problem([1, 1, 1], rules, np.eye(3))


EDITS = {
    "c": lambda p: p.c.put(1, 7),
    "offset": lambda p: setattr(p, "offset", 2.0),
    "P": lambda p: p.P.data.put(1, 7),
    "A": lambda p: p.constraints[0].A.data.put(1, 1),
    "a zero in A": lambda p: p.constraints[0].A.data.put([0, 2], 0),
    "a column of A": lambda p: p.constraints[0].A.indices.put(2, 0),
    "b": lambda p: p.constraints[0].b.put(0, -8),
    "an infinite b": lambda p: p.constraints[0].b.put(1, np.inf),
    "a limit": lambda p: p.constraints[1].set.upper.put(1, 1),
    "a limit in a product": lambda p: p.constraints[2].set.members[0].lower.put(0, 3),
    "a set": lambda p: setattr(p.constraints[2], "set", sets.Zero(2)),
    "terms": lambda p: setattr(p, "terms", terms.exp([1, 1, 0])),
    "the sense": lambda p: vars(p).update(maximize=True, P=-p.P),
}


@pytest.mark.parametrize("then", [{}, {"b": {2: [0, 1e-3]}}, {"lower": {1: -1}}])
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edit_in_place_is_seen(edit, then):
    solver, unused = dikin.Solver(editable()), editable()
    before = solver.solve().objective
    edit(solver.problem)
    edit(unused)
    solver.update(**then)
    result, fresh = solver.solve(), dikin.solve(unused.updated(**then))
    assert result.status == fresh.status
    assert result.objective == pytest.approx(fresh.objective)
    assert result.objective != pytest.approx(before)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda p: p.c.put(1, np.nan), "c holds nan"),
        (lambda p: p.constraints[0].A.data.put(0, np.inf), "A of .* holds inf"),
        (lambda p: p.constraints[0].b.put(0, np.nan), "b of .* holds nan"),
        (lambda p: p.constraints[1].set.upper.put(0, np.nan), "limit of a Box"),
        (lambda p: p.P.data.put(0, -1), "not positive semidefinite"),
        (lambda p: setattr(p, "maximize", True), "not negative semidefinite"),
        (lambda p: setattr(p, "terms", terms.log([1, 0, 0])), "must be convex"),
    ],
)
def test_a_bad_edit_is_refused(edit, cause):
    solver = dikin.Solver(editable())
    solver.solve()
    edit(solver.problem)
    for call in solver.solve, lambda: dikin.solve(solver.problem):
        with pytest.raises(dikin.InputError, match=cause):
            call()


def test_an_edit_of_terms_is_seen():
    solver = dikin.Solver(dikin.Problem([1], [], terms=-1 * terms.log([1])))
    solver.solve()
    solver.problem.terms.weights[0] *= 3
    assert solver.solve().x == pytest.approx([3], rel=1e-3)
