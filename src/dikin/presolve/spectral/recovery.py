"""The presolve steps that replace lifted forms. See `lifting` for how they are recognized."""

from dikin import sets
from dikin.model.stacked import Stacked
from dikin.presolve.spectral.entropy import entropies
from dikin.presolve.spectral.hermitian import hermitian_blocks
from dikin.presolve.spectral.lifting import Probe, replaced
from dikin.presolve.spectral.log_det import log_determinants
from dikin.presolve.spectral.norms import norm_blocks, spectral_hulls
from dikin.presolve.step import Step, in_turn
from dikin.sets.conic_hull import ConicHull

# A smaller block costs less as it is, in compiled code, than as a set of its own.
LEAST_LIFTED_ORDER = 16


def _has(problem: Stacked, kind: type) -> bool:
    return any(isinstance(part, kind) for part in problem.parts)


def recover_trace_functions(problem: Stacked, least_order: int = LEAST_LIFTED_ORDER) -> Step | None:
    if not (_has(problem, sets.PSD) and _has(problem, sets.Exponential)):
        return None
    return in_turn(
        problem,
        lambda p: replaced(p, list(entropies(Probe(p)))),
        lambda p: replaced(p, list(log_determinants(Probe(p), least_order))),
    )


def recover_hermitian(problem: Stacked) -> Step | None:
    if not _has(problem, sets.PSD):
        return None
    return replaced(problem, list(hermitian_blocks(Probe(problem), LEAST_LIFTED_ORDER)))


def recover_norms(problem: Stacked) -> Step | None:
    if not (_has(problem, sets.PSD) or _has(problem, ConicHull)):
        return None
    probe = Probe(problem)
    return replaced(problem, [*norm_blocks(probe, LEAST_LIFTED_ORDER), *spectral_hulls(probe)])
