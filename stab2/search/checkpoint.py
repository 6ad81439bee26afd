"""The outcomes of a search in a file that only grows; docs/solve.md describes the format."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from stab2.errors import FormatError, InputError, VerificationError, warn_caller
from stab2.graphs.problem import Problem
from stab2.proofs.certificate import identity
from stab2.proofs.checker import field, fraction
from stab2.proofs.leaves import as_line
from stab2.runtime.compression import is_packed
from stab2.runtime.files import describe, errors_named, lock
from stab2.search.task import NodeResult

_FORMAT, _VERSION = "stab2-search", 1
_LONGEST_HEADER = 1000


class LogEntry(NamedTuple):
    """What a ``line`` says about the node of some number. Nothing of it has been checked."""

    line: int
    node: int
    outcome: NodeResult


class SearchLog:
    """Reads an open checkpoint to its end, and then adds to it.

    Each line's checksum goes on from the one before, so that a missing line shows as well.
    """

    def __init__(self, stream: BinaryIO, name: str, problem: Problem) -> None:
        self._stream, self.name, self._is_writable = stream, name, True
        header = {"format": _FORMAT, "version": _VERSION, **identity(problem)}
        own = as_line(header) + b"\n"
        self._checksum = zlib.crc32(own)
        stream.seek(0)
        if (found := stream.readline(_LONGEST_HEADER)) == own:
            return
        if not own.startswith(found):
            raise FormatError(f"{name} {_fault_of(found, header)}: name another file")
        stream.truncate(0)
        with errors_named(name):
            self._write(own)

    def earlier(self, unit: Fraction) -> Iterator[LogEntry]:
        """Yield the lines, and cut off a last one that is not whole."""
        size = self._stream.tell()
        for number, line in enumerate(self._stream, start=2):
            if not line.endswith(b"\n"):
                break
            stated, _, rest = line.partition(b"\t")
            self._checksum, size = zlib.crc32(rest, self._checksum), size + len(line)
            if stated != b"%08x" % self._checksum:
                raise self.damage(number, "its checksum is wrong")
            try:
                entry = _entry(number, rest[:-1], unit)
            except (ValueError, TypeError, KeyError, RecursionError, VerificationError):
                raise self.damage(number, "it is no report of a node") from None
            yield entry
        self._stream.truncate(size)

    def damage(self, line: int, cause: str) -> FormatError:
        """Return the error for a line that cannot be used."""
        advice = "delete that line and all after it, to resume from the others"
        return FormatError(f"{self.name} is damaged in line {line} ({cause}): {advice}")

    def add(self, node: int, outcome: NodeResult, unit: Fraction) -> None:
        """Save an outcome. After a failure the search goes on, and what was saved stays usable."""
        if not self._is_writable:
            return
        bound = None if outcome.bound is None else str(outcome.bound * unit)
        record = {"node": node, "solution": outcome.chosen, "bound": bound, "rule": outcome.rule}
        rest = b"%s\t%s\n" % (as_line(record), outcome.leaf)
        self._checksum = zlib.crc32(rest, self._checksum)
        try:
            self._write(b"%08x\t%s" % (self._checksum, rest))
        except OSError as error:
            self._is_writable = False
            warn_caller(f"the checkpoint {self.name} gets no further nodes: {describe(error)}")

    def _write(self, line: bytes) -> None:
        # Past the buffer, which would try again on closing after a failure.
        while line:
            line = line[os.write(self._stream.fileno(), line) :]


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str] | None, problem: Problem
) -> Iterator[SearchLog | None]:
    """Open a new checkpoint, or one of this problem. Any other file is refused, untouched."""
    if path is None:
        yield None
        return
    if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", "-"):
        raise InputError(f"a checkpoint needs the name of a file, not {path!r}")
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path} is no regular file, which a checkpoint has to be")
    if is_packed(path):
        raise InputError(f"{path}: a checkpoint grows line by line, and so cannot be compressed")
    with Path(path).open("a+b") as stream:
        lock(stream, f"{path}: another run is writing this checkpoint")
        yield SearchLog(stream, os.fspath(path), problem)


def _entry(line: int, content: bytes, unit: Fraction) -> LogEntry:
    text, leaf = content.split(b"\t")
    report = json.loads(text)
    bound = None if report["bound"] is None else fraction(report, "bound", "-?") // unit
    outcome = NodeResult(field(report, "solution", list), bound, leaf, report["rule"])
    return LogEntry(line, field(report, "node", int), outcome)


def _fault_of(line: bytes, expected: dict[str, Any]) -> str:
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        return "exists, and is no checkpoint of a search"
    if header.get("version") != _VERSION:
        return f"is a checkpoint of another version than {_VERSION}"
    if header == expected:
        return "is a checkpoint that another program has rewritten"
    return "is the checkpoint of another problem, or of other options such as --complement"
