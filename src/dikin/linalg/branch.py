"""Some subtrees of a factor, as a worker of a cluster holds them."""

from typing import Any, NamedTuple

import numpy as np

from dikin.arrays import Array, Indices
from dikin.kernels.factor import ldl
from dikin.linalg.factorization import allocate, never_stop
from dikin.linalg.pattern import Elimination, Pattern
from dikin.linalg.subtrees import Cut


class Plan(NamedTuple):
    """The subtrees' nodes in their order of elimination, and then their border in the top."""

    pattern: Pattern
    border: int
    #: The first values of the entries. Only those that differ from them travel later.
    values: Array
    #: What the factor will take, in bytes.
    size: int


class Numbers(NamedTuple):
    """The input of one factorization. `values` are those of the `changed` entries."""

    changed: Indices
    values: Array
    dense: Array
    signs: Array
    padding: float


class Branch:
    """Each call carries the serial numbers of its factorization and its solve.

    A branch that was lost, moved or spilled comes back empty. It then answers None, and is asked
    again with all that it needs.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._factor: ldl.Factor | None = None
        self._factored = self._solved = -1

    def __reduce__(self) -> tuple[Any, ...]:
        """The factor itself never travels."""
        return Branch, (self._plan,)

    def __sizeof__(self) -> int:
        """Dask then brings each task here, and knows how full its worker is."""
        return self._plan.size

    def _allocated(self) -> ldl.Factor:
        if self._factor is None:
            own, border = self._plan.pattern, self._plan.border
            top = np.arange(own.size - border, own.size, dtype=np.int32)
            # An edge from the border's first node to each other one makes it a dense block.
            rows, columns = np.append(own.rows, top), np.append(own.columns, top[:1].repeat(border))
            pattern = Pattern(own.size, rows, columns, own.clique_starts, own.clique_members)
            elimination = Elimination(pattern, np.arange(own.size))
            groups = np.zeros(own.size, dtype=np.int32)
            groups[elimination.rank[top]] = 1
            self._factor = allocate(pattern, elimination, Cut(groups, 1, 1.0, 0.0), is_open=True)
        return self._factor

    def factor(self, factorization: int, numbers: Numbers) -> Array:
        """Returns the upper triangle of its contribution to the top's Schur complement."""
        factor, values = self._allocated(), np.pad(self._plan.values, (0, self._plan.border))
        values[numbers.changed], self._factored = numbers.values, -1
        signs = numbers.signs.astype(np.float64)
        factor.factor(values, numbers.dense, signs, numbers.padding, never_stop)
        self._factored = factorization
        return factor.schur_complement()[np.triu_indices(self._plan.border)]

    def upward(
        self, factorization: int, solve: int, sides: Array, numbers: Numbers | None = None
    ) -> Array | None:
        """Forward substitution: what the right-hand sides, one in each row, add to the border's."""
        if self._factored != factorization:
            if numbers is None:
                return None
            self.factor(factorization, numbers)
        vectors = np.pad(sides, [(0, 0), (0, self._plan.border)])
        self._allocated().solve_upward(*vectors)
        self._solved = solve
        return vectors[:, sides.shape[1] :].copy()

    def downward(
        self,
        factorization: int,
        solve: int,
        border: Array,
        numbers: Numbers | None = None,
        sides: Array | None = None,
    ) -> Array | None:
        """Back substitution: its part of the solutions, given the border's."""
        if (self._factored, self._solved) != (factorization, solve):
            if sides is None:
                return None
            self.upward(factorization, solve, sides, numbers)
        inner, self._solved = self._plan.pattern.size - self._plan.border, -1
        vectors = np.pad(border, [(0, 0), (inner, 0)])
        self._allocated().solve_downward(*vectors)
        return vectors[:, :inner].copy()
