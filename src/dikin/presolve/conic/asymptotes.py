"""A smooth function that straightens out gets a variable along each asymptote.

With the limiting slopes l and h, f(z) is the least of f(z + q − p) − lq + hp over p, q ≥ 0. On the
path, p and q take up a large z and leave f's argument where it bends, much as in a linear program
for |z|. Otherwise each term that crosses its bend would cut a step short.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import as_sparse, joined, stack_rows
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step
from dikin.sets.smooth.base import Smooth


def follow_asymptotes(problem: Stacked) -> Step | None:
    found = [
        (np.arange(rows.start, rows.stop, part.size), side, slope, part)
        for part, rows in problem.sections()
        if isinstance(part, Smooth)
        for side, slope in zip((-1.0, 1.0), part.asymptotes, strict=True)
        if np.isfinite(slope)
    ]
    if not found:
        return None
    (m, n), count = problem.A.shape, 0
    rows, columns, values = [], [], []
    for heads, side, slope, part in found:
        # The distance to a limit on the other side moves with z.
        changes = -side * np.concatenate([[slope, 1], part.signs])
        rows.append((heads[:, None] + np.arange(part.size)).ravel())
        columns.append((n + count + np.arange(part.count)).repeat(part.size))
        values.append(np.tile(changes, part.count))
        count += part.count
    wider = problem.with_variables(np.zeros(count))
    places = joined(rows, np.int64), joined(columns, np.int64)
    moved = as_sparse(wider.A + sp.csr_array((joined(values), places), wider.A.shape), "the terms")
    A = stack_rows([moved, sp.eye_array(count, n + count, k=n, format="csr")], n + count)
    pieces = [(p.bent() if isinstance(p, Smooth) else p, own) for p, own in problem.pieces()]
    pieces.append((sets.Nonnegative(count), m + np.arange(count)))
    result, chosen = replace(wider, A=A, b=np.append(problem.b, np.zeros(count))).with_rows(pieces)

    def postsolve(answer: Answer) -> Answer:
        y = np.empty(m + count)
        y[chosen] = answer.y
        return Answer(answer.x[:n], y[:m], answer.weight)

    return Step(result, postsolve)
