from collections.abc import Callable, Sequence
from typing import Any

from dikin.arrays import Array
from dikin.linalg.kkt.forms import Form, Substitution

class KKTSolver:
    factorizations: int
    def __init__(
        self,
        forms: Sequence[Form],
        slices: Sequence[slice],
        n: int,
        first_row: int,
        entries: tuple[Array, Array, Array, Array, list[int], list[int]],
        factor: object,
        poll: Callable[[], None],
        substitution: Substitution | None,
    ) -> None: ...
    def factor(
        self,
        weights: Sequence[Any],
        regularization: tuple[float, float, float, bool, Array | None],
    ) -> None: ...
    def solve(self, f: Array | None, p: Array | None, rho: Array) -> Array: ...
