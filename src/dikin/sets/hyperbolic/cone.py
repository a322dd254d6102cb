"""Hyperbolicity cones, with the barrier −ln p."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dikin.arrays import Array, Mask, MatrixLike, as_array, as_vector
from dikin.errors import InputError
from dikin.kernels import matrices, triangles
from dikin.sets.barrier import Barrier, LogOfQuadratic, dots
from dikin.sets.base import along_ray
from dikin.sets.directions import CongruentBarrier, Directions
from dikin.sets.hyperbolic.polynomials import Monomials, Polynomial, Program
from dikin.sets.implicit_dual import ImplicitDual
from dikin.sets.symmetric.definite import Definite
from dikin.sets.symmetric.space import outer, real_entries

# The imaginary step that differentiates p″, relative to the point.
COMPLEX_STEP = 1e-30
# Along a direction with this fraction of the largest curvature at e, p counts as constant.
FLAT = 1e-13


class Hyperbolic(ImplicitDual):
    """The z for which every root of t ↦ p(z − te) is nonnegative.

    p is homogeneous, and hyperbolic in the direction e: those roots are real for every z. This is
    the cone around e, which is in general only a part of the set where p has the sign of p(e).

    Make one with `from_monomials`, `from_program` or `from_determinant`. That p is hyperbolic is
    your promise.

    Parameters
    ----------
    degree : int
        That of p.
    direction : array_like
        A point e inside the cone.
    count : int
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> cone = dikin.sets.Hyperbolic.from_monomials([[1, 1]], [1], [1, 1])
    >>> rule = dikin.Constraint(cone, [[1], [0]], [-2, 1])
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
    2.0
    """

    is_cone = True
    structure = "dense"
    #: Orthonormal columns that span the complement of the lines in the cone.
    span: Array

    #: The method that made the cone, and its arguments.
    definition: tuple[str, dict[str, Any]]

    def __init__(self, degree: int, direction: Array, count: int) -> None:
        super().__init__(len(direction), count)
        self.parameter, self.direction, self._identity = float(degree), direction, object()

    @staticmethod
    def from_monomials(
        exponents: MatrixLike, coefficients: ArrayLike, direction: ArrayLike, count: int = 1
    ) -> "Hyperbolic":
        """p(z) = Σₖ coefficients[k] ∏ᵢ zᵢ^exponents[k, i].

        Parameters
        ----------
        exponents : array_like
            A row for each term, and a column for each entry of z.
        coefficients : array_like
            One for each term.
        direction : array_like
            A point e inside the cone.
        count : int, optional
            The number of copies, whose rows follow one another.

        Returns
        -------
        Hyperbolic
            The cone of p.

        Examples
        --------
        >>> import dikin
        >>> cone = dikin.sets.Hyperbolic.from_monomials([[1, 1]], [1], [1, 1])
        >>> rule = dikin.Constraint(cone, [[1], [0]], [-2, 1])
        >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
        2.0
        """
        return _PolynomialCone(Monomials(exponents, coefficients), direction, count)

    @staticmethod
    def from_program(
        program: Iterable[Sequence[Any]], direction: ArrayLike, count: int = 1
    ) -> "Hyperbolic":
        """p is the last value of a straight-line program.

        Value 0 is the constant 1, and values 1 to m are the entries of z. Each step (α, i, j, op)
        appends α·(value i op value j), where op is "+", "-" or "*".

        Parameters
        ----------
        program : iterable of (float, int, int, str)
            The steps.
        direction : array_like
            A point e inside the cone.
        count : int, optional
            The number of copies, whose rows follow one another.

        Returns
        -------
        Hyperbolic
            The cone of p.

        Examples
        --------
        >>> import dikin
        >>> cone = dikin.sets.Hyperbolic.from_program([(1, 1, 2, "*")], [1, 1])
        >>> rule = dikin.Constraint(cone, [[1], [0]], [-2, 1])
        >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
        2.0
        """
        size = len(as_vector(direction, "the direction"))
        return _PolynomialCone(Program(size, program), direction, count)

    @staticmethod
    def from_determinant(
        matrices: Sequence[MatrixLike], direction: ArrayLike, count: int = 1
    ) -> "Hyperbolic":
        """p(z) = det Σ zᵢHᵢ, for symmetric Hᵢ whose sum at the direction is definite.

        Parameters
        ----------
        matrices : iterable of array_like
            One for each entry of z.
        direction : array_like
            A point e inside the cone.
        count : int, optional
            The number of copies, whose rows follow one another.

        Returns
        -------
        Hyperbolic
            The cone of p.

        Examples
        --------
        >>> import numpy as np
        >>> import dikin
        >>> H = [np.diag([1, 0]), np.diag([0, 1])]
        >>> cone = dikin.sets.Hyperbolic.from_determinant(H, [1, 1])
        >>> rule = dikin.Constraint(cone, [[1], [0]], [-2, 1])
        >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 6)
        2.0
        """
        return _DeterminantCone(matrices, direction, count)

    @property
    def kind(self) -> Hashable:
        return self._identity

    def __repr__(self) -> str:
        return f"Hyperbolic({self._with_count(f'{self.size}, degree={self.parameter:g}')})"

    def _find_span(self, hessian: Array) -> None:
        scales = np.sqrt(np.abs(np.diag(hessian)))
        scales[scales <= FLAT * scales.max()] = scales.max()
        values, vectors = np.linalg.eigh(hessian / outer(scales))
        if values[0] < -1e-8 * values[-1]:
            raise InputError(
                "the polynomial is not hyperbolic: −ln p is not convex at the direction"
            )
        curved = values > FLAT * values[-1]
        spanning = scales[:, None] * vectors[:, curved]
        self.span = np.eye(self.size) if curved.all() else np.linalg.qr(spanning)[0]

    def interior_point(self, units: Array) -> Array:
        return along_ray(self.direction, units)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        if self.span.shape[1] < self.size:
            y = y @ self.span @ self.span.T
        return super().nearby_dual(y, units)


class _PolynomialCone(Hyperbolic):
    def __init__(self, polynomial: Polynomial, direction: ArrayLike, count: int) -> None:
        e = as_vector(direction, "the direction", polynomial.size)
        super().__init__(polynomial.degree, e, count)
        self._polynomial, (form, arguments) = polynomial, polynomial.definition
        self.definition = form, {**arguments, "direction": e}
        value, slope, second = (part[0] for part in polynomial.derivatives(e[None]))
        if not 0 < abs(value) < np.inf:
            raise InputError(f"the polynomial is {value} at the direction")
        self._find_span(outer(slope / value) - second / value)

    def contains(self, u: Array) -> Mask:
        """Real roots are all negative exactly if the coefficients have one sign."""
        u = u / np.abs(u).max(axis=1, keepdims=True)
        coefficients = self._polynomial.along(u, self.direction)
        inside: Mask = (coefficients / coefficients[-1] > 0).all(axis=0)
        return inside

    def barrier(self, u: Array) -> Barrier:
        return _PolynomialBarrier(self._polynomial, self.span, u)


class _SpanBarrier(CongruentBarrier):
    """A barrier whose Hessian is inverted on the span where it is not zero."""

    @property
    @abstractmethod
    def _inverse(self) -> tuple[Array, Array]:
        """A basis B of the span, and the triangular root of BᵀΦ″B."""

    def solve(self, a: Array) -> Array:
        basis, root = self._inverse
        inner = triangles.solve(root, triangles.solve_transposed(root, (a[:, None] @ basis)[:, 0]))
        solution: Array = (basis @ inner[:, :, None])[:, :, 0]
        return solution


class _PolynomialBarrier(_SpanBarrier, LogOfQuadratic):
    """The Hessian ggᵀ − p″/p is kept in its two terms, since the first would swamp the second.

    The derivatives are those for a quadratic p, except for the term −p‴/p.
    """

    def __init__(self, polynomial: Polynomial, span: Array, u: Array) -> None:
        self._polynomial, self._span = polynomial, span
        # At the size 1, a high degree does not overflow.
        self._scale = np.abs(u).max(axis=1, keepdims=True)
        self._u = u / self._scale
        self._p, slope, second = polynomial.derivatives(self._u)
        self.gradient = -slope / (self._p[:, None] * self._scale)
        self._bend = -second / (self._p[:, None] * self._scale**2)[:, :, None]

    @property
    def value(self) -> Array:
        shift: Array = self._polynomial.degree * np.log(self._scale[:, 0])
        value: Array = -np.log(np.abs(self._p)) - shift
        return value

    def _curvature(self, a: Array) -> Array:
        bent: Array = (self._bend @ a[:, :, None])[:, :, 0]
        return bent

    def third(self, a: Array, b: Array) -> Array:
        length = np.abs(a).max(axis=1, keepdims=True) + 1e-200
        moved = self._polynomial.derivatives(self._u + 1j * COMPLEX_STEP * a / length)[2]
        factor = length / (COMPLEX_STEP * self._p[:, None] * self._scale**3)
        cubic: Array = factor * (moved.imag @ b[:, :, None])[:, :, 0]
        return super().third(a, b) - cubic

    @cached_property
    def _inverse(self) -> tuple[Array, Array]:
        """The basis is reflected so that ggᵀ has only one entry."""
        mirror = self.gradient @ self._span
        length = np.sqrt(dots(mirror, mirror))
        mirror[:, 0] += np.copysign(length, mirror[:, 0])
        reflected = (mirror @ self._span.T)[:, :, None] * mirror[:, None, :]
        basis = self._span - 2 * reflected / dots(mirror, mirror)[:, None, None]
        hessian = basis.swapaxes(1, 2) @ self._bend @ basis
        hessian[:, 0, 0] += length**2
        return basis, Definite(hessian).root

    def congruence(self, directions: Directions) -> Array:
        A = directions.dense
        third: Array = outer(directions.dots(self.gradient)) + A @ self._bend @ A.swapaxes(1, 2)
        return third


class _DeterminantCone(Hyperbolic):
    def __init__(self, terms: Sequence[MatrixLike], direction: ArrayLike, count: int) -> None:
        listed = [as_array(H, f"matrix {k} of the determinant") for k, H in enumerate(terms)]
        for k, H in enumerate(listed):
            square = H.ndim == 2 and H.shape == listed[0].shape == H.T.shape and H.size
            if not square or np.abs(H - H.T).max() > 1e-10 * np.abs(H).max():
                raise InputError(f"matrix {k} of the determinant must be symmetric, of one order")
        if not listed:
            raise InputError("a determinant needs at least one matrix")
        e, stack = as_vector(direction, "the direction", len(listed)), np.stack(listed)
        super().__init__(stack.shape[1], e, count)
        self._terms = (stack + stack.swapaxes(1, 2)) / 2 * np.sign(e @ stack[:, 0, 0])
        self.definition = "from_determinant", {"matrices": self._terms, "direction": e}
        if not self.contains(e[None])[0]:
            raise InputError("the sum of the matrices at the direction must be definite")
        barrier = _DeterminantBarrier(self._terms, np.eye(self.size), e[None])
        flat = real_entries(barrier.whitened)[0]
        self._find_span(flat @ flat.T)

    def contains(self, u: Array) -> Mask:
        return matrices.cholesky(np.tensordot(u, self._terms, 1))

    def barrier(self, u: Array) -> Barrier:
        return _DeterminantBarrier(self._terms, self.span, u)


class _DeterminantBarrier(_SpanBarrier):
    """Everything follows from the R⁻ᵀHᵢR⁻¹, for RᵀR = Σ uᵢHᵢ."""

    def __init__(self, terms: Array, span: Array, u: Array) -> None:
        self._span, self._factor = span, Definite(np.tensordot(u, terms, 1)).root
        inverse = np.linalg.inv(self._factor)[:, None]
        self.whitened = inverse.swapaxes(2, 3) @ terms @ inverse
        self.gradient = -np.trace(self.whitened, axis1=2, axis2=3)

    @property
    def value(self) -> Array:
        value: Array = -2 * np.log(np.diagonal(self._factor, axis1=1, axis2=2)).sum(axis=1)
        return value

    def _combined(self, a: Array) -> Array:
        return (a[:, None] @ real_entries(self.whitened)).reshape(self._factor.shape)

    def _traces(self, M: Array) -> Array:
        return (real_entries(self.whitened) @ real_entries(M)[:, :, None])[:, :, 0]

    def hessian(self, a: Array) -> Array:
        return self._traces(self._combined(a))

    def third(self, a: Array, b: Array) -> Array:
        return -2 * self._traces(self._combined(a) @ self._combined(b))

    @cached_property
    def _inverse(self) -> tuple[Array, Array]:
        rows = real_entries(self.whitened).swapaxes(1, 2) @ self._span
        return self._span, np.ascontiguousarray(np.linalg.qr(rows, mode="r"))

    def congruence(self, directions: Directions) -> Array:
        images = directions.dense @ real_entries(self.whitened)
        return images @ images.swapaxes(1, 2)
