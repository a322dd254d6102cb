"""A set that its user gives by a barrier."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Mask, as_scalar, as_vector
from dikin.errors import InputError
from dikin.kernels import triangles
from dikin.sets.barrier import Barrier, dots
from dikin.sets.base import BarrierSet, along_ray
from dikin.sets.directions import CongruentBarrier, Directions
from dikin.sets.implicit_dual import ImplicitDual
from dikin.sets.smooth.oracles import Oracle

# The step, in the local norm, of the differences that stand in for a third derivative.
THIRD_DERIVATIVE_STEP = 0.01
# The multiples γ of a dual at which the conjugate is asked for a bound on the support function.
DUAL_MULTIPLES = (1e13, 1e10, 1e7, 1e3, 1.0)


class Custom(ImplicitDual):
    """A set of your own: the closure of the domain of a self-concordant barrier Φ.

    It must hold no whole line. The functions are called with one point at a time, and
    `dikin.check_set` tests them.

    Parameters
    ----------
    value : callable
        Φ(u); infinity or NaN outside the set.
    gradient, hessian : callable
        A vector, and a symmetric positive definite matrix.
    parameter : float
        The barrier's ϑ.
    interior_point : array_like
        A point well inside, where the path starts.
    third : callable, optional
        `third(u, a, b)` is the vector Φ‴(u)[a, b]; by default from differences of the Hessian.
    conjugate_point : callable, optional
        The u at which the gradient is y, or NaN if there is none; by default from Newton's method.
    cone : bool, optional
        Whether Φ(tu) = Φ(u) − ϑ ln t.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> interval = dikin.sets.Custom(
    ...     lambda u: -np.log(1 - u @ u),
    ...     lambda u: 2 * u / (1 - u @ u),
    ...     lambda u: [[2 * (1 + u @ u) / (1 - u @ u) ** 2]],
    ...     parameter=2,
    ...     interior_point=[0],
    ... )
    >>> rule = dikin.Constraint(interval, [[1]], 0)
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    -1.0
    """

    structure = "dense"

    def __init__(
        self,
        value: Callable[[Array], float],
        gradient: Callable[[Array], ArrayLike],
        hessian: Callable[[Array], ArrayLike],
        *,
        parameter: float,
        interior_point: ArrayLike,
        third: Callable[[Array, Array, Array], ArrayLike] | None = None,
        conjugate_point: Callable[[Array], ArrayLike] | None = None,
        cone: bool = False,
        count: int = 1,
    ) -> None:
        self._inside = as_vector(interior_point, "interior_point")
        super().__init__(len(self._inside), count)
        self.parameter, self.is_cone = as_scalar(parameter, "parameter"), bool(cone)
        if self.parameter < 1:
            raise InputError(f"the parameter of a barrier is at least 1, not {self.parameter:g}")
        given: dict[str, Any] = {"value": value, "gradient": gradient, "hessian": hessian}
        optional = {"third": third, "conjugate_point": conjugate_point}
        given |= {name: each for name, each in optional.items() if each is not None}
        self._oracles = {name: Oracle(each, name, strict=True) for name, each in given.items()}
        self.has_conjugate, self.has_third = conjugate_point is not None, third is not None
        if not self.contains(self._inside[None])[0]:
            raise InputError("interior_point is not inside the set: value is not finite there")

    @property
    def kind(self) -> Hashable:
        return type(self), id(self._oracles)

    def describe(self) -> str:
        return self._with_count(f"{self.size}, parameter={self.parameter:g}")

    @property
    def lifted_parameter(self) -> float:
        return max(self.parameter + 1, 1.5 * self.parameter)

    def ask(self, name: str, axes: int, *arguments: Array) -> Array:
        """An oracle's answers for each copy, or NaN where an argument is not finite."""
        shape = (self.size,) * axes
        answers = np.full((len(arguments[0]), *shape), np.nan)
        for k in np.flatnonzero(np.isfinite(np.hstack(arguments)).all(axis=1)):
            answers[k] = self._oracles[name](shape, *(each[k] for each in arguments))
        return answers

    def balance(self, logs: Array, weights: Array) -> Array:
        """Unless the set is a cone, its barrier fixes its scale."""
        return super().balance(logs, weights) if self.is_cone else np.zeros_like(logs)

    def interior_point(self, units: Array) -> Array:
        if self.is_cone:
            return along_ray(self._inside, units)
        return np.tile(self._inside, (len(units), 1))

    def contains(self, u: Array) -> Mask:
        return np.isfinite(self.ask("value", 0, u))

    def barrier(self, u: Array) -> Barrier:
        return _CustomBarrier(self, u)

    def conjugate_point(self, y: Array) -> Array:
        if self.has_conjugate:
            return self.ask("conjugate_point", 1, y)
        return super().conjugate_point(y)

    def support(self, y: Array) -> Array:
        """With a conjugate, S(y) ≤ ⟨y, Φ*′(γy)⟩ + ϑ/γ for every γ."""
        if not self.has_conjugate:
            return super().support(y)
        bound, length = np.where(y.any(axis=1), np.inf, 0.0), np.abs(y).max(axis=1)
        for weight in (1.0,) if self.is_cone else DUAL_MULTIPLES:
            waiting = np.flatnonzero(bound == np.inf)
            gamma = weight / length[waiting]
            u = self.conjugate_point(gamma[:, None] * y[waiting])
            found = 0.0 if self.is_cone else dots(y[waiting], u) + self.parameter / gamma
            bound[waiting] = np.where(self.contains(u), found, np.inf)
        return bound

    def nearby_dual(self, y: Array, units: Array) -> Array:
        if self.has_conjugate:
            return BarrierSet.nearby_dual(self, y, units)
        return super().nearby_dual(y, units)


class _CustomBarrier(CongruentBarrier):
    """Products go through the Hessian's root, so that they stay definite near the boundary."""

    def __init__(self, set: Custom, u: Array) -> None:
        self._set, self._u, self.gradient = set, u, set.ask("gradient", 1, u)

    @cached_property
    def value(self) -> Array:
        return self._set.ask("value", 0, self._u)

    def factor(self) -> Array:
        root = triangles.cholesky(self._set.ask("hessian", 2, self._u))
        if not (self._set.is_cone and self._set.has_conjugate):
            return root
        # Rounding loses the small curvature along u, which the primal-dual scaling needs. The
        # identity Φ″u = −Φ′ of a cone restores it.
        length = np.sqrt(-dots(self.gradient, self._u))[:, None, None]
        normal = self.gradient[:, None, :] / length
        across = root + (root @ self._u[:, :, None]) * normal / length
        return triangles.from_rows(np.hstack([across, normal]), np.zeros_like(self._u))

    def hessian(self, a: Array) -> Array:
        return triangles.multiply_transposed(self.root, triangles.multiply(self.root, a))

    def third(self, a: Array, b: Array) -> Array:
        if self._set.has_third:
            return self._set.ask("third", 1, self._u, a, b)
        length = np.linalg.norm(triangles.multiply(self.root, a), axis=1, keepdims=True)
        step = THIRD_DERIVATIVE_STEP * a / np.where(length > 0, length, 1)
        ahead, behind = (self._set.ask("hessian", 2, self._u + sign * step) for sign in (1, -1))
        change = ((ahead - behind) @ b[:, :, None])[:, :, 0]
        third: Array = np.nan_to_num(change * length / (2 * THIRD_DERIVATIVE_STEP))
        return third

    def congruence(self, directions: Directions) -> Array:
        images = directions.dense @ self.root.swapaxes(1, 2)
        return images @ images.swapaxes(1, 2)
