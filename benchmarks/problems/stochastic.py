"""A two-stage stochastic program whose factor is far larger than its data."""

import numpy as np
import scipy.sparse as sp

import dikin

FIRST_STAGE = 30


def two_stage(scenarios: int, rows: int, links: int = 7) -> dikin.Problem:
    """Each scenario has `rows` balances, and a few more activities that touch random ones.

    Such a network has no separator, so most of each scenario's factor is dense.
    """
    rng, blocks, coupling, columns = np.random.default_rng(0), [], [], rows + rows // 4
    for _ in range(scenarios):
        places = rng.integers(rows, size=(columns, links)), np.arange(columns).repeat(links)
        # Every balance has an activity of its own.
        places[0][:rows, 0] = np.arange(rows)
        values = rng.normal(size=columns * links)
        blocks.append(sp.csr_array((values, (places[0].ravel(), places[1])), (rows, columns)))
        coupling.append(sp.random_array((rows, FIRST_STAGE), density=2 / rows, random_state=rng))
    A = sp.hstack([sp.vstack(coupling), sp.block_diag(blocks)], format="csr")
    n = A.shape[1]
    costs = rng.uniform(1, 2, n) / np.where(np.arange(n) < FIRST_STAGE, 1, scenarios)
    balances = dikin.constraints.equal(A, A @ rng.uniform(0, 2, n))
    return dikin.Problem(costs, [balances, dikin.constraints.bounds(n, 0)])
