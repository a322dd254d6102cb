"""The model's own names for the rows and variables that CVXPY made of it."""

import sys
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import NonNeg, Zero

from dikin.arrays import Indices, Sparse, stack_rows, starts_of
from dikin.diagnosis.deferred import Deferred
from dikin.lazy import lazy
from dikin.model.problem import Problem
from dikin.model.result import Result

# A constraint without a label is shown as written, up to this length.
SHOWN = 70


def labelled(result: Result, constraints: list[Any], variables: tuple[Any, Any]) -> Result:
    """The result with the names of the model that is being unpacked, if there is one.

    CVXPY shows a solver only the compiled model, so the original is taken from the caller.
    """
    frame: Any = sys._getframe(1)
    while frame is not None and frame.f_code is not cp.Problem.unpack_results.__code__:
        frame = frame.f_back
    if frame is None or not isinstance(result._diagnosis, Deferred):
        return result
    model, chain = frame.f_locals["self"], frame.f_locals["chain"]
    steps = frame.f_locals["inverse_data"]
    imaginary = {
        k: v for each in steps for k, v in (getattr(each, "real2imag", None) or {}).items()
    }
    labels = ModelLabels(result.problem, model, chain, constraints, variables, imaginary)
    return replace(result, _diagnosis=replace(result._diagnosis, labels=labels))


def _entry(index: int, shape: tuple[int, ...]) -> str:
    places = np.unravel_index(index, shape, order="F")
    return f"[{', '.join(map(str, places))}]" if np.prod(shape) > 1 else ""


class ModelLabels:
    """Nothing is computed until an explanation is asked for."""

    def __init__(
        self,
        problem: Problem,
        model: Any,
        chain: Any,
        compiled: list[Any],
        variables: tuple[Any, Any],
        imaginary: dict[int, int],
    ) -> None:
        #: The id of each complex constraint's imaginary part.
        self._imaginary = imaginary
        self._problem, self._model, self._chain = problem, model, chain
        self._compiled, (self._variables, self._columns) = compiled, variables

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled result does not take the whole model along."""
        return type(None), ()

    @lazy
    def _spans(self) -> list[tuple[int, int, Any]]:
        """The first column and the number of columns of each of the model's variables."""
        new_ids, sizes = self._chain.compose_var_id_map(), {v.id: v.size for v in self._variables}
        return [
            (self._columns[each], sizes[each], variable)
            for variable in self._model.variables()
            for each in new_ids.get(variable.id, [variable.id])
            if each in sizes
        ]

    @lazy
    def _span_of(self) -> Indices:
        spans = np.full(len(self._problem.c), -1)
        for k, (first, size, _) in enumerate(self._spans):
            spans[first : first + size] = k
        return spans

    @lazy
    def _auxiliary(self) -> Sparse:
        """The columns of the variables that CVXPY added."""
        A = stack_rows([each.A for each in self._problem.constraints], len(self._problem.c))
        return A[:, np.flatnonzero(self._span_of < 0)]

    @lazy
    def _compiled_starts(self) -> Indices:
        return starts_of([each.size for each in self._compiled])

    def variable(self, index: int) -> str | None:
        if self._span_of[index] < 0:
            return None
        first, size, variable = self._spans[self._span_of[index]]
        name, order = repr(variable.name()), (*variable.shape, 0)[0]
        if size == variable.size:
            return name + _entry(index - first, variable.shape)
        if variable.ndim == 2 and size == order * (order + 1) // 2:
            row, column = (side[index - first] for side in np.triu_indices(order))
            return f"{name}[{row}, {column}]"
        return f"an entry of {name}"

    @lazy
    def _owners(self) -> tuple[Indices, Indices]:
        """For each row, the model's constraint that it states or −1, and a label of its group.

        Rows that share an auxiliary variable or a cone are in one group.
        """
        from scipy.sparse.csgraph import connected_components

        new_ids = self._chain.compose_constr_id_map()
        places = {
            new_ids.get(part, part): k
            for k, c in enumerate(self._model.constraints)
            for part in (c.id, self._imaginary.get(c.id, c.id))
        }
        sizes, m = [each.size for each in self._compiled], self._auxiliary.shape[0]
        owners = np.full(m, -1)
        owners[: sum(sizes)] = np.repeat([places.get(c.id, -1) for c in self._compiled], sizes)
        whole = np.arange(len(sizes)).repeat(sizes)
        same = sp.csr_array((np.ones(len(whole)), (np.arange(len(whole)), whole)), (m, len(sizes)))
        links: Any = sp.hstack([self._auxiliary, same])
        graph: Any = sp.block_array([[None, links], [links.T, None]])
        return owners, connected_components(graph, directed=False)[1][:m]

    def _constraint(self, index: int) -> str:
        constraint = self._model.constraints[index]
        if constraint.label is not None:
            return repr(constraint.label)
        text = " ".join(str(constraint).split())
        return f"constraint {index}, {text[:SHOWN] + '…' * (len(text) > SHOWN)!r}"

    def rows(self, places: list[tuple[int, int]]) -> list[str]:
        (owners, groups), constraints = self._owners, self._problem.constraints
        starts = starts_of([each.set.rows for each in constraints])
        rows = [starts[index] + row for index, row in places]
        stated, lines = {groups[row] for row in rows if owners[row] >= 0}, []
        for (index, own), row in zip(places, rows, strict=True):
            if owners[row] >= 0:
                lines.append((owners[row], self._stated(owners[row], row)))
            elif groups[row] not in stated:
                related = owners[(groups == groups[row]) & (owners >= 0)]
                columns = constraints[index].A[[own]].indices
                lines.append((len(owners), self._implied(related, columns, groups[row])))
        return list(dict.fromkeys(line for _, line in sorted(lines, key=lambda each: each[0])))

    def _stated(self, owner: int, row: int) -> str:
        starts = self._compiled_starts
        k, original = np.searchsorted(starts, row, side="right") - 1, self._model.constraints[owner]
        compiled = self._compiled[k]
        by_entry = isinstance(compiled, Zero | NonNeg) and compiled.size == original.size > 1
        entry = f"entry {_entry(row - starts[k], original.shape)} of " if by_entry else ""
        return entry + self._constraint(owner)

    def _implied(self, related: Indices, columns: Indices, group: int) -> str:
        if related.size:
            return f"the domain of {self._constraint(related[0])}"
        if columns.size and not self._auxiliary[self._owners[1] == group].nnz:
            return f"the attributes of {self.variable(columns[0])}"
        return "the domain of the objective"
