"""Few constraints that are infeasible together, or few variables that make a ray.

An interior-point method ends inside the set of all certificates, at one with as many nonzeros as
possible. Further solves, on parts of the problem, find out which of them are needed.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Indices, Mask, csr
from dikin.model.equilibration.units import equilibrate
from dikin.model.reading import Reading
from dikin.model.result import Status
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.linear.boxes import split_boxes
from dikin.presolve.step import RowChoice
from dikin.solver.driver import decide
from dikin.solver.run import Run, Settings

# Entries below this fraction of the largest are dropped together, before any are tried one by one.
LIGHT = 1e-7
# The search for a smaller set ends after this many solves.
MOST_SOLVES = 80


class Minimizer:
    def __init__(self, problem: Stacked, tol: float, seconds: float) -> None:
        self._problem, self._units, self._tol = problem, equilibrate(problem), tol
        self._deadline, self._solves = time.perf_counter() + seconds, 0
        #: For each row, the copy of a set that it belongs to.
        self.copies = np.arange(len(problem.copy_starts) - 1).repeat(np.diff(problem.copy_starts))

    def _solve(self, problem: Stacked) -> tuple[Status, Array]:
        """The status, with the ray if it is unbounded, and otherwise with y."""
        self._solves += 1
        left = max(0.0, self._deadline - time.perf_counter())
        reading = Reading(problem, self._tol)
        status, _, found = decide(reading.problem, Run(Settings(tol=self._tol, time_limit=left)))[0]
        if status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        if status == Status.UNBOUNDED:
            return status, np.empty(0) if found.growth else found.ray.vector
        best = found.optimality
        y = found.farkas.vector if status == Status.INFEASIBLE or best is None else best.y
        # A conflict needs the rows that prove its face, too.
        duals = [reading.given_dual(each) for each in (y, *found.chain)]
        return status, np.abs(duals).sum(axis=0) if found.chain else duals[0]

    def _thinned(
        self, vector: Array, weigh: Callable[[Array], Array], within: Callable[[Mask], Array | None]
    ) -> Array:
        """Drops the lightest entries, in halves and then one by one, while a proof remains."""
        weights = weigh(vector)
        needed = np.zeros(len(weights), dtype=bool)
        heavy = weights > LIGHT * weights.max()
        batch = max(1, int(np.count_nonzero((weights > 0) & ~heavy)))
        while self._solves < MOST_SOLVES and time.perf_counter() < self._deadline:
            open_ = np.flatnonzero((weights > 0) & ~needed)
            if not open_.size:
                break
            batch = min(batch, open_.size)
            lightest = open_[np.argsort(weights[open_], kind="stable")[:batch]]
            trial = weights > 0
            trial[lightest] = False
            smaller = within(trial)
            if smaller is not None:
                vector, weights, batch = smaller, weigh(smaller), 2 * batch
            elif batch == 1:
                needed[lightest] = True
            else:
                batch //= 2
        return vector

    def sparse_certificate(self, y: Array) -> Array:
        def weigh(y: Array) -> Array:
            return np.bincount(self.copies, np.abs(y) * self._units.rows).astype(np.float64)

        vertex = self._least_violation()
        if vertex is not None:
            weights = weigh(vertex)
            confirmed = self._certificate_within(weights > LIGHT * weights.max())
            y = y if confirmed is None else confirmed
        return self._thinned(y, weigh, self._certificate_within)

    def _certificate_within(self, kept: Mask) -> Array | None:
        smaller, rows = self._problem.without_objective().of_copies(kept[self.copies])
        status, own = self._solve(smaller)
        if status != Status.INFEASIBLE:
            return None
        y = np.zeros(len(self.copies))
        y[rows] = own
        return y

    def _least_violation(self) -> Array | None:
        """The dual of relaxing all linear rows by the least common amount.

        With uneven amounts it is a vertex of the certificates, whose rows are a minimal conflict.
        """
        problem = self._problem.without_objective()
        split = split_boxes(problem)
        problem = problem if split is None else split.problem
        equalities, linear = problem.equalities, problem.linear_rows
        both = np.concatenate([np.arange(equalities), np.arange(linear)])
        sided, rows = problem.with_rows([(sets.Nonnegative(len(both)), both), *problem.pieces(2)])
        signs = np.where(np.arange(len(rows)) < equalities, -1.0, 1.0)
        amounts = equilibrate(problem).rows[rows] * np.random.default_rng(0).uniform(
            1, 2, len(rows)
        )
        amounts[len(both) :] = 0
        A = sp.hstack([sided.A * signs[:, None], sp.csr_array(amounts[:, None])], format="csr")
        cost = np.append(sided.c, 1.0)
        relaxed = replace(
            sided, c=cost, A=csr(A.data, A.indices, A.indptr, len(cost)), b=signs * sided.b
        )
        status, y = self._solve(relaxed)
        if status == Status.UNBOUNDED:
            return None
        answer = RowChoice(len(problem.b), rows, signs)(Answer(problem.c, y, 0.0))
        return (answer if split is None else split.postsolve(answer)).y

    def sparse_ray(self, ray: Array, feasible: Array) -> Array:
        problem = self._problem
        slope = problem.c if problem.P is None else problem.c + problem.P @ feasible
        shifted = replace(problem, c=slope, b=problem.b + problem.A @ feasible)

        def within(kept: Mask) -> Array | None:
            status, own = self._solve(shifted.of_variables(kept))
            # A part that is unbounded only by slow growth has no ray.
            if status != Status.UNBOUNDED or not own.size:
                return None
            x = np.zeros(len(kept))
            x[kept] = own
            return x

        return self._thinned(ray, lambda x: np.abs(x) / self._units.variables, within)

    def first_rows(self, y: Array) -> Indices:
        """The first row of each copy that takes part in a certificate."""
        return np.searchsorted(self.copies, np.unique(self.copies[y != 0]))
