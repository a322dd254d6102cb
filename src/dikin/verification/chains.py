"""A chain of certificates, each of which proves that more diagonal entries are zero."""

from collections.abc import Iterable

import numpy as np

from dikin.arrays import Array, largest
from dikin.kernels.sparse import Rows
from dikin.model.face import Face
from dikin.model.stacked import Stacked
from dikin.verification.certificates import EXACT

# An entry with a smaller share in the terms of its columns could be explained by their rounding.
LEAST_SHARE = 1e-9


def proved_face(problem: Stacked, chain: Iterable[Array]) -> Face | None:
    """None if a step fails.

    Each y weighs the limits that single rows have on the face so far. If Aᵀy = 0 and the constants
    cancel, then every row with a weight is at its limit.
    """
    A, face = problem.A, Face(problem)
    magnitudes = Rows(A, np.abs(A.data))
    for step in chain:
        y = step / largest(step)
        limits = np.where(y > 0, face.lower, np.where(y < 0, face.upper, problem.b))
        constants, terms = y * (problem.b - limits), magnitudes.transposed_times(np.abs(y))
        balanced = np.all(np.abs(Rows(A).transposed_times(y)) <= EXACT * terms)
        if not (balanced and np.isfinite(constants).all() and not constants.any()):
            return None
        inverse = np.divide(1, terms, out=np.zeros_like(terms), where=terms > 0)
        alone = magnitudes.times(np.ones_like(terms)) == 0
        telling = (y > 0) & (alone | (y * magnitudes.times(inverse) > LEAST_SHARE))
        face.remove(np.flatnonzero(face.live & telling[face.diagonal]))
    return face
