"""Running tasks on the user's own executor."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Future, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from dikin.errors import InputError
from dikin.sweep.processes import in_processes
from dikin.sweep.task import Outcome, Task, perform, perform_on_dask

Work = Callable[..., Outcome]


def as_executor(executor: Any) -> tuple[Any, Work]:
    if hasattr(executor, "get_executor"):
        # A Dask client. Unless told that tasks are impure, it hashes all their data.
        return executor.get_executor(pure=False), perform_on_dask
    if not hasattr(executor, "submit"):
        raise InputError(
            "executor must be a concurrent.futures executor or a Dask client, "
            f"not a {type(executor).__name__}"
        )
    return executor, perform


def on_executor(
    tasks: Mapping[int, Task], executor: Any, work: Work
) -> Generator[tuple[int, Outcome]]:
    """The outcomes with their keys, as they arrive."""
    keys: dict[Future[Outcome], int] = {}
    lost: dict[int, Task] = {}
    try:
        for key, task in tasks.items():
            keys[_submit(executor, work, task)] = key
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


def _submit(executor: Any, work: Work, task: Task) -> Future[Outcome]:
    future: Future[Outcome]
    try:
        future = executor.submit(work, *task)
    except Exception as error:
        future = Future()
        future.set_exception(error)
    return future
