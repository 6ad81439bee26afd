"""The user's cache folder, and the sealed text files that are kept in it.

A sealed file starts with ``KIND VERSION`` and ends with ``sha256`` and the digest of all before.
"""

import codecs
import gzip
import hashlib
import io
import os
import re
import zlib
from pathlib import Path

from stab2.errors import FormatError, warn_caller
from stab2.runtime.compression import packed_write

# No more is decompressed from one file. This is some fifteen times the largest table.
_MOST_BYTES = 2**28
_GZIP_MAGIC = b"\x1f\x8b"


def cache_folder() -> Path:
    """Return the folder for what is computed at run time."""
    if chosen := os.environ.get("STAB2_CACHE_DIR"):
        # Path.expanduser would raise an error for an unknown ~user.
        return Path(os.path.expanduser(chosen))  # noqa: PTH111
    from platformdirs import user_cache_path

    return user_cache_path("stab2", appauthor=False)


def seal(kind: str, version: int, lines: list[str]) -> bytes:
    """Return the content of a file with the given lines."""
    body = "".join(f"{line}\n" for line in (f"{kind} {version}", *lines)).encode()
    return body + _checksum_line(body)


def unseal(content: bytes, kind: str, version: int) -> list[str]:
    """Return each line that is not a comment, or raise FormatError with the fault."""
    content = _unpacked(content)
    # Git and editors on Windows may add a byte order mark, and change the ends of lines.
    content = content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").rstrip() + b"\n"
    found = _stated_version(content, kind)
    if found is None:
        raise FormatError(f"it is damaged: it does not start with '{kind}' and a version")
    if found > version:
        raise FormatError(f"it has the newer format {found}, and this stab2 reads up to {version}")
    body, separator, digest = content.rpartition(b"sha256 ")
    if not separator:
        raise FormatError("it is truncated: the checksum is missing")
    if separator + digest != _checksum_line(body):
        raise FormatError("it is damaged: the checksum does not match")
    lines = body.decode(errors="replace").splitlines()[1:]
    return [line for line in lines if line.strip() and not line.startswith("#")]


def read(path: Path) -> bytes | None:
    """Return a file's content, or None if there is no such file. Other failures also warn."""
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        warn_caller(f"{path} is not used: {error.strerror}")
        return None


def store(
    path: Path, kind: str, version: int, lines: list[str], compression_level: int = 9
) -> bool:
    """Write a sealed file atomically, and tell whether that worked. A failure is only a warning.

    The file is compressed if its name asks for that.
    """
    try:
        if path.is_file() and is_newer(path.read_bytes(), kind, version):
            warn_caller(f"{path} has a newer format, and is left as it is")
            return False
        path.parent.mkdir(parents=True, exist_ok=True)
        with packed_write(path, compression_level) as stream:
            stream.write(seal(kind, version, lines))
    except OSError as error:
        warn_caller(
            f"{path} is not saved: {error.strerror}; STAB2_CACHE_DIR chooses another folder"
        )
        return False
    return True


def is_newer(content: bytes, kind: str, version: int) -> bool:
    """Tell whether a file has a later format than ``version``."""
    try:
        found = _stated_version(_unpacked(content), kind)
    except FormatError:
        return False
    return found is not None and found > version


def _unpacked(content: bytes) -> bytes:
    if not content.startswith(_GZIP_MAGIC):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            return stream.read(_MOST_BYTES)
    except (OSError, EOFError, zlib.error):
        raise FormatError("its gzip data is truncated or damaged") from None


def _stated_version(content: bytes, kind: str) -> int | None:
    """Return the version in the first line, or None if that line is not one of this kind."""
    match = re.match(rb"(?:%b)?%b (\d{1,9})\s" % (codecs.BOM_UTF8, kind.encode()), content)
    return int(match[1]) if match else None


def _checksum_line(body: bytes) -> bytes:
    return f"sha256 {hashlib.sha256(body).hexdigest()}\n".encode()
