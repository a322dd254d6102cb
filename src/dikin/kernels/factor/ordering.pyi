from dikin.arrays import Indices

def minimum_fill(
    rows: Indices,
    columns: Indices,
    clique_starts: Indices,
    clique_members: Indices,
    waiting: Indices,
) -> Indices: ...
def delay_weak(order: Indices, weak: Indices, starts: Indices, neighbours: Indices) -> Indices: ...
