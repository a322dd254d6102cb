"""How much memory is left, so that work which cannot fit is refused before it starts."""

import ctypes
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from dikin.errors import TooLargeError

# Asking the system costs more than solving a tiny problem, so small requests are not checked.
ALWAYS_FITS = 16 * 2**20
PROC = Path("/proc")
CGROUPS = Path("/sys/fs/cgroup")


def require(size: float, what: str) -> None:
    """Raise TooLargeError unless `size` more bytes fit. `what` is the subject of the message."""
    if size > ALWAYS_FITS and size > (limit := available_bytes()):
        raise TooLargeError(
            f"{what} needs about {format_bytes(size)} of memory, "
            f"but only {format_bytes(limit)} is available"
        )


def available_bytes() -> int:
    """The least of what physical memory, control groups and resource limits leave."""
    return max(0, min(_physical(), *_left_by_cgroups(), *left_by_rlimits(), sys.maxsize))


def format_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def _physical() -> int:
    if sys.platform == "win32":
        # MEMORYSTATUSEX as eight words: its own length first, and the free bytes third.
        status = (ctypes.c_uint64 * 8)(64)
        known = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[2]) if known else sys.maxsize
    kilobytes = read_number(PROC / "meminfo", "MemAvailable:")
    if kilobytes is not None:
        return 1024 * kilobytes
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return sys.maxsize


def left_by_rlimits() -> list[int]:
    """These limits count what is mapped, whether or not it is ever touched."""
    left = []
    if sys.platform != "win32":
        import resource

        for kind, usage in (resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:"):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                left.append(limit - 1024 * (read_number(PROC / "self/status", usage) or 0))
    return left


def _left_by_cgroups() -> Iterator[int]:
    """The kernel gives up file caches on demand, but not the files of a tmpfs, which are shmem."""
    for folder in control_groups("memory"):
        for name, prefix, own in ("max", "", "anon"), ("limit_in_bytes", "total_", "rss"):
            if (limit := read_number(folder / f"memory.{name}")) is not None:
                used = (read_number(folder / "memory.stat", prefix + key) for key in (own, "shmem"))
                yield limit - sum(size or 0 for size in used)


def control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, in version 1 or 2."""
    for line in read_text(PROC / "self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            root, group = CGROUPS / (controllers and controller), Path(name.lstrip("/"))
            yield from (root / folder for folder in (group, *group.parents))


def read_number(path: Path, after: str = "") -> int | None:
    """The number that follows the word `after` in a system file, or else starts the file."""
    words = ["", *read_text(path).split()]
    try:
        return int(words[words.index(after) + 1])
    except (ValueError, IndexError):
        return None


def read_text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
