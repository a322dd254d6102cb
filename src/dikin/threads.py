"""The number of BLAS threads, which is one setting for the whole process, and our own team."""

import ctypes
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

from dikin import memory
from dikin.kernels.team import Team, size

#: Called often during long work, which it may end by raising.
Poll = Callable[[], None]

# The buffer that OpenBLAS maps for each thread in it: in NumPy's and SciPy's wheels, and elsewhere.
WHEEL_BUFFER, USUAL_BUFFER = 33 * 2**20, 129 * 2**20
# What else a further thread maps: its stacks in the team and in each BLAS, and a heap of its own.
THREAD_BYTES = 96 * 2**20
# Under a limit on the address space, further threads may take this fraction of what is left.
THREADS_SHARE = 0.25

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # Otherwise a child could inherit the lock from a thread that does not exist there.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
# The requests that are in force, and each library's own setting from before the first.
_requests: list[int] = []
_settings: list[int] = []
# The threads of the solves that run under such a limit, and how many threads have buffers.
_capped: list[int] = []
_buffered = 0


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _quota() or cores or 1)


@cache
def _quota() -> int | None:
    """How many cores' time the control groups allow. A container still sees all the cores."""
    shares = []
    for folder in memory.control_groups("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            words = " ".join(memory.read_text(folder / name) for name in names).split()
            if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
                shares.append(math.ceil(int(words[0]) / int(words[1])))
    return min(shares, default=None)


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
    None asks for that setting, or for the CPU quota if that is less.
    """
    if count is None and _quota() and not _requests and _default() < max(_current(), default=0):
        count = _default()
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


def _default() -> int:
    """As many threads as were asked for, or else as the BLAS and the CPU quota allow."""
    # Some packages bring a BLAS that has one thread whatever is asked, so the largest counts.
    # Apple's is not found at all.
    own = max(_current(), default=0) or usable_cores()
    return min(_requests, default=min(own, _quota() or own))


@contextmanager
def _within_address_space(count: int | None, left: int) -> Iterator[int]:
    """As many of `count` threads as fit in `left` bytes, with their BLAS buffers mapped.

    OpenBLAS maps a buffer when a thread first needs one, and ends the process if that fails. It
    keeps them, so once they are mapped, a lack of memory can only raise MemoryError.
    """
    global _buffered
    with _lock:
        pools = [each for each in _libraries() if hasattr(each.dynlib, "blas_memory_alloc")]
        buffers = sum(WHEEL_BUFFER if "scipy" in each.prefix else USUAL_BUFFER for each in pools)
        further = int(THREADS_SHARE * left / (2 * buffers + THREAD_BYTES))
        count = min(count or _default(), max(1 + further, (_buffered + 1) // 2 - sum(_capped)))
        # The team's threads and the BLAS's own have only the caller in common.
        needed = sum(2 * each - 1 for each in (*_capped, count))
        if needed > _buffered:
            memory.require((needed - _buffered) * buffers, "the workspace of the BLAS")
            for pool in pools:
                take, give = pool.dynlib["blas_memory_alloc"], pool.dynlib["blas_memory_free"]
                take.restype, give.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
                for buffer in [take(0) for _ in range(needed)]:
                    give(buffer)
            _buffered = needed
        _capped.append(count)
    try:
        yield count
    finally:
        with _lock:
            _capped.remove(count)


def team(count: int | None) -> Team:
    """Threads for the compiled loops; by default as many as the BLAS may use."""
    return Team(count or _default())


@contextmanager
def solve_threads(count: int | None, *, large: bool) -> Iterator[None]:
    """The threads of one solve. Only a `large` problem has loops that are worth a team."""
    left = memory.left_by_rlimits()
    with (
        _within_address_space(count, min(left)) if left else nullcontext(count) as count,
        blas_threads(count) if count or large else nullcontext(),
        team(count) if large else nullcontext(),
    ):
        yield


@contextmanager
def own_threads() -> Iterator[None]:
    """Moves the threads from the BLAS to a team, for when the Schur complement takes longest."""
    with team(None) if size() == 1 else nullcontext(), blas_threads(1):
        yield


def blas_is_serial() -> bool:
    """Whether the BLAS is held to one thread. Idle ones spin, and would slow the team down."""
    return 1 in _requests
