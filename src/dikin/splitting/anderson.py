"""Anderson's (1965) acceleration of a fixed-point iteration, a multisecant quasi-Newton method."""

import numpy as np

from dikin.arrays import Array

# The relative regularization of the secants' Gram matrix, since the secants may be dependent.
GRAM_SHIFT = 1e-10
# Without a fixed point, the extrapolation would run off to infinity. It is limited to this many
# times the length of the residual.
FARTHEST = 1e4


class Anderson:
    """The next point is the combination of the last images whose residual is least."""

    def __init__(self, size: int, memory: int) -> None:
        self._images, self._residuals = np.empty((2, memory, size))
        self._gram, self._products = np.empty((memory, memory)), np.empty(memory)
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def next(self, image: Array, residual: Array) -> Array:
        last, self._last = self._last, (image, residual)
        if last is None:
            return image
        slot, self._count = self._count % len(self._gram), self._count + 1
        used = min(self._count, len(self._gram))
        np.subtract(image, last[0], out=self._images[slot])
        change = np.subtract(residual, last[1], out=self._residuals[slot])
        # The products with the new secant follow from those with the last two residuals.
        products = self._residuals[:used] @ residual
        row = products - self._products[:used]
        row[slot], self._products[:used] = change @ change, products
        self._gram[slot, :used] = self._gram[:used, slot] = row
        gram = self._gram[:used, :used]
        shifted = gram + np.diag(GRAM_SHIFT * (gram.diagonal() + residual @ residual) + 1e-300)
        jump = np.linalg.solve(shifted, products) @ self._images[:used]
        reach = FARTHEST * np.sqrt(residual @ residual / (jump @ jump + 1e-300))
        mixed: Array = image - min(1, reach) * jump
        return mixed
