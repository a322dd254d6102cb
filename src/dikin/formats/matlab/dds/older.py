"""The format of chapter 8 in the thesis: one A, one b, and a struct Z that describes their rows."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from dikin.arrays import Array, Sparse
from dikin.errors import InputError
from dikin.formats.matlab.dds import cells
from dikin.formats.source import quote

FIELDS = ("L", "SOCP", "SDP", "EO2N", "QC", "TD1", "TD2", "TD3")


def split_struct(A: Any, b: Any, Z: Mapping[str, Any]) -> Iterator[tuple[Sparse, Array, list[Any]]]:
    """The blocks of the later format. Here the linear rows mean Ax ≤ b."""
    if unknown := [key for key in Z if key not in FIELDS]:
        raise InputError(f"Z has a field {quote(str(unknown[0]))}; it may have {', '.join(FIELDS)}")
    matrix = cells.matrix(A, "A")
    offset = cells.vector(b, "b", matrix.shape[0])
    described = list(_described({key: Z[key] for key in Z if not cells.is_empty(Z[key])}))
    if (needed := sum(count for count, _ in described)) != offset.size:
        raise InputError(f"Z describes {needed} rows, but A has {offset.size}")
    start = 0
    for count, cons in described:
        rows = slice(start, start + count)
        yield (-matrix[rows] if cons[0] == "LP" else matrix[rows]), offset[rows], cons
        start += count


def _described(Z: dict[str, Any]) -> Iterator[tuple[int, list[Any]]]:
    """The number of rows and the row of cons, for each field that is there."""

    def sizes(key: str) -> list[int]:
        return cells.counts(Z[key], f"Z.{key}")

    if "L" in Z:
        yield sum(sizes("L")), ["LP", Z["L"]]
    if "SOCP" in Z:
        yield sum(1 + m for m in sizes("SOCP")), ["SOCP", Z["SOCP"]]
    if "SDP" in Z:
        yield sum(n * n for n in sizes("SDP")), ["SDP", Z["SDP"]]
    if "EO2N" in Z:
        shapes = cells.count_table(Z["EO2N"], "Z.EO2N", 2)
        yield sum(m * (m + n) for m, n in shapes), ["MN", shapes]
    if "QC" in Z:
        yield sum(1 + m for m in sizes("QC")), ["QC", Z["QC"]]
    if "TD1" in Z:
        yield _sums(Z)


def _sums(Z: dict[str, Any]) -> tuple[int, list[Any]]:
    table = cells.count_table(Z["TD1"], "Z.TD1", 3)
    weights = cells.vector(Z.get("TD2"), "Z.TD2")
    if weights.size != (total := sum(row[2] for row in table)):
        raise InputError(f"Z.TD1 has {total} functions, but Z.TD2 has {weights.size} weights")
    p = cells.vector(Z["TD3"], "Z.TD3", total) if "TD3" in Z else np.zeros(0)
    sums: list[list[Any]] = []
    start = 0
    for number, run in groupby(table, key=lambda row: row[0]):
        if number != len(sums) + 1:
            raise InputError("the constraints in Z.TD1 must be numbered from 1, in order")
        T = [row[1:] for row in run]
        stop = start + sum(count for _, count in T)
        sums.append([T, weights[start:stop], p[start:stop]])
        start = stop
    return len(sums) + total, ["TD", sums]
