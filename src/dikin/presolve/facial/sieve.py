"""Facial reduction from the signs of the data alone, with a certificate for each step.

Every row with a limit is an inequality, and an equality is two. One with a single variable and no
constant gives that variable a sign. One that those signs keep from rising above zero forces all
its variables to zero, and if a diagonal entry is then left without variables, its row and column
are zero too. This is the diagonal case of the sieve of Zhu, Pataki and Tran-Dinh (2019).
"""

from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Indices, Mask, row_of_entries, take_rows
from dikin.kernels.sparse import Rows
from dikin.model.face import Face
from dikin.model.layout import matrix_sections
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.linear.parallel import merge_parallel_columns

SIGNS = 1.0, -1.0


class _Round(NamedTuple):
    """Rows that, times their signs, forced these variables to zero."""

    rows: Indices
    signs: Array
    variables: Mask


class Chain(NamedTuple):
    """The proof that the sieve has found."""

    #: For each step, a y that is positive on the diagonal entries that it proves to be zero.
    chain: tuple[Array, ...]
    #: A Farkas certificate on the final face, if some row cannot hold there.
    certificate: Array | None


def sieve(problem: Stacked, allowed: float) -> Chain | None:
    """A row counts as infeasible only if its constant violates it by more than `allowed`."""
    if not matrix_sections(problem) or not (found := _Sieve(problem, allowed)).removed:
        return None
    # The two triangles of a matrix variable would hide that an entry off the diagonal is zero.
    merged = merge_parallel_columns(problem.without_objective())
    found = found if merged is None else _Sieve(merged.problem, allowed)

    def as_given(y: Array) -> Array:
        return y if merged is None else merged.postsolve(Answer(merged.problem.c, y, 0.0)).y

    chain = (found.completed(found.face.diagonal[nodes], 1.0) for nodes in found.removed)
    certificate = None if found.conflict is None else as_given(found.completed(*found.conflict))
    return Chain(tuple(map(as_given, chain)), certificate)


class _Sieve:
    def __init__(self, problem: Stacked, allowed: float) -> None:
        A, n = problem.A, len(problem.c)
        self._problem, self._A, self.face = problem, Rows(A), Face(problem)
        self._positive, self._negative = (
            Rows(A, np.where(sign * A.data > 0, 1.0, 0.0)) for sign in SIGNS
        )
        self._live = np.ones(n)
        #: For x ≥ 0 and for x ≤ 0, the row that says so or −1, and its coefficient.
        self._sign_rows, self._entries = np.full((2, n), -1), np.ones((2, n))
        self._rounds: list[_Round] = []
        self.removed: list[Indices] = []
        #: A row that cannot hold on the face, and the sign of its violated side.
        self.conflict: tuple[Indices, float] | None = None
        while self._advance(allowed):
            pass

    def _advance(self, allowed: float) -> bool:
        face, b, live = self.face, self._problem.b, self._live
        counts = self._positive.times(live) + self._negative.times(live)
        constants = b - face.lower, face.upper - b
        self._find_signs(counts == 1, constants)
        up, down = live * (self._sign_rows[1] < 0), live * (self._sign_rows[0] < 0)
        forcing = []
        for sign, constant, (a, z) in zip(SIGNS, constants, ((up, down), (down, up)), strict=True):
            held = self._positive.times(a) + self._negative.times(z) == 0
            if (violated := held & (constant < -allowed)).any():
                self.conflict = np.array([np.where(violated, constant, 0).argmin()]), sign
                return False
            forcing.append(np.flatnonzero(held & (constant == 0) & (counts > 0)))
        nodes = np.flatnonzero(face.live & ((counts == 0) & (b == 0))[face.diagonal])
        if nodes.size:
            face.remove(nodes)
            self.removed.append(nodes)
        rows = np.concatenate(forcing)
        if rows.size:
            forced = np.zeros(len(live), dtype=bool)
            forced[take_rows(self._problem.A, rows).indices] = True
            signs = np.repeat(SIGNS, [len(each) for each in forcing])
            self._rounds.append(_Round(rows, signs, forced & (live > 0)))
            live[forced] = 0
        return bool(nodes.size or rows.size)

    def _find_signs(self, single: Mask, constants: tuple[Array, Array]) -> None:
        for sign, constant in zip(SIGNS, constants, strict=True):
            rows = np.flatnonzero(single & (constant == 0))
            A = take_rows(self._problem.A, rows)
            live = self._live[A.indices] > 0
            places = (sign * A.data[live] < 0).astype(np.int64), A.indices[live]
            # The first row to give a sign stays, so that certificates use only earlier steps.
            new = self._sign_rows[places] < 0
            places = places[0][new], places[1][new]
            self._sign_rows[places], self._entries[places] = rows[new], A.data[live][new]

    def completed(self, rows: Indices, sign: float) -> Array:
        """A y with Aᵀy = 0: these rows, and those that cancel them, from the last round back."""
        y = np.zeros(len(self._problem.b))
        y[rows] = sign
        self._cancel(y, self._live > 0)
        for forcing in reversed(self._rounds):
            residual = self._A.transposed_times(y) * forcing.variables
            if not residual.any():
                continue
            A = take_rows(self._problem.A, forcing.rows, forcing.signs)
            needed = np.zeros(len(forcing.rows))
            np.maximum.at(needed, row_of_entries(A), -residual[A.indices] / A.data)
            # With a power of two above what is needed, no rounding leaves a sign in doubt.
            powers = np.ldexp(1.0 * (needed > 0), np.frexp(needed)[1])
            np.add.at(y, forcing.rows, forcing.signs * powers)
            self._cancel(y, forcing.variables)
        return y

    def _cancel(self, y: Array, variables: Mask) -> None:
        """Cancels Aᵀy in these variables, with the rows that give them their signs."""
        residual = self._A.transposed_times(y) * variables
        columns = np.flatnonzero(residual)
        places = (residual[columns] > 0).astype(np.int64), columns
        np.add.at(y, self._sign_rows[places], -residual[columns] / self._entries[places])
