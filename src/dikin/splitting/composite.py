"""A problem as min ½xᵀPx + cᵀx + Σ gᵢ(Aᵢx + bᵢ), with equalities, for proximal operators gᵢ.

An epigraph variable that has a cost and no other use is eliminated, and its function becomes a gᵢ.
Every other gᵢ is the indicator of a set.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dikin import costs, sets
from dikin.arrays import (
    Array,
    Indices,
    Mask,
    Sparse,
    column_lengths,
    joined,
    row_lengths,
    row_of_entries,
    row_range,
    starts_of,
    take_columns,
    take_rows,
)
from dikin.kernels.sparse import Rows
from dikin.model.stacked import Answer, Stacked
from dikin.sets.base import BarrierSet, Simple
from dikin.sets.matrix.singular import NormEpigraph, NuclearNorm
from dikin.sets.matrix.trace_function import TraceEpigraph
from dikin.sets.symmetric.space import MatrixSpace
from dikin.splitting import proximal, spectral
from dikin.splitting.proximal import Proximal
from dikin.tolerances import PARALLEL_ROWS

# Other sets are projected on by Newton's method on their barrier, if they have at most this size.
LARGEST_GENERAL = 64


def has_projection(part: Simple) -> bool:
    closed = sets.Zero, sets.Box, sets.Nonnegative, sets.SecondOrder, sets.RotatedSecondOrder
    spectra = sets.PSD, sets.HermitianPSD, TraceEpigraph, NormEpigraph
    return isinstance(part, closed + spectra) or (
        isinstance(part, BarrierSet) and part.size <= LARGEST_GENERAL
    )


class _Term(NamedTuple):
    """An operator on `factors` times the problem's `rows`."""

    operator: Proximal
    rows: Indices
    factors: Array
    #: The epigraph rows that it has absorbed, and the variable in each.
    tops: Indices = np.empty(0, np.int64)
    variables: Indices = np.empty(0, np.int64)


class _Pairs(NamedTuple):
    """Variables t with two rows aₖt + uₖ ≥ 0, where u₂/a₂ = ratio·u₁/a₁ + shift and ratio < 1."""

    variables: Indices
    rows: Indices
    slopes: Array
    ratios: Array
    shifts: Array


def _pairs(problem: Stacked, uses: Indices) -> _Pairs:
    """Finds the pairs of inequalities that modelling tools write for absolute values and hinges."""
    first, inequalities = problem.equalities, row_range(problem.A, problem.slices[1])
    wanted = (uses == 2) & (problem.c > 0)
    entries = np.flatnonzero(wanted[inequalities.indices] & (inequalities.data > 0))
    entries = entries[np.argsort(inequalities.indices[entries], kind="stable")]
    twins = np.flatnonzero(np.diff(inequalities.indices[entries]) == 0)
    entries = entries[np.array([twins, twins + 1])]
    variables, slopes = inequalities.indices[entries[0]], inequalities.data[entries]
    rows = row_of_entries(inequalities)[entries]
    probes = np.random.default_rng(0).uniform(1, 2, (2, len(uses)))
    probes[:, variables] = 0
    marks = np.array([Rows(inequalities).times(probe)[rows] / slopes for probe in probes])
    swap = np.abs(marks[0, 0]) < np.abs(marks[0, 1])
    rows, slopes, marks = (np.where(swap, v[..., ::-1, :], v) for v in (rows, slopes, marks))
    ratios, others = marks[:, 1] / marks[:, 0]
    alone = (np.bincount(rows.ravel(), minlength=1)[rows] == 1).all(axis=0)
    good = alone & (np.abs(ratios - others) <= PARALLEL_ROWS) & (ratios < 0.5)
    ratios = np.where(np.abs(ratios + 1) <= PARALLEL_ROWS, -1.0, ratios)[good]
    rows, slopes = first + rows[:, good], slopes[:, good]
    constants = problem.b[rows] / slopes
    return _Pairs(variables[good], rows, slopes, ratios, constants[1] - ratios * constants[0])


def _spectral_term(
    problem: Stacked, part: TraceEpigraph | NormEpigraph, rows: Indices, units: Array, uses: Indices
) -> _Term:
    f: spectral.Function
    if isinstance(part, NormEpigraph):
        f = spectral.Total() if isinstance(part, NuclearNorm) else spectral.Largest()
        decompose, order = partial(spectral.singular_values, part.shape), min(part.shape)
        time = costs.eigen_time(order) + 0.1 * order * part.size
    else:
        f = spectral.NegLogDet() if isinstance(part, sets.LogDetEpigraph) else spectral.Entropy()
        space, order = MatrixSpace(part.order, part.hermitian), part.order
        decompose = partial(spectral.eigenvalues, space)
        time = costs.eigen_time(order, hermitian=part.hermitian)
    A, tops, scales = problem.A, rows[:, 0], _common(units[:, 1:])
    entries = np.minimum(A.indptr[tops], A.nnz - 1)
    variables, weights = A.indices[entries], problem.c[A.indices[entries]] / A.data[entries]
    if np.all((row_lengths(A)[tops] == 1) & (uses[variables] == 1) & (weights > 0)):
        weights = weights[:, None] / units[:, :1]
        operator: Proximal = spectral.Weighted(f, decompose, scales, weights)
        factors = units[:, 1:] / scales
        term = _Term(operator, rows[:, 1:].ravel(), factors.ravel(), tops, variables)
    else:
        heights = scales * f.slope(order, scales)
        factors = np.hstack([units[:, :1] / heights, units[:, 1:] / scales])
        operator = spectral.Epigraph(f, decompose, scales, heights)
        term = _Term(operator, rows.ravel(), factors.ravel())
    operator.size, operator.time = factors.shape[1], costs.SPLITTING_OVERHEAD + part.count * time
    return term


def _common(units: Array) -> Array:
    """One scale factor for each copy, since scaling its rows differently would change the set."""
    scales: Array = np.exp(np.log(units).mean(axis=1, keepdims=True))
    return scales


def _term(problem: Stacked, part: Simple, rows: Indices, units: Array, uses: Indices) -> _Term:
    if isinstance(part, TraceEpigraph | NormEpigraph):
        return _spectral_term(problem, part, rows.reshape(units.shape), units, uses)
    operator: Proximal
    factors = np.ones(len(rows))
    if isinstance(part, sets.PSD | sets.HermitianPSD):
        space = MatrixSpace(part.order, isinstance(part, sets.HermitianPSD))
        operator = spectral.Semidefinite(space, part.count)
    elif isinstance(part, sets.SecondOrder | sets.RotatedSecondOrder):
        rotated = isinstance(part, sets.RotatedSecondOrder)
        operator = proximal.Lorentz(part.count, part.size, rotated=rotated)
    else:
        assert isinstance(part, BarrierSet)
        scales = _common(units)
        operator, factors = proximal.AlongBarrier(part, units, scales), (units / scales).ravel()
    return _Term(operator, rows, factors)


class Composite:
    """Equalities come first, then the other linear rows. `units` are the rows' scale factors."""

    def __init__(self, problem: Stacked, units: Array) -> None:
        self._problem, self._units, n = problem, units, len(problem.c)
        uses = column_lengths(problem.A) + 3 * (problem.curvatures != 0)
        self._pairs = pairs = _pairs(problem, uses)
        plain = np.delete(np.arange(problem.linear_rows), pairs.rows)[problem.equalities :]
        # With w = u₁/a₁ − kink, the least t is max(−w, −ratio·w) − kink.
        costs, self._kinks = problem.c[pairs.variables], pairs.shifts / (1 - pairs.ratios)
        others = np.ones(n)
        others[pairs.variables] = 0
        squares = Rows(take_rows(problem.A, pairs.rows[0]), power=2).times(others)
        self._widths = np.sqrt(squares) / pairs.slopes[0]
        slopes = costs * self._widths
        self.inequalities = slice(problem.equalities, problem.equalities + len(plain))
        kinks = proximal.Kinks(-slopes, -pairs.ratios * slopes)
        terms = [
            _Term(proximal.Orthant(), plain, np.ones(len(plain))),
            _Term(kinks, pairs.rows[0], 1 / (pairs.slopes[0] * self._widths)),
        ]
        for part, rows in problem.pieces(2):
            terms.append(_term(problem, part, rows, units[rows].reshape(part.count, -1), uses))
        self._terms, self.equalities = terms, problem.equalities
        self._kept: Mask = np.ones(n, dtype=bool)
        self._kept[joined([pairs.variables, *(each.variables for each in terms)], np.int64)] = False
        self._rows = joined([np.arange(self.equalities), *(each.rows for each in terms)], np.int64)
        self._factors = joined([np.ones(self.equalities), *(each.factors for each in terms)])
        starts = starts_of([len(each.rows) for each in terms]).tolist()
        self._slices = [slice(start, stop) for start, stop in pairwise(starts)]
        self.time = sum(term.operator.time for term in terms)

        self.A: Sparse = take_columns(take_rows(problem.A, self._rows, self._factors), self._kept)
        self.b: Array = self._factors * problem.b[self._rows]
        self.b[self.equalities :][self._slices[1]] -= self._kinks / self._widths
        self.c, self.P = problem.c[self._kept], problem.P
        if problem.P is not None:
            self.P = take_columns(take_rows(problem.P, np.flatnonzero(self._kept)), self._kept)

    def proximal(self, v: Array, penalty: float) -> Array:
        """Applies every operator. `v` has the rows after the equalities."""
        z = np.empty_like(v)
        for term, rows in zip(self._terms, self._slices, strict=True):
            z[rows] = term.operator(v[rows], penalty)
        return z

    def operators_without(self, inequalities: int) -> list[tuple[Proximal, slice]]:
        """Each operator with its rows among all, once that many inequalities are taken out."""
        shift = self.equalities - inequalities
        ends = [self.equalities, *(rows.stop + shift for rows in self._slices)]
        return [
            (term.operator, slice(start, stop))
            for term, (start, stop) in zip(self._terms, pairwise(ends), strict=True)
            if stop > start
        ]

    def answer(self, x: Array, z: Array, y: Array) -> Answer:
        """The stacked problem's pair. `z` is the last result of `proximal`; y is of all rows."""
        problem, pairs, A = self._problem, self._pairs, self._problem.A
        whole, duals = np.zeros(len(problem.c)), np.zeros(len(problem.b))
        whole[self._kept], duals[self._rows] = x, self._factors * y
        w = z[self._slices[1]] * self._widths
        whole[pairs.variables] = np.maximum(-w, -pairs.ratios * w) - self._kinks
        costs, force = problem.c[pairs.variables], duals[pairs.rows[0]] * pairs.slopes[0]
        second = (costs - force) / (1 - pairs.ratios)
        duals[pairs.rows] = np.array([costs - second, second]) / pairs.slopes
        for operator, _, _, tops, variables in self._terms:
            if operator.values is not None:
                entries = A.data[A.indptr[tops]]
                whole[variables] = (operator.values / self._units[tops] - problem.b[tops]) / entries
                duals[tops] = problem.c[variables] / entries
        return Answer(whole, duals, 1.0)

    def start(self, answer: Answer) -> tuple[Array, Array]:
        """x and y, from a pair of the stacked problem."""
        pairs, y = self._pairs, answer.y.copy()
        y[pairs.rows[0]] += pairs.ratios * y[pairs.rows[1]] * pairs.slopes[1] / pairs.slopes[0]
        return answer.x[self._kept], y[self._rows] / self._factors


def decomposition_time(problem: Stacked) -> float:
    """About the nanoseconds that the sets of matrices take in an iteration."""
    return sum(
        part.count * costs.eigen_time(part.order, hermitian=part.size >= part.order**2)
        for part in problem.parts
        if isinstance(part, sets.PSD | sets.HermitianPSD | TraceEpigraph)
    )
