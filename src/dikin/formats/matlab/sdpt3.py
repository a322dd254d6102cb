"""SDPT3's problem: minimize Σ ⟨C, X⟩ subject to Σ Atᵀ svec(X) = b, with x in the file's layout."""

from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Sparse, as_count, as_sparse, as_vector, starts_of
from dikin.errors import InputError
from dikin.formats import blocks
from dikin.formats.blocks import from_upper_columns
from dikin.formats.matlab.values import is_cell, is_void, matrix_with_columns, numeric, vector
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem
from dikin.sets.symmetric.packing import triangle_size

FAMILIES = {"l": sets.Nonnegative, "q": sets.SecondOrder, "s": sets.PSD}


def sdpt3_problem(variables: dict[str, Any], name: str) -> Problem:
    matrix_name = next((key for key in ("At", "Avec", "A") if key in variables), "At")
    if missing := [key for key in (matrix_name, "C", "b") if key not in variables]:
        raise InputError(f"an SDPT3 file holds blk, At, C and b, but lacks {', '.join(missing)}")
    options = variables.get("OPTIONS")
    if isinstance(options, dict) and not is_void(options.get("parbarrier", {})):
        raise InputError("OPTIONS.parbarrier adds barriers to the objective, and is not supported")
    shapes = _block_shapes(variables["blk"])
    lengths = [sum(map(triangle_size, sizes) if kind == "s" else sizes) for kind, sizes in shapes]
    n = sum(lengths)
    blocks.require_dimension(n, f"a blk of {n} variables")
    At, C = (_cells(variables[key], key, len(shapes)) for key in (matrix_name, "C"))
    b = as_vector(numeric(variables["b"], "b"), "b")
    costs, matrices, cones, start = [], [], [], 0
    for p, ((kind, sizes), length) in enumerate(zip(shapes, lengths, strict=True)):
        label = f"{matrix_name}{{{p + 1}}}"
        matrices.append(as_sparse(matrix_with_columns(At[p], label, length, True), label))
        if matrices[-1].shape[0] != b.size:
            raise InputError(f"{label} has {matrices[-1].shape[0]} constraints, but b has {b.size}")
        label = f"C{{{p + 1}}}"
        costs.append(_svec(C[p], label, sizes) if kind == "s" else vector(C[p], label, length))
        if kind != "u" and length:
            cone = blocks.product(list(map(cache(FAMILIES[kind]), sizes)))
            cones.append(Constraint(cone, _selection(kind, sizes, start, n), 0, f"block {p + 1}"))
        start += length
    equalities = Constraint(sets.Zero(b.size), sp.hstack(matrices), 0.0 - b, name="equalities")
    return Problem(np.concatenate(costs), [equalities, *cones], name=name)


def _block_shapes(blk: Any) -> list[tuple[str, list[int]]]:
    if not is_cell(blk) or blk.ndim != 2 or not blk.size:
        raise InputError("blk must be a cell array with a type and sizes in each row")
    if blk.shape[1] < 2 or not all(map(is_void, blk[:, 2:].flat)):
        raise InputError("blk must have two columns; constraints of low rank are not supported")
    shapes = []
    for kind, sizes in blk[:, :2]:
        if not isinstance(kind, str) or kind not in (*FAMILIES, "u"):
            raise InputError("each type in blk must be 's', 'q', 'l' or 'u'")
        listed = as_vector(numeric(sizes, "a size in blk"), "a size in blk")
        shapes.append((kind, [as_count(size, "each size in blk") for size in listed if size]))
    return shapes


def _cells(value: Any, name: str, count: int) -> list[Any]:
    """A single block's data need not be in a cell."""
    cells = list(value.flat) if is_cell(value) else [value]
    if len(cells) != count:
        raise InputError(f"{name} must have a cell for each of the {count} rows of blk")
    return cells


def _svec(value: Any, name: str, orders: list[int]) -> Array:
    """The symmetric part of a block-diagonal matrix, as SDPT3 stacks it."""
    firsts, starts = starts_of(orders), starts_of(list(map(triangle_size, orders)))
    if numeric(value, name).shape != (firsts[-1], firsts[-1]):
        raise InputError(f"{name} has shape {value.shape}, but its block has order {firsts[-1]}")
    entries = as_sparse(value, name).tocoo()
    low, high = np.minimum(entries.row, entries.col), np.maximum(entries.row, entries.col)
    block = np.searchsorted(firsts, high, side="right") - 1
    low, high = low - firsts[block], high - firsts[block]
    if (low < 0).any():
        raise InputError(f"{name} has an entry outside its diagonal blocks")
    places = starts[block] + high * (high + 1) // 2 + low
    packed = np.zeros(starts[-1])
    np.add.at(packed, places, entries.data / blocks.svec_scale(low, high))
    return packed


def _selection(kind: str, sizes: list[int], start: int, n: int) -> Sparse:
    if kind != "s":
        return blocks.selection(start + np.arange(sum(sizes)), n)
    starts = start + starts_of(list(map(triangle_size, sizes)))
    places = {order: from_upper_columns(order, False)[0] for order in set(sizes)}
    each = zip(starts, sizes, strict=False)
    return blocks.selection(np.concatenate([first + places[order] for first, order in each]), n)
