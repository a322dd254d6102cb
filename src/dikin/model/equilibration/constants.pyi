from dikin.arrays import Array, Indices, Mask

LOG_INFINITE: float
LOG_TINY: float
LOG_ROUNDED: float

def typical(logs: Array, active: Mask) -> float: ...

class Constants:
    def listed(self) -> tuple[Indices, Array, Array, Mask]: ...
