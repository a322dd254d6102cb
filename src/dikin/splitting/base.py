"""What the first-order methods have in common."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from dikin.arrays import Array
from dikin.kernels.vectors import dot
from dikin.model.stacked import Answer

# A penalty changes by this factor at most at once, since y or z may be nearly zero early on.
LARGEST_CHANGE = 100
# The penalty stays within this factor of 1. Without a solution, y or z grows forever, and a
# penalty that followed it would lose the other one in rounding.
PENALTY_RANGE = 1e5


class Errors(NamedTuple):
    """The residuals and the absolute gap of the equilibrated problem."""

    primal: float
    dual: float
    gap: float
    #: The length of a step, in the norm in which the iteration is nonexpansive.
    step: float


class Iterates(ABC):
    """A first-order method on a `Composite` problem."""

    name: str
    factored = False
    #: The nanoseconds of an iteration.
    time: float
    #: The iterations between two reports, and how many a solve may take by default.
    stride: int
    max_iterations: int
    #: The size of the dual relative to the primal.
    penalty: float

    @abstractmethod
    def begin(self, x: Array, y: Array, penalty: float) -> None:
        """Starts from this pair of the composite problem."""

    @abstractmethod
    def advance(self, most: int, target: float) -> tuple[int, Errors]:
        """Makes `most` iterations, or fewer if the residuals are seen to reach the target."""

    def new_factorizations(self) -> int:
        """How many were made since the last call."""
        return 0

    @abstractmethod
    def answer(self) -> Answer:
        """The pair that was last measured."""


def norm(vector: Array) -> float:
    return math.sqrt(dot(vector, vector))


def ratio_near(old: float, dual: float, primal: float) -> float:
    """dual / primal as a new penalty, kept within a factor of the old one."""
    if not (dual or primal):
        return old
    return min(max(dual / (primal + 1e-300), old / LARGEST_CHANGE), old * LARGEST_CHANGE)
