"""A sum of functions of one variable is expanded into an epigraph for each term, and one row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.arrays import Array, Indices, as_sparse, joined, stack_rows, take_rows
from dikin.model.stacked import Answer, Stacked
from dikin.presolve.step import Step, select_rows
from dikin.sets.scalar.functions import Customs, epigraphs, smooth_epigraphs, supports, united
from dikin.sets.scalar.sums import Sum


class _Terms(NamedTuple):
    """Every term of every sum: the row of its sum's w, its own row, and its function."""

    heads: Indices
    rows: Indices
    functions: Indices
    weights: Array
    p: Array
    customs: Customs


def _terms_of(sums: list[tuple[Sum, Indices]]) -> _Terms:
    return _Terms(
        joined([rows[:, 0].repeat(part.size - 1) for part, rows in sums], np.int64),
        joined([rows[:, 1:].ravel() for _, rows in sums], np.int64),
        joined([part.functions.ravel() for part, _ in sums], np.int64),
        joined([part.weights.ravel() for part, _ in sums]),
        joined([part.p.ravel() for part, _ in sums]),
        united(part.customs for part, _ in sums),
    )


def expand_sums(problem: Stacked) -> Step | None:
    """w + Σ αᵢ fᵢ(zᵢ) ≤ 0 becomes −w − Σ αᵢtᵢ ≥ 0 and fᵢ(zᵢ) ≤ tᵢ."""
    if not any(isinstance(part, Sum) for part in problem.parts):
        return None
    pieces = problem.pieces()
    sums = [(part, rows.reshape(-1, part.size)) for part, rows in pieces if isinstance(part, Sum)]
    terms, heads = _terms_of(sums), joined([rows[:, 0] for _, rows in sums], np.int64)
    (m, n), count = problem.A.shape, len(terms.rows)
    signs, tops = np.ones(m), m + np.arange(count)
    signs[heads] = -1

    pieces = [(part, rows) for part, rows in pieces if not isinstance(part, Sum)]
    pieces.append((sets.Nonnegative(len(heads)), heads))
    for epigraph, where in epigraphs(terms.functions, terms.p):
        pieces.append((epigraph, np.column_stack([terms.rows[where], tops[where]]).ravel()))
    # The distances to the limits of a domain are further rows, each made from the row of its z.
    sources, factors, limits, last = [], [], [], m + count
    for smooth, where in smooth_epigraphs(terms.functions, terms.customs):
        own = last + np.arange(smooth.count * len(smooth.signs)).reshape(smooth.count, -1)
        pieces.append((smooth, np.column_stack([tops[where], terms.rows[where], own]).ravel()))
        sources.append(terms.rows[where].repeat(len(smooth.signs)))
        factors.append(np.tile(smooth.signs, smooth.count))
        limits.append(np.broadcast_to(smooth.limits, own.shape).ravel())
        last += own.size
    limited, sides = joined(sources, np.int64), joined(factors)
    wider = problem.with_variables(np.zeros(count))
    weighted = sp.csr_array((terms.weights, (terms.heads, tops - m + n)), shape=wider.A.shape)
    upper = as_sparse(take_rows(wider.A, np.arange(m), signs) - weighted, "the sums")
    bounds = sp.eye_array(count, n + count, k=n, format="csr")
    A = stack_rows([upper, bounds, take_rows(wider.A, limited, sides)], n + count)
    distances = sides * (problem.b[limited] - joined(limits))
    b = np.concatenate([signs * problem.b, np.zeros(count), distances])
    expanded, restore = select_rows(replace(wider, A=A, b=b), pieces)

    def postsolve(answer: Answer) -> Answer:
        x, y = answer.x[:n], restore(answer).y
        np.add.at(y, limited, sides * y[m + count :])
        sizes = (abs(problem.A) @ np.abs(x) + np.abs(problem.b))[terms.rows]
        y[terms.rows] *= _slope_factors(terms, -y[terms.rows], y[tops], y[terms.heads], sizes)
        return Answer(x, signs * y[:m], answer.weight)

    return Step(expanded, postsolve)


def _slope_factors(terms: _Terms, y: Array, a: Array, multipliers: Array, sizes: Array) -> Array:
    """Factors for y that make the dual (y, −a) of each epigraph consistent with that of its sum.

    Exactly, a would be α times the sum's multiplier, but the two differ by a dual residual. The
    support function can be so steep in a that this spoils the gap. Scaling y along with a avoids
    that, but adds a residual in y. For each term, the choice with the smaller error is taken.
    """
    wanted = terms.weights * multipliers
    before, after = (
        supports(terms.functions, terms.p, terms.customs, y, each) for each in (a, wanted)
    )
    ratio = wanted / a
    price = np.abs(1 - ratio) * (np.abs(before) + np.abs(y) * np.where(sizes > 0, sizes, 1))
    return np.where(after - before > 2 * price, ratio, 1.0)
