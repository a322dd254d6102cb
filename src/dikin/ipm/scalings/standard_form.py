"""A dense set whose entries are variables, with few linear constraints on them.

AᵀWA would have a row for each entry. Instead those variables are eliminated through W⁻¹, which
leaves −CW⁻¹Cᵀ on the rows that involve them: linear rows, and the set's own other rows. C holds
these coupling rows as functions of the set's slack.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from dikin import memory
from dikin.arrays import Array, Indices, Mask, Sparse, row_lengths, row_of_entries, take_rows
from dikin.costs import PYTHON_FORM_TIME
from dikin.ipm.scalings.base import Block
from dikin.ipm.scalings.dense import DenseBlock
from dikin.ipm.scalings.hermitian import HermitianBlock
from dikin.ipm.scalings.linear import EqualityBlock, OrthantBlock
from dikin.linalg.kkt import KKTSystem
from dikin.linalg.kkt.forms import Form, Interpreted, Storage
from dikin.linalg.ordering import Ordering
from dikin.linalg.tall import Tall
from dikin.threads import Poll

# The elimination pays with this many variables for each coupling row, and this many in all.
VARIABLES_PER_ROW, LEAST_ELIMINATED = 3, 80
# W⁻¹ is applied to about this many numbers at once, which stay in the cache.
CACHED_ENTRIES = 15_000


class Invertible(Protocol):
    def solve(self, stack: Array) -> Array:
        """W⁻¹ times each row, for a block of one copy."""


class _Entries(NamedTuple):
    """Row `rows[k]` of a block is `factors[k]` times variable `variables[k]`."""

    block: int
    rows: Indices
    variables: Indices
    factors: Array
    #: For each block, its coupling rows.
    coupling: list[Indices]


def system_of(
    blocks: Sequence[Block],
    matrices: Sequence[Sparse],
    P: "Sparse | None",
    slices: Sequence[slice],
    poll: Poll,
    ordering: Ordering | None = None,
    tall: Tall | None = None,
) -> KKTSystem:
    """The KKT system of blocks with these lifted rows, in the smaller of its two shapes."""
    first = variables = matrices[0].shape[1]
    candidates = [k for k, block in enumerate(blocks) if _is_invertible(block) and not tall]
    for k in sorted(candidates, key=lambda k: -blocks[k].rows):
        entries = _entries(k, blocks, matrices, P)
        if entries and len(entries.rows) >= VARIABLES_PER_ROW * sum(map(len, entries.coupling)):
            standard = _StandardForm(entries, blocks, matrices, slices, poll)
            return KKTSystem(variables, P, standard.forms, slices, poll, ordering, None, standard)
    forms: list[Form] = []
    for block, A in zip(blocks, matrices, strict=True):
        poll()
        forms.append(block.form(A, first))
        first += forms[-1].added
    return KKTSystem(variables, P, forms, slices, poll, ordering, tall)


def _is_invertible(block: Block) -> bool:
    return isinstance(block, DenseBlock | HermitianBlock) and block.invertible


def _entries(
    k: int, blocks: Sequence[Block], matrices: Sequence[Sparse], P: "Sparse | None"
) -> _Entries | None:
    """The rows of block k that are single variables, or None if there are too few."""
    A = matrices[k]
    free = np.ones(A.shape[1], dtype=bool) if P is None else row_lengths(P) == 0
    for other, block in enumerate(blocks):
        if other != k and not isinstance(block, EqualityBlock | OrthantBlock):
            free[matrices[other].indices] = False
    rows = np.flatnonzero(row_lengths(A) == 1)
    places = A.indptr[rows]
    usable = free[A.indices[places]] & (A.data[places] != 0)
    variables, first = np.unique(A.indices[places[usable]], return_index=True)
    if len(variables) < LEAST_ELIMINATED:
        return None
    rows = rows[usable][first]
    eliminated = np.zeros(len(free), dtype=bool)
    eliminated[variables] = True
    coupling: list[Indices] = [
        np.flatnonzero(np.bincount(row_of_entries(M)[eliminated[M.indices]])) for M in matrices
    ]
    coupling[k] = np.delete(np.arange(A.shape[0]), rows)
    return _Entries(k, rows, variables, A.data[A.indptr[rows]], coupling)


def _without(A: Sparse, eliminated: Mask, coupling: Indices) -> Sparse:
    """A without these columns. Two stored zeros keep a coupling row from passing for a bound."""
    kept, spare = ~eliminated[A.indices], np.flatnonzero(eliminated)[:2]
    rows = np.append(row_of_entries(A)[kept], coupling.repeat(2))
    columns = np.append(A.indices[kept], np.tile(spare, len(coupling)))
    values = np.append(A.data[kept], np.zeros(2 * len(coupling)))
    return sp.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), A.shape)


class _CouplingRows(Interpreted[Invertible]):
    """The set's rows that are not variables, and the dense block on all coupling rows."""

    def __init__(self, A: Sparse, first: int, own: Indices, C: Array, eliminated: Indices) -> None:
        self.added, self._own, self._coupling = len(own), slice(first, first + len(own)), own
        self.rows, self.columns, self.constant = first + row_of_entries(A), A.indices, A.data
        self._C, self.stiffened = C, eliminated
        #: W⁻¹ times each row of C.
        self.images = np.empty_like(C)
        self.clique_sizes = np.array([len(C)])
        self.solve_time = PYTHON_FORM_TIME + 100.0 * C.shape[1]
        self.load_time = self.solve_time + 50.0 * C.size

    def load(self, weight: Invertible, storage: Storage) -> None:
        self.weight, batch = weight, max(1, CACHED_ENTRIES // self._C.shape[1])
        for first in range(0, len(self._C), batch):
            storage.poll()
            self.images[first : first + batch] = weight.solve(self._C[first : first + batch])
        products = self._C @ self.images.T
        storage.dense[:] = (products + products.T).ravel() / -2
        # The eliminated variables keep their places, as unknowns that nothing depends on.
        storage.diagonal[self.stiffened] = 1

    def reduce(self, p: Array | None, rho: Array, rhs: Array) -> None:
        if p is not None:
            rhs[self._own] = p[self._coupling]

    def expand(self, p: Array | None, rho: Array, solution: Array, z: Array, dual: Array) -> None:
        dual[self._coupling] = -solution[self._own]


class _StandardForm:
    """The forms of the smaller system, and the `Substitution` that leads to it."""

    def __init__(
        self,
        entries: _Entries,
        blocks: Sequence[Block],
        matrices: Sequence[Sparse],
        slices: Sequence[slice],
        poll: Poll,
    ) -> None:
        self._entries, self._set_rows = entries, slices[entries.block]
        self._coupling = np.concatenate(
            [rows.start + own for rows, own in zip(slices, entries.coupling, strict=True)]
        )
        self._C = self._coupling_matrix(matrices)
        first = variables = matrices[0].shape[1]
        eliminated = np.zeros(variables, dtype=bool)
        eliminated[entries.variables] = True
        self.forms: list[Form] = []
        members = []
        for k, (block, A, own) in enumerate(zip(blocks, matrices, entries.coupling, strict=True)):
            poll()
            A = _without(A, eliminated, own) if own.size else A
            if k == entries.block:
                self._form = _CouplingRows(
                    take_rows(A, own), first, own, self._C, entries.variables
                )
                self.forms.append(self._form)
                places: Indices = np.arange(len(own))
            else:
                self.forms.append(block.form(A, first))
                # Bounds get no row in the system.
                has_row = np.flatnonzero(row_lengths(A) > 1)
                places = np.searchsorted(has_row, own) if isinstance(block, OrthantBlock) else own
            members.append(first + places)
            first += self.forms[-1].added
        self._form.clique_members = np.concatenate(members).astype(np.int32)

    def _coupling_matrix(self, matrices: Sequence[Sparse]) -> Array:
        k, rows, variables, factors, coupling = self._entries
        shape = len(self._coupling), matrices[k].shape[0]
        memory.require(32.0 * shape[0] * shape[1], "the constraints on a matrix of variables")
        stacked = sp.vstack([take_rows(A, own) for A, own in zip(matrices, coupling, strict=True)])
        C = np.zeros(shape)
        C[:, rows] = sp.csr_array(stacked)[:, variables].toarray() / factors
        C[sum(map(len, coupling[:k])) + np.arange(len(coupling[k])), coupling[k]] = -1
        return C

    def __call__(
        self, f: Array | None, p: Array | None, rho: Array
    ) -> tuple[Array, Callable[[Array], None]]:
        _, rows, variables, factors, _ = self._entries
        own, shifted = self._set_rows, np.zeros(len(rho)) if p is None else p.copy()
        own_p, own_dual = shifted[own].copy(), np.zeros(own.stop - own.start)
        if f is not None:
            own_dual[rows] = -f[variables] / factors
        own_z = self._form.weight.solve((rho[own] - own_dual)[None])[0]
        shifted[own] = 0
        shifted[self._coupling] -= self._C @ (own_z + own_p)

        def substitute_back(solution: Array) -> None:
            z, dual = solution[-2 * len(rho) :].reshape(2, -1)
            multipliers = dual[self._coupling]
            z[own] = own_z + multipliers @ self._form.images
            dual[own] = own_dual - multipliers @ self._C
            solution[variables] = (z[own] + own_p)[rows] / factors

        return shifted, substitute_back
