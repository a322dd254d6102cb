"""Least squares: many dense rows that enter only a sum of squares become their Gram matrix."""

from dataclasses import replace

import numpy as np

from dikin import sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    as_sparse,
    column_lengths,
    places_of,
    row_lengths,
    take_columns,
    take_rows,
)
from dikin.costs import CACHED_NUMBERS
from dikin.kernels.sparse import Rows, dense_rows
from dikin.model.layout import from_entries
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, counted, drop_linear_rows, select_rows
from dikin.tolerances import DATA_ROUNDING

# With fewer entries, the rows cost too little to be worth squaring their condition number.
LEAST_FOLDED_ENTRIES = 20_000
# The Gram matrix must have this many times fewer entries than the rows.
GRAM_COMPRESSION = 2


def _columns(A: Sparse, rows: Indices, among: Mask) -> Mask | None:
    """The columns that these rows use, if they are few enough for a Gram matrix to pay."""
    entries = int(row_lengths(A)[rows].sum())
    if entries < LEAST_FOLDED_ENTRIES:
        return None
    chosen = np.zeros(A.shape[0], dtype=bool)
    chosen[rows] = True
    columns: Mask = (column_lengths(A, chosen) > 0) & among
    return columns if GRAM_COMPRESSION * int(columns.sum()) ** 2 < entries else None


def _gram(A: Sparse, b: Array, rows: Indices, columns: Mask, factors: Array) -> Array:
    """MᵀM for the rows of M = [A b], each times its factor."""
    width, places = int(columns.sum()) + 1, places_of(columns)
    gram, height = np.zeros((width, width)), max(CACHED_NUMBERS // width, 256)
    for first in range(0, len(rows), height):
        batch = slice(first, first + height)
        M = dense_rows(A, rows[batch], places, width)
        M[:, -1] = b[rows[batch]]
        M *= factors[batch, None]
        gram += M.T @ M
    return gram


def fold_residuals(problem: Stacked) -> Step | None:
    """Eliminates residuals r = Xw + b that occur only as squares in the objective."""
    A, P, n = problem.A, problem.P, len(problem.c)
    if P is None or A.indptr[problem.equalities] < LEAST_FOLDED_ENTRIES:
        return None
    alone = (column_lengths(A) == 1) & (row_lengths(P) == 1) & (problem.curvatures > 0)
    own = take_columns(A, alone)
    rows = np.flatnonzero(row_lengths(own)[: problem.equalities] == 1)
    # Short rows, as for a penalty on each coefficient, are left to substitution.
    rows = rows[row_lengths(A)[rows] > 2]
    solved = np.flatnonzero(alone)[own.indices[own.indptr[rows]]]
    pivots = own.data[own.indptr[rows]]
    kept = np.ones(n, dtype=bool)
    kept[solved] = False
    if (columns := _columns(A, rows, kept)) is None:
        return None
    # Completing the square moves the cost of a residual into its constant.
    curvatures, costs, b = problem.curvatures[solved], problem.c[solved], problem.b.copy()
    b[rows] -= pivots * costs / curvatures
    gram = _gram(A, b, rows, columns, np.sqrt(curvatures) / pivots)
    smaller, restore = drop_linear_rows(problem, rows)
    smaller, places = smaller.of_variables(kept), np.flatnonzero(columns[kept])
    c, size = smaller.c.copy(), len(smaller.c)
    c[places] += gram[-1, :-1]
    i, j = np.nonzero(gram[:-1, :-1])
    square = from_entries(gram[i, j], places[i], places[j], (size, size))
    offset = problem.offset + (gram[-1, -1] - costs @ (costs / curvatures)) / 2
    P = square if smaller.P is None else as_sparse(square + smaller.P, "P")

    def postsolve(answer: Answer) -> Answer:
        x, y = np.zeros(n), restore(answer).y
        x[kept] = answer.x
        x[solved] = -(Rows(A).times(x)[rows] + answer.weight * problem.b[rows]) / pivots
        y[rows] = answer.weight * (curvatures * x[solved] + costs) / pivots
        # Along a ray the residuals do not change, so what was computed for it is rounding error.
        x[solved] *= answer.weight
        return Answer(x, y, answer.weight)

    note = f"folded {counted(len(rows), 'residual')} into the objective"
    return Step(replace(smaller, c=c, P=P, offset=offset), postsolve, note)


def shorten_norm(problem: Stacked) -> Step | None:
    """Replaces ‖Xw + b‖ by ‖R(w, 1)‖ with RᵀR = [X b]ᵀ[X b], in the first cone with a tall X."""
    A, (m, n) = problem.A, problem.A.shape
    for cone, own in problem.sections():
        if isinstance(cone, sets.SecondOrder | sets.RotatedSecondOrder) and cone.count == 1:
            head = 1 + isinstance(cone, sets.RotatedSecondOrder)
            tail = np.arange(own.start + head, own.stop)
            if (columns := _columns(A, tail, np.ones(n, dtype=bool))) is not None:
                break
    else:
        return None
    gram = _gram(A, problem.b, tail, columns, np.ones(len(tail)))
    lengths = np.sqrt(gram.diagonal() + (gram.diagonal() == 0))
    values, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
    used = values > DATA_ROUNDING * values[-1]
    roots, vectors = np.sqrt(values[used]), vectors[:, used]
    R = (vectors * roots).T * lengths
    i, j = np.nonzero(R[:, :-1])
    short = from_entries(R[i, j], i, np.flatnonzero(columns)[j], (len(R), n))
    rows = np.append(np.arange(own.start, tail[0]), m + np.arange(len(R)))
    # The long rows are emptied first, so that they are not copied.
    sources = np.arange(m)
    sources[tail] = -1
    taller = replace(problem, A=take_rows(A, sources)).extended(short, R[:, -1])
    pieces = [piece for piece in problem.pieces() if piece[0] is not cone]
    smaller, restore = select_rows(taller, [*pieces, (type(cone)(len(rows)), rows)])

    def postsolve(answer: Answer) -> Answer:
        x, (y, duals) = np.zeros(n), np.split(restore(answer).y, [m])
        combination = vectors @ (duals / roots) / lengths
        x[columns] = combination[:-1]
        y[tail] = (Rows(A).times(x) + combination[-1] * problem.b)[tail]
        return answer._replace(y=y)

    return Step(smaller, postsolve, f"shortened a norm of {len(tail)} rows to {len(R)}")
