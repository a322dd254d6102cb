"""A result as the rows of a CSV file."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from dikin.cli.records import activities
from dikin.formats.parts import one_line
from dikin.model.result import Result

COLUMNS = ("file", "kind", "constraint", "name", "value", "dual")
Row = tuple[str, str, str, str, float, float]

# A spreadsheet leaves a word alone if it starts with a letter and is no date or truth value.
_STAYS_TEXT = re.compile(
    r"(?!(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W\d]+$)[^\W\d]",
    re.IGNORECASE,
)


def solution_rows(file: str, result: Result) -> Iterator[Row]:
    problem, start = result.problem, 0
    yield file, "status", "", result.status.value, math.nan, math.nan
    yield file, "objective", "", "", result.objective, result.dual_objective
    for j, value in enumerate(result.x.tolist()):
        name = problem.variable_names[j] if problem.variable_names else f"x{j}"
        yield file, "variable", "", name, value, math.nan
    for index, (constraint, values) in enumerate(
        zip(problem.constraints, activities(result), strict=True)
    ):
        duals = result.y[start : (start := start + constraint.set.rows)].tolist()
        if values is None:
            values = np.full(len(duals), np.nan)
        names = constraint.row_names or [f"r{row}" for row in range(len(duals))]
        for name, value, dual in zip(names, values.tolist(), duals, strict=True):
            yield file, "row", constraint.name or f"c{index}", name, value, dual


def to_csv(rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    # Quotes around all text keep it in one cell where the separator is a semicolon.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    for row in rows:
        writer.writerow(
            [*map(_as_text, row[:4]), *(v if math.isfinite(v) else "" for v in row[4:])]
        )
    # Excel needs the byte-order mark to see UTF-8.
    return text.getvalue().encode("utf-8-sig")


def _as_text(name: str) -> str:
    word = one_line(name)
    return word if not word or _STAYS_TEXT.match(word) else f"'{word}"
