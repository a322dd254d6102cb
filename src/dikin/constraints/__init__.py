"""Constraints as they are written on paper. Each one's dual comes back in the same shape."""

from dikin.constraints.linear import at_least, at_most, between, bounds, equal
from dikin.constraints.matrix_norms import matrix_norm, spectral_norm
from dikin.constraints.norms import norm, quadratic, sum_squares
from dikin.constraints.quantum import (
    hermitian_lmi,
    neg_log_det,
    quantum_entropy,
    quantum_relative_entropy,
)
from dikin.constraints.semidefinite import lmi
from dikin.constraints.smooth import log_sum_exp, smooth

__all__ = [
    "at_least",
    "at_most",
    "between",
    "bounds",
    "equal",
    "hermitian_lmi",
    "lmi",
    "log_sum_exp",
    "matrix_norm",
    "neg_log_det",
    "norm",
    "quadratic",
    "quantum_entropy",
    "quantum_relative_entropy",
    "smooth",
    "spectral_norm",
    "sum_squares",
]
