"""Weighted sums of functions of one variable, as users build them."""

from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Indices, Sparse, as_scalar, as_vector, csr, stack_rows
from dikin.errors import InputError
from dikin.model.constraint import Constraint
from dikin.sets import Box
from dikin.sets.scalar.functions import Customs, needs_sign, smooth_epigraphs, united, values
from dikin.sets.scalar.sums import Sums

_NAMES = {1: "log", 2: "exp", 3: "xlogx", 4: "abs_power", 5: "power", 6: "power", 8: "softplus"}


@dataclass(frozen=True, eq=False, repr=False)
class Terms:
    """One or more sums Σ αᵢ fᵢ(aᵢᵀx + βᵢ) + gᵀx + γ, made by the functions of `dikin.terms`.

    They can be added, subtracted, multiplied by a number, and called at a point x.

    A term restricts its argument to its domain, unless its weight is 0. The fields are private.

    Examples
    --------
    >>> import dikin
    >>> f = dikin.terms.exp(1) - 2 * dikin.terms.linear([1])
    >>> dikin.solve(dikin.Problem([0], [], terms=f)).x.round(3)
    array([0.693])
    """

    #: g and γ of each sum.
    G: Sparse
    h: Array
    #: For each term: a, β, its sum, its convex f, α, and the exponent of f.
    A: Sparse
    b: Array
    owners: Indices
    functions: Indices
    weights: Array
    p: Array
    customs: Customs = field(default_factory=Customs)

    # NumPy's scalars then leave the arithmetic to this class.
    __array_ufunc__ = None

    def __call__(self, x: ArrayLike) -> Any:
        """The value of each sum. Outside its domain, a convex sum is +∞ and a concave one −∞."""
        point = as_vector(x, "x", self.G.shape[1])
        each = self.weights * values(self.functions, self.p, self.customs, self.A @ point + self.b)
        total = self.G @ point + self.h + np.bincount(self.owners, each, self.h.size)
        return float(total[0]) if total.size == 1 else total

    def __add__(self, other: "Terms | ArrayLike") -> Self:
        if not isinstance(other, Terms):
            return replace(self, h=self.h + as_vector(other, "the constant", self.h.size))
        if other.G.shape != self.G.shape:
            raise InputError(f"{self!r} and {other!r} cannot be added")
        return type(self)(
            self.G + other.G,
            self.h + other.h,
            stack_rows([self.A, other.A], self.G.shape[1]),
            np.concatenate([self.b, other.b]),
            np.concatenate([self.owners, other.owners]),
            np.concatenate([self.functions, other.functions]),
            np.concatenate([self.weights, other.weights]),
            np.concatenate([self.p, other.p]),
            united([self.customs, other.customs]),
        )

    def __mul__(self, factor: float) -> Self:
        if not isinstance(factor, Real):
            raise InputError("terms can be multiplied only by a number; give them weights instead")
        scale = as_scalar(factor, "the factor")
        kept = np.flatnonzero(scale * self.weights)
        parts = self.owners[kept], self.functions[kept], scale * self.weights[kept], self.p[kept]
        affine = self.G * scale, self.h * scale, self.A[kept], self.b[kept]
        return type(self)(*affine, *parts, self.customs if kept.size else Customs())

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: "Terms | ArrayLike") -> Self:
        return -(-self + other)

    def __rsub__(self, other: ArrayLike) -> Self:
        return -self + other

    def __repr__(self) -> str:
        sums, variables = self.G.shape
        return f"Terms(sums={sums}, terms={self.b.size}, variables={variables})"


def require_curvature(terms: Terms, sign: float, what: str) -> None:
    """Refuses terms that are not convex once multiplied by the sign."""
    if (wrong := np.flatnonzero(sign * terms.weights < 0)).size:
        number = int(terms.functions[wrong[0]])
        raise InputError(
            f"{what} must be {'convex' if sign > 0 else 'concave'}, but term {wrong[0]} "
            f"({_NAMES.get(number) or terms.customs[number]}) has a weight of the wrong sign"
        )


def nonpositive(terms: Terms, name: str | None = None) -> Constraint:
    """The constraint that these convex sums are at most 0."""
    sums = Sums(terms.h.size, terms.owners, terms.functions, terms.weights, terms.p, terms.customs)
    A = stack_rows([terms.G, terms.A], terms.G.shape[1])
    return Constraint(sums, A, np.append(terms.h, terms.b), name)


def domain_of(terms: Terms, variables: int) -> Constraint:
    """The closure of the domain, in a problem that may have further variables."""
    lower, upper = np.where(needs_sign(terms.functions), 0, -np.inf), np.full(len(terms.b), np.inf)
    for smooth, where in smooth_epigraphs(terms.functions, terms.customs):
        lower[where], upper[where] = smooth.lower[..., 0], smooth.upper[..., 0]
    A = csr(terms.A.data, terms.A.indices, terms.A.indptr, variables)
    return Constraint(Box(lower, upper), A, terms.b)
