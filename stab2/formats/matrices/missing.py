"""Missing entries of a matrix in text, which programs write as a word or leave empty.

Each is rewritten as `MISSING`, which has the syntax of a number and no value. So the layout of the
table is found in the same way as if nothing were missing.
"""

import csv
import io
import re
from itertools import pairwise

from stab2.formats.matrices.headings import SquareMatrix
from stab2.formats.matrices.plain import are_distinct_counts, is_entry
from stab2.formats.rows import Row
from stab2.formats.text import at, check_memory_for_parsing, is_comment

#: What stands for a missing entry in the rewritten text.
MISSING = "0/0"

# The memory for a row at each line end, and for a cell at each delimiter.
_BYTES_BY_MARK = {"\n": 400, "\t": 60, ",": 60, ";": 60}

# A word for a missing value between blanks, delimiters, brackets or quotation marks.
_MISSING_WORD = re.compile(
    r"""
    (?<! [^\s,;\[({"'] )
    (?: [+-]? (?: nan | NaN | NAN ) | np\.nan | NA | \#?N/A | n/a | None | null )
    (?! [^\s,;\])}"'] )
    """,
    re.VERBOSE,
)

#: The cells of some lines, by the number of the line.
_Table = dict[int, list[str]]


def with_missing_words_as(text: str, replacement: str) -> str:
    """Return the text with a replacement for each word such as NaN, NA or None."""
    return _MISSING_WORD.sub(replacement, text)


def with_missing_marked(text: str) -> str:
    r"""Return plain text or CSV with `MISSING` for each missing entry.

    Empty cells count only in a table whose lines have equally many cells.

    Examples
    --------
    >>> with_missing_marked(",a,b\na,1,\nb,NA,1\n")
    ',a,b\na,1,0/0\nb,0/0,1\n'
    """
    check_memory_for_parsing(text, _BYTES_BY_MARK)
    lines = with_missing_words_as(text, MISSING).split("\n")
    for delimiter in ";\t,":
        filled_rows = _with_empty_cells_filled(_table(lines, delimiter), delimiter)
        for number, cells in filled_rows.items():
            lines[number - 1] = _joined(cells, delimiter)
        if filled_rows:
            break
    return "\n".join(lines)


def check_no_row_is_lost(rows: list[Row], matrix: SquareMatrix) -> None:
    """Refuse a table in which numbers after an empty cell were taken for a title of the matrix."""
    titles = rows[: len(rows) - len(matrix.rows)]
    if matrix.row_names or matrix.column_names:
        titles = titles[:-1]  # This may be a heading, with its empty corner.
    for row in titles:
        if not row.cells[0] and all(map(_is_entry_or_empty, row.cells)):
            raise at(row.line, "a cell is empty, but the lines do not have equally many cells")


def with_names_restored(matrix: SquareMatrix, text: str) -> SquareMatrix:
    """Undo the marking of a name such as NA. ``text`` is the one in which nothing was marked."""
    if matrix.column_names is None or MISSING not in matrix.column_names:
        return matrix
    heading = text.split("\n")[matrix.heading_line - 1]
    word = _MISSING_WORD.search(heading)
    if word is None:
        return matrix

    def restored(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(word[0] if name == MISSING else name for name in names)

    row_names = matrix.row_names and restored(matrix.row_names)
    return matrix._replace(row_names=row_names, column_names=restored(matrix.column_names))


def _table(lines: list[str], delimiter: str) -> _Table:
    """Return the lines that have as many cells as the last, without the empty cells around them."""
    table = {}
    for number, line in enumerate(lines, 1):
        try:
            [row] = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        except csv.Error:  # The reader of the whole text reports this.
            return {}
        cells = [cell.strip() for cell in row]
        if any(cells) and not is_comment(line.strip()):
            table[number] = cells
    if not table:
        return {}
    width = len(table[max(table)])
    table = {number: cells for number, cells in table.items() if len(cells) == width}
    used = [j for j in range(width) if any(cells[j] for cells in table.values())]
    return {number: cells[used[0] : used[-1] + 1] for number, cells in table.items()}


def _with_empty_cells_filled(table: _Table, delimiter: str) -> _Table:
    """Return the table with `MISSING` in the empty cells of its matrix, if there are any."""
    if not table:
        return {}
    n = _order(table)
    matrix_lines = list(table)[-n:]
    matrix = [table[number][-n:] for number in matrix_lines]
    if n < 2 or len(matrix) < n or all(map(all, matrix)):
        return {}
    # Empty cells at the end of a line may be padding, and so may any between tabs.
    may_be_padding = delimiter == "\t" or not any(map(_has_gap_before_entry, matrix))
    if may_be_padding and not _has_symmetric_gaps(matrix):
        return {}
    filled = dict(table)
    for number, row in zip(matrix_lines, matrix, strict=True):
        filled[number] = table[number][:-n] + [cell or MISSING for cell in row]
    return filled


def _order(table: _Table) -> int:
    """Return the order of the matrix at the bottom right: the width, less one for a margin."""
    rows = list(table.values())
    width = len(rows[0])
    square = rows[-width:]
    corner, *heading = square[0]
    margin = [row[0] for row in square[1:]]
    if len(square) < width or not all(map(_is_entry_or_empty, heading + margin)):
        return width - 1
    if is_entry(corner) or not are_distinct_counts(tuple(margin)):
        return width
    # The rows seem to be numbered. But 0 and 1 may as well be entries, if the corner is part of a
    # diagonal that is missing.
    if set(margin) == {"0", "1"} and not any(row[i] for i, row in enumerate(square)):
        cause = "0 and 1 may be names or entries: write nan for the entries that are missing"
        raise at(list(table)[-width], cause)
    return width - 1


def _has_gap_before_entry(row: list[str]) -> bool:
    return any(not cell and is_entry(following) for cell, following in pairwise(row))


def _has_symmetric_gaps(matrix: list[list[str]]) -> bool:
    """Tell whether all cells are entries or missing, and the missing ones lie symmetrically."""
    if not all(_is_entry_or_empty(cell) for row in matrix for cell in row):
        return False
    gaps = {
        (i, j)
        for i, row in enumerate(matrix)
        for j, cell in enumerate(row)
        if cell in ("", MISSING)
    }
    return all((j, i) in gaps for i, j in gaps)


def _is_entry_or_empty(cell: str) -> bool:
    return not cell or is_entry(cell)


def _joined(cells: list[str], delimiter: str) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter=delimiter, lineterminator="").writerow(cells)
    return line.getvalue()
