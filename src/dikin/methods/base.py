"""What a path-following method is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from dikin.arrays import Array
from dikin.ipm.embedding import Embedding
from dikin.ipm.estimates import Estimates, Routine
from dikin.ipm.path import Iterate
from dikin.model.result import Engine
from dikin.model.stacked import Stacked


class Follower(ABC):
    """A method on its way along one path. Its points may be overwritten by later ones."""

    #: The estimates at the first point.
    first: Estimates

    @property
    @abstractmethod
    def point(self) -> Iterate: ...

    @property
    def before(self) -> Iterate:
        """The point before, if the last `advance` has passed one by."""
        return self.point

    @abstractmethod
    def advance(self, most: int, routine: Routine) -> list[Estimates | None]:
        """Makes one iteration, or up to `most` while they are routine. A last None is the end."""

    def polished(self, tol: float) -> Array | None:
        """The solution on the inequalities that seem to be active, if the method can tell."""
        return None

    def centre(self) -> Iterator[Estimates]:
        """Moves to points with the same ν that are ever nearer to the path, if it has any."""
        return iter(())

    def release(self) -> None:  # noqa: B027
        """Frees the memory that only a step needs."""


class Method(ABC):
    #: How many iterations it may take by default, and how many may pass without progress.
    max_iterations = 300
    patience = 20
    #: Whether presolve may change the problem, other than by scaling it.
    reduces = True
    #: The engines among which the solver may choose.
    engines: tuple[Engine, ...] = ("interior-point",)

    def check(self, problem: Stacked) -> None:  # noqa: B027
        """Raises InputError if the method cannot take this problem."""

    @abstractmethod
    def follow(self, embedding: Embedding) -> Follower: ...
