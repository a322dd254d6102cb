import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import dikin
from dikin import solve_many
from dikin.reporting.progress import Progress
from dikin.sweep.task import perform

EXECUTORS = {
    "default": nullcontext,
    "threads": partial(ThreadPoolExecutor, 2),
    "processes": partial(ProcessPoolExecutor, 2),
}


def ball(radius):
    """Its optimal value is −5·radius."""
    inside = dikin.Constraint(dikin.sets.SecondOrder(3), np.eye(3, 2, -1), [radius, 0, 0])
    return dikin.Problem([3, 4], [inside])


def radii(results):
    return pytest.approx([-result.objective / 5 for result in results], rel=1e-6)


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (7,)


@pytest.mark.parametrize("kind", EXECUTORS)
def test_results_come_in_order(kind):
    with EXECUTORS[kind]() as executor:
        results = solve_many(map(ball, range(1, 8)), executor, tol=1e-9)
    assert radii(results) == list(range(1, 8))
    assert {result.tol for result in results} == {1e-9}
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize("kind", EXECUTORS)
def test_failures_keep_their_places(kind):
    problems = [ball(1), "missing.mps", threading.Lock(), ball(2)]
    with EXECUTORS[kind]() as executor, pytest.warns(dikin.DikinWarning, match="2 of 4"):
        first, missing, lock, last = solve_many(problems, executor)
    assert radii([first, last]) == [1, 2]
    assert isinstance(missing, dikin.InputError)
    assert isinstance(lock, Exception)


@pytest.mark.parametrize("kind", ["default", "processes"])
def test_a_dead_worker_costs_one_result(kind):
    with EXECUTORS[kind]() as executor, pytest.warns(dikin.DikinWarning, match="exit code 7"):
        results = solve_many([ball(1), Fatal(), *map(ball, range(2, 6))], executor)
    assert isinstance(results.pop(1), ChildProcessError)
    assert radii(results) == [1, 2, 3, 4, 5]


def test_files_are_read():
    path = Path(__file__).parents[2] / "examples" / "data" / "blend.mps"
    [result] = solve_many([path])
    assert result.objective == pytest.approx(dikin.solve(dikin.read(path)).objective)


def test_ctrl_c_keeps_finished_results(monkeypatch):
    def interrupt(self, failed):
        raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "advance", interrupt)
    with pytest.warns(dikin.DikinWarning, match="interrupted"):
        results = solve_many(map(ball, [1, 2, 3]), workers=1)
    assert radii(results[:1]) == [1]
    assert all(isinstance(result, CancelledError) for result in results[1:])
    assert multiprocessing.active_children() == []


def test_blas_has_one_thread_and_gets_its_own_back():
    def counts():
        # Other solvers that the tests load bring libraries of their own.
        ours = [pool for pool in threadpool_info() if "scipy" in pool["filepath"]]
        return {pool["num_threads"] for pool in ours}

    seen = set()
    with threadpool_limits(2), ThreadPoolExecutor(2) as executor:
        before = counts()
        solve_many(map(ball, [1, 2, 3]), executor, callback=lambda _: seen.update(counts()))
        assert counts() == before
    assert seen == ({1} if before else set())


def test_progress_bar(capsys):
    assert solve_many([], progress=True) == []
    solve_many([ball(1)])
    assert capsys.readouterr().err == ""
    solve_many([ball(1), ball(2)], progress=True)
    assert "#] 2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"problems": ball(1)}, "list of problems"),
        ({"problems": [], "tolerance": 1e-6}, "tolerance"),
        ({"problems": [], "workers": 0}, "workers"),
        ({"problems": [], "executor": "dask"}, "executor"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(dikin.InputError, match=cause):
        solve_many(**arguments)


def test_dask_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = str(tmp_path / "died")

    def die_once(row):
        if row.iteration >= 3 and row.objective < -22 and not os.path.exists(marker):
            os.makedirs(marker, exist_ok=True)
            os._exit(1)

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        results = solve_many(map(ball, range(1, 11)), client, callback=die_once)
    assert os.path.exists(marker)
    assert radii(results) == list(range(1, 11))


def test_a_result_comes_back_without_its_problem_and_gets_the_callers():
    problem = ball(2)
    assert perform(problem, {}).problem is None
    (result,) = solve_many([problem], workers=1)
    assert result.problem is problem
    assert dikin.verify(problem, result)


def test_an_interrupt_stops_the_solves_on_a_dask_cluster(tmp_path, heeding_ctrl_c):
    distributed = pytest.importorskip("distributed")
    caller, log = os.getpid(), tmp_path / "iterations"

    def interrupt_once(row):
        with log.open("a") as file:
            file.write(".")
        if row.iteration == 0:
            os.kill(caller, signal.SIGINT)
        time.sleep(0.5)

    address = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            1, threads_per_worker=1, local_directory=str(tmp_path), **address
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        with pytest.warns(dikin.DikinWarning, match="interrupted"):
            solve_many([ball(1), ball(2)], client, callback=interrupt_once, method="thesis")
        # The only thread is free again once this has run.
        client.submit(int).result()
    assert len(log.read_text()) < dikin.solve(ball(1), method="thesis").iterations / 2
