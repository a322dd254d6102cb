"""A semidefinite block that a permutation makes block diagonal is split into those blocks."""

import numpy as np

from dikin.arrays import Indices
from dikin.kernels.factor import symbolic
from dikin.model.layout import layout_of, matrix_rows, other_pieces, used_rows
from dikin.model.stacked import Stacked
from dikin.presolve.step import Step, counted, select_rows


def split_components(problem: Stacked) -> Step | None:
    """The dual is zero between the components."""
    layout, inside, used = layout_of(problem), matrix_rows(problem), used_rows(problem)
    scalars = bool((layout.orders == 1).any())
    if used[inside].all() and not scalars:
        return None
    roots = component_roots(len(layout.nodes), *layout.ends(np.flatnonzero(used & inside)))
    sizes = np.bincount(roots)
    found = int(np.count_nonzero(sizes))
    if found == len(layout.orders) and not scalars:
        return None
    components = layout.pieces(np.argsort(roots, kind="stable"), sizes)
    blocks = counted(len(layout.orders), "semidefinite block")
    note = f"split {blocks} into {found} along the diagonal" if found > len(layout.orders) else ""
    return Step(*select_rows(problem, other_pieces(problem) + components), note)


def component_roots(size: int, later: Indices, earlier: Indices) -> Indices:
    """The last node of each node's component, which is its root in the elimination tree."""
    edges = symbolic.adjacency(size, later.astype(np.int32), earlier.astype(np.int32))
    parent = symbolic.elimination_tree(*edges)
    roots = np.where(parent < 0, np.arange(size), parent)
    for _ in range(size.bit_length()):
        roots = roots[roots]
    return roots
