"""The time limit of this thread's solve, for the ordering, which many parts of a solve call."""

import math
from contextvars import ContextVar
from typing import Protocol


class Deadline(Protocol):
    @property
    def seconds_left(self) -> float: ...

    def poll(self) -> None:
        """Raises once the time is up."""


current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def poll() -> None:
    if (deadline := current.get()) is not None:
        deadline.poll()


def seconds_left() -> float:
    deadline = current.get()
    return math.inf if deadline is None else deadline.seconds_left
