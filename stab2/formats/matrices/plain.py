"""Square matrices as text or CSV, with or without a title, a size line and names.

The names of the columns stand in a *heading* above the entries. Those of the rows stand in the
first column, the *margin*. A file may have either, both or neither::

    A title
     ,a,b       the heading, which may have a corner cell above the margin
    a,0,1
    b,1,0
"""

from collections import Counter

from stab2.errors import FormatError
from stab2.formats.matrices.headings import SquareMatrix, column_order, is_numbering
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
    row_names = None
    if width == n + 1 and _is_margin(first_column, column_names, heading):
        row_names = first_column
        body = [Row(row.line, row.cells[1:]) for row in body]
        width -= 1
    elif len(heading.cells) == n + 1:
        # Without a margin no corner is needed, so this is a title, unless it clearly has one.
        has_empty_corner = not heading.cells[0] and not any(map(is_entry, heading.cells))
        if not has_empty_corner:
            column_names = None
    _check_shape(body, width)
    if row_names and not column_names:
        _check_no_heading_is_lost(rows[:-n], row_names)
    return SquareMatrix(_with_plain_numbers(body), row_names, column_names, heading.line)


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
    margin = tuple(row.cells[0] for row in rest)
    is_permuted_margin = are_distinct_counts(first) and set(first) == set(margin)
    repeats_margin = (first == margin or is_permuted_margin) and len(rest) == width - 1 > 1
    numbers_columns = len(rest) == width == len(first) > 2 and is_numbering(first)
    if repeats_margin or numbers_columns:
        return rows[start], rest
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
    first_column: tuple[str, ...], column_names: tuple[str, ...] | None, heading: Row
) -> bool:
    """Tell whether the first column names the rows, in a table that has one column too many."""
    if not any(map(is_entry, first_column)):
        return True
    has_words = not all(map(is_entry, first_column))
    may_be_names = has_words or are_distinct_counts(first_column)
    if first_column == column_names:
        # A symmetric matrix with a bad first entry also repeats its first row in its first column.
        # Names differ from such entries in that some are words, or all are distinct integers.
        if may_be_names:
            return True
        raise at(heading.line, "the first entry is missing, or is not a number")
    if column_names is not None and may_be_names:
        if column_order(first_column, column_names) is not None:
            return True
        # Below an empty corner, numbers or words that differ from the heading's are still names.
        if not heading.cells[0] and set(first_column) & set(column_names):
            return True
    # In a small table without a heading, the column 1, 2, 3 may well be data.
    is_small = len(first_column) <= EDGE_WIDTH
    return is_numbering(first_column) and (column_names is not None or not is_small)


def are_distinct_counts(cells: tuple[str, ...]) -> bool:
    """Tell whether the cells may be the numbers of two or more rows."""
    return all(map(is_count, cells)) and len(set(cells)) == len(cells) > 1


def _check_no_heading_is_lost(titles: list[Row], row_names: tuple[str, ...]) -> None:
    """Refuse a title that has several names of rows, as a heading of the wrong length does."""
    words = {name for name in row_names if not is_entry(name)}
    for title in titles:
        if len(words.intersection(title.cells)) > 1:
            cause = f"this line has names of rows, but is no heading of {len(row_names)} columns"
            raise at(title.line, cause)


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
