"""One stochastic program on a Dask cluster of processes on this machine, and without one.

It prints the time, the peak memory of the client, the scheduler and the largest worker, and the
traffic. A few iterations on one worker give a model of an iteration's time on any number of them,
which the other runs check. Linux only.
"""

import logging
import math
import multiprocessing
import os
import signal
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import dask
import numpy as np
import psutil
from distributed import Client, LocalCluster

import dikin
from benchmarks.command import execute, new_parser
from benchmarks.problems.stochastic import two_stage
from benchmarks.running.process import use_one_thread

KILLED_AT, FOR_THE_MODEL = 4, 3
# A spilled branch loses its factor. A paused worker never goes on. The limit still holds.
# Dask's log for its own developers would keep the last 1000 messages, with their vectors.
SETTINGS = {
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.admin.low-level-log-length": 0,
}


class Measured(NamedTuple):
    """Times and traffic are medians over the iterations. Memory and traffic are in MB."""

    answer: str
    seconds: float
    iteration: float
    client_peak: float
    worker_peak: float = math.nan
    traffic: float = math.nan
    #: The time for which the workers computed, all together.
    working: float = math.nan


def _peak() -> float:
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) * 1024e-6 for line in status if line.startswith("VmHWM"))


def _measured(result: dikin.Result) -> Measured:
    each = np.median(np.diff([iteration.seconds for iteration in result.history]))
    return Measured(f"{result.status}, {result.objective:.8g}", result.seconds, each, _peak())


def _computing(dask_worker) -> float:
    totals = dask_worker.digests_total.items()
    return sum(value for key, value in totals if key[0] == "execute" and "thread-cpu" in key)


def _as_client(options: Namespace, address: str, kill: bool, most: int | None) -> Measured:
    with dask.config.set(SETTINGS), Client(address) as client:
        processes, counts = list(client.run(os.getpid).values()), []

        def watch(iteration: dikin.Iteration) -> None:
            traffic = psutil.net_io_counters(pernic=True)["lo"].bytes_sent / 1e6
            counts.append((traffic, sum(client.run(_computing).values())))
            if kill and iteration.iteration == KILLED_AT:
                os.kill(processes[0], signal.SIGKILL)

        problem = two_stage(options.scenarios, options.rows)
        result = dikin.solve(
            problem, callback=watch, threads=1, executor=client, max_iterations=most
        )
        traffic, working = np.median(np.diff(counts, axis=0), axis=0)
        worker = max(client.run(_peak).values())
    return _measured(result)._replace(worker_peak=worker, traffic=traffic, working=working)


def _alone(options: Namespace) -> Measured:
    problem = two_stage(options.scenarios, options.rows)
    return _measured(dikin.solve(problem, threads=1, method="interior-point"))


def _in_new_process(function, *arguments) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _on_cluster(
    options: Namespace, workers: int, *, limited: bool = False, most: int | None = None
) -> Measured:
    """This process is the scheduler."""
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    limit = int(options.memory_limit * 1e6) * limited
    with (
        dask.config.set(SETTINGS),
        LocalCluster(
            n_workers=workers, threads_per_worker=1, memory_limit=limit, **where
        ) as cluster,
    ):
        return _in_new_process(_as_client, options, cluster.scheduler_address, limited, most)


def _row(name: str, run: Measured, model: float = math.nan) -> None:
    times = f"{run.seconds:.0f} | {run.iteration:.1f} | {model:.1f}"
    sizes = f"{run.client_peak:.0f} | {run.worker_peak:.0f} | {run.traffic:.0f}"
    print(f"| {name} | {run.answer} | {times} | {sizes} |".replace("nan", ""), flush=True)


def main(options: Namespace) -> None:
    use_one_thread()
    first, cores = _on_cluster(options, 1, most=FOR_THE_MODEL), len(os.sched_getaffinity(0))
    serial = first.iteration - first.working

    def model(workers: int) -> float:
        return serial + first.working * math.ceil(options.scenarios / workers) / options.scenarios

    print(f"In an iteration, one worker computes {first.working:.1f} s and waits {serial:.1f} s.")
    print(f"So 16 workers would take {model(16):.1f} s, and 256 would take {model(256):.1f} s.\n")
    print("| Where | Answer | Seconds | Iteration | Model | Client | Worker | Traffic |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    limited = f"{options.workers} workers of {options.memory_limit:g} MB, one ended"
    _row(
        limited,
        _on_cluster(options, options.workers, limited=True),
        model(min(options.workers, cores)),
    )
    _row("2 workers", _on_cluster(options, 2), model(min(2, cores)))
    _row("one thread", _in_new_process(_alone, options))
    print(f"\nThe scheduler took at most {_peak():.0f} MB.")


if __name__ == "__main__":
    parser = new_parser("benchmarks.cluster", __doc__)
    parser.add_argument("--scenarios", type=int, default=12)
    parser.add_argument("--rows", type=int, default=7000, help="of each scenario")
    parser.add_argument("--workers", type=int, default=12)
    parser.add_argument(
        "--memory-limit", type=float, default=505, metavar="MB", help="of each worker"
    )
    execute(parser, main)
