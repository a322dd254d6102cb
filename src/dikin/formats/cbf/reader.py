"""Reading CBF files. x holds the scalar variables, then the lower triangle of each PSDVAR."""

import numpy as np
import scipy.sparse as sp

from dikin.arrays import Array, Indices, Sparse, starts_of, take_rows
from dikin.errors import InputError
from dikin.formats import blocks
from dikin.formats.cbf.cones import QICS_CONES, cone_product
from dikin.formats.cbf.parser import TABLE_FIELDS, Sections
from dikin.formats.source import Source
from dikin.formats.table import Table, refuse_repeats
from dikin.model.constraint import Constraint
from dikin.model.problem import Problem
from dikin.sets.symmetric.packing import packed_position, triangle_indices, triangle_size


def read_cbf(source: Source, by_qics: bool = False) -> Problem:
    sections = Sections(source)
    by_qics |= any(cone.kind in QICS_CONES for cones in sections.cones.values() for cone in cones)
    if by_qics and any(sections.orders.values()):
        raise InputError("QICS writes no PSDVAR or PSDCON, so the sign of BCOORD cannot be told")
    data = _Coefficients(sections)
    constraints = []
    if data.sizes["constraint"]:
        cone, order, factors = cone_product(sections.cones["CON"], by_qics)
        A, b = data.linear_map("ACOORD", "FCOORD"), data.vector("BCOORD")
        # The files of QICS mean Ax − b where the standard has Ax + b.
        A, b = take_rows(A, order, factors), factors * (0.0 - b if by_qics else b)[order]
        constraints.append(Constraint(cone, A, b, name="CON"))
    H = data.matrix("HCOORD")
    H = sp.csr_array((H.data, H.indices, H.indptr), shape=(H.shape[0], data.variables))
    members = blocks.psd_sets(sections.orders["PSDCON"])
    constraints += blocks.block_constraints(members, H, data.vector("DCOORD"), "PSDCON", 0)
    if any(cone.kind != "F" and cone.size for cone in sections.cones["VAR"]):
        cone, order, factors = cone_product(sections.cones["VAR"], by_qics)
        A = blocks.selection(order, data.variables, factors)
        constraints.append(Constraint(cone, A, 0, name="VAR"))
    constraints += _matrix_variables(sections.orders["PSDVAR"], data.variables)
    c = data.linear_map("OBJACOORD", "OBJFCOORD").toarray()
    return Problem(c, constraints, None, sections.offset, sections.maximize, name=source.name)


class _Coefficients:
    """The coordinate sections as matrices, with a row for each row of the problem."""

    def __init__(self, sections: Sections) -> None:
        self._sections = sections
        self._starts = {
            name: starts_of([triangle_size(order) for order in orders])
            for name, orders in sections.orders.items()
        }
        self.sizes = {
            "variable": sum(cone.size for cone in sections.cones["VAR"]),
            "constraint": sum(cone.size for cone in sections.cones["CON"]),
            **{name: int(starts[-1]) for name, starts in self._starts.items()},
        }
        self.variables = self.sizes["variable"] + self.sizes["PSDVAR"]

    def linear_map(self, on_scalars: str, on_matrices: str) -> Sparse:
        return sp.csr_array(sp.hstack([self.matrix(on_scalars), self.matrix(on_matrices)]))

    def vector(self, keyword: str) -> Array:
        return self.matrix(keyword).toarray().ravel()

    def matrix(self, keyword: str) -> Sparse:
        fields = TABLE_FIELDS[keyword]
        table = self._sections.tables.get(keyword) or Table([], [], fields)
        rows, height, row_scale = self._axis(table, "constraint", "PSDCON")
        columns, width, column_scale = self._axis(table, "variable", "PSDVAR")
        hint = "; list one triangle of each matrix" if "row" in fields else ""
        refuse_repeats(rows, columns, table.numbers, hint)
        # An inner product with a matrix variable meets each off-diagonal entry twice.
        values = table.values * row_scale * np.where(column_scale == 1, 1, 2)
        return blocks.assemble(values, rows, columns, (height, width))

    def _axis(self, table: Table, scalar: str, matrix: str) -> tuple[Indices, int, Array]:
        """Each entry's place along the rows or the columns, their number, and its svec factor."""
        ones = np.ones(table.values.size)
        if scalar in table.fields:
            return table.index(scalar, self.sizes[scalar]), self.sizes[scalar], ones
        if matrix not in table.fields:
            return np.zeros(ones.size, dtype=np.int64), 1, ones
        orders = np.array(self._sections.orders[matrix], dtype=np.int64)
        block = table.index(matrix, orders.size)
        i, j = table.index("row", orders[block]), table.index("column", orders[block])
        places = np.add(self._starts[matrix][block], packed_position(orders[block], i, j))
        return places, self.sizes[matrix], blocks.svec_scale(i, j)


def _matrix_variables(orders: list[int], variables: int) -> list[Constraint]:
    if not orders:
        return []
    scales = {order: blocks.svec_scale(*triangle_indices(order)) for order in set(orders)}
    scale = np.concatenate([scales[order] for order in orders])
    A = blocks.selection(np.arange(variables - scale.size, variables), variables, scale)
    return blocks.block_constraints(blocks.psd_sets(orders), A, np.zeros(scale.size), "PSDVAR", 0)
