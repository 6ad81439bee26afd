"""Telling the format of a QUBO's file from its content.

Most formats have a mark of their own. The others are tables of numbers, which differ in their
shape. A small table can be both a square matrix and a list of triples. Then the more plausible
reading is taken, with a warning.
"""

from typing import NamedTuple

from stab2.errors import InputError, TooLargeError
from stab2.formats.cells import split_rows
from stab2.formats.matrices.matlab import is_mat
from stab2.formats.matrices.matrix_market import is_matrix_market
from stab2.formats.matrices.npy import is_npy
from stab2.formats.matrices.read import parse_named_entries
from stab2.formats.numerals import as_count
from stab2.formats.qubo.biqmac import counts_in, titles_and_rows
from stab2.formats.qubo.comments import states_offset, states_vartype
from stab2.formats.qubo.coo import is_variable, table_of
from stab2.formats.qubo.dimod_json import is_dimod_json
from stab2.formats.qubo.lp import is_lp
from stab2.formats.qubo.opb import is_opb
from stab2.formats.qubo.qbsolv import is_qbsolv
from stab2.formats.qubo.qplib import is_qplib
from stab2.formats.qubo.triples import WIDTH
from stab2.formats.rows import Row, unfolded
from stab2.formats.text import head_of, warn
from stab2.graphs.entries import Entries
from stab2.runtime.warning_filter import warnings_filtered

# The formats that have a mark of their own, each with the test for it.
_MARKED_FORMATS = {
    "mtx": is_matrix_market,
    "qbsolv": is_qbsolv,
    "json": is_dimod_json,
    "qplib": is_qplib,
    "opb": is_opb,
    "lp": is_lp,
}
# If a text with such a suffix is no table, the reader of this format can best say what is wrong.
_FORMATS_BY_SUFFIX = {".json": "json", ".qplib": "qplib", ".opb": "opb", ".lp": "lp"}
# A table with more rows is not in doubt. Three triples are a square, and a fourth may be a heading.
_MOST_ROWS_IN_DOUBT = WIDTH + 1
# The suffixes that only files of triples have.
_SUFFIXES_OF_TRIPLES = (".coo", ".sparse", ".qs", ".bq", ".bqp")


class _Layout(NamedTuple):
    """What a text is, if it lists triples."""

    format: str
    #: The rows that would be triples.
    body: list[Row]
    #: The numbers of the line above them, if it has one or two.
    sizes: tuple[int, ...] = ()
    #: The cells of their heading, if they have one.
    heading: tuple[str, ...] = ()
    #: Whether the heading is one of triples, such as i,j,value.
    has_telling_heading: bool = False
    #: Whether the heading is one of a matrix whose rows have names, such as ,a,b.
    has_empty_corner: bool = False
    #: Whether a comment is that of one format of triples.
    has_mark: bool = False


def binary_format(content: bytes) -> str | None:
    """Return the format of a file that is not a text, or else None."""
    if is_npy(content):
        return "npy"
    if is_mat(content):
        return "mat"
    return None


def text_format(text: str, suffix: str) -> str:
    """Return the format of a text, of which only the head is examined.

    The file's suffix only settles what the content leaves open.
    """
    head = head_of(text)
    for format, has_mark in _MARKED_FORMATS.items():
        if has_mark(head):
            return format
    format = _format_of_table(text, suffix)
    is_open = format == "matrix" and suffix in _FORMATS_BY_SUFFIX and head == text
    if is_open and _as_matrix(text) is None:
        return _FORMATS_BY_SUFFIX[suffix]
    return format


def _format_of_table(text: str, suffix: str) -> str:
    head = head_of(text)
    try:
        layout = _layout(head, suffix)
    except InputError:
        # The head of a long literal lacks its last bracket. For any other fault, the reader of
        # matrices has the same message.
        return "matrix"

    is_small = len(layout.body) <= _MOST_ROWS_IN_DOUBT and head == text
    if not is_small:
        is_list = _is_mostly_triples(layout.body) or _is_far_from_square(layout.body)
        return layout.format if is_list else "matrix"
    matrix = _as_matrix(text)
    if matrix is None:
        return _format_of_no_matrix(layout)
    return _format_of_small_matrix(layout, matrix, suffix)


def _layout(head: str, suffix: str) -> _Layout:
    table = table_of(split_rows(head, fold=True))
    value_column = table.named_value_column()
    if value_column is None and (layout := _layout_with_size_line(head, suffix)):
        return layout
    has_mark = states_vartype(head)
    return _Layout(
        "coo" if has_mark or suffix == ".coo" else "triples",
        [_with_value_last(row, value_column) for row in unfolded(table.body)],
        heading=table.heading.cells if table.heading else (),
        has_telling_heading=value_column is not None,
        has_empty_corner=table.has_empty_corner(),
        has_mark=has_mark,
    )


def _layout_with_size_line(head: str, suffix: str) -> _Layout | None:
    _, rows = titles_and_rows(head)
    counts = [counts_in(row) for row in rows[:2]]
    widths = list(map(len, counts))
    if widths == [1, 2]:
        return _Layout("orlib", unfolded(rows[2:]), tuple(counts[1]))
    if not widths or widths[0] not in (1, 2):
        return None
    has_mark = states_offset(head)
    format = "qs" if has_mark or suffix == ".qs" else "biqmac"
    return _Layout(format, unfolded(rows[1:]), tuple(counts[0]), has_mark=has_mark)


def _with_value_last(row: Row, column: int | None) -> Row:
    if column is None or len(row.cells) != WIDTH:
        return row
    return Row(row.line, (*row.cells[:column], *row.cells[column + 1 :], row.cells[column]))


def _is_triple(row: Row) -> bool:
    return len(row.cells) == WIDTH and all(map(is_variable, row.cells[:2]))


def _is_mostly_triples(rows: list[Row]) -> bool:
    """Tell whether the reader of triples has the better message for any fault in these rows."""
    return 2 * sum(map(_is_triple, rows)) >= len(rows) > 0


def _is_far_from_square(rows: list[Row]) -> bool:
    """Tell whether the rows are rather triples with a column too many or too few."""
    width = max((len(row.cells) for row in rows), default=0)
    return abs(width - WIDTH) <= 1 and len(rows) > width + 1


def _as_matrix(text: str) -> Entries | None:
    try:
        with warnings_filtered("ignore"):
            entries, _ = parse_named_entries(text.encode())
    except (InputError, TooLargeError):
        return None
    return entries


def _format_of_no_matrix(layout: _Layout) -> str:
    """Return the format of a small table that is triples, unless it is a damaged matrix."""
    if layout.has_mark or layout.has_telling_heading:
        return layout.format
    if layout.format == "orlib" and layout.body:
        return layout.format
    if not _is_mostly_triples(layout.body):
        return "matrix"
    if layout.sizes:
        return layout.format
    if layout.has_empty_corner:
        return "matrix"
    pairs = _numbered_pairs(layout.body)
    if pairs and layout.format == "triples" and len(pairs) <= WIDTH and not _is_orderly(layout):
        warn(
            layout.body[0].line,
            "this is read as triples, but it may be a damaged matrix of order 3: "
            "choose with --input-format triples or --input-format matrix",
        )
    return layout.format


def _format_of_small_matrix(layout: _Layout, matrix: Entries, suffix: str) -> str:
    """Return the format of a table that can be a matrix, and warn if it can also be triples."""
    first_column = {row.cells[0] for row in layout.body}
    has_row_for_each = len(layout.body) == len(layout.heading) - 1
    if has_row_for_each and first_column == set(layout.heading[1:]):
        return "matrix"  # The rows have the names of the columns.
    can_be_triples = bool(layout.body) and all(map(_is_triple, layout.body))
    if can_be_triples and layout.has_mark:
        return layout.format
    if not can_be_triples and not layout.has_telling_heading:
        _warn_if_numbered_triples(layout)
        return "matrix"

    has_suffix = suffix in _SUFFIXES_OF_TRIPLES
    is_triples = can_be_triples and (has_suffix or _is_rather_triples(layout, matrix))
    if len(layout.sizes) == 1:
        # No format of triples has a size line of one number, so only a close likeness is reported.
        if not is_triples:
            return "matrix"
        is_triples = False
    reading = "triples" if is_triples else "a matrix"
    warn(
        layout.body[0].line,
        f"this may be triples or a matrix of order {matrix.n}, and is read as {reading}: "
        f"choose with --input-format {layout.format} or --input-format matrix",
    )
    return layout.format if is_triples else "matrix"


def _warn_if_numbered_triples(layout: _Layout) -> None:
    """Warn of a matrix of order 4 that may be four triples after pandas' numbers of the rows."""
    rows = layout.body
    is_numbered = [row.cells[0] for row in rows] == ["0", "1", "2", "3"]
    are_triples = all(_is_triple(Row(row.line, row.cells[1:])) for row in rows)
    if is_numbered and are_triples and not layout.heading:
        warn(
            rows[0].line,
            "this is read as a matrix of order 4, but it may be triples after the numbers of their "
            "rows: remove that column, or confirm with --input-format matrix",
        )


def _is_rather_triples(layout: _Layout, matrix: Entries) -> bool:
    """Tell which is the smaller coincidence: a matrix that looks like triples, or the reverse."""
    upper, lower = matrix.triangles()
    is_like_matrix = len(upper) == 0 or len(lower) == 0 or upper.has_same_multiples(lower)
    if layout.has_telling_heading:
        return _is_orderly(layout) or not is_like_matrix
    if is_like_matrix:
        return False
    pairs = _numbered_pairs(layout.body)
    if len(layout.sizes) == 2 and pairs:
        n, _ = layout.sizes
        if all(1 <= index <= n for pair in pairs for index in pair):
            return True
    return _is_orderly(layout)


def _is_orderly(layout: _Layout) -> bool:
    """Tell whether the rows are triples as programs write them.

    Those list one triangle, no pair twice and no zero, and use all numbers from 0 or from 1 on.
    """
    pairs = _numbered_pairs(layout.body)
    if not pairs or len(set(pairs)) < len(pairs):
        return False
    if any(as_count(row.cells[-1]) == 0 for row in layout.body):
        return False
    is_triangle = all(i <= j for i, j in pairs) or all(i >= j for i, j in pairs)
    indices = {index for pair in pairs for index in pair}
    has_no_gap = min(indices) <= 1 and max(indices) - min(indices) < len(indices)
    return is_triangle and has_no_gap


def _numbered_pairs(rows: list[Row]) -> list[tuple[int, int]]:
    """Return the two variables of each row, or nothing unless all rows are numbered triples."""
    pairs = []
    for row in rows:
        if len(row.cells) != WIDTH:
            return []
        i = as_count(row.cells[0])
        j = as_count(row.cells[1])
        if i is None or j is None:
            return []
        pairs.append((i, j))
    return pairs
