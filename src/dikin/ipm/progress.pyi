from dikin.arrays import Array

ALL_ERRORS: int
PRIMAL_RESIDUAL: int
DUAL_RESIDUAL: int

class Progress:
    polish_below: float
    error: float
    near_certificate: bool
    near_ray: bool
    stalled: bool
    least_errors: tuple[float, float, float]
    def __init__(
        self, n: int, m: int, tol: float, patience: int, measure: int = ..., least_tau: float = 0
    ) -> None: ...
    def take_log(self) -> list[tuple[float, ...]]: ...
    def take_candidates(self, final: bool) -> list[tuple[int, Array]]: ...
    def note_check(
        self, before: tuple[float, ...], after: tuple[float, ...], has_proof: bool
    ) -> None: ...
