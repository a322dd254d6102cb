"""Seeded random problems that mix the sets, built around a known optimum, certificate or ray.

Everything comes from the oracles of the sets in `sets.catalog`, so a new set joins by itself.
"""

from typing import NamedTuple

import numpy as np
from support.catalog import BARRIERS, inner_point, recession, way_out

import dikin
from dikin import sets
from dikin.sets.scalar.functions import Function
from dikin.sets.scalar.sums import Sums

STATUSES = ("optimal", "infeasible", "unbounded")
ALL_SETS = [set for set, _ in BARRIERS]


class Planted(NamedTuple):
    problem: dikin.Problem
    status: str
    objective: float


class _Member(NamedTuple):
    """A set with an inner point, a boundary point, the normal there, and a ray.

    `dual` is inside the dual set, and `support` is at least the support function there.
    """

    set: sets.Set
    inner: np.ndarray
    edge: np.ndarray
    normal: np.ndarray
    ray: np.ndarray
    dual: np.ndarray
    support: float


def _by_barrier(set, rng):
    inner = inner_point(set, rng)
    edge = inner + (1 - 1e-10) * way_out(set, inner, rng)
    normal, dual = set.barrier(edge).gradient[0], set.barrier(inner).gradient[0]
    normal, support = normal / np.linalg.norm(normal), dual @ inner[0] + set.parameter
    return _Member(set, inner[0], edge[0], normal, recession(set, inner)[0], dual, support)


def _equality(rng):
    zero, dual = np.zeros(1), rng.standard_normal(1)
    return _Member(sets.Zero(1), zero, zero, dual, zero, dual, 0.0)


def _sum(rng):
    """One term of each kind that has a barrier."""
    p = np.array([0, 0, 0, rng.uniform(1, 4), rng.uniform(0, 1), rng.uniform(-3, 0)])
    weights, z = rng.uniform(0.5, 2, (2, 6))
    values = [-np.log(z[0]), np.exp(z[1]), z[2] * np.log(z[2]), *(z**p)[3:] * [1, -1, 1]]
    slopes = [-1 / z[0], np.exp(z[1]), 1 + np.log(z[2]), *(p * z ** (p - 1))[3:] * [1, -1, 1]]
    edge, normal = np.append(-weights @ values, z), np.append(1, weights * slopes)
    set = Sums(1, np.zeros(6, dtype=int), np.array(list(Function)[:6]), weights, p)
    ray = -np.eye(7)[0]
    return _Member(set, edge + ray, edge, normal, ray, normal, normal @ edge)


def planted(seed, status, choices=ALL_SETS, members=6, variables=8):
    """A problem on `members` sets drawn from `choices`, an equality and a sum."""
    rng = np.random.default_rng([seed, STATUSES.index(status)])
    with np.errstate(all="ignore"):
        chosen = [_by_barrier(choices[k], rng) for k in rng.choice(len(choices), members)]
    chosen += [_equality(rng), _sum(rng)]
    inner, edge, normal, ray, dual = (
        np.concatenate([member[field] for member in chosen]) for field in range(1, 6)
    )
    A, x = rng.standard_normal((len(inner), variables)), rng.standard_normal(variables)
    direction = np.linalg.qr(rng.standard_normal((variables, 1)))[0][:, 0]
    extra = []
    if status == "optimal":
        active = np.repeat(rng.random(len(chosen)) < 0.7, [member.set.rows for member in chosen])
        u, y = np.where(active, edge, inner), normal * active
        # A step along the direction is strictly feasible, and the bounds make the dual so.
        A += np.outer(inner - u - A @ direction, direction)
        extra = [dikin.Constraint(sets.Box(x - 5, x + 5), np.eye(variables), 0)]
        b, c = u - A @ x, -A.T @ y
        objective = c @ x
    elif status == "infeasible":
        A -= np.outer(dual, dual @ A) / (dual @ dual)
        lacking = sum(member.support for member in chosen) + 1 - dual @ inner
        b, c = inner - A @ x + lacking * dual / (dual @ dual), rng.standard_normal(variables)
        objective = np.inf
    else:
        A += np.outer(ray - A @ direction, direction)
        b, c = inner - A @ x, rng.standard_normal(variables)
        c -= (1 + c @ direction) * direction
        objective = -np.inf
    starts = np.cumsum([member.set.rows for member in chosen])[:-1]
    blocks = zip(chosen, np.split(A, starts), np.split(b, starts), strict=True)
    constraints = [dikin.Constraint(member.set, rows, offset) for member, rows, offset in blocks]
    return Planted(dikin.Problem(c, constraints + extra), status, objective)


def planted_program(seed, status):
    """A degenerate linear or quadratic program in small integers, so that its answer is exact.

    Its constraints are equalities, general inequalities and the signs of some variables.
    """
    rng = np.random.default_rng([seed, STATUSES.index(status), 1])
    n, equalities, rows = rng.integers(5, 12), rng.integers(1, 4), rng.integers(4, 12)

    def integers(*shape, least=-3, density=0.7):
        return rng.integers(least, 4, shape) * (rng.random(shape) < density) * 1.0

    general, signed = equalities + rows, rng.integers(1, n + 1)
    A, F = (
        np.vstack([integers(general, n), np.eye(signed, n)]),
        integers(rng.choice([0, 0, 2, n]), n),
    )
    x, slack, y = integers(n), integers(len(A), least=0), integers(len(A), least=0)
    slack[:equalities], y[:equalities], x[:signed] = 0, integers(equalities), slack[general:]
    if status == "unbounded":
        ray, rise = np.append(integers(n - 1, least=0), 1), integers(general, least=0)
        rise[:equalities] = 0
        A[:general, -1] += rise - A[:general] @ ray
        F[:, -1] -= F @ ray
    elif status == "infeasible":
        y[general - 1] = 1
        A[general - 1] -= y @ A
    b = slack - A @ x
    c = A.T @ (y * (slack == 0)) - F.T @ F @ x if status == "optimal" else integers(n)
    if status == "unbounded":
        c[-1] -= 1 + c @ ray
    elif status == "infeasible":
        b[general - 1] -= 1 + y @ b
    kinds = sets.Zero(equalities), sets.Nonnegative(rows), sets.Nonnegative(signed)
    blocks = zip(kinds, *(np.split(v, [equalities, general]) for v in (A, b)), strict=True)
    problem = dikin.Problem(c, [dikin.Constraint(*block) for block in blocks], F.T @ F)
    values = c @ x + np.sum((F @ x) ** 2) / 2, np.inf, -np.inf
    return Planted(problem, status, values[STATUSES.index(status)])
