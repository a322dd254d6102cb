"""Subtrees in threads, against dense linear algebra and against one thread."""

import os
import signal
import sys
import threading

import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from benchmarks.problems.stochastic import two_stage
from dikin.kernels.team import Team
from dikin.linalg.factorization import allocate, never_stop
from dikin.linalg.ordering import choose_elimination
from dikin.linalg.partition import portions_of
from dikin.linalg.pattern import Elimination, Pattern
from dikin.linalg.subtrees import ON_CLUSTER, ON_THREADS, cut
from dikin.threads import blas_threads


def _arrow(blocks, size, border):
    """A quasi-definite matrix of sparse blocks and a dense border, and the signs of its pivots."""
    rng, n = np.random.default_rng(0), blocks * size + border
    parts = [
        sp.random_array((size, size), density=3 / size, random_state=rng) for _ in range(blocks)
    ]
    M = sp.block_diag([*parts, rng.random((border, border)) / 9]).toarray()
    M[n - border :, : n - border] = (rng.random((border, n - border)) < 0.01) * rng.random(
        n - border
    )
    M, signs = M + M.T, rng.choice([-1.0, 1.0], n)
    np.fill_diagonal(M, signs * (1 + np.abs(M).sum(axis=1)))
    return M, signs


@pytest.mark.parametrize(("lanes", "threads"), [(2, 2), (3, 1), (5, 3), (2, 4)])
@pytest.mark.parametrize("shape", [(12, 40, 0), (30, 20, 5), (6, 100, 900), (1, 30, 2)])
def test_lanes_solve_the_system(shape, lanes, threads):
    M, signs = _arrow(*shape)
    rows, columns = (ends.astype(np.int32) for ends in np.nonzero(np.tril(M)))
    pattern, sides = Pattern(len(M), rows, columns), np.random.default_rng(1).random((3, len(M)))
    elimination, expected = choose_elimination(pattern, signs == 0), np.linalg.solve(M, sides.T).T
    with Team(threads):
        factor = allocate(pattern, elimination, cut(elimination, lanes, ON_THREADS))
        for _ in range(2):
            factor.factor(M[rows, columns], np.empty(0), signs, 0.0, never_stop)
        factor.solve(sides[0], sides[1])
        factor.solve(sides[2])
    np.testing.assert_allclose(sides, expected, atol=1e-13)


def test_scenarios_fall_out_of_the_tree():
    M, signs = _arrow(16, 60, 4)
    pattern = Pattern(len(M), *(ends.astype(np.int32) for ends in np.nonzero(np.tril(M))))
    found = cut(choose_elimination(pattern, signs == 0), 4, ON_THREADS)
    assert found.time < 0.35
    assert np.count_nonzero(found.groups == 4) < 60


def test_more_workers_than_scenarios_leave_them_whole():
    M, signs = _arrow(4, 200, 4)
    pattern = Pattern(len(M), *(ends.astype(np.int32) for ends in np.nonzero(np.tril(M))))
    elimination = choose_elimination(pattern, signs == 0)
    assert cut(elimination, 256, ON_CLUSTER).time <= cut(elimination, 4, ON_CLUSTER).time < 1


def test_subtrees_that_are_dearer_to_send_than_to_factor_stay_in_the_top():
    """Five dense scenarios. The last ends the order, and has many leaves all over it."""
    rng, size, leaves = np.random.default_rng(0), 400, 900
    M, last = np.eye(leaves + 5 * size), leaves + 4 * size
    M[leaves:, leaves:] = np.kron(np.eye(5), np.ones((size, size)))
    M[last, leaves:last] = 1
    M[last + rng.integers(size, size=(5, leaves)), np.arange(leaves)] = 1
    pattern = Pattern(len(M), *(ends.astype(np.int32) for ends in np.nonzero(np.tril(M))))
    elimination = Elimination(pattern, np.arange(len(M)))
    found = cut(elimination, 2, ON_CLUSTER)
    borders = [len(share.border) for share, _ in portions_of(pattern, elimination, found)]
    assert borders == [1, 1, 0]


def _denoising(side=130):
    steps = sp.eye_array(side, k=1) - sp.eye_array(side)
    n, same = side**2, sp.eye_array(side)
    slopes = sp.vstack([sp.kron(steps, same), sp.kron(same, steps)])
    rows = sp.block_diag([sp.eye_array(n), slopes]).tocsr()[
        np.arange(3 * n).reshape(3, n).T.ravel()
    ]
    costs = np.append(np.ones(n), np.random.default_rng(0).normal(size=n))
    cones = dikin.Constraint(dikin.sets.SecondOrder(3, n), rows, 0)
    return dikin.Problem(costs, [cones], P=sp.diags_array(np.repeat([0.0, 1.0], n)))


@pytest.mark.parametrize("make", [lambda: two_stage(1200, 24, 3), _denoising])
def test_threads_give_the_same_bits_each_time_and_end(make):
    problem, alive = make(), []

    def watch(_):
        alive.append(sum(thread.name == "dikin" for thread in threading.enumerate()))

    one, two, again = (dikin.solve(problem, threads=k, callback=watch) for k in (1, 2, 2))
    assert one.status == two.status == "optimal"
    assert two.objective == pytest.approx(one.objective, rel=1e-7)
    assert np.array_equal(two.x, again.x)
    assert set(alive) == {0, 1}
    watch(None)
    assert alive[-1] == 0


def test_a_poll_that_raises_ends_every_lane():
    M, signs = _arrow(2, 10, 1800)
    rows, columns = (ends.astype(np.int32) for ends in np.nonzero(np.tril(M)))
    pattern = Pattern(len(M), rows, columns)
    elimination = choose_elimination(pattern, signs == 0)

    def stop():
        raise KeyboardInterrupt

    with Team(2), pytest.raises(KeyboardInterrupt):
        allocate(pattern, elimination, cut(elimination, 2, ON_THREADS)).factor(
            M[rows, columns], np.empty(0), signs, 0.0, stop
        )


def _dense_lmi(order=40, n=150):
    """Forming its Schur complement takes longer than factoring it."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(order * (order + 1) // 2, n))
    identity = np.eye(order)[np.triu_indices(order)]
    return dikin.Problem(identity @ A, [dikin.Constraint(dikin.sets.PSD(order), A, identity)])


def test_the_schur_complement_is_the_same_in_threads():
    problem, alive = _dense_lmi(), []

    def watch(_):
        alive.append(sum(thread.name == "dikin" for thread in threading.enumerate()))

    one, two = (dikin.solve(problem, threads=k, callback=watch) for k in (1, 2))
    assert one.status == two.status == "optimal"
    assert two.objective == pytest.approx(one.objective, rel=1e-9)
    assert set(alive) == {0, 1}


needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="forks with threads running")
fork_warning = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def _fork():
    """A child that hangs is ended by an alarm."""
    if not (child := os.fork()):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(60)
    return child


@needs_fork
@fork_warning
def test_a_child_forked_from_a_callback_finishes_the_solve():
    children, solved = [], False

    def fork_once(iteration):
        if iteration.iteration == 2:
            children.append(_fork())

    try:
        solved = dikin.solve(_dense_lmi(), threads=2, callback=fork_once).status == "optimal"
    finally:
        if children == [0]:
            os._exit(not solved)
    assert solved
    assert os.waitpid(children[0], 0)[1] == 0


@needs_fork
@fork_warning
def test_a_child_forked_while_another_thread_sets_the_blas_can_solve():
    problem, done = dikin.Problem([1], [dikin.constraints.bounds(1, 2)]), threading.Event()

    def keep_setting():
        while not done.is_set():
            with blas_threads(2):
                pass

    other = threading.Thread(target=keep_setting)
    other.start()
    try:
        for _ in range(10):
            if not (child := _fork()):
                solved = False
                try:
                    solved = dikin.solve(problem, threads=1).status == "optimal"
                finally:
                    os._exit(not solved)
            assert os.waitpid(child, 0)[1] == 0
    finally:
        done.set()
        other.join()
