"""Writing a problem as JSON."""

import json
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.formats.native.catalogue import describe_set, require_built_in
from dikin.model.problem import Problem

VERSION = 1
TERM_FIELDS = ("G", "h", "A", "b", "owners", "functions", "weights", "p")


def native_lines(problem: Problem) -> list[str]:
    terms = problem.terms
    if terms is not None:
        require_built_in(terms.functions)
    head = {
        "format": "dikin",
        "version": VERSION,
        "name": _text(problem.name),
        "maximize": problem.maximize,
        "variable_names": _texts(problem.variable_names),
        "c": problem.c,
        "offset": problem.offset,
        "P": problem.P,
        "terms": terms and {name: getattr(terms, name) for name in TERM_FIELDS},
    }
    constraints = [
        {"name": _text(each.name), "row_names": _texts(each.row_names)}
        | {"set": each.set, "A": each.A, "b": each.b}
        for each in problem.constraints
    ]
    return [
        "{",
        *(f'"{key}": {_json(value)},' for key, value in head.items()),
        '"constraints": [',
        ",\n".join(map(_json, constraints)),
        "]}",
    ]


def _text(name: object) -> str | None:
    return None if name is None else str(name)


def _texts(names: tuple[str, ...] | None) -> list[str] | None:
    return None if names is None else list(map(str, names))


def _json(value: object) -> str:
    return json.dumps(value, default=_plain, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, sets.Set):
        return describe_set(value)
    if isinstance(value, sp.csr_array | sp.csc_array | sp.coo_array):
        rows = value.tocsr()
        return {"starts": rows.indptr, "columns": rows.indices, "values": rows.data}
    if np.ndim(value) == 1 and np.isinf(value).any():
        return [repr(entry) if np.isinf(entry) else entry for entry in value.tolist()]
    return value.tolist()
