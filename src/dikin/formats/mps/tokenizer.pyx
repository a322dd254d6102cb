"""The fast path of the MPS reader, for the plain lines that make up nearly all of a file.

A line is plain if it is indented ASCII in free layout, with known names and ordinary numbers, and
needs no warning. The parser takes every other line, and reports every error and warning.
"""

from cpython cimport array
from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeASCII
from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memchr, memcmp

from dikin.formats.rows.content import INFINITY as LIMIT

cdef enum:
    MOST_FIELDS = 5

cdef enum Section:
    OTHER, ROWS, COLUMNS, VECTOR, BOUNDS


cdef class Tokenizer:
    cdef object content
    cdef dict rows, columns, lower, upper, vector
    cdef list row_types
    cdef set marked
    cdef array.array entry_rows, entry_columns, entry_lines, entry_values
    cdef double limit
    # The fields of the current line.
    cdef const char* starts[MOST_FIELDS]
    cdef Py_ssize_t lengths[MOST_FIELDS]
    cdef int count
    # The last column or set that was named.
    cdef bytes name
    cdef int column

    def __init__(self, content):
        self.content, self.limit = content, LIMIT
        self.rows, self.row_types, self.columns = content.rows, content.row_types, content.columns
        self.lower, self.upper = content.lower, content.upper

    def take(self, bytes text, Py_ssize_t position, Py_ssize_t line, str section, str name, marked):
        """Takes lines from `position` on, and gives the new position, line number and name.

        `name` is the last column in COLUMNS, and elsewhere the set that counts. New columns are
        added to `marked`, unless it is None. `text` ends with a line feed.
        """
        cdef Section kind = {
            "ROWS": ROWS, "COLUMNS": COLUMNS, "RHS": VECTOR, "RANGES": VECTOR, "BOUNDS": BOUNDS
        }.get(section, OTHER)
        cdef const char* base = text
        cdef const char* end
        cdef Py_ssize_t size = len(text)
        entries = self.content.linear
        self.entry_rows, self.entry_columns = entries.rows, entries.columns
        self.entry_lines, self.entry_values = entries.lines, entries.values
        self.vector = self.content.ranges if section == "RANGES" else self.content.rhs
        self.name, self.column, self.marked = name.encode(), -1, marked
        while position < size:
            end = <const char*> memchr(base + position, 10, size - position)
            if end == NULL:
                break
            if base[position] == c'*':
                # PuLP gives the sense in a comment.
                if end - base - position > 7 and base[position + 6] == c':':
                    break
            elif not self._split(base + position, end):
                break
            elif self.count and not self._take(kind, line + 1):
                break
            position, line = end - base + 1, line + 1
        self.entry_rows = self.entry_columns = self.entry_lines = self.entry_values = None
        return position, line, self.name.decode()

    cdef bint _split(self, const char* at, const char* end) noexcept:
        self.count = 0
        if at < end and at[0] != c' ' and at[0] != c'\t':
            return False
        while at < end:
            if at[0] == c' ' or at[0] == c'\t':
                at += 1
                continue
            if self.count == MOST_FIELDS or not 32 < <unsigned char> at[0] < 127:
                return False
            self.starts[self.count] = at
            while 32 < <unsigned char> at[0] < 127:
                at += 1
            self.lengths[self.count] = at - self.starts[self.count]
            self.count += 1
        return True

    cdef bint _take(self, Section kind, Py_ssize_t line) except -1:
        if kind == ROWS:
            return self.count == 2 and self._row()
        if kind == BOUNDS:
            return self.count == 4 and self._repeats_name(1) and self._bound()
        if kind == OTHER or (self.count != 3 and self.count != 5):
            return False
        return self._pairs(kind, line)

    cdef bint _row(self) except -1:
        kind, name = self._word(0), self._word(1)
        if kind not in ("N", "E", "L", "G") or name in self.rows:
            return False
        self.rows[name] = len(self.rows)
        self.row_types.append(kind)
        return True

    cdef bint _bound(self) except -1:
        kind, column = self._word(0), self.columns.get(self._word(2))
        cdef double value = self._number(3)
        if kind not in ("LO", "UP") or column is None or not fabs(value) < self.limit:
            return False
        cdef dict side = self.lower if kind == "LO" else self.upper
        if column in side:
            return False
        side[column] = value
        return True

    cdef bint _pairs(self, Section kind, Py_ssize_t line) except -1:
        cdef bint two = self.count == 5
        cdef double bound = INFINITY if kind == COLUMNS else self.limit
        first, second = self.rows.get(self._word(1)), self.rows.get(self._word(3)) if two else -1
        if first is None or second is None:
            return False
        cdef double value = self._number(2), other = self._number(4) if two else 0
        if not (fabs(value) < bound and fabs(other) < bound):
            return False
        if kind == VECTOR:
            if not self._repeats_name(0) or first in self.vector or second in self.vector:
                return False
            if first == second:
                return False
            self.vector[first] = value
            if two:
                self.vector[second] = other
            return True
        if self.column < 0 or not self._repeats_name(0):
            self.name = self.starts[0][: self.lengths[0]]
            self.column = self.columns.setdefault(self._word(0), len(self.columns))
            if self.marked is not None:
                self.marked.add(self.column)
        self._add(first, value, line)
        if two:
            self._add(second, other, line)
        return True

    cdef void _add(self, int row, double value, unsigned int line) except *:
        array.extend_buffer(self.entry_rows, <char*> &row, 1)
        array.extend_buffer(self.entry_columns, <char*> &self.column, 1)
        array.extend_buffer(self.entry_lines, <char*> &line, 1)
        array.extend_buffer(self.entry_values, <char*> &value, 1)

    cdef bint _repeats_name(self, int field) noexcept:
        cdef Py_ssize_t length = self.lengths[field]
        cdef const char* name = self.name
        return length == len(self.name) and not memcmp(self.starts[field], name, length)

    cdef str _word(self, int field):
        return PyUnicode_DecodeASCII(<char*> self.starts[field], self.lengths[field], NULL)

    cdef double _number(self, int field) except? -1:
        """NaN unless the whole field is a number."""
        cdef char* end
        cdef double value
        try:
            value = PyOS_string_to_double(self.starts[field], &end, NULL)
        except ValueError:
            return NAN
        return value if end == self.starts[field] + self.lengths[field] else NAN
