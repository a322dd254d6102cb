"""The symbolic set-up of the KKT system: its pattern, its ordering and its estimated costs."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from dikin import costs, memory
from dikin.arrays import Array, Indices, Sparse, joined, row_of_entries, starts_of
from dikin.kernels import sparse
from dikin.kernels.factor import ldl
from dikin.linalg.cluster import ClusterFactor, remote_factor
from dikin.linalg.factorization import allocate, lanes_for
from dikin.linalg.kkt.forms import Condensed, DiagonalRows, Form, Substitution
from dikin.linalg.kkt.orthogonal import OrthogonalFactor, orthogonal_time
from dikin.linalg.kkt.solver import KKTSolver
from dikin.linalg.ordering import Ordering, choose_elimination, reuse
from dikin.linalg.pattern import Elimination, Pattern
from dikin.linalg.tall import Tall
from dikin.linalg.tall_factor import TallFactor
from dikin.threads import Poll


class Regularization(NamedTuple):
    #: What is added to the diagonal of the variables, and subtracted from that of the rows.
    variables: float
    rows: float
    #: Each pivot is enlarged by this fraction of the magnitudes of the terms that made it.
    padding: float = 1e-15
    #: Whether to factor by QR, from roots of the forms. The system must have `has_roots`.
    orthogonal: bool = False
    #: What is subtracted from each of the leading rows, in place of `rows`.
    equalities: Array | None = None


class KKTSystem(KKTSolver):
    """P w − Aᵀλ = f, A w − z = p and λ + W z = ρ, for a W that changes while the pattern stays."""

    def __init__(
        self,
        variables: int,
        P: "Sparse | None",
        forms: Sequence[Form],
        slices: Sequence[slice],
        poll: Poll,
        ordering: Ordering | None = None,
        tall: Tall | None = None,
        substitution: Substitution | None = None,
    ) -> None:
        """The products of `tall` data count among the `variables`, but are in no solution."""
        self._n, self._poll = variables - (0 if tall is None else tall.unknowns), poll
        self._condensed = [form for form in forms if isinstance(form, Condensed)]
        # One spare row, so that the system of a problem without variables is not empty.
        size = max(1, variables + sum(form.added for form in forms))
        curvature = np.zeros(size)
        diagonal = np.arange(size, dtype=np.int32)
        rows: list[Indices] = [diagonal]
        columns, values = rows.copy(), [curvature]
        if P is not None:
            curvature[: self._n] = sparse.diagonal(P)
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
        self._signs = np.where(diagonal < variables, 1.0, -1.0)
        self._inequalities = np.zeros(size, dtype=bool)
        weak, first = curvature == 0, variables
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
        entries = self._values, self._dense, self._signs, curvature, own_starts, dense_starts
        super().__init__(
            forms, slices, self._n, variables, entries, self._sparse, poll, substitution
        )
        self.factor_time = cost_of.factor_time + sum(form.load_time for form in forms)
        self.shared_time = sum(form.shared_time for form in forms)
        self.solve_time = cost_of.solve_time + sum(form.solve_time for form in forms)
        rooted = int(np.count_nonzero(self._inequalities))
        root_rows = 2 * rooted + sum(form.root_rows for form in self._condensed)
        cost = orthogonal_time(root_rows, variables, size - rooted)
        plain = all(isinstance(form, Condensed) or not len(form.clique_sizes) for form in forms)
        budget = max(costs.QR_COST_RATIO * self.factor_time, costs.NEGLIGIBLE_QR_TIME)
        #: Whether an orthogonal factorization is possible and affordable.
        self.has_roots = plain and tall is None and root_rows > 0 and cost < budget
        self._pattern = pattern if self.has_roots else None

    @property
    def affordable(self) -> float:
        """What another factorization for the same problem may cost, in nanoseconds."""
        return max(costs.REMEDY_COST_RATIO * self.factor_time, costs.NEGLIGIBLE_REMEDY_TIME)

    def _factor_in_python(self, padding: float, orthogonal: bool) -> object:
        """Called by `KKTSolver` with the matrix loaded. Returns the factor to solve with."""
        if orthogonal and self._pattern is not None:
            roots = [form.root() for form in self._condensed]
            return OrthogonalFactor(self._pattern, self._values, self._n, roots, self._inequalities)
        self._sparse.factor(self._values, self._dense, self._signs, padding, self._poll)
        return self._sparse
