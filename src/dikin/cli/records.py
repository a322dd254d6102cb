"""A result as plain data, and plain data as strict JSON."""

import json
import math
from typing import Any

import numpy as np

from dikin.arrays import Array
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


def summary_record(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in SUMMARY_FIELDS}


def solution_record(result: Result) -> dict[str, Any]:
    """The vectors, also under the problem's own names where it has them."""
    problem = result.problem
    record: dict[str, Any] = {"x": result.x}
    if problem.variable_names is not None:
        record["variables"] = dict(zip(problem.variable_names, result.x, strict=True))
    if result.feasible_point is not None:
        record["feasible_point"] = result.feasible_point
    if result.chain:
        record["chain"] = result.chain
    if result.noise is not None:
        record["noise"] = result.noise._asdict()
    record["constraints"], start = [], 0
    for constraint, dual, values in zip(
        problem.constraints, result.duals, activities(result), strict=True
    ):
        entry: dict[str, Any] = {
            "name": constraint.name,
            "set": type(constraint.set).__name__,
            "dual": dual,
        }
        rows = slice(start, start := start + constraint.set.rows)
        if values is not None:
            entry["activity"] = values
        if constraint.row_names is not None:
            entry["rows"] = dict(zip(constraint.row_names, result.y[rows], strict=True))
            if values is not None:
                entry["activities"] = dict(zip(constraint.row_names, values, strict=True))
        record["constraints"].append(entry)
    return record


def activities(result: Result) -> list[Array | None]:
    """Ax + b of each constraint, unless the result is a certificate, which has no point."""
    refuted = result.status in ("infeasible", "unbounded")
    return [None if refuted else values for values in result.slacks]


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
