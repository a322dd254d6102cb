"""MATLAB's values, whether they come from a file, from `scipy.io.loadmat` or as Python lists."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin.arrays import Array, Sparse, as_array, as_count, as_sparse, as_vector
from dikin.errors import InputError
from dikin.formats.blocks import require_dimension
from dikin.formats.matlab.values import bounded, is_cell


def is_empty(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return not value.size
    return value is None or (isinstance(value, list | tuple) and not value)


def matrix(value: Any, what: str) -> Sparse:
    return as_sparse(bounded(value, what), what)


def entries(value: Any, what: str) -> list[Any]:
    """The contents of a cell array or a list. A lone matrix stands for a list of one."""
    if is_cell(value):
        return list(value.ravel(order="F"))
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, np.ndarray) or sp.issparse(value):
        return [value]
    raise InputError(f"{what} must be a list or a cell array, not a {type(value).__name__}")


def cell_rows(value: Any, what: str) -> list[list[Any]]:
    """The rows of a cell array or of a list of lists. A third dimension becomes a list."""
    if is_cell(value) and value.ndim == 3:
        return [[list(pile) if k == 2 else pile[0] for k, pile in enumerate(row)] for row in value]
    if is_cell(value) and value.ndim == 2:
        return [list(row) for row in value]
    return [entries(row, f"each row of {what}") for row in entries(value, what)]


def text(value: Any, what: str) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, str):
        raise InputError(f"{what} must be text, not a {type(value).__name__}")
    return value


def vector(value: Any, what: str, length: int | None = None) -> Array:
    if is_cell(value) and value.size == 1:
        value = value.item()
    if sp.issparse(bounded(value, what)) and min(value.shape) > 1 and value.ndim > 1:
        raise InputError(f"{what} must be a vector, but has shape {value.shape}")
    return as_vector(np.zeros(0) if is_empty(value) else value, what, length)


def counts(value: Any, what: str, least: int = 0) -> list[int]:
    return [as_count(size, f"each of {what}", least) for size in vector(value, what).tolist()]


def table(value: Any, what: str, width: int | None = None) -> Array:
    """A dense matrix, of the given number of columns."""
    shape = getattr(value, "shape", ())
    require_dimension(math.prod(shape), f"{what} of shape {shape}")
    matrix = np.atleast_2d(as_array(value, what))
    if matrix.ndim > 2 or not matrix.size or width not in (None, matrix.shape[1]):
        wanted = "a matrix" if width is None else f"a matrix of {width} columns"
        raise InputError(f"{what} must be {wanted}, but has shape {matrix.shape}")
    return matrix


def count_table(value: Any, what: str, width: int) -> list[list[int]]:
    return [counts(row, what) for row in table(value, what, width)]
