"""A solve with its backward pass, against diffcp: `python -m benchmarks.derivatives`.

Each problem has a planted, strictly complementary solution, so that its true derivative follows
from a dense linear system with the Jacobian of the projection onto the cones.
"""

import argparse
import time
import warnings
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import block_diag

import dikin
from benchmarks.running.process import use_one_thread
from dikin.arrays import Array
from dikin.sets.symmetric.space import MatrixSpace

PEERS = {
    "diffcp": {},
    "diffcp, eps=1e-9": {"eps": 1e-9},
    "diffcp, eps=1e-9, dense": {"eps": 1e-9, "mode": "dense"},
    "diffcp with Clarabel": {"solve_method": "Clarabel"},
}


class Case(NamedTuple):
    """Minimize ½‖Fx‖² + cᵀx subject to Ax + b in the cones. The loss is wᵀx."""

    F: Array | None
    c: Array
    A: Array
    b: Array
    cones: dict[str, object]
    w: Array
    #: The loss's gradient with respect to c and then b.
    truth: Array


def _planted(v: Array, J: Array, n: int, cones: dict[str, object], F: Array | None = None) -> Case:
    """The slack is the projection Jv of v, and the dual is Jv − v."""
    rng, m = np.random.default_rng(1), len(v)
    A, (x, w) = rng.standard_normal((m, n)) / np.sqrt(n), rng.standard_normal((2, n))
    P, rest = np.zeros((n, n)) if F is None else F.T @ F, np.eye(m) - J
    # The Jacobian of (Px + c + Aᵀ(v − Π(v)), Ax + b − Π(v)) in x and v.
    adjoint = np.linalg.solve(np.block([[P, A.T @ rest], [A, -J]]).T, np.append(w, np.zeros(m)))
    return Case(F, -A.T @ rest @ v - P @ x, A, J @ v - A @ x, cones, w, -adjoint)


def _away_from_zero(rng: np.random.Generator, size: int, positive: int) -> Array:
    return rng.uniform(0.5, 2, size) * np.where(np.arange(size) < positive, 1, -1)


def quadratic(n: int) -> Case:
    rng = np.random.default_rng(0)
    v, F = _away_from_zero(rng, 2 * n, 3 * n // 2), rng.standard_normal((2 * n, n)) / np.sqrt(n)
    return _planted(v, np.diag(v > 0) * 1.0, n, {"l": 2 * n}, F)


def second_order(n: int) -> Case:
    """Cones of size 10, every one with its slack and its dual on the boundary."""
    rng, count, points, blocks = np.random.default_rng(0), n // 4, [], []
    for _ in range(count):
        z = rng.standard_normal(9)
        t, u = rng.uniform(-0.5, 0.5), z / np.linalg.norm(z)
        points.append(np.append(t, u))
        blocks.append(
            np.block([[1, u], [u[:, None], (1 + t) * np.eye(9) - t * np.outer(u, u)]]) / 2
        )
    return _planted(np.concatenate(points), block_diag(*blocks), n, {"q": [10] * count})


def semidefinite(n: int) -> Case:
    rng, order = np.random.default_rng(0), int(np.sqrt(4 * n))
    space, Q = MatrixSpace(order, False), np.linalg.qr(rng.standard_normal((order, order)))[0]
    values = _away_from_zero(rng, order, order // 2)
    kept = np.maximum(values, 0)
    shares = np.add.outer(kept, kept) / np.add.outer(abs(values), abs(values))
    J = space.pack(Q @ (shares * (Q.T @ space.unpack(np.eye(space.size)) @ Q)) @ Q.T)
    return _planted(space.pack(((Q * values) @ Q.T)[None])[0], J, n, {"s": [order]})


def by_dikin(case: Case) -> tuple[float, Array]:
    A, P = sp.csc_array(-case.A), None if case.F is None else case.F.T @ case.F
    started = time.perf_counter()
    problem = dikin.Problem.from_conic(case.c, A, case.b, case.cones, P)
    gradient = dikin.Derivative(dikin.solve(problem, threads=1)).backward(case.w)
    assert gradient.A[0].nnz == A.nnz
    return time.perf_counter() - started, np.append(gradient.c, gradient.b[0])


def by_diffcp(case: Case, options: dict[str, object]) -> tuple[float, Array]:
    """It takes no P, and gets the cone ‖Rx‖² ≤ 2t with the triangular factor R."""
    import diffcp

    (m, n), A, b, c, cones = case.A.shape, case.A, case.b, case.c, dict(case.cones)
    if case.F is not None:
        R, t = np.linalg.qr(case.F, "r"), np.eye(1, n + 1, n)
        A = np.vstack([np.pad(A, [(0, 0), (0, 1)]), t, t, np.pad(R, [(0, 0), (0, 1)])])
        b, c, cones["q"] = np.r_[b, 0.5, -0.5, np.zeros(n)], np.append(c, 1), [n + 2]
    matrix, zeros = sp.csc_matrix(-A), np.zeros(len(b))
    started = time.perf_counter()
    adjoint = diffcp.solve_and_derivative(matrix, b, c, cones, **options)[4]
    _, db, dc = adjoint(np.pad(case.w, (0, len(c) - n)), zeros, zeros)
    return time.perf_counter() - started, np.append(dc[:n], db[:m])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, nargs="+", default=[40, 200, 400])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)
    use_one_thread()
    print(f"| Time, error | Dikin | {' | '.join(PEERS)} |\n| --- |{' ---: |' * (1 + len(PEERS))}")
    warnings.simplefilter("ignore")
    for family in quadratic, second_order, semidefinite:
        for n in options.variables:
            case, cells, own = family(n), [], None
            for peer in None, *PEERS.values():
                runs = [
                    by_dikin(case) if peer is None else by_diffcp(case, peer)
                    for _ in range(options.repeats)
                ]
                seconds, gradient = min(runs, key=lambda run: run[0])
                own = own or seconds
                error = np.linalg.norm(gradient - case.truth) / np.linalg.norm(case.truth)
                shown = f"{1000 * seconds:.0f} ms" if peer is None else f"{seconds / own:.1f}×"
                cells.append(f"{shown}, {error:.0e}")
            print(f"| {family.__name__} {n} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
