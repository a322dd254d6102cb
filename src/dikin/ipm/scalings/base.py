"""A set for the interior-point method: a cone with a barrier F, and a scaling at each point."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dikin.arrays import Array, Sparse, take_rows
from dikin.kernels import blocks
from dikin.linalg.kkt.forms import Form


class Scaling(ABC):
    """A block at a primal point s and a dual point d, with a W ≻ 0 such that W s = d."""

    #: The shadow d̃ = −F′(s).
    shadow: Array
    #: The least θ/(s̃ᵀd̃) over the copies, which is ν on the path. Symmetric cones need no such
    #: test, and leave it infinite.
    centrality = np.inf
    #: The d that takes the place of the given one, if s determines d up to a multiplier.
    dual: Array | None = None

    @abstractmethod
    def weight(self) -> Any:
        """W, as the block's form takes it."""

    @abstractmethod
    def longest_step(self, ds: Array, dd: Array, limit: float) -> float:
        """The step at which s or d reaches the boundary, or `limit` if that is less."""

    @abstractmethod
    def correction(self, ds: Array, dd: Array) -> Array:
        """The third-order term η = −½F‴(s)[Δs, F″(s)⁻¹Δd]."""

    def recentring(self, ds: Array, dd: Array, step: float, nu: float) -> Array | None:
        """A change to Δd + WΔs that moves products far from ν after the step towards it.

        None if the block has no cheap one; its third-order term is evaluated again instead.
        """
        return None


class Block(ABC):
    """All the copies of one kind of set. Points are flat vectors of `rows` entries."""

    rows: int
    #: The barrier parameters θ of the copies, summed, times `multiple`.
    degree: float
    #: The path uses this multiple of the barrier, so that a large set counts for as much as its
    #: rows. Otherwise thousands of inequalities press the path against its curved boundary.
    multiple = 1.0
    #: Whether the cone is self-scaled, so that any interior pair is a usable start.
    symmetric = False
    #: Whether its points hold copies of τ, which fixes their scale.
    lifted = False
    #: The fraction of the way to the boundary that a step may go.
    step_fraction = 0.99
    #: The same for a self-scaled cone, after a predictor that went nearly all the way.
    largest_step_fraction = 0.998

    def weigh_against(self, others: float) -> None:  # noqa: B027
        """Lets the block choose its `multiple`, given the degree of all other blocks."""

    def lift(self, A: Sparse, b: Array) -> tuple[Sparse, Array]:
        """The rows of the cone, from those of the set."""
        return A, b

    def lower(self, d: Array) -> Array:
        """The dual of the set, from that of the cone."""
        return d

    @abstractmethod
    def form(self, A: Sparse, first: int) -> Form:
        """How these lifted rows enter the KKT system, at rows from `first` on."""

    @abstractmethod
    def centre(self) -> tuple[Array, Array]:
        """A point s of moderate size, and −F′(s)."""

    def new_scaling(self) -> blocks.Scaling:
        """An updatable scaling. A compiled block overrides this, and any other `scaling`."""
        return blocks.Interpreted(self.rows, self.scaling)

    def scaling(self, s: Array, d: Array) -> Scaling | None:
        """None unless both points are interior."""
        raise NotImplementedError


def with_tau(A: Sparse, b: Array, size: int, place: int) -> tuple[Sparse, Array]:
    """Inserts the row 0·x + 1 at `place` in each copy."""
    rows = np.insert(np.arange(len(b)).reshape(-1, size), place, -1, axis=1).ravel()
    return take_rows(A, rows), np.where(rows < 0, 1.0, b[rows])


def step_from_eigenvalue(least: float, limit: float) -> float:
    """The step α ≤ limit at which 1 + α·least reaches zero."""
    return limit if least * limit >= -1 else -1 / least
