"""Chains of certificates that confine the semidefinite matrices of a problem to a face."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dikin.arrays import Array, Mask, largest
from dikin.kernels.sparse import Rows
from dikin.model.face import Face
from dikin.model.stacked import Stacked
from dikin.sets.base import Simple, indicator
from dikin.sets.symmetric.semidefinite import Semidefinite
from dikin.sets.symmetric.space import Matrices, adjoint
from dikin.verification.certificates import EXACT

# A smaller fraction of the terms of its columns, or of the largest eigenvalue, could be explained
# by their rounding.
ABOVE_ROUNDING = 1e-9


def proved_face(problem: Stacked, chain: Iterable[Array]) -> Face | None:
    """The face on which some diagonal entries are zero. None if a step fails.

    Each y weighs the limits that single rows have on the face so far. If Aᵀy = 0 and the constants
    cancel, then every row with a weight is at its limit.
    """
    face = Face(problem)
    for step in chain:
        y = step / largest(step)
        if (weights := _weights_at_limits(problem, y, face.lower, face.upper)) is None:
            return None
        face.remove(np.flatnonzero(face.live & (weights > 0)[face.diagonal]))
    return face


def on_exposed_face(problem: Stacked, y: Array) -> Stacked | None:
    """The problem with the duals of a face in any basis. None unless y proves that face.

    Here y weighs each matrix X by a semidefinite Z, so ⟨Z, X⟩ = 0, and X lies in Z's null space.
    """
    y, (lower, upper) = y / largest(y), (side.copy() for side in problem.limits)
    parts, sections = list(problem.parts), list(zip(problem.parts, problem.slices, strict=True))
    for part, rows in sections:
        if isinstance(part, Semidefinite):
            lower[rows] = upper[rows] = 0
    if (weights := _weights_at_limits(problem, y, lower, upper)) is None:
        return None
    for k, (part, rows) in enumerate(sections):
        if isinstance(part, Semidefinite):
            Z, proved = (part.space.unpack(v[rows].reshape(-1, part.size)) for v in (y, weights))
            values, vectors = np.linalg.eigh(Z)
            if (values[:, 0] < -EXACT * part.order * values[:, -1]).any():
                return None
            along = np.einsum("kij,kij->kj", vectors.conj(), proved @ vectors).real
            null = np.minimum(values, along) <= ABOVE_ROUNDING * values[:, -1:]
            parts[k] = _OnFace(part, vectors, null)
    return replace(problem, parts=tuple(parts))


def _weights_at_limits(problem: Stacked, y: Array, lower: Array, upper: Array) -> Array | None:
    """y without the entries that prove nothing; None unless it adds the rows up to 0 ≥ 0."""
    A, magnitudes = Rows(problem.A), Rows(problem.A, power=1)
    limits = np.where(y > 0, lower, np.where(y < 0, upper, problem.b))
    constants, terms = y * (problem.b - limits), magnitudes.transposed_times(np.abs(y))
    if constants.any() or not np.all(np.abs(A.transposed_times(y)) <= EXACT * terms):
        return None
    inverse = np.divide(1, terms, out=np.zeros_like(terms), where=terms > 0)
    alone = magnitudes.times(np.ones_like(terms)) == 0
    weights: Array = y * (alone | (np.abs(y) * magnitudes.times(inverse) > ABOVE_ROUNDING))
    return weights


class _OnFace(Simple):
    """Semidefinite cones whose duals need be semidefinite only on the span of some vectors."""

    is_cone = True

    def __init__(self, cone: Semidefinite, vectors: Matrices, spanning: Mask) -> None:
        super().__init__(cone.size, cone.count)
        self._cone, self._basis = cone, vectors * spanning[:, None, :]

    def balance(self, logs: Array, weights: Array) -> Array:
        return self._cone.balance(logs, weights)

    def support(self, y: Array) -> Array:
        return indicator(np.all(self.nearby_dual(y, np.ones_like(y)) == y, axis=1))

    def nearby_point(self, u: Array, units: Array) -> Array:
        return self._cone.nearby_point(u, units)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        space, V = self._cone.space, self._basis
        excess = np.linalg.eigvalsh(adjoint(V) @ space.unpack(y) @ V)[:, -1:].clip(0)
        moved: Array = y - excess * space.pack(V @ adjoint(V))
        return moved
