"""Log-sum-exp and the softplus, as smooth functions or as sums of exponentials.

The smooth form has a third of the rows. The form with exponentials has a self-concordant barrier,
and so stays reliable where the function is nearly a maximum, or the problem is infeasible.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    column_lengths,
    csr,
    identity,
    joined,
    row_lengths,
    row_of_entries,
    row_range,
    take_columns,
    take_rows,
)
from dikin.kernels.sparse import Rows
from dikin.model.layout import equal_runs
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.conic.sums import expand_sums
from dikin.presolve.step import Step, in_new_rows, in_turn, select_rows
from dikin.sets.base import Simple
from dikin.sets.scalar.functions import Customs, Function
from dikin.sets.scalar.sums import Sum
from dikin.sets.smooth.log_sum_exp import Softplus

# The smooth form pays from this many exponentials in all; below that, the compiled cones are
# faster. With more than MOST_IN_A_COPY in one sum, its dense Hessian costs more than their rows.
LEAST_EXPONENTIALS, MOST_IN_A_COPY = 4000, 24


def _length(part: Simple) -> int:
    """How many exponentials a copy has."""
    return part.length if isinstance(part, sets.LogSumExp) else 2 * isinstance(part, Softplus)


def _pays(length: int, count: int) -> bool:
    return 1 < length <= MOST_IN_A_COPY and length * count >= LEAST_EXPONENTIALS


def has_exponents(problem: Stacked) -> bool:
    return any(map(_length, problem.parts))


def expand_exponents(problem: Stacked, *, always: bool) -> Step | None:
    """ln Σ exp zᵢ ≤ t becomes Σ exp(zᵢ − t) ≤ 1, unless the smooth form pays."""
    chosen = [_length(p) and (always or not _pays(_length(p), p.count)) for p in problem.parts]
    if not any(chosen):
        return None
    m = last = len(problem.b)
    pieces, images, shifts = [], [identity(m)], [np.zeros(m)]
    for (part, rows), expanded in zip(problem.pieces(), chosen, strict=True):
        if expanded:
            own, shape = rows.reshape(part.count, part.size), (part.count, _length(part))
            # Row −1 is empty. It stands for the constant, and for the softplus's exp 0.
            plus, minus = np.full((2, part.count, 1 + shape[1]), -1)
            plus[:, 1 : part.size], minus[:, 1:] = own[:, 1:], own[:, :1]
            images.append(take_rows(images[0], plus.ravel()) - take_rows(images[0], minus.ravel()))
            shifts.append(np.where(minus < 0, -1.0, 0.0).ravel())
            part = Sum(np.full(shape, Function.EXP), np.ones(shape), np.zeros(shape), Customs())
            rows, last = last + np.arange(plus.size), last + plus.size
        pieces.append((part, rows))
    image = sp.vstack(images, format="csr")
    return in_turn(problem, lambda p: in_new_rows(p, image, joined(shifts), pieces), expand_sums)


class _Found:
    """The exponential cones that together state log-sum-exp terms.

    Each is k·exp(z/k) ≤ αu, where u occurs in just one other row, β − Σ wu ≥ 0. All z of that row
    contain one variable t, which occurs nowhere else. The cones are in the order of those rows.
    """

    def __init__(self, problem: Stacked, cones: Indices) -> None:
        A, b, lengths = problem.A, problem.b, row_lengths(problem.A)
        uses = np.where(problem.curvatures == 0, column_lengths(A), 0)
        _, level, top = cones.T
        cones = cones[(lengths[level] == 0) & (b[level] > 0) & (lengths[top] == 1) & (b[top] == 0)]
        u, alpha = A.indices[A.indptr[cones[:, 2]]], A.data[A.indptr[cones[:, 2]]]
        cone_of = np.full(len(problem.c), -1)
        usable = (uses[u] == 2) & (problem.c[u] == 0) & (alpha > 0)
        cone_of[u[usable]] = np.flatnonzero(usable)
        sums, first = row_range(A, problem.slices[1]), problem.equalities
        owners, members = row_of_entries(sums), cone_of[sums.indices]
        sizes, strays = row_lengths(sums), (members < 0) | (sums.data >= 0)
        whole = (np.bincount(owners, strays, len(sizes)) == 0) & (b[problem.slices[1]] > 0)
        #: For each length that pays: the rows β, the places of their cones below, t, and its slope.
        self.groups: list[tuple[Indices, Indices, Indices, Array]] = []
        if not usable.any():
            return
        self.cones, self.u, self.alpha = cones[members], u[members], alpha[members]
        self.weights, self.k = -sums.data, b[self.cones[:, 1]]
        for rows, places in equal_runs(sizes):
            rows, places = rows[whole[rows]], places[whole[rows]]
            if _pays(places.shape[1], len(rows)):
                t, slopes, ok = self._shared(problem, uses, places)
                if _pays(places.shape[1], int(ok.sum())):
                    self.groups.append((first + rows[ok], places[ok], t[ok], slopes[ok]))

    def _shared(
        self, problem: Stacked, uses: Indices, places: Indices
    ) -> tuple[Indices, Array, Mask]:
        """Each row's t, its coefficient in every z/k, and whether there is one."""
        candidates = uses == places.shape[1]
        rows = take_rows(take_columns(problem.A, candidates), self.cones[places, 0].ravel())
        last, names = rows.indptr[1:] - 1, np.append(np.flatnonzero(candidates), 0)
        t = names[np.append(rows.indices, -1)[last]].reshape(places.shape)
        slopes = (np.append(rows.data, 0)[last] * (row_lengths(rows) > 0)).reshape(places.shape)
        slopes /= self.k[places]
        shared = ((t == t[:, :1]) & (slopes == slopes[:, :1]) & (slopes != 0)).all(axis=1)
        return t[:, 0], slopes[:, 0], shared


def recover_exponents(problem: Stacked) -> Step | None:
    """Recovers the smooth form from the cones that CVXPY makes of such terms in an objective."""
    cones = joined([r for p, r in problem.pieces(2) if isinstance(p, sets.Exponential)], np.int64)
    if len(cones) < 3 * LEAST_EXPONENTIALS:
        return None
    found = _Found(problem, cones.reshape(-1, 3))
    if not found.groups:
        return None
    (m, n), b = problem.A.shape, problem.b
    heads, t = (joined([group[i] for group in found.groups], np.int64) for i in (0, 2))
    slopes = joined([group[3] for group in found.groups])
    used = joined([places.ravel() for _, places, _, _ in found.groups], np.int64)
    owners = joined([rows.repeat(places.shape[1]) for rows, places, _, _ in found.groups], np.int64)
    z_rows, k, u = found.cones[used, 0], found.k[used], found.u[used]
    alpha, weights = found.alpha[used], found.weights[used]
    factors, offsets = np.ones(m), b.copy()
    factors[z_rows], factors[heads] = 1 / k, 0
    offsets[z_rows], offsets[heads] = b[z_rows] / k + np.log(weights * k / (alpha * b[owners])), 0
    kept, left = np.ones(n, dtype=bool), np.ones(m, dtype=bool)
    kept[u], left[found.cones[used]], left[heads] = False, False, False
    # The variable t moves from the rows of z into the row β.
    A = take_rows(problem.A, np.arange(m), factors)
    is_t = np.zeros(n, dtype=bool)
    is_t[t] = True
    A = csr(np.where(is_t[A.indices], 0.0, A.data), A.indices, A.indptr, n)
    A = A + sp.csr_array((-slopes, (heads, t)), shape=A.shape)
    without_u = replace(problem, A=csr(A.data, A.indices, A.indptr, n)).of_variables(kept)
    pieces, lengths, zeros = problem.kept_pieces(left), row_lengths(without_u.A), []
    for rows, places, _, _ in found.groups:
        own = np.column_stack([rows, found.cones[places, 0]])
        if places.shape[1] == 2:
            own[:, 1:] = np.where(lengths[own[:, 1:2]] == 0, own[:, :0:-1], own[:, 1:])
            plain = lengths[own[:, 2]] == 0
            offsets[own[plain, :2]] -= offsets[own[plain, 2:]]
            pieces.append((Softplus(int(plain.sum())), own[plain, :2].ravel()))
            zeros.append(own[plain])
            own = own[~plain]
        pieces.append((sets.LogSumExp(places.shape[1], len(own)), own.ravel()))
    smaller, restore = select_rows(replace(without_u, b=offsets), pieces)
    triples = joined([each.ravel() for each in zeros], np.int64).reshape(-1, 3)

    def postsolve(answer: Answer) -> Answer:
        x, y = np.zeros(n), restore(answer).y
        x[kept] = answer.x
        if answer.weight:
            z = Rows(problem.A).times(x)[z_rows] / answer.weight + b[z_rows]
            x[u] = answer.weight * k * np.exp(z / k) / alpha
        y[triples[:, 2]] = np.minimum(-y[triples[:, 0]] - y[triples[:, 1]], 0)
        y[heads] /= b[heads]
        # Without a weight on the sum, no dual of its cones has a slope.
        top = np.maximum(y[owners] * weights / alpha, 0)
        slope = np.where(top > 0, y[z_rows] / k, 0)
        y[z_rows], y[z_rows + 2] = slope, top
        # The least multiplier of the constant row that puts y in the dual cone.
        y[z_rows + 1] = np.where(slope < 0, slope * (1 + np.log(top) - np.log(-slope)), 0)
        return Answer(x, y, answer.weight)

    note = f"recognized {len(heads)} log-sum-exp terms in {len(used)} cones"
    return Step(smaller, postsolve, note)
