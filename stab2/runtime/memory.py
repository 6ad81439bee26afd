"""Refusing work that cannot fit in memory, before any of it is allocated.

Callers estimate their need from the peak number of bytes for each item, and pass it to `require`.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from stab2.errors import TooLargeError
from stab2.runtime.figures import readable

# This many bytes are granted unchecked. Looking the limits up would take longer than such a job.
_ALWAYS_AVAILABLE = 2 * 10**7


class _Limit(NamedTuple):
    """One of the limits on this process's memory."""

    free_bytes: int
    name: str


class _CgroupFiles(NamedTuple):
    """Where the folder of a cgroup (Linux's control group) has its limit and its use."""

    limit_file: str
    #: The key in memory.stat. It leaves out cached files, which make room when it is needed.
    usage_key: str


# The keys are the names of the controller for memory. In version 2 of cgroups that name is empty.
_CGROUP_FILES = {
    "": _CgroupFiles("memory.max", "anon"),
    "memory": _CgroupFiles("memory.limit_in_bytes", "total_rss"),
}


def available_memory() -> int:
    """Return the bytes that this process can hope to get, under ulimit and in a cgroup too."""
    return min(_limits()).free_bytes


def require(needed: int, what: str, advice: str) -> None:
    """Refuse something that needs more bytes than there are."""
    if needed > _ALWAYS_AVAILABLE and needed > available_memory():
        raise too_large(what, needed, advice)


def too_large(what: str, needed: int, advice: str) -> TooLargeError:
    """Return the error for something that needs more bytes than there are."""
    return TooLargeError(
        f"{what} would need about {_gigabytes(needed)} of memory, and {what_is_left()}: {advice}"
    )


def tightest_limit() -> str:
    """Return the name of the limit that leaves the least memory."""
    return min(_limits()).name


def what_is_left() -> str:
    """Name the tightest limit, and say how much it leaves."""
    return f"{tightest_limit()} leaves {_gigabytes(available_memory())}"


def free_in_cgroups(
    membership_file: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> Iterator[int]:
    """Yield the bytes left in this process's cgroup, and in each that a batch system put above it.

    A line of the ``membership_file`` reads "number:controllers:path", with a path below ``root``.
    """
    try:
        lines = membership_file.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        own_group = PurePosixPath(path.lstrip("/"))
        for controller in _CGROUP_FILES.keys() & controllers.split(","):
            for group in (own_group, *own_group.parents):
                free = _free_in_cgroup(root / controller / group, _CGROUP_FILES[controller])
                if free is not None:
                    yield free


def _free_in_cgroup(folder: Path, files: _CgroupFiles) -> int | None:
    """Return the bytes that one cgroup has left, or None if it has no limit."""
    try:
        limit = int((folder / files.limit_file).read_text())
    except (OSError, ValueError):  # Without a limit, the file is missing or reads "max".
        return None
    used = 0
    with suppress(OSError, ValueError):
        words = (folder / "memory.stat").read_text().split()
        used = int(words[words.index(files.usage_key) + 1])
    return max(limit - used, 0)


def _limits() -> Iterator[_Limit]:
    import psutil

    yield _Limit(psutil.virtual_memory().available, "the limit of this machine")
    for free in free_in_cgroups():
        yield _Limit(free, "the cgroup's limit")
    if not hasattr(psutil, "RLIMIT_AS"):
        return
    process = psutil.Process()
    usage = process.memory_info()
    ulimits = [(psutil.RLIMIT_AS, usage.vms, "-v"), (psutil.RLIMIT_DATA, usage.data, "-d")]
    for resource, used, flag in ulimits:
        soft_limit, _ = process.rlimit(resource)
        if soft_limit != psutil.RLIM_INFINITY:
            yield _Limit(max(soft_limit - used, 0), f"the limit of ulimit {flag}")


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:.2g} GB" if size < 10**10 else f"{readable(size // 10**9)} GB"
