"""The entry point of a sweep."""

import inspect
import os
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from typing import Any

from dikin.api.noise_warning import violated_rows, warn_of_noise
from dikin.api.solve import solve
from dikin.arrays import as_count
from dikin.errors import DikinWarning, InputError
from dikin.model.problem import Problem
from dikin.model.result import Result
from dikin.reporting.progress import Progress, someone_is_watching
from dikin.sweep.task import Outcome, Source, Task, completed
from dikin.threads import blas_threads, usable_cores


def solve_many(
    problems: Iterable[Source],
    executor: Any = None,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[Result | Exception]:
    """Solve problems, or the files that hold them, in parallel.

    Where a solve raised an exception or its worker died, the exception takes the result's place,
    and a warning is given. After Ctrl-C, unfinished problems have a `CancelledError`.

    Parameters
    ----------
    problems : iterable of Problem or path
        The workers read the files.
    executor : Executor or Dask client, optional
        Where to run; it is left open. By default new processes are started.
    workers : int, optional
        How many processes to start without an executor; by default one for each core.
    progress : bool, optional
        Whether to draw a bar; by default only on a terminal or in a notebook.
    **options
        Passed to `solve`, with `threads=1` unless given.

    Returns
    -------
    list of Result or Exception
        In the order of the problems.

    Examples
    --------
    >>> import dikin
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> problems = [dikin.Problem([1], [dikin.constraints.at_least(1, k)]) for k in (1, 2)]
    >>> with ThreadPoolExecutor(2) as pool:
    ...     results = dikin.solve_many(problems, pool, progress=False)
    >>> [round(result.objective, 6) for result in results]
    [1.0, 2.0]
    """
    if isinstance(problems, Problem | str | os.PathLike) or not isinstance(problems, Iterable):
        raise InputError(f"solve_many needs a list of problems, not a {type(problems).__name__}")
    options = {"threads": 1} | options
    try:
        inspect.signature(solve).bind(None, **options)
    except TypeError as error:
        raise InputError(f"solve_many {error}") from None
    threads = as_count(options["threads"] or 1, "threads", 1)
    tasks = {index: Task(source, options) for index, source in enumerate(problems)}
    arrivals = _dispatch(tasks, executor, workers, threads)
    bar = Progress(len(tasks), someone_is_watching() if progress is None else progress)
    outcomes: list[Outcome] = [CancelledError("the sweep was interrupted") for _ in tasks]
    # Workers that are threads cannot be relied on to set this: only one thread is allowed to.
    with blas_threads(threads), closing(bar), closing(arrivals), suppress(KeyboardInterrupt):
        for index, outcome in arrivals:
            outcomes[index] = completed(outcome, tasks[index].source)
            bar.advance(failed=isinstance(outcome, Exception))
    _warn_of_failures(outcomes)
    _warn_of_noise(outcomes)
    return outcomes


def _dispatch(
    tasks: dict[int, Task], executor: Any, workers: int | None, threads: int
) -> Generator[tuple[int, Outcome]]:
    # Imported here to keep multiprocessing out of `import dikin`.
    from dikin.sweep.executors import on_executor
    from dikin.sweep.processes import in_processes

    if executor is not None:
        if workers is not None:
            raise InputError("give solve_many an executor or a number of workers, not both")
        if not (hasattr(executor, "submit") or hasattr(executor, "get_executor")):
            raise InputError(
                "executor must be a concurrent.futures executor or a Dask client, "
                f"not a {type(executor).__name__}"
            )
        return on_executor(tasks, executor)
    if workers is None:
        workers = max(1, usable_cores() // threads)
    return in_processes(tasks, as_count(workers, "workers", 1))


def _warn_of_noise(outcomes: list[Outcome]) -> None:
    """A worker's own warning would not reach the caller."""
    results = ((index, each) for index, each in enumerate(outcomes) if isinstance(each, Result))
    if noisy := [(index, result) for index, result in results if violated_rows(result)]:
        index, first = noisy[0]
        warn_of_noise(first, f"in {len(noisy)} of {len(outcomes)} problems, first number {index}, ")


def _warn_of_failures(outcomes: list[Outcome]) -> None:
    failed = [index for index, outcome in enumerate(outcomes) if isinstance(outcome, Exception)]
    if failed:
        warnings.warn(
            f"{len(failed)} of {len(outcomes)} problems have no result; "
            f"the first is number {failed[0]}: {outcomes[failed[0]]!r}",
            DikinWarning,
            stacklevel=3,
        )
