"""CVXPY's conic data as a Dikin problem, and what one solve of a model leaves for the next."""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

from dikin import sets
from dikin.api.prepared import Solver
from dikin.arrays import Array, Checked, as_sparse, largest
from dikin.model.conic import conic_constraints
from dikin.model.constraint import Constraint
from dikin.model.convexity import without_noise
from dikin.model.problem import Problem
from dikin.model.result import Result
from dikin.tolerances import LARGEST_NOISE

# The key of the named sets whose rows follow those of the cones.
EXACT_SETS = "exact_sets"
# The key of the model's variables and their columns.
VARIABLES = "variables_and_columns"


def to_problem(data: dict[str, Any]) -> Problem:
    """The rows keep their order: CVXPY's cones, the exact sets, and the variables' bounds."""
    c, b, dims, P = data[keys.C], data[keys.B], data[keys.DIMS], data.get(keys.P)
    A = as_sparse(data[keys.A], "A")
    exact: list[tuple[str, sets.Set]] = data[EXACT_SETS]
    cones = {
        "z": dims.zero,
        "l": dims.nonneg - sum(each.rows for _, each in exact),
        "q": dims.soc,
        "s": dims.psd,
        "ep": dims.exp,
        "p": dims.p3d,
    }
    powers = sets.Product(
        sets.GeneralizedPower(alpha, 1, len(list(run))) for alpha, run in groupby(dims.pnd)
    )
    others = [("pnd", powers), *exact] if powers.rows else exact
    split = len(b) - sum(each.rows for _, each in others)
    constraints = conic_constraints(A[:split] if others else Checked(A), b[:split], cones, len(c))
    for name, each in others:
        rows = slice(split, split + each.rows)
        constraints.append(Constraint(each, -A[rows], b[rows], name))
        split = rows.stop
    constraints += _bounds(data[keys.LOWER_BOUNDS], data[keys.UPPER_BOUNDS], len(c))
    return Problem(c, constraints, None if P is None else _quadratic(P), data[keys.OFFSET])


def _quadratic(P: Any) -> Any:
    """CVXPY excuses a slightly negative diagonal entry, which the model's weights may enlarge."""
    P = (P + P.T) / 2
    if P.diagonal().min(initial=0) < -LARGEST_NOISE:
        size = largest(P.data)
        return size * without_noise(as_sparse(P / size, "P"))[0]
    return P


def _bounds(lower: Any, upper: Any, variables: int) -> list[Constraint]:
    lower = np.full(variables, -np.inf) if lower is None else lower
    upper = np.full(variables, np.inf) if upper is None else upper
    bounded = np.flatnonzero((lower != -np.inf) | (upper != np.inf))
    if not bounded.size:
        return []
    rows = sp.eye_array(variables, format="csr")[bounded]
    return [Constraint(sets.Box(lower[bounded], upper[bounded]), rows, 0.0, "bounds")]


class Cached(NamedTuple):
    solver: Solver
    data: dict[str, Any]
    options: dict[str, Any]
    result: Result | Array | None

    def __reduce__(self) -> tuple[Any, ...]:
        """A solver's workspace is not copied, as when CVXPY pickles a model that it has solved."""
        return type(None), ()


def _same(first: Any, second: Any) -> bool:
    if hasattr(first, "indptr") and hasattr(second, "indptr"):
        parts = "data", "indices", "indptr"
        alike = first.format == second.format and first.shape == second.shape
        return alike and all(np.array_equal(getattr(first, p), getattr(second, p)) for p in parts)
    return first is second or np.array_equal(first, second)


def prepared(data: dict[str, Any], cached: Cached | None, options: dict[str, Any]) -> Solver:
    """The last solver with the new vectors, if nothing else has changed."""
    fixed = keys.A, keys.P, keys.LOWER_BOUNDS, keys.UPPER_BOUNDS
    if (
        cached is None
        or cached.options != options
        or vars(cached.data[keys.DIMS]) != vars(data[keys.DIMS])
        or not all(_same(cached.data.get(key), data.get(key)) for key in fixed)
    ):
        return Solver(to_problem(data), **options)
    solver, b, start = cached.solver, dict[int | str, Any](), 0
    for index, constraint in enumerate(solver.problem.constraints):
        new, start = data[keys.B][start : start + len(constraint.b)], start + len(constraint.b)
        # The bounds come last, and have no rows of b.
        if len(new) and not np.array_equal(new, constraint.b):
            b[index] = new
    solver.update(c=data[keys.C], b=b, offset=data[keys.OFFSET])
    return solver


def guess(model: tuple[list[Any], dict[int, int]], size: int) -> Array | None:
    """The values of the compiled model's variables, if all of them have one."""
    x, (variables, columns) = np.zeros(size), model
    for variable in variables:
        if variable.value is None:
            return None
        x[columns[variable.id] :][: variable.size] = np.ravel(variable.value, order="F")
    return x if np.isfinite(x).all() else None
