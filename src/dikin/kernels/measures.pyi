from dikin.arrays import Array
from dikin.kernels.sparse import Rows

def any_doubtful(peaks: Array, lower: Array, upper: Array, level: float) -> bool: ...
def activities(A: Rows, x: Array, floors: Array) -> tuple[Array, Array, bool]: ...
def primal_errors(
    u: Array,
    nearby: Array,
    Ax: Array,
    b: Array,
    terms: Array,
    lower: Array,
    upper: Array,
    floors: Array,
    units: Array,
) -> tuple[float, float]: ...
def linear_duals(y: Array, b: Array, lower: Array, upper: Array) -> tuple[Array, Array]: ...
def stationarity(
    A: Rows, P: Rows | None, c: Array, x: Array, y: Array, floors: Array
) -> tuple[Array, bool]: ...
def dual_errors(sums: Array, floors: Array, units: Array) -> tuple[float, float, float]: ...
def objectives(
    sums: Array, c: Array, x: Array, y: Array, dual_terms: Array, violation: Array
) -> tuple[float, float, float, float, float, float]: ...
