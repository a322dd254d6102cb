"""The KKT system: how blocks enter it, its symbolic set-up, and its factorization and solves."""

from dikin.linalg.kkt.system import KKTSystem, Regularization

__all__ = ["KKTSystem", "Regularization"]
