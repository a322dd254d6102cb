"""One call of `solve`: its options, its limits, the work done so far, and its log."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from dikin.errors import BREAKDOWNS
from dikin.methods.base import Method
from dikin.methods.default import Default
from dikin.model.result import Engine, Iteration, Status

HEADER = (
    f"{'iter':>4} {'objective':>16} {'dual objective':>16} {'primal':>8} {'dual':>8} {'gap':>8} "
    f"{'tau':>8} {'mu':>8} {'step':>5} {'seconds':>8}"
)


class Stopped(Exception):
    """A limit was reached, or the user asked to stop."""

    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


@dataclass(frozen=True, kw_only=True)
class Settings:
    tol: float
    time_limit: float | None
    #: For all attempts together. Unless it is set, each attempt has its engine's own limit.
    max_iterations: int | None = None
    method: Method = field(default_factory=Default)
    #: −1 if the user maximizes.
    sense: float = 1.0
    presolve: bool = True
    verbose: bool = False
    callback: Callable[[Iteration], object] | None = None


@dataclass
class Run:
    settings: Settings
    started: float = field(default_factory=time.perf_counter)
    history: list[Iteration] = field(default_factory=list)
    iterations: int = 0
    #: Those among them of the interior-point method.
    path_iterations: int = 0
    factorizations: int = 0
    #: The engine that made the last iteration.
    engine: Engine = "interior-point"
    #: An error of the user's callback, which must not be taken for a breakdown of an attempt.
    callback_error: Exception | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        limit = self.settings.time_limit
        return np.inf if limit is None else limit - self.seconds

    def poll(self) -> None:
        limit = self.settings.time_limit
        if limit is not None and self.seconds > limit:
            raise Stopped(Status.TIME_LIMIT, f"The time limit of {limit:g} s ran out")

    def iterations_left(self, own: int) -> int:
        """`own` is what the attempt has left of its engine's limit."""
        limit = self.settings.max_iterations
        return own if limit is None else limit - self.iterations

    def require_iterations(self, own: int) -> int:
        if (left := self.iterations_left(own)) <= 0:
            reason = f"The limit of {self.iterations} iterations was reached"
            raise Stopped(Status.ITERATION_LIMIT, reason)
        return left

    def trial_iterations(self, own: int) -> int:
        """A trial must leave enough of the user's limit for a whole interior-point solve."""
        reserved = self.settings.max_iterations and self.settings.method.max_iterations
        return self.iterations_left(own) - (reserved or 0)

    def announce(self, text: str) -> None:
        if self.settings.verbose:
            print(text, flush=True)

    def line(self, measures: Sequence[float], clock: float | None = None) -> Iteration:
        """The latest iteration's line of the log, from its numbers in the order of the header."""
        objective, dual_objective, primal, dual, gap, tau, mu, step = measures
        return Iteration(
            iteration=self.iterations,
            objective=objective,
            dual_objective=dual_objective,
            primal_residual=primal,
            dual_residual=dual,
            gap=gap,
            tau=tau,
            mu=mu,
            step=step,
            seconds=(clock or time.perf_counter()) - self.started,
        )

    def record(self, row: Iteration) -> None:
        self.history.append(row)
        if self.settings.verbose:
            if row.step == 0:
                self.announce(HEADER)
            self.announce(
                f"{row.iteration:4d} {row.objective:16.8e} {row.dual_objective:16.8e} "
                f"{row.primal_residual:8.1e} {row.dual_residual:8.1e} {row.gap:8.1e} "
                f"{row.tau:8.1e} {row.mu:8.1e} {row.step:5.2f} {row.seconds:8.3f}"
            )
        if self.settings.callback is not None:
            try:
                answer = self.settings.callback(row)
            except BREAKDOWNS as error:
                self.callback_error, answer = error, True
            if isinstance(answer, bool | np.bool_) and answer:
                raise Stopped(Status.INTERRUPTED, "The callback asked to stop")
