"""Arrays as people pass them."""

import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin import Constraint, InputError, Problem, constraints, sets

# The nearest point to (3, 4) with x + 2y ≤ 6 and x, y ≥ 0 is (2, 2).
C, B = np.array([-6.0, -8.0]), np.array([6.0, 0.0, 0.0])
A, P = np.array([[-1.0, -2.0], [1.0, 0.0], [0.0, 1.0]]), 2 * np.eye(2)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def scrambled(array):
    """Compressed rows with every entry in two halves, explicit zeros, and falling indices."""
    m, n = np.atleast_2d(array).shape
    values = np.tile(np.atleast_2d(array)[:, ::-1] / 2, 2).ravel()
    return sp.csr_array((values, np.tile(np.arange(n)[::-1], 2 * m), 2 * n * np.arange(m + 1)))


def wide_indices(array):
    matrix = sp.csc_array(np.atleast_2d(array))
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def as_pandas(array):
    pandas = pytest.importorskip("pandas")
    return pandas.Series(array) if array.ndim == 1 else pandas.DataFrame(array)


FORMS = {
    "list": lambda a: a.tolist(),
    "int8": lambda a: a.astype(np.int8),
    "float32": lambda a: a.astype(np.float32),
    "long double": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "complex but real": lambda a: a.astype(complex),
    "fractions": np.vectorize(Fraction, otypes=[object]),
    "decimals": np.vectorize(Decimal, otypes=[object]),
    "read-only": read_only,
    "strided": lambda a: a[..., ::-1].repeat(2, axis=-1)[..., ::-2],
    "Fortran order": np.asfortranarray,
    "columns": lambda a: a.reshape(len(a), -1),
    "np.matrix": lambda a: np.atleast_2d(a).view(np.matrix),
    "nothing masked": np.ma.array,
    "pandas": as_pandas,
    "scrambled": scrambled,
    "duplicates": lambda a: scrambled(a).tocoo(),
    "wide indices": wide_indices,
    "sparse integers": lambda a: sp.csr_matrix(a.astype(np.int16)),
    **{
        name: lambda a, name=name: sp.coo_matrix(a).asformat(name)
        for name in ("csr", "csc", "bsr", "dia", "dok", "lil")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bits_and_is_left_alone(form):
    def solved(c, A, b, P):
        return dikin.solve(Problem(c, [Constraint(sets.Nonnegative(3), A, b)], P))

    given = [FORMS[form](array) for array in (C, A, B, P)]
    before = pickle.dumps(given)
    result = solved(*given)
    Problem.from_conic(*given[:3], {"l": 3}, given[3])
    assert pickle.dumps(given) == before
    assert result.x == pytest.approx([2, 2])
    assert np.array_equal(result.x, solved(C, A, B, P).x)


@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
def test_duplicates_are_summed_without_overflow(layout):
    values, zeros = np.array([100, 100], dtype=np.int8), np.zeros(2, dtype=int)
    data = (values, (zeros, zeros)) if layout == "coo" else (values, zeros, [0, 2])
    matrix = getattr(sp, f"{layout}_array")(data, shape=(1, 1))
    assert Constraint(sets.Zero(1), matrix, 0).A.toarray() == 200


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_problem_keeps_its_own_copy(form):
    c, matrix, b, curvature = C.copy(), form(A.copy()), B.copy(), form(P.copy())
    problem = Problem(c, [Constraint(sets.Nonnegative(3), matrix, b)], curvature)
    for array in c, matrix, b, curvature:
        (array.data if sp.issparse(array) else array)[:] = np.nan
    assert dikin.solve(problem).x == pytest.approx([2, 2])


def test_solving_leaves_the_problem_alone():
    problem = Problem(C, [Constraint(sets.Nonnegative(3), A, B), constraints.equal([1, -1], 0)], P)
    before = copy.deepcopy(problem)
    result = dikin.solve(problem)
    result.x[:] = result.y[:] = 7
    assert np.array_equal(problem.c, before.c)
    assert (problem.P != before.P).nnz == 0
    for now, then in zip(problem.constraints, before.constraints, strict=True):
        assert np.array_equal(now.A.toarray(), then.A.toarray())
        assert np.array_equal(now.b, then.b)


def limit(A=A, b=B):
    return Constraint(sets.Nonnegative(3), A, b, "limit")


def solve(**options):
    return dikin.solve(Problem(C, [limit()]), **options)


ERRORS = {
    r"c holds nan at \[1\]": lambda: Problem([1, np.nan], []),
    r"c holds inf at \[0\]": lambda: Problem([np.inf], []),
    "c must be a vector": lambda: Problem(P, []),
    "c is not a rectangular array": lambda: Problem(["1", "2"], []),
    "c has complex": lambda: Problem([1j], []),
    "c has complex or undefined": lambda: Problem([1, None], []),
    "c has masked": lambda: Problem(np.ma.array([1, 2], mask=[0, 1]), []),
    "c is not a rectangular array of numbers: int too large": lambda: Problem([10**400], []),
    "offset holds nan": lambda: Problem(C, [], offset=np.nan),
    "constraints must be a list": lambda: Problem(C, None),
    "constraint 0 is a tuple": lambda: Problem(C, [(sets.Zero(3), A, B)]),
    "needs a set": lambda: Constraint(sets.Zero, A, B),
    "'limit' has 2 columns, but c has 3": lambda: Problem(B, [limit()]),
    "'limit' has 2 rows": lambda: limit(A=P),
    "'limit' has 2 entries, but 3": lambda: limit(b=C),
    "'limit' is not a rectangular": lambda: limit(A=[[1, 2], [3], [4, 5]]),
    "'limit' has complex": lambda: limit(A=sp.csr_array(A * 1j)),
    r"'limit' holds inf at \[2, 1\]": lambda: limit(
        A=sp.csc_array(A + np.diag([0, np.inf], -1)[:, :2])
    ),
    r"'limit' holds -inf at \[1\]": lambda: limit(b=[0, -np.inf, 0]),
    "'limit' is not a valid sparse matrix": lambda: limit(
        A=sp.csr_array(([1.0], [7], [0, 1, 1, 1]), shape=(3, 2))
    ),
    r"P has shape \(3, 2\)": lambda: Problem(C, [], A),
    r"P is not symmetric: entry \[0, 1\]": lambda: Problem(C, [], [[2, 1], [0, 2]]),
    "P is not positive semidefinite": lambda: Problem(C, [], [[1, 2], [2, 1]]),
    "P is not positive semidefinite, so": lambda: Problem(C, [], np.diag([1e8, -1e-8])),
    "P is not positive semidefinite, so its": lambda: Problem(C, [], np.diag([1e-10, -1e-10])),
    "P is not negative semidefinite": lambda: Problem(C, [], P, maximize=True),
    "but 1 variable names": lambda: Problem(C, [], variable_names=["x"]),
    "unknown cone 'f'": lambda: Problem.from_conic(C, A, B, {"f": 3}),
    "the cones have 2 rows": lambda: Problem.from_conic(C, A, B, {"l": 2}),
    "whole number": lambda: Problem.from_conic(C, A, B, {"q": [1.5, 1.5]}),
    "needs a dikin.Problem": lambda: dikin.solve("plan.mps"),
    "tol must be between": lambda: solve(tol=0),
    "max_iterations must be": lambda: solve(max_iterations=-1),
    "time_limit must be": lambda: solve(time_limit=-1),
    "callback must be": lambda: solve(callback=True),
    "warm_start must be": lambda: solve(warm_start="last"),
    "0 constraints answer to 'limits'": lambda: solve().dual("limits"),
    "must keep its shape": lambda: Problem(C, [limit()]).updated(A={0: np.eye(3)}),
}


@pytest.mark.parametrize("cause", ERRORS)
def test_an_error_names_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        ERRORS[cause]()


def test_a_matrix_that_printing_made_indefinite_is_solved_with_a_warning():
    factor = np.random.default_rng(0).standard_normal((3, 8))
    printed, box = np.round(factor.T @ factor, 5), constraints.bounds(8, -1, 1)
    assert np.linalg.eigvalsh(printed)[0] < -1e-6
    with pytest.warns(dikin.DikinWarning, match="semidefinite only to about four digits"):
        problem = Problem(np.arange(8), [box], printed)
    exact = dikin.solve(Problem(np.arange(8), [box], factor.T @ factor))
    result = dikin.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(exact.objective, 1e-4))


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("large", [1e-3, 10])
def test_a_diagonal_entry_just_below_zero_is_noise(large, sense):
    P, box = sense * np.diag([-1e-10, large]), constraints.bounds(2, -3, 3)
    problem = Problem(sense * np.array([1, -large]), [box], P, maximize=sense < 0)
    result = dikin.solve(problem)
    np.testing.assert_allclose(result.x, [-3, 1], atol=1e-7)
    assert (result.status, result.noise.variables) == ("optimal", (0,))
    assert dikin.verify(problem, result)


def test_an_eigenvalue_just_below_zero_is_accepted_with_a_warning():
    with pytest.warns(dikin.DikinWarning, match="semidefinite only"):
        problem = Problem([1, -10], [constraints.bounds(2, -3, 3)], [[-5e-11, 1e-5], [1e-5, 10]])
    result = dikin.solve(problem)
    np.testing.assert_allclose(result.x, [-3, 1 + 3e-6], atol=1e-7)
    assert dikin.verify(problem, result)


NO_ROWS = np.zeros((0, 2))
EMPTY = [
    Constraint(set, NO_ROWS, []) for set in (sets.Zero(0), sets.Exponential(0), sets.Box([], []))
]
DEGENERATE = {
    "no constraints": (Problem(C, [], P), -25),
    "empty blocks": (Problem(C, EMPTY, P), -25),
    "no cones": (Problem.from_conic(C, [], [], {}, P), -25),
    "empty cones": (Problem.from_conic(C, -A, B, {"z": 0, "l": 3, "q": [], "s": [0]}, P), -20),
    "no objective": (Problem([0, 0], [], offset=3), 3),
    "no variables": (Problem([], [], offset=3), 3),
    "constants that hold": (Problem([], [Constraint(sets.PSD(2), np.zeros((3, 0)), [1, 0, 1])]), 0),
    "constants that fail": (Problem([], [Constraint(sets.Zero(1), np.zeros((1, 0)), 1)]), np.inf),
    "a free slope": (Problem(C, []), -np.inf),
    "a free slope upwards": (Problem(C, [], maximize=True), np.inf),
    "void rows": (Problem(C, [limit(b=np.inf), constraints.bounds(2)], P), -25),
    "an unused variable": (Problem([1, 0], [constraints.at_least([1, 0], 2)]), 2),
    "a free line": (Problem([1, 1], [constraints.at_least([1, 1], 2)]), 2),
    "equalities twice": (Problem([0, 0], [constraints.equal([[1, 1], [2, 2]], [2, 4])], P), 2),
    "equalities at odds": (Problem(C, [constraints.equal([[1, 1], [2, 2]], [2, 5])]), np.inf),
    "a ray but no point": (Problem([0, -1], [constraints.between(1, [1, 0], 0)]), np.inf),
    "the smallest cones": (Problem.from_conic([1, 1], -P, [-2, -4], {"q": [1], "s": [1]}), 3),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_shapes(name):
    problem, value = DEGENERATE[name]
    result = dikin.solve(problem)
    unbounded = value == (np.inf if problem.maximize else -np.inf)
    status = "optimal" if np.isfinite(value) else "unbounded" if unbounded else "infeasible"
    assert (result.status, result.objective) == (status, pytest.approx(value, abs=1e-6))
    assert dikin.verify(problem, result)
    assert len(result.duals) == len(problem.constraints)
    assert bool(result.explain().details) == (status != "optimal")
    assert status == "optimal" or not any(result.strictly_feasible)
