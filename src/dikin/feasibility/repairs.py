"""The least change of the right sides that makes a problem feasible."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dikin import sets
from dikin.api.noise_warning import warn_of_noise
from dikin.api.solve import solve_quietly
from dikin.arrays import Array, Indices, as_vector, joined, starts_of
from dikin.errors import InputError
from dikin.feasibility.recession import outward
from dikin.model.constraint import Constraint, row_in_words
from dikin.model.problem import Problem, by_index
from dikin.model.result import SOLVED, Explanation, Result, Status
from dikin.model.terms import domain_of
from dikin.tolerances import RELATIVE_NOISE

# Weights are perturbed by this fraction, so that among equal repairs one with few changes wins.
WEIGHT_PERTURBATION = 1e-3
# A further solve tries to do without the changes below this fraction of the largest.
SMALL_CHANGE = 1e-4
# A change is known to about eight digits, and so these make up for all that it can cancel.
CORRECTIONS = 2
# An inequality is loosened by this many times the solve's error more, lest it fall just short.
OVERSHOOT = 10


class Change(NamedTuple):
    constraint: int
    row: int
    #: "lower" or "upper" in a `Box`, and otherwise "b".
    side: str
    amount: float


@dataclass(frozen=True, repr=False, eq=False)
class Repair:
    """What `repair` found. Printing it lists the changes by name.

    Attributes
    ----------
    changes : tuple of (constraint, row, side, amount)
        Named tuples, with the index of the constraint and the row in it. The side is "lower" or
        "upper" for a limit of a `Box`, and otherwise "b". The amount is added to that limit, or
        to b in Ax + b ∈ set, where a positive one loosens an inequality.
    total : float
        The weighted sum of their magnitudes.
    problem : Problem
        The problem with the changes. It is only just feasible.
    x : ndarray
        A feasible point of it.

    Examples
    --------
    >>> import dikin
    >>> dikin.repair(dikin.Problem([1], [dikin.constraints.at_least(1, 2)])).changes
    ()
    """

    changes: tuple[Change, ...]
    total: float
    problem: Problem
    x: Array

    def __repr__(self) -> str:
        if not self.changes:
            return "The constraints can all hold as they are."
        summary = f"The least change that lets all constraints hold has the size {self.total:.6g}:"
        return str(Explanation(summary, tuple(map(self._line, self.changes))))

    def _line(self, change: Change) -> str:
        constraint, amount = self.problem.constraints[change.constraint], change.amount
        place = row_in_words(constraint, change.constraint, change.row)
        if change.side != "b":
            return f"{place}: move the {change.side} limit by {amount:+.6g}"
        if isinstance(constraint.set, sets.Zero):
            return f"{place}: move the right side by {-amount:+.6g}"
        return f"{place}: loosen by {amount:.6g}"


class _Elastic:
    """A constraint with a column for each way in which a copy of its set can give way."""

    def __init__(self, constraint: Constraint) -> None:
        self.constraint = constraint
        self.rows: list[Indices] = []
        self.signs: list[Array] = []
        self.sides: list[str] = []
        #: Whether more of each change only loosens the constraint.
        self.loosens: list[bool] = []
        #: The rows of the relaxed constraint, by piece: a set, its rows, and their changes.
        self.pieces: list[tuple[sets.Set, Indices, Any]] = []
        if isinstance(box := constraint.set, sets.Box):
            # Each limit is a row of its own, or limits that cross could not be repaired.
            for side, one_sided, limits, sign in (
                ("lower", sets.Box(box.lower, np.inf), box.lower, -1.0),
                ("upper", sets.Box(-np.inf, box.upper), box.upper, 1.0),
            ):
                finite = np.flatnonzero(np.isfinite(limits))
                self._add(one_sided.take(finite), finite, [(side, sign, -sign * np.ones((1, 1)))])
            return
        for piece, rows in constraint.set.pieces():
            ways = [("b", 1.0, outward(piece))]
            if isinstance(piece, sets.Zero | sets.Box):
                ways = [("b", sign, sign * np.ones((1, 1))) for sign in (1.0, -1.0)]
            self._add(piece, rows, ways)

    def _add(self, piece: sets.Set, rows: Indices, ways: list[tuple[str, float, Array]]) -> None:
        blocks = []
        for side, sign, direction in ways:
            values = np.broadcast_to(direction, (piece.count, piece.size)).ravel()
            places = np.arange(piece.rows), np.arange(piece.count).repeat(piece.size)
            blocks.append(sp.csr_array((values, places), (piece.rows, piece.count)))
            self.rows.append(rows[:: piece.size])
            self.signs.append(np.full(piece.count, sign))
            self.sides += [side] * piece.count
            self.loosens += [len(ways) == 1] * piece.count
        self.pieces.append((piece, rows, sp.hstack(blocks, format="csr")))


def repair(
    problem: Problem, weights: Mapping[int | str, float] | None = None, **options: Any
) -> Repair:
    """Find the least change of the right sides that makes a problem feasible.

    The sum of the changes' magnitudes is minimized, which tends to change few of them. A linear
    row moves its right side or a limit, a norm or a sum its bound, and a matrix inequality gains a
    multiple of the identity.

    Parameters
    ----------
    problem : Problem
        Its objective plays no part, but for the domains of its terms.
    weights : mapping, optional
        From the name or index of a constraint to the price of changing it by 1. The default is 1,
        and infinity forbids a change.
    **options
        Passed to `solve`.

    Returns
    -------
    Repair
        The changes, and the repaired problem.

    Raises
    ------
    InputError
        If no such change helps, or none was found.

    Examples
    --------
    >>> import dikin
    >>> need = dikin.constraints.at_least(1, 5, name="need")
    >>> stock = dikin.constraints.bounds(1, 0, 3, name="stock")
    >>> dikin.repair(dikin.Problem([1], [need, stock]), weights={"need": 10})
    The least change that lets all constraints hold has the size 2:
      'stock': move the upper limit by +2
    """
    if not isinstance(problem, Problem):
        raise InputError(f"repair needs a dikin.Problem, not a {type(problem).__name__}")
    prices = np.ones(len(problem.constraints))
    for index, weight in by_index(problem, weights or {}, "weights").items():
        prices[index] = as_vector(weight, f"the weight of constraint {index}", 1, infinite=True)[0]
    if (prices <= 0).any():
        raise InputError(f"weights must be positive, not {prices.min():g}")
    start = _feasibility(problem, options)
    warn_of_noise(start)
    found = Repair((), 0.0, problem, start.x)
    if start.status == Status.OPTIMAL:
        return found
    found = _further(found, prices, options)
    # A limit of 1e9 that is moved to 1 keeps an error of 1e-7, which is a conflict at its new size.
    with suppress(InputError):
        for _ in range(CORRECTIONS):
            if _feasibility(found.problem, options).status != Status.INFEASIBLE:
                break
            found = _further(found, prices, options)
    return found


def _solved(problem: Problem, options: dict[str, Any]) -> Result:
    result = solve_quietly(problem, **options)
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def _feasibility(problem: Problem, options: dict[str, Any]) -> Result:
    n = len(problem.c)
    domain = [] if problem.terms is None else [domain_of(problem.terms, n)]
    return _solved(Problem(np.zeros(n), [*problem.constraints, *domain]), options)


def _further(earlier: Repair, prices: Array, options: dict[str, Any]) -> Repair:
    """The repair, with the least changes that its problem still needs."""
    problem, n = earlier.problem, len(earlier.problem.c)
    elastic = [_Elastic(constraint) for constraint in problem.constraints]
    counts = [len(each.sides) for each in elastic]
    # Rows that have changed already are cheaper, so that a correction adds none to them.
    moved: list[list[int]] = [[] for _ in elastic]
    for change in earlier.changes:
        moved[change.constraint].append(change.row)
    again = [np.isin(joined(e.rows), rows) for e, rows in zip(elastic, moved, strict=True)]
    full = prices.repeat(counts)
    costs = full / (1 + joined(again))

    def least(costs: Array) -> tuple[Result, Array]:
        result, amounts = _solved(_relaxed(problem, elastic, costs), options), np.zeros(len(costs))
        amounts[costs < np.inf] = result.x[n:]
        return result, amounts

    result, amounts = least(costs)
    if result.status not in SOLVED:
        raise InputError(f"no repair was found among the allowed changes. {result.message}")
    factors = np.random.default_rng(0).uniform(1, 1 + WEIGHT_PERTURBATION, len(costs))
    for guide in least(costs * factors)[1], amounts:
        fewer = least(np.where(guide > SMALL_CHANGE * guide.max(initial=0), costs, np.inf))
        bound = result.objective * (1 + 100 * result.tol) + result.tol
        if fewer[0].status == Status.OPTIMAL and fewer[0].objective <= bound:
            result, amounts = fewer
            break
    loosens = joined([each.loosens for each in elastic])
    amounts *= 1 + OVERSHOOT * max(result.gap, result.primal_residual) * loosens
    changes, mended = _applied(problem, elastic, np.split(amounts, starts_of(counts)[1:]))
    sums: defaultdict[tuple[int, int, str], float] = defaultdict(float)
    for change in *earlier.changes, *changes:
        sums[change[:3]] += change.amount
    changes = sorted(Change(*place, amount) for place, amount in sums.items())
    total = earlier.total + float(full[amounts > 0] @ amounts[amounts > 0])
    return Repair(tuple(changes), total, mended, result.x[:n])


def _relaxed(problem: Problem, elastic: list[_Elastic], costs: Array) -> Problem:
    """The columns of infinite cost are left out."""
    allowed, n = np.flatnonzero(costs < np.inf), len(problem.c)
    constraints, first, chosen = [], 0, sp.eye_array(len(costs), format="csc")[:, allowed].tocsr()
    for each in elastic:
        for piece, rows, columns in each.pieces:
            own = columns @ chosen[first : (first := first + columns.shape[1])]
            A = sp.hstack([each.constraint.A[rows], own])
            constraints.append(Constraint(piece, A, each.constraint.b[rows]))
    width = n + len(allowed)
    signs = sp.eye_array(len(allowed), width, k=n)
    constraints.append(Constraint(sets.Nonnegative(len(allowed)), signs, 0))
    if problem.terms is not None:
        constraints.append(domain_of(problem.terms, width))
    return Problem(np.append(np.zeros(n), costs[allowed]), constraints)


def _moved(old: Array, amount: Array | float) -> Array:
    """The sum, or zero if only a rounding error is left, which a solve would take for data."""
    return np.where(np.abs(old + amount) <= RELATIVE_NOISE * np.abs(amount), 0.0, old + amount)


def _applied(
    problem: Problem, elastic: list[_Elastic], amounts: list[Array]
) -> tuple[list[Change], Problem]:
    changes: list[Change] = []
    data: dict[str, Any] = {"b": {}, "lower": {}, "upper": {}}
    for index, (each, own) in enumerate(zip(elastic, amounts, strict=False)):
        rows, signed = joined(each.rows, np.int64), joined(each.signs) * own
        found = [
            Change(index, int(rows[k]), each.sides[k], float(signed[k]))
            for k in np.flatnonzero(own > 0)
        ]
        changes += found
        if found and isinstance(box := each.constraint.set, sets.Box):
            data["lower"][index], data["upper"][index] = box.lower.copy(), box.upper.copy()
            for change in found:
                limits = data[change.side][index]
                limits[change.row] = _moved(limits[change.row], change.amount)
            # Limits that are moved to meet may still cross by the tolerance.
            data["upper"][index] = np.maximum(data["lower"][index], data["upper"][index])
        elif found:
            b, first = each.constraint.b.copy(), 0
            for _, rows, columns in each.pieces:
                shift = columns @ own[first : (first := first + columns.shape[1])]
                b[rows] = _moved(b[rows], shift)
            data["b"][index] = b
    return changes, problem.updated(**data)
