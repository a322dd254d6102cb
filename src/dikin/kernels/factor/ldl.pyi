from collections.abc import Callable

from dikin.arrays import Array, Indices
from dikin.kernels.blocks import Factorization

class Factor(Factorization):
    repaired: int
    def __init__(
        self,
        order: Indices,
        first: Indices,
        owner: Indices,
        row_starts: Indices,
        rows: Indices,
        lanes: list[int],
        threads: int,
        is_open: bool = False,
    ) -> None: ...
    def map_input(
        self, later: Indices, earlier: Indices, starts: Indices, ranks: Indices, slots: Indices
    ) -> None: ...
    def factor(
        self, values: Array, dense: Array, signs: Array, padding: float, poll: Callable[[], None]
    ) -> None: ...
    def solve(self, vector: Array, other: Array | None = None) -> None: ...
    def schur_complement(self) -> Array: ...
    def solve_upward(self, vector: Array, other: Array | None = None) -> None: ...
    def solve_downward(self, vector: Array, other: Array | None = None) -> None: ...
