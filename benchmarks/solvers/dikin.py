"""Dikin at its defaults. Presolve and verification are part of the timed call."""

from contextlib import suppress

# Imports are not timed for any solver, and Dikin would make this one during its first large solve.
with suppress(ImportError):
    import pymetis  # noqa: F401

import dikin
from benchmarks.problems.case import Case, Relation
from benchmarks.problems.cones import Kind
from benchmarks.solvers.interface import TOLERANCE, Answer, Solve, Solver


def prepare(case: Case) -> Solve:
    def solve() -> Answer:
        result = dikin.solve(case.problem, tol=TOLERANCE)
        match case.relation:
            case Relation.SAME:
                x = result.x
            case Relation.DUAL:
                x = result.duals[0]
            case Relation.LIFTED:
                x = None
        # A peer's iteration is one factorization.
        return Answer(result.status.value, result.objective, x, result.factorizations)

    return solve


SOLVER = Solver(prepare, frozenset(Kind), quadratic=True)
