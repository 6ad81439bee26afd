"""Reading certificates of completeness.

docs/internals/completeness-certificates.md describes the format.

Such a file can have gigabytes, so it is handed to the checker in *pieces* of whole lines. While a
search is still writing it, the file is a *draft*, and has a suffix after its name. A check can
*follow* a draft: it reads what is there, and then waits for more.
"""

import codecs
import io
import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats.text import MAX_BYTES, Source, open_bytes, peek_at_stdin
from stab2.proofs.completeness.proved import FORMAT
from stab2.runtime.compression import unpacking
from stab2.runtime.deadline import now
from stab2.runtime.files import DRAFT_SUFFIX, is_locked

# At most this much of the first line is read to recognise the format.
_HEAD_BYTES = 200
# The first line: an optional byte order mark, the name of the format, and its version.
_FIRST_LINE = rb"(?:\xef\xbb\xbf)?\s*%b\s+(\d{1,9})\s" % FORMAT.encode()


@dataclass(frozen=True)
class ReadSettings:
    """How a certificate is read and followed."""

    #: Bytes in a piece, before its last line is completed. Checking a piece takes far longer than
    #: handing it to the threads.
    piece_bytes: int = 2**22
    #: Seconds between two looks at a file that is being written.
    pause_seconds: float = 0.1
    #: Seconds to wait for a file to appear or to grow. If it does neither in this time, and no
    #: search has locked it, then its writer has given up.
    patience_seconds: float = 30


_DEFAULTS = ReadSettings()


def is_regular_file(path: Source) -> bool:
    """Tell whether a source can be read more than once."""
    return str(path) != "-" and os.path.isfile(path)  # noqa: PTH113 (a long name is no error)


def version_of(path: Source) -> int | None:
    """Return the version of a certificate of completeness, or None for any other content.

    This must not consume input. So it looks only at regular files and at standard input, and
    returns None for any other pipe.
    """
    head = b""
    with suppress(InputError):
        if str(path) == "-":
            with unpacking(io.BufferedReader(io.BytesIO(peek_at_stdin()))) as stream:
                head = stream.readline(_HEAD_BYTES)
        elif is_regular_file(path):
            with open_bytes(path) as stream:
                head = stream.readline(_HEAD_BYTES)
    found = re.match(_FIRST_LINE, head)
    return int(found[1]) if found else None


def without_draft_suffix(path: Source) -> str:
    """Return the name that a certificate has once it is whole."""
    return os.fspath(path).removesuffix(DRAFT_SUFFIX)


def read_pieces(path: Source, settings: ReadSettings = _DEFAULTS) -> Iterator[bytes]:
    """Yield the unpacked text in pieces of whole lines. A draft's unfinished line is left out."""
    with open_bytes(path) as stream:
        is_draft = os.fspath(path).endswith(DRAFT_SUFFIX)
        for number, piece in enumerate(_pieces(stream, settings)):
            if number == 0 and piece.lstrip(codecs.BOM_UTF8 + b" ").startswith(b"{"):
                raise FormatError("this is JSON: the certificate of a bound needs its input too")
            if is_draft and not piece.endswith(b"\n"):
                yield _whole_lines(piece)
                return
            yield piece


def file_to_follow(path: Source, settings: ReadSettings = _DEFAULTS) -> Path:
    """Return the draft of a certificate if there is one, and else the file. Wait for either."""
    if str(path) == "-":
        raise InputError("only a file can be followed; standard input is checked as it arrives")
    draft = Path(f"{os.fspath(path)}{DRAFT_SUFFIX}")
    whole = Path(path)
    start = now()
    while not any(map(os.path.exists, [draft, whole])):
        if now() - start >= settings.patience_seconds:
            break
        time.sleep(settings.pause_seconds)
    return draft if os.path.exists(draft) else whole  # noqa: PTH110 (a long name is no error)


def follow_pieces(path: Source, settings: ReadSettings = _DEFAULTS) -> Iterator[bytes]:
    """Yield the pieces of a file that is being written, and an empty piece before each wait.

    The open file stays readable when its writer renames or deletes it.
    """
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(open_bytes(path))
        except FormatError:
            # The draft may have become the whole certificate a moment ago.
            stream = stack.enter_context(open_bytes(without_draft_suffix(path)))
        is_plain_file = isinstance(stream, io.BufferedReader) and stream.seekable()
        if is_plain_file:
            yield from _pieces_of_growing_file(stream, settings)
        else:
            # A compressed file is whole already, and a pipe does the waiting by itself.
            yield from _pieces(stream, settings)


def _pieces_of_growing_file(stream: BinaryIO, settings: ReadSettings) -> Iterator[bytes]:
    position = 0
    last_growth = now()
    while now() - last_growth < settings.patience_seconds or is_locked(stream):
        # A search that resumes cuts off its unfinished line, so that line is read again. Seeking
        # to the end first discards what the stream has buffered of it.
        stream.seek(0, os.SEEK_END)
        stream.seek(position)
        piece = _whole_lines(_next_piece(stream, settings))
        position += len(piece)
        yield piece
        if piece:
            last_growth = now()
        else:
            time.sleep(settings.pause_seconds)


def _pieces(stream: BinaryIO, settings: ReadSettings) -> Iterator[bytes]:
    while piece := _next_piece(stream, settings):
        yield piece


def _next_piece(stream: BinaryIO, settings: ReadSettings) -> bytes:
    """Read a piece, which ends with a line feed or at the end of the stream."""
    piece = stream.read(settings.piece_bytes)
    if piece.endswith(b"\n") or len(piece) < settings.piece_bytes:
        return piece
    rest_of_line = stream.readline(MAX_BYTES)
    if len(rest_of_line) == MAX_BYTES:
        raise TooLargeError(f"a line has more than {MAX_BYTES >> 20} MB")
    return piece + rest_of_line


def _whole_lines(piece: bytes) -> bytes:
    """Return a piece without whatever follows its last line feed."""
    return piece[: piece.rfind(b"\n") + 1]
