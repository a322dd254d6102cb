"""A matrix variable with a fixed, singular principal submatrix has no interior.

In the dual, each fixed entry is a free variable whose cost is its value. A null vector v of the
submatrix makes vvᵀ a direction without cost, which here becomes a variable of its own.
"""

import numpy as np

from dikin.arrays import column_lengths, identity, row_of_entries, row_range
from dikin.kernels.sparse import Rows
from dikin.model.layout import from_entries, layout_of, matrix_rows, packing_factors
from dikin.model.stacked import Stacked
from dikin.presolve.linear.substitution import change_variables
from dikin.presolve.step import Step, counted
from dikin.tolerances import DATA_ROUNDING

# Each node costs a factorization of its fixed neighbours, so nodes with more are passed over.
MOST_NEIGHBOURS = 16


def expose_singular_minors(problem: Stacked) -> Step | None:
    """Finds each node that makes the definite submatrix of its fixed neighbours singular."""
    A, n, inside = problem.A, len(problem.c), matrix_rows(problem)
    if not inside.any() or problem.P is not None:
        return None
    entries = np.flatnonzero((column_lengths(A) == 1)[A.indices])
    rows = row_of_entries(A)[entries] if entries.size else entries
    entries, rows, layout = entries[inside[rows]], rows[inside[rows]], layout_of(problem)
    (i, j), variables, size = layout.ends(rows), A.indices[entries], len(layout.nodes)
    fixed = np.zeros(size, dtype=bool)
    fixed[i[i == j]] = True
    edges = np.flatnonzero(fixed[i] & fixed[j] & (i != j))
    if not edges.size:
        return None
    ends = np.append(i[edges], j[edges]), np.append(j[edges], i[edges])
    graph = from_entries(np.ones(2 * len(edges)), *ends, (size, size))
    entry_at = np.full(len(problem.b), -1)
    entry_at[rows] = np.arange(len(rows))
    factors = packing_factors(i, j) / A.data[entries]
    values = problem.c[variables] / A.data[entries] / packing_factors(i, j)
    degrees, found, used = np.diff(graph.indptr), [], np.zeros(size, dtype=bool)
    for node in np.argsort(degrees, kind="stable"):
        others = row_range(graph, slice(node, node + 1)).indices
        others = others[fixed[others]]
        if used[node] or not 0 < len(others) <= MOST_NEIGHBOURS:
            continue
        nodes = np.append(others, node)
        minor = entry_at[layout.rows(nodes[:, None], nodes)]
        K = values[minor]
        if minor.min() < 0 or np.linalg.eigvalsh(K[:-1, :-1])[0] <= 1e-8 * K.diagonal().max():
            continue
        v = np.append(-np.linalg.solve(K[:-1, :-1], K[-1, :-1]), 1)
        if abs(K[-1] @ v) <= DATA_ROUNDING * K[-1, -1]:
            fixed[node], used[others], lower = False, True, np.tril_indices(len(v))
            own, weights = minor[lower], (np.outer(v, v) * factors[minor])[lower]
            found.append((weights[:-1] / weights[-1], variables[own[:-1]], variables[own[-1]]))
    if not found:
        return None
    weights, members = (np.concatenate([each[k] for each in found]) for k in (0, 1))
    heads = np.concatenate([np.full(len(each[0]), each[2]) for each in found])
    T = identity(n) + from_entries(weights, members, heads, (n, n))
    exposed = change_variables(problem, T, np.zeros(n))
    exposed.c[heads] = 0
    note = f"found {counted(len(found), 'singular minor')} among fixed entries"
    return Step(exposed, lambda answer: answer._replace(x=Rows(T).times(answer.x)), note)
