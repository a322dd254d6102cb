"""Complex semidefinite cones, under the scaling of Nesterov and Todd.

With a G such that GᴴZG = G⁻¹ΛG⁻ᴴ is a diagonal V, the scaling is WΔ = G(GᴴΔG)Gᴴ.
"""

from typing import Self

import numpy as np

from dikin.arrays import Array, Sparse
from dikin.ipm.scalings.base import Block, Scaling, step_from_eigenvalue
from dikin.ipm.scalings.dense import form_along
from dikin.linalg.kkt.forms import Condensed
from dikin.sets.directions import Directions
from dikin.sets.symmetric.space import Matrices, MatrixSpace, adjoint, outer, plus_adjoint
from dikin.threads import Poll


class HermitianBlock(Block):
    symmetric = True
    step_fraction = 0.97
    directions: Directions

    def __init__(self, count: int, order: int) -> None:
        self.space, self.count = MatrixSpace(order, hermitian=True), count
        self.rows, self.degree = count * self.space.size, float(count * order)
        #: Whether its weight can `solve`.
        self.invertible = count == 1

    def form(self, A: Sparse, first: int) -> Condensed:
        self.directions = Directions(A, self.count)
        return form_along(A, self.directions)

    def centre(self) -> tuple[Array, Array]:
        identity = np.tile(self.space.identity, self.count)
        return identity, identity

    def matrices(self, vector: Array) -> Matrices:
        return self.space.unpack(vector.reshape(self.count, -1))

    def scaling(self, s: Array, d: Array) -> Scaling | None:
        try:
            factors = [np.linalg.cholesky(self.matrices(point)) for point in (s, d)]
        except np.linalg.LinAlgError:
            return None
        return _HermitianScaling(self, *factors) if np.isfinite(factors).all() else None


class _HermitianScaling(Scaling):
    def __init__(
        self, block: HermitianBlock, slack_factor: Matrices, dual_factor: Matrices
    ) -> None:
        self._block = block
        left, self._values, right = np.linalg.svd(adjoint(dual_factor) @ slack_factor)
        roots = np.sqrt(self._values)[:, None, :]
        # G, and the adjoint of its inverse.
        self._G, self._H = dual_factor @ left / roots, slack_factor @ adjoint(right) / roots
        self.shadow = self._unscaled(np.eye(block.space.order) / self._values[:, None, :])

    def _unscaled(self, M: Matrices) -> Array:
        return self._block.space.pack(self._G @ M @ adjoint(self._G)).ravel()

    def _scaled(self, ds: Array, dd: Array) -> tuple[Matrices, Matrices]:
        G, H, matrices = self._G, self._H, self._block.matrices
        return adjoint(G) @ matrices(ds) @ G, adjoint(H) @ matrices(dd) @ H

    def weight(self) -> Self:
        return self

    def times(self, z: Array) -> Array:
        return self._through(self._G, self._block.matrices(z)).ravel()

    def solve(self, stack: Array) -> Array:
        return self._through(self._H, self._block.space.unpack(stack))

    def _through(self, root: Matrices, M: Matrices) -> Array:
        """Two congruences, so that rounding errors are small in the directions that are.

        The skew part of the first one's error would spread to all directions when packed.
        """
        inner = plus_adjoint(adjoint(root) @ M @ root) / 2
        return self._block.space.pack(root @ inner @ adjoint(root))

    def congruence(self, out: Array, poll: Poll) -> None:
        poll()
        directions = self._block.directions
        directions.flatten(directions.matrices(0, self._block.space).gram(self._G, None), out)

    def longest_step(self, ds: Array, dd: Array, limit: float) -> float:
        relative = np.stack(self._scaled(ds, dd)) / outer(np.sqrt(self._values))
        if not np.isfinite(relative).all():
            return 0.0
        return step_from_eigenvalue(float(np.linalg.eigvalsh(relative).min()), limit)

    def correction(self, ds: Array, dd: Array) -> Array:
        primal, dual = self._scaled(ds, dd)
        sums = self._values[:, :, None] + self._values[:, None, :]
        return self._unscaled(plus_adjoint(primal @ dual) / sums)
