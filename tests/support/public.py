"""The public surface, as `__all__` names it."""

from importlib import import_module
from operator import attrgetter

MODULES = (
    "",
    ".constraints",
    ".sets",
    ".terms",
    ".methods",
    ".dds",
    ".cvxpy",
    ".cvxpylayers",
    ".picos",
)
METHODS = (
    "Derivative.backward",
    "Derivative.forward",
    "Gradient.entries_of_A",
    "Gradient.entries_of_P",
    "Problem.from_conic",
    "Problem.updated",
    "Result.dual",
    "Result.explain",
    "Result.plot",
    "Result.slack",
    "Solver.solve",
    "Solver.update",
    "sets.Hyperbolic.from_monomials",
    "sets.Hyperbolic.from_program",
    "sets.Hyperbolic.from_determinant",
)


def public_callables():
    modules = [import_module(f"dikin{suffix}") for suffix in MODULES]
    found = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    found |= {f"dikin.{name}": attrgetter(name)(modules[0]) for name in METHODS}
    return {name: target for name, target in found.items() if callable(target)}
