"""Refusing work that cannot fit in memory, before any of it is allocated.

Callers estimate with constants named ``_BYTES_…``, which are peaks for each item.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from stab2.errors import TooLargeError
from stab2.runtime.figures import readable

# Looking the limits up would cost small jobs more than they take.
_ALWAYS_AVAILABLE = 2 * 10**7
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, which version 2 leaves empty: the limit's file, and the key of what is in use.
_CGROUP_FILES = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}


def available_memory() -> int:
    """Return the bytes that this process can hope to get, under ulimit and in a cgroup too."""
    return min(_limits())[0]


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
    return min(_limits())[1]


def what_is_left() -> str:
    """Name the tightest limit, and say how much it leaves."""
    return f"{tightest_limit()} leaves {_gigabytes(available_memory())}"


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:.2g} GB" if size < 10**10 else f"{readable(size // 10**9)} GB"


def _limits() -> Iterator[tuple[int, str]]:
    import psutil

    yield psutil.virtual_memory().available, "the limit of this machine"
    yield from ((max(room, 0), "the cgroup's limit") for room in _cgroup_rooms())
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken, flag in (
            (psutil.RLIMIT_AS, used.vms, "-v"),
            (psutil.RLIMIT_DATA, used.data, "-d"),
        ):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield max(limit - taken, 0), f"the limit of ulimit {flag}"


def _cgroup_rooms() -> Iterator[int]:
    """Yield what is left in this process's cgroup, and in each that a batch system put above."""
    lines: list[str] = []
    with suppress(OSError):
        lines = _OWN_CGROUPS.read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        for controller in _CGROUP_FILES.keys() & controllers.split(","):
            own, (limit_file, key) = PurePosixPath(path.lstrip("/")), _CGROUP_FILES[controller]
            for folder in (_CGROUP_ROOT / controller / group for group in (own, *own.parents)):
                with suppress(OSError, ValueError):  # No limit reads "max".
                    yield int((folder / limit_file).read_text()) - _in_use(folder, key)


def _in_use(folder: Path, key: str) -> int:
    """Return what a cgroup holds, apart from cached files, which make room when it is needed."""
    with suppress(OSError, ValueError):
        words = (folder / "memory.stat").read_text().split()
        return int(words[words.index(key) + 1])
    return 0
