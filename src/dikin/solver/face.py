"""The face of the semidefinite cones to which the signs of the data confine x."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dikin.arrays import Array, Indices
from dikin.model.layout import matrix_sections
from dikin.presolve.facial.sieve import Chain, sieve
from dikin.solver.evidence import Evidence
from dikin.verification.chains import proved_face
from dikin.verification.checker import Checker


class Face(NamedTuple):
    """The problem on the face, the rows of the whole problem that this keeps, and the proof."""

    checker: Checker
    rows: Indices
    proof: Chain

    def on_whole(self, found: Evidence, whole: Checker) -> Evidence:
        """Evidence from the face, with duals for all rows and the chain that justifies them."""

        def widened(own: Array) -> Array:
            y = np.zeros(len(whole.problem.b))
            y[self.rows] = own
            return y

        found = replace(found, checker=whole, chain=self.proof.chain, growth=None)
        if found.farkas.holds:
            found.farkas = replace(found.farkas, vector=widened(found.farkas.vector))
        if found.optimality is not None:
            found.optimality = replace(found.optimality, y=widened(found.optimality.y))
        return found


def find_face(checker: Checker, tol: float) -> Face | None:
    problem = checker.problem
    proof = matrix_sections(problem) and sieve(problem, tol * checker.floors.rows.min(initial=1))
    if not proof or (face := proved_face(problem, proof.chain)) is None:
        return None
    restricted, rows = face.restricted()
    return Face(Checker(restricted), rows, proof)
