"""Dikin in cvxpylayers: `CvxpyLayer(problem, parameters, variables, solver=DIKIN())`."""

import warnings
from importlib.util import find_spec
from typing import Any, NamedTuple

if find_spec("cvxpylayers") is None:
    raise ModuleNotFoundError(
        "dikin.cvxpylayers needs cvxpylayers: install dikin with the extra [cvxpylayers]",
        name="cvxpylayers",
    )

import numpy as np
import scipy.sparse as sp
from cvxpy.error import SolverError
from cvxpylayers.interfaces import SolverInterface

from dikin.api.solve import solve
from dikin.arrays import Array, Indices, joined
from dikin.derivatives import Derivative
from dikin.errors import DikinWarning
from dikin.model.problem import Problem
from dikin.model.result import SOLVED, Result

__all__ = ["DIKIN"]


class _Pattern(NamedTuple):
    """Where a layer's values go in a matrix."""

    rows: Indices
    columns: Indices
    shape: tuple[int, int]

    @classmethod
    def of(cls, reduced: Any, width: int) -> "_Pattern":
        if reduced.problem_data_index is None:
            return cls(np.empty(0, np.int64), np.empty(0, np.int64), (0, width))
        rows, starts, shape = reduced.problem_data_index
        return cls(rows, np.arange(shape[1]).repeat(np.diff(starts)), shape)

    def filled(self, values: Array) -> Any:
        return sp.csr_array((values.astype(np.float64), (self.rows, self.columns)), self.shape)


class DIKIN(SolverInterface):  # type: ignore[misc]
    """Dikin as the solver of a PyTorch or JAX `CvxpyLayer`. Give each layer one of its own.

    A kink in the backward pass is reported by a `DikinWarning`, and a problem without a solution
    by CVXPY's `SolverError`.

    Parameters
    ----------
    **options
        Those of `dikin.solve`. The `solver_args` of a call take precedence.

    Examples
    --------
    >>> from dikin.cvxpylayers import DIKIN
    >>> DIKIN(tol=1e-9).canon_solver_name
    'SCS'
    """

    # Its conic form is that of `Problem.from_conic`.
    canon_solver = "SCS"
    supports_quad_obj = True

    def __init__(self, **options: Any) -> None:
        self._options, self._in_use = options, False

    def setup(self, ctx: Any) -> None:
        if self._in_use:
            raise SolverError("this DIKIN() belongs to another layer; give each one of its own")
        self._in_use, n, dims = True, ctx.q.shape[0] - 1, ctx.cone_dims
        self._A, self._P = _Pattern.of(ctx.reduced_A, n + 1), _Pattern.of(ctx.reduced_P, n)
        self._cones = {"z": dims.zero, "l": dims.nonneg, "q": dims.soc, "s": dims.psd}
        self._cones |= {"ep": dims.exp, "p": dims.p3d}
        # The JAX layer of cvxpylayers 1.2 asks this attribute, and not the interface.
        ctx.solver_ctx = self

    def solve_numpy(
        self, P: Array | None, q: Array, A: Array, dims: Any, solver_args: Any, needs_grad: bool
    ) -> tuple[Array, Array, Result]:
        rows = self._A.filled(A)
        b, squares = rows[:, -1:].toarray().ravel(), None if P is None else self._P.filled(P)
        squares = None if squares is None else (squares + squares.T) / 2
        problem = Problem.from_conic(q[:-1], -rows[:, :-1], b, self._cones, squares)
        result = solve(problem, **self._options | solver_args)
        if result.status not in SOLVED:
            raise SolverError(f"Solver 'DIKIN' found no solution. {result.message}")
        return result.x.copy(), result.y.copy(), result

    def derivative_numpy(
        self, dprimal: Array, ddual: Array, saved_state: Result
    ) -> tuple[Array | None, Array, Array]:
        derivative = Derivative(saved_state)
        if derivative.kink is not None:
            warnings.warn(derivative.kink, DikinWarning, stacklevel=2)
        gradient, (rows, columns, _) = derivative.backward(dprimal, ddual), self._A
        # b is the last column, whose variable is 1 and has no cost.
        x, costs = np.append(saved_state.x, 1.0), np.append(gradient.c, 0.0)
        dA = joined(gradient.b)[rows] * x[columns] - saved_state.y[rows] * costs[columns]
        dP = gradient.entries_of_P(self._P.rows, self._P.columns) if self._P.rows.size else None
        return dP, costs, dA

    # The defaults of these two would lead through MLX and PyTorch.
    def solve_jax(self, P: Any, q: Any, A: Any, *rest: Any) -> tuple[Any, Any, Result]:
        arrays: Any = [v if v is None else np.asarray(v) for v in (P, q, A)]
        x, y, result = self.solve_numpy(*arrays, *rest)
        return x.astype(q.dtype), y.astype(q.dtype), result

    def derivative_jax(self, dprimal: Any, ddual: Any, saved_state: Result) -> list[Any]:
        found = self.derivative_numpy(np.asarray(dprimal), np.asarray(ddual), saved_state)
        return [v if v is None else v.astype(dprimal.dtype) for v in found]

    def jax_to_data(self, P: Any, q: Any, A: Any) -> "_JaxBatch":
        return _JaxBatch(self, P, q, A)


class _JaxBatch:
    """The layer's values have the batch as their last axis, if there is one."""

    def __init__(self, solver: DIKIN, *values: Any) -> None:
        self._solver, self._batched = solver, values[1].ndim > 1
        self._values = [v if v is None else v.T if self._batched else v[None] for v in values]

    def jax_solve(self, solver_args: Any) -> Any:
        return self._solver.solve_jax_batch(*self._values, None, solver_args, True)

    def jax_solve_only(self, solver_args: Any) -> Any:
        return self.jax_solve(solver_args)[:2]

    def jax_derivative(self, dprimal: Any, ddual: Any, results: Any) -> Any:
        found = self._solver.derivative_jax_batch(dprimal, ddual, results)
        return [v if v is None else v.T if self._batched else v[0] for v in found]
