"""A semidefinite matrix that is constrained on its diagonal alone, as in max-cut, in low rank."""

import numpy as np

from dikin import costs, sets
from dikin.arrays import largest, row_lengths
from dikin.linalg.pattern import Pattern
from dikin.model.layout import from_entries, packing_factors
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.chordal.cliques import eliminate
from dikin.presolve.conic.dual import dualize
from dikin.presolve.linear.parallel import merge_parallel_columns
from dikin.presolve.step import Step, in_turn
from dikin.sets.symmetric.packing import diagonal_positions, pack, triangle_indices
from dikin.solver.engines.base import Engine
from dikin.solver.evidence import Evidence
from dikin.solver.monitor import Monitor
from dikin.solver.run import Run
from dikin.splitting.low_rank import LowRank
from dikin.threads import blas_threads

# The point is checked once the gradient is this fraction of the tolerance, beside typical costs.
CHECKED_GRADIENT = 0.1
# A graph with cliques up to this size is long and thin: slow here, and quick once it is decomposed.
NARROW_CLIQUE = 32
LOW_RANK_ITERATIONS = 300


def as_inequality(problem: Stacked) -> Step | None:
    """The problem as min cᵀx with B + diag(ax) ⪰ 0, if it or its dual is that."""
    cone = problem.parts[-1]
    if len(problem.parts) != 3 or problem.parts[1].count or problem.P is not None:
        return None
    if not isinstance(cone, sets.PSD) or cone.count > 1 or cone.order < costs.LOW_RANK_ORDER:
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


class LowRankEngine(Engine):
    def __init__(self, step: Step, earlier: Evidence, run: Run) -> None:
        self._problem, self._run = step.problem, run
        self._monitor = Monitor(earlier, step.postsolve, 0.0, run.poll)
        self.evidence = self._monitor.evidence

    def solve(self) -> None:
        problem, run, tol = self._problem, self._run, self.evidence.tol
        A, order, used = problem.A, len(problem.c), np.flatnonzero(problem.b)
        diagonal = problem.c[A.indices] / A.data
        (i, j), roots = (ends[used] for ends in triangle_indices(order)), np.sqrt(diagonal)
        if eliminate(Pattern(order, i, j)).counts.max() <= NARROW_CLIQUE:
            return
        values = problem.b[used] / packing_factors(i, j) * roots[i] * roots[j] / (1 + (i == j))
        C = from_entries(np.tile(values, 2), np.append(i, j), np.append(j, i), (order, order))
        method, size = LowRank(C, run.poll), float(np.abs(values[i != j]).sum()) / order
        sense = run.settings.sense * (1 if problem is self.evidence.checker.problem else -1)
        run.announce("Using a factor of low rank for the matrix.")
        made, budget = 0, costs.LOW_RANK_TIME * order**3
        while run.trial_iterations(LOW_RANK_ITERATIONS - made) > 0 and method.time < budget:
            with blas_threads(1):
                method.iterate()
            made, run.iterations, run.engine = made + 1, run.iterations + 1, "low-rank"
            value = sense * (problem.offset - method.multipliers.sum())
            error = largest(method.gradient) / (size or 1)
            if error <= CHECKED_GRADIENT * tol:
                x, V = np.empty(order), method.V * roots[:, None]
                x[A.indices] = -method.multipliers / diagonal / A.data
                if self._monitor.check_point(Answer(x, pack((V @ V.T)[None])[0], 1.0)) > tol:
                    method.widen()
            measures = value, value, error, 0.0, 0.0, 1.0, error, float(made > 1)
            run.record(run.line(measures))
            if self._monitor.satisfied:
                return
