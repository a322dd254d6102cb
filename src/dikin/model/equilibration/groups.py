"""Independent parts of a problem whose sizes differ too much to be equilibrated together."""

import numpy as np

from dikin.arrays import Array, Indices, Mask, row_lengths
from dikin.model.equilibration.constants import LOG_INFINITE, LOG_ROUNDED, LOG_TINY
from dikin.model.equilibration.scale_factors import ScaleFactors

# Components whose constants and costs fall in the same bins of this width are equilibrated
# together. Doing each alone would cost more than it saves.
BIN_WIDTH = np.log(1e4)


def independent_groups(scales: ScaleFactors) -> tuple[Indices, Indices] | None:
    """A label for each row and each variable, unless one group will do."""
    problem, roots = scales.problem, scales.problem.components
    if not roots.any():
        return None
    _, _, _, gaps, counts, _ = scales.details()
    # Presolve settles a variable that has only bounds and a linear cost, whatever its scale.
    coupled = counts > 0
    if problem.P is not None:
        coupled |= row_lengths(problem.P) > 0
    heads = roots[coupled]
    if not heads.size or heads.min() == heads.max():
        return None
    n, starts = len(roots), problem.A.indptr[problem.copy_starts]
    # Copies without variables go with the first component.
    first_columns = np.append(problem.A.indices, 0)[starts[:-1]]
    of_copies = np.where(np.diff(starts) > 0, roots[first_columns], heads[0])
    of_rows = of_copies.repeat(np.diff(problem.copy_starts))

    rows, _, moves, active = scales.constants.listed()
    sizes, plain = np.zeros(n), moves > LOG_TINY
    # Each class of constants overrides the less reliable ones before it.
    for among in (
        ~plain & (moves > LOG_ROUNDED),
        plain & (moves < LOG_INFINITE),
        plain & active,
    ):
        _set_means(sizes, of_rows[rows], gaps[rows], among)
    terms = (np.abs(problem.c) + problem.curvatures * scales.variables) * scales.variables
    costs = np.zeros(n)
    _set_means(costs, roots, np.log((terms + (terms == 0)) / scales.objective), terms > 0)
    keys = (np.round(sizes / BIN_WIDTH) + 1j * np.round(costs / BIN_WIDTH))[roots]
    if not keys[coupled].any():
        return None
    keys[~coupled] = keys[coupled][np.abs(keys[coupled]).argmin()]
    kinds, labels = np.unique(keys, return_inverse=True)
    return (labels[of_rows], labels) if len(kinds) > 1 else None


def _set_means(means: Array, owners: Indices, values: Array, among: Mask) -> None:
    """Overwrites the mean of each owner that has a value `among` these."""
    counts = np.bincount(owners[among], minlength=len(means))
    sums = np.bincount(owners[among], values[among], len(means))
    np.divide(sums, counts, out=means, where=counts > 0)
