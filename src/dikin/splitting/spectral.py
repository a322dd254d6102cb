"""Proximal operators that take one decomposition of a matrix, and act on its spectrum."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dikin.arrays import Array
from dikin.costs import PROJECTION_OVERHEAD, eigen_time
from dikin.sets.scalar.equations import wright_omega
from dikin.sets.symmetric.space import Matrices, MatrixSpace, adjoint
from dikin.splitting.proximal import Penalty, Proximal

# A partial eigendecomposition is faster while less than this fraction of the vectors is needed.
LOW_RANK = 0.15
# Below this order, one call for all copies is faster than a call for each.
LARGE_ORDER = 40
# The multiplier of an epigraph is found by Newton's method on its logarithm, in steps up to this.
LONGEST_STEP, ROOT_STEPS = 4.0, 100

Decomposition = tuple[Array, Callable[[Array], Array]]


class Semidefinite(Proximal):
    """Keeps the positive eigenvalues, or removes the negative ones if those are fewer."""

    def __init__(self, space: MatrixSpace, count: int) -> None:
        self._space, self.size = space, space.size
        self.time = PROJECTION_OVERHEAD + count * eigen_time(space.order, hermitian=space.hermitian)
        self._ranks = np.full(count, space.order // 2)

    def __call__(self, v: Array, penalty: Penalty) -> Array:
        space, points = self._space, v.reshape(-1, self.size)
        if space.order < LARGE_ORDER:
            spectrum = space.spectrum(points)
            return spectrum.with_values(np.maximum(spectrum.values, 0)).ravel()
        return np.concatenate([self._projected(k, point) for k, point in enumerate(points)])

    def _projected(self, copy: int, point: Array) -> Array:
        from scipy.linalg import eigh

        order, rank = self._space.order, self._ranks[copy]
        flipped = 2 * rank > order
        M: Matrices = self._space.unpack(-point if flipped else point)
        if min(rank, order - rank) < LOW_RANK * order:
            values, vectors = eigh(M, subset_by_value=(0, np.inf), driver="evr", check_finite=False)
        else:
            values, vectors = np.linalg.eigh(M)
            values, vectors = values[values > 0], vectors[:, values > 0]
        self._ranks[copy] = order - len(values) if flipped else len(values)
        root = vectors * np.sqrt(values)
        part = self._space.pack(root @ adjoint(root))
        projected: Array = point + part if flipped else part
        return projected


class Function(ABC):
    """A symmetric function of eigenvalues or singular values, in rising order."""

    @abstractmethod
    def value(self, values: Array) -> Array: ...

    @abstractmethod
    def proximal(self, values: Array, step: Array) -> tuple[Array, Array]:
        """argmin step·f + ‖· − values‖²/2, and the rate at which f there falls with the step."""

    def slope(self, order: int, scales: Array) -> Array:
        """The typical length of the gradient where the entries have these scales."""
        return np.full_like(scales, np.sqrt(order))


class NegLogDet(Function):
    def value(self, values: Array) -> Array:
        total: Array = -np.log(values).sum(axis=1)
        return total

    def proximal(self, values: Array, step: Array) -> tuple[Array, Array]:
        larger = (np.abs(values) + np.sqrt(values**2 + 4 * step)) / 2
        moved = np.where(values > 0, larger, step / larger)
        return moved, (1 / (moved**2 + step)).sum(axis=1)

    def slope(self, order: int, scales: Array) -> Array:
        return math.sqrt(order) / scales


class Entropy(Function):
    def value(self, values: Array) -> Array:
        total: Array = (values * np.log(np.maximum(values, 1e-300))).sum(axis=1)
        return total

    def proximal(self, values: Array, step: Array) -> tuple[Array, Array]:
        moved = step * wright_omega(values / step - 1 - np.log(step))
        slopes = 1 + np.log(np.maximum(moved, 1e-300))
        return moved, (slopes**2 * moved / (moved + step)).sum(axis=1)


class Total(Function):
    def value(self, values: Array) -> Array:
        total: Array = values.sum(axis=1)
        return total

    def proximal(self, values: Array, step: Array) -> tuple[Array, Array]:
        return np.maximum(values - step, 0), (values > step).sum(axis=1)


class Largest(Function):
    def value(self, values: Array) -> Array:
        return values[:, -1]

    def proximal(self, values: Array, step: Array) -> tuple[Array, Array]:
        levels = (np.cumsum(values[:, ::-1], axis=1) - step) / np.arange(1, values.shape[1] + 1)
        level = np.maximum(levels.max(axis=1, keepdims=True), 0)
        return np.minimum(values, level), (level[:, 0] > 0) / (1 + levels.argmax(axis=1))

    def slope(self, order: int, scales: Array) -> Array:
        return np.ones_like(scales)


def eigenvalues(space: MatrixSpace, points: Array) -> Decomposition:
    spectrum = space.spectrum(points)
    return spectrum.values, spectrum.with_values


def singular_values(shape: tuple[int, int], points: Array) -> Decomposition:
    """From the smaller Gram matrix. Small values lose digits, but those are kept or cut whole."""
    U, tall = points.reshape(-1, *shape), shape[0] > shape[1]
    U = U.mT if tall else U
    squares, basis = np.linalg.eigh(U @ U.mT)
    values = np.sqrt(np.maximum(squares, 1e-300))

    def with_values(new: Array) -> Array:
        ratios = new / values
        rest = float(np.count_nonzero(ratios == 1) > np.count_nonzero(ratios == 0))
        used = (ratios != rest).any(axis=0)
        part = basis[:, :, used]
        result = rest * U + (part * (ratios - rest)[:, None, used]) @ (part.mT @ U)
        flat: Array = (result.mT if tall else result).reshape(len(U), -1)
        return flat

    return values, with_values


@dataclass(eq=False)
class Weighted(Proximal):
    """g = Σ weight·f(scale·z), with a column of weights and one of scales."""

    f: Function
    decompose: Callable[[Array], Decomposition]
    scales: Array
    weights: Array

    def __call__(self, v: Array, penalty: Penalty) -> Array:
        values, rebuild = self.decompose(v.reshape(len(self.scales), -1))
        penalties = np.reshape(penalty, (-1, 1))[:: self.size]
        step = self.weights * self.scales**2 / penalties
        moved = self.f.proximal(values * self.scales, step)[0]
        self.values = self.f.value(moved)
        return rebuild(moved / self.scales).ravel()


@dataclass(eq=False)
class Epigraph(Proximal):
    """The set f(scale·u) ≤ height·t of points (t, u)."""

    f: Function
    decompose: Callable[[Array], Decomposition]
    scales: Array
    heights: Array
    #: The logarithms of the last multipliers, from which the next projection starts.
    logs: Array | float = 0.0

    def __call__(self, v: Array, penalty: Penalty) -> Array:
        points, f = v.reshape(len(self.scales), -1), self.f
        values, rebuild = self.decompose(points[:, 1:])
        values, t = values * self.scales, points[:, 0] * self.heights[:, 0]
        rise = (self.heights / self.scales)[:, 0] ** 2
        unit = np.abs(values).max(axis=1) + np.abs(t) / rise + 1e-12 * self.scales[:, 0]
        # The excess f − t falls as the multiplier grows, and is zero at the projection.
        logs, low, high = self.logs, np.full(len(t), -200.0), np.full(len(t), 200.0)
        for _ in range(ROOT_STEPS):
            step = unit * np.exp(logs)
            moved, rate = f.proximal(values, step[:, None])
            excess = f.value(moved) - t - rise * step
            low, high = np.where(excess > 0, logs, low), np.where(excess > 0, high, logs)
            change = np.log(np.maximum(1 + excess / (step * (rate + rise)), 1e-30))
            if np.all((np.abs(change) < 1e-13) | (high - low < 1e-13)):
                break
            logs = logs + np.minimum(change, LONGEST_STEP)
            logs = np.where((low <= logs) & (logs <= high), logs, (low + high) / 2)
        self.logs = np.maximum(logs, -30)
        top = np.maximum(f.value(moved), t)[:, None] / self.heights
        return np.hstack([top, rebuild(moved / self.scales)]).ravel()
