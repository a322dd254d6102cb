from dikin.arrays import Array
from dikin.kernels.sparse import Rows

class HalfStep:
    def __init__(
        self,
        matrix: Rows,
        sign: float,
        steps: Array,
        lower: Array,
        upper: Array,
        anchor: Array,
        point: Array,
        image: Array,
        reflection: Array,
    ) -> None: ...
    def take(self, constant: Array, v: Array, fraction: float) -> None: ...
