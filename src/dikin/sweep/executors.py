"""Running tasks on the user's own executor."""

from collections.abc import Generator, Mapping
from concurrent.futures import Future, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from dikin.sweep.processes import in_processes
from dikin.sweep.task import Outcome, Task, perform, perform_on_dask


def on_executor(tasks: Mapping[int, Task], executor: Any) -> Generator[tuple[int, Outcome]]:
    """The outcomes with their keys, as they arrive."""
    work = perform
    if hasattr(executor, "get_executor"):
        # A Dask client. Unless told that tasks are impure, it hashes all their data.
        executor, work = executor.get_executor(pure=False), perform_on_dask
    keys: dict[Future[Outcome], int] = {}
    lost: dict[int, Task] = {}
    try:
        for key, task in tasks.items():
            try:
                future = executor.submit(work, *task)
            except Exception as error:
                future = Future()
                future.set_exception(error)
            keys[future] = key
        for future in as_completed(keys):
            key = keys[future]
            try:
                yield key, future.result()
            except BrokenProcessPool:
                lost[key] = tasks[key]
            except Exception as error:
                yield key, error
    finally:
        for future in keys:
            future.cancel()
    # One at a time, since the likeliest cause of a broken pool is a lack of memory.
    yield from in_processes(lost, workers=1)
