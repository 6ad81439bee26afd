"""Output files whose name ends in .gz are compressed, as the name promises."""

import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from stab2.runtime.files import atomic_write

_USUAL_LEVEL = 6  # gzip's own


def is_packed(path: str | os.PathLike[str]) -> bool:
    """Return whether a file's name asks for gzip."""
    return Path(path).suffix.lower() == ".gz"


def content_suffix(path: Path | None) -> str:
    """Return the suffix that names the format of a file's content, in lower case.

    Examples
    --------
    >>> content_suffix(Path("six.CSV.gz"))
    '.csv'
    """
    if path is None:
        return ""
    return Path(path.stem if is_packed(path) else path).suffix.lower()


@contextmanager
def packed_write(path: str | os.PathLike[str], level: int = _USUAL_LEVEL) -> Iterator[BinaryIO]:
    """Open a stream as `atomic_write` does, compressed if the name asks for it."""
    with atomic_write(path) as stream:
        if not is_packed(path):
            yield stream
            return
        # Without a name and a time, equal content gives equal bytes.
        with gzip.GzipFile("", "wb", level, stream, mtime=0) as packer:
            yield cast(BinaryIO, packer)


def holds(path: Path, pieces: list[bytes]) -> bool:
    """Tell whether a file has just these ``pieces`` already, as `packed_write` would leave them."""
    with (
        suppress(OSError, EOFError, zlib.error),
        (gzip.open if is_packed(path) else open)(path, "rb") as stream,
    ):
        return all(stream.read(len(piece)) == piece for piece in pieces) and not stream.read(1)
    return False
