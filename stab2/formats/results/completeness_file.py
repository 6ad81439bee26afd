"""Reading certificates of completeness; docs/completeness-certificates.md describes the format."""

import codecs
import io
import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from stab2.errors import FormatError, InputError, TooLargeError
from stab2.formats.text import MAX_BYTES, Source, open_bytes, peek_at_stdin
from stab2.proofs.completeness.proved import FORMAT
from stab2.runtime.compression import unpacking
from stab2.runtime.deadline import now
from stab2.runtime.files import is_locked

_PIECE_BYTES = 2**22  # Checking so much takes far longer than handing it to the threads.
_HEAD_BYTES = 200
_DRAFT_SUFFIX = ".part"
_PAUSE_SECONDS = 0.1  # between two looks at a file that is being written
# A file that has not grown for so long, and that no search has locked, has been given up.
PATIENCE_SECONDS = 30


def is_regular_file(path: Source) -> bool:
    """Tell whether a source can be read more than once."""
    return str(path) != "-" and os.path.isfile(path)  # noqa: PTH113 (a long name is no error)


def version_of(path: Source) -> int | None:
    """Return the version of a certificate of completeness, or None for any other content.

    This takes nothing from a pipe. So it can tell only of a regular file and of standard input.
    """
    head = b""
    with suppress(InputError):
        if str(path) == "-":
            with unpacking(io.BufferedReader(io.BytesIO(peek_at_stdin()))) as stream:
                head = stream.readline(_HEAD_BYTES)
        elif is_regular_file(path):
            with open_bytes(path) as stream:
                head = stream.readline(_HEAD_BYTES)
    found = re.match(rb"(?:\xef\xbb\xbf)?\s*%b\s+(\d{1,9})\s" % FORMAT.encode(), head)
    return int(found[1]) if found else None


def without_draft_suffix(path: Source) -> str:
    """Return the name that a certificate has once it is whole."""
    return os.fspath(path).removesuffix(_DRAFT_SUFFIX)


def read_pieces(path: Source) -> Iterator[bytes]:
    """Yield the unpacked text in pieces of whole lines. A draft's unfinished line is left out."""
    with open_bytes(path) as stream:
        is_draft = os.fspath(path).endswith(_DRAFT_SUFFIX)
        is_first = True
        while piece := _next_piece(stream):
            if is_first and piece.lstrip(codecs.BOM_UTF8 + b" ").startswith(b"{"):
                raise FormatError("this is JSON: the certificate of a bound needs its graph too")
            is_first = False
            if is_draft and not piece.endswith(b"\n"):
                yield _whole_lines(piece)
                return
            yield piece


def file_to_follow(path: Source) -> Path:
    """Return the draft of a certificate if there is one, and else the file. Wait for either."""
    if str(path) == "-":
        raise InputError("only a file can be followed; standard input is checked as it arrives")
    candidates = [Path(f"{os.fspath(path)}{_DRAFT_SUFFIX}"), Path(path)]
    start = now()
    while not any(map(os.path.exists, candidates)) and now() - start < PATIENCE_SECONDS:
        time.sleep(_PAUSE_SECONDS)
    return next(filter(os.path.exists, candidates), Path(path))


def follow_pieces(path: Source) -> Iterator[bytes]:
    """Yield the pieces of a file that is being written, and an empty piece after each wait.

    The open file stays readable when its writer renames or deletes it.
    """
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(open_bytes(path))
        except FormatError:
            # The draft may have become the whole certificate a moment ago.
            path = without_draft_suffix(path)
            stream = stack.enter_context(open_bytes(path))
        is_plain_file = isinstance(stream, io.BufferedReader) and stream.seekable()
        if not is_plain_file:
            yield from iter(lambda: _next_piece(stream), b"")
            return
        position = 0
        last_growth = now()
        while now() - last_growth < PATIENCE_SECONDS or is_locked(stream):
            # A search that resumes cuts off its unfinished line, so that line is read again.
            stream.seek(0, os.SEEK_END)
            stream.seek(position)
            piece = _whole_lines(_next_piece(stream))
            position += len(piece)
            yield piece
            if piece:
                last_growth = now()
            else:
                time.sleep(_PAUSE_SECONDS)


def _next_piece(stream: BinaryIO) -> bytes:
    piece = stream.read(_PIECE_BYTES)
    if piece.endswith(b"\n") or len(piece) < _PIECE_BYTES:
        return piece
    rest_of_line = stream.readline(MAX_BYTES)
    if len(rest_of_line) == MAX_BYTES:
        raise TooLargeError(f"a line has more than {MAX_BYTES >> 20} MB")
    return piece + rest_of_line


def _whole_lines(piece: bytes) -> bytes:
    return piece[: piece.rfind(b"\n") + 1]
