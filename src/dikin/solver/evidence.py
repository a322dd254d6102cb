"""What a solve has found and checked: its best point, Farkas certificate and ray."""

from dataclasses import dataclass

import numpy as np

from dikin.arrays import Array
from dikin.tolerances import SLIGHT_CONFLICT
from dikin.verification.certificates import Certificate
from dikin.verification.checker import Checker, Optimality
from dikin.verification.growth import Growth

NO_CERTIFICATE = Certificate(np.empty(0))


@dataclass
class Evidence:
    """All of it has been measured by `checker`, and is judged against `tol`."""

    checker: Checker
    tol: float
    x: Array | None = None
    optimality: Optimality | None = None
    #: The errors of `optimality`; infinite while there is no point.
    error: float = np.inf
    strict_error: float = np.inf
    farkas: Certificate = NO_CERTIFICATE
    ray: Certificate = NO_CERTIFICATE
    #: With a ray, it proves that the problem is unbounded.
    feasible_point: Array | None = None
    #: A proof of unboundedness that needs no improving ray.
    growth: Growth | None = None
    #: If there is a chain, duals belong to the face that it proves.
    chain: tuple[Array, ...] = ()
    #: Whether some solve ended with both τ and ν near zero, as on an ill-posed problem.
    degenerate: bool = False

    @property
    def has_certificate(self) -> bool:
        """Whether the exact problem has no optimum, though one within the tolerance may have."""
        return self.farkas.holds or self.ray.holds

    @property
    def excludes_optimum(self) -> bool:
        """Whether no problem within the tolerance has an optimum."""
        return self.is_clear(self.farkas) or self.is_clear(self.ray)

    @property
    def is_undecided(self) -> bool:
        return self.error > self.tol and not self.has_certificate

    def is_clear(self, certificate: Certificate) -> bool:
        return certificate.margin > SLIGHT_CONFLICT * self.tol and certificate.holds

    def take_point(self, x: Array, optimality: Optimality) -> None:
        self.x, self.optimality = x, optimality
        self.error, self.strict_error = optimality.error, optimality.strict_error

    def offer_point(self, x: Array, new: Optimality) -> None:
        """Keeps the better point. Within the tolerance, the strict error decides."""
        best = max(self.error, self.tol), self.strict_error
        better = self.x is None or (max(new.error, self.tol), new.strict_error) < best
        if better and np.isfinite(x).all():
            self.take_point(x, new)

    def offer_certificate(self, new: Certificate, *, ray: bool) -> None:
        def rank(found: Certificate) -> tuple[bool, bool, float]:
            quality = -found.margin if found.is_exact else found.backward_error
            return not self.is_clear(found), not found.proves(self.tol), quality

        if ray:
            self.ray = min(self.ray, new, key=rank)
        else:
            self.farkas = min(self.farkas, new, key=rank)

    def merge(self, other: "Evidence", *, point: bool = True) -> None:
        """Takes whatever is better from other evidence on the same problem."""
        if point and other.x is not None and other.optimality is not None:
            self.offer_point(other.x, other.optimality)
        for ray, certificate in (False, other.farkas), (True, other.ray):
            if certificate is not NO_CERTIFICATE:
                self.offer_certificate(certificate, ray=ray)
        self.growth = self.growth or other.growth
        self.degenerate |= other.degenerate
