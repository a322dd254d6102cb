"""The linear system of an iteration, assembled from the blocks' forms."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from dikin import memory
from dikin.arrays import Array, Indices, Sparse, joined, row_of_entries, starts_of
from dikin.kernels import sparse
from dikin.kernels.factor import ldl
from dikin.kernels.vectors import dot
from dikin.linalg.cluster import ClusterFactor, remote_factor
from dikin.linalg.factorization import allocate, lanes_for
from dikin.linalg.forms import Compiled, Condensed, DiagonalRows, Form, Storage
from dikin.linalg.ordering import Ordering, choose_elimination, reuse
from dikin.linalg.orthogonal import OrthogonalFactor, orthogonal_time
from dikin.linalg.pattern import Elimination, Pattern
from dikin.linalg.tall import Tall
from dikin.linalg.tall_factor import TallFactor
from dikin.threads import Poll

# An orthogonal factorization may cost this many times the usual one, or this many nanoseconds.
DEARER, CHEAP = 5, 1e7
# A restart or a projection may cost this many times the usual factorization, or this many
# nanoseconds. More would let a remedy take longer than the failure did.
COSTLIER, UNNOTICED = 4, 2e7


class Regularization(NamedTuple):
    """What is added to the diagonal of the variables and taken from that of the rows, and the
    share of its terms' magnitude by which each pivot is enlarged. If `orthogonal`, the system is
    factored from the roots of its forms. The leading rows may have their own `equalities`."""

    variables: float | Array
    rows: float
    padding: float = 1e-15
    orthogonal: bool = False
    equalities: Array | None = None


class KKTSystem:
    """P w − Aᵀλ = f, A w − z = p and λ + W z = ρ, for a W that changes while the pattern stays."""

    def __init__(
        self,
        variables: int,
        P: "Sparse | None",
        forms: Sequence[Form[Any]],
        slices: Sequence[slice],
        poll: Poll,
        ordering: Ordering | None = None,
        tall: Tall | None = None,
    ) -> None:
        """The products of `tall` data count among the `variables`, but are in no solution."""
        self._first_row, self._m = variables, slices[-1].stop
        self._n = variables - (0 if tall is None else tall.unknowns)
        self._forms = list(zip(forms, slices, strict=True))
        self._condensed = [(f, rows) for f, rows in self._forms if isinstance(f, Condensed)]
        self._poll = poll
        # One spare row, so that the system of a problem without variables is not empty.
        size = max(1, variables + sum(form.added for form in forms))
        self._curvature = np.zeros(size)
        diagonal = np.arange(size, dtype=np.int32)
        rows: list[Indices] = [diagonal]
        columns, values = rows.copy(), [self._curvature]
        if P is not None:
            self._curvature[: self._n] = sparse.diagonal(P)
            row = row_of_entries(P)
            below = row > P.indices
            rows.append(row[below])
            columns.append(P.indices[below])
            values.append(P.data[below])
        own_starts = list(accumulate((len(f.rows) for f in forms), initial=sum(map(len, rows))))
        for form in forms:
            rows.append(form.rows)
            columns.append(form.columns)
            values.append(np.zeros(len(form.rows)) if form.constant is None else form.constant)
        cliqued = [form for form in forms if len(form.clique_sizes)]
        pattern = Pattern(
            size,
            joined(rows, np.int32),
            joined(columns, np.int32),
            starts_of(joined([form.clique_sizes for form in cliqued], np.int64)),
            joined([form.clique_members for form in cliqued], np.int32),
            joined([form.late for form in forms], np.int32),
        )
        squares = (
            np.square(f.clique_sizes, dtype=np.int64).sum() if f in cliqued else 0 for f in forms
        )
        dense_starts = list(accumulate(map(int, squares), initial=0))
        memory.require(8.0 * dense_starts[-1], "the Schur complement")

        self._values, self._dense = joined(values), np.empty(dense_starts[-1])
        self._diagonal, self._signs = self._values[:size], np.where(diagonal < variables, 1.0, -1.0)
        self._storage = [
            Storage(
                self._diagonal,
                self._signs,
                self._values[own_starts[k] : own_starts[k + 1]],
                self._dense[dense_starts[k] : dense_starts[k + 1]],
                poll,
            )
            for k in range(len(forms))
        ]
        self._inequalities = np.zeros(size, dtype=bool)
        weak, first = self._curvature == 0, variables
        for form in forms:
            weak[form.stiffened] = False
            weak[first : first + form.added] = form.weak
            self._inequalities[first : first + form.added] = isinstance(form, DiagonalRows)
            first += form.added
        self._sparse: ldl.Factor | TallFactor | ClusterFactor
        cost_of: Elimination | TallFactor
        self.has_lanes = False
        poll()
        if tall is None:
            cost_of = reuse(pattern, ordering) or choose_elimination(pattern, weak)
            self.ordering: Ordering | None = Ordering(cost_of.rank, cost_of.factor_time)
            remote = remote_factor(pattern, cost_of, weak, self._values, poll)
            # A Schur complement has better uses for the threads.
            lanes = None if cliqued or remote else lanes_for(cost_of)
            self._sparse, self.has_lanes = remote or allocate(pattern, cost_of, lanes), bool(lanes)
        else:
            self._sparse = cost_of = TallFactor(pattern, weak, tall, self._n)
            self.ordering = None
        self._factor: ldl.Factor | TallFactor | ClusterFactor | OrthogonalFactor = self._sparse
        self.factorizations = 0
        self.factor_time = cost_of.factor_time + sum(form.load_time for form in forms)
        self.shared_time = sum(form.shared_time for form in forms)
        self.solve_time = cost_of.solve_time + sum(form.solve_time for form in forms)
        rooted = int(np.count_nonzero(self._inequalities))
        root_rows = 2 * rooted + sum(form.root_rows for form, _ in self._condensed)
        cost = orthogonal_time(root_rows, variables, size - rooted)
        plain = all(isinstance(form, Condensed) or not len(form.clique_sizes) for form in forms)
        plain &= tall is None
        #: Whether an orthogonal factorization is possible and affordable.
        self.has_roots = plain and root_rows > 0 and cost < max(DEARER * self.factor_time, CHEAP)
        self._pattern = pattern if self.has_roots else None

    def compiled(self) -> tuple[Any, ...] | None:
        """The factor, its input and the forms' kernels, if nothing here needs the interpreter."""
        forms = [form for form, _ in self._forms if isinstance(form, Compiled)]
        if len(forms) < len(self._forms) or not isinstance(self._sparse, ldl.Factor):
            return None
        self._sparse.poll = self._poll
        kernels = [(f.kernel, own.values) for f, own in zip(forms, self._storage, strict=True)]
        return self._sparse, self._values, self._signs, self._curvature, kernels

    @property
    def affordable(self) -> float:
        """What another factorization for the same problem may cost, in nanoseconds."""
        return max(COSTLIER * self.factor_time, UNNOTICED)

    def factor(self, weights: Sequence[Any], regularization: Regularization) -> None:
        """Factors the system for each block's W, given as its form takes it."""
        self._poll()
        self._diagonal[:] = self._curvature
        roots = []
        for (form, _), weight, storage in zip(self._forms, weights, self._storage, strict=True):
            if regularization.orthogonal and isinstance(form, Condensed):
                roots.append(form.root(weight))
            else:
                form.load(weight, storage)
        self._diagonal[: self._n] += regularization.variables
        shifts = regularization.rows * self._signs[self._first_row :]
        if regularization.equalities is not None:
            shifts[: len(regularization.equalities)] = -regularization.equalities
        self._diagonal[self._first_row :] += shifts
        if regularization.orthogonal and self._pattern is not None:
            self._factor = OrthogonalFactor(
                self._pattern, self._values, self._n, roots, self._inequalities
            )
        else:
            self._factor, padding = self._sparse, regularization.padding
            self._sparse.factor(self._values, self._dense, self._signs, padding, self._poll)
        self.factorizations += 1

    def solve(self, f: Array | None, p: Array | None, rho: Array) -> Array:
        """(w, z, λ) in one vector. None stands for zero."""
        solution = self.begin(f, p, rho)
        self.finish(solution)
        return solution

    def finish(self, solution: Array) -> None:
        """Completes a linear combination of what `begin` returned."""
        z, dual = solution[self._n : self._n + self._m], solution[self._n + self._m :]
        for form, rows in self._condensed:
            form.finish(z[rows], dual[rows])

    def functional(self, f: Array, p: Array) -> Callable[[Array], float]:
        """From an unfinished solution, fᵀw + pᵀλ of the finished one.

        `p` must be that of the last `begin`.
        """
        n, m = self._n, self._m
        residuals = [
            (form.weighted_residual, rows)
            for form, rows in self._condensed
            if form.weighted_residual is not None
        ]

        def value(solution: Array) -> float:
            total = dot(f, solution[:n]) + dot(p, solution[n + m :])
            for weighted_residual, rows in residuals:
                total -= dot(weighted_residual, solution[n : n + m][rows])
            return total

        return value

    def begin(self, f: Array | None, p: Array | None, rho: Array) -> Array:
        unknowns = self._reduced(f, p, rho)
        self._factor.solve(unknowns)
        return self._expanded(p, rho, unknowns)

    def begin_two(self, f: Array, p: Array, rho: Array, other: Array) -> tuple[Array, Array]:
        """`begin(f, p, rho)` and `begin(None, None, other)`, in one pass over the factor."""
        first, second = self._reduced(f, p, rho), self._reduced(None, None, other)
        self._factor.solve(first, second)
        return self._expanded(p, rho, first), self._expanded(None, other, second)

    def _reduced(self, f: Array | None, p: Array | None, rho: Array) -> Array:
        self._poll()
        rhs = np.zeros(len(self._diagonal))
        if f is not None:
            rhs[: self._n] = f
        for form, rows in self._forms:
            form.reduce(None if p is None else p[rows], rho[rows], rhs)
        return rhs

    def _expanded(self, p: Array | None, rho: Array, unknowns: Array) -> Array:
        n, m = self._n, self._m
        solution = np.empty(n + 2 * m)
        solution[:n] = unknowns[:n]
        z, dual = solution[n : n + m], solution[n + m :]
        for form, rows in self._forms:
            form.expand(None if p is None else p[rows], rho[rows], unknowns, z[rows], dual[rows])
        return solution
