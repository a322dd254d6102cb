"""What the two methods of the thesis share: cycles of one predictor and a few correctors."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from dikin.arrays import as_scalar
from dikin.errors import BREAKDOWNS, InputError
from dikin.ipm.embedding import Embedding
from dikin.ipm.point import Iterate
from dikin.ipm.progress import Progress
from dikin.ipm.step_rules import VANISHED
from dikin.methods.base import Follower, Method
from dikin.methods.thesis.lifted import Breakdown, Lifted
from dikin.methods.thesis.newton import NewtonSystem, RegularizationSchedule
from dikin.methods.thesis.point import PathPoint
from dikin.methods.thesis.searches import Curve, farthest, nearest
from dikin.methods.thesis.start import Start, check_fit, checked_start, placed
from dikin.model.stacked import Stacked
from dikin.sets.base import BarrierSet

# Correctors that need more than this are not converging.
CORRECTORS = 50
# Correctors have failed when one leaves more than this fraction of Ω.
STAGNATION = 0.995
# After a failure the predictor is taken again, at most this many times, in a smaller radius.
RETREATS = 3


class Cycle(NamedTuple):
    """The predictor's step, the point it led to, and the point after each corrector."""

    step: float
    points: list[PathPoint]


@dataclass(frozen=True, kw_only=True)
class PredictorCorrector(Method):
    delta1: float = 1.0
    delta2: float = 5.0
    start: Start | None = None

    max_iterations = 2000
    patience = 200
    #: The size of the usual start's slacks and duals in cones, after equilibration.
    _magnitude = 1.0

    def __post_init__(self) -> None:
        if not 0 < as_scalar(self.delta1, "delta1") < as_scalar(self.delta2, "delta2"):
            raise InputError(f"0 < delta1 < delta2 must hold, not {self.delta1} and {self.delta2}")
        if self.start is not None:
            object.__setattr__(self, "start", checked_start(self.start))
            object.__setattr__(self, "reduces", False)

    def without_start(self) -> Method:
        return replace(self, start=None)

    def check(self, problem: Stacked) -> None:
        for part in problem.parts:
            if not (part.has_conjugate if isinstance(part, BarrierSet) else part.exact_support):
                raise InputError(
                    f"the method {type(self).__name__} needs the conjugate of every barrier, "
                    f"and {part!r} has none; the default method takes such sets"
                )
        if self.start:
            check_fit(self.start, problem)

    @abstractmethod
    def _predictor(self, system: NewtonSystem) -> Curve:
        """The points at which μ is 1 + step times what it is now."""

    @abstractmethod
    def _corrector(self, system: NewtonSystem) -> Curve:
        """Points of the same μ, among which Ω should be least near the step 1."""

    @abstractmethod
    def _iterate(self, lifted: Lifted, point: PathPoint) -> Iterate:
        """The point in homogeneous form."""

    def _nearer(self, schedule: RegularizationSchedule, point: PathPoint) -> PathPoint:
        """One corrector."""
        return nearest(schedule.accurately(self._corrector, point), point, self.delta1 / 10)

    def _finished(self, first: PathPoint, point: PathPoint, step: float) -> bool:
        return False

    def follow(self, embedding: Embedding) -> Follower:
        lifted = Lifted(embedding)
        return _Follower(
            (self._iterate(lifted, points[-1]), step / (1 + step))
            for step, points in self._cycles(lifted)
        )

    def _cycles(self, lifted: Lifted) -> Iterator[Cycle]:
        """The start, as a cycle of step 0, and then each cycle until none can be completed."""
        domain, usual = lifted.domain, lifted.centre()
        for section in domain.sections:
            if section.set.is_cone:
                usual[section.rows] *= self._magnitude
        slack = domain.slack(placed(self.start, domain, usual) if self.start else usual)
        if slack is None:
            raise InputError("the start is too near to the boundary of its sets")
        first = PathPoint.first(domain, slack, self._magnitude**2)
        schedule = RegularizationSchedule(lifted, first)
        cycle: Cycle | None = Cycle(0.0, [first])
        with suppress(Breakdown):
            while cycle is not None:
                yield cycle
                point = cycle.points[-1]
                if cycle.step and self._finished(first, point, cycle.step):
                    return
                cycle = self._cycle(schedule, point, cycle.step or domain.parameter**-0.5)

    def _cycle(
        self, schedule: RegularizationSchedule, point: PathPoint, guess: float
    ) -> Cycle | None:
        curve, radius = schedule.accurately(self._predictor, point), self.delta2
        for _ in range(RETREATS):
            if (found := farthest(curve, radius, guess)) is None:
                break
            predicted, guess = found
            points = self._corrected(schedule, predicted)
            if points[-1].proximity <= self.delta1:
                return Cycle(guess, points)
            radius = self.delta1 + (radius - self.delta1) / 4
        return None

    def _corrected(self, schedule: RegularizationSchedule, point: PathPoint) -> list[PathPoint]:
        points = [point]
        while point.proximity > self.delta1 and len(points) <= CORRECTORS:
            point = self._nearer(schedule, point)
            if point.proximity > max(STAGNATION * points[-1].proximity, self.delta1):
                break
            points.append(point)
        return points


class _Follower(Follower):
    def __init__(self, moves: Iterator[tuple[Iterate, float]]) -> None:
        self._moves, self._point = moves, next(moves)[0]

    @property
    def point(self) -> Iterate:
        return self._point

    def advance(self, progress: Progress, most: int) -> bool:
        with suppress(StopIteration, *BREAKDOWNS):
            point, step = next(self._moves)
            if min(point.tau, point.nu) > VANISHED:
                self._point = point
                point.report(progress, step)
                return True
        return False
