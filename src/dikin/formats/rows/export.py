"""A problem as named rows and columns, for writing."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Sparse
from dikin.errors import InputError
from dikin.formats.parts import LINEAR_SETS, Part, one_line, parts_of
from dikin.formats.rows.content import INFINITY
from dikin.model.problem import Problem

# What other programs read.
LONGEST_NAME = 255


class Row(NamedTuple):
    name: str
    kind: str
    rhs: float
    width: float = 0.0
    Q: "Sparse | None" = None


class Dialect(NamedTuple):
    name: str
    #: Makes a word harmless.
    respell: Callable[[str], str]
    #: Whether a row with two limits stays one row.
    has_ranges: bool


class Exported(NamedTuple):
    """The first row is the objective."""

    rows: list[Row]
    columns: list[str]
    matrix: Sparse
    lower: Array
    upper: Array


def export(problem: Problem, dialect: Dialect) -> Exported:
    n = problem.c.size
    parts = list(parts_of(problem))
    bounds = _checked_limits(*_pop_bounds(parts, n), dialect)
    rows = [Row("objective", "N", -problem.offset)]
    matrices = [sp.csr_array(problem.c[None, :])]
    for part in parts:
        part_rows, matrix = _rows_of(part, problem, dialect)
        rows += part_rows
        matrices.append(matrix)
    # The objective is named last, so that it gives way to a user's row of the same name.
    *others, objective = _safe_names((row.name for row in [*rows[1:], rows[0]]), dialect.respell)
    rows = [row._replace(name=name) for row, name in zip(rows, [objective, *others], strict=True)]
    wanted = map(str, problem.variable_names or (f"x{j}" for j in range(n)))
    columns = _safe_names(wanted, dialect.respell)
    return Exported(rows, columns, sp.csr_array(sp.vstack(matrices)), *bounds)


def _pop_bounds(parts: list[Part], n: int) -> tuple[Array, Array]:
    """The last linear constraint on x itself becomes the bounds."""
    for index, part in reversed(list(enumerate(parts))):
        is_square = isinstance(part.set, LINEAR_SETS) and part.A.shape[0] == n
        if is_square and (part.A - sp.eye_array(n)).count_nonzero() == 0:
            return parts.pop(index).limits()
    return np.full(n, -np.inf), np.full(n, np.inf)


def _checked_limits(lower: Array, upper: Array, dialect: Dialect) -> tuple[Array, Array]:
    limits = np.append(lower, upper)
    huge = limits[np.isfinite(limits) & (np.abs(limits) >= INFINITY)]
    if huge.size:
        raise InputError(
            f"{dialect.name} cannot hold the limit {huge[0]}, which it would take for infinity"
        )
    return lower, upper


def _rows_of(part: Part, problem: Problem, dialect: Dialect) -> tuple[list[Row], Sparse]:
    constraint = problem.constraints[part.constraint]
    stem = constraint.name or f"c{part.constraint}"
    if isinstance(part.set, sets.Quadratic):
        return _quadratic_rows(part, stem, dialect)
    if not isinstance(part.set, LINEAR_SETS):
        raise part.refusal(problem, dialect.name)
    rows, origins = [], []
    lower, upper = _checked_limits(*part.limits(), dialect)
    for index, row in enumerate(part.rows.tolist()):
        name = str(constraint.row_names[row]) if constraint.row_names else f"{stem}_{row}"
        forms = _linear_rows(name, float(lower[index]), float(upper[index]), dialect.has_ranges)
        rows += forms
        origins += [index] * len(forms)
    return rows, part.A[np.array(origins)]


def _linear_rows(name: str, lower: float, upper: float, has_ranges: bool) -> list[Row]:
    if lower == upper:
        return [Row(name, "E", lower)]
    if lower == -np.inf:
        return [Row(name, "L", min(upper, 1e30))]
    if upper == np.inf:
        return [Row(name, "G", lower)]
    if not (has_ranges and 0 < upper - lower < INFINITY):
        return [Row(name, "G", lower), Row(name, "L", upper)]
    # The limit that is recovered from the width takes the rounding, so let it be the larger one.
    kind, rhs = ("G", lower) if abs(lower) <= abs(upper) else ("L", upper)
    return [Row(name, kind, rhs, upper - lower)]


def _quadratic_rows(part: Part, name: str, dialect: Dialect) -> tuple[list[Row], Sparse]:
    """‖Fx + g‖² + aᵀx + w ≤ 0, multiplied out."""
    rows, linear = [], []
    for start in range(0, part.set.rows, part.set.size):
        squared = slice(start + 1, start + part.set.size)
        F, g = part.A[squared], part.b[squared]
        rhs = -float(part.b[start] + g @ g)
        _checked_limits(np.zeros(0), np.array([rhs]), dialect)
        rows.append(Row(name, "L", rhs, Q=sp.csr_array(F.T @ F)))
        linear.append(part.A[[start]] + sp.csr_array(2 * g[None, :]) @ F)
    return rows, sp.csr_array(sp.vstack(linear))


def _safe_names(wanted: Iterable[str], respell: Callable[[str], str]) -> list[str]:
    """Distinct words that cannot change a file's structure. Of equal names, the first is kept."""
    return distinct([respell(one_line(name).replace(" ", "_")[:LONGEST_NAME]) for name in wanted])


def distinct(words: list[str]) -> list[str]:
    """The words, with a number on each repetition."""
    reserved, repeats = set(words), dict.fromkeys(words, 0)
    names = []
    for word in words:
        name = word
        while repeats[word] and name in reserved:
            repeats[word] += 1
            name = f"{word}_{repeats[word]}"
        repeats[word] = repeats[word] or 1
        reserved.add(name)
        names.append(name)
    return names
