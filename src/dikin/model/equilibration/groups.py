"""Parts of a problem that share no row or variable, and are too unlike for one set of units."""

import numpy as np

from dikin.arrays import Array, Indices, Mask, row_lengths
from dikin.model.equilibration.fit import FAINT, ROUNDING, STAND_IN, UnitFit

# Components whose constants and costs fall in the same bins of this width share their units. A fit
# for each would cost more than it saves.
WIDTH = np.log(1e4)


def independent_groups(fit: UnitFit) -> tuple[Indices, Indices] | None:
    """A label for each row and each variable, unless one group will do."""
    problem, roots = fit.problem, fit.problem.components
    if not roots.any():
        return None
    _, _, _, gaps, counts, _ = fit.details()
    # Presolve settles a variable that has only bounds and a linear cost, whatever its unit.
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

    rows, _, moves, binding = fit.constants.listed()
    sizes, plain = np.zeros(n), moves > FAINT
    for telling in (
        ~plain & (moves > ROUNDING),
        plain & (moves < STAND_IN),
        plain & binding,
    ):
        _set_means(sizes, of_rows[rows], gaps[rows], telling)
    terms = (np.abs(problem.c) + problem.curvatures * fit.variables) * fit.variables
    costs = np.zeros(n)
    _set_means(costs, roots, np.log((terms + (terms == 0)) / fit.objective), terms > 0)
    keys = (np.round(sizes / WIDTH) + 1j * np.round(costs / WIDTH))[roots]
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
