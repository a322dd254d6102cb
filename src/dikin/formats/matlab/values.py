"""Checking the variables of a MATLAB file."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin.arrays import Array, as_vector
from dikin.errors import InputError
from dikin.formats import blocks


def numeric(value: Any, what: str) -> Any:
    if not hasattr(value, "dtype") or value.dtype.kind not in "fc" or value.ndim != 2:
        raise InputError(f"{what} must be a numeric matrix")
    return bounded(value, what)


def bounded(value: Any, what: str) -> Any:
    """The shape of a sparse or empty matrix is not backed by bytes in a file."""
    if shape := getattr(value, "shape", ()):
        blocks.require_dimension(max(shape), f"{what} of shape {shape}")
    return value


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def is_void(value: Any) -> bool:
    """Whether there is nothing but zeros and empty arrays, at any depth."""
    if isinstance(value, dict):
        return all(map(is_void, value.values()))
    if isinstance(value, np.ndarray):
        return all(map(is_void, value.flat)) if value.dtype == object else not value.any()
    if isinstance(value, sp.csc_array):
        return not value.data.any()
    return isinstance(value, str) and not value


def vector(value: Any, name: str, length: int, infinite: bool = False) -> Array:
    shape = numeric(value, name).shape
    if min(shape) > 1:
        raise InputError(f"{name} must be a vector, but has shape {shape}")
    entries = as_vector(value, name, infinite=infinite) if min(shape) else np.zeros(0)
    # A single 0 is short for a vector of zeros.
    if entries.size == 1 and not entries[0]:
        return np.zeros(length)
    return as_vector(entries, name, length, infinite=infinite)


def matrix_with_columns(value: Any, name: str, n: int, transposed: bool) -> Any:
    """Either orientation is taken under either name, so `transposed` only breaks a tie."""
    if numeric(value, name).shape == (0, 0):
        return sp.csr_array((0, n))
    if n not in value.shape:
        raise InputError(f"{name} has shape {value.shape}, but there are {n} variables")
    return value.conj().T if value.shape[0] == n and (transposed or value.shape[1] != n) else value
