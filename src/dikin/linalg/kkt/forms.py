"""The ways in which a block's equations enter the KKT system.

The equations of a block are A w − z = p and λ + W z = ρ. A form eliminates z, and maybe λ. What
is left takes the rows from `first` on, whose unknowns stand for −λ.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from dikin.arrays import Array, Indices, Sparse, row_of_entries
from dikin.kernels import blocks, sparse
from dikin.kernels.cones import lorentz, orthant, scaled_rows
from dikin.threads import Poll

W = TypeVar("W")
NO_INDICES: Indices = np.empty(0, dtype=np.int32)

#: Eliminates variables before a solve. From f, p and ρ it gives the p of the remaining system, and
#: a function that writes the eliminated unknowns into the solution.
Substitution = Callable[[Array | None, Array | None, Array], tuple[Array, Callable[[Array], None]]]


@dataclass(frozen=True)
class Storage:
    """Where a form writes: the whole matrix's diagonal and signs, and its own entries."""

    diagonal: Array
    signs: Array
    values: Array
    dense: Array
    poll: Poll


class Form:
    """The pattern of a block's contribution to the matrix, and its estimated costs."""

    #: How many rows it adds to the matrix, and whether their diagonal is zero.
    added = 0
    weak = False
    #: Its off-diagonal entries, and their values if those never change.
    rows = columns = NO_INDICES
    constant: Array | None = None
    #: Its dense blocks on the variables.
    clique_sizes = clique_members = NO_INDICES
    #: The variables to whose diagonal it adds.
    stiffened = NO_INDICES
    #: Its rows that must be eliminated after their neighbours.
    late = NO_INDICES
    #: The time that `load` takes, and that `reduce` and `expand` take, in nanoseconds.
    load_time = solve_time = 0.0
    #: The part of `load_time` that runs on the thread team.
    shared_time = 0.0


class Interpreted(Form, ABC, Generic[W]):
    """A form written in Python. Its solves use the W that it was last loaded with."""

    weight: W

    @abstractmethod
    def load(self, weight: W, storage: Storage) -> None:
        """Writes the entries that depend on W."""

    @abstractmethod
    def reduce(self, p: Array | None, rho: Array, rhs: Array) -> None:
        """Adds to the right side of the whole system. None stands for p = 0."""

    @abstractmethod
    def expand(self, p: Array | None, rho: Array, solution: Array, z: Array, dual: Array) -> None:
        """Writes z and λ, given the solution of the whole system.

        Several right sides may be reduced first, and are then expanded in the same order.
        """


class Compiled(Form):
    """A form whose `kernel` has the methods of `Interpreted`. W is given as a flat array."""

    kernel: blocks.Form


class EqualityRows(Compiled):
    """z = 0, and λ is free."""

    weak = True

    def __init__(self, A: Sparse, first: int) -> None:
        self.added, self.kernel = A.shape[0], blocks.Equalities(first, A.shape[0])
        self.rows, self.columns, self.constant = first + row_of_entries(A), A.indices, A.data


class DiagonalRows(Compiled):
    """W is diagonal. Bounds are folded into the diagonal of their variables."""

    def __init__(self, A: Sparse, first: int) -> None:
        self.kernel = kernel = orthant.DiagonalRows(A, first)
        self.added, self.rows, self.columns, self.constant, self.stiffened = kernel.pattern(A)
        self.solve_time = 10.0 * A.shape[0]


class TriangularRows(Compiled):
    """The rows R·A with −1 on the diagonal, so that neither W = RᵀR nor its inverse is formed.

    It takes the roots of many small blocks, followed by each block's sᵀd.
    """

    def __init__(self, A: Sparse, first: int, size: int) -> None:
        self.kernel = kernel = scaled_rows.ScaledRows(A, size, first)
        self.added, self.rows, self.columns = kernel.pattern()
        self.load_time = 100.0 * A.shape[0]
        self.solve_time = 60.0 * A.shape[0] + len(self.rows)


class LowRankRows(Compiled):
    """W⁻¹ is a diagonal and two vectors in each copy, and each vector has a row of its own."""

    def __init__(self, A: Sparse, first: int, size: int) -> None:
        rows = A.shape[0]
        self.kernel = lorentz.LowRankRows(first, rows // size, size)
        self.added = rows + rows // size * 2
        extra = np.arange(first + rows, first + self.added).repeat(size)
        own = np.arange(first, first + rows).reshape(-1, size).repeat(2, axis=0).ravel()
        self.rows = np.concatenate([extra, first + row_of_entries(A)])
        self.columns = np.concatenate([own, A.indices])
        self.constant = np.concatenate([np.zeros(len(extra)), A.data])
        # Adding uuᵀ to the cone's rows would round away the least eigenvalue of W⁻¹.
        self.late = extra[:: 2 * size]
        self.solve_time = 20.0 * rows


class Congruent(Protocol):
    """A W that can be applied, and that knows how to form AᵀWA for its block's A."""

    def times(self, z: Array) -> Array: ...

    def congruence(self, out: Array, poll: Poll) -> None:
        """Writes at least the upper triangle of each clique's matrix, one square after another."""


class Condensed(Interpreted[Congruent]):
    """No rows at all: AᵀWA is added on the variables that each copy touches.

    Products with W are expensive, so `expand` leaves λ = ρ and `finish` subtracts W z. Solutions
    can be combined in between.
    """

    #: The height of `root`, which is infinite if there is none.
    root_rows = np.inf

    def __init__(self, A: Sparse, clique_sizes: Indices, clique_members: Indices) -> None:
        self._A, self._variables = sparse.Rows(A), slice(A.shape[1])
        self.clique_sizes = clique_sizes
        self.clique_members = clique_members
        # A copy with fewer rows than variables cannot give them all a pivot.
        full_rank = clique_sizes * len(clique_sizes) <= A.shape[0]
        self.stiffened = clique_members[full_rank.repeat(clique_sizes)]
        #: W p for the last p, at least in the rows where p or A has entries; None for zero.
        self.weighted_residual: Array | None = None

    def load(self, weight: Congruent, storage: Storage) -> None:
        self.weight = weight
        weight.congruence(storage.dense, storage.poll)

    def root(self) -> Array:
        """A dense G with GᵀG = AᵀWA."""
        raise NotImplementedError

    def weighted(self, p: Array) -> Array:
        return self.weight.times(p)

    def reduce(self, p: Array | None, rho: Array, rhs: Array) -> None:
        if p is not None:
            self.weighted_residual = self.weighted(p) if p.any() else None
            rho = rho if self.weighted_residual is None else rho + self.weighted_residual
        rhs[self._variables] += self._A.transposed_times(rho)

    def expand(self, p: Array | None, rho: Array, solution: Array, z: Array, dual: Array) -> None:
        z[:] = self._A.times(solution[self._variables])
        if p is not None:
            z -= p
        dual[:] = rho

    def finish(self, z: Array, dual: Array) -> None:
        dual -= self.weight.times(z)
