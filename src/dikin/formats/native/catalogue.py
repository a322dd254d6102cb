"""Every built-in set as a name and the arguments that make it. Both are part of the format."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, as_count, as_vector
from dikin.constraints.matrix_norms import SpectralBound
from dikin.constraints.scalar import Inequality
from dikin.errors import InputError
from dikin.sets.base import BarrierSet
from dikin.sets.conic_hull import ConicHull
from dikin.sets.scalar.functions import Function, epigraphs
from dikin.sets.scalar.sums import Sums

Record = dict[str, Any]

COUNTED = (
    *(sets.Zero, sets.Nonnegative, sets.Exponential, sets.DualExponential),
    *(sets.NegLogEpigraph, sets.ExpEpigraph, sets.EntropyEpigraph),
)
WITH_EXPONENT = sets.AbsPowerEpigraph, sets.NegPowerEpigraph, sets.InversePowerEpigraph
OF_MATRICES = sets.QuantumEntropy, sets.QuantumRelativeEntropy, sets.LogDetEpigraph
# The attributes that are also the arguments of each class.
ARGUMENTS: dict[type[sets.Set], tuple[str, ...]] = {
    **dict.fromkeys(COUNTED, ("count",)),
    **dict.fromkeys(WITH_EXPONENT, ("p",)),
    **dict.fromkeys(OF_MATRICES, ("order", "hermitian", "count")),
    **dict.fromkeys((sets.SecondOrder, sets.RotatedSecondOrder), ("size", "count")),
    **dict.fromkeys((sets.PSD, sets.HermitianPSD), ("order", "count")),
    **dict.fromkeys((sets.Power, sets.DualPower), ("alpha",)),
    **dict.fromkeys((sets.Quadratic, sets.RelativeEntropy), ("length", "count")),
    sets.LogSumExp: ("length", "count"),
    sets.Box: ("lower", "upper"),
    sets.GeneralizedPower: ("alpha", "n", "count"),
    sets.MatrixNorm: ("m", "n", "count"),
    sets.Product: ("members",),
    ConicHull: ("base",),
    Inequality: ("set", "weights"),
    SpectralBound: ("shape",),
    Sums: ("number", "owners", "functions", "weights", "p"),
}
# No set has fewer rows than one of these, so a larger one is refused before anything is allocated.
SIZES = ("count", "order", "size", "length", "m", "n", "number", "shape")


def describe_set(shape: sets.Set) -> Record:
    if isinstance(shape, sets.Hyperbolic):
        form, arguments = shape.definition
        return {"kind": f"Hyperbolic.{form}", **arguments, "count": shape.count}
    if isinstance(shape, Sums):
        require_built_in(shape.functions)
    if type(shape) not in ARGUMENTS:
        raise InputError(f"a file cannot hold the functions of a {type(shape).__name__} set")
    return {"kind": type(shape).__name__} | {
        name: getattr(shape, name) for name in ARGUMENTS[type(shape)]
    }


def require_built_in(functions: Indices) -> None:
    if not np.isin(functions, list(Function)).all():
        raise InputError("a file can hold only the built-in functions, and no custom term")


def make_set(record: Record, rows: int) -> sets.Set:
    """A set of at most `rows` rows."""
    arguments = dict(record)
    kind = arguments.pop("kind")
    if kind not in MAKERS:
        raise InputError(f"the set {str(kind)[:40]!r} is unknown")
    for name, value in arguments.items():
        if name in SIZES and np.max(value) > rows:
            raise InputError(f"the {name} of a {kind} set exceeds its {rows} rows")
        if name in ("base", "set"):
            arguments[name] = make_set(value, rows)
        elif name == "members":
            arguments[name] = [make_set(member, rows) for member in value]
        elif name in ("lower", "upper"):
            arguments[name] = floats(value, name, infinite=True)
    return MAKERS[kind](**arguments)


def floats(values: Any, what: str, infinite: bool = False) -> Array:
    """JSON has no infinity, so that is spelled as text."""
    if not isinstance(values, list):
        raise InputError(f"{what} must be a list of numbers")
    return as_vector(np.array(values, dtype=float), what, infinite=infinite)


def indices(values: Any, what: str, first: int, last: int) -> Indices:
    numbers = floats(values, what)
    if ((numbers < first) | (numbers > last) | (numbers % 1 != 0)).any():
        raise InputError(f"{what} must be whole numbers from {first} to {last}")
    return numbers.astype(np.int64)


def checked_terms(
    number: int, owners: Any, functions: Any, weights: Any, p: Any
) -> tuple[Indices, Indices, Array, Array]:
    owners = indices(owners, "owners", 0, number - 1)
    functions = indices(functions, "functions", min(Function), max(Function))
    require_built_in(functions)
    weights, p = floats(weights, "weights"), floats(p, "p")
    if not owners.size == functions.size == weights.size == p.size:
        raise InputError("owners, functions, weights and p must have one length")
    # The sets refuse exponents that make no convex function.
    epigraphs(functions, p)
    return owners, functions, weights, p


def _sums(number: int, **terms: Any) -> Sums:
    owners, functions, weights, p = checked_terms(as_count(number, "number"), **terms)
    if (weights <= 0).any():
        raise InputError("the weights of a sum in a constraint must be positive")
    return Sums(int(number), owners, functions, weights, p)


def _conic_hull(base: sets.Set) -> ConicHull:
    if not isinstance(base, BarrierSet) or isinstance(base, OF_MATRICES):
        raise InputError(f"a {type(base).__name__} set cannot be the base of a conic hull")
    return ConicHull(base)


def _inequality(set: sets.Set, weights: Any) -> Inequality:
    if len(weights) > set.rows:
        raise InputError("an inequality has more weights than rows")
    return Inequality(set, floats(weights, "weights"))


MAKERS: dict[str, Callable[..., sets.Set]] = {
    **{family.__name__: family for family in ARGUMENTS},
    "Sums": _sums,
    "ConicHull": _conic_hull,
    "Inequality": _inequality,
    "SpectralBound": lambda shape: SpectralBound((int(shape[0]), int(shape[1]))),
    "Hyperbolic.from_monomials": sets.Hyperbolic.from_monomials,
    "Hyperbolic.from_program": sets.Hyperbolic.from_program,
    "Hyperbolic.from_determinant": sets.Hyperbolic.from_determinant,
}
