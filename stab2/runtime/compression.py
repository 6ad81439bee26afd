"""Compression by gzip, bzip2 or xz. Reading goes by a file's content, and writing by its name."""

import gzip
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from io import BufferedReader
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO, cast

from stab2.errors import FormatError, InputError
from stab2.runtime.files import atomic_write

# The level of compression that the program gzip uses by default.
_USUAL_LEVEL = 6
_METHOD_BY_SUFFIX = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz"}
_MODULE_BY_METHOD = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
# The first bytes of a compressed file, in a group that is named after the method. A pipe may have
# delivered a single byte so far, which is enough for gzip.
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))|(?P<xz>\xfd7zXZ\x00)"
)


def is_packed(path: str | os.PathLike[str]) -> bool:
    """Return whether a file's name asks for compression."""
    return Path(path).suffix.lower() in _METHOD_BY_SUFFIX


def unpacked_name(name: str) -> str:
    """Return a file's name without the suffix of its compression.

    Examples
    --------
    >>> unpacked_name("exact001.gr.bz2"), unpacked_name("exact001.gr")
    ('exact001.gr', 'exact001.gr')
    """
    return name.rpartition(".")[0] if is_packed(name) else name


def content_suffix(path: Path | None) -> str:
    """Return the suffix that names the format of a file's content, in lower case.

    Examples
    --------
    >>> content_suffix(Path("six.CSV.gz"))
    '.csv'
    """
    if path is None:
        return ""
    return Path(unpacked_name(path.name)).suffix.lower()


@contextmanager
def packed_write(path: str | os.PathLike[str], level: int = _USUAL_LEVEL) -> Iterator[BinaryIO]:
    """Open a stream as `atomic_write` does, compressed if the name asks for it."""
    with atomic_write(path) as stream:
        if not is_packed(path):
            yield stream
            return
        method = _METHOD_BY_SUFFIX[Path(path).suffix.lower()]
        with _open_compressor(stream, method, level) as compressor:
            yield compressor


@contextmanager
def unpacking(stream: "BufferedReader[Any]") -> Iterator[BinaryIO]:
    """Yield the decompressed content of a stream, or the stream itself if it is not compressed."""
    magic = _MAGIC.match(stream.peek(1))
    if magic is None:
        yield stream
        return
    method = str(magic.lastgroup)
    module = _module(method)
    decoding_error = module.LZMAError if method == "xz" else zlib.error
    try:
        with module.open(stream, "rb") as content:
            yield content
    except (OSError, EOFError, decoding_error) as error:
        if getattr(error, "errno", None):  # The operating system has failed, and not the data.
            raise
        raise FormatError(f"the {method} data is truncated or damaged ({error})") from None


def holds(path: Path, pieces: list[bytes]) -> bool:
    """Tell whether a file has just these ``pieces`` already, as `packed_write` would leave them."""
    with suppress(OSError, InputError), path.open("rb") as file, unpacking(file) as stream:
        is_compressed = stream is not file
        if is_compressed != is_packed(path):
            return False
        begins_with_pieces = all(stream.read(len(piece)) == piece for piece in pieces)
        return begins_with_pieces and not stream.read(1)
    return False


def _open_compressor(stream: BinaryIO, method: str, level: int) -> BinaryIO:
    if method == "gzip":
        # Without a name and a time, equal content gives equal bytes.
        file = gzip.GzipFile(filename="", mode="wb", compresslevel=level, fileobj=stream, mtime=0)
        return cast(BinaryIO, file)
    if method == "xz":
        return _module(method).open(stream, "wb", preset=level)
    return _module(method).open(stream, "wb", compresslevel=level)


def _module(method: str) -> ModuleType:
    try:
        return import_module(_MODULE_BY_METHOD[method])
    except ImportError:
        raise InputError(f"this Python was built without {method}: use gzip instead") from None
