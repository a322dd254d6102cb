"""Facial reduction of the dual: a primal direction that is free and stays in the cones.

If a variable costs nothing and its column lies in the cones, then increasing it eventually
satisfies every constraint that the column touches, so the variable can be removed. What is left
of a semidefinite block Z is VᵀZV ⪰ 0, where V spans the null space of the column's matrix.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from dikin import sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    csr,
    row_lengths,
    row_of_entries,
    starts_of,
    take_columns,
)
from dikin.kernels.sparse import Rows
from dikin.model.equilibration.units import equilibrate
from dikin.model.layout import (
    Layout,
    from_entries,
    layout_of,
    matrix_rows,
    matrix_sections,
    other_pieces,
    packing_factors,
)
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.chordal.components import component_roots
from dikin.presolve.facial import null_spaces
from dikin.presolve.facial.definite import least_multiples, lift_off_boundary
from dikin.presolve.facial.null_spaces import Entries
from dikin.presolve.linear.substitution import times
from dikin.presolve.step import Step, counted, select_rows
from dikin.sets.symmetric.packing import diagonal_positions, unpack

# The projected blocks may have MOST_FILL entries for each that they had, and SPARE_ENTRIES more.
MOST_FILL, SPARE_ENTRIES = 12, 200_000


def project_on_dual_face(problem: Stacked) -> Step | None:
    if not matrix_sections(problem) or problem.c.all():
        return None
    layout, inside = layout_of(problem), matrix_rows(problem)
    direction = _free_direction(problem, layout, inside)
    if not direction.any():
        return None
    push, size = Rows(problem.A).times(direction), len(layout.nodes)
    rows = np.flatnonzero(inside & (push != 0))
    i, j = layout.ends(rows)
    summed = Entries(component_roots(size, i, j)[i], i, j, push[rows] / packing_factors(i, j))
    basis = null_spaces.null_basis(summed, size)
    return None if basis is None else _project(problem, layout, direction, *basis)


def _free_direction(problem: Stacked, layout: Layout, inside: Mask) -> Array:
    """A weight, of the right sign, for each free variable whose column is in the cones."""
    A, n, size = problem.A, len(problem.c), len(layout.nodes)
    diagonal = layout.rows(layout.nodes, layout.nodes)
    signed = np.zeros(len(inside))
    signed[diagonal] = signed[problem.slices[1]] = 1
    rows = row_of_entries(A)
    # All inequalities and diagonal entries have one sign, and other kinds of row are not touched.
    net_signs = np.bincount(A.indices, signed[rows] * np.sign(A.data), n)
    counts = np.bincount(A.indices, np.maximum(signed, ~inside)[rows], n)
    traces = np.bincount(A.indices, (signed * inside)[rows] * A.data, n)
    free: Mask = (problem.c == 0) & (np.abs(net_signs) == counts) & (traces != 0)
    # No semidefinite matrix has a norm above its trace.
    free &= np.bincount(A.indices, inside[rows] * A.data**2, n) <= (1 + 1e-9) * traces**2
    if problem.P is not None:
        free &= row_lengths(problem.P) == 0
    if not free.any():
        return np.zeros(n)

    chosen = free[A.indices] & inside[rows]
    variables, (i, j) = A.indices[chosen], layout.ends(rows[chosen])
    values = A.data[chosen] / traces[variables] / packing_factors(i, j)
    free &= null_spaces.minors_allow(Entries(variables, i, j, values), n, size)
    pairs, owner = np.unique(layout.block_of[i] * n + variables, return_inverse=True)
    entries = Entries(owner, i, j, values).take(free[variables])
    free[pairs[~null_spaces.are_semidefinite(entries, len(pairs), size)] % n] = False
    return np.divide(1, traces, out=np.zeros(n), where=free)


def _projected_rows(
    problem: Stacked, staying: Mask, layout: Layout, V: Sparse, small: Layout
) -> tuple[Sparse, Array] | None:
    """A and b of the blocks VᵀZV, unless they would fill in."""
    A, n, inside = problem.A, len(problem.c), matrix_rows(problem)
    rows, constant = row_of_entries(A), np.flatnonzero(inside & (problem.b != 0))
    chosen = inside[rows] & staying[A.indices]
    i, j = layout.ends(np.append(rows[chosen], constant))
    # b is treated as the column of one more variable, number n.
    owner = np.append(A.indices[chosen], np.full(len(constant), n))
    values = np.append(A.data[chosen], problem.b[constant]) / packing_factors(i, j)
    entries = Entries(owner, i, j, values)
    if _fill(entries, V, layout, small.orders) > MOST_FILL * len(values) + SPARE_ENTRIES:
        return None
    owner, i, j, values = _congruence(entries, V)
    shape = int((small.orders * (small.orders + 1) // 2).sum()), n + 1
    data = from_entries(values * packing_factors(i, j), small.rows(i, j), owner, shape)
    last = np.arange(n + 1) == n
    return take_columns(data, ~last), Rows(data).times(last.astype(np.float64))


def _project(
    problem: Stacked, layout: Layout, direction: Array, V: Sparse, kept: Mask
) -> Step | None:
    A, (m, n), staying = problem.A, problem.A.shape, direction == 0
    orders = np.bincount(layout.block_of[kept], minlength=len(layout.orders))
    small = Layout(orders, starts_of(orders * (orders + 1) // 2)[:-1])
    projected = _projected_rows(problem, staying, layout, V, small)
    if projected is None:
        return None
    push = Rows(A).times(direction)
    untouched = problem.equalities + np.flatnonzero(push[problem.slices[1]] == 0)
    pieces = other_pieces(problem)
    pieces += [(cone, m + k) for cone, k in small.pieces(small.nodes, orders)]
    pieces[1] = sets.Nonnegative(len(untouched)), untouched
    smaller, restore = select_rows(problem.extended(*projected), pieces)
    units = cache(lambda: equilibrate(problem).rows)

    def postsolve(answer: Answer) -> Answer:
        x, y = np.zeros(n), restore(answer).y
        x[staying] = answer.x
        if answer.weight or x.any():
            needed = _needed(problem, Rows(A).times(x) + answer.weight * problem.b, push, units())
            lengths = np.zeros(n)
            np.maximum.at(lengths, A.indices, needed[row_of_entries(A)])
            x += lengths * direction
        y = y[:m] + _lifted(y[m:], V, small, layout, m)
        if y.any():
            for _, places in _touched(problem, push):
                y[places] = lift_off_boundary(y[places])
        return Answer(x, y, answer.weight)

    note = (
        f"removed {counted(int((~staying).sum()), 'variable')} and "
        f"{counted(int((~kept).sum()), 'dimension')} of blocks whose dual has no interior"
    )
    return Step(smaller.of_variables(staying), postsolve, note)


def _fill(entries: Entries, V: Sparse, layout: Layout, orders: Indices) -> float:
    """A bound on the number of entries after the projection."""
    lengths, count = row_lengths(V).astype(np.float64), len(orders)
    keys = entries.owner.astype(np.int64) * count + layout.block_of[entries.i]
    pairs, pair = np.unique(keys, return_inverse=True)
    spread = np.bincount(pair, lengths[entries.i] * lengths[entries.j])
    return float(np.minimum(spread, (orders * (orders + 1) / 2)[pairs % count]).sum())


def _congruence(entries: Entries, V: Sparse) -> Entries:
    """VᵀMV for each matrix M, as two products with a row for each row of each matrix."""
    mirrored = entries.take(entries.i != entries.j)
    owner = np.append(entries.owner, mirrored.owner)
    values = np.append(entries.values, mirrored.values)
    i, j, size = np.append(entries.i, mirrored.j), np.append(entries.j, mirrored.i), V.shape[0]
    for _ in range(2):
        keys = owner.astype(np.int64) * size + i
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        product = times(csr(values[order], j[order], np.append(firsts, len(keys)), size), V)
        owner, j = np.divmod(keys[order[firsts]][row_of_entries(product)], size)
        i, values = product.indices, product.data
    return Entries(owner, i, j, values).take(i >= j)


def _touched(problem: Stacked, push: Array) -> Iterator[tuple[int, Indices]]:
    """For each order, the rows of the semidefinite blocks in which `push` is not zero."""
    for cone, section in matrix_sections(problem):
        rows = np.arange(section.start, section.stop).reshape(cone.count, cone.size)
        copies = push[rows].any(axis=1)
        if copies.any():
            yield cone.order, rows[copies]


def _needed(problem: Stacked, slack: Array, push: Array, units: Array) -> Array:
    """For each row, the multiple of `push` that takes its cone's slack into the cone."""
    needed, linear = np.zeros(len(slack)), problem.slices[1]
    np.divide(-slack[linear], push[linear], out=needed[linear], where=push[linear] > 0)
    for order, rows in _touched(problem, push):
        diagonal = rows[:, diagonal_positions(order)]
        sizes = np.maximum(units[diagonal], np.abs(slack[diagonal]))
        multiples, _ = least_multiples(unpack(slack[rows]), unpack(push[rows]), sizes)
        needed[rows] = multiples[:, None]
    return needed


def _lifted(y: Array, V: Sparse, small: Layout, layout: Layout, m: int) -> Array:
    """VYVᵀ among m rows, for the duals Y of the projected blocks."""
    i, j = small.ends(np.arange(len(y)))
    halves = y / packing_factors(i, j) / (1 + (i == j))
    triangle = from_entries(halves, i, j, (V.shape[1], V.shape[1]))
    half = (V @ triangle @ V.T).tocoo()
    i, j = half.coords
    values = half.data * packing_factors(i, j) * (1 + (i == j))
    return np.bincount(layout.rows(i, j), values, m).astype(np.float64, copy=False)
