"""Dikin as a CVXPY solver: `problem.solve(solver=DIKIN())`, or `method="dikin"`."""

from importlib.util import find_spec

if find_spec("cvxpy") is None:
    raise ModuleNotFoundError(
        "dikin.cvxpy needs CVXPY: install dikin with the extra [cvxpy]", name="cvxpy"
    )

import cvxpy

if tuple(map(int, cvxpy.__version__.split(".")[:2])) < (1, 9):
    raise ImportError(
        f"dikin.cvxpy needs CVXPY 1.9 or later, and this is {cvxpy.__version__}. Upgrade it with "
        'pip install "cvxpy>=1.9", or "cvxpy-base>=1.9" if that is the package you have.',
        name="cvxpy",
    )

from cvxpy import Problem
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

from dikin.cvxpy.method import solve_exactly
from dikin.cvxpy.solver import DIKIN

Problem.register_solve("dikin", solve_exactly)
# CVXPY looks the solver up by its name when it compiles a `perspective`.
SOLVER_MAP_CONIC["DIKIN"] = DIKIN()

__all__ = ["DIKIN"]
