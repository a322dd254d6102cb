"""The epigraph of the log-determinant's negative."""

import numpy as np

from dikin.arrays import Array
from dikin.sets.barrier import Barrier
from dikin.sets.matrix.epigraph import prepend
from dikin.sets.matrix.trace_function import TraceBarrier, TraceEpigraph
from dikin.sets.symmetric.space import Matrices, log_det_third, outer


class LogDetEpigraph(TraceEpigraph):
    """(t, X) with X ≻ 0 and −ln det X ≤ t.

    X is packed as in `PSD`, or as in `HermitianPSD` if `hermitian`. The dual is a number and a
    matrix.

    `dikin.constraints.neg_log_det` packs matrices for you.

    Parameters
    ----------
    order : int
        The number of rows of a matrix.
    hermitian : bool, optional
        Whether the matrices are complex.
    count : int, optional
        The number of copies, whose rows follow one another.

    Examples
    --------
    >>> import numpy as np
    >>> import dikin
    >>> rule = dikin.Constraint(dikin.sets.LogDetEpigraph(2), np.eye(4, 1), [0, 2, 0, 3])
    >>> # −ln det of diag(2, 3).
    >>> round(dikin.solve(dikin.Problem([1], [rule])).objective, 5)
    -1.79176
    """

    @staticmethod
    def function(values: Array) -> Array:
        return -np.log(values)

    def balance(self, logs: Array, weights: Array) -> Array:
        # Scaling X only shifts the logarithm of its determinant, so t is not scaled.
        return prepend(0.0, self.space.congruence_logs(logs[:, 1:], weights[:, 1:]))

    def interior_point(self, units: Array) -> Array:
        logs = np.log(units[:, 1 + self.space.diagonal]).sum(axis=1)
        return prepend(np.maximum(units[:, 0], 1) - logs, units[:, 1:] * self.space.identity)

    def barrier(self, u: Array) -> Barrier:
        return _LogDetBarrier(self, u)

    def conjugate_values(self, a: Array, values: Array) -> Array:
        return -(1 + a) / values

    def support(self, y: Array) -> Array:
        a, values = -y[:, 0], -self.space.eigenvalues(y[:, 1:])
        finite = (a > 0) & (values[:, -1] > 0)
        ratios = np.divide(a[:, None], values, out=np.ones_like(values), where=finite[:, None])
        flat = np.where((a == 0) & (values[:, -1] >= 0), 0.0, np.inf)
        return np.where(finite, a * (np.log(ratios) - 1).sum(axis=1), flat)


class _LogDetBarrier(TraceBarrier):
    def _derivative(self) -> Array:
        support: Array = -1 / self._values
        return support

    def _differences(self) -> Array:
        return outer(1 / self._values)

    def _third(self, A: Matrices, B: Matrices) -> Matrices:
        return log_det_third(self._values, A, B)
