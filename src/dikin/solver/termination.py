"""When a path ends, and when a solve does.

A path ends by the first of these rules:

- *settled*: a checked point meets the tolerance, or a new certificate or ray is exact;
- *stalled*: nothing has improved for too many iterations (`Progress`);
- *vanished*: τ or ν is about to underflow;
- *stuck*: the method finds no step, or its directions have lost all accuracy.

A splitting method ends when settled, or gives way to a path by its `Trend`.

A solve ends when no restart applies, or at once by a limit or on request (`Stopped`).
"""

from collections.abc import Iterable
from enum import Enum

import numpy as np

from dikin.ipm.estimates import Estimates
from dikin.ipm.path import VANISHED
from dikin.model.result import Status
from dikin.verification.checker import Optimality

# Estimated errors that divide a path into its phases. Above FAR, errors may rise for a long time
# while the path is followed well. Below NEAR, a path that has stopped improving seldom resumes.
FAR, NEAR = 1e-3, 1e-4
# Within this many tolerances, only rounding errors can be holding a path back.
ALMOST = 100
# An error has improved if it falls to this share of its best. Nearer to 1, creeping counts as
# progress; much lower, the short steps of a hard stretch do not.
IMPROVED = 0.9
# Below this, a fall of ν says nothing: the residuals have long been rounding errors.
SMALLEST_NU = 1e-30
# The bounds of `near_optimal`, as docs/reference/promises.md states them.
NEAR_RESIDUALS, NEAR_GAP = (1e-6, 1e-4), 1e-4


class Stopped(Exception):
    """A limit was reached, or the user asked to stop."""

    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


def require_time(seconds: float, limit: float | None) -> None:
    if limit is not None and seconds > limit:
        raise Stopped(Status.TIME_LIMIT, f"The time limit of {limit:g} s ran out")


def is_near_optimal(best: Optimality | None, tol: float) -> bool:
    if best is None:
        return False
    allowed = min(max(ALMOST * tol, NEAR_RESIDUALS[0]), NEAR_RESIDUALS[1])
    return max(best.primal_residual, best.dual_residual) <= allowed and best.gap <= NEAR_GAP


class Phase(Enum):
    """How far a path has come. The value divides the method's patience."""

    SEARCHING = 1
    CONVERGING = 4
    FINISHING = 5

    @classmethod
    def of(cls, least_error: float, tol: float, *, refuted: bool) -> "Phase":
        """`refuted` needs a check, as estimates do not tell certificates from large solutions."""
        if refuted or least_error < ALMOST * tol:
            return cls.FINISHING
        return cls.CONVERGING if least_error < NEAR else cls.SEARCHING


class Progress:
    """Counts the iterations since one of three kinds of progress."""

    def __init__(self, patience: int) -> None:
        self._patience, self._waited = patience, 0
        self._nu = self._remaining = np.inf

    def record(
        self,
        errors: Iterable[tuple[float, float]],
        estimates: Estimates,
        distance: float,
        phase: Phase,
    ) -> None:
        """`errors` are pairs of a best error so far and its new value, estimated or checked."""
        # First: an error has improved.
        advanced = any(new < IMPROVED * old for old, new in errors)
        if phase is not Phase.FINISHING:
            # Second: far from the end, ν has halved.
            if distance > FAR and SMALLEST_NU < estimates.nu < self._nu / 2:
                advanced, self._nu = True, estimates.nu
            # Third: ν and the residuals have, as while a nearly feasible problem proves infeasible.
            if SMALLEST_NU < estimates.remaining < self._remaining / 2:
                advanced, self._remaining = True, estimates.remaining
        self._waited = 0 if advanced else self._waited + 1

    def has_stalled(self, phase: Phase) -> bool:
        return self._waited >= self._patience // phase.value


class Trend:
    """The errors of a splitting method, and what they say about the iterations still to come."""

    # It may always use this share of its rival's time, and with good prospects all of it.
    TRIAL = 0.1
    # Steps whose length changes by less than this share are those of a problem without solution.
    STEADY = 1e-2

    def __init__(self) -> None:
        self.iterations, self._step, self.drifting = 0, np.inf, False
        self._counts: list[int] = []
        self._least: list[float] = []

    def record(self, iterations: int, error: float, step: float) -> None:
        self.iterations += iterations
        self._counts.append(self.iterations)
        self._least.append(min([max(error, VANISHED), *self._least[-1:]]))
        self.drifting, self._step = abs(step - self._step) < self.STEADY * step, step

    def beats(self, rival: float, target: float) -> bool:
        """Whether to go on, if the other engine takes as long as `rival` iterations."""
        if self.iterations < self.TRIAL * rival or len(self._counts) < 2:
            return True
        half = (len(self._counts) - 1) // 2
        rate = np.log(self._least[half] / self._least[-1]) / (self.iterations - self._counts[half])
        return bool(np.log(self._least[-1] / target) < rate * (rival - self.iterations))
