"""The rows of a sweep as CSV or JSON Lines, in a file that a later run can continue.

Every row is one line of an `AppendLog`. So a killed run leaves complete rows, and at most one
unfinished line after them.
"""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from stab2.errors import FormatError
from stab2.experiments.sweep import SweepRow
from stab2.graphs.kinds import KINDS, STABLE_SET
from stab2.runtime.append_log import AppendLog, open_append_log
from stab2.runtime.files import errors_named

FORMATS = ("csv", "jsonl")

_FIELDS = tuple(field.name for field in fields(SweepRow))
#: The columns of each version of the format. Version 2 adds "problem" and "minimize".
COLUMNS = {
    1: (*_FIELDS[: _FIELDS.index("problem")], "version"),
    2: (*_FIELDS, "version"),
}

# How every row in JSON Lines begins.
_JSON_START = b'{"graph":'
# The places where a spreadsheet would see a formula begin. Spreadsheets skip leading blanks, and in
# some locales they split cells at semicolons.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[-=+@＝＋－＠])")
# Control characters, and the further characters that end a line in Unicode.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")


def header(format: str, kind: str = STABLE_SET.name) -> bytes:
    """Return what stands before the first row, for a kind of problem."""
    if format != "csv":
        return b""
    return ",".join(COLUMNS[_version(kind)]).encode() + b"\n"


def to_line(row: SweepRow, format: str) -> bytes:
    """Return a row as one line. In CSV, an apostrophe keeps text from being run as a formula.

    Examples
    --------
    >>> to_line(SweepRow("=1+1", error="no graph", key="k0"), "csv").decode().strip()
    "'=1+1,,false,,,,,,,,,,,,no graph,k0,1"
    """
    version = _version(row.problem)
    values = {column: getattr(row, column) for column in COLUMNS[version] if column != "version"}
    values["version"] = version
    if format == "jsonl":
        return json.dumps(values, allow_nan=False).encode() + b"\n"
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_csv_cell, values.values()))
    return line.getvalue().encode(errors="backslashreplace")


@contextmanager
def continue_file(
    path: Path, format: str, kind: str = STABLE_SET.name
) -> Iterator[tuple[AppendLog, list[str]]]:
    """Open a sweep's file for more rows. Yield the log, and the keys of the rows that it has.

    An unfinished last line is removed. A file with any other content is refused, untouched.
    """
    with errors_named(path), open_append_log(path, "another sweep is writing to it") as log:
        _check_beginning(log, format, kind)
        keys = _read_keys(log, format)
        log.drop_unfinished_line()
        is_empty = not log.first_bytes(1)
        if is_empty:
            log.append(header(format, kind))
        try:
            yield log, keys
        finally:
            log.sync()


def _version(kind: str) -> int:
    # The stable set problem, which is the only linear one, needs no column of version 2. So its
    # rows are written in version 1, which every release can read.
    return 1 if KINDS[kind].is_linear else 2


def _csv_cell(value: Any) -> Any:
    """Return a value in a form that stays on one line, and that no spreadsheet would run."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    one_line = _CONTROL_CHARACTER.sub(lambda match: ascii(match[0]).strip("'"), value)
    return _FORMULA_START.sub(r"\1'", one_line)


def _check_beginning(log: AppendLog, format: str, kind: str) -> None:
    """Refuse a file that does not begin as a sweep does. It may end within that beginning."""
    expected = header(format, kind).rstrip() if format == "csv" else _JSON_START
    # An editor may have put a byte order mark in front.
    found = log.first_bytes(len(codecs.BOM_UTF8) + len(expected)).removeprefix(codecs.BOM_UTF8)
    if not expected.startswith(found[: len(expected)]):
        raise FormatError(
            f"{log.path} exists and is not a sweep in {format} as stab2 writes it for this "
            "problem, so it cannot be continued: name another file, or delete it"
        )


def _read_keys(log: AppendLog, format: str) -> list[str]:
    """Return the keys of the complete rows, or raise FormatError at a line that is no row."""
    keys = []
    number = 0
    for number, line in enumerate(log.whole_lines(), start=1):
        is_header = format == "csv" and number == 1
        if line.strip() and not is_header:
            keys.append(_key_of_row(line, format, f"{log.path}, line {number}"))
    if format == "jsonl" and _is_json(log.unfinished_line):
        # Only its line feed is missing, so the line may be somebody else's data. It may be dropped
        # only if it is a row of a sweep.
        _key_of_row(log.unfinished_line, format, f"{log.path}, line {number + 1}")
    return keys


def _is_json(line: bytes) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def _key_of_row(line: bytes, format: str, place: str) -> str:
    """Return the key in a line, or raise a FormatError that names the line as ``place``."""
    text = line.decode("utf-8-sig", errors="replace")
    try:
        row = _parse_csv_row(text) if format == "csv" else json.loads(text)
        key = str(row["key"])
        version = str(row["version"])
    except (ValueError, KeyError, TypeError, RecursionError, csv.Error):
        raise FormatError(f"{place}: not a row of a sweep; delete the line to go on") from None
    if version not in map(str, COLUMNS):
        raise FormatError(f"{place}: the format version is {version!r}, and this stab2 has 1 and 2")
    return key


def _parse_csv_row(text: str) -> dict[str, str]:
    """Return the cells by column. The last cell is the version, which decides the columns."""
    cells = next(csv.reader([text]))
    version = 2 if cells[-1] == "2" else 1
    return dict(zip(COLUMNS[version], cells, strict=True))
