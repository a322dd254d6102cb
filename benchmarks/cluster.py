"""One stochastic program on a Dask cluster of processes on this machine, and without one.

It prints the time, the peak memory of the client and of the largest worker, and the traffic. The
client's process also holds the scheduler, with its copy of the workers' inputs. Linux only.
"""

import logging
import os
import signal
from argparse import Namespace

import dask
import numpy as np
import psutil
from distributed import Client, LocalCluster

import dikin
from benchmarks.command import execute, new_parser
from benchmarks.problems.stochastic import two_stage
from benchmarks.running.process import use_one_thread

KILLED_AT = 4
# A spilled branch loses its factor. A worker is still paused, and then ended, near its limit.
NO_SPILLING = {f"distributed.worker.memory.{stage}": False for stage in ("target", "spill")}


def _peak() -> float:
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) * 1024e-6 for line in status if line.startswith("VmHWM"))


def _on_cluster(
    problem: dikin.Problem, workers: int, limit: float, kill: bool
) -> tuple[dikin.Result, str]:
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    with (
        dask.config.set(NO_SPILLING),
        LocalCluster(
            n_workers=workers, threads_per_worker=1, memory_limit=int(limit * 1e6), **where
        ) as cluster,
        Client(cluster) as client,
    ):
        processes, traffic = list(client.run(os.getpid).values()), []

        def watch(iteration: dikin.Iteration) -> None:
            traffic.append(psutil.net_io_counters(pernic=True)["lo"].bytes_sent / 1e6)
            if kill and iteration.iteration == KILLED_AT:
                os.kill(processes[0], signal.SIGKILL)

        result = dikin.solve(problem, callback=watch, threads=1, executor=client)
        worker = max(client.run(_peak).values())
    return result, f"{_peak():.0f} | {worker:.0f} | {np.median(np.diff(traffic)):.0f}"


def _row(name: str, result: dikin.Result, rest: str) -> None:
    each = np.median(np.diff([iteration.seconds for iteration in result.history]))
    answer = f"{result.status}, {result.objective:.8g}"
    print(f"| {name} | {answer} | {result.seconds:.0f} | {each:.1f} | {rest} |", flush=True)


def main(options: Namespace) -> None:
    use_one_thread()
    problem, limit = two_stage(options.scenarios, options.rows), options.memory_limit
    print(problem, end="\n\n")
    print("| Where | Answer | Seconds | An iteration | Client, MB | Worker, MB | MB an iteration |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    # The peak only grows, so the local solve comes last.
    limited = f"{options.workers} workers of {limit:g} MB"
    _row(f"{limited}, one ended", *_on_cluster(problem, options.workers, limit, kill=True))
    _row("2 workers", *_on_cluster(problem, 2, 0, kill=False))
    _row(
        "one thread", dikin.solve(problem, threads=1, method="interior-point"), f"{_peak():.0f} | |"
    )


if __name__ == "__main__":
    parser = new_parser("benchmarks.cluster", __doc__)
    parser.add_argument("--scenarios", type=int, default=24)
    parser.add_argument("--rows", type=int, default=5000, help="of each scenario")
    parser.add_argument("--workers", type=int, default=12)
    parser.add_argument(
        "--memory-limit", type=float, default=520, metavar="MB", help="of each worker"
    )
    execute(parser, main)
