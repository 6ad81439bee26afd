"""The rows of a sweep as CSV or JSON Lines, in a file that a later run can continue.

Every row is one line of an `AppendLog`. So a killed run leaves complete rows, and at most one
unfinished line after them. `read_sweep` gives the rows back, for a table.
"""

import codecs
import csv
import io
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from stab2.errors import FormatError
from stab2.experiments.sweep_rows import SweepRow
from stab2.formats.text import Source, at, peek_at_file, peek_at_stdin, read_text, reading, warn
from stab2.graphs.kinds import KINDS, STABLE_SET
from stab2.models.hierarchies import HIERARCHIES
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
# The apostrophe that was put at such a place.
_FORMULA_GUARD = re.compile(r"(^|;)'(?=[\s\"]*[-=+@＝＋－＠])")
# Control characters, and the further characters that end a line in Unicode.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
# The first bytes of a file that `holds_a_sweep` looks at. A row may begin with a long name.
_HEAD_BYTES = 2**16

# The fields by the type of their values. The others hold text.
_FLAGS = ("complemented", "level_solved", "minimize")
_COUNTS = ("n", "m", "level", "version")
_NUMBERS = ("upper_bound", "lower_bound", "alpha", "gap", "seconds")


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
        raise FormatError(f"{place}: {_unknown_version(version)}")
    return key


def _unknown_version(version: str) -> str:
    return f"the format version is {version!r}, and this stab2 has 1 and 2"


def _parse_csv_row(text: str) -> dict[str, str]:
    """Return the cells by column. The last cell is the version, which decides the columns."""
    cells = next(csv.reader([text]))
    version = 2 if cells[-1] == "2" else 1
    return dict(zip(COLUMNS[version], cells, strict=True))


# Reading the rows back.


def holds_a_sweep(source: Source) -> bool:
    """Tell whether a file or standard input begins with the fields of a sweep, as no graph does."""
    head = peek_at_stdin() if str(source) == "-" else peek_at_file(source, _HEAD_BYTES)
    head = head.lower().replace(b"\0", b"")  # Windows redirects output in UTF-16.
    return all(field in head for field in (b"graph6", b"upper_bound", b"level_solved"))


def read_sweep(source: Source) -> list[SweepRow]:
    """Return the rows of a sweep in CSV or JSON Lines. The file is not changed."""
    lines = read_text(source).split("\n")
    numbered = [(number, line) for number, line in enumerate(lines, start=1) if line.strip(",; \t")]
    rows = []
    with reading(source):
        layout = None
        if numbered and not numbered[0][1].lstrip().startswith("{"):
            layout = _parse_header(*numbered.pop(0))
        for number, line in numbered:
            try:
                rows.append(_parse_row(line, layout))
            except (ValueError, RecursionError, csv.Error) as error:
                if number < len(lines):
                    raise at(number, f"not a row of a sweep: {error}") from None
                warn(number, "this line is unfinished, and is left out")
    return rows


class _CsvLayout(NamedTuple):
    """What the header of a CSV file tells. A spreadsheet may have changed it."""

    columns: list[str]
    delimiter: str


def _parse_header(number: int, line: str) -> _CsvLayout:
    delimiter = max(",;\t", key=line.count)
    columns = [cell.strip().strip('"').lower() for cell in line.split(delimiter)]
    for column in COLUMNS[1]:
        if columns.count(column) != 1:
            cause = f"a sweep begins with a row in JSON, or a CSV header with one column {column}"
            raise at(number, cause)
    return _CsvLayout(columns, delimiter)


def _parse_row(line: str, layout: _CsvLayout | None) -> SweepRow:
    """Return the row in a line of CSV with this layout, or else of JSON, or raise ValueError."""
    if layout is None:
        record = json.loads(line)
        if not isinstance(record, dict):
            raise ValueError("it is no JSON object")
    else:
        columns = layout.columns
        cells = next(csv.reader([line], delimiter=layout.delimiter))
        if len(cells) != len(columns):
            raise ValueError(f"it has {len(cells)} cells, and the header has {len(columns)}")
        texts = (_FORMULA_GUARD.sub(r"\1", cell) for cell in cells)
        record = dict(zip(columns, texts, strict=True))

    version = str(_parse_value("version", record.get("version")))
    if version not in map(str, COLUMNS):
        raise ValueError(_unknown_version(version))
    values = {}
    for field in COLUMNS[int(version)][:-1]:
        if field not in record:
            raise ValueError(f"it has no {field}")
        values[field] = _parse_value(field, record[field])
    row = SweepRow(**values)
    _check_row(row)
    return row


def _parse_value(field: str, given: object) -> Any:
    """Return the value of a field, from CSV or JSON. What is unknown becomes None."""
    text = "" if given is None else str(given)
    if field == "graph":
        return text
    text = text.strip()
    if not text:
        return None
    if field in _FLAGS:
        if text.lower() not in ("true", "false"):
            raise ValueError(f"{field} is {text!r}, and neither true nor false")
        return text.lower() == "true"
    if field not in _COUNTS + _NUMBERS:
        return text
    number = _parse_number(field, text)
    if field in _COUNTS:
        if number < 0 or number != int(number):
            raise ValueError(f"{field} is {text!r}, which is no count")
        return int(number)
    return number


def _parse_number(field: str, text: str) -> float:
    with suppress(ValueError):
        return int(text)  # A large integer would lose digits as a float.
    with suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    raise ValueError(f"{field} is {text!r}, which is no number")


def _check_row(row: SweepRow) -> None:
    """Raise ValueError unless a row has all that a table needs of it."""
    if row.problem not in KINDS:
        raise ValueError(f"the problem {row.problem!r} is unknown")
    is_unreadable_graph = row.error is not None and (row.level, row.hierarchy) == (None, None)
    needed = ["complemented", "minimize"]
    if not is_unreadable_graph:
        needed += ["level", "hierarchy"]
    if row.error is None:
        needed += ["lower_bound", "upper_bound"]
    for field in needed:
        if getattr(row, field) is None:
            raise ValueError(f"its {field} is empty")
    if row.hierarchy not in (*HIERARCHIES, None):
        raise ValueError(f"the hierarchy {row.hierarchy!r} is unknown")
