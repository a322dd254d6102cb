"""Linear and quadratic programs with the arguments of SciPy and of qpsolvers."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin import constraints
from dikin.api.solve import solve
from dikin.arrays import Array, MatrixLike, as_sparse, as_vector
from dikin.errors import DikinWarning, InputError
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

# Any other status is SciPy's 4, numerical difficulties.
SCIPY_STATUS = {
    "optimal": 0,
    "iteration_limit": 1,
    "time_limit": 1,
    "infeasible": 2,
    "unbounded": 3,
}
SCIPY_OPTIONS = {
    **{"maxiter": "max_iterations", "disp": "verbose"},
    **{name: name for name in ("tol", "time_limit", "threads")},
}


def linprog(
    c: ArrayLike,
    A_ub: "MatrixLike | None" = None,
    b_ub: ArrayLike | None = None,
    A_eq: "MatrixLike | None" = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str | None = None,
    callback: None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> "OptimizeResult":
    """Solve a linear program that is given as for `scipy.optimize.linprog`.

    Where the optimum is not unique, x need not be a vertex.

    Parameters
    ----------
    c : array_like
        The costs of the variables.
    A_ub, b_ub, A_eq, b_eq : array_like or sparse matrix, optional
        The constraints A_ub x ≤ b_ub and A_eq x = b_eq.
    bounds : pair or sequence of pairs, optional
        The lower and upper bound of all variables or of each, where None is no bound.
    method : str, optional
        Ignored, since it names one of SciPy's solvers.
    callback, integrality : None
        Callbacks and integer variables are refused.
    options : dict, optional
        Any of `maxiter`, `time_limit`, `disp`, `tol` and `threads`. Others give a warning.
    x0 : array_like, optional
        A guess of x.

    Returns
    -------
    scipy.optimize.OptimizeResult
        SciPy's fields, with the marginals. `near_optimal` counts as status 4. The field `dikin`
        is the `Result`, which has the certificate if there is no solution.

    Examples
    --------
    >>> import dikin
    >>> plan = dikin.linprog([2, 3], A_ub=[[-1, -1]], b_ub=[-4], bounds=[(0, 3), (0, None)])
    >>> print(plan.status, plan.x.round(6), plan.ineqlin.marginals.round(6))
    0 [3. 1.] [-3.]
    """
    from scipy.optimize import OptimizeResult

    if callback is not None:
        raise InputError("linprog takes no callback; dikin.solve does")
    if integrality is not None and np.any(integrality):
        raise InputError("integrality marks integer variables, and Dikin has only continuous ones")
    costs, given = as_vector(c, "c"), dict(options or {})
    if unknown := sorted(given.keys() - SCIPY_OPTIONS.keys()):
        warnings.warn(f"linprog ignores the options {unknown}", DikinWarning, stacklevel=2)
    lower, upper = _bound_pairs((0, None) if bounds is None else bounds, costs.size)
    rules = [
        _rows(A_ub, b_ub, ("A_ub", "b_ub"), costs.size, equal=False),
        _rows(A_eq, b_eq, ("A_eq", "b_eq"), costs.size, equal=True),
        constraints.bounds(costs.size, lower, upper, name="bounds"),
    ]
    settings = {ours: given[name] for name, ours in SCIPY_OPTIONS.items() if name in given}
    result = solve(Problem(costs, rules), warm_start=x0, **settings)
    status = SCIPY_STATUS.get(result.status, 4)
    answer = OptimizeResult()
    answer.update(status=status, success=status == 0, message=result.message, nit=result.iterations)
    answer.update(x=None, fun=None, slack=None, con=None, dikin=result)
    parts: list[tuple[Array | None, Array | None]] = [(None, None)] * 4
    if status not in (2, 3):
        slack, con = (
            as_vector([] if b is None else b, "b", rule.A.shape[0], infinite=True)
            - rule.A @ result.x
            for rule, b in ((rules[0], b_ub), (rules[1], b_eq))
        )
        answer.update(x=result.x, fun=result.objective, slack=slack, con=con)
        on_rows, on_equalities, on_bounds = np.split(result.y, np.cumsum([slack.size, con.size]))
        parts = [
            (slack, on_rows),
            (con, on_equalities),
            (result.x - lower, np.maximum(on_bounds, 0)),
            (upper - result.x, np.minimum(on_bounds, 0)),
        ]
    for name, part in zip(("ineqlin", "eqlin", "lower", "upper"), parts, strict=True):
        answer[name] = OptimizeResult()
        answer[name].update(residual=part[0], marginals=part[1])
    return answer


def solve_qp(
    P: MatrixLike,
    q: ArrayLike,
    G: "MatrixLike | None" = None,
    h: ArrayLike | None = None,
    A: "MatrixLike | None" = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    solver: str | None = None,
    initvals: ArrayLike | None = None,
    verbose: bool = False,
    **options: Any,
) -> Array | None:
    """Minimize ½xᵀPx + qᵀx, with the arguments of `qpsolvers.solve_qp`.

    Parameters
    ----------
    P, q : array_like or sparse matrix
        The objective. P is symmetric and positive semidefinite.
    G, h, A, b, lb, ub : array_like or sparse matrix, optional
        The constraints Gx ≤ h, Ax = b and lb ≤ x ≤ ub.
    solver : str, optional
        Ignored, since it names one of the solvers of qpsolvers.
    initvals : array_like, optional
        A guess of x.
    verbose : bool, optional
        Whether to print the iterations.
    **options
        Further options of `solve`.

    Returns
    -------
    ndarray or None
        The optimal x, or None if there is none. If the solve ends without a verdict, a warning
        says why.

    Examples
    --------
    >>> import dikin
    >>> dikin.solve_qp([[2, 0], [0, 2]], [0, 0], A=[1, 1], b=[2]).round(6)
    array([1., 1.])
    """
    costs = as_vector(q, "q")
    rules = [
        _rows(G, h, ("G", "h"), costs.size, equal=False),
        _rows(A, b, ("A", "b"), costs.size, equal=True),
        constraints.bounds(costs.size, lb, ub, name="bounds"),
    ]
    result = solve(Problem(costs, rules, P), verbose=verbose, warm_start=initvals, **options)
    if result.status not in ("optimal", "infeasible", "unbounded"):
        warnings.warn(f"{result.status.value}: {result.message}", DikinWarning, stacklevel=2)
    return result.x if result.status == "optimal" else None


def _rows(
    A: "MatrixLike | None", b: ArrayLike | None, names: tuple[str, str], n: int, equal: bool
) -> Constraint:
    if (A is None) != (b is None):
        raise InputError(f"{names[0]} and {names[1]} must be given together")
    matrix = sp.csr_array((0, n)) if A is None else as_sparse(A, names[0])
    if 0 in matrix.shape and not np.size([] if b is None else b):
        matrix, b = sp.csr_array((0, n)), []
    limit = as_vector(b, names[1], matrix.shape[0], infinite=not equal)
    return constraints.between(limit if equal else None, matrix, limit, name=names[0])


def _bound_pairs(bounds: Any, n: int) -> tuple[Array, Array]:
    """As in SciPy, NaN is no bound either."""
    try:
        pairs = np.array(bounds, dtype=float)
        pairs = pairs.reshape(-1, 2) if pairs.size == 2 else pairs
        if pairs.shape not in ((1, 2), (n, 2)):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"bounds must be one pair (lower, upper), or {n} of them") from None
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).repeat(n // len(pairs), 0).T
    return lower, upper
