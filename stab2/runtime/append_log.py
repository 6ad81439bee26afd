"""A file of lines that only grows, so that a killed run loses at most its last line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from stab2.runtime.files import errors_named, lock


class AppendLog:
    r"""An open log. Its owner reads what earlier runs have left, and then appends to it.

    A run that is killed while it writes leaves an *unfinished line*, which has no line feed. The
    log changes only in `begin_with`, `drop_unfinished_line` and `append`. So a file that turns out
    to hold something else can be refused untouched.

    Attributes
    ----------
    stream : binary file
        The file, for reading.
    unfinished_line : bytes
        What follows the last line feed. It is known once `whole_lines` has been read to its end.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "log"
    >>> _ = path.write_bytes(b"first\nsec")
    >>> with open_append_log(path, "another run is writing it") as log:
    ...     print(list(log.whole_lines()))
    ...     log.drop_unfinished_line()
    ...     log.append(b"second\n")
    [b'first\n']
    >>> path.read_bytes()
    b'first\nsecond\n'
    """

    def __init__(self, stream: BinaryIO, path: Path) -> None:
        self.stream = stream
        self.path = path
        self.unfinished_line = b""

    def first_bytes(self, count: int) -> bytes:
        """Return the beginning of the file."""
        self.stream.seek(0)
        return self.stream.read(count)

    def begin_with(self, header: bytes) -> bool:
        """Make sure that the log starts with a header, or return False if it holds something else.

        The header is written if the file is empty, or if a run was killed while writing it.
        """
        found = self.first_bytes(len(header))
        if not header.startswith(found):
            return False
        if found != header:
            self.stream.truncate(0)
            self.append(header)
        return True

    def whole_lines(self, start: int = 0) -> Iterator[bytes]:
        """Yield the lines from a byte position on, with their line feeds."""
        self.stream.seek(start)
        self.unfinished_line = b""
        for line in self.stream:
            if line.endswith(b"\n"):
                yield line
            else:
                self.unfinished_line = line

    def drop_unfinished_line(self) -> None:
        """Cut off the `unfinished_line`, so that the next line starts where that one did.

        Call this after reading `whole_lines` to its end, and before the first `append`.
        """
        size = self.stream.seek(0, os.SEEK_END)
        self.stream.truncate(size - len(self.unfinished_line))
        self.unfinished_line = b""

    def append(self, lines: bytes) -> None:
        """Hand whole lines to the operating system at once.

        A failure can leave an unfinished line, so the owner must append nothing after one.
        """
        # Writing moves the file's position, which would falsify what the stream has read ahead.
        self.stream.seek(0, os.SEEK_END)
        # The stream's buffer is bypassed. After a failure it would try again when it is closed.
        unwritten = memoryview(lines)
        with errors_named(self.path):
            while unwritten:
                written = os.write(self.stream.fileno(), unwritten)
                unwritten = unwritten[written:]

    def sync(self) -> None:
        """Wait until the lines are on the disk."""
        with errors_named(self.path):
            os.fsync(self.stream.fileno())


@contextmanager
def open_append_log(path: str | os.PathLike[str], if_locked: str) -> Iterator[AppendLog]:
    """Open or create a log for this run alone. ``if_locked`` is the error if another run has it."""
    with Path(path).open("a+b") as stream:
        lock(stream, f"{path}: {if_locked}")
        yield AppendLog(stream, Path(path))
