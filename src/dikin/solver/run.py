"""One call of `solve`: what was asked for, the work done so far, and its record."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dikin.methods.base import Method
from dikin.methods.default import Default
from dikin.model.result import Engine, Iteration, Status
from dikin.solver.termination import Stopped, require_time
from dikin.solver.warm_start import Start


@dataclass(frozen=True, kw_only=True)
class Settings:
    tol: float
    time_limit: float | None
    #: For both engines together. Unless it is set, each has its own limit.
    max_iterations: int | None = None
    method: Method = field(default_factory=Default)
    #: −1 if the user maximizes.
    sense: float = 1.0
    presolve: bool = True

    @property
    def reduces(self) -> bool:
        """Whether the problem may be changed, other than by scaling it."""
        return self.presolve and self.method.reduces


@dataclass
class Work:
    started: float = field(default_factory=time.perf_counter)
    iterations: int = 0
    factorizations: int = 0
    #: The iterations among them that were not on a path, and the engine that made the last.
    splitting: int = 0
    engine: Engine = "interior-point"

    def count_first_order(self, iterations: int, factorizations: int, engine: Engine) -> None:
        self.iterations, self.splitting = self.iterations + iterations, self.splitting + iterations
        self.factorizations, self.engine = self.factorizations + factorizations, engine

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started


@dataclass
class History:
    """The iterations so far, and who is told of them and of other events."""

    observers: list[Callable[[Iteration], object]] = field(default_factory=list)
    announce: Callable[[str], None] = field(default=lambda _: None)
    iterations: list[Iteration] = field(default_factory=list)

    def record(self, iteration: Iteration) -> None:
        self.iterations.append(iteration)
        for observer in self.observers:
            answer = observer(iteration)
            if isinstance(answer, bool | np.bool_) and answer:
                raise Stopped(Status.INTERRUPTED, "The callback asked to stop")


@dataclass
class Run:
    settings: Settings
    history: History = field(default_factory=History)
    #: What an earlier path left to start from; at the end, what this solve leaves.
    warm_start: Start = None
    work: Work = field(default_factory=Work)

    def poll(self) -> None:
        require_time(self.work.seconds, self.settings.time_limit)

    @property
    def left_to_paths(self) -> int:
        limit = self.settings.max_iterations
        own = self.settings.method.max_iterations + self.work.splitting
        return (own if limit is None else limit) - self.work.iterations

    def left_to_splitting(self, default: int) -> int:
        limit = self.settings.max_iterations
        return default - self.work.splitting if limit is None else limit - self.work.iterations

    @property
    def reserve(self) -> int:
        """What a trial of another engine must leave of the user's limit, for a whole path."""
        return 0 if self.settings.max_iterations is None else self.settings.method.max_iterations

    def require_iterations(self, left: int) -> None:
        if left <= 0:
            reason = f"The limit of {self.work.iterations} iterations was reached"
            raise Stopped(Status.ITERATION_LIMIT, reason)

    def begin_iteration(self) -> None:
        self.require_iterations(self.left_to_paths)
        self.work.iterations += 1
        self.work.engine = "interior-point"
