"""The one place that reads input: standard input, compression, encodings and line ends."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from stab2.errors import FormatError, InputError, TooLargeError, warn_caller
from stab2.runtime import memory
from stab2.runtime.compression import unpacking

Source = str | os.PathLike[str]
Line = tuple[int, str]  # its number and its text

MAX_BYTES = 256 * 2**20
MAX_LINES = 12_000_000
MAX_LINE_BYTES = 8 * 2**20

# Every reader holds a few copies of the content, before its own data.
_BYTES_PER_BYTE = 12
_BLOCK = 2**20
# XML, JSON and literals may do without line ends. So do binary files, and one large graph6 string.
_BREAKS = b"\n\r>]})"
_HAS_NO_LINES = re.compile(rb"(?s)\x93NUMPY|MATLAB |\0|.\0\0\0|[0-9]++\r?\n|(?:>>\w++<<)?:?~")
# What a file is shows within so many characters.
_HEAD = 2**18
_XML_ENCODING = re.compile(rb"""\s*+<\?xml[^>]*encoding\s*+=\s*+["']([\w.-]++)""")

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {b"PK\x03\x04": "zip", b"\xfd7zXZ\x00": "xz", b"BZh91AY": "bzip2", b"(\xb5/\xfd": "zstd"}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_STRAY_BYTES = {
    0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
}
_SPREADSHEET_ERROR = re.compile(r"#(N/A\b|[A-Z/0]{3,8}[!?])")
_current_name: ContextVar[str] = ContextVar("name", default="the input")


def read_text(path: Source, bytes_per_byte: int = _BYTES_PER_BYTE) -> str:
    """Return the text of a file, or of standard input for ``-``, with line feeds for line ends.

    Compression, byte-order marks, UTF-16 and UTF-32 are recognised. Bytes that are not
    UTF-8 are taken as Windows-1252. The caller will need so many ``bytes_per_byte`` of it.

    Examples
    --------
    >>> read_text("absent.clq")
    Traceback (most recent call last):
    stab2.errors.FormatError: absent.clq: No such file or directory
    """
    with reading(path), open_bytes(path) as stream:
        return decode(read_rest(stream, bytes_per_byte=bytes_per_byte))


def read_bytes(path: Source) -> bytes:
    """Return the unpacked content of a file. Call it inside `reading`."""
    with open_bytes(path) as stream:
        return read_rest(stream)


def require_room(text: str, bytes_by_mark: Mapping[str, int]) -> None:
    """Refuse a text that will not fit once each of these marks in it has become an object."""
    if len(text) > _BLOCK:
        needed = sum(size * text.count(mark) for mark, size in bytes_by_mark.items())
        memory.require(needed, "parsing it", "use a smaller file, or a machine with more")


def read_rest(stream: BinaryIO, *head: bytes, bytes_per_byte: int = _BYTES_PER_BYTE) -> bytes:
    """Return what was read of a stream and what is left, or stop as soon as it is too much."""
    blocks: list[bytes] = []
    size = unbroken = 0
    for block in chain(head, iter(partial(stream.read, _BLOCK), b"")):
        blocks.append(block)
        size += len(block)
        if size > MAX_BYTES:
            raise TooLargeError(f"the content is larger than the limit of {MAX_BYTES >> 20} MB")
        first = min((at for mark in _BREAKS if (at := block.find(mark)) >= 0), default=None)
        unbroken += len(block) if first is None else first
        if unbroken > MAX_LINE_BYTES and not _HAS_NO_LINES.match(blocks[0]):
            raise TooLargeError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB")
        unbroken = unbroken if first is None else 0
        what = f"just its first {size >> 20} MB"
        memory.require((bytes_per_byte - 1) * size, what, "use a smaller file")
    return b"".join(blocks)


@contextmanager
def open_bytes(path: Source) -> Iterator[BinaryIO]:
    """Open a file or standard input, and unpack it on the fly if it is packed."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"a file name is expected, and this {type(path).__name__} is none")
    if path == "":
        raise InputError("the file name is empty")
    try:
        with ExitStack() as stack:
            stream: Any = (
                _stdin() if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
            )
            yield stack.enter_context(unpacking(stream))
    except OSError as error:
        raise FormatError(error.strerror or str(error)) from None


def peek_at_stdin() -> bytes:
    """Return the first bytes of standard input, and leave them there. There may be none."""
    stream = getattr(sys.stdin, "buffer", None)
    return bytes(stream.peek(1)) if stream and hasattr(stream, "peek") else b""


def _stdin() -> Any:
    if sys.stdin is None:
        raise FormatError("it is closed")
    stream: Any = getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
    return stream if hasattr(stream, "peek") else io.BufferedReader(io.BytesIO(stream.read()))


def decode(content: bytes) -> str:
    """Return the text that ``content`` encodes, with line feeds for line ends."""
    for magic, packer in _PACKED.items():
        if content.startswith(magic):
            raise FormatError(f"this is a {packer} file: unpack it, or export it as text")
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FormatError(f"the {encoding.upper()} text is truncated or damaged") from None
        text = _decode_declared(content) or _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
    for old in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(old, "\n")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    if "\0" in text:
        raise at(line_of(text, text.index("\0")), "a zero byte, so this is not a text file")
    if text.count("\n") > MAX_LINES:
        raise TooLargeError(f"there are more lines than the limit of {MAX_LINES}")
    return text.removesuffix("\x1a")  # DOS ends a file with it.


def guessed_characters(content: bytes) -> set[str]:
    """Return the characters that `decode` has from taking bytes for Windows-1252."""
    if content.isascii() or _wide_encoding(content) or _decode_declared(content):
        return set()
    present = set(content.decode("utf-8", "surrogateescape"))
    return {guess for code, guess in _STRAY_BYTES.items() if chr(code) in present}


def head_of(text: str) -> str:
    """Return the first lines of a text, which are enough to tell its format."""
    return text if len(text) <= _HEAD else text[: text.rfind("\n", 0, _HEAD) + 1 or _HEAD]


def _decode_declared(content: bytes) -> str | None:
    if declared := _XML_ENCODING.match(content):
        with suppress(LookupError, UnicodeError):
            return content.decode(declared[1].decode())
    return None


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high, low = content[start:400:2], content[1 - start : 400 : 2]
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None


def _decode_legacy(content: bytes) -> str:
    """Keep what is UTF-8, so that one old comment does not garble the names below it."""
    return content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def is_comment(line: str) -> bool:
    """Tell whether a stripped line is a comment. A spreadsheet's #N/A is a damaged cell."""
    return line.startswith(("#", "%", "//", "```")) and not _SPREADSHEET_ERROR.match(line)


def numbered_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, stripped, with its number."""
    for number, line in enumerate(text.split("\n"), first):
        if line := line.strip():
            yield number, line


def line_of(text: str, offset: int) -> int:
    """Return the number of the line that holds ``text[offset]``."""
    return text.count("\n", 0, offset) + 1


def at(line: int, cause: str) -> FormatError:
    """Return the error for a fault in a line; `reading` adds the file's name."""
    return FormatError(f"line {line}: {cause}")


def quoted(text: str) -> str:
    """Return a piece of the input, short and printable enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def warn(line: int, doubt: str) -> None:
    """Warn about a line of the file that is being read."""
    warn_caller(f"{_current_name.get()}, line {line}: {doubt}")


def source_name(path: Source) -> str:
    """Return what messages call a file."""
    return "standard input" if str(path) == "-" else str(path) or "''"


@contextmanager
def reading(path: Source) -> Iterator[None]:
    """Put the file's name before the errors and warnings of a block."""
    name = source_name(path)
    token = _current_name.set(name)
    try:
        yield
    except (InputError, TooLargeError) as error:
        raise named(error, path) from None
    finally:
        _current_name.reset(token)


def named(error: InputError | TooLargeError, path: Source) -> FormatError | TooLargeError:
    """Return ``error`` with the file's name before its message."""
    separator = ", " if re.match(r"line \d+:", str(error)) else ": "
    return _with_prefix(error, source_name(path) + separator)


@contextmanager
def in_line(line: int) -> Iterator[None]:
    """Put a line's number before the errors of a block."""
    try:
        yield
    except (InputError, TooLargeError) as error:
        raise _with_prefix(error, f"line {line}: ") from None


def _with_prefix(error: Exception, prefix: str) -> FormatError | TooLargeError:
    kind = TooLargeError if isinstance(error, TooLargeError) else FormatError
    return kind(prefix + " ".join(str(error).splitlines()))
