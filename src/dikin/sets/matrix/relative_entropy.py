"""The cone of the quantum relative entropy."""

from functools import cached_property

import numpy as np

from dikin.arrays import Array, Mask
from dikin.sets.barrier import Barrier, dots
from dikin.sets.directions import Directions
from dikin.sets.implicit_dual import ImplicitDual
from dikin.sets.matrix.epigraph import EpigraphBarrier, MatrixEpigraph, prepend
from dikin.sets.matrix.logarithm import Logarithm, SecondDerivative
from dikin.sets.matrix.relative_schur import RelativeSchur
from dikin.sets.scalar.equations import wright_omega
from dikin.sets.symmetric.space import MatrixSpace, Spectrum, adjoint, log_det_third, outer


class QuantumRelativeEntropy(MatrixEpigraph, ImplicitDual):
    """(t, X, Y) with X ⪰ 0, Y ⪰ 0 and tr(X ln X − X ln Y) ≤ t.

    The matrices are packed as in `PSD`, or as in `HermitianPSD` if `hermitian`. The dual is a
    number and two matrices.

    `dikin.constraints.quantum_relative_entropy` packs matrices for you.

    Parameters
    ----------
    order : int
        The number of rows of a matrix.
    hermitian : bool, optional
        Whether the matrices are complex.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> shape = dikin.sets.QuantumRelativeEntropy(2)
    >>> rule = dikin.Constraint(shape, np.eye(7, 1), [0, 2, 0, 2, 1, 0, 1])
    >>> # That of 2I from I is 4 ln 2.
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    2.77259
    """

    is_cone = True
    arguments = 2
    witness_accuracy = np.inf

    def superlinear(self, still: Mask) -> Mask:
        rows, middle = np.zeros_like(still), 1 + self.space.size
        rows[still[:, middle:].all(axis=1), 1:middle] = True
        return rows

    def interior_point(self, units: Array) -> Array:
        size = units[:, 1:].mean(axis=1, keepdims=True)
        return prepend(units[:, 0], size * np.tile(self.space.identity, 2))

    def contains(self, u: Array) -> Mask:
        X, Y = _halves(u[:, 1:])
        values = self.space.eigenvalues(X)
        if not (values[:, 0] > 0).any():
            return np.zeros(len(u), dtype=bool)
        return u[:, 0] > _relative_entropy(X, values, self.space.spectrum(Y))

    def barrier(self, u: Array) -> Barrier:
        return _RelativeEntropyBarrier(self.space, u)

    def _exponent(self, y: Array, u: Array) -> tuple[Spectrum, Spectrum]:
        """The Y of u, and ln Y + V/a − I for the dual y = (−a, V, W), with Y in its own unit."""
        Y = self.space.spectrum(_halves(u[:, 1:])[1])
        exponent = Y.with_values(np.log(Y.values / _unit(Y)) - 1) - _halves(y[:, 1:])[0] / y[:, :1]
        return Y, Spectrum(self.space, exponent)

    def towards_conjugate(self, y: Array, u: Array) -> Array:
        """For a given Y, the best t and X have closed forms."""
        (Y, exponent), a = self._exponent(y, u), -y[:, :1]
        argument = -np.log(a * _unit(Y)) - exponent.values
        values = 1 / (a * wright_omega(argument.ravel()).reshape(argument.shape))
        X = exponent.with_values(values)
        t = _relative_entropy(X, values, Y) + 1 / a[:, 0]
        return prepend(t, np.hstack([X, _halves(u[:, 1:])[1]]))

    def certified(self, y: Array, u: Array) -> Array:
        """Needs no inverse Hessian, which at large orders is known only through iterations.

        The supremum over t and X is a·g(Y) + ⟨W, Y⟩, where g(Y) = tr exp(ln Y + V/a − I) is concave
        and homogeneous by Lieb's theorem. So W + a·g′(Y) ⪯ 0 at any one Y puts y in the polar cone.
        """
        Y, exponent = self._exponent(y, u)
        X = Y.into(exponent.with_values(np.exp(exponent.values)))
        slope = Y.back(Logarithm(Y.values / _unit(Y)).first_differences * X)
        tested = _halves(y[:, 1:])[1] - y[:, :1] * slope
        spectrum = Spectrum(self.space, tested)
        excess = spectrum.with_values(np.maximum(spectrum.values, 0))
        excess[~np.isfinite(tested).all(axis=1) | (y[:, 0] >= 0)] = np.nan
        moved = y.copy()
        moved[:, -self.space.size :] -= excess
        return moved


def _halves(pairs: Array) -> tuple[Array, Array]:
    middle = pairs.shape[1] // 2
    return pairs[:, :middle], pairs[:, middle:]


def _unit(Y: Spectrum) -> Array:
    """Logarithms are taken in this unit, since a common part would cancel and cost digits."""
    unit: Array = np.abs(Y.values).sum(axis=1, keepdims=True) / Y.space.order
    return unit


def _relative_entropy(X: Array, values: Array, Y: Spectrum) -> Array:
    unit = _unit(Y)
    return dots(values, np.log(values / unit)) - dots(X, Y.with_values(np.log(Y.values / unit)))


class _RelativeEntropyBarrier(EpigraphBarrier):
    """f″ maps (A, B) to (ln′(X)A − ln′(Y)B, −ln′(Y)A − ln″(Y)[X, B])."""

    def __init__(self, space: MatrixSpace, u: Array) -> None:
        X, Y = _halves(u[:, 1:])
        self._space, self._x, self._y = space, space.spectrum(X), space.spectrum(Y)
        self._log_x, self._log_y = Logarithm(self._x.values), Logarithm(self._y.values)
        self._rotated_x = self._y.into(X)
        self.slack = (u[:, 0] - _relative_entropy(X, self._x.values, self._y))[:, None]

    @property
    def value(self) -> Array:
        logs = np.log(np.hstack([self.slack, self._x.values, self._y.values]))
        value: Array = -logs.sum(axis=1)
        return value

    @cached_property
    def slope(self) -> Array:  # type: ignore[override]
        x, y, unit = self._x, self._y, _unit(self._y)
        log_x, log_y = np.log(x.values / unit), np.log(y.values / unit)
        along_x = x.with_values(1 + log_x) - y.with_values(log_y)
        return np.hstack([along_x, -y.back(self._log_y.first_differences * self._rotated_x)])

    @cached_property
    def log_det_slope(self) -> Array:  # type: ignore[override]
        return np.hstack([side.with_values(-1 / side.values) for side in (self._x, self._y)])

    @cached_property
    def _parts(self) -> tuple[Array, Array, SecondDerivative]:
        """ln′(X), ln′(Y) and −ln″(Y)[X, ·], each over ψ and in its own eigenbasis."""
        slack = self.slack[:, :, None]
        return (
            self._log_x.first_differences / slack,
            self._log_y.first_differences / slack,
            SecondDerivative(self._log_y, -self._rotated_x / slack),
        )

    @cached_property
    def _weights(self) -> tuple[Array, Array]:
        """The parts of M that are diagonal in the eigenbases of X and of Y."""
        return self._parts[0] + outer(1 / self._x.values), outer(1 / self._y.values)

    def curvature(self, a: Array, *, whole: bool) -> Array:
        (along_x, along_y), x, y = _halves(a), self._x, self._y
        own, coupling, second = self._parts
        own, floor = self._weights if whole else (own, np.zeros(1))
        B = y.into(along_y)
        first = x.back(own * x.into(along_x)) - y.back(coupling * B)
        last = second(B[:, None])[:, 0] + floor * B - coupling * y.into(along_x)
        return np.hstack([first, y.back(last)])

    @cached_property
    def _schur(self) -> RelativeSchur:
        (_, coupling, second), (own, floor) = self._parts, self._weights
        turn = adjoint(self._x.basis) @ self._y.basis
        return RelativeSchur(self._space, turn, own, coupling, second, floor)

    def solve_curvature(self, a: Array) -> Array:
        along_x, along_y = _halves(a)
        A, B = self._schur.solve(self._x.into(along_x), self._y.into(along_y))
        return np.hstack([self._x.back(A), self._y.back(B)])

    def third_terms(self, a: Array, b: Array) -> Array:
        (a_x, a_y), (b_x, b_y), x, y = _halves(a), _halves(b), self._x, self._y
        slack, log_y = self.slack[:, :, None], self._log_y
        own, A, B = (x.into(a_x), x.into(b_x)), y.into(a_y), y.into(b_y)
        first = self._log_x.second(*own) / slack + log_det_third(x.values, *own)
        mixed = log_y.second(A, y.into(b_x)) + log_y.second(y.into(a_x), B)
        mixed += log_y.third(self._rotated_x, A, B)
        last = log_det_third(y.values, A, B) - mixed / slack
        return np.hstack([x.back(first) - y.back(log_y.second(A, B) / slack), y.back(last)])

    def add_curvature(self, directions: Directions, squares: Array) -> None:
        (_, coupling, second), (own, floor) = self._parts, self._weights
        of_x = directions.matrices(1, self._space)
        of_y = directions.matrices(1 + self._space.size, self._space)
        U, V = self._x.basis, self._y.basis
        of_x.add(squares, of_x, of_x.gram(U, own))
        B = of_y.between(V, V)
        of_y.add(squares, of_y, of_y.dots_in_basis(V, second(B) + floor[:, None] * B, B))
        if of_x.slots.size and of_y.slots.size:
            cross = of_x.dots_in_basis(V, -coupling[:, None] * B)
            of_x.add(squares, of_y, cross)
            of_y.add(squares, of_x, cross.swapaxes(1, 2))
