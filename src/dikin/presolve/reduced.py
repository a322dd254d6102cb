"""What an engine needs to know of the way from the user's problem to its own."""

from abc import ABC, abstractmethod

from dikin.model.equilibration.units import Units
from dikin.model.stacked import Answer, Stacked


class Reduced(ABC):
    """A problem without boxes, in natural units, and the way back from its answers."""

    problem: Stacked
    units: Units
    dualized = False
    #: Whether a failure is followed by an attempt with presolve, so that it should be quick.
    provisional = False

    @property
    def notes(self) -> list[str]:
        return []

    @abstractmethod
    def postsolve(self, answer: Answer) -> Answer: ...
