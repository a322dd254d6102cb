"""Objects that stay on the workers of a Dask cluster, and calls to them.

Dask carries the data, and makes again what a lost worker held.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from typing import Any
from uuid import uuid4
from weakref import WeakSet

from dikin.errors import InputError, TooLargeError
from dikin.threads import Poll, blas_threads

# The seconds between two looks at the clock, at Ctrl-C and at the workers, while they are busy.
GLANCE = 0.2
# The seconds that fetching the answers may take, before the workers are looked at again.
FETCHING = 30
# The seconds between two looks for paused workers. One that is paused at both is out of memory.
PAUSE = 30
# A call whose worker dies so often is taken to be the cause.
MOST_LOSSES = 4


class _Whole:
    """Dask would look through a tuple for tasks, entry by entry."""

    def __init__(self, *content: Any) -> None:
        self.content = content


def _make(call: _Whole) -> Any:
    kind, *arguments = call.content
    return kind(*arguments)


def _ask(resident: Any, call: _Whole) -> Any:
    method, *arguments = call.content
    with blas_threads(1):
        return method(resident, *arguments)


def _is_paused(dask_worker: Any) -> bool:
    return bool(dask_worker.status.name == "paused")


class Resident:
    """An object on a worker, and that worker's address."""

    def __init__(self, future: Any, address: str) -> None:
        self.future, self.address = future, address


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
        call = _Whole(kind, *arguments)
        return Resident(
            self._submit(_make, call, workers=[address], allow_other_workers=True), address
        )

    def bequeath(self, heirs: Mapping[Resident, str], poll: Poll) -> None:
        """Names where each is made again. Dask would put all that a worker held on one other."""
        for resident in heirs:
            self._locate(resident, poll)
        wishes = {resident.future.key: [heir] for resident, heir in heirs.items()}
        self._client.sync(self._client.scheduler.set_restrictions, worker=wishes)

    def _locate(self, resident: Resident, poll: Poll) -> None:
        while not (holders := self._client.who_has([resident.future]).get(resident.future.key)):
            if resident.future.status in ("error", "cancelled"):
                resident.future.result()
            poll()
            time.sleep(GLANCE / 10)
        resident.address = holders[0]

    def ask(self, calls: Mapping[Resident, tuple[Any, ...]], poll: Poll) -> list[Any]:
        """Each call is a method and its arguments.

        It is tied to its object's worker, or an idle one would take the task and build a copy.
        """

        def submit(resident: Resident) -> Any:
            return self._submit(
                _ask, resident.future, _Whole(*calls[resident]), workers=[resident.address]
            )

        futures = {resident: submit(resident) for resident in calls}
        losses, client = dict.fromkeys(calls, 0), self._client
        looked, paused = time.monotonic(), set[str]()
        while True:
            # `gather` alone would wait for ever for an answer that was lost with its worker.
            with suppress(TimeoutError):
                import_module("distributed").wait(list(futures.values()), timeout=GLANCE)
                answers = partial(client.gather, list(futures.values()), asynchronous=True)
                return list(client.sync(answers, callback_timeout=FETCHING))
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
    """Linear systems that are made inside use the cluster, and leave nothing on it."""
    token = current.set(cluster := Cluster(client, announce))
    try:
        yield cluster
    finally:
        current.reset(token)
        cluster.clear()
