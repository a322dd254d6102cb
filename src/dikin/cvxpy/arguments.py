"""The arguments of logarithms, entropies and powers, read from the cones that CVXPY made."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Indices, Mask, Sparse, joined
from dikin.model.stacked import Stacked
from dikin.sets.base import Simple
from dikin.sets.scalar.generalized_power import GeneralizedPower
from dikin.tolerances import EPSILON

# Far below any tolerance, while its logarithm and its inverse are finite.
SMALLEST_ARGUMENT = 1e-30


class _Group(NamedTuple):
    """The arguments ½(u[first] + sign·u[second])."""

    first: Indices
    second: Indices
    sign: float = 1.0
    image: bool = False
    entropy: bool = False


class Arguments:
    """The affine functions Gx + h that a point in the cones keeps nonnegative."""

    def __init__(self, problem: Stacked) -> None:
        groups = [
            group
            for part, rows in problem.pieces()
            for group in _groups(problem, part, rows.reshape(part.count, part.size))
        ]
        first = joined([group.first for group in groups], np.int64)
        second = joined([group.second for group in groups], np.int64)
        sizes = np.array([len(group.first) for group in groups], dtype=np.int64)
        sign = np.repeat([group.sign for group in groups], sizes)
        doubled = problem.A[first] + sp.diags_array(sign) @ problem.A[second]
        self._G: Sparse = sp.csr_array(doubled / 2)
        self._G.eliminate_zeros()
        self._h = (problem.b[first] + sign * problem.b[second]) / 2
        #: The positive part of G.
        self.rising = self._G.maximum(0)
        #: Which may also be the value of an exponential, and so be tiny without any doubt.
        self.images: Mask = np.repeat([group.image for group in groups], sizes).astype(bool)
        #: Which may stand for eigenvalues.
        self.spectral: Mask = np.repeat([group.entropy for group in groups], sizes).astype(bool)
        self.spectral &= any(isinstance(part, sets.PSD) for part in problem.parts)

    def at(self, x: Array) -> Array:
        values: Array = self._G @ x + self._h
        return values

    def clip(self, x: Array) -> Array:
        """x with every argument that depends on one variable just above zero, at least."""
        G = self._G
        rows = np.flatnonzero((np.diff(G.indptr) == 1) & (self.at(x) <= 0))
        entries, offsets = G.indptr[rows], self._h[rows]
        slopes, variables = G.data[entries], G.indices[entries]
        edges = (4 * EPSILON * np.abs(offsets) + SMALLEST_ARGUMENT - offsets) / slopes
        x = x.copy()
        np.maximum.at(x, variables[slopes > 0], edges[slopes > 0])
        np.minimum.at(x, variables[slopes < 0], edges[slopes < 0])
        return x


def _groups(problem: Stacked, part: Simple, rows: Indices) -> Iterator[_Group]:
    if isinstance(part, sets.Exponential):
        yield _Group(rows[:, 1], rows[:, 1], entropy=True)
        yield _Group(rows[:, 2], rows[:, 2], image=True)
    elif isinstance(part, sets.Power | GeneralizedPower):
        bases = rows[:, :-1].ravel()
        yield _Group(bases, bases)
        # The cone bounds |u|ᵖ, and CVXPY adds u ≥ 0 as an inequality where the power needs it.
        signed = _also_inequalities(problem, rows[:, -1])
        yield _Group(signed, signed)
    elif isinstance(part, sets.SecondOrder) and part.size == 3:
        # CVXPY builds powers from t² ≤ pq, as the cone (p + q, p − q, 2t). In a norm the first two
        # rows have different variables.
        differences = abs(problem.A[rows[:, 0]]) - abs(problem.A[rows[:, 1]])
        rows = rows[abs(differences).sum(axis=1) == 0]
        yield _Group(rows[:, 0], rows[:, 1])
        yield _Group(rows[:, 0], rows[:, 1], sign=-1.0)


def _also_inequalities(problem: Stacked, rows: Indices) -> Indices:
    """Equal rows are told by their equal values at an arbitrary point."""
    u = problem.A @ np.random.default_rng(0).random(len(problem.c)) + problem.b
    return rows[np.isin(u[rows], u[problem.slices[1]])]
