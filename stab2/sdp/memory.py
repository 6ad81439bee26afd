"""Refusing work that cannot fit in memory, before any of it is allocated."""

from decimal import Decimal
from pathlib import Path

import psutil

from stab2.errors import TooLargeError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Return the bytes that this process can hope to get, in a container too."""
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(max(address_space - process.memory_info().vms, 0))
    return min(limits)


def too_large(what: str, needed: int, advice: str) -> TooLargeError:
    """Return the error for something that needs more bytes than there are."""
    return TooLargeError(
        f"{what} would need about {_gigabytes(needed)} of memory, and "
        f"{_gigabytes(available_memory())} is available: {advice}"
    )


def readable(count: int) -> str:
    """Return a count in full, or rounded if it is astronomical."""
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:.2g} GB" if size < 10**10 else f"{readable(size // 10**9)} GB"
