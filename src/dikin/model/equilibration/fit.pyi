from collections.abc import Callable

from dikin.arrays import Array, Indices, Mask
from dikin.model.stacked import Stacked

STAND_IN: float
FAINT: float
ROUNDING: float
LOOSEST: float
EXTREME: float

def typical(logs: Array, binding: Mask) -> float: ...

class Constants:
    def listed(self) -> tuple[Indices, Array, Array, Mask]: ...

class UnitFit:
    problem: Stacked
    rows: Array
    variables: Array
    constants: Constants
    objective: float
    least_constant: float
    usual_constant: float
    least_cost: float
    only_leftovers: bool
    def __init__(
        self, problem: Stacked, graded: Callable[[UnitFit, Array, Mask], Array]
    ) -> None: ...
    def balanced(self, logs: Array) -> Array: ...
    def details(self) -> tuple[Array, Array, Mask, Array, Array, Array | None]: ...
