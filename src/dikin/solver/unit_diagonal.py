"""A semidefinite matrix that is constrained on its diagonal alone, as in max-cut, in low rank."""

import numpy as np

from dikin import sets
from dikin.arrays import largest, row_lengths
from dikin.linalg.pattern import Pattern
from dikin.model.layout import from_entries, packing_factors
from dikin.model.result import Iteration
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.chordal.cliques import eliminate
from dikin.presolve.conic.dual import dualize
from dikin.presolve.linear.parallel import merge_parallel_columns
from dikin.presolve.step import Step, in_turn
from dikin.sets.symmetric.packing import diagonal_positions, pack, triangle_indices
from dikin.solver.examiner import Examiner
from dikin.solver.incumbent import Incumbent
from dikin.solver.run import Run
from dikin.splitting.low_rank import LowRank
from dikin.threads import blas_threads
from dikin.verification.checker import Checker

# Below this order a path takes a fraction of a second.
LEAST_ORDER = 300
# A path takes about this many nanoseconds times the cubed order, and a trial this share of that.
PATH, TRIAL = 4.0, 0.3
# The point is checked once the gradient is this share of the tolerance, beside typical costs.
ACCURACY = 0.1
# A graph with cliques up to this size is long and thin: slow here, and quick for a path on cliques.
NARROW = 32
MOST_ITERATIONS = 300


def _as_inequality(problem: Stacked) -> Step | None:
    """The problem as min cᵀx with B + diag(ax) ⪰ 0, if it or its dual is that."""
    cone = problem.parts[-1]
    if len(problem.parts) != 3 or problem.parts[1].count or problem.P is not None:
        return None
    if not isinstance(cone, sets.PSD) or cone.count > 1 or cone.order < LEAST_ORDER:
        return None
    step: Step | None = Step(problem, lambda answer: answer)
    if problem.equalities == cone.order == problem.A.indptr[cone.order]:
        step = in_turn(problem, merge_parallel_columns, dualize)
    if step is None or step.problem.equalities or len(step.problem.c) != cone.order:
        return None
    A, c = step.problem.A, step.problem.c
    diagonal = A.nnz == cone.order and row_lengths(A)[diagonal_positions(cone.order)].all()
    distinct = diagonal and np.bincount(A.indices).max() == 1
    return step if distinct and (c[A.indices] / A.data > 0).all() else None


def solve_in_low_rank(checker: Checker, incumbent: Incumbent, run: Run) -> bool:
    """Whether the problem has that form, and was solved in a small part of a path's time."""
    if (step := _as_inequality(checker.problem)) is None:
        return False
    problem, tol = step.problem, run.settings.tol
    A, order, used = problem.A, len(problem.c), np.flatnonzero(problem.b)
    diagonal = problem.c[A.indices] / A.data
    (i, j), roots = (ends[used] for ends in triangle_indices(order)), np.sqrt(diagonal)
    values = problem.b[used] / packing_factors(i, j) * roots[i] * roots[j] / (1 + (i == j))
    C = from_entries(np.tile(values, 2), np.append(i, j), np.append(j, i), (order, order))
    if eliminate(Pattern(order, i, j)).counts.max() <= NARROW:
        return False
    size = float(np.abs(values[i != j]).sum()) / order
    run.history.announce("Using a factor of low rank for the matrix.")
    examiner, method = (
        Examiner(checker, incumbent, step.postsolve, 0.0, run.poll),
        LowRank(C, run.poll),
    )
    sense = run.settings.sense * (1 if problem is checker.problem else -1)
    while (
        run.left_to_splitting(MOST_ITERATIONS) > run.reserve
        and method.time < TRIAL * PATH * order**3
    ):
        with blas_threads(1):
            method.iterate()
        run.work.count_first_order(1, 0, "low-rank")
        value, error = problem.offset - method.multipliers.sum(), largest(method.gradient)
        error /= size or 1
        if error <= ACCURACY * tol:
            x, V = np.empty(order), method.V * roots[:, None]
            x[A.indices] = -method.multipliers / diagonal / A.data
            if examiner.solution(Answer(x, pack((V @ V.T)[None])[0], 1.0)) > tol:
                method.widen()
        run.history.record(
            Iteration(
                iteration=run.work.iterations,
                objective=sense * value,
                dual_objective=sense * value,
                primal_residual=error,
                dual_residual=0.0,
                gap=0.0,
                tau=1.0,
                mu=error,
                step=float(run.work.iterations > 1),
                seconds=run.work.seconds,
            )
        )
        if incumbent.strict_error <= tol:
            return True
    return False
