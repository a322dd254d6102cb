"""One problem on a cluster of processes on loopback, against the local answer."""

import os
import re
import signal
import time

import numpy as np
import pytest

import dikin
from benchmarks.problems.stochastic import two_stage
from dikin import constraints
from dikin.cli import main
from dikin.linalg import workers

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    where["local_directory"] = str(tmp_path_factory.mktemp("dask"))
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def _is_empty(client):
    for _ in range(100):
        if not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            return True
        time.sleep(0.05)
    return False


def _with_cones():
    """Each scenario has a matrix inequality and a norm, on its own variables and a shared one."""
    rng, n, rules = np.random.default_rng(0), 1 + 6 * 12, []
    for own in np.arange(1, n).reshape(6, 12):
        matrices = [None] * n
        for j in 0, *own:
            M = rng.standard_normal((7, 7))
            matrices[j] = M + M.T
        rules += [constraints.lmi(np.eye(7), matrices), constraints.norm(np.eye(n)[own], h=0.2)]
    return dikin.Problem(rng.standard_normal(n), rules)


def _chain():
    steps = np.eye(300, k=1)[:-1] - np.eye(300)[:-1]
    costs = np.random.default_rng(0).standard_normal(300)
    return dikin.Problem(costs, [constraints.between(-1, steps, 1), constraints.bounds(300, -9, 9)])


@pytest.mark.parametrize("make", [lambda: two_stage(8, 60), _with_cones, _chain])
def test_the_answer_is_the_local_one(client, make, capsys):
    problem = make()
    result = dikin.solve(problem, executor=client, verbose=True)
    assert "Using the cluster" in capsys.readouterr().out
    assert result.status == "optimal"
    assert result.objective == pytest.approx(dikin.solve(problem).objective, rel=1e-7)
    assert _is_empty(client)


def test_no_scenario_stays_with_the_client(client, capsys):
    dikin.solve(two_stage(13, 3000), executor=client, verbose=True, max_iterations=0)
    assert int(re.search(r"a separator of (\d+)", capsys.readouterr().out)[1]) < 100


def test_a_lost_worker_is_made_up_for(client):
    problem, victim = two_stage(8, 60), min(client.run(os.getpid).values())

    def end_one(iteration):
        if iteration.iteration == 3:
            os.kill(victim, signal.SIGKILL)

    result, local = dikin.solve(problem, executor=client, callback=end_one), dikin.solve(problem)
    client.wait_for_workers(2, timeout=120)
    assert victim not in client.run(os.getpid).values()
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, local.x, atol=1e-5)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupt_or_an_error_leaves_nothing_behind(client, error):
    def fail(iteration):
        if iteration.iteration == 2:
            raise error

    if error is KeyboardInterrupt:
        assert dikin.solve(two_stage(8, 60), executor=client, callback=fail).status == "interrupted"
    else:
        with pytest.raises(error) as kept:
            dikin.solve(two_stage(8, 60), executor=client, callback=fail)
        assert kept.traceback
    assert _is_empty(client)


def test_a_worker_that_stays_paused_ends_the_solve(client, monkeypatch):
    def pause_at(share, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = share

    def fill(iteration):
        if iteration.iteration == 2:
            client.run(pause_at, 1e-6)

    monkeypatch.setattr(workers, "PAUSE", 0.2)
    try:
        with pytest.raises(dikin.TooLargeError, match="stays paused for lack of memory"):
            dikin.solve(two_stage(8, 60), executor=client, callback=fill)
    finally:
        client.run(pause_at, 0.8)
    assert _is_empty(client)


def test_a_problem_without_a_separator_is_told_so(client):
    A = np.random.default_rng(0).standard_normal((40, 40))
    problem = dikin.Problem(np.ones(40), [constraints.bounds(40, -1, 1)], P=A @ A.T)
    with pytest.warns(dikin.DikinWarning, match="no small separator, and was solved here"):
        assert dikin.solve(problem, executor=client).status == "optimal"
    with pytest.raises(dikin.InputError, match="must be a Dask client"):
        dikin.solve(problem, executor="cluster")


def test_the_command_line(client, tmp_path, capsys):
    dikin.write(two_stage(8, 60), tmp_path / "plan.mps")
    assert main(["solve", str(tmp_path / "plan.mps"), "--scheduler", client.scheduler.address]) == 0
    assert "Using the cluster" in capsys.readouterr().out
