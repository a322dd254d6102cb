"""The solver's internal form of a problem: one matrix, with the rows of each kind of set together.

These words are used throughout the package. A *part* is a batch of `count` sets of one kind and
size, such as 100 exponential cones, and each set in it is a *copy*. A *section* is a part with its
slice of rows. A *piece* is a part with an array of row indices, which need not be consecutive.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    csr,
    joined,
    row_lengths,
    row_peaks,
    stack_rows,
    starts_of,
    take_columns,
    take_rows,
)
from dikin.kernels.sparse import diagonal, join_columns
from dikin.lazy import lazy
from dikin.model.problem import Problem
from dikin.model.terms import Terms, nonpositive
from dikin.sets.base import Simple
from dikin.sets.product import batched

Pieces = Iterable[tuple[Simple, Indices]]
SELF_DUAL = sets.Nonnegative, sets.SecondOrder, sets.RotatedSecondOrder, sets.PSD, sets.HermitianPSD
NO_ROWS = sets.Zero(0), sets.Nonnegative(0)


class Answer(NamedTuple):
    """A solution (x, y) if `weight` is 1. If it is 0, a ray x or a Farkas certificate y.

    Beside a ray or a certificate, the other vector is zero. The weight multiplies b and c, so that
    one postsolve formula serves all three.
    """

    x: Array
    y: Array
    weight: float


@dataclass(frozen=True)
class Stacked:
    """Minimize ½xᵀPx + cᵀx + offset subject to Ax + b in the product of `parts`.

    The first two parts are the equalities and the inequalities, and only they may be empty.
    """

    c: Array
    P: "Sparse | None"
    offset: float
    A: Sparse
    b: Array
    parts: tuple[Simple, ...]

    @lazy
    def slices(self) -> list[slice]:
        starts = accumulate((part.rows for part in self.parts), initial=0)
        return [slice(start, stop) for start, stop in pairwise(starts)]

    @property
    def crossed_bounds(self) -> Indices:
        """The rows whose lower bound is above their upper one."""
        return np.flatnonzero(self.limits[0] > self.limits[1])

    @lazy
    def curvatures(self) -> Array:
        """The diagonal of P."""
        return np.zeros(len(self.c)) if self.P is None else diagonal(self.P)

    @lazy
    def copy_starts(self) -> Indices:
        """The first row of each copy of a set, and then the number of rows."""
        if all(part.size == 1 for part in self.parts):
            return np.arange(len(self.b) + 1, dtype=np.int32)
        firsts = [np.arange(rows.start, rows.stop, part.size) for part, rows in self.sections()]
        return joined([*firsts, [len(self.b)]], np.int32)

    @lazy
    def limits(self) -> tuple[Array, Array]:
        """The least and the largest value of each linear row. Other rows have none."""
        lower, upper = np.full(len(self.b), -np.inf), np.full(len(self.b), np.inf)
        lower[: self.linear_rows] = upper[: self.equalities] = 0
        for part, rows in self.sections():
            if isinstance(part, sets.Box):
                lower[rows], upper[rows] = part.lower, part.upper
        return lower, upper

    @lazy
    def components(self) -> Indices:
        """For each variable, the first variable of its connected component in the sets and P."""
        roots = np.arange(len(self.c), dtype=np.int32)
        join_columns(self.A, self.copy_starts, roots)
        if self.P is not None:
            join_columns(self.P, np.arange(len(roots) + 1, dtype=np.int32), roots)
        return roots

    @lazy
    def curved(self) -> list[tuple[Simple, slice]]:
        """The sections that `limits` does not describe."""
        linear = sets.Zero, sets.Nonnegative, sets.Box
        return [(part, rows) for part, rows in self.sections() if not isinstance(part, linear)]

    def with_vectors(self, c: Array, b: Array, offset: float) -> Self:
        """The problem with new vectors. It keeps the cached properties, which don't use them."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), c=c, b=b, offset=offset)
        return other

    @lazy
    def peaks(self) -> Array:
        """The largest magnitude in each row."""
        return row_peaks(self.A)

    @lazy
    def superlinear(self) -> Mask:
        """The rows of curved sets that no ray can change."""
        still = row_lengths(self.A) == 0
        found = [p.superlinear(still[own].reshape(-1, p.size)) for p, own in self.sections()]
        rows: Mask = joined([mask.ravel() for mask in found], np.bool_) & ~still
        return rows

    @property
    def equalities(self) -> int:
        return self.parts[0].count

    @property
    def linear_rows(self) -> int:
        return self.parts[0].count + self.parts[1].count

    @lazy
    def _sections(self) -> list[tuple[Simple, slice]]:
        return [(p, rows) for p, rows in zip(self.parts, self.slices, strict=True) if p.count]

    def sections(self) -> list[tuple[Simple, slice]]:
        """The parts that have rows, with those rows."""
        return self._sections

    def pieces(self, start: int = 0) -> list[tuple[Simple, Indices]]:
        """The parts from `start` on, with the indices of their rows."""
        return [
            (part, np.arange(rows.start, rows.stop))
            for part, rows in zip(self.parts[start:], self.slices[start:], strict=True)
        ]

    def kept_pieces(self, kept: Mask) -> list[tuple[Simple, Indices]]:
        """The pieces with only the copies whose rows are `kept`."""
        return [
            (part, rows)
            if kept[rows].all()
            else (part.take(np.flatnonzero(kept[rows[:: part.size]])), rows[kept[rows]])
            for part, rows in self.pieces()
        ]

    def with_variables(self, costs: Array) -> Self:
        """The problem with further variables, which are in no row yet."""
        n, P = len(self.c) + len(costs), self.P
        if P is not None:
            P = csr(P.data, P.indices, np.pad(P.indptr, (0, len(costs)), mode="edge"), n)
        A = csr(self.A.data, self.A.indices, self.A.indptr, n)
        return replace(self, c=np.append(self.c, costs), P=P, A=A)

    def extended(self, A: Sparse, b: Array) -> Self:
        """The problem with further rows, which are in no set yet: call `with_rows` next.

        Columns of A beyond the problem's own are new variables without cost.
        """
        wider = self.with_variables(np.zeros(A.shape[1] - len(self.c)))
        return replace(wider, A=stack_rows([wider.A, A], A.shape[1]), b=np.append(self.b, b))

    def with_rows(self, pieces: Pieces) -> tuple[Self, Indices]:
        """The problem that has these sets on these rows, and the old index of each of its rows."""
        parts, rows = arranged(pieces)
        same = len(rows) == len(self.b) and (rows[1:] > rows[:-1]).all()
        A = self.A if same else take_rows(self.A, rows)
        return replace(self, A=A, b=self.b[rows], parts=parts), rows

    def of_copies(self, kept: Mask) -> tuple[Self, Indices]:
        """`with_rows` for the copies whose rows are `kept`."""
        return self.with_rows(self.kept_pieces(kept))

    def without_objective(self) -> Self:
        return replace(self, c=np.zeros_like(self.c), P=None, offset=0.0)

    def of_variables(self, kept: Mask) -> Self:
        """The problem with the other variables at zero."""
        P = self.P
        if P is not None:
            P = take_columns(take_rows(P, np.flatnonzero(kept)), kept)
        P = P if P is not None and P.nnz else None
        return replace(self, c=self.c[kept], P=P, A=take_columns(self.A, kept))


def arranged(pieces: Pieces) -> tuple[tuple[Simple, ...], Indices]:
    """The pieces as the parts of a stacked problem, and their rows in that order."""
    nothing = np.empty(0, dtype=np.int64)
    by_kind: dict[Hashable, tuple[Simple, Indices]] = {s.kind: (s, nothing) for s in NO_ROWS}
    by_kind.update((part.kind, (part, rows)) for part, rows in batched(pieces))
    parts, rows = zip(*by_kind.values(), strict=True)
    return parts, joined(rows, np.int64)


def row_count(problem: Problem) -> int:
    """How many rows the positions from `stack` refer to."""
    extra = 0 if problem.terms is None else 1 + problem.terms.b.size
    return extra + sum(constraint.set.rows for constraint in problem.constraints)


def stack(problem: Problem) -> tuple[Stacked, Indices]:
    """The same data as a minimization, and where each row is among the problem's own.

    The terms of the objective add one variable that bounds them, and rows after all others.
    """
    constraints = problem.constraints
    starts = starts_of([constraint.set.rows for constraint in constraints])
    sign = -1.0 if problem.maximize else 1.0
    unsorted = Stacked(
        sign * problem.c,
        problem.P if problem.P is None or sign > 0 else -problem.P,
        sign * problem.offset,
        stack_rows([constraint.A for constraint in constraints], problem.c.size),
        joined([constraint.b for constraint in constraints]),
        parts=(),
    )
    pieces = [
        (piece.for_one_solve(), start + rows)
        for constraint, start in zip(constraints, starts, strict=False)
        for piece, rows in constraint.set.pieces()
    ]
    if np.isinf(unsorted.b).any():
        pieces = [_without_void_rows(piece, rows, unsorted.b) for piece, rows in pieces]
    if problem.terms is not None:
        unsorted, more = _with_terms(unsorted, sign * problem.terms)
        pieces += more
    return unsorted.with_rows(pieces)


def _with_terms(problem: Stacked, terms: Terms) -> tuple[Stacked, list[tuple[Simple, Indices]]]:
    m, n = problem.A.shape
    bound = sp.csr_array(([-1.0], ([0], [n])), shape=(1, n + 1))
    A = csr(terms.A.data, terms.A.indices, terms.A.indptr, n + 1)
    extra = nonpositive(replace(terms, G=bound, h=np.zeros(1), A=A))
    c, offset = np.append(problem.c + terms.G.toarray()[0], 1), problem.offset + terms.h[0]
    taller = replace(problem.extended(extra.A, extra.b), c=c, offset=offset)
    return taller, [(piece, m + rows) for piece, rows in extra.set.pieces()]


def _without_void_rows(piece: Simple, rows: Indices, b: Array) -> tuple[Simple, Indices]:
    """Drops the inequalities whose constant is infinite, and which therefore always hold."""
    finite = np.flatnonzero(np.isfinite(b[rows]))
    return (piece, rows) if len(finite) == len(rows) else (piece.take(finite), rows[finite])
