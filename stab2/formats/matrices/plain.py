"""Square matrices as text or CSV, with or without a title, a size line and names.

The names of the columns stand in a *heading* above the entries. Those of the rows stand in the
first column, the *margin*. A file may have either, both or neither::

    A title
     ,a,b       the heading, which may have a corner cell above the margin
    a,0,1
    b,1,0
"""

from collections import Counter
from typing import NamedTuple

from stab2.errors import FormatError
from stab2.formats.numerals import (
    ambiguous_numbers,
    is_count,
    is_missing_value,
    is_number,
    with_decimal_point,
)
from stab2.formats.rows import Row
from stab2.formats.text import at, quoted

# The entries that truth values stand for.
_TRUTH_VALUES = {"true": "1", "false": "0"}
# A row with up to this many cells may as well be an edge with its weight.
EDGE_WIDTH = 3


class SquareMatrix(NamedTuple):
    """The entries of a square matrix as text, and the names of its rows, if it has any."""

    rows: list[Row]
    names: tuple[str, ...] | None


def square_matrix(rows: list[Row]) -> SquareMatrix:
    """Return the square matrix in a table. Decimal commas become points."""
    if not rows:
        raise FormatError("there is no matrix")
    # Among equally common widths the one that occurs last wins, since titles stand on top.
    widths = Counter(len(row.cells) for row in reversed(rows))
    [(width, _)] = widths.most_common(1)
    heading, body = _split_off_heading(rows, width)

    n = len(body)
    column_names = heading.cells[-n:] if len(heading.cells) in (n, n + 1) else None
    # Such a heading is rather the first row of the matrix, with NaN for its first entry.
    if column_names and is_missing_value(heading.cells[0]) and all(map(is_entry, column_names)):
        raise at(heading.line, f"{quoted(heading.cells[0])} is not a number")

    first_column = tuple(row.cells[0] for row in body)
    if width == n + 1 and _is_margin(first_column, column_names, heading.line):
        is_permuted = column_names != first_column and set(column_names or ()) == set(first_column)
        if is_permuted:
            raise at(body[0].line, "the rows are not in the order of the columns")
        names: tuple[str, ...] | None = first_column
        body = [Row(row.line, row.cells[1:]) for row in body]
        width -= 1
    else:
        names = column_names if len(heading.cells) == n else None
    _check_shape(body, width)
    return SquareMatrix(_with_plain_numbers(body), names)


def is_entry(cell: str) -> bool:
    """Tell whether a cell is a number or a truth value."""
    return is_number(with_decimal_point(cell)) or cell.lower() in _TRUTH_VALUES


def _split_off_heading(rows: list[Row], width: int) -> tuple[Row, list[Row]]:
    """Return the row that may name the columns, and the rows of entries.

    Titles and a size line are dropped. If nothing can be a heading, the first result has no cells.
    Its line is the one that errors about the heading name.
    """
    start = next((i for i, row in enumerate(rows) if not _is_text(row, rows[-1], width)), 0)
    heading = rows[start - 1] if start > 0 else Row(rows[0].line, ())
    first = rows[start].cells
    rest = rows[start + 1 :]

    # A heading of numbers is not text. It repeats the margin, or numbers the columns of a matrix
    # that is square without it.
    repeats_margin = first == tuple(row.cells[0] for row in rest) and len(rest) == width - 1 > 1
    numbers_columns = len(rest) == width == len(first) > 2 and _is_numbering(first)
    if repeats_margin or numbers_columns:
        return Row(heading.line, first), rest
    is_size_line = len(rest) == width and len(first) <= 2 and first[0] == str(width)
    if is_size_line:
        return heading, rest
    return heading, rows[start:]


def _is_text(row: Row, last_row: Row, width: int) -> bool:
    """Tell whether a row is a title or a heading of words, rather than a row of the matrix."""
    if is_entry(row.cells[0]):
        # Only a title such as "5 rows and columns" starts with a number.
        return is_number(row.cells[0]) and row.is_prose() and not is_entry(row.cells[1])
    # A row of the matrix starts with a word if the rows have names. The last row shows that.
    rows_have_names = not is_entry(last_row.cells[0])
    is_mostly_entries = len(row.cells) == width > 1 and 2 * sum(map(is_entry, row.cells)) >= width
    is_named_row = rows_have_names and is_mostly_entries and row.cells[0] != ""
    return not is_named_row


def _is_margin(
    first_column: tuple[str, ...], column_names: tuple[str, ...] | None, heading_line: int
) -> bool:
    """Tell whether the first column names the rows, in a table that has one column too many."""
    if not any(map(is_entry, first_column)):
        return True
    if first_column == column_names:
        # A symmetric matrix with a bad first entry also repeats its first row in its first column.
        # Names differ from such entries in that some are words, or all are distinct integers.
        has_words = not all(map(is_entry, first_column))
        if has_words or are_distinct_counts(first_column):
            return True
        raise at(heading_line, "the first entry is missing, or is not a number")
    # In a small table without a heading, the column 1, 2, 3 may well be data.
    is_small = len(first_column) <= EDGE_WIDTH
    return _is_numbering(first_column) and (column_names is not None or not is_small)


def are_distinct_counts(cells: tuple[str, ...]) -> bool:
    """Tell whether the cells may be the numbers of two or more rows."""
    return all(map(is_count, cells)) and len(set(cells)) == len(cells) > 1


def _is_numbering(cells: tuple[str, ...]) -> bool:
    """Tell whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == tuple(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _check_shape(body: list[Row], width: int) -> None:
    """Refuse a table that does not have ``width`` rows of ``width`` entries."""
    for row in body:
        if "*" in row.cells:  # MATLAB displays a line such as "1.0e-03 *" above a matrix.
            raise at(row.line, "a common factor is not read: in MATLAB, use writematrix or save")
        if len(row.cells) != width:
            raise at(row.line, f"this row has {len(row.cells)} entries, and others have {width}")
    not_square = f"{len(body)} rows of {width} entries are not square"
    if len(body) < width:
        raise at(body[-1].line, f"{not_square}: the file may be truncated")
    if len(body) > width:
        raise at(body[width].line, f"{not_square}: one matrix is expected")


def _with_plain_numbers(body: list[Row]) -> list[Row]:
    """Replace truth values and decimal commas, and refuse cells that are not clearly numbers."""
    # A large matrix mostly has few distinct cells, so each is examined once.
    cells = {cell for row in body for cell in row.cells}
    faults = {cell: "is not a number" for cell in cells if not is_entry(cell)}
    faults |= ambiguous_numbers(cells)
    if faults:
        line, cell = next((row.line, cell) for row in body for cell in row.cells if cell in faults)
        raise at(line, f"{quoted(cell)} {faults[cell]}" if cell else "a cell is empty")
    plain = {cell: _TRUTH_VALUES.get(cell.lower(), with_decimal_point(cell)) for cell in cells}
    return [Row(row.line, tuple(map(plain.__getitem__, row.cells))) for row in body]
