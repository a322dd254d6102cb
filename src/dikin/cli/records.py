"""A result as plain data, which is written as strict JSON or as the rows of a CSV file."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dikin.arrays import Array
from dikin.formats.parts import one_line
from dikin.model.constraint import Constraint
from dikin.model.result import Result

SUMMARY_FIELDS = (
    "status",
    "message",
    "objective",
    "dual_objective",
    "primal_residual",
    "dual_residual",
    "gap",
    "certificate",
    "engine",
    "iterations",
    "factorizations",
    "seconds",
    "tol",
)
EXPLAINED = ("infeasible", "unbounded", "ill_conditioned", "numerical_error", "iteration_limit")
COLUMNS = ("file", "kind", "constraint", "name", "value", "dual")
Row = tuple[str, str, str, str, float, float]

# A spreadsheet leaves a word alone if it starts with a letter and is no date or truth value.
_STAYS_TEXT = re.compile(
    r"(?!(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W\d]+$)[^\W\d]",
    re.IGNORECASE,
)


def solution_record(result: Result) -> dict[str, Any]:
    """The vectors, also under the problem's own names where it has them."""
    problem = result.problem
    record: dict[str, Any] = {"x": result.x}
    if problem.variable_names is not None:
        record["variables"] = dict(zip(problem.variable_names, result.x, strict=True))
    if result.feasible_point is not None:
        record["feasible_point"] = result.feasible_point
    if result.slower_directions:
        record["slower_directions"] = result.slower_directions
    if result.chain:
        record["chain"] = result.chain
    if result.noise is not None:
        record["noise"] = result.noise._asdict()
    record["constraints"] = []
    for (constraint, y, values), dual in zip(_by_constraint(result), result.duals, strict=True):
        entry: dict[str, Any] = {
            "name": constraint.name,
            "set": type(constraint.set).__name__,
            "dual": dual,
        }
        if values is not None:
            entry["activity"] = values
        if constraint.row_names is not None:
            entry["rows"] = dict(zip(constraint.row_names, y, strict=True))
            if values is not None:
                entry["activities"] = dict(zip(constraint.row_names, values, strict=True))
        record["constraints"].append(entry)
    return record


def _by_constraint(result: Result) -> Iterator[tuple[Constraint, Array, Array | None]]:
    """Each constraint with its part of y, and its Ax + b unless the result is a certificate."""
    certified, start = result.status in ("infeasible", "unbounded"), 0
    for constraint, values in zip(result.problem.constraints, result.slacks, strict=True):
        y = result.y[start : (start := start + constraint.set.rows)]
        yield constraint, y, None if certified else values


def to_json(record: dict[str, Any]) -> str:
    """One line of ASCII. JSON has no NaN or infinity, so they become null."""
    return json.dumps(_plain(record), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def solution_rows(file: str, result: Result) -> Iterator[Row]:
    problem = result.problem
    yield file, "status", "", result.status.value, math.nan, math.nan
    yield file, "objective", "", "", result.objective, result.dual_objective
    for j, value in enumerate(result.x.tolist()):
        name = problem.variable_names[j] if problem.variable_names else f"x{j}"
        yield file, "variable", "", name, value, math.nan
    for index, (constraint, y, values) in enumerate(_by_constraint(result)):
        values = np.full(len(y), np.nan) if values is None else values
        names = constraint.row_names or [f"r{row}" for row in range(len(y))]
        for name, value, dual in zip(names, values.tolist(), y.tolist(), strict=True):
            yield file, "row", constraint.name or f"c{index}", name, value, dual


def to_csv(rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    # Quotes around all text keep it in one cell where the separator is a semicolon.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    for row in rows:
        numbers = (value if math.isfinite(value) else "" for value in row[4:])
        writer.writerow([*map(_as_text, row[:4]), *numbers])
    # Excel needs the byte-order mark to see UTF-8.
    return text.getvalue().encode("utf-8-sig")


def _as_text(name: str) -> str:
    word = one_line(name)
    return word if not word or _STAYS_TEXT.match(word) else f"'{word}"
