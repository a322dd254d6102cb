"""Affine matrices, constant + Σ xᵢ·matrices[i], as the A and b of a constraint.

Their terms are dense or sparse, and None stands for zero.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from dikin.arrays import Array, Indices, Sparse, csr, joined, row_of_entries, starts_of
from dikin.errors import InputError
from dikin.sets.symmetric.packing import imaginary_position, packed_position
from dikin.sets.symmetric.space import Matrices, MatrixSpace


def listed(
    constant: Any, matrices: Iterable[Any], convert: Callable[[Any, str], Any], owner: str
) -> list[Any]:
    """The constant and then the matrices, as CSR matrices from `convert(term, its name)`."""
    named = [("the constant", constant), *((f"matrix {k}", M) for k, M in enumerate(matrices))]
    return [None if M is None else convert(M, f"{what} of {owner}") for what, M in named]


def square(matrix: Any, what: str) -> Any:
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{what} has shape {matrix.shape}, and is not square")
    return matrix


def common_order(terms: Sequence[Any], what: str) -> int:
    orders = {term.shape[0] for term in terms if term is not None}
    if len(orders) != 1:
        raise InputError(f"{what} must have one order, not {sorted(orders)}")
    return int(orders.pop())


def flattened(
    terms: Sequence[Any],
    size: int,
    place: Callable[[Indices, Indices, Matrices], tuple[Indices, Array]],
) -> tuple[Any, Array]:
    """A and b, where `place(i, j, values)` gives the rows and values that a term's entries get."""
    none = np.zeros(0, dtype=np.int64), np.zeros(0)
    parts = (none if M is None else place(row_of_entries(M), M.indices, M.data) for M in terms)
    rows, values = zip(*parts, strict=True)
    flat: Sparse = csr(joined(values), joined(rows, np.int64), starts_of([*map(len, rows)]), size)
    return flat[1:].T, flat[:1].toarray()[0]


def packed(terms: Sequence[Any], space: MatrixSpace) -> tuple[Any, Array]:
    """A and b for symmetric or Hermitian terms."""

    def place(i: Indices, j: Indices, values: Matrices) -> tuple[Indices, Array]:
        i, j, values = i[i <= j], j[i <= j], values[i <= j]
        rows, values = packed_position(space.order, i, j), values * np.where(i == j, 1, np.sqrt(2))
        if not space.hermitian:
            return rows, values.real
        # The packed imaginary parts are those of the lower triangle.
        further = imaginary_position(space.order, i, j)[i < j]
        return np.append(rows, further), np.append(values.real, -values.imag[i < j])

    return flattened(terms, space.size, place)
