"""The problem in homogeneous form, and its points.

With w = τx, the slack s and the dual d, the path solves

    Aw + τb − s = ν r_p        Pw + τc − Aᵀd = ν r_d        d = −νF′(s)

as ν falls to zero. A set that is not a cone has τ among its entries of s, and a part of κ
among those of d. The last entries of s and d are τ and the rest of κ.
"""

from itertools import pairwise

import numpy as np

from dikin.arrays import (
    Array,
    Indices,
    Sparse,
    csr,
    identity,
    joined,
    row_of_entries,
    row_range,
    stack_rows,
    starts_of,
)
from dikin.ipm.equations import Equations
from dikin.ipm.path import Path
from dikin.ipm.point import Point
from dikin.ipm.scalings import block_of, is_condensed
from dikin.ipm.scalings.base import Block
from dikin.ipm.scalings.linear import OrthantBlock
from dikin.ipm.scalings.standard_form import system_of
from dikin.kernels.sparse import Rows
from dikin.lazy import lazy
from dikin.linalg import workers
from dikin.linalg.ordering import Ordering
from dikin.linalg.tall import LEAST_ENTRIES, Tall, TallRows, find_tall
from dikin.model.stacked import Answer, Stacked
from dikin.threads import Poll


class _OrthantWithTau(OrthantBlock):
    """The inequalities, followed by τ ≥ 0."""

    def lift(self, A: Sparse, b: Array) -> tuple[Sparse, Array]:
        starts = np.append(A.indptr, A.indptr[-1])
        return csr(A.data, A.indices, starts, A.shape[1]), np.append(b, 1.0)

    def lower(self, d: Array) -> Array:
        return d[:-1]


def _tall_data(problem: Stacked) -> Tall | None:
    if problem.A.nnz < LEAST_ENTRIES or workers.current.get() is not None:
        return None
    small = np.zeros(len(problem.b), dtype=bool)
    for part, rows in problem.sections():
        small[rows] = not is_condensed(part)
    return find_tall(problem.A, problem.P, problem.copy_starts, problem.equalities, small)


class Embedding:
    """The blocks of an equilibrated problem and their KKT system. `units` scaled its rows."""

    def __init__(
        self, problem: Stacked, units: Array, poll: Poll, ordering: Ordering | None = None
    ) -> None:
        self.c, self.offset, self.n = problem.c, problem.offset, len(problem.c)
        self.P = None if problem.P is None else Rows(problem.P)
        inequalities = problem.slices[1]
        others = [(part, rows) for part, rows in problem.sections() if rows != inequalities]
        self.problem, self.units = problem, units
        #: Each block's set, and that set's rows in the problem.
        self.sets = [part for part, _ in others] + [problem.parts[1]]
        self.sources = [rows for _, rows in others] + [inequalities]
        self._rows = len(problem.b)
        self.blocks: list[Block] = [
            block_of(part, units[rows].reshape(part.count, part.size)) for part, rows in others
        ]
        self.blocks.append(_OrthantWithTau(problem.parts[1].count + 1))
        total = sum(block.degree for block in self.blocks)
        for block in self.blocks:
            block.weigh_against(total - block.degree)
        starts = starts_of([block.rows for block in self.blocks]).tolist()
        self.slices = [slice(*ends) for ends in pairwise(starts)]
        self.m, self.degree = starts[-1], sum(block.degree for block in self.blocks)

        tall = _tall_data(problem)
        lifted = [
            block.lift(row_range(problem.A if tall is None else tall.A, rows), problem.b[rows])
            for block, rows in zip(self.blocks, self.sources, strict=True)
        ]
        matrices = [A for A, _ in lifted]
        whole, self.b = stack_rows(matrices, matrices[0].shape[1]), joined([b for _, b in lifted])
        self.A = Rows(whole) if tall is None else TallRows(whole, tall)
        self.system = system_of(self.blocks, matrices, problem.P, self.slices, poll, ordering, tall)
        #: A solution of a similar problem, to start near.
        self.warm_point: Array | None = None
        self.equations = Equations(self)
        #: The last path, whose points the next one overwrites.
        self.path: Path | None = None

    def split(self, vector: Array) -> tuple[Array, Array, Array]:
        """w, s and d of a point or a direction."""
        middle = self.n + self.m
        return vector[: self.n], vector[self.n : middle], vector[middle:]

    def factorizations(self) -> int:
        """How many were made since the last call."""
        count, self.system.factorizations = self.system.factorizations, 0
        return count

    @lazy
    def centre(self) -> Array:
        centres = [block.centre() for block in self.blocks]
        vector = joined([np.zeros(self.n), *(s for s, _ in centres), *(d for _, d in centres)])
        vector[self.n + self.m - 1] = 1
        return vector

    @lazy
    def lifting(self) -> tuple[Indices, Array]:
        """For each entry of s, its row of the problem and that row's factor, which is 0 for τ."""
        rows, factors = [], []
        for block, own in zip(self.blocks, self.sources, strict=True):
            size = own.stop - own.start
            matrix = block.lift(identity(size), np.zeros(size))[0]
            filled, places, values = row_of_entries(matrix), *np.zeros((2, block.rows))
            places[filled], values[filled] = own.start + matrix.indices, matrix.data
            rows.append(np.where(values == 0, -1, places))
            factors.append(values)
        return joined(rows, np.int64), joined(factors)

    @lazy
    def _taus(self) -> Indices:
        return np.flatnonzero(self.lifting[0] < 0)

    def lifted(self, u: Array) -> Array:
        """The s of a point of the sets."""
        s = self.lifted_change(u)
        s[self._taus] = 1
        return s

    def lifted_change(self, u: Array) -> Array:
        """The change of s, for a change of that point."""
        rows, factors = self.lifting
        return factors * u[rows] if u.size else np.zeros(self.m)

    def lifted_dual(self, y: Array) -> Array:
        """The d of a dual, moved into the dual sets. A copy's part of κ is its support."""
        (rows, factors), y, supports = self.lifting, y.copy(), []
        for part, block, own in zip(self.sets, self.blocks, self.sources, strict=True):
            units = self.units[own].reshape(part.count, part.size)
            polar = part.nearby_dual(-y[own].reshape(units.shape) / units, units)
            y[own] = -(polar * units).ravel()
            supports += [part.support(polar)] if block.lifted else []
        d: Array = np.append(y, 0)[rows] / (factors + (factors == 0))
        d[self._taus[:-1]] = joined(supports)
        return d

    def lifted_factors(self, factors: Array, of_tau: float = 1.0) -> Array:
        """Factors for the problem's rows as factors for the entries of s."""
        return np.append(factors, of_tau)[self.lifting[0]]

    def take_vectors(self, problem: Stacked) -> None:
        """Switches to a problem that differs only in c, b and the offset."""
        self.problem, self.c, self.offset = problem, problem.c, problem.offset
        self.b = self.lifted(problem.b)
        self.equations.set_data(self.c, self.b, self.offset)

    def point(self, vector: Array) -> Point | None:
        """None unless s and d are interior."""
        point = Point(self.equations)
        return point if point.move_to(vector) else None

    def answer(self, vector: Array) -> Answer:
        """w and the duals of the sets, with τ as their weight."""
        w, s, d = self.split(vector)
        y = np.empty(self._rows)
        for block, rows, source in zip(self.blocks, self.slices, self.sources, strict=True):
            y[source] = block.lower(d[rows])
        return Answer(w, y, float(s[-1]))
