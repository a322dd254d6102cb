"""The variables of a MATLAB file of version 5 to 7.

SciPy's compiled loader trusts the sizes and type codes in a file, so that a damaged one can crash
the interpreter or exhaust memory. This one checks each of them against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dikin.errors import InputError
from dikin.memory import require

HEADER_SIZE = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
VERSION_5 = 0x0100
RESAVE = "load it in MATLAB or Octave and save it again with save('problem.mat', '-v7')"

# The type codes of data elements.
MATRIX, COMPRESSED, UTF8 = 14, 15, 16
NUMBER_TYPES = {
    **{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"},
    **{12: "i8", 13: "u8", UTF8: "u1", 17: "u2", 18: "u4"},
}
# The classes of arrays.
CELL, STRUCT, CHAR, SPARSE_MATRIX = 1, 2, 4, 5
NUMERIC = range(6, 16)
COMPLEX_FLAG = 0x0800

# Far more than any problem has, and far less than Python's recursion limit.
DEEPEST_NESTING = 32
# Small integers are stored in one byte each, and become doubles.
BYTES_PER_STORED_BYTE = 10

Elements = Iterator[tuple[int, memoryview]]


def load_variables(content: bytes) -> dict[str, Any]:
    """The variables by name.

    Numbers are float or complex arrays, dense or sparse; a cell array is an array of objects; a
    single struct is a dictionary; text is a string. Any other value is None.
    """
    order = BYTE_ORDERS.get(content[HEADER_SIZE - 2 : HEADER_SIZE])
    if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"this is a MATLAB 7.3 (HDF5) file, which is not supported; {RESAVE}")
    if order is None or struct.unpack_from(f"{order}H", content, HEADER_SIZE - 4) != (VERSION_5,):
        raise InputError(f"this is not a MATLAB file of version 5 to 7; {RESAVE}")
    return dict(_Decoder(order).variables(memoryview(content)[HEADER_SIZE:]))


def _damaged(cause: str) -> InputError:
    return InputError(f"the MATLAB file is truncated or damaged: {cause}")


class _Decoder:
    def __init__(self, byte_order: str) -> None:
        self._order = byte_order

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            parts = self._elements(self._inflate(body)) if kind == COMPRESSED else [(kind, body)]
            yield self._array(iter(parts), depth=0)

    def _elements(self, data: memoryview) -> Elements:
        start = 0
        while start < len(data):
            if len(data) - start < 8:
                raise _damaged("it ends inside a tag")
            kind, size = struct.unpack_from(f"{self._order}II", data, start)
            if kind >> 16:
                # Up to four bytes of data share eight bytes with their tag.
                kind, size, body = kind & 0xFFFF, kind >> 16, data[start + 4 : start + 8]
                start += 8
            else:
                body = data[start + 8 :]
                start += 8 + size + (0 if kind == COMPRESSED else -size % 8)
            if size > len(body):
                raise _damaged(f"an element of {size} bytes has only {len(body)}")
            yield kind, body[:size]

    def _inflate(self, packed: memoryview) -> memoryview:
        try:
            tag = zlib.decompressobj().decompress(packed, 8)
            size = 8 + struct.unpack(f"{self._order}II", tag)[1]
            require(BYTES_PER_STORED_BYTE * size, "unpacking a variable")
            stream = zlib.decompressobj()
            data = stream.decompress(packed, size + 8)
        except (zlib.error, struct.error):
            raise _damaged("a variable cannot be unpacked") from None
        if not stream.eof:
            raise _damaged("a packed variable does not have its declared size")
        return memoryview(data)

    def _array(self, siblings: Elements, depth: int) -> tuple[str, Any]:
        """The name and value of the next element."""
        kind, body = next(siblings, (None, memoryview(b"")))
        if kind != MATRIX or depth > DEEPEST_NESTING:
            raise _damaged("an array is missing or nested too deeply")
        if not body:
            return "", np.zeros((0, 0))
        parts = self._elements(body)
        flags = int(self._counts(parts, least=1)[0])
        array_class, is_complex = flags & 0xFF, bool(flags & COMPLEX_FLAG)
        if array_class not in (CELL, STRUCT, CHAR, SPARSE_MATRIX, *NUMERIC):
            return "", None
        shape = self._shape(parts)
        name = self._numbers(parts).tobytes().decode("latin-1")
        if array_class == CELL:
            return name, self._cell(parts, shape, depth)
        if array_class == STRUCT:
            return name, self._struct(parts, depth) if math.prod(shape) == 1 else None
        if array_class == CHAR:
            return name, self._text(parts)
        if array_class == SPARSE_MATRIX:
            return name, self._sparse(parts, shape, is_complex)
        values = self._values(parts, is_complex)
        if values.size != math.prod(shape):
            raise _damaged(f"an array of shape {shape} has {values.size} entries")
        return name, values.reshape(shape, order="F")

    def _shape(self, parts: Elements) -> tuple[int, ...]:
        shape = tuple(self._counts(parts, least=2).tolist())
        if len(shape) > 32 or math.prod(side or 1 for side in shape) >= 2**58:
            raise _damaged("an array has an impossible shape")
        return shape

    def _cell(self, parts: Elements, shape: tuple[int, ...], depth: int) -> NDArray[np.object_]:
        values = [self._array(parts, depth + 1)[1] for _ in range(math.prod(shape))]
        return np.fromiter(values, dtype=object).reshape(shape, order="F")

    def _struct(self, parts: Elements, depth: int) -> dict[str, Any]:
        width = max(1, int(self._counts(parts, least=1)[0]))
        padded = self._numbers(parts).tobytes().decode("latin-1")
        names = [padded[at : at + width].partition("\0")[0] for at in range(0, len(padded), width)]
        return {name: self._array(parts, depth + 1)[1] for name in names}

    def _text(self, parts: Elements) -> str:
        codes = self._numbers(parts)
        if codes.itemsize == 1:
            return codes.tobytes().decode("utf-8", errors="replace")
        return codes.astype("<u4").tobytes().decode("utf-32-le", errors="replace")

    def _sparse(self, parts: Elements, shape: tuple[int, ...], is_complex: bool) -> Any:
        rows, starts = self._counts(parts), self._counts(parts, least=1)
        values = self._values(parts, is_complex)
        count = starts[-1]
        if (
            shape[1:] != (starts.size - 1,)
            or starts[0] != 0
            or np.any(np.diff(starts) < 0)
            or count > min(rows.size, values.size)
            or np.any(rows[:count] >= shape[0])
        ):
            raise _damaged("a sparse matrix has inconsistent indices")
        return sp.csc_array((values[:count], rows[:count], starts), shape=(shape[0], shape[1]))

    def _values(self, parts: Elements, is_complex: bool) -> NDArray[Any]:
        real = self._numbers(parts).astype(np.float64)
        if not is_complex:
            return real
        imaginary = self._numbers(parts)
        if imaginary.size != real.size:
            raise _damaged("a complex array has parts of different sizes")
        return np.asarray(real + 1j * imaginary)

    def _counts(self, parts: Elements, least: int = 0) -> NDArray[np.int64]:
        numbers = self._numbers(parts)
        if numbers.size < least or numbers.dtype.kind == "f" or np.any(numbers.astype(int) < 0):
            raise _damaged("a size or an index is invalid")
        return numbers.astype(np.int64)

    def _numbers(self, parts: Elements) -> NDArray[Any]:
        kind, body = next(parts, (0, memoryview(b"")))
        if kind not in NUMBER_TYPES or len(body) % int(NUMBER_TYPES[kind][1]):
            raise _damaged("the numbers of an array are missing")
        return np.frombuffer(body, dtype=self._order + NUMBER_TYPES[kind])
