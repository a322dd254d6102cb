"""Reading a problem from JSON. Nothing in the file is run."""

import json
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin.arrays import Sparse, as_sparse
from dikin.errors import InputError
from dikin.formats.native.catalogue import Record, checked_terms, floats, indices, make_set
from dikin.formats.native.writer import VERSION
from dikin.formats.source import LineError, Source, quote
from dikin.formats.text import Decoded
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem
from dikin.model.terms import Terms


def read_native(source: Source) -> Problem:
    if not (text := "".join(Decoded(source))).strip():
        raise InputError("the file is empty")
    try:
        return _problem(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"the JSON is truncated or damaged: {error.msg}") from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the field {error} is missing") from None
    except (TypeError, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(f"a field has the wrong form: {str(error)[:120]!r}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Record:
    record: Record = {}
    for key, value in pairs:
        if record.setdefault(key, value) is not value:
            raise InputError(f"the field {quote(key)} is given twice")
    return record


def _problem(record: Any) -> Problem:
    if not isinstance(record, dict) or record.get("format") != "dikin":
        raise InputError('this JSON is not a problem of Dikin\'s: it lacks "format": "dikin"')
    if record["version"] != VERSION:
        version = quote(str(record["version"]))
        raise InputError(
            f"the file has version {version}, but this Dikin reads {VERSION}; upgrade it"
        )
    if not isinstance(record["maximize"], bool):
        raise InputError("maximize must be true or false")
    c = floats(record["c"], "c")
    return Problem(
        c,
        [_constraint(each, c.size) for each in record["constraints"]],
        None if record["P"] is None else _matrix(record["P"], c.size),
        record["offset"],
        record["maximize"],
        terms=None if record["terms"] is None else _terms(record["terms"], c.size),
        name=_name(record["name"]),
        variable_names=_names(record["variable_names"]),
    )


def _constraint(record: Record, n: int) -> Constraint:
    A, b = _matrix(record["A"], n), floats(record["b"], "b", infinite=True)
    if b.size != A.shape[0]:
        raise InputError(f"a constraint has {A.shape[0]} rows in A, but {b.size} in b")
    # A set without copies still has a size.
    shape = make_set(record["set"], max(b.size, 2**10))
    return Constraint(shape, A, b, _name(record["name"]), row_names=_names(record["row_names"]))


def _terms(record: Record, n: int) -> Terms:
    G, A = _matrix(record["G"], n), _matrix(record["A"], n)
    h, b = floats(record["h"], "h"), floats(record["b"], "b")
    terms = checked_terms(h.size, *(record[key] for key in ("owners", "functions", "weights", "p")))
    if h.size != G.shape[0] or not b.size == A.shape[0] == terms[0].size:
        raise InputError("the fields of the terms differ in length")
    return Terms(G, h, A, b, *terms)


def _matrix(record: Record, n: int) -> Sparse:
    values = floats(record["values"], "the values of a matrix")
    columns = indices(record["columns"], "the columns of a matrix", 0, n - 1)
    starts = indices(record["starts"], "the starts of a matrix", 0, values.size)
    if starts[0] or not starts[-1] == columns.size == values.size or (np.diff(starts) < 0).any():
        raise InputError("the starts of a matrix must rise from 0 to its number of entries")
    matrix = sp.csr_array((values, columns, starts), shape=(starts.size - 1, n))
    return as_sparse(matrix, "a matrix")


def _name(name: Any) -> str | None:
    if name is None or isinstance(name, str):
        return name
    raise InputError("a name must be text")


def _names(names: Any) -> list[str] | None:
    if names is None or (isinstance(names, list) and all(isinstance(each, str) for each in names)):
        return names
    raise InputError("names must be a list of texts")
