"""Everyday models. Each kind maps a generator and a status to a `Draw` that is built to have it.

Only what release 0.1.0 offered is taken for granted, so that every release can run the draws.
"""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from dikin import Problem, terms
from dikin.constraints import at_least, at_most, bounds, equal


class Draw(NamedTuple):
    """Minimize `objective` subject to `rules`.

    `native` states the same in x without CVXPY, plus a given linear cost. `value` is the optimal
    value where that is known, and errors in it are relative to at least `floor`.
    """

    x: cp.Variable
    objective: cp.Expression
    rules: list[cp.Constraint]
    value: float | None = None
    native: Callable[[np.ndarray], Problem] | None = None
    floor: float = 1.0
    peer: str = "CLARABEL"


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _contradiction(rng, n):
    """Rows Gx ≤ h that add up to 0 ≤ −gap."""
    G = rng.integers(-3, 4, (rng.integers(1, 4), n)).astype(float)
    G[:, rng.integers(n)] = rng.integers(1, 4, len(G))
    h, gap = rng.standard_normal(len(G)), 10 ** rng.uniform(-3, 1)
    return np.vstack([G, -G.sum(axis=0)]), np.append(h, -h.sum() - gap)


class _Composer:
    """Random convex functions of x, each finite and of moderate size around the value of x."""

    def __init__(self, rng, x):
        self.rng, self.x = rng, x

    def affine(self, rows=None, at=None):
        rng, rows = self.rng, rows or self.rng.integers(2, 5)
        A = rng.standard_normal((rows, self.x.size)) * (rng.random((rows, self.x.size)) < 0.8)
        return A @ self.x + ((rng.standard_normal(rows) if at is None else at) - A @ self.x.value)

    def positive(self, rows=None):
        rows = rows or self.rng.integers(2, 5)
        return self.affine(rows, self.rng.uniform(0.3, 3, rows))

    def definite(self):
        order = self.rng.integers(2, 4)
        parts = self.rng.standard_normal((order, order, self.x.size)) / 4
        A = (parts + parts.transpose(1, 0, 2)).reshape(order**2, -1)
        entries = A @ self.x + (np.eye(order).ravel() - A @ self.x.value)
        return cp.reshape(entries, (order, order), order="F")

    def atom(self):
        rng, affine, positive = self.rng, self.affine, self.positive
        return _pick(
            rng,
            lambda: cp.sum(affine()),
            lambda: cp.sum_squares(affine()),
            lambda: cp.norm(affine(), _pick(rng, 1, 2, "inf")),
            lambda: cp.pnorm(affine(), _pick(rng, 1.5, 3)),
            lambda: cp.sum(cp.huber(affine())),
            lambda: cp.sum(cp.pos(affine())),
            lambda: cp.sum_largest(affine(4), 2),
            lambda: cp.sum(cp.exp(affine())),
            lambda: cp.log_sum_exp(affine()),
            lambda: cp.sum(cp.logistic(affine())),
            lambda: cp.sum(cp.quad_over_lin(affine(), positive(1)[0])),
            lambda: cp.sum(cp.power(positive(), _pick(rng, -1, 1.5, 3, 4))),
            lambda: cp.sum(cp.kl_div(positive(2), positive(2))),
            lambda: cp.sum(cp.rel_entr(positive(2), positive(2))),
            lambda: -cp.sum(cp.log(positive())),
            lambda: -cp.sum(cp.entr(positive())),
            lambda: -cp.sum(cp.power(positive(), _pick(rng, 0.3, 0.5))),
            lambda: -cp.geo_mean(positive()),
            lambda: -cp.harmonic_mean(positive()),
            lambda: -cp.log_det(self.definite()),
            lambda: -cp.log_det(self.definite()),
            lambda: cp.lambda_max(self.definite()),
            lambda: cp.normNuc(cp.reshape(affine(4), (2, 2), order="F")),
        )()

    def convex(self):
        inner = self.atom()
        if self.rng.random() < 0.7:
            return inner
        inner = inner - inner.value
        return _pick(
            self.rng,
            lambda: cp.maximum(inner, self.atom()),
            lambda: cp.exp(inner / 4),
            lambda: cp.square(cp.pos(inner + 1)),
            lambda: cp.inv_pos(2 - inner),
            lambda: -cp.log(2 - inner),
            lambda: -cp.sqrt(2 - inner),
        )()


def atoms(rng, status):
    """Compositions of CVXPY's atoms, around a point that meets their inequalities strictly."""
    n = int(rng.integers(2, 8))
    centre = rng.standard_normal(n) * _pick(rng, 0, 1, 1, 10)
    x = cp.Variable(n, value=centre)
    make = _Composer(rng, x)
    objective = sum(10 ** rng.uniform(-1, 1) * make.convex() for _ in range(rng.integers(1, 3)))
    limited = [make.convex() for _ in range(rng.integers(3))]
    rules = [f <= f.value + 10 ** rng.uniform(-2, 1) for f in limited]
    if rng.random() < 0.3:
        rules.append(make.affine(rng.integers(1, n), 0) == 0)
    # A ridge, a box or a ball makes sure of a minimum. A contradiction needs none of them.
    radius, holder = rng.uniform(0.5, 3), rng.integers(6 if status == "infeasible" else 4)
    if holder < 2:
        objective += 10 ** rng.uniform(-1, 1) * cp.sum_squares(x - centre)
        radius = _pick(rng, 1e3, 1e6)
    if holder in (1, 2):
        rules += [x >= centre - radius, x <= centre + radius]
    if holder == 3:
        rules.append(cp.norm(x - centre) <= radius)
    if status == "infeasible":
        (G, h), u, far = _contradiction(rng, n), make.affine(), 1 + 10 ** rng.uniform(-3, 0.5)
        rules += _pick(
            rng,
            lambda: [G @ x <= h],
            lambda: [G @ x <= h],
            lambda: [cp.sum_squares(u) <= 1, u[0] >= far],
            lambda: [cp.sum(cp.exp(u)) <= 1, u[0] >= np.log(far)],
        )()
    if status == "unbounded":
        t = cp.Variable()
        rules += [make.convex() <= t, t >= 1]
        objective -= _pick(rng, t, t, t, cp.log(t), cp.sqrt(t))
    x.value = None
    return Draw(x, objective, rules)


def _network(c, S, b, lower, upper, status, floor):
    """Minimize cᵀx with Sx = b between bounds. HiGHS gives the value, if its vectors prove it."""
    x, value = cp.Variable(len(c), bounds=[lower, upper]), None
    if status == "optimal":
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        found = linprog(c, A_eq=S, b_eq=b, bounds=np.column_stack([lower, upper]), options=tight)
        if found.status == 0:
            point, y = found.x.clip(lower, upper), found.eqlin.marginals
            reduced = c - S.T @ y
            reduced[np.abs(reduced) <= 1e-14 * (abs(S).T @ np.abs(y))] = 0
            least = b @ y + np.minimum(reduced * lower, reduced * upper).sum()
            doubt = abs(c @ point - least) + np.abs(y) @ np.abs(S @ point - b)
            value = least if doubt <= 1e-8 * max(abs(least), floor) else None

    def native(cost):
        return Problem(c + cost, [equal(S, b), bounds(len(c), lower, upper)])

    return Draw(x, c @ x, [S @ x == b], value, native, floor, "HIGHS")


def flux(rng, status):
    """The growth of a cell. No reaction makes mass, and most bounds are a large number for none."""
    size, pairs = int(rng.integers(15, 200)), int(rng.integers(1, 6))
    mass, reactions, two_way = np.ones(size), [], []

    def react(source, product, reversible):
        column = np.zeros(size + 2 * pairs)
        column[[source, product]] = -mass[product] / mass[source], 1
        if rng.random() < 0.5:
            column[size + 2 * rng.integers(pairs) + np.arange(2)] = -1, 1
        reactions.append(column)
        two_way.append(reversible)

    for product in range(1, size):
        source = rng.integers(max(product - 6, 0), product)
        mass[product] = mass[source] * _pick(rng, 1, 1, 1, 2)
        react(source, product, rng.random() < 0.5)
    for _ in range(size // 4):
        react(*np.sort(rng.choice(size, 2, replace=False))[::-1], False)
    S = np.array(reactions).T
    # A second enzyme for the way back closes a loop that costs nothing.
    back = -S[:, rng.choice(size - 1, size // 6, replace=False)]
    spend = np.vstack([np.zeros((size, pairs)), np.kron(np.eye(pairs), [[-1], [1]])])
    food, biomass = np.eye(len(S))[:, :1], np.zeros(len(S))
    parts = rng.choice(size, 2 + size // 10, replace=False)
    biomass[parts] = 10 ** rng.uniform(-6, 0, len(parts))
    S = np.column_stack([S, back, spend, -spend - food / 8, food, -biomass])
    n, uptake = S.shape[1], _pick(rng, 1, 10)
    cap = np.inf if status == "unbounded" else _pick(rng, 1000, 999999, 1e6)
    lower, upper = np.zeros(n), np.full(n, float(cap))
    lower[np.flatnonzero(two_way)] = -cap
    if status != "unbounded":
        upper[-2] = uptake
    if status == "infeasible":
        lower[-1] = rng.uniform(1.05, 2) * uptake / (mass @ biomass[:size])
        upper[-1] += lower[-1]
    return _network(-np.eye(n)[-1], sp.csr_array(S), np.zeros(len(S)), lower, upper, status, 0.01)


def flow(rng, status):
    """A cheapest flow, on a ring of wide arcs with chords, of which many are free both ways."""
    nodes = int(rng.integers(5, 50))
    ring, chords = np.arange(nodes), 2 * nodes
    tails = np.append(ring, rng.integers(nodes, size=chords))
    heads = (tails + np.append(np.ones(nodes, int), rng.integers(1, nodes, chords))) % nodes
    cost = rng.integers(1, 100, len(tails)) * _pick(rng, 1, 0.01)
    cap = _pick(rng, 1e4, 999999.0, 1e9)
    narrow = (rng.random(len(tails)) < 0.3) & (np.arange(len(tails)) >= nodes)
    upper = np.where(narrow, rng.integers(1, 20, len(tails)), cap)
    free = nodes + rng.choice(chords, nodes // 3, replace=False)
    cost[free] = 0
    tails, heads = np.append(tails, heads[free]), np.append(heads, tails[free])
    cost, upper = np.append(cost, cost[free]).astype(float), np.append(upper, upper[free])
    demand = rng.integers(-20, 21, nodes).astype(float)
    demand[0] = rng.integers(1, 21)
    demand[-1] -= demand.sum()
    if status == "infeasible":
        upper[heads == 0] = rng.uniform(0.5, 0.999) * demand[0] / np.sum(heads == 0)
    if status == "unbounded":
        upper[ring] = np.inf
        cost[0] -= cost[ring].sum() + 1
    S = sp.csr_array(np.eye(nodes)[:, heads] - np.eye(nodes)[:, tails])
    return _network(cost, S, demand, np.zeros(len(cost)), upper, status, 1.0)


def _features(rng):
    """An intercept and columns in their own units, with the scores of some true coefficients."""
    n = int(rng.integers(2, 7))
    X = np.column_stack([np.ones(8 * n), rng.standard_normal((8 * n, n - 1))])
    return X * 10 ** rng.uniform(-1, _pick(rng, 0, 2), n), X @ rng.standard_normal(n) / 2


def _regression(rng, status, X, counts, atom, term):
    """Minimize Σ atom(Xx) − countsᵀXx, with signs on some coefficients or a contradiction."""
    n = X.shape[1]
    x, c = cp.Variable(n), -counts @ X
    signs = -np.eye(n)[: rng.integers(n)]
    G, h = _contradiction(rng, n) if status == "infeasible" else (signs, np.zeros(len(signs)))

    def native(cost):
        return Problem(c + cost, [at_most(G, h)] if len(G) else [], terms=term(X))

    rules = [G @ x <= h] if len(G) else []
    return Draw(x, cp.sum(atom(X @ x)) + c @ x, rules, native=term and native)


def logistic(rng, status):
    X, scores = _features(rng)
    labels, n = rng.random(len(X)) < 1 / (1 + np.exp(-3 * scores)), X.shape[1]
    # With both labels at n points, no plane separates the classes.
    X, labels = np.vstack([X, X[:n]]), np.append(labels, ~labels[:n]).astype(float)
    return _regression(rng, status, X, labels, cp.logistic, getattr(terms, "softplus", None))


def poisson(rng, status):
    X, scores = _features(rng)
    counts = rng.poisson(np.exp(scores) * _pick(rng, 1, 1, 100)).astype(float)
    # With n counts above zero, the likelihood has a maximum.
    counts[: X.shape[1]] += 1
    return _regression(rng, status, X, counts, cp.exp, terms.exp)


def gaussian(rng, status):
    """The likeliest precision matrix. There is none with too few samples, unless with a ridge."""
    n = int(rng.integers(2, 7))
    few = status == "unbounded" or rng.random() < 0.4
    samples = rng.integers(-4, 5, (rng.integers(1, n) if few else 3 * n, n)).astype(float)
    ridge = 0 if status == "unbounded" else 10 ** rng.uniform(-5, 0)
    S, X = samples.T @ samples + ridge * np.eye(n), cp.Variable((n, n), symmetric=True)
    rules = []
    if status == "infeasible":
        rules = _pick(rng, [cp.trace(X) <= 1, X[0, 1] >= 0.6], [cp.diag(X) >= 1, cp.trace(X) <= 1])
    value = n + np.linalg.slogdet(S)[1] if status == "optimal" else None
    return Draw(X, cp.trace(S @ X) - cp.log_det(X), rules, value)


def utility(rng, status):
    """Logarithms or roots of goods Bx, which have prices. A free good makes it unbounded."""
    n = int(rng.integers(2, 9))
    # Whole numbers keep a free good exactly free, and this B has an inverse.
    B = np.eye(n) + _pick(rng, 0, 1) * np.tril(rng.integers(-1, 2, (n, n)), -1)
    weights, prices = rng.integers(1, 100, (2, n)).astype(float)
    budget, roots, capped = 10 ** rng.uniform(0, 5), rng.random() < 0.3, rng.random() < 0.6
    if roots:
        total = np.sum(weights**2 / prices)
        best = np.sqrt(budget * total) if capped else total / 4
    else:
        spent = budget / weights.sum() if capped else 1
        best = weights @ np.log(spent * weights / prices) - (0 if capped else weights.sum())
    if status == "unbounded":
        prices[rng.integers(n)] = 0
    x, c = cp.Variable(n), np.zeros(n) if capped else prices @ B
    rules, rows = [prices @ B @ x <= budget] * capped, [at_most(prices @ B, budget)] * capped
    if status == "infeasible":
        needs = rng.uniform(1.01, 2) * budget / (n * prices)
        rules = [prices @ B @ x <= budget, B @ x >= needs]
        rows = [at_most(prices @ B, budget), at_least(B, needs)]

    def native(cost):
        gain = terms.power(B, p=0.5, weights=weights) if roots else terms.log(B, weights=weights)
        return Problem(c + cost, rows, terms=-1 * gain)

    objective = c @ x - weights @ (cp.sqrt if roots else cp.log)(B @ x)
    return Draw(x, objective, rules, -best if status == "optimal" else None, native)


def rates(rng, status):
    """Counts with means Ax + b, more of them than variables. The slope is zero at a chosen x."""
    n = int(rng.integers(2, 7))
    A, best = rng.integers(-4, 5, (3 * n, n)).astype(float), rng.integers(-3, 4, n)
    counts, means = rng.integers(1, 200, 3 * n).astype(float), 2.0 ** rng.integers(-3, 4, 3 * n)
    slopes = counts / means
    if status == "unbounded":
        # Along this direction one mean grows, for nothing, and the others stay exactly the same.
        direction = np.append(1, rng.integers(-2, 3, n - 1))
        A[:, 0] += np.eye(3 * n)[0] - A @ direction
        slopes[0], counts[0] = 0, _pick(rng, 1, counts[0])
    x, b, c = cp.Variable(n), means - A @ best, slopes @ A
    G, h = _contradiction(rng, n)
    rules, rows = ([G @ x <= h], [at_most(G, h)]) if status == "infeasible" else ([], [])

    def native(cost):
        return Problem(c + cost, rows, terms=-1 * terms.log(A, b, weights=counts))

    value = c @ best - counts @ np.log(means) if status == "optimal" else None
    return Draw(x, c @ x - counts @ cp.log(A @ x + b), rules, value, native)


# A kind that is listed again gets more of the draws.
KINDS = (atoms, flux, logistic, atoms, flow, poisson, rates, atoms, flux, gaussian, utility)
NEVER_UNBOUNDED = (logistic, poisson)
