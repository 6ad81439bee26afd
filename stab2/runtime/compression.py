"""Output files whose name ends in .gz are compressed, as the name promises."""

import gzip
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from stab2.runtime.files import atomic_write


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
def packed_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a stream as `atomic_write` does, compressed if the name asks for it."""
    with atomic_write(path) as stream:
        if not is_packed(path):
            yield stream
            return
        with _packer(stream) as packer:
            yield cast(BinaryIO, packer)


def packed(path: Path, content: bytes) -> bytes:
    """Return the bytes that `packed_write` leaves in the file."""
    if not is_packed(path):
        return content
    stream = io.BytesIO()
    with _packer(stream) as packer:
        packer.write(content)
    return stream.getvalue()


def _packer(stream: BinaryIO) -> gzip.GzipFile:
    # Without a name and a time, equal content gives equal bytes.
    return gzip.GzipFile("", "wb", 6, stream, mtime=0)
