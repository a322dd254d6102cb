from collections.abc import Callable

from dikin.arrays import Array, Mask
from dikin.model.equilibration.constants import Constants
from dikin.model.stacked import Stacked

LARGEST_SLACK: float
LARGEST_SCALE: float

class ScaleFactors:
    problem: Stacked
    rows: Array
    variables: Array
    constants: Constants
    objective: float
    usual_constant: float
    only_leftovers: bool
    def __init__(
        self, problem: Stacked, graded: Callable[[ScaleFactors, Array, Mask], Array]
    ) -> None: ...
    def balanced(self, logs: Array) -> Array: ...
    def details(self) -> tuple[Array, Array, Mask, Array, Array, Array | None]: ...
