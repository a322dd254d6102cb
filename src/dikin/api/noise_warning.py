"""The warning that an answer violates a row which was taken for noise."""

import sys
import warnings
from typing import Any

from dikin.diagnosis.deferred import Deferred
from dikin.errors import DikinWarning
from dikin.model.constraint import Constraint, row_in_words
from dikin.model.result import Result
from dikin.presolve.step import counted
from dikin.sets.product import boxes_in
from dikin.tolerances import RELATIVE_NOISE

# Python shows a warning once for each line that it is charged to, so that line must be the user's.
PASSED_THROUGH = "dikin", "cvxpy", "cvxpylayers", "picos", "pyomo"


def violated_rows(result: Result) -> list[tuple[int, int]]:
    """Those of `result.noise`, but for rows like 0 = 1e-17, which no x comes nearer to meeting.

    Each Hermitian equation has such rows, in the imaginary parts of its diagonal.
    """

    def is_trivial(constraint: Constraint, row: int) -> bool:
        empty = constraint.A.indptr[row] == constraint.A.indptr[row + 1]
        return empty and abs(constraint.b[row]) <= RELATIVE_NOISE and not boxes_in(constraint.set)

    rows = () if result.noise is None else result.noise.rows
    return [(k, row) for k, row in rows if not is_trivial(result.problem.constraints[k], row)]


def warn_of_noise(result: Result, preamble: str = "") -> None:
    """The text holds none of the data, so that a loop over solves does not repeat it."""
    if not (rows := violated_rows(result)):
        return
    index, row = rows[0]
    labels = result._diagnosis.labels if isinstance(result._diagnosis, Deferred) else None
    names = [] if labels is None else labels.rows([(index, row)])
    first = names[0] if names else row_in_words(result.problem.constraints[index], index, row)
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in PASSED_THROUGH:
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"{preamble}the answer violates {counted(len(rows), 'row')} that Dikin took for rounding "
        f"noise: {first}{' and others' * (len(rows) > 1)}. If such a row is meant, scale it up to "
        "the size of the others; if it is noise, the answer stands, and rounding the data ends "
        "this warning",
        DikinWarning,
        stacklevel=level,
    )
