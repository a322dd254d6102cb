from dikin.arrays import Array
from dikin.kernels.blocks import Scaling

class Cones(Scaling):
    def __init__(self, alpha: Array, M: Array, inverse: Array) -> None: ...
