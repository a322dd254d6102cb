"""A problem that is only scaled, in the units that its checker has found.

Presolve costs more than it saves on a small problem, and its steps depend on b and c. This form
takes new vectors as they come.
"""

import numpy as np

from dikin.arrays import Array, Sparse
from dikin.kernels.vectors import within_factor
from dikin.model.equilibration.scale_factors import LARGEST_SLACK
from dikin.model.equilibration.units import Units
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.linear.boxes import Sides
from dikin.presolve.reduced import Reduced
from dikin.presolve.scaling import from_units, to_units

# Units that are off by more than this cost iterations.
DRIFT = 10.0


def _same(first: "Sparse | None", second: "Sparse | None") -> bool:
    if first is second or first is None or second is None:
        return first is second
    arrays = (
        (first.data, second.data),
        (first.indices, second.indices),
        (first.indptr, second.indptr),
    )
    return all(np.array_equal(*pair) for pair in arrays)


class Direct(Reduced):
    provisional = True

    def __init__(self, problem: Stacked, units: Units) -> None:
        self._given, self._sides = problem, Sides(problem)
        self._split = split = self._sides.step(problem)
        self.units = Units(self._row_units(split.problem.b, units), units.variables, units.groups)
        self.problem = to_units(split.problem, self.units).problem

    def _row_units(self, b: Array, units: Units) -> Array:
        """The far side of a box may need a larger unit than the near one."""
        rows, slack = units.rows[self._sides.sources], self._split.problem.slices[1]
        np.maximum(rows[slack], b[slack] / LARGEST_SLACK, out=rows[slack])
        return rows

    def update(self, problem: Stacked, units: Units) -> bool:
        """Takes a problem with the same sets, if its matrices and its scale are as before."""
        old, own = self._given, self.units
        if not (_same(problem.A, old.A) and _same(problem.P, old.P)):
            return False
        if problem.limits is not old.limits:
            sides = Sides(problem)
            if sides.parts[0].count != self.problem.equalities or not (
                np.array_equal(sides.sources, self._sides.sources)
                and np.array_equal(sides.factors, self._sides.factors)
            ):
                return False
        b = self._sides.constants(problem)
        if not (
            1 / DRIFT**2 < units.objective / own.objective < DRIFT**2
            and within_factor(units.variables, own.variables, DRIFT)
            and within_factor(self._row_units(b, units), own.rows, DRIFT)
        ):
            return False
        vectors = problem.c / own.costs, b / own.rows, problem.offset / own.objective
        self._given, self.problem = problem, self.problem.with_vectors(*vectors)
        return True

    def postsolve(self, answer: Answer) -> Answer:
        return self._split.postsolve(from_units(self.problem, self.units, answer))

    def forward(self, x: Array, y: Array | None) -> tuple[Array, Array | None]:
        """A pair of the given problem, in this one's terms."""
        if y is not None:
            y = self._sides.factors * y[self._sides.sources] / self.units.duals
        return x / self.units.variables, y
