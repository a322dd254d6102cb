"""Array types, and the conversion of whatever users pass into them."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from dikin.errors import InputError
from dikin.kernels import sparse, vectors

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = "sp.csr_array[np.float64, tuple[int, int]]"
MatrixLike: TypeAlias = "ArrayLike | Checked | sp.sparray[Any, Any] | sp.spmatrix[Any]"

# Fewer entries are copied faster than their addresses are compared.
WORTH_SHARING = 10_000


def _is_sparse(data: Any) -> bool:
    # SciPy's own test narrows the type to a base class that has no attributes.
    return sp.issparse(data)


def as_array(data: Any, what: str, *, infinite: bool = False) -> Array:
    """A new real array of any shape, without NaN, and finite unless `infinite` is set."""
    if type(data) is np.ndarray and data.dtype == np.float64 and largest(data) < math.inf:
        return data.copy()
    if _is_sparse(data):
        data = data.toarray()
    if np.ma.is_masked(data):
        raise InputError(f"{what} has masked entries; fill them first")
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"its entries have type {array.dtype}")
        if array.dtype.kind == "O":
            array = array.astype(np.complex128)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "c":
        if np.any(array.imag != 0):
            raise InputError(f"{what} has complex or undefined entries, where real ones are needed")
        array = array.real
    result = np.array(array, dtype=np.float64, order="C")
    bad = np.isnan(result) if infinite else ~np.isfinite(result)
    if bad.any():
        where = np.unravel_index(np.argmax(bad), result.shape)
        place = f" at [{', '.join(map(str, where))}]" if where else ""
        raise InputError(f"{what} holds {result[where]}{place}")
    return result


def as_vector(data: Any, what: str, length: int | None = None, *, infinite: bool = False) -> Array:
    """A new 1-D array from a row, a column, or a scalar that is repeated `length` times."""
    array = as_array(data, what, infinite=infinite)
    if array.ndim == 0:
        return np.full(1 if length is None else length, array)
    if sum(side != 1 for side in array.shape) > 1:
        raise InputError(f"{what} must be a vector, but has shape {array.shape}")
    if length is not None and array.size != length:
        raise InputError(f"{what} has {array.size} entries, but {length} are needed")
    return array.ravel()


def as_scalar(data: Any, what: str) -> float:
    if type(data) is float and math.isfinite(data):
        return data
    return float(as_vector(data, what, 1)[0])


def as_count(value: Any, what: str, least: int = 0) -> int:
    try:
        whole = int(value)
    except (TypeError, ValueError, OverflowError):
        whole = least - 1
    if whole < least or whole != value:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return whole


class Checked(NamedTuple):
    """A matrix from `as_sparse` that no user holds, and that therefore needs no other copy."""

    matrix: Sparse


def as_sparse(data: Any, what: str) -> Sparse:
    """A new canonical CSR matrix: sorted, without duplicates or zeros. A 1-D input is one row."""
    if isinstance(data, Checked):
        return data.matrix
    if not _is_sparse(data):
        dense = as_array(data, what)
        if dense.ndim > 2:
            raise InputError(f"{what} must be a matrix, but has shape {dense.shape}")
        dense = np.atleast_2d(dense)
        (m, n), filled = dense.shape, dense != 0
        columns = np.broadcast_to(np.arange(n, dtype=np.int32), (m, n))[filled]
        values = dense.ravel() if len(columns) == m * n else dense[filled]
        return csr(values, columns, starts_of(np.count_nonzero(filled, axis=1)), n)
    if data.ndim != 2:
        return as_sparse(data.toarray(), what)
    if data.format in ("csr", "csc"):
        # SciPy does not check these when it is given the arrays, and compiled code trusts them.
        width, used = data.shape[data.format == "csr"], data.indices[: data.indptr[-1]]
        if used.size and (used.min() < 0 or used.max() >= width or np.diff(data.indptr).min() < 0):
            raise InputError(f"{what} is not a valid sparse matrix: an index is out of range")
    if data.format == "coo":
        # Duplicates are summed on conversion, which must not happen in a narrow type.
        values = as_array(data.data, what, infinite=True)
        rows = sp.csr_array((values, (data.row, data.col)), shape=data.shape)
    else:
        rows = data.tocsr()
    values = rows.data
    if values.dtype.kind == "c":
        values = as_array(values, what, infinite=True)
    shared = rows is data
    indices: list[Any] = [
        each.astype(np.int32, copy=shared) for each in (rows.indices, rows.indptr)
    ]
    matrix: Sparse = sp.csr_array(
        (values.astype(np.float64, copy=shared), indices[0], indices[1]), shape=data.shape
    )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    bad = ~np.isfinite(matrix.data)
    if bad.any():
        entry = np.argmax(bad)
        row = np.searchsorted(matrix.indptr, entry, side="right") - 1
        raise InputError(f"{what} holds {matrix.data[entry]} at [{row}, {matrix.indices[entry]}]")
    return matrix


def row_of_entries(matrix: Sparse) -> Indices:
    """The row of each stored entry."""
    return np.arange(matrix.shape[0], dtype=np.int32).repeat(row_lengths(matrix))


def largest(values: Array) -> float:
    """The infinity norm, which is 0 for an empty array."""
    return vectors.largest(np.asarray(values, dtype=np.float64).reshape(-1))


# Matrices of zeros with fewer rows are cached, at no more than 10 MB in all.
CACHED_HEIGHT = 10_000


@lru_cache(maxsize=256)
def _copier(shape: tuple[int, int]) -> Callable[[], Sparse]:
    """Makes shallow copies of a matrix of zeros, by the steps of `copy.copy` but in less time."""
    zeros: Any = sp.csr_array(shape)
    create, arguments, state = zeros.__reduce_ex__(4)[:3]

    def copy() -> Sparse:
        matrix: Sparse = create(*arguments)
        vars(matrix).update(state)
        return matrix

    return copy


def csr(values: Array, columns: Indices, starts: Indices, width: int) -> Sparse:
    """A matrix on these very arrays, with the 32-bit indices that the kernels take.

    Given the arrays, SciPy's constructor would copy those that are views, and take longer than most
    steps of a small solve. So they are put into a copy of a matrix of zeros.
    """
    shape = len(starts) - 1, int(width)
    matrix: Sparse = _copier(shape)() if shape[0] < CACHED_HEIGHT else sp.csr_array(shape)
    matrix.data = values
    matrix.indices = columns.astype(np.int32, copy=False)
    matrix.indptr = starts.astype(np.int32, copy=False)
    return matrix


def row_range(matrix: Sparse, rows: slice) -> Sparse:
    """Consecutive rows, sharing the matrix's storage."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(starts[0], starts[-1])
    return csr(matrix.data[entries], matrix.indices[entries], starts - starts[0], matrix.shape[1])


def take_rows(matrix: Sparse, rows: Indices, factors: "Array | None" = None) -> Sparse:
    """The listed rows, each times its factor; −1 stands for an empty row."""
    return csr(*sparse.take_rows(matrix, rows.astype(np.int64), factors), matrix.shape[1])


def stack_rows(matrices: Sequence[Sparse], width: int) -> Sparse:
    if len(matrices) == 1:
        return matrices[0]
    lengths = joined([m.indptr[1:] - m.indptr[:-1] for m in matrices], np.int32)
    values, columns = [m.data for m in matrices], [m.indices for m in matrices]
    return csr(_spanned(values, np.float64), _spanned(columns, np.int32), starts_of(lengths), width)


def _spanned(arrays: Sequence[NDArray[Any]], dtype: Any) -> NDArray[Any]:
    """Concatenation, without a copy if the arrays are large neighbours in one other."""
    total, whole = sum(map(len, arrays)), arrays[0].base if arrays else None
    if total > WORTH_SHARING and isinstance(whole, np.ndarray) and whole.shape == (total,):
        ends = whole.ctypes.data + whole.itemsize * starts_of([len(each) for each in arrays])
        if whole.dtype == dtype and all(
            not len(each) or each.ctypes.data == end
            for each, end in zip(arrays, ends, strict=False)
        ):
            return whole
    return joined(arrays, dtype)


def transposed(matrix: Sparse) -> Sparse:
    return csr(*sparse.transpose(matrix), matrix.shape[0])


def row_lengths(matrix: Sparse) -> Indices:
    return matrix.indptr[1:] - matrix.indptr[:-1]


def row_peaks(matrix: Sparse, values: "Array | None" = None) -> Array:
    """The largest magnitude in each row, or among the `values` that stand for its entries."""
    return sparse.row_peaks(matrix, matrix.data if values is None else values)


def starts_of(lengths: Any) -> Indices:
    """Where each of consecutive runs starts, and where the last one ends."""
    if isinstance(lengths, list):
        return np.array([0, *accumulate(lengths)], dtype=np.int64)
    starts = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.add.accumulate(lengths, out=starts[1:], dtype=np.int64)
    return starts


def joined(arrays: Sequence[Any], dtype: Any = np.float64) -> NDArray[Any]:
    """Concatenation that also takes no arrays."""
    if len(arrays) == 1:
        return np.array(arrays[0], dtype)
    return np.concatenate(arrays, dtype=dtype, casting="unsafe") if arrays else np.empty(0, dtype)


def places_of(kept: Mask) -> Indices:
    """The index of each kept entry among the kept, and −1 for the others."""
    return np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)


def take_columns(matrix: Sparse, kept: Mask) -> Sparse:
    return csr(*sparse.take_columns(matrix, places_of(kept)), int(np.count_nonzero(kept)))


def column_lengths(matrix: Sparse, rows: "Mask | None" = None) -> Indices:
    """How many entries each column has, in these rows or in all."""
    weights = np.ones(matrix.shape[0]) if rows is None else rows.astype(np.float64)
    return sparse.Rows(matrix, power=0).transposed_times(weights).astype(np.int32)


def distinct(values: Indices) -> Indices:
    """Sorted, without repeats. `np.unique` hashes integers, which is many times slower."""
    ordered = np.sort(values, axis=None)
    firsts: Indices = ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]
    return firsts


def identity(size: int) -> Sparse:
    return csr(np.ones(size), np.arange(size), np.arange(size + 1), size)


def least_in_groups(values: Array, groups: Indices, members: Indices, size: int) -> Indices:
    """For each group, the member with the least value; −1 if it has none."""
    least = np.full(size, np.inf)
    np.minimum.at(least, groups[members], values[members])
    winners = members[values[members] == least[groups[members]]]
    chosen = np.full(size, -1)
    chosen[groups[winners]] = winners
    return chosen
