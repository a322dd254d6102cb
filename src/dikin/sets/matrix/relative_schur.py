"""Solves with the curvature of the quantum relative entropy's barrier.

With A in the eigenbasis of X, B in that of Y, and the unitary Q between the two, the equations are

    own∘A − Q(coupling∘B)Qᴴ = F        second(B) + floor∘B − coupling∘(QᴴAQ) = G.

Eliminating A leaves an operator S on B. It is diagonal if X and Y commute, and where it is
nearly singular is among the diagonal matrices B. So its block on those, and its diagonal on the
rest, make conjugate gradients converge in a few products of n³ operations each.
"""

from functools import cached_property

import numpy as np

from dikin.arrays import Array
from dikin.sets.matrix.logarithm import SecondDerivative
from dikin.sets.symmetric.definite import Definite
from dikin.sets.symmetric.space import (
    Matrices,
    MatrixSpace,
    adjoint,
    outer,
    plus_adjoint,
)

# S is formed and factored at once up to the first size, and if iterations fail up to the second.
DIRECT_SIZE, FALLBACK_SIZE = 110, 2600
# Solves only steer the method, and no verdict rests on them.
CG_TOLERANCE = 1e-2
# Conjugate gradients that need more have a useless preconditioner, and stop with what they have.
MOST_CG_STEPS = 200


class RelativeSchur:
    def __init__(
        self,
        space: MatrixSpace,
        turn: Matrices,
        own: Array,
        coupling: Array,
        second: SecondDerivative,
        floor: Array,
    ) -> None:
        self._space, self._second = space, second
        self._turn, self._turn_back = turn[:, None], adjoint(turn)[:, None]
        self._own_inverse = 1 / own[:, None]
        self._coupling, self._floor = coupling[:, None], floor[:, None]
        self._direct = space.size <= DIRECT_SIZE

    def _to_x(self, B: Matrices) -> Matrices:
        A: Matrices = self._turn @ (self._coupling * B) @ self._turn_back
        return A

    def _to_y(self, A: Matrices) -> Matrices:
        B: Matrices = self._coupling * (self._turn_back @ A @ self._turn)
        return B

    def _times(self, B: Matrices) -> Matrices:
        product: Matrices = self._second(B) + self._floor * B
        product -= self._to_y(self._own_inverse * self._to_x(B))
        return product

    def solve(self, F: Matrices, G: Matrices) -> tuple[Matrices, Matrices]:
        F = F[:, None]
        right = G[:, None] + self._to_y(self._own_inverse * F)
        B = None if self._direct else self._iterate(right)
        if B is None:
            self._direct = True
            B = self._space.unpack(self._factor.solve(self._space.pack(right[:, 0])))[:, None]
        return (self._own_inverse * (F + self._to_x(B)))[:, 0], B[:, 0]

    @cached_property
    def _factor(self) -> Definite:
        space = self._space
        return Definite(space.pack(self._times(space.unpack(np.eye(space.size))[None])))

    @cached_property
    def _preconditioner(self) -> tuple[Array, Definite]:
        Q, direct = self._turn[:, 0], self._second.diagonal()
        coupling, floor = self._coupling[:, 0], self._floor[:, 0]
        own_inverse, overlaps = self._own_inverse[:, 0], np.abs(Q) ** 2
        entries = direct - coupling**2 * (overlaps.swapaxes(1, 2) @ own_inverse @ overlaps)
        entries = np.maximum(entries, 1e-15 * direct) + floor

        each = np.arange(self._space.order)
        block = -_between_diagonals(Q, own_inverse) * outer(coupling[:, each, each])
        block[:, each, each] += (direct + floor)[:, each, each]
        return entries, Definite(block)

    def _precondition(self, residual: Matrices) -> Matrices:
        (entries, block), each = self._preconditioner, np.arange(self._space.order)
        # S is indefinite on the skew part that rounding leaves, which iterations would amplify.
        guess = plus_adjoint(residual / (2 * entries[:, None]))
        guess[:, 0, each, each] = block.solve(residual[:, 0, each, each].real)
        return guess

    def _iterate(self, right: Matrices) -> Matrices | None:
        """Conjugate gradients. None if they are slow and factoring is an option."""
        B, residual = np.zeros_like(right), right.copy()
        direction = self._precondition(residual)
        size = _inner(residual, direction)
        goal = CG_TOLERANCE**2 * size
        for _ in range(MOST_CG_STEPS):
            if not (size > goal).any():
                return B
            product = self._times(direction)
            curvature = _inner(direction, product)
            active = (size > goal) & (curvature > 0)
            step = np.divide(size, curvature, out=np.zeros_like(size), where=active)
            B += step * direction
            residual -= step * product
            guess = self._precondition(residual)
            size, before = active * _inner(residual, guess), size
            direction = guess + size / np.where(active, before, 1) * direction
        return None if self._space.size <= FALLBACK_SIZE else B


def _between_diagonals(Q: Matrices, factors: Array) -> Array:
    """The matrix of b ↦ diag Qᴴ(factors∘(Q·diag b·Qᴴ))Q.

    The factors are a smooth function of two eigenvalues, and so have a low numerical rank.
    """
    roots = np.sqrt(np.diagonal(factors, axis1=1, axis2=2))
    values, vectors = np.linalg.eigh(np.nan_to_num(factors / outer(roots)))
    kept = (np.abs(values) > 1e-15 * np.abs(values).max()).any(axis=0)
    terms = (roots[:, :, None] * vectors[:, :, kept]).swapaxes(1, 2)
    turned = (adjoint(Q)[:, None] * terms[:, :, None, :]) @ Q[:, None]
    total: Array = np.einsum("cr,crij->cij", values[:, kept], (turned * turned.conj()).real)
    return total


def _inner(A: Matrices, B: Matrices) -> Array:
    flat = len(A), 1, 1, -1
    products: Array = (A.conj().reshape(flat) @ B.reshape(flat).swapaxes(2, 3)).real
    return products
