"""The interior-point block of each kind of set. A set that is not a cone is lifted here."""

from dikin import sets
from dikin.arrays import Array
from dikin.ipm.scalings.base import Block
from dikin.ipm.scalings.dense import DenseBlock
from dikin.ipm.scalings.fused import FusedBlock, frame_of
from dikin.ipm.scalings.general import GeneralBlock
from dikin.ipm.scalings.hermitian import HermitianBlock
from dikin.ipm.scalings.linear import EqualityBlock, OrthantBlock
from dikin.ipm.scalings.second_order import LorentzBlock, QuadraticBlock
from dikin.ipm.scalings.semidefinite import SemidefiniteBlock
from dikin.ipm.scalings.smooth import SmoothBlock, is_large
from dikin.ipm.scalings.sparse_root import SparseRootBlock
from dikin.sets.base import BarrierSet, Simple
from dikin.sets.smooth.base import Smooth


def block_of(set: Simple, units: Array) -> Block:
    """The block of a set whose rows were divided by `units`, which its `balance` allows.

    Self-scaled sets have closed forms. Every other set needs only its oracles.
    """
    match set:
        case sets.Zero():
            return EqualityBlock(set.count)
        case sets.Nonnegative():
            return OrthantBlock(set.count)
        case sets.SecondOrder():
            return LorentzBlock(set.count, set.size, head=1)
        case sets.RotatedSecondOrder():
            return LorentzBlock(set.count, set.size, head=2)
        case sets.Quadratic():
            return QuadraticBlock(set.count, set.size)
        case sets.PSD():
            return SemidefiniteBlock(set.count, set.order)
        case sets.HermitianPSD():
            return HermitianBlock(set.count, set.order)
        case Smooth():
            return SmoothBlock(set, units)
        case BarrierSet(structure="sparse"):
            return SparseRootBlock(set, units)
        case BarrierSet(structure="dense") | BarrierSet(has_conjugate=False):
            return DenseBlock(set, units)
        case BarrierSet():
            frame = frame_of(set)
            return GeneralBlock(set, units) if frame is None else FusedBlock(set, units, frame)
    raise TypeError(f"{set!r} has no barrier")


def is_condensed(set: Simple) -> bool:
    """Whether its block may enter the KKT system as a dense matrix on its variables."""
    if isinstance(set, Smooth):
        return is_large(set)
    return isinstance(set, sets.PSD) or (
        isinstance(set, BarrierSet) and (set.structure != "small" or not set.has_conjugate)
    )


def is_compiled(set: Simple) -> bool:
    """Whether its block needs no interpreter."""
    lorentz = sets.SecondOrder, sets.RotatedSecondOrder, sets.Quadratic
    return isinstance(set, lorentz) or (isinstance(set, BarrierSet) and frame_of(set) is not None)
