"""The number of BLAS threads, which is one setting for the whole process, and our own team."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

from dikin.kernels.team import Team, size

#: Called often during long work, which it may end by raising.
Poll = Callable[[], None]

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # Otherwise a child could inherit the lock from a thread that does not exist there.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
# The requests that are in force, and each library's own setting from before the first.
_requests: list[int] = []
_settings: list[int] = []


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _current() -> list[int]:
    return [library.get_num_threads() for library in _libraries()]


def _apply() -> None:
    for library, own in zip(_libraries(), _settings, strict=True):
        wanted = min(_requests, default=own)
        if library.get_num_threads() != wanted:
            library.set_num_threads(wanted)


@contextmanager
def blas_threads(count: int | None) -> Iterator[None]:
    """While solves overlap, the least request holds; the last to end restores the setting.

    threadpoolctl lets one Python thread at a time change OpenBLAS, and ignores the others. A
    setting that could not be restored is remembered for the next solve to restore.
    """
    if count is None:
        yield
        return
    with _lock:
        if not _settings:
            _settings[:] = _current()
        _requests.append(count)
        _apply()
    try:
        yield
    finally:
        with _lock:
            _requests.remove(count)
            _apply()
            if not _requests and _current() == _settings:
                _settings.clear()


def team(count: int | None) -> Team:
    """Threads for the compiled loops; by default as many as the BLAS may use."""
    # Some packages bring a BLAS that has one thread whatever is asked, so the largest counts.
    return Team(count or max(_current(), default=1))


@contextmanager
def own_threads() -> Iterator[None]:
    """Moves the threads from the BLAS to a team, for when the Schur complement takes longest."""
    with team(None) if size() == 1 else nullcontext(), blas_threads(1):
        yield


def blas_is_serial() -> bool:
    """Whether the BLAS is held to one thread. Idle ones spin, and would slow the team down."""
    return 1 in _requests
