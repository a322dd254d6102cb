"""The work that a worker does for one problem."""

import os
from dataclasses import replace
from typing import Any, NamedTuple

from dikin.api.solve import solve_quietly
from dikin.formats import read
from dikin.model.problem import Problem
from dikin.model.result import Iteration, Result

Source = Problem | str | os.PathLike[str]
Outcome = Result | Exception


class Task(NamedTuple):
    source: Source
    options: dict[str, Any]


def perform(source: Source, options: dict[str, Any]) -> Outcome:
    """A problem that the caller has is not sent back; `completed` puts it in again."""
    try:
        if isinstance(source, str | os.PathLike):
            return solve_quietly(read(source), **options)
        absent: Any = None
        return replace(solve_quietly(source, **options), problem=absent)
    except Exception as error:
        return error


def completed(outcome: Outcome, source: Source) -> Outcome:
    if isinstance(outcome, Result) and isinstance(source, Problem):
        return replace(outcome, problem=source)
    return outcome


def perform_on_dask(source: Source, options: dict[str, Any]) -> Outcome:
    """Dask cannot stop a task that has begun, so the solve looks whether it has been cancelled."""
    from distributed import get_worker

    worker: Any = get_worker()
    key, callback = worker.get_current_task(), options.get("callback")

    def is_stopped(iteration: Iteration) -> object:
        state = worker.state.tasks.get(key)
        return state is None or state.state == "cancelled" or (callback and callback(iteration))

    return perform(source, options | {"callback": is_stopped})
