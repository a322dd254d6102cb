"""The form in which a problem is both solved and checked."""

from dikin.arrays import Array
from dikin.model.noise import cleared
from dikin.model.rotation import rotate_squares
from dikin.model.stacked import Stacked


class Reading:
    """The `given` problem after `noise.cleared` and `rotation.rotate_squares`."""

    def __init__(self, given: Stacked, tol: float) -> None:
        self.given = given
        self.problem, self.noise = cleared(given, tol)
        self.rotation = rotate_squares(self.problem)
        if self.rotation is not None:
            self.problem = self.rotation.problem

    def given_dual(self, y: Array) -> Array:
        return y if self.rotation is None else self.rotation.postsolve(y)

    def own_dual(self, y: Array) -> Array:
        return y if self.rotation is None else self.rotation.apply(y)
