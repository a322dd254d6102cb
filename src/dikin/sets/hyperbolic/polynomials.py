"""Homogeneous polynomials, given by monomials or by a straight-line program.

Both forms have a `size`, a `degree`, and as their `definition` the method of `Hyperbolic` that
takes them, with its arguments. `derivatives(z)` gives p, p′ and p″, and `along(z, e)` the
coefficients of t ↦ p(z + te) from the constant up, as (degree + 1, count). Points have shape
(count, size), and may be complex.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dikin.arrays import Array, MatrixLike, Sparse, as_array, as_count, as_scalar, as_vector
from dikin.errors import InputError
from dikin.sets.symmetric.space import Matrices

Instruction = tuple[float, int, int, str]
# The coefficients along a line have a binomial spread, which overflows soon after this.
LARGEST_DEGREE = 200


def _checked_degree(degree: float) -> int:
    if not 1 <= degree <= LARGEST_DEGREE:
        raise InputError(f"the degree must be between 1 and {LARGEST_DEGREE}, not {degree:g}")
    return int(degree)


class Monomials:
    def __init__(self, exponents: MatrixLike, coefficients: ArrayLike) -> None:
        powers = as_array(exponents, "exponents")
        if powers.ndim != 2 or np.any(powers < 0) or np.any(powers % 1):
            raise InputError("exponents must be a matrix of whole numbers ≥ 0, a row for each term")
        weights = as_vector(coefficients, "coefficients", len(powers))
        powers, self._weights = powers[weights != 0], weights[weights != 0]
        self.definition = "from_monomials", {"exponents": powers, "coefficients": self._weights}
        degrees = np.unique(powers.sum(axis=1))
        if len(degrees) != 1:
            raise InputError(f"the terms must all have one degree, but have degrees {degrees}")
        self.size, self.degree = powers.shape[1], _checked_degree(degrees[0])
        variables = np.tile(np.arange(self.size), len(powers))
        #: The variables of each term, with repeats, as (degree, terms).
        self._factors = variables.repeat(powers.astype(np.int64).ravel()).reshape(-1, self.degree).T
        if self.degree > 1:
            self._lower, self._to_hessian = self._second_derivatives()

    def _second_derivatives(self) -> tuple[Any, Sparse]:
        """The monomials of degree − 2 that occur, and the map from them to half of p″."""
        pairs, factors = list(combinations(range(self.degree), 2)), self._factors
        rests = np.hstack([np.delete(factors, pair, axis=0) for pair in pairs])
        labels = np.zeros(rests.shape[1], dtype=np.int64)
        for row in rests:
            labels = np.unique(labels * self.size + row, return_inverse=True)[1]
        firsts = np.unique(labels, return_index=True)[1]
        entries = np.concatenate([factors[i] * self.size + factors[j] for i, j in pairs])
        values = np.tile(self._weights, len(pairs)), (entries, labels)
        return rests[:, firsts], sp.csr_array(values, shape=(self.size**2, len(firsts)))

    def derivatives(self, z: Matrices) -> tuple[Matrices, Matrices, Matrices]:
        """The lower derivatives follow from p″ by Euler's identity."""
        if self.degree == 1:
            slope = np.bincount(self._factors[0], self._weights, self.size)
            return z @ slope, slope + 0 * z, np.zeros((*z.shape, self.size))
        half = (self._to_hessian @ z.T[self._lower].prod(axis=0)).T.reshape(*z.shape, self.size)
        second = half + half.swapaxes(1, 2)
        first = (second @ z[:, :, None])[:, :, 0] / (self.degree - 1)
        return (first * z).sum(axis=1) / self.degree, first, second

    def along(self, z: Array, e: Array) -> Array:
        terms = np.zeros((self.degree + 1, len(z), len(self._weights)))
        terms[0] = 1
        for done, variables in enumerate(self._factors, start=1):
            raised = terms[:done] * e.take(variables)
            terms[:done] *= z.take(variables, axis=1)
            terms[1 : done + 1] += raised
        coefficients: Array = terms @ self._weights
        return coefficients


class Program:
    """Atoms are the variables, and products of two linear combinations of earlier atoms.

    The products of one degree are evaluated together.
    """

    def __init__(self, size: int, program: Iterable[Sequence[Any]]) -> None:
        self.size = as_count(size, "the number of variables", 1)
        listed = [list(each) if isinstance(each, Iterable) else each for each in program]
        degrees, factors, output, degree = _expand(self.size, listed)
        self.definition = "from_program", {"program": listed}
        self.degree = _checked_degree(degree)
        order = np.argsort(degrees, kind="stable")
        self._atoms, place = len(degrees), np.argsort(order)
        self._output = _as_rows([output], place).toarray()[0]
        self._levels: list[tuple[int, slice, Sparse]] = []
        for level in sorted({d for d in degrees if 1 < d <= self.degree}):
            atoms = np.flatnonzero(np.array(degrees) == level)
            sides = [factors[int(atom)][side] for side in (0, 1) for atom in atoms]
            own = slice(place[atoms[0]], place[atoms[-1]] + 1)
            self._levels.append((level, own, _as_rows(sides, place)))
        self._backward = [sides.T.tocsr() for _, _, sides in self._levels]

    @staticmethod
    def _operands(sides: Sparse, atoms: Matrices) -> Matrices:
        return (sides @ atoms.reshape(len(atoms), -1)).reshape(2, -1, *atoms.shape[1:])

    def derivatives(self, z: Matrices) -> tuple[Matrices, Matrices, Matrices]:
        """Values and gradients go forwards, and the weight of each product in p backwards."""
        jets = np.zeros((self._atoms, len(z), 1 + self.size), dtype=z.dtype)
        jets[: self.size, :, 0], jets[: self.size, :, 1:] = z.T, np.eye(self.size)[:, None]
        operands = []
        for _, own, sides in self._levels:
            operands.append(self._operands(sides, jets))
            left, right = operands[-1]
            jets[own] = left * right[..., :1]
            jets[own, :, 1:] += left[..., :1] * right[..., 1:]
        weights = np.outer(self._output, np.ones(len(z), dtype=z.dtype))
        half = np.zeros((*z.shape, self.size), dtype=z.dtype)
        for (_, own, _), back, pair in zip(
            self._levels[::-1], self._backward[::-1], operands[::-1], strict=True
        ):
            weighted = weights[own, :, None] * pair[0, ..., 1:]
            half += weighted.transpose(1, 2, 0) @ pair[1, ..., 1:].swapaxes(0, 1)
            weights += back @ (weights[own] * pair[::-1, ..., 0]).reshape(-1, len(z))
        jet = np.tensordot(self._output, jets, 1)
        return jet[:, 0], jet[:, 1:], half + half.swapaxes(1, 2)

    def along(self, z: Array, e: Array) -> Array:
        atoms = np.zeros((self._atoms, self.degree + 1, len(z)))
        atoms[: self.size, 0], atoms[: self.size, 1] = z.T, e[:, None]
        for level, own, sides in self._levels:
            low, high = self._operands(sides, atoms)
            for power in range(level // 2 + 1):
                if low[:, power].any():
                    atoms[own, power:] += low[:, power, None] * high[:, : self.degree + 1 - power]
        return np.tensordot(self._output, atoms, 1)


Polynomial = Monomials | Program
# A linear combination of atoms. The constant 1 is the atom −1.
Combination = dict[int, float]


def _expand(
    size: int, program: Iterable[Sequence[Any]]
) -> tuple[list[int], dict[int, tuple[Combination, Combination]], Combination, int]:
    """The atoms' degrees, each product's factors with the lower first, p and its degree."""
    degrees, factors = [1] * size, {}
    nodes: list[tuple[int, Combination]] = [(1 if k else 0, {k - 1: 1.0}) for k in range(size + 1)]
    for number, instruction in enumerate(program):
        scale, i, j, operation = _parsed(instruction, f"step {number} of the program", len(nodes))
        (degree, left), (other, right) = nodes[i], nodes[j]
        if operation != "*":
            if left and right and degree != other:
                raise InputError(
                    f"step {number} of the program adds terms of degrees {degree} and {other}, "
                    "but a hyperbolic polynomial is homogeneous"
                )
            sign = 1 if operation == "+" else -1
            terms = {k: left.get(k, 0) + sign * right.get(k, 0) for k in left | right}
            degree = degree if left else other
        elif min(degree, other) == 0 or not (left and right):
            constant, rest = (left, right) if degree == 0 or not left else (right, left)
            terms, degree = {k: constant.get(-1, 0) * v for k, v in rest.items()}, degree + other
        else:
            factors[len(degrees)] = (left, right) if degree <= other else (right, left)
            terms, degree = {len(degrees): 1.0}, _checked_degree(degree + other)
            degrees.append(degree)
        nodes.append((degree, {k: scale * v for k, v in terms.items() if scale * v}))
    return degrees, factors, nodes[-1][1], nodes[-1][0]


def _parsed(instruction: Sequence[Any], what: str, known: int) -> Instruction:
    try:
        scale, i, j, operation = instruction
    except (TypeError, ValueError):
        raise InputError(f"{what} must be (factor, i, j, operation)") from None
    i, j = as_count(i, f"i in {what}"), as_count(j, f"j in {what}")
    if max(i, j) >= known:
        raise InputError(f"{what} uses value {max(i, j)}, but only 0 to {known - 1} exist by then")
    if operation not in ("+", "-", "*"):
        raise InputError(f"the operation of {what} must be '+', '-' or '*', not {operation!r}")
    return as_scalar(scale, f"the factor of {what}"), i, j, operation


def _as_rows(combinations: list[Combination], place: Any) -> Sparse:
    rows = np.arange(len(combinations)).repeat([len(terms) for terms in combinations])
    columns = place[np.array([k for terms in combinations for k in terms], dtype=np.int64)]
    values = np.array([v for terms in combinations for v in terms.values()])
    return sp.csr_array((values, (rows, columns)), shape=(len(combinations), len(place)))
