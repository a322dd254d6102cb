"""The best point, certificate and ray that have been checked on the user's problem."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from dikin.arrays import Array
from dikin.verification.certificates import Certificate
from dikin.verification.checker import Optimality

# A conflict of up to this many tolerances may have a point that meets the tolerance all the same,
# since terms that cancel widen it.
SLIGHT = 100
# Against a slight conflict, the sets grow by this share of the tolerance at most.
WIDEST = 0.7


@dataclass
class Incumbent:
    tol: float
    #: The least error that a path has estimated for itself, on the presolved problem, and the
    #: objective there. The objective is infinite if the error is that of a certificate or a ray.
    estimate: float = np.inf
    estimated_objective: float = np.nan
    x: Array | None = None
    optimality: Optimality | None = None
    certificate: Certificate = field(default_factory=partial(Certificate, np.empty(0)))
    ray: Certificate = field(default_factory=partial(Certificate, np.empty(0)))

    def clear(self) -> None:
        vars(self).update(vars(Incumbent(self.tol)))

    @property
    def error(self) -> float:
        return np.inf if self.optimality is None else self.optimality.error

    @property
    def strict_error(self) -> float:
        return np.inf if self.optimality is None else self.optimality.strict_error

    @property
    def refuted(self) -> bool:
        """Whether a certificate or a ray leaves no room for an optimum within the tolerance."""
        return self.is_clear(self.certificate) or self.is_clear(self.ray)

    def is_clear(self, found: Certificate) -> bool:
        return found.holds and found.margin > SLIGHT * self.tol

    def offer_point(self, x: Array, new: Optimality) -> None:
        best = max(self.error, self.tol), self.strict_error
        if not np.isfinite(x).all():
            return
        if self.optimality is None or (max(new.error, self.tol), new.strict_error) < best:
            self.x, self.optimality = x, new

    def offer_refutation(self, new: Certificate, *, ray: bool) -> None:
        def rank(found: Certificate) -> tuple[bool, bool, float]:
            key = -found.margin if found.is_exact else found.backward_error
            return not self.is_clear(found), not found.proves(self.tol), key

        if ray:
            self.ray = min(self.ray, new, key=rank)
        else:
            self.certificate = min(self.certificate, new, key=rank)
