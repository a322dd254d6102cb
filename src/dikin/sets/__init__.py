"""The convex sets that a constraint Ax + b ∈ set can name."""

from dikin.sets.base import Set
from dikin.sets.custom import Custom
from dikin.sets.hyperbolic.cone import Hyperbolic
from dikin.sets.matrix.entropy import QuantumEntropy
from dikin.sets.matrix.log_det import LogDetEpigraph
from dikin.sets.matrix.norm import MatrixNorm
from dikin.sets.matrix.relative_entropy import QuantumRelativeEntropy
from dikin.sets.product import Product
from dikin.sets.scalar.epigraphs import EntropyEpigraph, ExpEpigraph, NegLogEpigraph
from dikin.sets.scalar.exponential import DualExponential, Exponential
from dikin.sets.scalar.generalized_power import GeneralizedPower
from dikin.sets.scalar.power import DualPower, Power
from dikin.sets.scalar.power_epigraphs import (
    AbsPowerEpigraph,
    InversePowerEpigraph,
    NegPowerEpigraph,
)
from dikin.sets.scalar.relative_entropy import RelativeEntropy
from dikin.sets.smooth.log_sum_exp import LogSumExp
from dikin.sets.symmetric.hermitian import HermitianPSD
from dikin.sets.symmetric.linear import Box, Nonnegative, Zero
from dikin.sets.symmetric.quadratic import Quadratic
from dikin.sets.symmetric.second_order import RotatedSecondOrder, SecondOrder
from dikin.sets.symmetric.semidefinite import PSD

__all__ = [
    "PSD",
    "AbsPowerEpigraph",
    "Box",
    "Custom",
    "DualExponential",
    "DualPower",
    "EntropyEpigraph",
    "ExpEpigraph",
    "Exponential",
    "GeneralizedPower",
    "HermitianPSD",
    "Hyperbolic",
    "InversePowerEpigraph",
    "LogDetEpigraph",
    "LogSumExp",
    "MatrixNorm",
    "NegLogEpigraph",
    "NegPowerEpigraph",
    "Nonnegative",
    "Power",
    "Product",
    "Quadratic",
    "QuantumEntropy",
    "QuantumRelativeEntropy",
    "RelativeEntropy",
    "RotatedSecondOrder",
    "SecondOrder",
    "Set",
    "Zero",
]
