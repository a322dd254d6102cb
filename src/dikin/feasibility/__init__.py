"""How far a problem is from having a solution, and the least change that gives it a point."""

from dikin.feasibility.measures import Classification, classify
from dikin.feasibility.repairs import Repair, repair

__all__ = ["Classification", "Repair", "classify", "repair"]
