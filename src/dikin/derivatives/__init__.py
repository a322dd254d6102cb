"""Derivatives of a solution with respect to its problem's data."""

from dikin.derivatives.derivative import Derivative, Gradient, Tangent

__all__ = ["Derivative", "Gradient", "Tangent"]
