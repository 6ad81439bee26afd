"""The results of a search in a file that only grows.

docs/internals/search-method.md describes the format.
"""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from stab2.errors import FormatError, InputError, VerificationError, warn_caller
from stab2.graphs.problem import Problem
from stab2.proofs.certificate import (
    identity,
    identity_in_search,
    is_named_by_complement,
    states_offset,
)
from stab2.proofs.checker import ANY_SIGN, COMPLEMENT_KEY, field, fraction
from stab2.proofs.leaves import as_line
from stab2.runtime.append_log import AppendLog, open_append_log
from stab2.runtime.compression import is_packed
from stab2.runtime.files import describe
from stab2.search.task import NodeResult

_FORMAT = "stab2-search"
_VERSIONS = (1, 2, 3)
# This many bytes of another file are read to say what it is. An offset can be long.
_LONGEST_HEADER = 2000


class LogEntry(NamedTuple):
    """What a line of a checkpoint says. Nothing of it has been checked."""

    #: The number of the line, counted from 1.
    line: int
    #: The number of the node.
    node: int
    result: NodeResult


class SearchLog:
    """Reads an open checkpoint to its end, and then adds to it.

    The checksum of each line goes on from the one before, so that a missing line shows as well.
    """

    def __init__(self, log: AppendLog, name: str, problem: Problem) -> None:
        self.name = name
        self._log = log
        self._is_writable = True
        header = _header_for(log, problem)
        self._header_line = as_line(header) + b"\n"
        self._checksum = zlib.crc32(self._header_line)
        if not log.begin_with(self._header_line):
            first_line, _, _ = log.first_bytes(_LONGEST_HEADER).partition(b"\n")
            fault = _fault_of(first_line, header, problem)
            raise FormatError(f"{name} {fault}: name another file")

    def earlier_entries(self, unit: Fraction) -> Iterator[LogEntry]:
        """Yield what earlier runs have saved, and then cut off a last line that is not whole."""
        lines = self._log.whole_lines(start=len(self._header_line))
        for number, line in enumerate(lines, start=2):
            stated_checksum, _, content = line.partition(b"\t")
            self._checksum = zlib.crc32(content, self._checksum)
            if stated_checksum != b"%08x" % self._checksum:
                raise self.damage(number, "its checksum is wrong")
            try:
                entry = _parse_entry(number, content.removesuffix(b"\n"), unit)
            except (ValueError, TypeError, KeyError, RecursionError, VerificationError):
                raise self.damage(number, "it is no report of a node") from None
            yield entry
        self._log.drop_unfinished_line()

    def damage(self, line: int, cause: str) -> FormatError:
        """Return the error for a line that cannot be used."""
        advice = "delete that line and all after it, to resume from the others"
        return FormatError(f"{self.name} is damaged in line {line} ({cause}): {advice}")

    def add(self, node: int, result: NodeResult, unit: Fraction) -> None:
        """Save a result. After a failure the search goes on, and what was saved stays usable."""
        if not self._is_writable:
            return
        bound = None if result.bound is None else str(result.bound * unit)
        report = {"node": node, "solution": result.chosen, "bound": bound, "rule": result.rule}
        content = b"%s\t%s\n" % (as_line(report), result.leaf)
        self._checksum = zlib.crc32(content, self._checksum)
        try:
            self._log.append(b"%08x\t%s" % (self._checksum, content))
        except OSError as error:
            self._is_writable = False
            error.filename = None  # The warning names the file already.
            warn_caller(f"the checkpoint {self.name} gets no further nodes: {describe(error)}")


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
    with open_append_log(path, "another run is writing this checkpoint") as log:
        yield SearchLog(log, os.fspath(path), problem)


def _header_for(log: AppendLog, problem: Problem) -> dict[str, Any]:
    """Return the header of the latest version, or the earlier one that the file begins with."""
    latest = {"format": _FORMAT, "version": _VERSIONS[-1], **identity_in_search(problem)}
    earlier = latest | {"version": 2 if states_offset(problem) else 1}
    if is_named_by_complement(problem):
        # The earlier digest needs all edges, so the file has to agree with all that precedes it.
        before_digest, _, _ = as_line(earlier).partition(as_line(COMPLEMENT_KEY))
        if log.first_bytes(len(before_digest)) != before_digest:
            return latest
        earlier |= identity(problem)
    earlier_line = as_line(earlier) + b"\n"
    beginning = log.first_bytes(len(earlier_line))
    return earlier if beginning and earlier_line.startswith(beginning) else latest


def _parse_entry(line: int, content: bytes, unit: Fraction) -> LogEntry:
    text, leaf = content.split(b"\t")
    report = json.loads(text)
    bound = None if report["bound"] is None else fraction(report, "bound", sign=ANY_SIGN) // unit
    result = NodeResult(field(report, "solution", list), bound, leaf, report["rule"])
    return LogEntry(line, field(report, "node", int), result)


def _fault_of(line: bytes, expected: dict[str, Any], problem: Problem) -> str:
    """Say why a first line is not the expected header."""
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        return "exists, and is no checkpoint of a search"
    if header.get("version") not in _VERSIONS:
        return f"is a checkpoint of another version than {_VERSIONS[0]} to {_VERSIONS[-1]}"
    if header == expected:
        return "is a checkpoint that another program has rewritten"
    differing = {key for key in header | expected if header.get(key) != expected.get(key)}
    if "offset" in differing and differing <= {"offset", "version"}:
        return "is the checkpoint of this problem with another offset"
    option = "--minimize" if problem.traits.is_given_as_matrix else "--complement"
    return f"is the checkpoint of another problem, or of other options such as {option}"
