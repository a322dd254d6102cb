"""DDS's function, with its arguments, signs and status codes."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dikin.api import solve as solver
from dikin.arrays import Array, as_scalar
from dikin.errors import DikinWarning, InputError
from dikin.formats.matlab.dds.translation import Translation
from dikin.model.problem import Problem
from dikin.model.result import Result, Status

OPTIONS = ("tol", "x0", "z0", "primal")
CODES = {Status.OPTIMAL: 1, Status.UNBOUNDED: 2, Status.INFEASIBLE: 3}
NO_VERDICT_CODE = 4


@dataclass(frozen=True)
class Info:
    """How `dikin.dds.solve` ended.

    Attributes
    ----------
    status : int
        1 for solved, 2 for unbounded, 3 for infeasible, and otherwise 4.
    time : float
        In seconds of CPU time.
    result : Result
        All the rest, such as the dual objective.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> info = dikin.dds.solve([1], [np.eye(1)], [[-2]], [["LP", 1]])[2]
    >>> print(info.status, info.result.status)
    1 optimal
    """

    status: int
    time: float
    result: Result


def problem(c: Any, A: Any, b: Any, cons: Any) -> Problem:
    """The problem that data in the format of DDS describes, without solving it.

    Parameters
    ----------
    c : array_like
        The costs.
    A, b : sequence
        The matrix and the constants of each block, as lists or as cell arrays from `loadmat`.
    cons : sequence or dict
        For each block a keyword and its sizes; or the thesis's struct Z, with one A and one b.

    Returns
    -------
    Problem
        For `dikin.solve` or `dikin.write`.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> problem = dikin.dds.problem([1], [np.eye(1)], [[-2]], [["LP", 1]])
    >>> round(dikin.solve(problem).objective, 6)
    2.0
    """
    return Translation(c, A, b, cons).problem


def solve(
    c: Any, A: Any, b: Any, cons: Any, options: Mapping[str, Any] | None = None, **settings: Any
) -> tuple[Array, list[Array], Info]:
    """Minimize cᵀx over blocks in the format of the MATLAB package DDS.

    Parameters
    ----------
    c : array_like
        The costs.
    A, b : sequence
        The matrix and the constants of each block, as lists or as cell arrays from `loadmat`.
    cons : sequence or dict
        For each block a keyword and its sizes; or the thesis's struct Z, with one A and one b.
    options : dict, optional
        Those of DDS, of which `tol` is used.
    **settings
        Passed to `dikin.solve`.

    Returns
    -------
    x : ndarray
        The solution, the best point or the ray.
    y : list of ndarray
        A vector for each block, with Σ A[k]ᵀy[k] = −c.
    info : Info
        The status.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> x, y, info = dikin.dds.solve([1], [np.eye(1)], [[-2]], [["LP", 1]])
    >>> print(x.round(6), info.status)
    [2.] 1
    """
    started = time.process_time()
    settings = _settings({} if options is None else options) | settings
    translation = Translation(c, A, b, cons)
    result = solver.solve(translation.problem, **settings)
    info = Info(CODES.get(result.status, NO_VERDICT_CODE), time.process_time() - started, result)
    return result.x, translation.duals(result.y), info


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dictionary with keys among {', '.join(OPTIONS)}")
    if unknown := [key for key in options if key not in OPTIONS]:
        raise InputError(f"unknown option {unknown[0]!r}: the options are {', '.join(OPTIONS)}")
    if "x0" in options or "z0" in options:
        warnings.warn("x0 and z0 are not used: the solver picks its start", DikinWarning, 3)
    return {"tol": as_scalar(options["tol"], "tol")} if "tol" in options else {}
