"""The default method, whose iteration is compiled in `ipm`."""

import math

from dikin.arrays import Array
from dikin.costs import ITERATION_OVERHEAD
from dikin.errors import InputError
from dikin.ipm.embedding import Embedding
from dikin.ipm.path import Path
from dikin.ipm.point import Point
from dikin.ipm.progress import Progress
from dikin.linalg.kkt import KKTSystem
from dikin.methods.base import Follower, Method
from dikin.model.result import Engine

# The first extra corrector pays if a solve costs less than PAYOFF factorizations. Each further one
# saves DIMINISHING times less than the one before, and more than MOST_CORRECTORS gain nothing.
PAYOFF, DIMINISHING, MOST_CORRECTORS = 1.5, 2.2, 6
# An iterate with this centrality gains no digits from further centring.
ON_PATH = 0.99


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
        # After equilibration, the centre is a better start than a least-squares point.
        if not self._path.start(embedding.centre, embedding.warm_point):
            raise InputError("the interior point of a set is not inside it")

    @property
    def point(self) -> Point:
        return self._path.point

    def advance(self, progress: Progress, most: int) -> bool:
        return self._path.advance(progress, most)

    def polished(self, tol: float) -> Array | None:
        return self._path.polished(tol)

    def release(self) -> None:
        self._path.release()

    def centre(self) -> float:
        return 0.0 if self.point.centrality > ON_PATH else self._path.centre()


def _affordable_correctors(system: KKTSystem) -> int:
    ratio = (system.factor_time + ITERATION_OVERHEAD) / (system.solve_time + ITERATION_OVERHEAD / 4)
    return max(1, min(MOST_CORRECTORS, int(math.log(PAYOFF * ratio + 1, DIMINISHING))))
