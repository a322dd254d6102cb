"""Dikin: a Domain-Driven interior-point solver for convex optimization."""

from dikin import constraints, dds, methods, sets, terms
from dikin.api.nuclear_norm import least_nuclear_norm
from dikin.api.prepared import Solver
from dikin.api.solve import solve
from dikin.derivatives import Derivative, Gradient, Tangent
from dikin.errors import DikinWarning, InputError, TooLargeError
from dikin.feasibility import Classification, Repair, classify, repair
from dikin.formats import read, write
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem
from dikin.model.result import Explanation, Iteration, Result, Status
from dikin.standard import linprog, solve_qp
from dikin.sweep import solve_many
from dikin.verification.oracles import check_set
from dikin.verification.public import Verification, verify
from dikin.version import __version__

__all__ = [
    "Classification",
    "Constraint",
    "Derivative",
    "DikinWarning",
    "Explanation",
    "Gradient",
    "InputError",
    "Iteration",
    "Problem",
    "Repair",
    "Result",
    "Solver",
    "Status",
    "Tangent",
    "TooLargeError",
    "Verification",
    "__version__",
    "check_set",
    "classify",
    "constraints",
    "dds",
    "least_nuclear_norm",
    "linprog",
    "methods",
    "read",
    "repair",
    "sets",
    "solve",
    "solve_many",
    "solve_qp",
    "terms",
    "verify",
    "write",
]
