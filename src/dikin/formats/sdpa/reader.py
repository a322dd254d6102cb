"""Reading SDPA files: minimize cᵀx subject to Σ Fᵢxᵢ − F₀ ⪰ 0."""

import re
from collections.abc import Callable
from functools import cache
from itertools import takewhile
from typing import TypeVar

import numpy as np

from dikin import sets
from dikin.arrays import Indices, Sparse, starts_of
from dikin.errors import InputError
from dikin.formats import blocks
from dikin.formats.sdpa.entries import (
    COMMENT_MARKS,
    Entries,
    dense_entries,
    looks_dense,
    sparse_entries,
    split,
)
from dikin.formats.source import LineError, Source, quote
from dikin.formats.table import refuse_repeats
from dikin.formats.text import Text
from dikin.formats.words import comma_hint, parse_count, parse_number
from dikin.model.problem import Problem
from dikin.sets.symmetric.packing import imaginary_position, packed_position, triangle_size

Number = TypeVar("Number", int, float)

# Mixed-integer solvers add sections that look like comments.
INTEGER_MARKS, RANK_MARK = ("*INTEGER", "*INTEGER*"), "*RANK1"
_NUMBER = re.compile(r"[-+]?[.\d]+([eEdD][-+]?\d+)?")
_PARENTHESIS = re.compile(r"\([^()]*[^\W\d]{2}[^()]*\)")


def read_sdpa(source: Source, dense: bool | None = False) -> Problem:
    """If `dense` is None, the content tells."""
    text = Text(source, COMMENT_MARKS, (*INTEGER_MARKS, RANK_MARK))
    for mark, number in text.directives.items():
        if mark == RANK_MARK:
            raise LineError(number, "rank constraints are not convex")
        source.admit_integers(number)
    header = _Header(text)
    (variables,) = header.take(1, "the number of variables", _parse_size)
    (count,) = header.take(1, "the number of blocks", _parse_size)
    sizes = header.take(count, "the block sizes", _parse_block_size)
    lengths = [-size if size < 0 else triangle_size(size) for size in sizes]
    blocks.require_dimension(sum(lengths), f"line {header.line}: a matrix of these block sizes")
    c = header.take(variables, "the objective", parse_number)

    lines, numbers = text.lines[header.taken :], text.numbers[header.taken :]
    signed = np.array(sizes)
    if dense is None:
        dense = looks_dense(lines, variables, signed)
    entries = (dense_entries if dense else sparse_entries)(lines, numbers, variables, signed)
    if not dense and variables not in entries.matrix:
        source.doubts.append(
            f"line {text.numbers[-1]}: the last matrix has no entry, so the file may be truncated"
        )
    hermitian = np.bincount(entries.block, entries.imaginary != 0, count) > 0
    members = list(map(cache(_block_set), sizes, hermitian.tolist()))
    starts = starts_of([member.rows for member in members])
    F = _packed(entries, signed, starts, variables)
    b = 0.0 - F[:, :1].toarray().ravel()
    return Problem(c, blocks.block_constraints(members, F[:, 1:], b, "block", 1), name=source.name)


class _Header:
    """The lists of numbers before the entries. Each starts a line, and may span several."""

    def __init__(self, text: Text) -> None:
        self._lines = zip(text.numbers, text.lines, strict=True)
        self.taken = 0
        self.line = 0

    def take(self, count: int, what: str, parse: Callable[[str], Number]) -> list[Number]:
        values: list[Number] = []
        for number, line in self._lines:
            self.line, self.taken = number, self.taken + 1
            words = split(_PARENTHESIS.sub(" ", line))
            missing = count - len(values)
            # Words after the list are a remark, but a further number means a misreading.
            surplus = list(takewhile(_NUMBER.fullmatch, words[missing:]))
            try:
                values += map(parse, words[:missing])
            except InputError as error:
                raise LineError(number, f"in {what}, {error}") from None
            if surplus:
                found = count + len(surplus)
                cause = f"found {found} values for {what}, instead of {count}{comma_hint(line)}"
                raise LineError(number, cause)
            if len(values) == count:
                return values
        raise LineError(self.line, f"the file is truncated: it ends before the end of {what}")


def _parse_size(word: str) -> int:
    size = parse_count(word, "the value")
    if size == 0:
        raise InputError(f"{quote(word)} must be at least 1")
    return size


def _parse_block_size(word: str) -> int:
    return -_parse_size(word[1:]) if word[0] in "-−" else _parse_size(word)


def _block_set(size: int, hermitian: bool) -> sets.Set:
    if size < 0:
        return sets.Nonnegative(-size)
    return sets.HermitianPSD(size) if hermitian else sets.PSD(size)


def _packed(entries: Entries, sizes: Indices, starts: Indices, variables: int) -> Sparse:
    """A column for each matrix, with its blocks packed and stacked."""
    matrix, block, i, j, real, imaginary, lines = entries
    order, scale = np.abs(sizes[block]), blocks.svec_scale(i, j)
    rows = starts[block] + np.where(sizes[block] < 0, i, packed_position(order, i, j))
    refuse_repeats(rows, matrix, lines, "; list one triangle of each matrix")
    at = np.flatnonzero(imaginary)
    rows = np.append(rows, starts[block[at]] + imaginary_position(order[at], i[at], j[at]))
    values = np.append(real * scale, (imaginary * scale)[at] * np.sign(i[at] - j[at]))
    return blocks.assemble(values, rows, np.append(matrix, matrix[at]), (starts[-1], variables + 1))
