"""What each keyword of DDS means. A reader takes the block's rows and the rest of its cons row."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Sparse, largest
from dikin.errors import InputError
from dikin.formats.matlab.dds import cells
from dikin.formats.matlab.dds.rows import Piece, Rows, piece
from dikin.formats.source import quote
from dikin.model.convexity import ZERO_EIGENVALUE, square_root, symmetrized
from dikin.sets.scalar.functions import Function
from dikin.sets.scalar.sums import Sums

Reader = Callable[[Rows, list[Any]], Iterator[Piece]]
# The codes of the operations in a straight-line program.
OPERATIONS = {11: "+", 22: "-", 33: "*"}


def _runs(sizes: Any, least: int = 0) -> Iterator[tuple[int, int]]:
    """Each size, with the number of times that it comes in a row."""
    for size, run in groupby(cells.counts(sizes, "the sizes", least)):
        yield size, len(list(run))


def _linear(family: Callable[[int], sets.Set]) -> Reader:
    def read(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
        count = sum(cells.counts(cons[0], "the sizes"))
        yield Piece(family(count), rows.take(count))

    return read


def _vectors(rows: Rows, set: sets.Set, first_factor: float) -> Piece:
    indices = rows.indices(set.rows)
    scale = np.ones(set.rows)
    scale[:: set.size] = first_factor
    return Piece(set, rows.select(indices, scale))


def _second_order(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    for m, count in _runs(cons[0]):
        yield _vectors(rows, sets.SecondOrder(1 + m, count), 1)


def _rotated(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    for m, count in _runs(cons[0]):
        yield _vectors(rows, sets.RotatedSecondOrder(2 + m, count), 0.5)


def _relative_entropy(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    for size, count in _runs(cons[0], 3):
        if size % 2 == 0:
            raise InputError(f"each size is 2L + 1 for vectors of length L, not {size}")
        yield _vectors(rows, sets.RelativeEntropy(size // 2, count), -1)


def _matrices(family: Callable[[int], sets.Set], scalars: int, matrices: int) -> Reader:
    def read(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
        for order in cells.counts(cons[0], "the sizes", 1):
            maps = [rows.take(scalars), *(rows.symmetric(order) for _ in range(matrices))]
            yield piece(family(order), *maps)

    return read


def _matrix_norm(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    for m, n in cells.count_table(cons[0], "the sizes", 2):
        U = rows.take(m * n)
        yield piece(sets.MatrixNorm(m, n), rows.symmetric(m), U)


def _generalized_power(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    for row in cells.cell_rows(cons[0], "the sizes"):
        if len(row) != 2:
            raise InputError("each constraint needs a row {[m n], α}")
        m, n = cells.counts(cells.vector(row[0], "[m n]", 2), "the sizes", 1)
        M = rows.take(m + n)
        yield Piece(sets.GeneralizedPower(cells.vector(row[1], "α", m), n), M)


def _sums(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    described = [_one_sum(rows, row) for row in cells.cell_rows(cons[0], "the sizes")]
    if described:
        heads, terms = zip(*described, strict=True)
        owners = np.repeat(np.arange(len(heads)), [each.shape[1] for each in terms])
        places, functions, weights, p = np.hstack(terms)
        sums = Sums(len(heads), owners, functions.astype(np.int64), weights, p)
        yield Piece(sums, rows.select(np.append(heads, places).astype(np.int64)))


def _one_sum(rows: Rows, row: list[Any]) -> tuple[int, Array]:
    """The row of w, and for each term its row, function, weight and exponent."""
    if len(row) < 2:
        raise InputError("each constraint needs a row {T, α} or {T, α, p}")
    kinds, lengths = zip(*cells.count_table(row[0], "T", 2), strict=True)
    if not set(kinds) <= set(Function):
        raise InputError(f"the types of functions are 1 to 6, but T has {sorted(set(kinds))}")
    places, functions = rows.indices(1 + sum(lengths)), np.repeat(kinds, lengths)
    weights = cells.vector(row[1], "α", functions.size)
    if np.any(weights < 0):
        raise InputError(f"a weight cannot be negative, as {weights.min()} is")
    above, below = functions == Function.ABS_POWER, functions == Function.NEG_POWER
    p = np.where(functions == Function.INVERSE_POWER, -1.0, 0.0)
    if np.any(above | below):
        if len(row) < 3 or cells.is_empty(row[2]):
            raise InputError("types 4 and 5 need the exponents p")
        p = np.where(above | below, cells.vector(row[2], "p", functions.size), p)
        if np.any(p[above] < 1) or np.any((p[below] < 0) | (p[below] > 1)):
            raise InputError("type 4 needs p ≥ 1, and type 5 needs 0 ≤ p ≤ 1")
    return int(places[0]), np.stack([places[1:], functions, weights, p])[:, weights > 0]


def _quadratics(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    """uᵀQu + w ≤ 0, where Q may have one negative eigenvalue."""
    lengths = cells.counts(cons[0], "the sizes")
    given = [] if len(cons) < 2 or cells.is_empty(cons[1]) else cells.entries(cons[1], "the Q")
    for k, m in enumerate(lengths):
        w, u = rows.take(1), rows.take(m)
        if k >= len(given) or cells.is_empty(given[k]):
            yield piece(sets.Quadratic(m), w, u)
            continue
        Q = cells.matrix(given[k], "Q")
        if Q.shape != (m, m):
            raise InputError(f"Q has shape {Q.shape}, but the constraint has size {m}")
        Q = symmetrized(Q, "Q")
        try:
            root = square_root(Q, "Q")
        except InputError:
            yield _one_branch(rows, w, u, Q.toarray())
        else:
            yield piece(sets.Quadratic(root.shape[0]), w, root @ u)


def _one_branch(rows: Rows, w: Sparse, u: Sparse, Q: Array) -> Piece:
    """In coordinates s with uᵀQu = ‖s₊‖² − s₀², the square is completed to a second-order cone."""
    values, vectors = np.linalg.eigh(Q)
    kept = np.abs(values) > ZERO_EIGENVALUE * largest(values)
    if np.count_nonzero(values[kept] < 0) != 1:
        raise InputError("Q has more than one negative eigenvalue")
    vectors[:, 0] *= np.sign(vectors[np.abs(vectors[:, 0]).argmax(), 0])
    signs = np.sign(values[kept])
    s = sp.csr_array((vectors * np.sqrt(np.abs(values))).T[kept]) @ u
    # w = 2·halvesᵀs + rest.
    slopes, slope = (s @ rows.A).toarray().T, (w @ rows.A).toarray()[0]
    halves = np.linalg.lstsq(2 * slopes, slope)[0]
    rest = float(rows.b[w.indices[0]] - 2 * halves @ (s @ rows.b))
    left = rest - signs @ halves**2
    size = abs(rest) + halves @ halves
    if largest(2 * slopes @ halves - slope) > 1e-9 * largest(slope) or left < -1e-9 * size:
        raise InputError("Q has a negative eigenvalue, and with this w no branch is convex")
    cone = piece(sets.SecondOrder(len(signs) + 1), s, 0 * w)
    return cone._replace(shift=np.append(signs * halves, np.sqrt(max(left, 0))))


def _hyperbolic(rows: Rows, cons: list[Any]) -> Iterator[Piece]:
    """A hyperbolicity cone, from a polynomial in one of three forms."""
    sizes = cells.counts(cons[0], "the sizes", 1)
    if len(cons) < 4 or len(sizes) != 1:
        raise InputError("it needs one size, the polynomial, its format and a direction")
    m, form = sizes[0], cells.text(cons[2], "the format")
    z, direction = rows.take(m), cells.vector(cons[3], "the direction", m)
    if form == "monomial":
        terms = cells.matrix(cons[1], "the polynomial")
        if terms.shape[1] != m + 1:
            raise InputError(f"the polynomial has {terms.shape[1]} columns, but needs {m + 1}")
        coefficients = terms[:, m:].toarray()
        yield Piece(sets.Hyperbolic.from_monomials(terms[:, :m], coefficients, direction), z)
    elif form == "straight_line":
        steps = cells.table(cons[1], "the program", 4).tolist()
        if any(step[3] not in OPERATIONS for step in steps):
            raise InputError("the operations of a program are 11, 22 and 33")
        program = [(alpha, i, j, OPERATIONS[op]) for alpha, i, j, op in steps]
        yield Piece(sets.Hyperbolic.from_program(program, direction), z)
    elif form == "determinant":
        yield _determinant(cells.table(cons[1], "the polynomial", m + 1), z, direction)
    else:
        raise InputError(
            f"the formats are monomial, straight_line and determinant, not {quote(form)}"
        )


def _determinant(columns: Array, z: Sparse, direction: Array) -> Piece:
    order = round(len(columns) ** 0.5)
    if order * order != len(columns):
        raise InputError(f"the {len(columns)} rows of the polynomial do not make square matrices")
    matrices = list(columns.T.reshape(-1, order, order))
    if not matrices[0].any():
        return Piece(sets.Hyperbolic.from_determinant(matrices[1:], direction), z)
    # H₀ is the coefficient of a further entry, which is held at 1.
    cone = sets.Hyperbolic.from_determinant(matrices, np.append(1, direction))
    lifted = piece(cone, sp.csr_array((1, z.shape[1])), z)
    return lifted._replace(shift=np.append(1.0, np.zeros_like(direction)))


READERS: dict[str, Reader] = {
    "LP": _linear(sets.Nonnegative),
    "EQ": _linear(sets.Zero),
    "SOCP": _second_order,
    "SOCPR": _rotated,
    "SDP": _matrices(sets.PSD, 0, 1),
    "QC": _quadratics,
    "GPC": _generalized_power,
    "MN": _matrix_norm,
    "TD": _sums,
    "RE": _relative_entropy,
    "QE": _matrices(sets.QuantumEntropy, 1, 1),
    "QRE": _matrices(sets.QuantumRelativeEntropy, 1, 2),
    "HB": _hyperbolic,
}
