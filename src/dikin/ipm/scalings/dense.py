"""Sets that enter the system as AᵀWA, and sets without a conjugate.

W starts from the Hessian halfway between s and νs̃. For a self-scaled cone that is the
Nesterov-Todd scaling up to second order in their distance, where the Hessian at s is off in first
order. Two BFGS updates then make it map s to d and s̃ to d̃, as in Myklebust and Tunçel (2014).
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from dikin.arrays import Array, Sparse, csr, row_lengths, take_rows
from dikin.costs import PYTHON_FORM_TIME
from dikin.ipm.scalings.base import Scaling, step_from_eigenvalue
from dikin.ipm.scalings.general import GeneralBlock, last_inside
from dikin.linalg.kkt.forms import Condensed, Form
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet
from dikin.sets.conic_hull import LiftedBarrier
from dikin.sets.directions import Directions, congruence
from dikin.sets.implicit_dual import ImplicitDual
from dikin.sets.shadow import find_shadow, rescaled
from dikin.threads import Poll

# Without a conjugate, a dual is accepted if Newton's method gets this near to s̃ in so many
# steps. More would cost more than the shorter interior-point step that a refusal brings.
DUAL_TEST_ACCURACY, DUAL_TEST_STEPS = 0.5, 8
# The second secant pair is used if its product is above this fraction of ν.
DISTINCT = 1e-4
# Centrality divides the excess of νs̃ᵀd̃ over θ by at most this, and not by θ, so that a large set
# cannot hide one small product.
DILUTION = 2
# The search for s̃ is given up when the nearness falls below this.
LEAST_NEARNESS = 0.09
# The strength of the centring towards the path, at the edge of the neighbourhood.
EDGE_CENTRING = 0.3


def form_along(A: Sparse, directions: Directions) -> Condensed:
    """The form of AᵀWA, with costs that suit a set of matrices, whose W is a congruence."""
    form = Condensed(A, directions.widths, directions.variables.astype(np.int32))
    form.solve_time = PYTHON_FORM_TIME + 100.0 * A.shape[0]
    form.load_time = form.solve_time + 20.0 * A.shape[0] * directions.width
    return form


class DenseBlock(GeneralBlock):
    directions: Directions

    def __init__(self, set: BarrierSet, units: Array) -> None:
        super().__init__(set, units)
        self.set = set
        self.epigraph_row = set.epigraph_row
        #: Whether its weight can `solve`.
        self.invertible = set.count == 1 and set.has_inverse_hessian

    def weigh_against(self, others: float) -> None:
        self.multiple = max(1.0, min(self.cone.size / self.cone.parameter, others / self.degree))
        self.degree *= self.multiple

    def form(self, A: Sparse, first: int) -> Form:
        values = A.data * self.units.ravel().repeat(row_lengths(A))
        own = np.arange(self.rows).reshape(self.shape)[:, : self.set.size].ravel()
        in_set_units = take_rows(csr(values, A.indices, A.indptr, A.shape[1]), own)
        self.directions = Directions(in_set_units, self.set.count)
        return form_along(A, self.directions)

    def scaling(self, s: Array, d: Array) -> Scaling | None:
        s, d = self.in_set_units(s, d)
        if not self.cone.contains(s).all():
            return None
        if not self.set.has_conjugate:
            barrier = self.cone.barrier(s)
            s_shadow = self._find_shadow(s, d, barrier)
        elif self.dual_contains(d).all():
            barrier, s_shadow = self.cone.barrier(s), self.cone.conjugate_point(-d)
        else:
            return None
        if s_shadow is None:
            return None
        scaling = _MidpointScaling(self, s, d, barrier, s_shadow)
        return scaling if scaling.centrality > 0 else None

    def nearness(self, s: Array, d: Array, gradient: Array, s_shadow: Array) -> Array:
        """1 on the path, and less as νs̃ᵀd̃ exceeds θ."""
        theta = self.cone.parameter
        excess = -dots(s, d) / theta * dots(s_shadow, gradient) - theta
        return 1 / (1 + np.maximum(excess, 0) / min(theta, DILUTION))

    def _find_shadow(self, s: Array, d: Array, barrier: Barrier) -> Array | None:
        improve: Callable[[Array, Array], Array] = partial(rescaled, self.cone.parameter)
        start = improve(-d, s)
        implicit = self.set if isinstance(self.set, ImplicitDual) and not self.lifted else None
        shadow = find_shadow(
            self.cone,
            -d,
            start,
            accuracy=DUAL_TEST_ACCURACY,
            steps=DUAL_TEST_STEPS,
            improve=implicit.improve if implicit else improve,
            hopeless=lambda u: self.nearness(s, d, barrier.gradient, u).min() < LEAST_NEARNESS,
        )
        if shadow is None:
            return None
        if implicit:
            implicit.hints[implicit.count] = shadow.point + shadow.step
        return shadow.point + shadow.step


class _MidpointScaling(Scaling):
    """Points are kept in the set's units."""

    def __init__(
        self, block: DenseBlock, s: Array, d: Array, barrier: Barrier, s_shadow: Array
    ) -> None:
        self._block, self._s, self._d, self._s_shadow = block, s, d, s_shadow
        self._barrier, self._nu = barrier, dots(s, d)[:, None] / block.cone.parameter
        self.shadow = -block.multiple * (barrier.gradient * block.units).ravel()
        self._nearness = block.nearness(s, d, barrier.gradient, s_shadow)
        self.centrality = float((self._nu[:, 0] * self._nearness).min()) / block.multiple

    @cached_property
    def _weight(self) -> "_Weight":
        s, d, nu = self._s, self._d, self._nu
        apart, dual_apart = s - nu * self._s_shadow, d + nu * self._barrier.gradient
        weight = self._first_weight(s - apart / 2)
        weight.update(s, d, 0.0)
        # With an inexact s̃ the pairs are not quite conjugate, and the second would spoil the first.
        apart -= s * (dots(apart, d) / dots(s, d))[:, None]
        dual_apart -= d * (dots(dual_apart, s) / dots(s, d))[:, None]
        weight.update(apart, dual_apart, DISTINCT * nu[:, 0])
        return weight

    def _first_weight(self, middle: Array) -> "_Weight":
        """On f(u) ≤ t with the slack ψ and the multiplier a, nonlinear programming weighs f″ by a
        and the normal by a/ψ. Moving t until ψ = ν/a gives the first, and an update the second.
        """
        block, t = self._block, self._block.epigraph_row
        if t is None:
            return _Weight(block, middle, self._nu)
        a, up = self._d[:, t], np.zeros_like(middle)
        middle[:, t] += self._nu[:, 0] / a + 1 / block.cone.barrier(middle).gradient[:, t]
        weight = _Weight(block, middle, self._nu)
        up[:, t] = 1
        weight.update(
            up, self._barrier.hessian(up) * (-a / self._barrier.gradient[:, t])[:, None], 0.0
        )
        return weight

    def weight(self) -> "_Weight":
        return self._weight

    def correction(self, ds: Array, dd: Array) -> Array:
        """Includes a centring term, without which a point stays at the neighbourhood's edge."""
        centring = (
            EDGE_CENTRING
            * (1 - self._nearness[:, None]) ** 2
            * (self._d + self._nu * self._barrier.gradient)
        )
        return self._higher_order(ds, dd) + (centring * self._block.units).ravel()

    def _higher_order(self, ds: Array, dd: Array) -> Array:
        """What Δd + WΔs lacks of the change in the product −½F‴(s)[s, F″(s)⁻¹d].

        Off the path, that includes a term of first order, since W is not the product's derivative.
        A W from the midpoint treats s and d alike, and does best with half of that term.
        """
        block, barrier = self._block, self._barrier
        step, dual_step = block.in_set_units(ds, dd)
        fraction = 0.5 if block.epigraph_row is None else 1.0
        third = barrier.third(step, barrier.solve(fraction * self._d + dual_step))
        return -0.5 * (third * block.units).ravel() - fraction * self._weight.times(ds)

    def recentring(self, ds: Array, dd: Array, step: float, nu: float) -> Array | None:
        """A second correction costs a third derivative, and does not lengthen the step."""
        return np.zeros_like(ds)

    def longest_step(self, ds: Array, dd: Array, limit: float) -> float:
        """Without a conjugate the dual step is a guess, which the search for the next s̃ tests."""
        block = self._block
        ds, dd = block.in_set_units(ds, dd)
        if (t := block.epigraph_row) is not None:
            limit = step_from_eigenvalue(float((dd[:, t] / self._d[:, t]).min()), limit)
        limit = last_inside(block.cone.contains, self._s, ds, limit)
        if block.set.has_conjugate:
            limit = last_inside(block.dual_contains, self._d, dd, limit)
        elif t is None and block.cone.contains(self._s_shadow).all():
            # F″(s̃) maps a self-scaled cone onto its dual, and a hyperbolic cone into it.
            image = block.cone.barrier(self._s_shadow).solve(dd)
            limit = last_inside(block.cone.contains, self._s_shadow, image, limit)
        return limit


class _Weight:
    """νF″ at a point, plus terms ±vvᵀ."""

    def __init__(self, block: DenseBlock, point: Array, nu: Array) -> None:
        self._block, self._point, self._nu = block, point, nu
        self._barrier = block.cone.barrier(point)
        self._vectors = np.empty((len(point), 0, point.shape[1]))
        self._factors = np.empty((len(point), 0, 1))
        self._pairs: list[tuple[Array, Array, Array]] = []

    def _times(self, z: Array) -> Array:
        amounts = self._factors * (self._vectors @ z[:, :, None])
        product: Array = self._nu * self._barrier.hessian(z)
        product += (amounts.swapaxes(1, 2) @ self._vectors)[:, 0]
        return product

    def update(self, s: Array, d: Array, least: Array | float) -> None:
        """BFGS, for the copies whose sᵀd exceeds `least`."""
        image = self._times(s)
        products = np.stack([dots(s, d), -dots(s, image)], axis=1)
        used = (products[:, 0] > least) & (products[:, 1] < 0)
        factors = np.divide(1, products, out=np.zeros_like(products), where=used[:, None])
        self._vectors = np.hstack([self._vectors, d[:, None], image[:, None]])
        self._factors = np.hstack([self._factors, factors[:, :, None]])
        self._pairs.append((s, d, factors[:, 0]))

    def solve(self, stack: Array) -> Array:
        """W⁻¹ times each row, for one copy, by the two loops of inverse BFGS."""
        units, amounts = self._block.units, []
        stack = stack / units
        for s, d, factor in reversed(self._pairs):
            amounts.append(factor * (stack @ s.T))
            stack -= amounts[-1] * d
        stack = self._barrier.solve(stack) / self._nu
        for s, d, factor in self._pairs:
            stack += (amounts.pop() - factor * (stack @ d.T)) * s
        return stack / units

    def times(self, z: Array) -> Array:
        units = self._block.units
        return (self._times(z.reshape(units.shape) * units) * units).ravel()

    def congruence(self, out: Array, poll: Poll) -> None:
        poll()
        barrier, factor, directions = self._barrier, self._nu, self._block.directions
        if isinstance(barrier, LiftedBarrier):
            # No variable moves τ.
            barrier, factor = barrier.inner, factor / self._point[:, -1:] ** 2
        squares = congruence(barrier, directions)
        squares *= factor[:, :, None]
        vectors = self._vectors[:, :, : directions.size].swapaxes(0, 1)
        images = np.stack([directions.dots(vector) for vector in vectors], axis=1)
        squares += images.swapaxes(1, 2) @ (self._factors * images)
        directions.flatten(squares, out)
