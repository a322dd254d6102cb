"""DDS's c, A, b and cons as a problem, and the way back to its duals."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Sparse, joined, stack_rows, starts_of
from dikin.errors import InputError
from dikin.formats import blocks
from dikin.formats.matlab.dds import cells
from dikin.formats.matlab.dds.keywords import READERS
from dikin.formats.matlab.dds.older import split_struct
from dikin.formats.matlab.dds.rows import Rows
from dikin.formats.source import quote
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem


class Translation:
    """Block k, counted from 1, is the constraint named by its keyword and k, such as "SDP 2"."""

    def __init__(self, c: Any, A: Any, b: Any, cons: Any, name: str | None = None) -> None:
        cost = cells.vector(c, "c")
        if isinstance(cons, np.ndarray) and cons.dtype.names and cons.size == 1:
            cons = {field: cons[field].item() for field in cons.dtype.names}
        given = split_struct(A, b, cons) if isinstance(cons, Mapping) else _blocks(A, b, cons)
        translated = [_block(k, *block, cost.size) for k, block in enumerate(given, 1)]
        self._maps = [M for _, M in translated]
        self.problem = Problem(cost, [constraint for constraint, _ in translated], name=name)

    def duals(self, y: Array) -> list[Array]:
        """The dual of each block on DDS's own rows, with Aᵀy = −c."""
        starts = starts_of([M.shape[0] for M in self._maps])
        return [np.asarray(-y[starts[k] : starts[k + 1]] @ M) for k, M in enumerate(self._maps)]


def _blocks(A: Any, b: Any, cons: Any) -> Iterator[tuple[Any, Any, list[Any]]]:
    matrices, offsets = cells.entries(A, "A"), cells.entries(b, "b")
    rows = cells.cell_rows(cons, "cons")
    if not len(matrices) == len(offsets) == len(rows):
        raise InputError(
            f"A, b and cons need one entry for each block, but have "
            f"{len(matrices)}, {len(offsets)} and {len(rows)}"
        )
    return zip(matrices, offsets, rows, strict=True)


def _block(number: int, A: Any, b: Any, cons: list[Any], n: int) -> tuple[Constraint, Sparse]:
    if len(cons) < 2:
        raise InputError(f"row {number} of cons needs a keyword and sizes")
    keyword = cells.text(cons[0], f"the keyword of block {number}")
    if keyword not in READERS:
        known = ", ".join(READERS)
        raise InputError(f"block {number} has the keyword {quote(keyword)}; there are {known}")
    try:
        matrix = cells.matrix(A, "A")
        if matrix.shape == (0, 0):
            matrix = sp.csr_array((0, n))
        if matrix.shape[1] != n:
            raise InputError(f"A has {matrix.shape[1]} columns, but c has {n} entries")
        offset = cells.vector(b, "b", matrix.shape[0])
        rows = Rows(matrix, -offset if keyword == "EQ" else offset)
        pieces = list(READERS[keyword](rows, cons[1:]))
        if rows.used != offset.size:
            raise InputError(f"its sizes need {rows.used} rows, but A and b have {offset.size}")
    except InputError as error:
        raise InputError(f"block {number} ({keyword}): {error}") from None
    M = stack_rows([piece.M for piece in pieces], offset.size)
    shift = joined([np.broadcast_to(piece.shift, piece.set.rows) for piece in pieces])
    set = blocks.product([piece.set for piece in pieces]) if pieces else sets.Zero(0)
    return Constraint(set, M @ matrix, M @ rows.b + shift, f"{keyword} {number}"), M
