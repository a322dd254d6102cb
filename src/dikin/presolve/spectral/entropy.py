"""The lifted form of the quantum entropy, as CVXPY writes it.

The entropy of N is the largest entropy of a sorted x that majorizes its eigenvalues.

For each r < n that takes x₁ + … + xᵣ ≥ r·tᵣ + tr Zᵣ with Zᵣ ⪰ 0 and tᵣI + Zᵣ ⪰ N.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dikin import sets
from dikin.arrays import Array, Indices, row_range
from dikin.model.stacked import Answer
from dikin.presolve.spectral.lifting import Lifting, Probe
from dikin.presolve.spectral.log_det import exponential_copies
from dikin.sets.symmetric.space import MatrixSpace


class _PartialSum(NamedTuple):
    """The rows of Zᵣ, of tᵣI + Zᵣ − N and of the inequality, and the variable tᵣ."""

    r: int
    Z: Indices
    slack: Indices
    bound: int
    t: int


def entropies(probe: Probe) -> Iterator[Lifting]:
    problem, groups = probe.problem, defaultdict(list)
    if not any(isinstance(part, sets.Exponential) for part in problem.parts):
        return
    for order, rows in probe.blocks(2):
        if (first := probe.sole[rows[0]]) < 0 or len(uses := probe.rows_of(first)) != 3:
            continue
        bound, others = int(uses[0]), uses[1:][uses[1:] != rows[0]]
        if not problem.equalities <= bound < problem.linear_rows or probe.sole[rows].min() < 0:
            continue
        row = row_range(problem.A, slice(bound, bound + 1))
        x, t = row.indices[row.data > 0], np.setdiff1d(row.indices[row.data < 0], probe.sole[rows])
        if x.size and t.size == 1 and others[0] + len(rows) <= len(problem.b):
            found = _PartialSum(len(x), rows, rows - rows[0] + others[0], bound, t[0])
            groups[order, int(x.min())].append(found)
    for (order, first), sums in groups.items():
        sums.sort(key=lambda each: each.r)
        whole = [each.r for each in sums] == list(range(1, order))
        if whole and (lifting := _lifting(probe, sums, first + np.arange(order))):
            yield lifting


def _lifting(probe: Probe, sums: list[_PartialSum], x: Indices) -> Lifting | None:
    """Finds the rest of the form: the entropies h of x, their cones, the trace, and the row Σh."""
    problem, n, u, at = probe.problem, len(x), probe.u, probe.x
    if x[-1] >= len(at) or min(len(probe.rows_of(each)) for each in x) < 3:
        return None
    touched = np.unique(np.concatenate([probe.rows_of(each) for each in x]))
    cones, bounds = exponential_copies(probe, touched[-n:], 1), [each.bound for each in sums]
    if cones is None or (h := probe.sole[cones[:, 0]]).min() < 0:
        return None
    trace, top, order = touched[0], probe.rows_of(h[0])[0], np.setdiff1d(touched[1:-n], bounds)
    inequalities = np.append(order, top)
    if len(order) != n - 1 or not trace < problem.equalities <= inequalities.min():
        return None
    space, Z = MatrixSpace(n, hermitian=False), np.array([each.Z for each in sums])
    slacks, t = np.array([each.slack for each in sums]), np.array([each.t for each in sums])
    N = at[t, None] * space.identity + u[Z] - u[slacks]
    rows = np.concatenate([Z.ravel(), slacks.ravel(), touched[:-n], cones.ravel(), [top]])
    variables = np.concatenate([probe.sole[Z].ravel(), t, x, h])
    firsts, in_top = problem.copy_starts, problem.A[[top]][:, variables].toarray()[0]
    expected: list[tuple[Array, Array | float]] = [
        (N, N[0]),
        (u[bounds], np.cumsum(at[x])[:-1] - np.arange(1, n) * at[t] - u[Z] @ space.identity),
        (u[order], -np.diff(at[x])),
        (np.abs(u[[trace]]), abs(N[0] @ space.identity - at[x].sum())),
        (u[cones], np.column_stack([at[h], at[x], np.ones(n)])),
        (in_top, np.isin(variables, h).astype(np.float64)),
    ]
    if not (
        inequalities.max() < problem.linear_rows
        and np.isin(slacks[:, 0], firsts).all()
        and probe.uses[variables].sum() == problem.A[rows][:, variables].nnz
        and all(probe.equal(*pair) for pair in expected)
    ):
        return None

    def restore(u: Array, y: Array, lifted: Answer) -> None:
        point, dual, a = space.spectrum(u[None, 1:]), space.spectrum(-y[None, 1:]), y[0]
        values, slopes = point.values[0, ::-1], dual.values[0, ::-1]
        lifted.x[x] = values
        lifted.x[h] = -values * np.log(np.where(values > 0, values, 1)) * lifted.weight
        for r, Z, slack, bound, t in sums:
            excess = point.with_values(np.maximum(point.values - values[r - 1], 0))[0]
            lifted.x[t], lifted.x[probe.sole[Z]] = values[r - 1], excess / probe.coefficients(Z)
            lifted.y[bound] = step = slopes[r - 1] - slopes[r]
            lifted.y[slack] = dual.with_values(step * (np.arange(n) < r)[None, ::-1])[0]
            lifted.y[Z] = step * space.identity - lifted.y[slack]
        lifted.y[top], lifted.y[trace] = a, slopes[-1] * problem.A[trace, x[0]]
        support = a * np.exp(slopes / a - 1) if a > 0 else np.zeros(n)
        lifted.y[cones] = np.column_stack([np.full(n, -a), -slopes, support])

    sources, signs = np.append(top, slacks[0]), np.append(1.0, -np.ones(space.size))
    return Lifting(sets.QuantumEntropy(n).for_one_solve(), sources, signs, rows, variables, restore)
