from dikin.arrays import Array
from dikin.kernels.sparse import Rows

def scales(
    problem: object, A: Rows, x: Array, Ax: Array
) -> tuple[Array, Array, float, float, float]: ...
