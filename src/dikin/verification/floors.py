"""The magnitudes below which the tolerance is absolute.

A floor is 1 in the user's own numbers, unless all the data of its group says that 1 is too large
or too small there.
"""

from dataclasses import dataclass

import numpy as np

from dikin.arrays import Array, largest
from dikin.kernels.measures import clipped
from dikin.model.equilibration.units import Units
from dikin.model.stacked import Stacked


@dataclass(frozen=True)
class Floors:
    """One for each row, each entry of c, and the objective of each group."""

    rows: Array
    costs: Array
    objectives: tuple[float, ...]


def floors_of(units: Units) -> Floors:
    rows, costs, objectives = np.empty_like(units.rows), np.empty_like(units.costs), []
    for group in units.groups:
        scales, unit = group.scales, units.rows[group.rows]
        floors = clipped(unit, scales.least_constant, scales.usual_constant)
        rows[group.rows] = (
            np.maximum(floors, scales.problem.peaks) if scales.only_leftovers else floors
        )
        costs[group.variables] = clipped(units.costs[group.variables], scales.least_cost, 1.0)
        least = scales.least_constant * scales.least_cost * group.objective
        objectives.append(
            min(max(1, least), group.objective, _square_of_data(scales.problem, unit))
        )
    return Floors(rows, costs, tuple(objectives))


def _square_of_data(problem: Stacked, units: Array) -> float:
    """High powers take the objective's unit beyond this, and far beyond its value."""
    if all(part.size == 1 for part, _ in problem.curved):
        return np.inf
    linear = [largest(units[rows]) for part, rows in problem.sections() if part.size == 1]
    x = max(1, largest(problem.b), *linear) / _least_entry(problem.A.data)
    curvature = 0.0 if problem.P is None else largest(problem.P.data)
    return max(1, largest(problem.c), curvature) * x * x


def _least_entry(values: Array) -> float:
    """At most 1."""
    return float(
        min(values.min(initial=1, where=values > 0), -values.max(initial=-1, where=values < 0))
    )
