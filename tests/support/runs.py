"""Real runs of the thesis's methods, seen in the thesis's own variables."""

from itertools import islice
from types import SimpleNamespace

import numpy as np

import dikin
from dikin import sets
from dikin.ipm.embedding import Embedding
from dikin.methods.thesis.lifted import Lifted
from dikin.model.stacked import stack


def mixed(seed=0, *, equalities=0, quadratic=False):
    """Cones and other sets, with strictly feasible primal and dual points."""
    rng, n = np.random.default_rng(seed), 6
    members = [sets.Nonnegative(4), sets.SecondOrder(3), sets.PSD(2), sets.Quadratic(2)]
    members += [sets.ExpEpigraph(2), sets.EntropyEpigraph(1)]
    x, c, constraints = rng.standard_normal(n), np.zeros(n), []
    for member in members:
        u = member.interior_point(np.ones((member.count, member.size)))
        A = rng.standard_normal((member.rows, n))
        c -= rng.uniform(0.5, 2) * member.barrier(u).gradient.ravel() @ A
        constraints.append(dikin.Constraint(member, A, u.ravel() - A @ x))
    if equalities:
        A = rng.standard_normal((equalities, n))
        constraints.append(dikin.Constraint(sets.Zero(equalities), A, -A @ x))
    factor = rng.standard_normal((2, n))
    return dikin.Problem(c, constraints, factor.T @ factor if quadratic else None)


def cycles(method, problem, count):
    """The start and the first cycles, on the problem just as it is written."""
    stacked, _ = stack(problem)
    lifted = Lifted(Embedding(stacked, np.ones(len(stacked.b)), lambda: None))
    with np.errstate(all="ignore"):
        return list(islice(method._cycles(lifted), count + 1))


def conjugate(set, y):
    """Φ*(y) for each copy."""
    u = set.conjugate_point(y)
    return np.vecdot(y, u) - set.barrier(u).value


class Notation:
    """The problem min ⟨c, x⟩ with Ax in D, where D holds the offset b, from the sets' oracles."""

    def __init__(self, first, xi=2.0):
        problem = first.domain.problem
        # The objective is in the unit that makes μ⁰ = 1.
        self.unit, self.A, self.b = first.mu, problem.A.toarray(), problem.b
        self.c = problem.c / self.unit
        self.P = 0 * np.eye(len(self.c)) if problem.P is None else problem.P.toarray() / self.unit
        self._parts = [pair for pair in problem.sections() if not isinstance(pair[0], sets.Zero)]
        self.vartheta = sum(part.count * part.parameter for part, _ in self._parts)
        self.theta, self.z0 = xi * self.vartheta, first.u - self.b
        self.y0 = self.gradient(self.z0)
        self.y0_tau = -self.y0 @ self.z0 - self.theta

    def _each(self, oracle, *vectors):
        """The oracle's outputs on each set, flattened, with zeros on the equalities."""
        outputs = [np.zeros(self._parts[0][1].start)]
        for part, rows in self._parts:
            outputs.append(
                oracle(part, *(v[rows].reshape(part.count, -1) for v in vectors)).ravel()
            )
        return np.concatenate(outputs)

    def barrier(self, u):
        return self._each(lambda part, u: part.barrier(u).value, u + self.b).sum()

    def gradient(self, u):
        return self._each(lambda part, u: part.barrier(u).gradient, u + self.b)

    def hessian(self, u):
        def column(a):
            return self._each(lambda part, u, a: part.barrier(u).hessian(a), u + self.b, a)

        return np.array([column(a) for a in np.eye(len(u))])

    def conjugate(self, y):
        return self._each(conjugate, y).sum() - y @ self.b

    def conjugate_gradient(self, y):
        return self._each(lambda part, y: part.conjugate_point(y), y) - self.b

    def support(self, y):
        return self._each(lambda part, y: part.support(y), y).sum() - y @ self.b

    def of(self, point):
        """x, τ and y, and what (5.13), (5.22) and (5.25) make of them."""
        x, tau, y = point.x, point.tau, -point.tau * point.v / self.unit
        u, y_tau = self.A @ x + self.z0 / tau, self.y0_tau + tau * (self.c + self.P @ x) @ x
        mu = -tau * (y_tau + y @ u) / self.theta
        return SimpleNamespace(x=x, tau=tau, y=y, u=u, y_tau=y_tau, mu=mu)

    def omega(self, u, y):
        return self.barrier(u) + self.conjugate(y) - y @ u

    def lifted_hessian(self, u, tau):
        """(6.4)."""
        H, g = self.hessian(u), self.gradient(u)
        h, zeta = -(H @ u + g)[:, None], 2 * g @ u + u @ H @ u + self.theta
        return np.block([[H, h], [h.T, zeta]]) / tau**2
