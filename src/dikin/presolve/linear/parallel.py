"""Linear rows that are multiples of each other, and columns that are."""

import numpy as np

from dikin.arrays import (
    Mask,
    Sparse,
    csr,
    least_in_groups,
    row_lengths,
    stack_rows,
    take_rows,
    transposed,
)
from dikin.kernels import elimination
from dikin.kernels.sparse import Rows
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, counted, drop_linear_rows
from dikin.tolerances import DATA_ROUNDING, PARALLEL_ROWS

# If the columns have more entries on average, a cheap test comes before A is transposed.
SCREENED_LENGTH = 50


def merge_parallel_rows(problem: Stacked) -> Step | None:
    """Keeps the tightest bound on each side of a row, and makes an equality where they meet.

    Rows that contradict each other stay, so that the solver can find the Farkas certificate.
    """
    A, m, equalities, linear = problem.A, len(problem.b), problem.equalities, problem.linear_rows
    if not A.has_sorted_indices:
        A = transposed(transposed(A))
    first, multiple = elimination.parallel_rows(A, (np.arange(m) < linear).view(np.uint8))
    first, multiple, b = first[:linear], multiple[:linear], problem.b[:linear]
    equality, empty = np.arange(linear) < equalities, row_lengths(A)[:linear] == 0
    void = empty & np.where(equality, b == 0, b >= 0)
    grouped = np.flatnonzero(np.bincount(first, minlength=linear)[first] > 1)
    if not (grouped.size or void.any()):
        return None

    # Each row is a multiple of the first row of its group, and bounds that one at this level.
    level = -b / multiple
    from_below = grouped[equality[grouped] | (multiple[grouped] > 0)]
    from_above = grouped[equality[grouped] | (multiple[grouped] < 0)]
    lower = least_in_groups(-level, first, from_below, linear)
    upper = least_in_groups(level, first, from_above, linear)
    closed = np.flatnonzero((lower >= 0) & (upper >= 0))
    low, high = level[lower[closed]], level[upper[closed]]
    met = closed[np.abs(high - low) <= DATA_ROUNDING * np.abs(high)]
    crossed = closed[low - high > DATA_ROUNDING * np.abs(high)]
    keep = ~void
    keep[grouped] = np.isin(first[grouped], crossed) if crossed.size else False
    keep[lower[lower >= 0]] = keep[upper[upper >= 0]] = True
    below, above = lower[met], upper[met]
    keep[above] = False
    keep[below] = True
    if keep.all():
        return None
    dropped = np.flatnonzero(~keep)
    merged, restore = drop_linear_rows(problem, dropped, tight=below)

    def postsolve(answer: Answer) -> Answer:
        y = restore(answer).y
        # The dual of a new equality goes to the one of its two rows that has the right sign.
        force = y[below] * multiple[below]
        y[below] = np.maximum(force, 0) / multiple[below]
        y[above] += np.minimum(force, 0) / multiple[above]
        return answer._replace(y=y)

    return Step(merged, postsolve, f"removed {counted(len(dropped), 'repeated or empty row')}")


def _may_be_parallel(A: Sparse, rows: Mask, wanted: Mask) -> bool:
    """Whether two columns have the same ratio of their products with two random vectors."""
    probes = np.random.default_rng(0).uniform(1, 2, (2, len(rows))) * rows
    first, second = (Rows(A).transposed_times(probe) for probe in probes)
    ratios = np.sort((first / second)[wanted])
    return bool((np.diff(ratios) <= PARALLEL_ROWS * np.abs(ratios[1:])).any())


def merge_parallel_columns(problem: Stacked) -> Step | None:
    """Joins two variables that act only through one combination, if that combination is free.

    Either both are free, as the two triangles of a matrix variable are, or each has one bound
    and they act in opposite directions, as the halves of a split free variable do.
    """
    A, n = problem.A, len(problem.c)
    is_bound = row_lengths(A) == 1
    is_bound[: problem.equalities] = is_bound[problem.linear_rows :] = False
    bounds = np.flatnonzero(is_bound)
    bounded = A.indices[A.indptr[bounds]]
    sides = np.bincount(bounded, minlength=n)
    wanted = sides <= 1
    if problem.P is not None:
        wanted &= row_lengths(problem.P) == 0
    if np.count_nonzero(wanted) < 2 or (
        A.nnz > SCREENED_LENGTH * n and not _may_be_parallel(A, ~is_bound, wanted)
    ):
        return None
    costs = np.flatnonzero(problem.c)
    cost_row = csr(problem.c[costs], costs, np.array([0, len(costs)]), n)
    columns = transposed(stack_rows([take_rows(A, np.flatnonzero(~is_bound)), cost_row], n))
    first, multiple = elimination.parallel_rows(columns, wanted.view(np.uint8))
    twins = np.flatnonzero(first != np.arange(n))
    if not twins.size:
        return None

    side, edge, bound_row = np.zeros(n), np.zeros(n), np.full(n, -1)
    side[bounded], bound_row[bounded] = A.data[A.indptr[bounds]], bounds
    edge[bounded] = -problem.b[bounds] / side[bounded]
    both_free = (sides[twins] == 0) & (sides[first[twins]] == 0)
    twins = twins[both_free | (multiple[twins] * side[twins] * side[first[twins]] < 0)]
    twins = twins[np.unique(first[twins], return_index=True)[1]]
    if not twins.size:
        return None
    heads, ratio = first[twins], multiple[twins]
    split = sides[twins] > 0
    kept = np.ones(n, dtype=bool)
    kept[twins] = False
    merged, restore = drop_linear_rows(problem, bound_row[np.append(heads[split], twins[split])])

    def postsolve(answer: Answer) -> Answer:
        x = np.zeros(n)
        x[kept] = answer.x
        head_edge, twin_edge = answer.weight * edge[heads], answer.weight * edge[twins]
        excess = x[heads] - head_edge - ratio * twin_edge
        fraction = np.where(split, excess * side[heads] > 0, 0.5)
        x[heads], x[twins] = (
            head_edge + fraction * excess,
            twin_edge + (1 - fraction) * excess / ratio,
        )
        return restore(answer)._replace(x=x)

    note = f"merged {counted(len(twins), 'pair')} of parallel variables"
    return Step(merged.of_variables(kept), postsolve, note)
