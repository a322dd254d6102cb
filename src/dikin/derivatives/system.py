"""The linearized optimality conditions of a stacked problem, factored once.

P Δx − AᵀΔy = f        A Δx − Δu = p        Δy + W Δu = 0
"""

import warnings
from dataclasses import replace

import numpy as np

from dikin.arrays import Array, Sparse, identity, largest, take_columns
from dikin.derivatives.central import central_point, decided_point
from dikin.errors import DikinWarning
from dikin.ipm.embedding import Embedding
from dikin.ipm.guess import guessed_point
from dikin.kernels.sparse import Rows
from dikin.linalg.factorization import never_stop
from dikin.linalg.kkt import Regularization
from dikin.linalg.refinement import refine
from dikin.model.stacked import Stacked
from dikin.presolve.reduction import Level, Reduction, plain_form

# The relative residual that a solve aims at, and the most corrections for that; two are usual.
SOLVE_RESIDUAL, SOLVE_CORRECTIONS = 1e-10, 40
# A larger residual is worth a warning.
INACCURATE = 1e-5
# In the equilibrated problem, a slack or dual that vanishes together with its partner falls as √ν,
# and others as ν. A drift above this shows the former: strict complementarity fails.
WEAK_DRIFT = 4e-6
# The solution responds to a change of the data by about 1/ν in a flat direction, along which it is
# not unique.
FLAT_RESPONSE = 1e6
# The shift that picks out flat directions, between the curvature along them and elsewhere.
FLAT_SHIFT = 1e-5
# q(g) = (1 − g)³(1 + 4g + 10g²) is 1/(1 − g) near 0, and 0 near 1, both to the third order.
FILTER = (1.0, 1.0, 1.0, -19.0, 26.0, -10.0)


class Linearization:
    def __init__(self, problem: Stacked, x: Array, y: Array) -> None:
        reduced, n = Reduction(problem, never_stop, Level.SCALE), len(problem.c)
        self._n, self._units = n, reduced.units
        #: The rows of the presolved problem, as combinations of the given ones.
        self.image = _image(problem)
        self._embedding = embedding = Embedding(reduced.problem, reduced.units.rows, never_stop)
        solution = point = None
        if embedding.n == n:
            own = Rows(self.image).times(y) / self._units.duals
            solution = guessed_point(embedding, x / self._units.variables, own)
        if solution is not None:
            point = decided_point(embedding, solution)
        self._is_central = point is None
        self._point = point = point or central_point(embedding, solution)
        point.factor()
        w, y, tau = embedding.answer(point.vector)
        self.x = (w * self._units.variables)[:n] / tau
        self.y = np.asarray((y * self._units.duals / tau) @ self.image)
        self._shifted = False
        #: The largest relative residual of the solves for one direction.
        self.error = 0.0
        random = np.random.default_rng(0)
        probe = self._solve(random.standard_normal(embedding.n), np.zeros(embedding.m))
        self.unique_x = largest(probe[:n]) < FLAT_RESPONSE
        rows = embedding.lifted_change(random.standard_normal(len(reduced.problem.b)))
        duals = embedding.answer(self._solve(np.zeros(embedding.n), rows)).y
        self.unique_y = largest(duals) < FLAT_RESPONSE
        self.complementary = not self._is_central or self._drift() < WEAK_DRIFT
        if not self.unique_x:
            weights = [scaling.weight() for scaling in point.scalings]
            embedding.system.factor(weights, Regularization(FLAT_SHIFT, SOLVE_RESIDUAL / 100))
            self._shifted = True

    def _drift(self) -> float:
        """How far the point would move if ν fell to zero at its present rate."""
        point, embedding = self._point, self._embedding
        drift = embedding.system.solve(None, None, embedding.split(point.vector)[2].copy())
        _, s, d = embedding.split(drift / point.tau)
        return min(largest(s), largest(d))

    def _solve(self, f: Array, p: Array) -> Array:
        """With iterative refinement, since the factor may have lost directions to rounding."""
        misfit, solution = -np.append(f, p), np.zeros(len(self._point.vector))
        if size := float(np.linalg.norm(misfit)):
            error = refine(
                solution, misfit, self._correction, SOLVE_RESIDUAL * size, SOLVE_CORRECTIONS
            )
            self.error = max(self.error, error / size)
        return solution

    def _correction(self, misfit: Array) -> tuple[Array, Array]:
        embedding, n = self._embedding, self._embedding.n
        change = embedding.system.solve(misfit[:n], misfit[n:], np.zeros(embedding.m))
        effect = embedding.equations.residual(change)
        effect[:n] += self._shifted * FLAT_SHIFT * change[:n]
        return change, effect

    def solve(self, f: Array, p: Array) -> tuple[Array, Array]:
        """Δx and Δy, where p and Δy belong to the rows of the presolved problem."""
        embedding, units, n = self._embedding, self._units, self._n
        self.error = 0.0
        f = np.pad(f, (0, embedding.n - len(f))) / units.costs
        total = term = self._solve(f, embedding.lifted_change(p / units.rows))
        # With the shift δ, g = δK⁻¹ is near 1 along the set of solutions, and near 0 across it.
        for coefficient in FILTER[1:] if self._shifted else ():
            term = self._solve(FLAT_SHIFT * term[: embedding.n], np.zeros(embedding.m))
            total = total + coefficient * term
        if not self.error < INACCURATE:
            message = f"the equations of this derivative hold only to {self.error:.0e}"
            warnings.warn(message, DikinWarning, stacklevel=3)
        dx, dy, _ = embedding.answer(total)
        return (dx * units.variables)[:n], dy * units.duals

    def solve_transposed(self, gx: Array, gy: Array) -> tuple[Array, Array]:
        """The gradients with respect to f and p, from those with respect to Δx and Δy."""
        gf, gp = self.solve(gx, -gy)
        return gf, -gp


def _image(problem: Stacked) -> Sparse:
    """What `plain_form` does to the rows shows in what it does to an identity matrix."""
    m = len(problem.b)
    step = plain_form(replace(problem, c=np.zeros(m), P=None, A=identity(m)))
    if step is None:
        return identity(m)
    return take_columns(step.problem.A, np.arange(len(step.problem.c)) < m)
