"""The result of equilibration: a unit for each row, each variable and the objective.

In these units the entries of A, b and c are typically 1. They hardly depend on the units in
which the problem was written, so tolerances and starting points that use them do not either.
"""

from dataclasses import dataclass, replace

import numpy as np

from dikin.arrays import Array, Indices, row_lengths, row_peaks
from dikin.lazy import lazy
from dikin.model.equilibration.graded import graded_shift
from dikin.model.equilibration.groups import independent_groups
from dikin.model.equilibration.scale_factors import LARGEST_SCALE, ScaleFactors
from dikin.model.stacked import Stacked


@dataclass(frozen=True)
class Group:
    """Rows and variables that are independent of the others, and their own scale factors."""

    rows: Indices | slice
    variables: Indices | slice
    scales: ScaleFactors
    #: The typical magnitude of a term of its objective.
    objective: float

    @property
    def objective_size(self) -> float:
        """The same, but not as small as constants that are only noise would make it."""
        scales = self.scales
        return np.inf if scales.only_leftovers else self.objective * scales.usual_constant


@dataclass(frozen=True)
class Units:
    """The typical magnitudes of the entries of Ax + b and of x."""

    rows: Array
    variables: Array
    groups: tuple[Group, ...]

    @lazy
    def objective(self) -> float:
        return max(group.objective for group in self.groups)

    @lazy
    def objective_size(self) -> float:
        return max(group.objective_size for group in self.groups)

    @lazy
    def costs(self) -> Array:
        """The typical magnitudes of the entries of c."""
        costs = 1 / self.variables
        for group in self.groups:
            costs[group.variables] *= group.objective
        return costs

    @lazy
    def row_sizes(self) -> Array:
        """The scale factors of the rows, but not as small as constants that are only noise."""
        sizes = np.empty_like(self.rows)
        for group in self.groups:
            scales, own = group.scales, self.rows[group.rows] * group.scales.usual_constant
            sizes[group.rows] = (
                np.maximum(own, scales.problem.peaks) if scales.only_leftovers else own
            )
        return sizes

    @lazy
    def duals(self) -> Array:
        duals = 1 / self.rows
        for group in self.groups:
            duals[group.rows] *= group.objective
        return duals


def equilibrate(problem: Stacked, *, grouped: bool = True) -> Units:
    whole = ScaleFactors(problem, graded_shift)
    rows, variables = whole.rows, whole.variables
    groups = [Group(slice(None), slice(None), whole, whole.objective)]
    if grouped and (labels := independent_groups(whole)):
        groups = [_group(problem, *labels, label) for label in np.unique(labels[1])]
        for group in groups:
            rows[group.rows], variables[group.variables] = group.scales.rows, group.scales.variables
    return Units(rows, variables, tuple(groups))


def _group(problem: Stacked, of_rows: Indices, of_variables: Indices, label: int) -> Group:
    part, rows = problem.of_copies(of_rows == label)
    kept = of_variables == label
    scales = ScaleFactors(part.of_variables(kept), graded_shift)
    return Group(rows, np.flatnonzero(kept), scales, scales.objective)


def stretched(problem: Stacked, units: Units, x: Array, y: Array) -> Units:
    """Units in which a pair that is far larger than the data suggested is about 1."""
    variables = np.maximum(units.variables, np.minimum(np.abs(x), LARGEST_SCALE))
    terms = row_peaks(problem.A, problem.A.data * variables[problem.A.indices])
    logs, weights = np.log(np.maximum(units.rows, terms)), row_lengths(problem.A).astype(np.float64)
    for part, own in problem.sections():
        shape = part.count, part.size
        logs[own] = part.balance(logs[own].reshape(shape), weights[own].reshape(shape)).ravel()
    rows = np.exp(logs).clip(1 / LARGEST_SCALE, LARGEST_SCALE)
    products = np.abs(y) * rows
    groups = (
        replace(g, objective=max(g.objective, products[g.rows].sum() / max(1, rows[g.rows].size)))
        for g in units.groups
    )
    return Units(rows, variables, tuple(groups))
