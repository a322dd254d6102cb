from collections.abc import Callable
from typing import Any, Self

from dikin.arrays import Array

class Scaling:
    def __init__(self, rows: int, weight_size: int = 0) -> None: ...
    def at(self, s: Array, d: Array) -> Self | None: ...
    def weight(self) -> Any: ...

class Interpreted(Scaling):
    def __init__(self, rows: int, make: Callable[[Array, Array], object]) -> None: ...

class Form: ...

class Equalities(Form):
    def __init__(self, first: int, rows: int) -> None: ...

class Factorization:
    poll: Callable[[], None]
