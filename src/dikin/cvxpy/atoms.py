"""Taking the matrix functions that have exact sets out of a model, before CVXPY compiles it.

Each becomes a new variable, as in any epigraph form. The rows (t, X) of its set travel through
CVXPY's reductions as an inequality, the carrier, which the solver class recognizes by its id.
"""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import NonNeg
from cvxpy.transforms import indicator

from dikin import sets
from dikin.sets.matrix.epigraph import MatrixEpigraph
from dikin.sets.symmetric.packing import triangle_size
from dikin.sets.symmetric.space import Matrices, MatrixSpace, adjoint

EPIGRAPHS: dict[type, type[MatrixEpigraph]] = {
    cp.von_neumann_entr: sets.QuantumEntropy,
    cp.quantum_rel_entr: sets.QuantumRelativeEntropy,
    cp.log_det: sets.LogDetEpigraph,
}
# An eigenvalue below this fraction of the largest may be a rounded zero.
LEAST_DEFINITE_RATIO = 1e-14


class StandIn:
    """A DCP model with carriers for its atoms. It shares the variables and the constraints' ids."""

    def __init__(self, original: Any) -> None:
        #: For the id of each carrier, the name of its atom and its set.
        self.carried: dict[int, tuple[str, sets.Set]] = {}
        self._carriers: list[Any] = []
        replaced: dict[int, Any] = {}
        objective = self._rewritten(original.objective, replaced)
        constraints = [self._rewritten(each, replaced) for each in original.constraints]
        #: Whether the model has any of the atoms.
        self.differs = any(new is not old for old, new in replaced.values())
        self.model = cp.Problem(objective, constraints + self._carriers)

    def _rewritten(self, node: Any, replaced: dict[int, Any]) -> Any:
        # An expression that is used twice gets one set.
        if id(node) not in replaced:
            if type(node) in EPIGRAPHS:
                new = self._substitute(node)
            else:
                old = node if isinstance(node, list) else node.args
                args = [self._rewritten(arg, replaced) for arg in old]
                same = all(a is b for a, b in zip(args, old, strict=True))
                new = node if same else _with_arguments(node, args)
            replaced[id(node)] = node, new
        return replaced[id(node)][1]

    def _substitute(self, atom: Any) -> Any:
        if not atom.variables():
            # DCP lets a constant stand on either side, where an epigraph would be wrong.
            if atom.parameters():
                return cp.CallbackParam(lambda: atom.value)
            return cp.Constant(atom.value)
        if type(atom) is cp.quantum_rel_entr and (log := _logarithm(atom.args[1])) is not None:
            # The entropy's set is half the size, and has a conjugate.
            X = atom.args[0]
            cross = cp.sum(cp.multiply(log.conj(), X))
            entropy = self._substitute(cp.von_neumann_entr(X))
            return -entropy - (cp.real(cross) if cross.is_complex() else cross)
        order = atom.args[0].shape[0]
        hermitian = order > 1 and any(arg.is_complex() for arg in atom.args)
        epigraph, t = EPIGRAPHS[type(atom)](order, hermitian), cp.Variable(1)
        parts = [part for arg in atom.args for part in _packed(arg, epigraph.space)]
        carrier = NonNeg(cp.hstack([t, *parts]))
        self._carriers.append(carrier)
        self.carried[carrier.id] = f"{type(atom).__name__} {len(self._carriers)}", epigraph
        return t[0] if atom.is_atom_convex() else -t[0]


def _logarithm(matrix: Any) -> Matrices | None:
    """None unless the matrix is a definite constant."""
    if matrix.variables() or matrix.parameters():
        return None
    values, vectors = np.linalg.eigh(sp.csr_array(matrix.value).toarray())
    if values[0] <= LEAST_DEFINITE_RATIO * values[-1]:
        return None
    logarithm: Matrices = (vectors * np.log(values)) @ adjoint(vectors)
    return logarithm


def _with_arguments(node: Any, args: list[Any]) -> Any:
    if isinstance(node, list):
        return args
    # An indicator's own `copy` spreads its list of constraints over several arguments.
    return indicator(args, node.err_tol) if isinstance(node, indicator) else node.copy(args)


def _packed(matrix: Any, space: MatrixSpace) -> list[Any]:
    """The coordinates of the Hermitian part: the real ones, and any imaginary ones."""
    M, split = space.packing_matrix(), triangle_size(space.order)
    entries, is_complex = cp.vec(matrix, order="F"), matrix.is_complex()
    real = M[:split].real @ (cp.real(entries) if is_complex else entries)
    if not space.hermitian:
        return [real]
    if not is_complex:
        return [real, np.zeros(space.size - split)]
    return [real, -M[split:].imag @ cp.imag(entries)]
