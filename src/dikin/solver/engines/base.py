"""What the driver needs of an engine."""

from abc import ABC, abstractmethod

from dikin.solver.evidence import Evidence
from dikin.solver.warm_start import Start


class Engine(ABC):
    #: What it has found so far, checked on the problem before its reduction.
    evidence: Evidence
    #: What it leaves for the next solve of a similar problem, unless it was stopped.
    next_start: Start = None

    @abstractmethod
    def solve(self) -> None:
        """Iterates until there is an answer or no more progress. May raise `Stopped`."""
