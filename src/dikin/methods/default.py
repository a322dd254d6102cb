"""The default method, whose iteration is in `ipm/step.pxi`."""

import math
from collections.abc import Iterator

from dikin.arrays import Array
from dikin.errors import InputError
from dikin.ipm.embedding import Embedding
from dikin.ipm.estimates import Estimates, Routine
from dikin.ipm.path import Path, Point
from dikin.linalg.kkt import KKTSystem
from dikin.methods.base import Follower, Method
from dikin.model.result import Engine

# Each corrector saves this many times fewer factorizations than the one before, and the first pays
# if a solve costs less than PAYOFF factorizations. More than MOST_CORRECTORS gain nothing.
DIMINISHING, PAYOFF, MOST_CORRECTORS = 2.2, 1.5, 6
# Centring converges quadratically, so a few steps reach this centrality or none will.
CENTRING_STEPS, CENTRED = 3, 0.99
# What an iteration costs besides its linear system, in nanoseconds.
OVERHEAD = 2e5


class Default(Method):
    def __init__(self, engines: tuple[Engine, ...] = ("interior-point", "splitting")) -> None:
        self.engines = engines

    def follow(self, embedding: Embedding) -> Follower:
        return _Follower(embedding)


class _Follower(Follower):
    def __init__(self, embedding: Embedding) -> None:
        if embedding.path is None:
            embedding.path = Path(embedding.equations, _affordable_correctors(embedding.system))
        self._path = embedding.path
        # In natural units the centre does better than a point found by least squares.
        first = self._path.start(embedding.centre, embedding.warm_point)
        if first is None:
            raise InputError("the interior point of a set is not inside it")
        self.first = Estimates._make(first)

    @property
    def point(self) -> Point:
        return self._path.point

    @property
    def before(self) -> Point:
        return self._path.before

    def advance(self, most: int, routine: Routine) -> list[Estimates | None]:
        return [Estimates._make(row) if row else None for row in self._path.advance(most, routine)]

    def polished(self, tol: float) -> Array | None:
        return self._path.polished(tol)

    def release(self) -> None:
        self._path.release()

    def centre(self) -> Iterator[Estimates]:
        """Off the path, x errs by about √ν along a curved boundary. On it, x errs by ν."""
        for _ in range(CENTRING_STEPS):
            if self.point.centrality > CENTRED or (row := self._path.centre()) is None:
                return
            yield Estimates._make(row)


def _affordable_correctors(system: KKTSystem) -> int:
    ratio = (system.factor_time + OVERHEAD) / (system.solve_time + OVERHEAD / 4)
    return max(1, min(MOST_CORRECTORS, int(math.log(PAYOFF * ratio + 1, DIMINISHING))))
