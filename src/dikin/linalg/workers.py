"""Objects that stay on the workers of a Dask cluster, and calls to them.

Dask moves the data, and rebuilds the objects of a worker that is lost.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from operator import methodcaller
from typing import Any
from uuid import uuid4
from weakref import WeakSet

from dikin.errors import InputError, TooLargeError
from dikin.threads import Poll, blas_threads

# While the workers are busy, the time limit, Ctrl-C and their health are checked this often.
POLL_SECONDS = 0.2
# The seconds that fetching the answers may take, before the workers are checked again.
FETCH_SECONDS = 30
# The seconds between two checks for paused workers. One that is paused at both is out of memory.
PAUSE = 30
# A call whose worker dies this many times is taken to be the cause.
MOST_LOSSES = 4


# Calls travel as `partial` and `methodcaller` objects, since Dask would search a tuple of arguments
# for tasks, entry by entry.
def _make(constructor: Callable[[], Any]) -> Any:
    return constructor()


def _ask(resident: Any, method: Callable[[Any], Any]) -> Any:
    with blas_threads(1):
        return method(resident)


def _is_paused(dask_worker: Any) -> bool:
    return bool(dask_worker.status.name == "paused")


@dataclass(eq=False)
class Resident:
    """An object on a worker, and that worker's address."""

    future: Any
    address: str


class Cluster:
    def __init__(self, client: Any, announce: Callable[[str], None]) -> None:
        self._client, self.announce, self._futures = client, announce, WeakSet[Any]()
        #: Whether some system was factored on it, and whether one could not be.
        self.used = self.refused = False

    def threads(self) -> list[str]:
        """Each worker's address, once for each of its threads."""
        counts = self._client.nthreads()
        if not counts:
            raise InputError("the Dask cluster has no workers")
        return [address for address in sorted(counts) for _ in range(counts[address])]

    def _submit(self, function: Callable[..., Any], *arguments: Any, **placement: Any) -> Any:
        key = f"dikin{function.__name__}-{uuid4().hex}"
        with warnings.catch_warnings():
            # Data that is part of a task, unlike scattered data, outlives a worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(function, *arguments, key=key, **placement)
        self._futures.add(future)
        return future

    def place(self, address: str, kind: type, *arguments: Any) -> Resident:
        call = partial(kind, *arguments)
        future = self._submit(_make, call, workers=[address], allow_other_workers=True)
        return Resident(future, address)

    def set_backups(self, backups: Mapping[Resident, str], poll: Poll) -> None:
        """Says where each is rebuilt if lost. Dask would move a whole load to one worker."""
        for resident in backups:
            self._locate(resident, poll)
        wishes = {resident.future.key: [backup] for resident, backup in backups.items()}
        self._client.sync(self._client.scheduler.set_restrictions, worker=wishes)

    def _locate(self, resident: Resident, poll: Poll) -> None:
        while not (holders := self._client.who_has([resident.future]).get(resident.future.key)):
            if resident.future.status in ("error", "cancelled"):
                resident.future.result()
            poll()
            time.sleep(POLL_SECONDS / 10)
        resident.address = holders[0]

    def ask(self, calls: Mapping[Resident, tuple[Any, ...]], poll: Poll) -> list[Any]:
        """The answers to the calls, each of which is a method and its arguments.

        A call is pinned to its object's worker. Otherwise a free worker would take the task and
        build a copy of the object.
        """

        def submit(resident: Resident) -> Any:
            method, *arguments = calls[resident]
            call = methodcaller(method.__name__, *arguments)
            return self._submit(_ask, resident.future, call, workers=[resident.address])

        futures = {resident: submit(resident) for resident in calls}
        losses, client = dict.fromkeys(calls, 0), self._client
        looked, paused = time.monotonic(), set[str]()
        while True:
            # `gather` alone would wait for ever for an answer that was lost with its worker.
            with suppress(TimeoutError):
                import_module("distributed").wait(list(futures.values()), timeout=POLL_SECONDS)
                answers = partial(client.gather, list(futures.values()), asynchronous=True)
                return list(client.sync(answers, callback_timeout=FETCH_SECONDS))
            poll()
            if time.monotonic() > looked + PAUSE:
                waiting = {each.address for each in calls if not futures[each].done()}
                looked, paused = time.monotonic(), self._paused(waiting, paused)
            alive = self._client.nthreads()
            for resident in [each for each in calls if each.address not in alive]:
                losses[resident] += 1
                if losses[resident] >= MOST_LOSSES:
                    raise TooLargeError("the workers keep dying, as they do when memory runs out")
                futures[resident].cancel()
                self._locate(resident, poll)
                futures[resident] = submit(resident)

    def _paused(self, waiting: set[str], before: set[str]) -> set[str]:
        """Dask pauses a worker until it frees memory, which one that holds branches never does."""
        answers = self._client.run(_is_paused, on_error="ignore")
        paused = {address for address in waiting if answers.get(address)}
        if paused & before:
            raise TooLargeError(
                f"the worker {min(paused & before)} stays paused for lack of memory; add workers, "
                "or set Dask's distributed.worker.memory.pause to false"
            )
        return paused

    def clear(self) -> None:
        if self._client.status == "running":
            self._client.cancel(list(self._futures))


current = ContextVar[Cluster | None]("cluster", default=None)


def require_client(executor: Any) -> None:
    if not all(hasattr(executor, name) for name in ("submit", "gather", "nthreads", "cancel")):
        raise InputError(f"executor must be a Dask client, not a {type(executor).__name__}")


@contextmanager
def on_cluster(client: Any, announce: Callable[[str], None]) -> Iterator[Cluster]:
    """KKT systems that are built in this context use the cluster, which is cleared at its end."""
    token = current.set(cluster := Cluster(client, announce))
    try:
        yield cluster
    finally:
        current.reset(token)
        cluster.clear()
