from collections.abc import Callable

from dikin.arrays import Array, Indices

class Schur:
    def __init__(
        self,
        order: int,
        blocks: Indices,
        starts: Indices,
        rows: Indices,
        columns: Indices,
        weights: Array,
    ) -> None: ...
    def fill(
        self, U: Array, V: Array, out: Array, threaded: bool, poll: Callable[[], None]
    ) -> None: ...
