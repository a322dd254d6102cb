"""The search for a proof of unboundedness without an improving ray; see `verification.growth`."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dikin import costs
from dikin.arrays import Array, largest
from dikin.errors import BREAKDOWNS
from dikin.sharpening.boundary import least_widening, ray_on_face
from dikin.solver.engines.base import Engine
from dikin.solver.evidence import Evidence
from dikin.solver.search import Search
from dikin.verification.checker import Checker
from dikin.verification.growth import (
    CLEARANCE,
    START_RESIDUAL,
    Growth,
    Recession,
    growth_certificate,
    is_clear_start,
    narrowed,
    sizes_at,
)

# Each flat direction climbs a level of nested functions. CVXPY's powers have up to 10 levels.
MOST_FLAT_DIRECTIONS = 30
# The start is sought this far inside the sets: first by a wide margin, and then for thin sets.
START_DEPTHS = (1e-2, 3 * CLEARANCE)
# The face of a ray takes five factorizations where a solve takes fifty, so each may cost more.
FACE_COST_RATIO = 10


class GrowthSearch(Engine):
    """`decide` runs the driver on an auxiliary problem, which is mostly a linear program."""

    def __init__(self, search: Search, decide: Callable[[Search], None]) -> None:
        self.evidence = Evidence(search.checker, search.tol)
        self._search, self._decide = search, decide

    def solve(self) -> None:
        problem, tol = self._search.problem, self._search.tol
        if (directions := self._directions()) and (point := self._start()) is not None:
            weakest = growth_certificate(problem, directions, tol)
            if weakest.proves(tol):
                self.evidence.growth = Growth(point, directions, weakest)

    def _directions(self) -> tuple[Array, ...]:
        problem, units = self._search.problem, self._search.checker.units.variables
        cone, flats = Recession(problem), list[Array]()
        reach = abs(cone.A) @ units
        while cone.levers.any() and len(flats) < MOST_FLAT_DIRECTIONS:
            weights = cone.levers / np.where(reach > 0, reach, 1)
            flat = self._ray(Checker(cone.with_costs(-(weights @ cone.A))))
            # An entry that is tiny beside the others may be all error.
            if flat is None or not cone.release(flat, largest(flat / units) * units):
                break
            # A power of two changes no digit.
            flats.append(np.ldexp(flat, -np.frexp(largest(flat))[1]))
            if (last := self._ray(Checker(cone.with_costs(problem.c)))) is not None:
                return *flats, last
        return ()

    def _ray(self, cone: Checker) -> Array | None:
        search = self._search
        ray = self._solved(cone, search.tol).ray
        if cone.problem.curved and ray.margin and not ray.holds:
            found = self._solved(Checker(least_widening(cone)), START_RESIDUAL)
            if found.x is not None and found.optimality is not None:
                usual = search.main.affordable if search.main else costs.NEGLIGIBLE_REMEDY_TIME
                budget = FACE_COST_RATIO * usual
                with suppress(*BREAKDOWNS):
                    ray = ray_on_face(cone, found.x, found.optimality.y, budget, search.run.poll)
        return ray.vector if ray.proves(search.tol) else None

    def _start(self) -> Array | None:
        """Any feasible point tells the sizes of the rows, by which the sets are then narrowed."""
        problem = self._search.problem.without_objective()
        verifier = Checker(self._search.problem, strict=False)
        x = self._solved(Checker(problem), self._search.tol).x
        for depth in START_DEPTHS:
            if x is None:
                break
            inner = narrowed(problem, sizes_at(verifier, x), depth)
            found = self._solved(Checker(inner), START_RESIDUAL)
            if found.x is None or found.error > START_RESIDUAL:
                continue
            if is_clear_start(verifier, x := found.x, self._search.checker.units.rows):
                return x
        return None

    def _solved(self, checker: Checker, tol: float) -> Evidence:
        other = self._search.auxiliary(checker, tol, with_remedies=False)
        self._decide(other)
        return other.evidence
