"""What every set provides.

A set object stands for `count` copies of one set of dimension `size`, and every method works on
all copies at once: points are arrays of shape (count, size). Duals here are polar, as in the
thesis: y = Φ′(u). They are minus the duals that a result reports.

Each class adds to the one before: `Set` describes rows, `Simple` can check an answer, `Solid` has
an interior, and `BarrierSet` has the barrier that the interior-point method needs.
"""

import copy
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np

from dikin.arrays import Array, Indices, Mask, as_count
from dikin.sets.barrier import Barrier, dots

# A point outside a set is retracted into it by adding t times an interior point, the anchor. The
# least t is sought between these bounds: less is lost in rounding, and more counts as failure.
SMALLEST_RETRACTION, LARGEST_RETRACTION = 1e-16, 1e8
# This many bisections of ln t find it to within 1%.
RETRACTION_BISECTIONS = 13
# An entry below this multiple of its scale factor counts as zero, and one above the inverse as
# infinite. Scale factors themselves never span more.
INFINITESIMAL = 1e-100


class _Abstract(ABCMeta):
    """ABCMeta's `isinstance` is ten times slower, for virtual subclasses that no set has."""

    __instancecheck__ = type.__instancecheck__


class Set(metaclass=_Abstract):
    """A closed convex set that a constraint can name.

    It is the base class of all sets. Make one of your own with `Custom`.

    Parameters
    ----------
    size : int
        The number of rows of one copy.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import dikin
    >>> cones = dikin.sets.SecondOrder(3, count=2)
    >>> isinstance(cones, dikin.sets.Set), cones.rows
    (True, 6)
    """

    size: int
    count: int
    is_cone = False
    #: Attributes that hold one entry per copy.
    per_copy: ClassVar[tuple[str, ...]] = ()

    def __init__(self, size: int, count: int = 1) -> None:
        self.size = as_count(size, f"the size of {type(self).__name__}", 1)
        self.count = as_count(count, f"the count of {type(self).__name__}")

    @property
    def rows(self) -> int:
        """How many rows A and b need."""
        return self.size * self.count

    @abstractmethod
    def pieces(self) -> list[tuple["Simple", Indices]]:
        """The sets of one kind each that make up this one, with their rows."""

    def admits_offset(self, b: Array) -> Mask:
        """Where an infinite entry of b is allowed, because it voids its row."""
        return np.zeros(b.shape, dtype=bool)

    def present(self, dual: Array) -> Any:
        """A flat vector of duals, in the shape in which a result shows it to the user."""
        if self.size == 1 or self.count == 1:
            return dual
        return dual.reshape(self.count, self.size)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.describe()})"

    def describe(self) -> str:
        """The arguments shown by `repr`."""
        return str(self.count)

    def _with_count(self, arguments: object) -> str:
        return f"{arguments}" if self.count == 1 else f"{arguments}, count={self.count}"


class Simple(Set):
    """Copies of one kind of set, with what is needed to check an answer against it.

    `units` has the shape of a point and gives the typical magnitude of each entry, which is its
    scale factor from equilibration.
    """

    #: False if `support` is only an upper bound.
    exact_support = True

    @property
    def kind(self) -> Hashable:
        """Sets of equal kind differ only in `per_copy`, and are processed as one batch."""
        return type(self), self.size

    def pieces(self) -> list[tuple["Simple", Indices]]:
        return [(self, np.arange(self.rows))] if self.count else []

    def for_one_solve(self) -> Self:
        """This set, or a copy that caches during one solve: the user's object is never changed."""
        return self

    def take(self, copies: Indices) -> Self:
        taken = copy.copy(self)
        taken.count = len(copies)
        for name in self.per_copy:
            setattr(taken, name, getattr(self, name)[copies])
        return taken

    def join(self, others: Sequence[Self]) -> Self:
        """These copies, followed by those of other sets of the same kind."""
        joined = copy.copy(self)
        joined.count += sum(other.count for other in others)
        for name in self.per_copy:
            setattr(joined, name, np.concatenate([getattr(s, name) for s in (self, *others)]))
        return joined

    def balance(self, logs: Array, weights: Array) -> Array:
        """For equilibration: the logarithms of row scale factors that this set allows.

        They are nearest to the wanted `logs` in weighted least squares. By default all rows of a
        copy get one factor, since that maps any cone onto itself.
        """
        return fit_along(np.ones(self.size), logs, weights)

    @abstractmethod
    def support(self, y: Array) -> Array:
        """S(y) = sup {⟨y, u⟩ : u in the set}, which may be infinite."""

    @abstractmethod
    def nearby_point(self, u: Array, units: Array) -> Array:
        """A point of the set near u; u itself if it is inside."""

    @abstractmethod
    def nearby_dual(self, y: Array, units: Array) -> Array:
        """A point near y where the support function is finite."""

    def nearby_direction(self, ray: Array, units: Array, terms: Array) -> Array:
        """A direction near `ray` in which the set is unbounded.

        `terms` is |A||x|, the size of what was summed to give each entry of the ray Ax. An entry
        should move by a small fraction of that, and hardly at all where it is zero.
        """
        return self.nearby_point(ray, terms + INFINITESIMAL * units)

    def superlinear(self, still: Mask) -> Mask:
        """The entries that are zero in every recession direction whose `still` entries are zero.

        They are the arguments in which the set's function grows faster than linearly.
        """
        return np.zeros_like(still)


class Solid(Simple):
    """A set with an interior. A point outside is repaired by moving it towards one inside."""

    @abstractmethod
    def interior_point(self, units: Array) -> Array:
        """A point well inside, whose entries have about the given magnitudes."""

    @abstractmethod
    def contains(self, u: Array) -> Mask:
        """Which points are in the interior."""

    def nearby_point(self, u: Array, units: Array) -> Array:
        anchor = self.interior_point(np.maximum(units, np.abs(u)))
        if self.is_cone:
            t = self._least_retraction(lambda s, i, t: s.contains(u[i] + t * anchor[i]))
            return u + t * anchor
        t = self._least_retraction(lambda s, i, t: s.contains((u[i] + t * anchor[i]) / (1 + t)))
        return (u + t * anchor) / (1 + t)

    def nearby_direction(self, ray: Array, units: Array, terms: Array) -> Array:
        """The ray plus a multiple of an interior point, or NaN if no multiple is enough."""
        if self.is_cone and type(self).nearby_point is not Solid.nearby_point:
            # A cone's own formula for a nearby point already respects the size of each entry.
            return super().nearby_direction(ray, units, terms)
        anchor = self.interior_point(units)
        push = anchor * (terms > 0) * (terms / units).max(axis=1, keepdims=True)
        # A direction passes if the set holds a point extremely far along it from the anchor.
        near, far = (INFINITESIMAL, 1.0) if self.is_cone else (1.0, 1 / INFINITESIMAL)
        retraction = self._least_retraction(
            lambda s, i, t: (
                ~ray[i].any(axis=1) | s.contains(near * anchor[i] + far * (ray[i] + t * push[i]))
            )
        )
        return np.where(retraction < LARGEST_RETRACTION, ray + retraction * push, np.nan)

    def _least_retraction(self, enough: Callable[[Self, Indices, Array], Mask]) -> Array:
        """For each copy, about the least t ≥ 0 with `enough(set, copies, t)`, as a column."""
        retraction = np.zeros((self.count, 1))
        with np.errstate(all="ignore"):
            outside = np.flatnonzero(~enough(self, np.arange(self.count), retraction))
            if outside.size:
                rest = self.take(outside)
                low = np.full((outside.size, 1), SMALLEST_RETRACTION)
                high = np.full((outside.size, 1), LARGEST_RETRACTION)
                rounds = RETRACTION_BISECTIONS
                # Most points that are outside at all are so by a rounding error.
                if enough(rest, outside, 16 * low).all():
                    high, rounds = 16 * low, 2
                for _ in range(rounds):
                    middle = np.sqrt(low * high)
                    inside = enough(rest, outside, middle)[:, None]
                    low, high = np.where(inside, low, middle), np.where(inside, middle, high)
                retraction[outside] = high
        return retraction


class BarrierSet(Solid):
    """A set that is given by a self-concordant barrier Φ and its conjugate Φ*.

    For a cone, Φ must be logarithmically homogeneous.
    """

    #: The barrier parameter ϑ of one copy.
    parameter: float
    #: How its Hessian enters the KKT system: as a small triangular factor for each copy, as a
    #: sparse factor, or as the dense product AᵀΦ″A.
    structure: Literal["small", "sparse", "dense"] = "small"
    #: Whether `conjugate_point` and an exact `support` are available.
    has_conjugate = True
    #: The entry t, if the barrier is −ln(t − f(u)) plus a function of u.
    epigraph_row: int | None = None
    #: Whether its barrier solves with the Hessian exactly, and cheaply for many right sides.
    has_inverse_hessian = False

    @property
    def lifted_parameter(self) -> float:
        """θ in the barrier Φ(z/τ) − θ ln τ of the set's conic hull."""
        return self.parameter + 1

    @abstractmethod
    def barrier(self, u: Array) -> Barrier:
        """Φ and its derivatives at interior points."""

    @abstractmethod
    def conjugate_point(self, y: Array) -> Array:
        """Φ*′(y): the point at which Φ′ equals y."""

    def conjugate_ray(self, y: Array) -> Callable[[Array], Array]:
        """γ ↦ Φ*′(γy), for a γ for each copy. A set may share work among the values of γ."""
        return lambda gamma: self.conjugate_point(gamma[:, None] * y)

    def nearby_dual(self, y: Array, units: Array) -> Array:
        length = np.abs(y * units).max(axis=1, keepdims=True)
        anchor = length * self.barrier(self.interior_point(units)).gradient
        finite = self._least_retraction(lambda s, i, t: s.support(y[i] + t * anchor[i]) < np.inf)
        restored: Array = y + finite * anchor
        return restored


def fit_along(direction: Array, logs: Array, weights: Array) -> Array:
    """For each copy, the multiple of `direction` nearest to `logs` in weighted least squares."""
    weighted, direction = weights * direction, np.broadcast_to(direction, logs.shape)
    amount = dots(weighted, logs) / (dots(weighted, direction) + 1e-300)
    return amount[:, None] * direction


def fit_across(normal: Array, logs: Array, weights: Array) -> Array:
    """For each copy, the vector orthogonal to `normal` that is nearest to `logs`."""
    freedom, normal = normal / (weights + 1e-6), np.broadcast_to(normal, logs.shape)
    return logs - (dots(normal, logs) / dots(normal, freedom))[:, None] * freedom


def along_ray(direction: Array, units: Array) -> Array:
    """For each copy, the multiple of `direction` whose largest entry is the mean of `units`."""
    point: Array = units.mean(axis=1, keepdims=True) * direction / np.abs(direction).max()
    return point


def indicator(inside: Mask) -> Array:
    """The support function of a cone, given where y is in the polar cone."""
    return np.where(inside, 0.0, np.inf)
