"""A proof of infeasibility without iterations, by passing bounds through the linear rows."""

from dikin.kernels.propagation import conflict
from dikin.sharpening.projection import trimmed
from dikin.solver.engines.base import Engine
from dikin.solver.evidence import Evidence
from dikin.solver.run import Run

# There are at most so many passes, and after the second only while they read so many entries.
MOST_PASSES, PASSED_ENTRIES = 12, 100_000


class BoundPropagation(Engine):
    def __init__(self, earlier: Evidence, run: Run) -> None:
        self.evidence, self._run = Evidence(earlier.checker, earlier.tol), run

    def solve(self) -> None:
        evidence, problem = self.evidence, self.evidence.checker.problem
        passes = min(MOST_PASSES, 2 + PASSED_ENTRIES // (problem.A.nnz + 1))
        y = conflict(problem.A, problem.b, *problem.limits, passes)
        if y is not None and evidence.is_clear(found := trimmed(evidence.checker, y, ray=False)):
            self._run.announce("Presolve found a row that the bounds do not allow.")
            evidence.farkas = found
