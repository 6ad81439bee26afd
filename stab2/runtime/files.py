"""Writing files safely: replacing them as a whole, locking them, and naming them in errors.

A *draft* is a file that is still being written. `atomic_write` writes one under a hidden name
beside its target, and then renames it. So a reader sees the old content or the new, never a part.
"""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from stab2.errors import InputError

#: The draft of a certificate is not hidden. It has the certificate's name with this suffix.
DRAFT_SUFFIX = ".part"

# A hidden draft that is unchanged for this many seconds is abandoned: no writing takes that long.
_ABANDONED_AFTER_SECONDS = 3600
# The errors that writing to an open file can give.
_WRITING_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary stream whose content replaces ``path`` once the block has succeeded."""
    if Path(path).exists() and not Path(path).is_file():
        # A device or a pipe must be written to, not replaced; a folder fails here by name.
        with errors_named(path), Path(path).open("wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".stab2-{os.urandom(8).hex()}.part")
    try:
        with errors_named(path), draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):  # The user knows only the name of the target.
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        if draft.exists():
            draft.unlink()


@contextmanager
def errors_named(name: str | os.PathLike[str]) -> Iterator[None]:
    """Add the file's name to an error of writing, such as a full disk, which comes without one."""
    try:
        yield
    except OSError as error:
        if error.errno in _WRITING_ERRORS and error.filename is None:
            error.filename = os.fspath(name)
        raise


def lock(stream: BinaryIO, complaint: str) -> None:
    """Lock a file until it is closed, or raise InputError(complaint) if another run has it."""
    # Windows has no such module, and some network file systems have no locks.
    with suppress(ImportError, OSError):
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(complaint) from None


def is_locked(stream: BinaryIO) -> bool:
    """Tell whether another run has a `lock` on a file."""
    with suppress(ImportError, OSError):
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        fcntl.flock(stream, fcntl.LOCK_UN)
    return False


def describe(error: OSError) -> str:
    """Return the cause of an error in words, after its file's name."""
    cause = error.strerror or str(error)
    if error.errno == errno.ENOSPC:
        cause = f"the disk is full ({cause})"
    return f"{error.filename}: {cause}" if error.filename else cause


def remove_abandoned_drafts(folder: Path) -> None:
    """Delete what processes that were killed while writing have left in a folder."""
    for draft in folder.glob(".stab2-*.part"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                draft.unlink()
