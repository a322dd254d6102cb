"""Unboundedness without an improving ray, as of max ln x: a proof by several directions in turn.

A *flat* direction leaves no set and costs nothing, so x may go along it as far as needed. If it
raises the argument of a logarithm, the constraint t ≤ ln u can be met for any t, and only u ≥ 0 is
left of it. We call such a row a *lever*, and say that its copy is then *released*. The next
direction has the released copies to move in, and the last one improves the objective.

From a point inside the curved sets, x + s₁d₁ + … + sₖdₖ is feasible if s₁ ≫ … ≫ sₖ.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    as_sparse,
    largest,
    row_lengths,
    row_of_entries,
    stack_rows,
    take_rows,
)
from dikin.model.stacked import Stacked
from dikin.sets.base import Simple, Solid
from dikin.sets.matrix.epigraph import MatrixEpigraph
from dikin.sets.scalar.epigraphs import Epigraph
from dikin.sets.scalar.functions import Function, needs_sign
from dikin.sets.scalar.sums import Sum
from dikin.sets.smooth.base import Smooth
from dikin.verification.certificates import BACKWARD_ERROR, OF_MARGIN, Certificate, unboundedness
from dikin.verification.checker import Checker

# A lever that rises by less than this fraction of its terms may do so by the direction's errors.
LEAST_RISE = BACKWARD_ERROR / OF_MARGIN
# The start is inside the curved sets by the first fraction of their rows' sizes. Its violation is
# at most the second, which is too little to have made that margin.
CLEARANCE, START_RESIDUAL = 1e-7, 1e-11

# How a row may move along a direction. The first three are the sign of the change.
UP, DOWN, HELD, FREE = 1, -1, 0, 2
# A rule is how a row may move, how it may after its copy's release, and how it does as a lever.
# These are for t and −t in f ≤ t; for u and z in ‖z‖² ≤ u₁u₂; and for u in u ln(u/v).
RISING_BOUND, FALLING_BOUND = (UP, FREE, UP), (DOWN, FREE, DOWN)
BASE, BOUNDED, WEIGHT = (UP, UP, UP), (HELD, FREE, 0), (HELD, UP, 0)

_FUNCTIONS = {
    sets.NegLogEpigraph: Function.NEG_LOG,
    sets.ExpEpigraph: Function.EXP,
    sets.EntropyEpigraph: Function.ENTROPY,
    sets.AbsPowerEpigraph: Function.ABS_POWER,
    sets.NegPowerEpigraph: Function.NEG_POWER,
    sets.InversePowerEpigraph: Function.INVERSE_POWER,
}


class Growth(NamedTuple):
    """A start, the directions with the fastest first, and the least exact of their certificates."""

    point: Array
    directions: tuple[Array, ...]
    weakest: Certificate


class Recession:
    """A cone of directions that leave no set. It widens as flat ones release copies."""

    def __init__(self, problem: Stacked) -> None:
        self._problem, (self.A, turned) = problem, _turned(problem)
        lower, upper = (np.isfinite(side) for side in problem.limits)
        moves = np.select([lower & upper, lower, upper], [HELD, UP, DOWN], FREE)
        #: A column for each row, with its rule.
        self._rules = np.array([moves, moves, 0 * moves])
        self._cones: list[tuple[Simple, Indices]] = []
        for part, section in problem.curved:
            rows = np.arange(section.start, section.stop).reshape(part.count, part.size)
            if (rules := _rules(part)) is not None:
                self._rules[:, rows] = rules
            else:
                is_mean = turned[rows[:, 0]]
                self._rules[:, rows[is_mean]] = _of_rows([BASE, BOUNDED], [2, part.size - 2])
                self._cones.append((part.take(np.flatnonzero(~is_mean)), rows[~is_mean].ravel()))
            if isinstance(part, sets.LogDetEpigraph):
                kind = sets.HermitianPSD if part.hermitian else sets.PSD
                self._cones.append((kind(part.order, part.count), rows[:, 1:].ravel()))
        self._rules[2, row_lengths(self.A) == 0] = 0

    @property
    def levers(self) -> Indices:
        """The sign of each row of `A` that is a lever of a copy which is not released yet."""
        signs: Indices = self._rules[2]
        return signs

    def release(self, flat: Array, lengths: Array) -> bool:
        """Whether a flat direction, with errors in proportion to `lengths`, has released a copy."""
        raised = self.levers * (self.A @ flat) > LEAST_RISE * (abs(self.A) @ lengths)
        starts = self._problem.copy_starts
        released = np.logical_or.reduceat(raised, starts[:-1]).repeat(np.diff(starts))
        self._rules[0, released], self._rules[2, released] = self._rules[1, released], 0
        return bool(raised.any())

    def with_costs(self, c: Array) -> Stacked:
        """The problem whose rays are the flat directions of the cone that lower these costs."""
        P = self.A[:0] if self._problem.P is None else self._problem.P
        A = stack_rows([self.A, as_sparse(self._problem.c[None], "c"), P], len(c))
        moves = np.concatenate([self._rules[0], [DOWN], np.full(P.shape[0], HELD)])
        A = take_rows(A, np.arange(len(moves)), np.where(moves == DOWN, -1.0, 1.0))
        held, signed = (
            np.flatnonzero((np.abs(moves) == move) & (row_lengths(A) > 0)) for move in (HELD, UP)
        )
        linear = (sets.Zero(held.size), held), (sets.Nonnegative(signed.size), signed)
        cone = Stacked(c, None, 0.0, A, np.zeros(len(moves)), ())
        return cone.with_rows([*linear, *self._cones])[0]


def growth_certificate(problem: Stacked, directions: Sequence[Array], tol: float) -> Certificate:
    """That of the least exact direction, or one that proves nothing if any of them fails."""
    cone, found = Recession(problem), list[Certificate]()
    for step, direction in enumerate(directions, 1):
        # A flat direction need only be in the cone, so it gets costs that it lowers.
        costs = problem.c if step == len(directions) else -np.sign(direction)
        found.append(unboundedness(Checker(cone.with_costs(costs), strict=False), direction))
        if not found[-1].proves(tol):
            return found[-1]
        cone.release(direction, np.abs(direction))
    return max(found, key=lambda each: each.backward_error)


def narrowed(problem: Stacked, sizes: Array, depth: float) -> Stacked:
    """Each curved set is shrunk by this fraction of the way to an inner point of these sizes."""
    b, factors = problem.b.copy(), np.ones(len(problem.b))
    for part, rows in problem.curved:
        assert isinstance(part, Solid)
        b[rows] -= depth * part.interior_point(sizes[rows].reshape(-1, part.size)).ravel()
        factors[rows] = 1 if part.is_cone else 1 / (1 - depth)
    return replace(problem, A=take_rows(problem.A, np.arange(len(b)), factors), b=factors * b)


def sizes_at(checker: Checker, x: Array) -> Array:
    floors = checker.floors_at(x, checker.A.times(x)).rows
    return floors + checker.magnitudes.times(np.abs(x)) + np.abs(checker.problem.b)


def is_clear_start(checker: Checker, x: Array, units: Array | None = None) -> bool:
    """Raising u releases t² ≤ uv only if v > 0, and a violated row must not be what makes it so.

    So the margin in the sets must outlast moving any variable far enough to mend a row of its own.
    With `units` for the rows, it must also outlast the largest violation in those.
    """
    A, found = checker.problem.A, checker.violation(x, careful=True)
    if not found.error <= START_RESIDUAL:
        return False
    moves = np.zeros(len(x))
    np.maximum.at(moves, A.indices, np.abs(found.vector[row_of_entries(A)] / A.data))
    doubts = checker.magnitudes.times(moves)
    if units is not None:
        doubts += largest(found.vector / units) * units
    inner = narrowed(checker.problem, sizes_at(checker, x) + doubts / START_RESIDUAL, CLEARANCE)
    u = inner.A @ x + inner.b
    return all(
        isinstance(part, Solid) and part.contains(u[rows].reshape(-1, part.size)).all()
        for part, rows in inner.curved
    )


def _turned(problem: Stacked) -> tuple[sp.csr_array, Mask]:
    """A with the rows u and v for each second-order cone (u + v, u − v, 2t), and where these begin.

    This is how modelling tools write t² ≤ uv. Any such cone could be read so, at a loss of
    directions, so the pattern decides only what can be proved.
    """
    A, turned = problem.A, np.zeros(len(problem.b), dtype=bool)
    for part, rows in problem.curved:
        if isinstance(part, sets.SecondOrder) and part.size > 2:
            heads = np.arange(rows.start, rows.stop, part.size)
            head, twin = abs(A[heads]), abs(A[heads + 1])
            alike, shared = abs(head - twin).sum(axis=1) == 0, head.multiply(twin).sum(axis=1) > 0
            turned[heads] = shared & (alike | (part.size == 3) & (row_lengths(A)[heads + 2] == 1))
    heads, sources = np.flatnonzero(turned), np.full(len(turned), -1)
    sources[heads], sources[heads + 1] = heads + 1, heads
    own = take_rows(A, np.arange(len(turned)), np.where(np.roll(turned, 1), -1.0, 1.0))
    return as_sparse(own + take_rows(A, sources), "A"), turned


def _rules(part: Simple) -> Indices | None:
    """`Recession._rules` for each copy, or for all. None for a cone that is never released.

    The moves before a release are those in which the set's function is monotone.
    """
    match part:
        case sets.Exponential():
            return _of_rows([FALLING_BOUND, WEIGHT, BASE])
        case sets.DualExponential():
            return _of_rows([(HELD, DOWN, 0), RISING_BOUND, BASE])
        case sets.Power() | sets.DualPower() | sets.RotatedSecondOrder():
            return _of_rows([BASE, BOUNDED], [2, part.size - 2])
        case sets.GeneralizedPower():
            return _of_rows([BASE, BOUNDED], [part.bases, part.n])
        case sets.RelativeEntropy():
            return _of_rows([RISING_BOUND, WEIGHT, BASE], [1, part.length, part.length])
        case sets.Quadratic():
            return _of_rows([FALLING_BOUND, BOUNDED], [1, part.length])
        case sets.LogSumExp():
            return _of_rows([RISING_BOUND, (DOWN, FREE, 0)], [1, part.length])
        case sets.LogDetEpigraph():
            # X moves in the semidefinite cone, where its trace grows only if its determinant does.
            rules = _of_rows([RISING_BOUND, (FREE, FREE, 0)], [1, part.size - 1])
            rules[2, :, 1 + part.space.diagonal] = UP
            return rules
        case Sum():
            total = _of_rows([FALLING_BOUND]).repeat(part.count, axis=1)
            return np.concatenate([total, _of_functions(part.functions, part.p)], axis=2)
        case Epigraph() if type(part) in _FUNCTIONS:
            p = getattr(part, "p", np.zeros(part.count))[:, None]
            argument = _of_functions(np.full(p.shape, _FUNCTIONS[type(part)]), p)
            return np.concatenate([argument, _of_rows([RISING_BOUND]).repeat(part.count, 1)], 2)
    first = UP if isinstance(part, Smooth | MatrixEpigraph) else HELD
    still = _of_rows([(first, first, 0), (HELD, HELD, 0)], [1, part.size - 1])
    return None if part.is_cone else still


def _of_rows(rules: list[tuple[int, int, int]], repeats: list[int] | int = 1) -> Indices:
    return np.repeat(rules, repeats, axis=0).T[:, None]


def _of_functions(functions: Indices, p: Array) -> Indices:
    """For the arguments of convex functions. Nothing is known of a user's own."""
    rising = np.isin(functions, (Function.EXP, Function.SOFTPLUS))
    falling = needs_sign(functions) & (functions != Function.ENTROPY)
    endless = (functions == Function.NEG_LOG) | (functions == Function.NEG_POWER) & (p > 0)
    everywhere = rising | (functions == Function.ABS_POWER)
    before = np.select([rising, falling], [DOWN, UP], HELD)
    after = np.select([everywhere, needs_sign(functions)], [FREE, UP], HELD)
    return np.array([before, after, UP * endless])
