"""Noticing and checking the edits that were made in place to a problem."""

import math
from collections.abc import Iterator
from typing import Any
from zlib import crc32

import numpy as np

from dikin.arrays import Indices, largest
from dikin.errors import InputError
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem, curvature_mark
from dikin.model.stacked import Stacked, stack
from dikin.model.terms import require_curvature
from dikin.sets.product import boxes_in


def checked_stack(problem: Problem) -> tuple[Stacked, Indices]:
    """`stack`, after the constructors' checks if an edit may have broken what they ensure."""
    if problem.terms is not None:
        require_curvature(problem.terms, -1 if problem.maximize else 1, "the objective")
    stacked, rows = stack(problem)
    entries = stacked.A.data
    if math.isnan(sum(map(largest, stacked.limits))):
        raise InputError("a limit of a Box has been set to nan")
    if (
        math.isfinite(largest(stacked.c) + largest(stacked.b) + largest(entries) + stacked.offset)
        and np.count_nonzero(entries) == len(entries)
        and curvature_mark(problem) == problem._checked_curvature
    ):
        return stacked, rows
    rules = [Constraint(each.set, each.A, each.b, each.name) for each in problem.constraints]
    data = problem.c, rules, problem.P, problem.offset, problem.maximize
    return stack(Problem(*data, terms=problem.terms))


def fingerprint(problem: Problem) -> tuple[Any, ...]:
    """It changes with all of the data but c, b and the offset, which each solve reads anew.

    A checksum takes about as long as a comparison with a copy would, and no memory.
    """
    checksum = 0
    for array in _arrays(problem):
        checksum = crc32(np.ascontiguousarray(array).data, checksum)
    return checksum, problem.maximize, problem.terms, [each.set for each in problem.constraints]


def _arrays(problem: Problem) -> Iterator[Any]:
    matrices = [] if problem.P is None else [problem.P]
    for constraint in problem.constraints:
        matrices.append(constraint.A)
        for box in boxes_in(constraint.set):
            yield from (box.lower, box.upper)
    if (terms := problem.terms) is not None:
        matrices += [terms.G, terms.A]
        yield from (terms.h, terms.b, terms.weights, terms.p)
    for matrix in matrices:
        yield from (matrix.data, matrix.indices, matrix.indptr)
