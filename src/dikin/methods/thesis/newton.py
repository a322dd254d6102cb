"""The linear equations at a point: regularized to be factored, and refined to be right."""

from collections.abc import Callable

import numpy as np

from dikin.arrays import Array, joined
from dikin.linalg.kkt import Regularization
from dikin.methods.thesis.domain import Slack
from dikin.methods.thesis.lifted import Breakdown, Lifted
from dikin.methods.thesis.point import Change, PathPoint
from dikin.methods.thesis.searches import Curve

# The static regularization and the padding of pivots, in the order in which they are tried.
# The last level, without padding, is an orthogonal factorization.
LEVELS = ((1e-13, 2e-15), (1e-19, 3e-16), (1e-8, 1e-13), (1e-19, 0.0))
# A small regularization lets rounding spoil Δv + WΔu = ρ, which refinement does not see, and a
# large one shortens late steps. So the first level starts at EARLY, and falls as FADING·μ⁰/μ.
EARLY, FADING = 1e-6, 1e-4
# Errors of a direction, as shares of the residuals: where refinement ends, where another
# regularization is tried, and where the path ends because its points would leave Q_DD.
EXACT, DOUBTFUL, USELESS = 1e-9, 1e-2, 10.0
# Beyond this, another regularization does better than further refinement.
REFINEMENTS = 10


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
        """Makes a change remove just these shares of the residuals, and notes the error left."""
        wanted = -joined([dual * self.point.dual_residual, primal * self.point.primal_residual])
        change, error = self._refined(change, wanted)
        self.error = max(self.error, error if np.isfinite(error) else np.inf)
        return change

    def _refined(self, change: Change, wanted: Array) -> tuple[Change, float]:
        """Conjugate residuals, with the factorization as the preconditioner."""
        error = wanted / self._scales - self._effect(change)
        basis: list[tuple[Change, Array]] = []
        while norm(error) > EXACT and len(basis) < REFINEMENTS:
            f, p = np.split(error * self._scales, [len(self.point.x)])
            step = self._lifted.solve(f, p)
            effect = self._effect(step)
            for old_step, old_effect in basis:
                overlap = float(effect @ old_effect)
                step, effect = step.plus(-overlap, old_step), effect - overlap * old_effect
            if not 0 < (length := norm(effect)) < np.inf:
                break
            basis.append((step.times(1 / length), effect / length))
            amount = float(error @ effect) / length**2
            if not norm(error - amount * effect) < 0.9 * norm(error):
                break
            change, error = change.plus(amount, step), error - amount * effect
        return change, norm(wanted / self._scales - self._effect(change))


class RegularizationSchedule:
    """Remembers, along a path, which regularization served last."""

    def __init__(self, lifted: Lifted, first: PathPoint) -> None:
        self._lifted, self._first_mu, self._level = lifted, first.mu, 0

    def accurately(self, find: Callable[[NewtonSystem], Curve], point: PathPoint) -> Curve:
        best, least = None, USELESS
        for level in dict.fromkeys(
            [self._level, *range(len(LEVELS) - (not self._lifted.has_roots))]
        ):
            static, padding = LEVELS[level]
            if level == 0:
                static = max(static, min(EARLY, FADING * self._first_mu / point.mu))
            system = NewtonSystem(self._lifted, point, static, padding)
            curve = find(system)
            if system.error < least:
                best, least, self._level = curve, system.error, level
            if least <= DOUBTFUL:
                break
        if best is None:
            raise Breakdown
        return best
