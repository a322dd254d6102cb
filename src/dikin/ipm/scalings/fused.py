"""A compiled scaling for the sets whose lifted barrier is the exponential or the power cone's.

It computes the scaling of `GeneralBlock` without NumPy's cost for each small operation, which
also makes a correction of centrality affordable.
"""

from typing import NamedTuple

import numpy as np

from dikin import sets
from dikin.arrays import Array
from dikin.ipm.scalings.general import GeneralBlock
from dikin.kernels import blocks
from dikin.kernels.cones import cones3
from dikin.sets.base import BarrierSet
from dikin.sets.scalar.image import ConeImage


class Frame(NamedTuple):
    """The cone's exponents, 0 for the exponential cone, and the map to its coordinates."""

    alpha: Array
    matrices: Array
    inverses: Array


def frame_of(set: BarrierSet) -> Frame | None:
    z, t, tau = identity = np.eye(3)
    alpha = np.zeros(set.count)
    match set:
        case ConeImage():
            original = frame_of(set.original())
            return None if original is None else Frame(original.alpha, *set.matrices())
        case sets.Exponential():
            rows = identity
        case sets.Power():
            alpha, rows = set.alpha, identity
        case sets.ExpEpigraph():
            rows = np.array([z, tau, t])
        case sets.NegLogEpigraph():
            rows = np.array([-t, tau, z])
        case sets.EntropyEpigraph():
            rows = np.array([-t, z, tau])
        case sets.AbsPowerEpigraph() if np.all(set.p > 1):
            alpha, rows = 1 / set.p, np.array([t, tau, z])
        case _:
            return None
    return Frame(alpha, rows, rows.T)


class FusedBlock(GeneralBlock):
    def __init__(self, set: BarrierSet, units: Array, frame: Frame) -> None:
        super().__init__(set, units)
        self._frame = Frame(
            np.ascontiguousarray(frame.alpha),
            np.ascontiguousarray(frame.matrices * self.units[:, None, :]),
            np.ascontiguousarray(frame.inverses / self.units[:, :, None]),
        )

    def new_scaling(self) -> blocks.Scaling:
        return cones3.Cones(*self._frame)
