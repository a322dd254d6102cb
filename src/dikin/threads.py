"""The threads of the BLAS, which are one setting for the whole process, and our own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from dikin.kernels.team import Team

#: Called often during long work, which it may end by raising.
Poll = Callable[[], None]

_parts = ContextVar("parts", default=1)
_lock = threading.Lock()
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


def _allowed() -> int:
    """Some packages bring a BLAS that has one thread whatever is asked, so the most counts."""
    return max(_current(), default=1)


def team(count: int | None) -> Team:
    """Threads for the compiled loops; by default as many as the BLAS may use."""
    return Team(count or _allowed())


@contextmanager
def own_threads() -> Iterator[None]:
    """Gives the BLAS's threads to `in_parts`. Both cannot have them, since idle ones spin."""
    token = _parts.set(_allowed())
    try:
        with blas_threads(1):
            yield
    finally:
        _parts.reset(token)


def in_parts(work: Callable[[int, int, Poll], None], poll: Poll) -> None:
    """Calls work(part, parts, poll) once in each thread."""
    parts = _parts.get()
    if parts == 1:
        return work(0, 1, poll)
    from concurrent.futures import CancelledError, ThreadPoolExecutor

    abandoned = threading.Event()

    def poll_in_helper() -> None:
        if abandoned.is_set():
            raise CancelledError
        poll()

    with ThreadPoolExecutor(parts - 1) as pool:
        try:
            helpers = [pool.submit(work, part, parts, poll_in_helper) for part in range(1, parts)]
            work(0, parts, poll)
            for helper in helpers:
                helper.result()
        finally:
            abandoned.set()
