"""A conic problem in primal standard form is replaced by its dual, which has fewer variables."""

import numpy as np

from dikin import costs, sets
from dikin.arrays import (
    Indices,
    Mask,
    csr,
    distinct,
    row_lengths,
    row_of_entries,
    row_range,
    stack_rows,
    take_columns,
    take_rows,
    transposed,
)
from dikin.kernels.sparse import Rows
from dikin.model.layout import matrix_sections
from dikin.model.stacked import SELF_DUAL, Answer, Stacked
from dikin.presolve.conic.corners import scalar_corners
from dikin.presolve.linear.substitution import substitute
from dikin.presolve.step import Step, select_rows
from dikin.sets.base import Simple
from dikin.sets.matrix.trace_function import TraceEpigraph
from dikin.sets.symmetric.packing import triangle_size

SEMIDEFINITE = sets.PSD, sets.HermitianPSD


def dual_cone(cone: Simple) -> Simple | None:
    match cone:
        case sets.Exponential():
            return sets.DualExponential(cone.count)
        case sets.DualExponential():
            return sets.Exponential(cone.count)
        case sets.Power():
            return sets.DualPower(cone.alpha)
        case sets.DualPower():
            return sets.Power(cone.alpha)
    return cone if isinstance(cone, SELF_DUAL) else None


def own_rows(problem: Stacked) -> Indices:
    """Each variable's own row, or −1: a row of a cone in which it is the only variable.

    If there are several, that of the largest cone is taken.
    """
    A = problem.A
    owner = np.full(A.shape[1], -1)
    alone = row_lengths(A) == 1
    for _, rows in sorted(problem.sections(), key=lambda section: section[0].size):
        if rows.start >= problem.equalities:
            single = rows.start + np.flatnonzero(alone[rows])
            owner[A.indices[A.indptr[single]]] = single
    return owner


def _can_dualize(problem: Stacked) -> bool:
    return len(problem.parts) > 2 and all(dual_cone(part) for part in problem.parts[2:])


def matrix_variables(problem: Stacked) -> Mask:
    """The variables in semidefinite cones, if the dual has the smaller Schur complement."""
    if any(isinstance(part, SEMIDEFINITE) for part in problem.parts) and _can_dualize(problem):
        found, primal_work, dual_work = _schur_sizes(problem)
        cheaper = costs.DUAL_SCHUR_SPEEDUP * dual_work < primal_work
        if cheaper and _work_as_matrix_norms(problem) > dual_work:
            return found
    return np.zeros(len(problem.c), dtype=bool)


def schur_work(problem: Stacked) -> float:
    """About the cubed order of the Schur complement on matrix sets, in the better form."""
    if not any(map(_is_matrix, problem.parts)):
        return 0.0
    return min(*_schur_sizes(problem)[1:], _work_as_matrix_norms(problem))


def _is_matrix(part: Simple) -> bool:
    return isinstance(part, (*SEMIDEFINITE, TraceEpigraph))


def _schur_sizes(problem: Stacked) -> tuple[Mask, float, float]:
    """The variables in matrices, and the cubed orders of the primal's and the dual's complement."""
    A, n = problem.A, problem.A.shape[1]
    found, owner = np.zeros(n, dtype=bool), own_rows(problem)
    shared = np.ones(len(problem.b), dtype=bool)
    shared[owner[owner >= 0]] = False
    row = row_of_entries(A)
    couplings = shared[row]
    primal_work = dual_work = 0.0
    for part, rows in problem.sections():
        if not _is_matrix(part):
            continue
        block = row_range(A, rows)
        found[block.indices] = True
        primal_work += _clique_work(row_of_entries(block) // part.size, block.indices, n)
        owned = (owner[A.indices] >= rows.start) & (owner[A.indices] < rows.stop) & couplings
        loose = np.flatnonzero(shared[rows])
        copy = np.concatenate([owner[A.indices[owned]] - rows.start, loose]) // part.size
        members = np.concatenate([row[owned], rows.start + loose])
        dual_work += _clique_work(copy, members, len(shared))
    # Eliminating the variables couples the equalities, which adds a dense block to the factor.
    primal_work += float(min(problem.equalities, found.sum())) ** 3
    return found, primal_work, dual_work


def _work_as_matrix_norms(problem: Stacked) -> float:
    """The primal's work if it has matrix-norm blocks, which the dual would hide; else infinite."""
    # Modelling layers can hide a corner behind copies of variables, with one short equality for
    # each entry. If there are that many, they are substituted first.
    short = np.count_nonzero(row_lengths(problem.A)[: problem.equalities] <= 2)
    orders = [part.order for part, _ in matrix_sections(problem)]
    if not orders:
        return np.inf
    if short >= triangle_size(min(orders) // 2) - 1 and (step := substitute(problem)):
        problem = step.problem
    firsts = [corner.first for group in scalar_corners(problem) for corner in group]
    if not firsts:
        return np.inf
    work = 0.0
    for part, rows in matrix_sections(problem):
        block = row_range(problem.A, rows)
        copy = row_of_entries(block) // part.size
        plain = ~np.isin(rows.start + copy.astype(np.int64) * part.size, firsts)
        work += _clique_work(copy[plain], block.indices[plain], len(problem.c))
    return work + float(problem.equalities) ** 3


def _clique_work(copies: Indices, members: Indices, size: int) -> float:
    """The work of factoring one dense block for each copy, or one block for all if that is less."""
    pairs = distinct(copies.astype(np.int64) * size + members)
    separate = float((np.bincount(pairs // size).astype(np.float64) ** 3).sum())
    return min(separate, float(np.count_nonzero(np.bincount(members))) ** 3)


def is_in_primal_form(problem: Stacked) -> bool:
    """Whether, without semidefinite cones, the dual's KKT system has fewer rows."""
    if not _can_dualize(problem) or any(isinstance(part, SEMIDEFINITE) for part in problem.parts):
        return False
    (m, n), owned = problem.A.shape, int((own_rows(problem) >= 0).sum())
    curved = 0 if problem.P is None else int(np.count_nonzero(row_lengths(problem.P)))
    cone_rows = m - problem.equalities
    return (m - owned + curved) + cone_rows + (n - owned) < costs.DUAL_ROWS_RATIO * (n + m)


def dualize(problem: Stacked) -> Step:
    """Minimize bᵀy + ½uᵀPu subject to Aᵀy − Pu = c, with y in the dual cones.

    A variable's own row determines its entry of y, which is therefore not a variable of the dual.
    """
    A, P, (m, n) = problem.A, problem.P, problem.A.shape
    owner = own_rows(problem)
    owned, unowned = np.flatnonzero(owner >= 0), np.flatnonzero(owner < 0)
    own, entries = owner[owned], A.data[A.indptr[owner[owned]]]
    shared = np.setdiff1d(np.arange(m), own, assume_unique=True)
    blocks, curvature = [take_rows(A, shared)], None
    if P is not None:
        curved = np.flatnonzero(row_lengths(P))
        blocks.append(take_rows(P, curved, -np.ones(len(curved))))
        core = take_columns(take_rows(P, curved), row_lengths(P) > 0)
        starts = np.concatenate([np.zeros(len(shared), dtype=np.int32), core.indptr])
        curvature = csr(core.data, core.indices + len(shared), starts, len(starts) - 1)
    stationarity = transposed(stack_rows(blocks, n))
    width = stationarity.shape[1]

    # Rows of the dual: one for each variable of the primal, then one for each shared entry of y.
    factors = np.ones(n)
    factors[owned] = -1 / entries
    identity = csr(np.ones(len(shared)), np.arange(len(shared)), np.arange(len(shared) + 1), width)
    rows = stack_rows([take_rows(stationarity, np.arange(n), factors), identity], width)
    constants = np.concatenate([-factors * problem.c, np.zeros(len(shared))])
    row_of_y = np.empty(m, dtype=np.int64)
    row_of_y[own], row_of_y[shared] = owned, n + np.arange(len(shared))
    pieces: list[tuple[Simple, Indices]] = [(sets.Zero(len(unowned)), unowned)]
    pieces += [(dual_cone(part) or part, row_of_y[place]) for part, place in problem.pieces(1)]
    weights = np.zeros(len(constants))
    weights[row_of_y] = problem.b
    c, offset = Rows(rows).transposed_times(weights), float(weights @ constants) - problem.offset
    dual, restore = select_rows(Stacked(c, curvature, offset, rows, constants, parts=()), pieces)

    def postsolve(answer: Answer) -> Answer:
        x = restore(answer).y[:n]
        x[owned] = (x[owned] - answer.weight * problem.b[own]) / entries
        y = (Rows(rows).times(answer.x) + answer.weight * constants)[row_of_y]
        x[unowned] *= -1
        return Answer(x, y, answer.weight)

    return Step(dual, postsolve, f"took the dual, with {width} variables for {n}", dualized=True)
