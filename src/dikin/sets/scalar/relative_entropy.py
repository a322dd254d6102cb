"""The epigraph of the relative entropy of two vectors."""

import numpy as np

from dikin.arrays import Array, Mask, as_count
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet, indicator
from dikin.sets.scalar.equations import newton
from dikin.sets.sparse_barrier import RowGroup, SparseBarrier, full_rows, structure_for


class RelativeEntropy(BarrierSet):
    """(t, u, v) with Σ uᵢ ln(uᵢ/vᵢ) ≤ t and u, v ≥ 0.

    One such cone replaces an exponential cone and a variable for each term.

    Parameters
    ----------
    length : int
        The length of u, and of v.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.RelativeEntropy(1), [[1], [0], [0]], [0, 2, 1])
    >>> # The least t with 2 ln 2 ≤ t.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    1.38629
    """

    is_cone = True

    def __init__(self, length: int, count: int = 1) -> None:
        self.length = as_count(length, "the length of RelativeEntropy", 1)
        super().__init__(1 + 2 * self.length, count)
        self.parameter, self.structure = 3.0 * self.length, structure_for(self.size)

    def superlinear(self, still: Mask) -> Mask:
        rows = np.zeros_like(still)
        rows[:, 1 : 1 + self.length] = still[:, 1 + self.length :]
        return rows

    def describe(self) -> str:
        return self._with_count(self.length)

    def interior_point(self, units: Array) -> Array:
        t, u, v = _split(units)
        return np.hstack([self.length * t + np.maximum(dots(u, np.log(u / v))[:, None], 0), u, v])

    def contains(self, u: Array) -> Mask:
        t, u, v = _split(u)
        inside: Mask = (u > 0).all(axis=1) & (t[:, 0] > dots(u, np.log(u / v)))
        return inside

    def barrier(self, u: Array) -> Barrier:
        return _LogOfSlack(*_split(u))

    def support(self, y: Array) -> Array:
        face = (y[:, 0] == 0) & (y <= 0).all(axis=1)
        return indicator(face | ((y[:, 0] < 0) & (_margins(y) >= 0).all(axis=1)))

    def conjugate_point(self, y: Array) -> Array:
        """Each ω = 1/(a·uᵢ), with a = −y_t, solves ω + ln(1 + ω) = its margin."""
        (a, _, price), margins = _split(-y), _margins(y)

        def equation(fraction: Array) -> tuple[Array, Array]:
            omega = fraction * margins
            return fraction + np.log1p(omega) / margins - 1, 1 + 1 / (1 + omega)

        u = 1 / (a * margins * newton(equation, np.full(margins.shape, 0.5)))
        v = (1 + a * u) / price
        return np.hstack([self.length / a + dots(u, np.log(u / v))[:, None], u, v])


def _split(point: Array) -> tuple[Array, Array, Array]:
    middle = 1 + point.shape[1] // 2
    return point[:, :1], point[:, 1:middle], point[:, middle:]


def _margins(y: Array) -> Array:
    """For y_t < 0, these are all positive just inside the polar cone."""
    along_t, along_u, along_v = _split(y)
    margins: Array = 1 + np.log(along_v / along_t) + along_u / along_t
    return margins


class _LogOfSlack(SparseBarrier):
    """−n ln ψ − Σ ln uᵢ − Σ ln vᵢ, for ψ = t − Σ uᵢ ln(uᵢ/vᵢ) with n terms.

    A weight of 1 on ln ψ would give a smaller parameter, but a central path so close to the curved
    boundary that steps along it are short. With p = du/u and q = dv/v, Φ″ is
    n(dψ/ψ)² + Σ wᵢ(pᵢ − qᵢ)² + ‖p‖² + ‖q‖², where w = nu/ψ.
    """

    def __init__(self, t: Array, u: Array, v: Array) -> None:
        logs = np.log(u / v)
        self._u, self._v, self._slack = u, v, t - dots(u, logs)[:, None]
        self._n = u.shape[1]
        self._w = self._n * u / self._slack
        self._normal = np.hstack([np.ones_like(t), -1 - logs, u / v]) / self._slack
        self.gradient = -self._n * self._normal - self._from_relative(1.0, 1.0)

    def _from_relative(self, along_p: Array | float, along_q: Array | float) -> Array:
        return np.hstack([np.zeros_like(self._slack), along_p / self._u, along_q / self._v])

    @property
    def value(self) -> Array:
        value: Array = -self._n * np.log(self._slack[:, 0]) - np.log(self._u * self._v).sum(axis=1)
        return value

    def row_groups(self) -> list[RowGroup]:
        """Each pair has (w + ½)(p − q)² + ½(p + q)²."""
        pairs = np.arange(1, self.gradient.shape[1]).reshape(2, -1).T
        inverses = np.stack([1 / self._u, 1 / self._v], axis=2)
        return [
            full_rows(np.sqrt(self._n) * self._normal[:, None]),
            RowGroup(pairs, np.sqrt(self._w + 0.5)[..., None] * inverses * [1.0, -1.0]),
            RowGroup(pairs, np.sqrt(0.5) * inverses),
        ]

    def solve(self, a: Array) -> Array:
        normal_part = self._slack * a[:, :1]
        _, along_u, along_v = _split(a - normal_part * self._normal)
        along_p, along_q = along_u * self._u, along_v * self._v
        mean, half_gap = (along_p + along_q) / 2, (along_p - along_q) / (2 + 4 * self._w)
        du, dv = self._u * (mean + half_gap), self._v * (mean - half_gap)
        step = np.hstack([0 * normal_part, du, dv])
        step[:, :1] = self._slack * (normal_part / self._n - dots(self._normal, step)[:, None])
        return step

    def third(self, a: Array, b: Array) -> Array:
        (_, ua, va), (_, ub, vb), w = _split(a), _split(b), self._w
        pa, qa, pb, qb = ua / self._u, va / self._v, ub / self._u, vb / self._v
        na, nb = dots(self._normal, a)[:, None], dots(self._normal, b)[:, None]
        bent = w * ((pa - qa) * nb + (pb - qb) * na)
        along_p = w * (qa * qb - pa * pb) - 2 * pa * pb - bent
        along_q = w * (pa * qb + pb * qa - 2 * qa * qb) - 2 * qa * qb + bent
        along_normal = dots(w * (pa - qa), pb - qb)[:, None] + 2 * self._n * na * nb
        third: Array = self._from_relative(along_p, along_q) - along_normal * self._normal
        return third
