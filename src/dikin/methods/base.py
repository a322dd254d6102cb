"""What a path-following method is."""

from abc import ABC, abstractmethod

from dikin.arrays import Array
from dikin.ipm.embedding import Embedding
from dikin.ipm.point import Iterate
from dikin.ipm.progress import Progress
from dikin.model.result import Engine
from dikin.model.stacked import Stacked


class Follower(ABC):
    """The state of a method during one solve. Later steps may overwrite its points."""

    @property
    @abstractmethod
    def point(self) -> Iterate: ...

    @abstractmethod
    def advance(self, progress: Progress, most: int) -> bool:
        """Takes between one and `most` steps, and records them. False if no step is left."""

    def polished(self, tol: float) -> Array | None:
        """The solution on the inequalities that seem to be active, if the method can tell."""
        return None

    def centre(self) -> float:
        """Moves nearer to the central path at the same ν. Returns the step's length, or 0."""
        return 0.0

    def release(self) -> None:  # noqa: B027
        """Frees the memory that only a step needs."""


class Method(ABC):
    #: How many iterations it may take by default, and how many may pass without progress.
    max_iterations = 300
    patience = 20
    #: Whether presolve may change the problem, other than by scaling it.
    reduces = True
    #: The engines among which the driver may choose.
    engines: tuple[Engine, ...] = ("interior-point",)

    def without_start(self) -> "Method":
        """The same method for another problem, to which the user's starting point is foreign."""
        return self

    def check(self, problem: Stacked) -> None:  # noqa: B027
        """Raises InputError if the method cannot take this problem."""

    @abstractmethod
    def follow(self, embedding: Embedding) -> Follower: ...
