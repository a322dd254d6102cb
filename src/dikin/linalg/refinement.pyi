from collections.abc import Callable

from dikin.arrays import Array

def refine(
    solution: Array,
    misfit: Array,
    correct: Callable[[Array], tuple[Array, Array]],
    target: float,
    most: int,
    stagnant: float = ...,
) -> float: ...
