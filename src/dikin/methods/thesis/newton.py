"""The KKT system at a point, with its regularization and iterative refinement."""

from collections.abc import Callable

import numpy as np

from dikin.arrays import Array, joined
from dikin.ipm.step_rules import USELESS_ERROR
from dikin.linalg.kkt import Regularization
from dikin.linalg.refinement import refine
from dikin.methods.thesis.domain import Slack
from dikin.methods.thesis.lifted import Breakdown, Lifted
from dikin.methods.thesis.point import Change, PathPoint
from dikin.methods.thesis.searches import Curve

# The static regularization and the padding of pivots, in the order in which they are tried.
# The last level, without padding, is an orthogonal factorization.
REGULARIZATIONS = ((1e-13, 2e-15), (1e-19, 3e-16), (1e-8, 1e-13), (1e-19, 0.0))
# A small regularization lets rounding spoil Δv + WΔu = ρ, which refinement does not see, and a
# large one shortens late steps. So the first level starts at EARLY, and falls as FADING·μ⁰/μ.
EARLY, FADING = 1e-6, 1e-4
# Errors of a direction, as fractions of the residuals: where refinement ends, and where another
# regularization is tried. At USELESS_ERROR the solve ends, because its points would leave Q_DD.
REFINED_ERROR, DOUBTFUL_ERROR = 1e-9, 1e-2
# Beyond this, another regularization does better than further refinement.
THESIS_CORRECTIONS = 10


def norm(vector: Array) -> float:
    return float(np.linalg.norm(vector))


class NewtonSystem:
    def __init__(self, lifted: Lifted, point: PathPoint, static: float, padding: float) -> None:
        self._lifted, self.point = lifted, point
        primal_size, dual_size = 1 + norm(point.x), 1 + norm(point.v)
        balance = dual_size / primal_size
        self._regularization = Regularization(
            static * balance, static / balance, padding, not padding
        )
        # An error is also harmless if its effect on the gap is small against ϑν.
        gap = point.domain.parameter * point.nu
        dual = max(norm(point.dual_residual), gap / primal_size)
        primal = max(norm(point.primal_residual), gap / dual_size)
        self._scales = np.repeat([dual, primal], [len(point.x), len(point.u)])
        #: The largest error left in a refined change.
        self.error = 0.0

    def factor(self, slack: Slack, nu: float) -> None:
        self._lifted.factor(slack, nu, self._regularization)

    def _effect(self, change: Change) -> Array:
        """The change of the dual and the primal residual, relative to their scales."""
        point = self.point
        dual = point.curving(change.x) - point.domain.A.transposed_times(change.v)
        effect: Array = joined([dual, point.domain.A.times(change.x) - change.u]) / self._scales
        return effect

    def solve(
        self, f: Array | None = None, p: Array | None = None, rho: Array | None = None
    ) -> Change:
        """`Lifted.solve`, refined."""
        dual = np.zeros_like(self.point.x) if f is None else f
        primal = np.zeros_like(self.point.u) if p is None else p
        return self._refined(self._lifted.solve(f, p, rho), joined([dual, primal]))[0]

    def refined(self, change: Change, primal: float, dual: float) -> Change:
        """Makes a change remove just these fractions of the residuals, and notes the error left."""
        wanted = -joined([dual * self.point.dual_residual, primal * self.point.primal_residual])
        change, error = self._refined(change, wanted)
        self.error = max(self.error, error if np.isfinite(error) else np.inf)
        return change

    def _refined(self, change: Change, wanted: Array) -> tuple[Change, float]:
        wanted, solution = wanted / self._scales, joined(change)
        misfit = self._effect(change) - wanted
        refine(solution, misfit, self._correction, REFINED_ERROR, THESIS_CORRECTIONS, stagnant=0.9)
        change = Change(*np.split(solution, [len(change.x), len(misfit)]))
        return change, norm(self._effect(change) - wanted)

    def _correction(self, misfit: Array) -> tuple[Array, Array]:
        change = self._lifted.solve(*np.split(misfit * self._scales, [len(self.point.x)]))
        return joined(change), self._effect(change)


class RegularizationSchedule:
    """Tries the regularizations in turn, beginning with the one that served last."""

    def __init__(self, lifted: Lifted, first: PathPoint) -> None:
        self._lifted, self._first_mu, self._level = lifted, first.mu, 0

    def accurately(self, find: Callable[[NewtonSystem], Curve], point: PathPoint) -> Curve:
        best, least = None, USELESS_ERROR
        for level in dict.fromkeys(
            [self._level, *range(len(REGULARIZATIONS) - (not self._lifted.has_roots))]
        ):
            static, padding = REGULARIZATIONS[level]
            if level == 0:
                static = max(static, min(EARLY, FADING * self._first_mu / point.mu))
            system = NewtonSystem(self._lifted, point, static, padding)
            curve = find(system)
            if system.error < least:
                best, least, self._level = curve, system.error, level
            if least <= DOUBTFUL_ERROR:
                break
        if best is None:
            raise Breakdown
        return best
