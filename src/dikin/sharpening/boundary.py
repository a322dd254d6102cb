"""An exact ray where the rays have no interior, as those with X ⪰ 0 and tr SX ≤ 0 for a singular S.

The iteration ends some ten digits from such a ray, and a projection onto the linear rows leaves the
cone. But a dual y with Aᵀy = 0 exposes the face of the rays, and Newton's method on that equation
and Ax ∘ y = 0 converges quadratically. The problems here have only cones, and neither b nor P.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin import memory, sets
from dikin.arrays import Array, as_sparse, largest
from dikin.errors import TooLargeError
from dikin.linalg.least_norm import LeastNorm
from dikin.model.stacked import Stacked
from dikin.sets.base import Simple, Solid
from dikin.sets.symmetric.semidefinite import Semidefinite
from dikin.sharpening.projection import trimmed
from dikin.threads import Poll
from dikin.verification.certificates import Certificate
from dikin.verification.checker import Checker

# Two steps of Newton's method would give all digits, but they are solved by normal equations.
BOUNDARY_STEPS = 4
# With a unit diagonal, eigenvalues are then either far below this or far above it.
KERNEL_EIGENVALUE = 1e-8


def least_widening(checker: Checker) -> Stacked:
    """The least σ for which the curved cones, moved out by σ, hold a ray with cᵀx = −1.

    Unlike the search for a ray, this has an interior. σ is the last variable, and the row of c is
    the first one.
    """
    problem, n = checker.problem, len(checker.problem.c)
    inner = np.zeros(len(problem.b))
    for part, rows in problem.curved:
        assert isinstance(part, Solid)
        inner[rows] = part.interior_point(checker.units.rows[rows].reshape(-1, part.size)).ravel()
    blocks: Any = [[sp.csr_array(problem.c[None]), None], [problem.A, sp.csr_array(inner[:, None])]]
    return replace(
        problem,
        c=np.eye(1, n + 1, n)[0],
        A=as_sparse(sp.block_array(blocks), "A"),
        b=np.append(1.0, problem.b),
        parts=(sets.Zero(1 + problem.equalities), *problem.parts[1:]),
    )


def ray_on_face(checker: Checker, x: Array, y: Array, budget: float, poll: Poll) -> Certificate:
    """The best ray from a solution of `least_widening`, by factorizations within the budget."""

    def shortest(equations: Any, residual: Array) -> Array:
        solver = LeastNorm(as_sparse(equations, "the equations of a face"), poll)
        if solver.factor_time > budget:
            raise TooLargeError("the equations of a face cost too much to factor")
        return solver.solve(residual)[0]

    problem, units = checker.problem, checker.units
    A: Any = sp.diags_array(1 / units.rows) @ problem.A @ sp.diags_array(units.variables)
    x, y = x[:-1] / units.variables, y[1:] * units.rows
    x, y, is_equality = x / largest(x), y / largest(y), np.arange(len(y)) < problem.equalities
    for _ in range(BOUNDARY_STEPS):
        # An equality has Ax = 0 in place of the product.
        by_dual = _products(problem, np.where(is_equality, 1.0, y)) @ A
        by_slack = _products(problem, np.where(is_equality, 0.0, A @ x))
        jacobian = sp.block_array([[by_dual, by_slack], [None, A.T]])
        step = shortest(jacobian, np.append(by_dual @ x, A.T @ y))
        x, y = x - step[: len(x)], y - step[len(x) :]
    found = trimmed(checker, x * units.variables, ray=True)
    if not found.holds:
        x = found.vector / units.variables
        x = x / largest(x)
        kernels = _kernels(problem, A @ x, np.where(is_equality, 1.0, y)) @ A @ sp.diags_array(x)
        factors = 1 - shortest(kernels, kernels @ np.ones(len(x)))
        found = trimmed(checker, factors * x * units.variables, ray=True)
    return found


def _kernels(problem: Stacked, u: Array, y: Array) -> Any:
    """Equations that keep each matrix's kernel, as y does, but to the digits of its own diagonal.

    Small eigenvalues of y magnify the rounding errors of u ∘ y, so a projector takes its place.
    """
    y, weights = y.copy(), np.ones(len(y))
    for part, rows in problem.curved:
        if isinstance(part, Semidefinite):
            own, (row, column) = u[rows].reshape(-1, part.size), part.space.entries
            diagonal = own[:, part.space.diagonal]
            roots = np.where(diagonal > 0, diagonal, 1) ** -0.5
            scales = roots[:, row] * roots[:, column]
            spectrum = part.space.spectrum(scales * own)
            y[rows] = spectrum.with_values(
                (spectrum.values < KERNEL_EIGENVALUE).astype(float)
            ).ravel()
            weights[rows] = scales.ravel()
    return _products(problem, y) @ sp.diags_array(weights)


def _products(problem: Stacked, u: Array) -> Any:
    """The matrix of v ↦ u ∘ v."""
    blocks = [_product(part, u[rows].reshape(-1, part.size)) for part, rows in problem.sections()]
    return sp.csr_array(sp.block_diag(blocks))


def _product(part: Simple, u: Array) -> Any:
    """A cone that is not symmetric gets no equations."""
    if isinstance(part, Semidefinite):
        memory.require(100.0 * part.count * part.order**3, "the face of a ray")
        packing = sp.kron(sp.eye_array(part.count), part.space.packing_matrix(), format="csr")
        # U times each column of V.
        factors, starts = (
            part.space.unpack(u).repeat(part.order, 0),
            np.arange(part.count * part.order + 1),
        )
        return (packing @ sp.bsr_array((factors, starts[:-1], starts)) @ packing.conj().T).real
    if part.size == 1 or isinstance(part, sets.SecondOrder):
        rows = np.arange(u.size).reshape(u.shape)
        heads = rows[:, :1].repeat(part.size - 1)
        arm = sp.coo_array((u[:, 1:].ravel(), (heads, rows[:, 1:].ravel())), (u.size, u.size))
        return sp.diags_array(u[:, 0].repeat(part.size)) + arm + arm.T
    return sp.csr_array((u.size, u.size))
