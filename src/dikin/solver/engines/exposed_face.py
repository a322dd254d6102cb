"""An optimum whose dual is not attained, proved on the face that its huge dual points to.

A constraint such as ⟨N, X⟩ = 0 with N ⪰ 0 confines X to the null space of N. Then only y + tz with
t → ∞ is optimal, where z weighs that constraint and N. In double precision no t closes the gap to
much below 10⁻⁸, so we take y and z apart. This needs no iteration.
"""

import numpy as np

from dikin.arrays import Array, largest, take_rows, transposed
from dikin.linalg.least_norm import LeastNorm
from dikin.sharpening.projection import PROJECTION_PASSES
from dikin.solver.engines.base import Engine
from dikin.solver.evidence import Evidence
from dikin.threads import Poll
from dikin.verification.chains import on_exposed_face
from dikin.verification.checker import Checker

# t is about 10⁸, so this fraction of the largest dual lies between the entries of y and of tz.
HUGE_DUAL = 1e-4


class ExposedFace(Engine):
    def __init__(self, earlier: Evidence, poll: Poll) -> None:
        self.evidence, self._earlier, self._poll = (
            Evidence(earlier.checker, earlier.tol),
            earlier,
            poll,
        )

    def solve(self) -> None:
        checker, x, best = self._earlier.checker, self._earlier.x, self._earlier.optimality
        problem, curved = checker.problem, np.zeros(len(checker.problem.b), dtype=bool)
        if x is None or best is None:
            return
        for _, rows in problem.curved:
            curved[rows] = True
        sizes = np.abs(best.y) * checker.units.rows
        huge = ~curved & (sizes > HUGE_DUAL * largest(sizes))
        if not huge.any():
            return
        projector = LeastNorm(transposed(take_rows(problem.A, np.flatnonzero(curved))), self._poll)

        def balanced(y: Array, gradient: Array) -> Array:
            """The duals of the curved sets change so that Aᵀy is the gradient."""
            for _ in range(PROJECTION_PASSES):
                y[curved] += projector.solve(gradient - checker.A.transposed_times(y))[0]
            return y

        z = balanced(best.y * huge, np.zeros_like(x))
        if (on_face := on_exposed_face(problem, z)) is not None:
            y = balanced(best.y - z, problem.c + checker.curvature(x)[0])
            self.evidence.take_point(x, Checker(on_face).optimality(x, y))
            self.evidence.chain = (z,)
