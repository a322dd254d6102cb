"""A smooth function with a linear asymptote gets an extra variable that moves along it.

With the limiting slopes l and h, f(z) is the minimum of f(z + q − p) − lq + hp over p, q ≥ 0.
During the solve, p and q absorb a large z, as they do in the linear program for |z|, and the
argument of f stays where f is curved. Otherwise every term whose argument crosses that region
would shorten the step.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import as_sparse, joined
from dikin.model.layout import from_entries
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, select_rows
from dikin.sets.smooth.base import Smooth


def follow_asymptotes(problem: Stacked) -> Step | None:
    found = [
        (np.arange(rows.start, rows.stop, part.size)[finite], side, slopes[finite], part)
        for part, rows in problem.sections()
        if isinstance(part, Smooth)
        for side, slopes in zip((-1.0, 1.0), part.asymptotes.T, strict=True)
        if (finite := np.isfinite(slopes)).any()
    ]
    if not found:
        return None
    (m, n), count = problem.A.shape, 0
    rows, columns, values = [], [], []
    for heads, side, slopes, part in found:
        # The distance to a limit on the other side moves with the argument. One on this side holds
        # z itself.
        limits = np.where(part.signs == side, part.signs, 0)
        changes = np.column_stack([slopes, np.tile([1, *limits], (len(heads), 1))])
        rows.append((heads[:, None] + np.arange(part.size)).ravel())
        columns.append((n + count + np.arange(len(heads))).repeat(part.size))
        values.append(-side * changes.ravel())
        count += len(heads)
    bounds = sp.eye_array(count, n + count, k=n, format="csr")
    larger = problem.extended(bounds, np.zeros(count))
    moves = from_entries(joined(values), joined(rows, int), joined(columns, int), larger.A.shape)
    pieces = [(p.bent() if isinstance(p, Smooth) else p, own) for p, own in problem.pieces()]
    pieces.append((sets.Nonnegative(count), m + np.arange(count)))
    new, restore = select_rows(replace(larger, A=as_sparse(larger.A + moves, "the terms")), pieces)
    return Step(new, lambda answer: Answer(answer.x[:n], restore(answer).y[:m], answer.weight))
