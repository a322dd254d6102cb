"""The linearized optimality conditions of a problem in plain form, factored once.

P Δx − AᵀΔy = f        A Δx − Δu = p        Δy + W Δu = 0
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from dikin.arrays import Array, largest
from dikin.derivatives.central import central_point, correction, embedded, further_points, unscaled
from dikin.ipm.embedding import Embedding
from dikin.ipm.guess import guessed_point
from dikin.ipm.point import Point
from dikin.kernels.sparse import Rows
from dikin.linalg.kkt import Regularization
from dikin.linalg.refinement import refine
from dikin.model.convexity import is_definite
from dikin.model.equilibration.units import Units
from dikin.model.stacked import Stacked

# The most corrections of one solve; two are usual.
SOLVE_CORRECTIONS = 40
# A derivative with a larger relative error is worth a warning.
INACCURATE = 1e-5
# In the equilibrated problem, a slack or dual that vanishes together with its partner falls as √ν,
# and others as ν. A drift above this shows the former: strict complementarity fails.
WEAK_DRIFT = 4e-6
# On the path, the response to a change of the data is about 1/ν in a flat direction, along which
# the solution is not unique. A response that stays as ν falls is only ill-conditioned.
FLAT_RESPONSE, FLAT_GROWTH = 1e6, 0.1
# Rounding errors alone keep the response of a singular system finite, if it is larger than this.
SINGULAR_RESPONSE = 1e13
# The limit of a smaller response may be zero, so its error is taken relative to this.
SMALL_RESPONSE = 0.1
# The regularization of a factor, which iterative refinement takes out again.
FACTOR_SHIFT = 1e-12


class Local(NamedTuple):
    """A problem whose variables are measured from `origin`."""

    problem: Stacked
    units: Units
    origin: Array
    #: How many of the variables are the user's. The others need not be unique.
    own: int


class Linearization:
    """Solves at the point whose weights were factored last. Δx and Δy are in one vector."""

    #: The relative residual that a solve aims at.
    target: float
    #: The shift that picks out flat directions, between the curvature along them and elsewhere.
    flat_shift: float
    #: The solution that is differentiated.
    x: Array
    y: Array
    #: The estimated relative error that comes from taking a point of the path for the solution.
    bias = 0.0
    unique_x = unique_y = complementary = True

    def __init__(self, local: Local, embedding: Embedding) -> None:
        self._embedding, self._units, self._own = embedding, local.units, local.own
        n, m = embedding.n, embedding.m
        # The unknowns that can be shifted are x and the duals of equalities.
        self._free = np.r_[:n, n + m : n + m + embedding.problem.equalities]
        self._shifts = np.zeros(len(self._free))
        self._residual = 0.0

    def solve(self, f: Array, p: Array) -> tuple[Array, Array, float]:
        """Δx and Δy, and an estimate of their relative error."""
        embedding, units = self._embedding, self._units
        f = np.pad(f, (0, embedding.n - len(f))) / units.costs
        change, error = self._estimated(np.append(f, embedding.lifted_change(p / units.rows)))
        dx, dy, _ = embedding.answer(change)
        return dx * units.variables, dy * units.duals, error

    def _estimated(self, side: Array) -> tuple[Array, float]:
        self._residual = 0.0
        change = self._filtered(side)
        return change, max(self._residual, self.bias)

    def _filtered(self, side: Array) -> Array:
        """The solution without its part in the flat directions.

        With the shift δ, g = δK⁻¹ is near 1 along those, and near 0 across them. The polynomial
        (1 − g)³(1 + 4g + 10g²) is 0 near 1, and 1/(1 − g) near 0, both to the third order.
        """

        def g(change: Array) -> Array:
            shifted = np.zeros(len(side))
            shifted[: len(self._free)] = self._shifts * change[self._free]
            return self._refined(shifted)

        change = self._refined(side)
        if self._shifts.any():
            change = change + g(4 * change + 10 * g(change))
            for _ in range(3):
                change -= g(change)
        return change

    def _refined(self, side: Array) -> Array:
        """With iterative refinement, since the factor may have lost directions to rounding."""
        change = np.zeros(self._embedding.n + 2 * self._embedding.m)
        if size := float(np.linalg.norm(side)):
            left = refine(change, -side, self._correction, self.target * size, SOLVE_CORRECTIONS)
            self._residual = max(self._residual, left / size)
        return change

    def _correction(self, misfit: Array) -> tuple[Array, Array]:
        change, effect = correction(self._embedding, misfit)
        effect[: len(self._free)] += self._shifts * change[self._free]
        return change, effect

    def _probe(self, k: int) -> tuple[Array, bool]:
        """The response (Δx, Δy) to a random f, or p if k is 1, and whether it is infinite."""
        embedding, random, n = self._embedding, np.random.default_rng(0), self._embedding.n
        side, self._residual = np.zeros(n + embedding.m), 0.0
        if k == 0:
            side[: self._own] = random.standard_normal(self._own)
        else:
            side[n:] = embedding.lifted_change(random.standard_normal(len(embedding.problem.b)))
        dx, dy, _ = embedding.answer(self._refined(side))
        response = np.append(dx[: self._own], dy)
        return response, not (self._residual < INACCURATE and largest(response) < SINGULAR_RESPONSE)

    def _probes(self) -> tuple[list[Array], list[bool]]:
        both = self._probe(0), self._probe(1)
        return [response for response, _ in both], [infinite for _, infinite in both]

    def _note_flat(self, flat: list[bool]) -> None:
        """`flat` tells whether x, and whether the duals, seem not to be unique."""
        P = self._embedding.problem.P
        self.unique_x = not flat[0] or (P is not None and is_definite(P[: self._own, : self._own]))
        self.unique_y = not flat[1]

    def _factor(self, point: Point, shift_x: bool = False, shift_y: bool = False) -> None:
        """Factors the system with the flat shift on x, on the duals of equalities, or on both."""
        n, weights = self._embedding.n, [scaling.weight() for scaling in point.scalings]
        self._shifts[:n], self._shifts[n:] = self.flat_shift * shift_x, self.flat_shift * shift_y
        # A far smaller shift on one side would drown that of the other in rounding errors.
        least = self.flat_shift / 1000 if shift_x or shift_y else FACTOR_SHIFT
        of_x, of_y = self.flat_shift if shift_x else least, np.maximum(self._shifts[n:], least)
        self._embedding.system.factor(weights, Regularization(of_x, FACTOR_SHIFT, equalities=of_y))


class AtActiveSet(Linearization):
    """For a problem with equalities alone, with its origin at a solution. It corrects that too."""

    target, flat_shift = 1e-14, 1e-6

    def __init__(self, local: Local, y: Array) -> None:
        problem, units, x, _ = local
        super().__init__(local, embedding := embedded(problem, units))
        point = embedding.point(embedding.centre)
        assert point is not None
        self._factor(point)
        flat = self._probes()[1]
        if any(flat):
            # A flat direction on one side can spoil the probe of the other, until it is shifted.
            for k in np.flatnonzero(flat).tolist():
                self._factor(point, shift_x=k == 1, shift_y=k == 0)
                flat[k] = self._probe(k)[1]
            self._note_flat(flat)
            self._factor(point, not self.unique_x, not self.unique_y)
        dx, dy, _ = self.solve(Rows(problem.A).transposed_times(y) - problem.c, -problem.b)
        self.x, self.y = x + dx, y + dy

    def _estimated(self, side: Array) -> tuple[Array, float]:
        """A second solve, for what the first has left, is about as large as the error."""
        change, residual = super()._estimated(side)
        correction = self._filtered(side - self._embedding.equations.residual(change))
        size = max(largest(change), largest(side))
        return change + correction, max(residual, size and largest(correction) / size)


class OnPath(Linearization):
    """At a point of the central path. Its change since an earlier point shows its error."""

    target, flat_shift = 1e-10, 1e-5

    @classmethod
    def near(cls, local: Local, x: Array, y: Array) -> Self | None:
        """None if the path does not reach the solution."""
        problem, units, origin, _ = local
        embedding = embedded(problem, units)
        guess = guessed_point(embedding, (x - origin) / units.variables, y / units.duals)
        point = central_point(embedding, guess)
        return None if point is None else cls(local, embedding, point)

    def __init__(self, local: Local, embedding: Embedding, point: Point) -> None:
        super().__init__(local, embedding)
        point.factor()
        responses, infinite = self._probes()
        earlier = [0 * each for each in responses]
        path = further_points(embedding, point)
        if further := next(path, None):
            point, earlier, (responses, infinite) = further, responses, self._probes()
        else:
            point.factor()
        # How far the point would move if ν fell to zero at its present rate.
        drift = embedding.system.solve(None, None, embedding.split(point.vector)[2].copy())
        self.complementary = min(map(largest, embedding.split(drift / point.tau)[1:])) < WEAK_DRIFT
        flat = []
        for k, own in enumerate((slice(local.own), slice(local.own, None))):
            size, growth = largest(responses[k][own]), largest((responses[k] - earlier[k])[own])
            flat.append(size > FLAT_RESPONSE and (infinite[k] or growth > FLAT_GROWTH * size))
        self._note_flat(flat)
        # Otherwise x has no one derivative to come near.
        if self.unique_x and self.complementary:
            self.bias = self._bias(earlier, responses)
            point = self._followed(path, point, responses)
        if not (self.unique_x and self.unique_y):
            self._factor(point, not self.unique_x, not self.unique_y)
        x, self.y = unscaled(embedding, local.units, point.vector)
        self.x = local.origin + x

    def _followed(self, path: Iterator[Point], point: Point, responses: list[Array]) -> Point:
        """Near a kink the bias is large. It falls along the path, until rounding takes over."""
        while self.bias > INACCURATE / 3:
            further = next(path, None)
            later = self._probes()[0] if further else responses
            if not (further and (bias := self._bias(responses, later)) < self.bias):
                point.factor()
                break
            point, responses, self.bias = further, later, bias
        return point

    def _bias(self, earlier: list[Array], later: list[Array]) -> float:
        """The change is a few times the error of the later responses, which falls with ν."""
        changes = [
            largest(new[own] - old[own]) / max(largest(new[own]), SMALL_RESPONSE)
            for old, new in zip(earlier, later, strict=True)
            for own in (slice(self._own), slice(self._own, None))
        ]
        # Without unique duals, only the response of x to f has a limit.
        return max(changes) if self.unique_y else changes[0]
