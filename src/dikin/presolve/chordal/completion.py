"""The positive definite completion of a matrix that is known on a tree of cliques."""

import numpy as np

from dikin.arrays import Array, starts_of
from dikin.presolve.chordal.cliques import CliqueTree
from dikin.tolerances import EPSILON

# Raising the diagonal by this fraction outweighs the rounding errors of one clique.
DIAGONAL_RISE = 16 * EPSILON


def complete(stack: Array, tree: CliqueTree) -> None:
    """Fills in matrices whose cliques are semidefinite, from the roots down.

    A clique's own nodes get Y[own, shared] Y[shared, shared]⁻¹ Y[shared, rest]. The inverse of a
    nearly singular matrix would magnify the errors made so far, so each clique works with a
    slightly larger diagonal than the last, for which the finished part is truly definite.
    """
    from scipy.linalg import blas, lapack

    count, order, _ = stack.shape
    diagonal = np.einsum("kii->ki", stack)
    finished, starts = np.zeros((count, order), dtype=bool), starts_of(tree.sizes)
    rises = np.full((count, 1), DIAGONAL_RISE)
    for k in reversed(range(len(tree.sizes))):
        copies, nodes = np.divmod(tree.members[starts[k] : starts[k + 1]], order)
        copy, own, shared = copies[0], nodes[: tree.own[k]], nodes[tree.own[k] :]
        shared = shared[diagonal[copy, shared] > 0]
        finished[copy, shared] = False
        Y, rest = stack[copy], np.flatnonzero(finished[copy])
        finished[copy, nodes] = True
        if shared.size and rest.size:
            rows = Y[shared]
            core = rows[:, shared] + np.diag(rises[copy] * diagonal[copy, shared])
            factor, failed = lapack.dpotrf(core, lower=1)
            if not failed:
                halves = blas.dtrsm(1.0, factor, rows, lower=1)
                filled = halves[:, own].T @ halves[:, rest]
                Y[own[:, None], rest], Y[rest[:, None], own] = filled, filled.T
        rises[copy] += DIAGONAL_RISE
    diagonal *= 1 + rises
