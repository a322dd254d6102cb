"""The user's z⁰, carried from the constraints to the rows of the presolved problem."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from dikin import sets
from dikin.arrays import Array, as_array, as_vector, joined
from dikin.errors import InputError
from dikin.methods.thesis.domain import Domain
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem
from dikin.model.stacked import Stacked, stack
from dikin.presolve.conic.sums import expand_sums
from dikin.presolve.linear.boxes import split_boxes
from dikin.sets.base import BarrierSet, Simple
from dikin.sets.scalar.sums import Sum

#: For each constraint, in order, a point inside its set, or None for the usual one.
Start = Mapping[Constraint, ArrayLike | None]


def checked_start(start: Start) -> Start:
    """A copy that cannot change, with flat points that are known to be interior."""
    if not isinstance(start, Mapping) or not all(isinstance(key, Constraint) for key in start):
        raise InputError("start must map each dikin.Constraint of the problem to a point or None")
    points: dict[Constraint, Array | None] = {}
    for index, (constraint, given) in enumerate(start.items()):
        what = f"the start of constraint {index if constraint.name is None else constraint.name!r}"
        points[constraint] = None if given is None else _checked_point(given, constraint.set, what)
    return MappingProxyType(points)


def _checked_point(given: ArrayLike, set: sets.Set, what: str) -> Array:
    array = as_array(given, what)
    point = as_vector(array.ravel() if array.ndim else array, what, set.rows)
    for piece, rows in set.pieces():
        if not _is_interior(piece, point[rows], what):
            raise InputError(f"{what} is not in the interior of {piece!r}")
    point.flags.writeable = False
    return point


def _is_interior(set: Simple, u: Array, what: str) -> bool:
    if isinstance(set, sets.Zero):
        return not u.any()
    if isinstance(set, sets.Box):
        fixed = (set.lower == u) & (u == set.upper)
        return bool(np.all(fixed | (set.lower < u) & (u < set.upper)))
    if not isinstance(set, BarrierSet):
        raise InputError(f"{what} must be None, because {set!r} has hidden variables")
    with np.errstate(all="ignore"):
        return bool(set.contains(u.reshape(set.count, set.size)).all())


def _stacked(start: Start) -> tuple[Stacked, Array]:
    """The start's constraints as a problem, and its points in that problem's rows."""
    variables = next(iter(start)).A.shape[1]
    problem, rows = stack(Problem(np.zeros(variables), start))
    points = [np.full(c.set.rows, np.nan) if u is None else u for c, u in start.items()]
    return problem, joined(points)[rows]


def check_fit(start: Start, problem: Stacked) -> None:
    own, _ = _stacked(start)
    if len(problem.c) == len(own.c) + 1 and any(isinstance(part, Sum) for part in problem.parts):
        raise InputError("start cannot be given when the objective has terms; bound them instead")
    if not (
        own.A.shape == problem.A.shape
        and own.slices == problem.slices
        and np.array_equal(own.b, problem.b)
        and not (own.A - problem.A).data.any()
    ):
        raise InputError("start must list all the constraints of the problem, in their order")


def placed(start: Start, domain: Domain, usual: Array) -> Array:
    """The points are slacks at x = 0, and so are transformed as an offset b is."""
    problem, points = _stacked(start)
    problem = replace(problem, b=points)
    for transform in expand_sums, split_boxes:
        if (step := transform(problem)) is not None:
            problem = step.problem
    u = usual.copy()
    for section in domain.sections:
        given = problem.b[section.rows].reshape(section.units.shape) / section.units
        chosen = ~np.isnan(given).any(axis=1)
        u[section.rows].reshape(given.shape)[chosen] = given[chosen]
    return u
