"""The bridge from points of Q_DD to the blocks, whose rows include copies of τ."""

from collections.abc import Sequence

import numpy as np

from dikin.arrays import Array, Indices, joined
from dikin.ipm.embedding import Embedding
from dikin.ipm.point import Iterate
from dikin.linalg.kkt import Regularization
from dikin.methods.thesis.domain import Domain, Section, Slack
from dikin.methods.thesis.point import Change, PathPoint


class Breakdown(Exception):
    """Rounding errors leave no direction to take."""


class Lifted:
    def __init__(self, embedding: Embedding) -> None:
        self._embedding, self.domain = embedding, Domain(embedding)
        self.has_roots = embedding.system.has_roots
        rows, factors = embedding.lifting
        # Row i of the problem, times factors[i], is row places[i] of the blocks.
        self._places = np.argsort(rows)[np.count_nonzero(rows < 0) :]
        self._factors = factors[self._places]
        sections = {section.rows.start: section for section in self.domain.sections}
        # Each set that is not a cone, the rows of its copies of τ, and the θ of one copy.
        self._curved: list[tuple[Section, Indices, float]] = []
        layout = zip(embedding.blocks, embedding.slices, embedding.sources, strict=True)
        for block, own, source in layout:
            if block.lifted:
                slots = own.start + np.flatnonzero(rows[own] < 0)
                theta = block.degree / block.multiple / len(slots)
                self._curved.append((sections[source.start], slots, theta))

    def centre(self) -> Array:
        """The interior point that the blocks suggest."""
        return self._lowered(self._embedding.split(self._embedding.centre)[1])

    def _lowered(self, s: Array) -> Array:
        u: Array = s[self._places] / self._factors
        return u

    def _dual(self, v: Array, kappas: Sequence[Array] = ()) -> Array:
        d = np.zeros(self._embedding.m)
        d[self._places] = v / self._factors
        for (_, slots, _), kappa in zip(self._curved, kappas, strict=False):
            d[slots] = kappa
        return d

    def factor(self, slack: Slack, nu: float, regularization: Regularization) -> None:
        """Factors the system for W = νΦ″(u): a block's scaling between u and its own shadow."""
        u, gradient, embedding = slack.u, slack.gradient, self._embedding
        kappas = [
            theta + (gradient * u)[section.rows].reshape(len(slots), -1).sum(axis=1)
            for section, slots, theta in self._curved
        ]
        shadow = self._dual(-gradient, kappas)
        shadow[-1] = 1
        point = embedding.point(joined([np.zeros(embedding.n), embedding.lifted(u), nu * shadow]))
        if point is None:
            raise Breakdown
        embedding.system.factor([scaling.weight() for scaling in point.scalings], regularization)

    def solve(
        self, f: Array | None = None, p: Array | None = None, rho: Array | None = None
    ) -> Change:
        """P Δx − AᵀΔv = f, A Δx − Δu = p and Δv + W Δu = ρ, for the W last factored."""
        solution = self._embedding.system.solve(
            f,
            None if p is None else self._embedding.lifted_change(p),
            np.zeros(self._embedding.m) if rho is None else self._dual(rho),
        )
        x, s, d = self._embedding.split(solution)
        return Change(x, self._lowered(s), d[self._places] * self._factors)

    def iterate(self, point: PathPoint, kappa: float, scale: float) -> Iterate:
        """`scale` times (x, u, 1, v, κ). Of κ, each set that is not a cone gets its support."""
        supports = [section.set.support(section.dual(-point.v)) for section, _, _ in self._curved]
        d = self._dual(point.v, supports)
        d[-1] = kappa - sum(support.sum() for support in supports)
        vector = joined([point.x, self._embedding.lifted(point.u), d])
        return Iterate(self._embedding.equations, scale * vector)
