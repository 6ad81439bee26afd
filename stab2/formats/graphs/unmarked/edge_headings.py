"""The words above the edges of an edge list: titles, and the headings of its columns."""

import re
import sys
from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from stab2.formats.advice import advice
from stab2.formats.graphs.edge_weights import warn_about_weights
from stab2.formats.numerals import is_missing_value, is_number
from stab2.formats.rows import Row, Run, count_lines, unfolded
from stab2.formats.text import at, quoted, warn

# The two formats that settle whether the first line is an edge, for `advice`.
HEADER_OR_EDGE = {
    "edgelist:header": "takes it for the header",
    "edgelist:noheader": "takes it for an edge",
}

# The headings must stand within this many rows. Those above them are titles.
_HEADING_ROWS = 5

# Headings are compared in lower case and without these characters, such as the _ of "Node_1".
_NOT_ALPHANUMERIC = re.compile(r"[\W_]")
# A word for a vertex within a heading, such as the "node" and the "id" of "fromnodeid".
_NOUN = r"(?:node|vertex|id|name|label|index)"
# The heading of the first end of the edges.
_SOURCE_HEADING = re.compile(
    rf"""
      {_NOUN}? (?: source | src | from | start | tail ) {_NOUN}*    # source, or fromnodeid
    | (?: {_NOUN} | end | endpoint | endnodes )+ [1au]              # node1, or vertexa
    """,
    re.VERBOSE,
)
# The heading of the second end.
_TARGET_HEADING = re.compile(
    rf"""
      {_NOUN}? (?: target | tgt | dst | dest | destination | to | end | head ) {_NOUN}*  # target
    | (?: {_NOUN} | end | endpoint | endnodes )+ [2bv]                                   # node2
    """,
    re.VERBOSE,
)
# Further headings of the two ends, which count only in the first two columns.
_SHORT_HEADINGS = {("u", "v"), ("i", "j"), ("v1", "v2"), ("row", "col"), ("row", "column")}
# The headings of a column that only numbers the rows.
_INDEX_HEADINGS = ("", "id", "index", "edge")
# The headings of the weights. If several occur, the first of this list wins.
_WEIGHT_HEADINGS = ("weight", "weights", "edgeweight", "w", "wt", "value", "val", "cost")
# Words that show a title, such as "My graph".
_TITLE_WORDS = {"graph", "network", "edges", "list", "edgelist"}


class _Headings(NamedTuple):
    """A row of headings that says which columns are the ends of the edges."""

    #: Its index among the rows.
    row_index: int
    #: The heading of each column of the data, in the form in which headings are compared.
    words: list[str]
    #: The columns of the two ends.
    end_columns: list[int]


def below_headings(rows: list[Row], options: Collection[str]) -> list[Row]:
    """Drop titles and headings. If the headings name the ends, keep only those two columns."""
    if "noheader" in options or not rows:
        return rows
    headings = _find_headings(rows)
    if headings is not None:
        body = rows[headings.row_index + 1 :]
        return [ends for row in body for ends in row.select(headings.end_columns)]
    numbered_rows = _numbers_below_words(rows, options)
    if numbered_rows is not None:
        return numbered_rows
    if is_number(rows[0].cells[0]):
        return rows  # This may still be a size line, which is not decided here.
    if "header" in options:
        return rows[1:]
    if not options and _is_title_above_names(rows[0], rows[1:]):
        return rows[1:]
    return rows


def weight_cells(rows: list[Row], options: Collection[str]) -> list[str | None]:
    """Return the weight in each line that is wide enough for an edge.

    ``rows`` is the whole table. So the result may start with titles or a size line, but it ends
    with the edges.
    """
    headings = None if "noheader" in options else _find_headings(rows)
    if headings is None:
        return _column([row for row in rows if len(row.cells) > 1], 2)
    last_end = max(headings.end_columns)
    body = [row for row in rows[headings.row_index + 1 :] if len(row.cells) > last_end]
    column = _weight_column(headings, body, line=rows[headings.row_index].line)
    if column is None:
        return [None] * count_lines(body)
    # A missing cell becomes an empty weight, which is reported as not being a number.
    return [cell or "" for cell in _column(body, column)]


def _column(rows: list[Row], column: int) -> list[str | None]:
    """Return the cell of each line in a column, or None for a line that is too short."""
    cells: list[str | None] = []
    for row in rows:
        if not isinstance(row, Run):
            cells.append(_cell(row, column))
        elif column < len(row.cells):
            words = islice(row.words(), column, None, len(row.cells))
            cells.extend(map(sys.intern, words))  # Equal weights then share one string.
        else:
            cells.extend([None] * row.size)
    return cells


def _weight_column(headings: _Headings, body: list[Row], line: int) -> int | None:
    """Return the column that is headed as the weight or, with a warning, the only numeric one."""
    candidates = [
        column
        for column, word in enumerate(headings.words)
        if column not in headings.end_columns and word not in _INDEX_HEADINGS
    ]
    for heading in _WEIGHT_HEADINGS:
        for column in candidates:
            if headings.words[column] == heading:
                return column
    numeric = [
        column for column in candidates if any(is_number(_cell(row, column) or "") for row in body)
    ]
    if len(numeric) == 1:
        message = "no column is headed weight, so the only other numbers are taken for it"
        warn_about_weights(line, message)
        return numeric[0]
    if numeric:
        warn_about_weights(line, "no column is headed weight, so 1 is taken for it")
    return None


def _cell(row: Row, column: int) -> str | None:
    return row.cells[column] if column < len(row.cells) else None


def _find_headings(rows: list[Row]) -> _Headings | None:
    for index, row in enumerate(rows[:_HEADING_ROWS]):
        if row.is_counts():
            return None  # The data have begun.
        body = rows[index + 1 :]
        words = [_NOT_ALPHANUMERIC.sub("", cell.lower()) for cell in row.cells]
        columns = _end_columns(words, body)
        if not columns:
            continue
        # A row such as "u v" is an edge after all, if u or v also occurs below it.
        names = {row.cells[i] for i in columns if not is_number(row.cells[i])}
        if any(other.mentions(name) for other in body for name in names):
            continue
        if _has_row_numbers_without_heading(body, len(words)):
            return _Headings(index, ["", *words], [column + 1 for column in columns])
        return _Headings(index, words, columns)
    return None


def _end_columns(words: list[str], body: list[Row]) -> list[int]:
    """Return the columns of an edge's two ends if ``words`` are headings, or else no columns."""
    source = next((i for i, word in enumerate(words) if _SOURCE_HEADING.fullmatch(word)), None)
    target = next((i for i, word in enumerate(words) if _TARGET_HEADING.fullmatch(word)), None)
    if source is not None and target is not None:
        return [source, target]
    if tuple(words[:2]) in _SHORT_HEADINGS:
        return [0, 1]
    # After a column that numbers the rows, as pandas writes it, the next two are the ends.
    has_index = len(words) > 2 and words[0] in _INDEX_HEADINGS
    if has_index and all(len(row.cells) == len(words) for row in body):
        return [1, 2]
    return []


def _has_row_numbers_without_heading(body: list[Row], heading_count: int) -> bool:
    """Tell whether the rows start with 1, 2, 3, ... in an extra column, as R's write.table does."""
    if not all(len(row.cells) == heading_count + 1 for row in body):
        return False
    return all(row.cells[0] == str(i) for i, row in enumerate(unfolded(body), 1))


def _numbers_below_words(rows: list[Row], options: Collection[str]) -> list[Row] | None:
    """Return the rows of numbered vertices, if a few rows of words stand above them.

    Among numbers a word can hardly be a vertex, so those rows are titles or unknown headings.
    """
    start = next((i for i, row in enumerate(rows) if not row.is_prose()), len(rows))
    body = rows[start:]
    # If the words outnumber the numbers, the vertices have names.
    if start == 0 or not body or start > count_lines(body) + 1:
        return None
    if not all(is_number(cell) for row in body for cell in row.cells[:2]):
        return None

    for line, cells in rows[:start]:
        if len(cells) != len(body[-1].cells):
            continue
        # A row such as "s 2" may be a title, or an edge with one named end.
        is_like_an_edge = is_number(cells[-1])
        if is_like_an_edge and "names" in options:
            return None
        if is_like_an_edge and (is_missing_value(cells[0]) or not cells[0].isalpha()):
            # No title starts with NaN or s1, so this is a damaged edge.
            hint = advice({"edgelist:names": "takes it for a name"})
            raise at(line, f"{quoted(cells[0])} is not a vertex number{hint}")
        if is_like_an_edge or ("names" in options and "header" not in options):
            hint = advice({"edgelist:names,noheader": "takes it for an edge"})
            warn(line, f"skipped {quoted(' '.join(cells))} as a title{hint}")
    return body


def _is_title_above_names(first: Row, rest: list[Row]) -> bool:
    """Decide whether the first row is a title or an edge, where the vertices have names.

    It is an edge if one of its ends occurs again. Otherwise only a heading of the weights settles
    the question, and any other decision comes with a warning.
    """
    if len(rest) < 2:
        return False
    if any(row.mentions(cell, width=2) for cell in first.cells[:2] for row in rest):
        return False
    last = rest[-1]
    has_third_column = len(first.cells) == len(last.cells) > 2
    if has_third_column and is_number(last.cells[2]) and not is_number(first.cells[2]):
        return True

    shown = quoted(" ".join(first.cells))
    has_other_width = all(len(row.cells) != len(first.cells) for row in rest)
    has_title_word = any(cell.lower() in _TITLE_WORDS for cell in first.cells)
    if has_other_width or has_title_word:
        hint = advice({"edgelist:noheader": "keeps it"})
        warn(first.line, f"skipped {shown} as a title{hint}")
        return True
    reading = "an edge" if len(first.cells) > 1 else "an isolated vertex"
    hint = advice(HEADER_OR_EDGE)
    warn(first.line, f"took {shown} for {reading}, though it may be a title{hint}")
    return False
