"""The one place that reads input: standard input, compression, encodings and line ends.

It also builds the messages about input. A parser raises ``at(line, cause)`` or calls
``warn(line, message)``, and an enclosing ``with reading(path)`` adds the name of the file.
"""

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

# The name of a file, or "-" for standard input.
Source = str | os.PathLike[str]
# The number of a line, counted from 1, and its text.
Line = tuple[int, str]

# The largest size of a file after unpacking.
MAX_BYTES = 256 * 2**20
# The most lines that a text may have.
MAX_LINES = 12_000_000
# The longest line, in the formats that have lines.
MAX_LINE_BYTES = 8 * 2**20

# The memory needed for each byte of a file. Every reader holds a few copies of the content.
_BYTES_PER_BYTE = 12
# A stream is read in blocks of this size, and the limits are checked after each.
_BLOCK_BYTES = 2**20
# The format of a file shows within this many characters.
_HEAD_CHARACTERS = 2**18
# This many bytes are examined to recognise UTF-16 without a byte-order mark.
_UTF16_SAMPLE_BYTES = 400
# A message shows at most this many characters of the input.
_QUOTED_CHARACTERS = 40

# These end a line for `MAX_LINE_BYTES`. The brackets count because XML, JSON and literals may do
# without line ends.
_LINE_BREAKS = b"\n\r>]})"
# The start of a file to which `MAX_LINE_BYTES` does not apply, since it is binary or one string.
_HAS_NO_LINES = re.compile(
    rb"""
      \x93NUMPY                 # numpy's .npy
    | MATLAB[ ]                 # MATLAB from version 5 on
    | \0 | .\0\0\0              # MATLAB's version 4, which starts with a small 32-bit number
    | [0-9]++ \r?\n             # binary DIMACS, which starts with the length of its preamble
    | (?: >>\w++<< )? :? ~      # graph6 or sparse6 with over 62 vertices, as in >>graph6<<~?@c
    | \*[ ] | m(?:in|ax):       # OPB, which has its whole objective in one line
    | \{"                       # JSON, in which a list of numbers has no bracket for long
    """,
    re.VERBOSE | re.DOTALL,
)
# The encoding that XML declares, as in <?xml version="1.0" encoding="ISO-8859-2"?>.
_XML_ENCODING = re.compile(rb"""\s*+<\?xml[^>]*encoding\s*+=\s*+["']([\w.-]++)""")
# What a spreadsheet writes for a failed formula, such as #N/A, #REF! or #DIV/0!.
_SPREADSHEET_ERROR = re.compile(r"#(N/A\b|[A-Z/0]{3,8}[!?])")
# The start of a message that names a line, such as "line 12:".
_LINE_PREFIX = re.compile(r"line \d+:")

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The first bytes of content that is still packed after `open_bytes`, which unpacks one layer of
# gzip, bzip2 or xz.
_PACKED_FORMATS = {
    b"PK\x03\x04": "zip",
    b"\xfd7zXZ\x00": "xz",
    b"BZh91AY": "bzip2",
    b"(\xb5/\xfd": "zstd",
}
# The byte-order mark, spaces of width zero and marks of direction, which no editor shows.
_INVISIBLE_CHARACTERS = "\ufeff\u200b\u200e\u200f\u2060"
# Python's "surrogateescape" decodes a byte that is not UTF-8 to the code point 0xDC00 + byte. This
# table maps that to the byte's character in Windows-1252, or in Latin-1 where it has none.
_ESCAPES_TO_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}

# What warnings call the file that is being read.
_current_name: ContextVar[str] = ContextVar("name", default="the input")


# From a file to its bytes.


def read_text(path: Source, bytes_per_byte: int = _BYTES_PER_BYTE) -> str:
    """Return the text of a file, or of standard input for ``-``, with line feeds for line ends.

    Compression, byte-order marks, UTF-16 and UTF-32 are recognised. Bytes that are not
    UTF-8 are taken as Windows-1252. ``bytes_per_byte`` is the memory that the caller will need
    for each byte of the file. A file for which there is not that much is refused.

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


def check_memory_for_parsing(text: str, bytes_by_mark: Mapping[str, int]) -> None:
    """Refuse a text whose parsing would not fit in memory.

    A parser makes objects for each line or word. ``bytes_by_mark`` estimates their size: it maps a
    character, such as the line feed, to the bytes that are needed each time that it occurs.
    """
    if len(text) > _BLOCK_BYTES:  # A short text is not worth the check.
        needed = sum(size * text.count(mark) for mark, size in bytes_by_mark.items())
        memory.require(needed, "parsing it", "use a smaller file, or a machine with more")


def read_rest(
    stream: BinaryIO,
    *head: bytes,
    bytes_per_byte: int = _BYTES_PER_BYTE,
    max_bytes: int = MAX_BYTES,
) -> bytes:
    """Return the ``head``, which was read from a stream before, joined with the rest of it.

    Reading stops with an error as soon as a limit is passed, so that a small packed file cannot
    fill the memory.
    """
    blocks: list[bytes] = []
    size = 0
    line_length = 0
    further_blocks = iter(partial(stream.read, _BLOCK_BYTES), b"")
    for block in chain(head, further_blocks):
        blocks.append(block)
        size += len(block)
        if size > max_bytes:
            raise TooLargeError(f"the content is larger than the limit of {max_bytes >> 20} MB")

        first_break = _first_line_break(block)
        line_length += len(block) if first_break is None else first_break
        if line_length > MAX_LINE_BYTES and not _HAS_NO_LINES.match(blocks[0]):
            raise TooLargeError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB")
        if first_break is not None:
            line_length = 0

        still_needed = (bytes_per_byte - 1) * size  # One copy is in memory already.
        memory.require(still_needed, f"just its first {size >> 20} MB", "use a smaller file")
    return b"".join(blocks)


def _first_line_break(block: bytes) -> int | None:
    offsets = (block.find(mark) for mark in _LINE_BREAKS)
    return min((offset for offset in offsets if offset >= 0), default=None)


@contextmanager
def open_bytes(path: Source) -> Iterator[BinaryIO]:
    """Open a file or standard input, and unpack it on the fly if it is packed."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"a file name is expected, and this {type(path).__name__} is none")
    if path == "":
        raise InputError("the file name is empty")
    try:
        with ExitStack() as stack:
            is_stdin = str(path) == "-"
            stream: Any = _stdin() if is_stdin else stack.enter_context(Path(path).open("rb"))
            yield stack.enter_context(unpacking(stream))
    except OSError as error:
        raise FormatError(error.strerror or str(error)) from None


def peek_at_file(path: Source, size: int) -> bytes:
    """Return the first bytes of a regular file, unpacked. Any other source gives none."""
    # A pipe would lose what is read here. A graph6 string can be too long to be a file's name.
    if not os.path.isfile(path):  # noqa: PTH113
        return b""
    with suppress(FormatError), open_bytes(path) as stream:
        return stream.read(size)
    return b""


def peek_at_stdin() -> bytes:
    """Return the first bytes of standard input without consuming them. There may be none."""
    stream = getattr(sys.stdin, "buffer", None)
    return bytes(stream.peek(1)) if stream and hasattr(stream, "peek") else b""


def _stdin() -> Any:
    """Return standard input as a binary stream with ``peek``, whatever has replaced it."""
    if sys.stdin is None:
        raise FormatError("it is closed")
    stream: Any = getattr(sys.stdin, "buffer", None)
    if not stream:
        stream = io.BytesIO(sys.stdin.read().encode())
    if hasattr(stream, "peek"):
        return stream
    return io.BufferedReader(io.BytesIO(stream.read()))


# From bytes to text.


def decode(content: bytes) -> str:
    """Return the text that ``content`` encodes, with line feeds for line ends."""
    for magic, packer in _PACKED_FORMATS.items():
        if content.startswith(magic):
            raise FormatError(f"this is a {packer} file: unpack it, or export it as text")
    text = _decode_any_encoding(content)
    # The first of these arises when Windows converts the line ends of a text twice.
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    for character in _INVISIBLE_CHARACTERS:
        text = text.replace(character, "")
    if "\0" in text:
        raise at(line_of(text, text.index("\0")), "a zero byte, so this is not a text file")
    if text.count("\n") > MAX_LINES:
        raise TooLargeError(f"there are more lines than the limit of {MAX_LINES}")
    return text.removesuffix("\x1a")  # DOS ends a file with this character.


def guessed_characters(content: bytes) -> set[str]:
    """Return the characters that `decode` produces by guessing that bytes are Windows-1252."""
    if content.isascii() or _wide_encoding(content) or _decode_as_xml_declares(content):
        return set()
    present = set(content.decode("utf-8", "surrogateescape"))
    return {guess for escape, guess in _ESCAPES_TO_WINDOWS_1252.items() if chr(escape) in present}


def _decode_any_encoding(content: bytes) -> str:
    wide_encoding = _wide_encoding(content)
    try:
        return content.decode(wide_encoding or "utf-8")
    except UnicodeDecodeError:
        if wide_encoding:
            raise FormatError(f"the {wide_encoding.upper()} text is truncated or damaged") from None
    if text := _decode_as_xml_declares(content):
        return text
    # Whatever is valid UTF-8 is kept, so that one comment in an old code page does not garble the
    # names below it.
    escaped = content.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")
    return escaped.translate(_ESCAPES_TO_WINDOWS_1252)


def _decode_as_xml_declares(content: bytes) -> str | None:
    """Return the text of XML in the encoding that it declares, or None if that does not work."""
    if declared := _XML_ENCODING.match(content):
        with suppress(LookupError, UnicodeError):
            return content.decode(declared[1].decode())
    return None


def _wide_encoding(content: bytes) -> str | None:
    """Return the name of the encoding if it is UTF-16 or UTF-32."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # These files are mostly ASCII. In UTF-16 its characters have a high byte of zero, and a low
    # byte that is not zero.
    even_bytes = content[0:_UTF16_SAMPLE_BYTES:2]
    odd_bytes = content[1:_UTF16_SAMPLE_BYTES:2]
    if _is_mostly_zero(odd_bytes) and 0 not in even_bytes:
        return "utf-16-le"
    if _is_mostly_zero(even_bytes) and 0 not in odd_bytes:
        return "utf-16-be"
    return None


def _is_mostly_zero(sample: bytes) -> bool:
    return 2 * sample.count(0) > len(sample)


# From text to lines.


def head_of(text: str) -> str:
    """Return the first lines of a text, which are enough to tell its format."""
    if len(text) <= _HEAD_CHARACTERS:
        return text
    last_line_end = text.rfind("\n", 0, _HEAD_CHARACTERS)
    if last_line_end < 0:
        return text[:_HEAD_CHARACTERS]
    return text[: last_line_end + 1]


def is_comment(line: str) -> bool:
    """Tell whether a stripped line is a comment, or the fence of a code block in Markdown.

    A spreadsheet's #N/A is not a comment but a damaged cell.
    """
    return line.startswith(("#", "%", "//", "```")) and not _SPREADSHEET_ERROR.match(line)


def numbered_lines(text: str, first: int = 1) -> Iterator[Line]:
    """Yield each line that is not blank, stripped, with its number. The first has ``first``."""
    for number, line in enumerate(text.split("\n"), first):
        if stripped := line.strip():
            yield number, stripped


def line_of(text: str, offset: int) -> int:
    """Return the number of the line that holds ``text[offset]``."""
    return text.count("\n", 0, offset) + 1


# Errors and warnings.


def at(line: int, cause: str) -> FormatError:
    """Return the error for a fault in a line; `reading` adds the file's name."""
    return FormatError(f"line {line}: {cause}")


def quoted(text: str) -> str:
    """Return a piece of the input, short and printable enough for a message."""
    if len(text) > _QUOTED_CHARACTERS:
        text = text[: _QUOTED_CHARACTERS - len("...")] + "..."
    return repr(text)


def warn(line: int, message: str) -> None:
    """Warn about a line of the file that is being read."""
    warn_caller(f"{_current_name.get()}, line {line}: {message}")


def source_name(path: Source) -> str:
    """Return what messages call a file."""
    if str(path) == "-":
        return "standard input"
    return str(path) or "''"


@contextmanager
def reading(path: Source) -> Iterator[None]:
    """Put the file's name before the errors and warnings of a block."""
    token = _current_name.set(source_name(path))
    try:
        yield
    except (InputError, TooLargeError) as error:
        raise with_file_name(error, path) from None
    finally:
        _current_name.reset(token)


def with_file_name(error: InputError | TooLargeError, path: Source) -> FormatError | TooLargeError:
    """Return ``error`` with the file's name before its message."""
    separator = ", " if _LINE_PREFIX.match(str(error)) else ": "
    return _with_prefix(error, source_name(path) + separator)


@contextmanager
def in_line(line: int) -> Iterator[None]:
    """Put a line's number before the errors of a block."""
    try:
        yield
    except (InputError, TooLargeError) as error:
        raise _with_prefix(error, f"line {line}: ") from None


def _with_prefix(error: Exception, prefix: str) -> FormatError | TooLargeError:
    """Return an error whose message is the prefix and that of ``error``, on a single line."""
    error_type = TooLargeError if isinstance(error, TooLargeError) else FormatError
    return error_type(prefix + " ".join(str(error).splitlines()))
