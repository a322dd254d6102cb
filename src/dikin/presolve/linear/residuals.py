"""Many dense rows that matter only through a sum of squares give way to their Gram matrix."""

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
    stack_rows,
    take_columns,
    take_rows,
)
from dikin.kernels.sparse import Rows, dense_rows
from dikin.model.layout import from_entries
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, counted

# With fewer entries, the rows cost too little to be worth squaring their condition number.
LEAST_ENTRIES = 20_000
# The Gram matrix must have this many times fewer entries than the rows.
GAIN = 2
# Rows are made dense in batches of this many numbers, which stay in the cache.
BATCH = 200_000
# An eigenvalue of a scaled Gram matrix below this share of the largest is a rounded zero.
SINGULAR = 1e-14


def _columns(A: Sparse, rows: Indices, among: Mask) -> Mask | None:
    """The columns of the rows, if they are few enough."""
    entries = int(row_lengths(A)[rows].sum())
    if entries < LEAST_ENTRIES:
        return None
    chosen = np.zeros(A.shape[0], dtype=bool)
    chosen[rows] = True
    columns: Mask = (column_lengths(A, chosen) > 0) & among
    return columns if GAIN * int(columns.sum()) ** 2 < entries else None


def _gram(A: Sparse, b: Array, rows: Indices, columns: Mask, factors: Array) -> Array:
    """MᵀM for the rows of M = [A b], each times its factor."""
    width, places = int(columns.sum()) + 1, places_of(columns)
    gram, height = np.zeros((width, width)), max(BATCH // width, 256)
    for first in range(0, len(rows), height):
        batch = slice(first, first + height)
        M = dense_rows(A, rows[batch], places, width)
        M[:, -1] = b[rows[batch]]
        M *= factors[batch, None]
        gram += M.T @ M
    return gram


def fold_residuals(problem: Stacked) -> Step | None:
    """Variables that equalities define, and of which the objective has only the squares."""
    A, P, (m, n) = problem.A, problem.P, problem.A.shape
    if P is None or A.indptr[problem.equalities] < LEAST_ENTRIES:
        return None
    alone = (column_lengths(A) == 1) & (row_lengths(P) == 1) & (problem.curvatures > 0)
    own = take_columns(A, alone)
    rows = np.flatnonzero(row_lengths(own)[: problem.equalities] == 1)
    # Short rows, as for a penalty on each coefficient, are left to substitution.
    rows = rows[row_lengths(A)[rows] > 2]
    solved, pivots = (
        np.flatnonzero(alone)[own.indices[own.indptr[rows]]],
        own.data[own.indptr[rows]],
    )
    kept = np.ones(n, dtype=bool)
    kept[solved] = False
    if (columns := _columns(A, rows, kept)) is None:
        return None
    # Completing the square moves the cost of a residual into its constant.
    curvatures, costs, b = problem.curvatures[solved], problem.c[solved], problem.b.copy()
    b[rows] -= pivots * costs / curvatures
    gram = _gram(A, b, rows, columns, np.sqrt(curvatures) / pivots)
    left = np.ones(m, dtype=bool)
    left[rows] = False
    smaller, remaining = problem.of_copies(left)
    smaller, places = smaller.of_variables(kept), np.flatnonzero(columns[kept])
    c, size = smaller.c.copy(), len(smaller.c)
    c[places] += gram[-1, :-1]
    i, j = np.nonzero(gram[:-1, :-1])
    square = from_entries(gram[i, j], places[i], places[j], (size, size))
    offset = problem.offset + (gram[-1, -1] - costs @ (costs / curvatures)) / 2
    P = square if smaller.P is None else as_sparse(square + smaller.P, "P")

    def postsolve(answer: Answer) -> Answer:
        x, y = np.zeros(n), np.zeros(m)
        x[kept], y[remaining] = answer.x, answer.y
        x[solved] = -(Rows(A).times(x)[rows] + answer.weight * problem.b[rows]) / pivots
        y[rows] = answer.weight * (curvatures * x[solved] + costs) / pivots
        # A ray leaves the residuals as they are, but for rounding errors.
        x[solved] *= answer.weight
        return Answer(x, y, answer.weight)

    note = f"folded {counted(len(rows), 'residual')} into the objective"
    return Step(replace(smaller, c=c, P=P, offset=offset), postsolve, note)


def shorten_norm(problem: Stacked) -> Step | None:
    """‖Xw + b‖ = ‖R(w, 1)‖, for the first cone whose tail has far more rows than variables."""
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
    used = values > SINGULAR * values[-1]
    roots, vectors = np.sqrt(values[used]), vectors[:, used]
    R, (i, j) = (vectors * roots).T * lengths, np.indices((len(roots), len(gram) - 1))
    short = from_entries(
        R[i, j].ravel(), i.ravel(), np.flatnonzero(columns)[j.ravel()], (len(R), n)
    )
    short.eliminate_zeros()
    others = np.delete(np.arange(m), tail)
    place = np.zeros(m, dtype=np.int64)
    place[others] = np.arange(len(others))
    rows = np.append(place[own.start : tail[0]], len(others) + np.arange(len(R)))
    pieces = [(part, place[old]) for part, old in problem.pieces() if part is not cone]
    A_short = stack_rows([take_rows(A, others), short], n)
    unsorted = replace(problem, A=A_short, b=np.append(problem.b[others], R[:, -1]))
    smaller, chosen = unsorted.with_rows([*pieces, (type(cone)(len(rows)), rows)])

    def postsolve(answer: Answer) -> Answer:
        duals, y, x = np.empty(len(chosen)), np.empty(m), np.zeros(n)
        duals[chosen] = answer.y
        combination = vectors @ (duals[len(others) :] / roots) / lengths
        x[columns], y[others] = combination[:-1], duals[: len(others)]
        y[tail] = (Rows(A).times(x) + combination[-1] * problem.b)[tail]
        return answer._replace(y=y)

    return Step(smaller, postsolve, f"shortened a norm of {len(tail)} rows to {len(R)}")
