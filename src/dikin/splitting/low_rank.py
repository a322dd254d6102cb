"""min ⟨C, X⟩ over X ⪰ 0 with a unit diagonal, as X = VVᵀ for a V with few columns.

The form is that of Burer and Monteiro (2003). The rows of V stay on spheres, and move by the
Riemannian trust-region method of Absil, Baker and Gallivan (2007).
"""

import math

import numpy as np

from dikin.arrays import Array, Sparse
from dikin.sets.barrier import dots
from dikin.threads import Poll

# Some optimum has a rank of at most √(2n). Most have less than this fraction of that.
FIRST_RANK = 0.5
# A step is taken if it gains ACCEPTED of what its model promises. The radius shrinks below POOR
# and grows above GOOD.
ACCEPTED, POOR, GOOD = 0.1, 0.25, 0.75
# Conjugate gradients end when the residual is this fraction of the gradient, or at this many steps.
STEIHAUG_TOLERANCE, STEIHAUG_STEPS = 0.1, 500


class LowRank:
    def __init__(self, C: Sparse, poll: Poll) -> None:
        self._C, self._poll, order = C, poll, C.shape[0]
        rank = math.ceil(FIRST_RANK * math.sqrt(2 * order)) + 1
        self._radius = math.sqrt(order) / 4
        #: The nanoseconds used so far.
        self.time = 0.0
        self._move_to(np.random.default_rng(0).standard_normal((order, rank)))

    def _move_to(self, V: Array) -> None:
        self.V = V / np.sqrt(dots(V, V))[:, None]
        CV = np.asarray(self._C @ self.V)
        #: The multipliers λ of the diagonal. At the optimum, C − diag λ ⪰ 0.
        self.multipliers = dots(CV, self.V)
        self.gradient = CV - self.multipliers[:, None] * self.V

    def _hessian(self, U: Array) -> Array:
        self.time += 4e4 + (0.5 * self._C.nnz + 8 * len(U)) * U.shape[1]
        product = np.asarray(self._C @ U)
        product -= self.multipliers[:, None] * U
        product -= dots(product, self.V)[:, None] * self.V
        return product

    def _within_radius(self) -> tuple[Array, float, bool]:
        """Steihaug's truncated conjugate gradients: a step, its gain, and whether it was cut."""
        step, residual, direction = np.zeros_like(self.V), self.gradient.copy(), -self.gradient
        square = first = float(np.vdot(residual, residual))
        length, overlap, span, gain = 0.0, 0.0, square, 0.0
        for _ in range(STEIHAUG_STEPS):
            self._poll()
            bent = self._hessian(direction)
            curvature = float(np.vdot(direction, bent))
            edge = (math.sqrt(overlap**2 + span * (self._radius**2 - length)) - overlap) / span
            cut = curvature * edge <= square
            amount = edge if cut else square / curvature
            step += amount * direction
            gain += amount * (square - amount * curvature / 2)
            residual += amount * bent
            before, square = square, float(np.vdot(residual, residual))
            if cut or square <= STEIHAUG_TOLERANCE**2 * first:
                break
            length += amount * (2 * overlap + amount * span)
            overlap = square / before * (overlap + amount * span)
            span = square + (square / before) ** 2 * span
            direction *= square / before
            direction -= residual
        return step, 2 * gain, cut

    def iterate(self) -> None:
        if not self.gradient.any():
            return
        V, multipliers, gradient = self.V, self.multipliers, self.gradient
        step, promised, cut = self._within_radius()
        self._move_to(V + step)
        # The gain is formed from the change, so that it keeps its digits near the optimum.
        change = self.V - V
        slack = np.asarray(self._C @ change) - multipliers[:, None] * change
        ratio = -float(np.vdot(change, slack + 2 * gradient)) / promised
        self._radius *= 1 / 4 if ratio < POOR else 2 if cut and ratio > GOOD else 1
        if not ratio > ACCEPTED:
            self.V, self.multipliers, self.gradient = V, multipliers, gradient

    def widen(self) -> None:
        """Adds the eigenvectors along which the objective still falls."""
        from scipy.linalg import eigh

        (order, rank), slack = self.V.shape, self._C.toarray() - np.diag(self.multipliers)
        values, vectors = eigh(slack, subset_by_index=(0, min(rank // 2, order - 1)))
        self.time += 0.1 * order**3
        self._radius = math.sqrt(order) / 16
        self._move_to(np.hstack([self.V, vectors[:, values < values[0] / 100]]))
