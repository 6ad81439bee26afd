"""Square matrices as text or CSV, with or without a title, a size line and names on the margins."""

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

_TRUTH = {"true": "1", "false": "0"}
# Up to this width a row may as well be an edge with its weight.
EDGE_WIDTH = 3


class Square(NamedTuple):
    """The entries of a square matrix as they are spelled, and the names of its rows, if any."""

    rows: list[Row]
    names: tuple[str, ...] | None


def square(rows: list[Row]) -> Square:
    """Return the square matrix in a table. Decimal commas become points."""
    if not rows:
        raise FormatError("there is no matrix")
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    start = next((i for i, row in enumerate(rows) if not _is_heading(row, rows[-1], width)), 0)
    heading, body = rows[start - 1].cells if start else (), rows[start:]
    first, rest = body[0].cells, body[1:]
    names_rows = first == tuple(row.cells[0] for row in rest) and len(rest) == width - 1 > 1
    if names_rows or (len(rest) == width == len(first) > 2 and _is_numbering(first)):
        heading, body = first, rest
    elif len(rest) == width and len(first) <= 2 and first[0] == str(width):
        body = rest  # the size

    n = len(body)
    names = heading[-n:] if len(heading) in (n, n + 1) else None
    margin = tuple(row.cells[0] for row in body)
    is_numbered = _is_numbering(margin) and (names is not None or n > EDGE_WIDTH)
    # By symmetry, a matrix with a bad first entry looks like one whose margins are names.
    has_words = not all(map(is_entry, margin))
    is_named = not any(map(is_entry, margin)) or (
        margin == names and (has_words or _are_distinct_counts(margin))
    )
    if names and is_missing_value(heading[0]) and all(map(is_entry, names)):
        raise at(rows[start - 1].line, f"{quoted(heading[0])} is not a number")
    if width == n + 1 and margin == names and not is_named:
        raise at(rows[max(start - 1, 0)].line, "the first entry is missing, or is not a number")
    if width == n + 1 and (is_named or is_numbered):
        if names and names != margin and set(names) == set(margin):
            raise at(body[0].line, "the rows are not in the order of the columns")
        names, body = margin, [Row(row.line, row.cells[1:]) for row in body]
        width -= 1
    elif len(heading) != n:
        names = None
    _check_shape(body, width)
    return Square(_plain_numbers(body), names)


def is_entry(cell: str) -> bool:
    """Tell whether a cell is a number or a truth value."""
    return is_number(with_decimal_point(cell)) or cell.lower() in _TRUTH


def _is_heading(row: Row, last: Row, width: int) -> bool:
    if is_entry(row.cells[0]):
        return is_number(row.cells[0]) and row.is_prose() and not is_entry(row.cells[1])
    has_names = not is_entry(last.cells[0])
    is_like_data = len(row.cells) == width > 1 and 2 * sum(map(is_entry, row.cells)) >= width
    return not (is_like_data and has_names and row.cells[0])


def _are_distinct_counts(cells: tuple[str, ...]) -> bool:
    return all(map(is_count, cells)) and len(set(cells)) == len(cells) > 1


def _is_numbering(cells: tuple[str, ...]) -> bool:
    return any(cells == tuple(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _check_shape(body: list[Row], width: int) -> None:
    for row in body:
        if "*" in row.cells:
            raise at(row.line, "a common factor is not read: in MATLAB, use writematrix or save")
        if len(row.cells) != width:
            raise at(row.line, f"this row has {len(row.cells)} entries, and others have {width}")
    if len(body) != width:
        cause = "the file may be truncated" if len(body) < width else "one matrix is expected"
        shape = f"{len(body)} rows of {width} entries"
        raise at(body[min(len(body) - 1, width)].line, f"{shape} are not square: {cause}")


def _plain_numbers(body: list[Row]) -> list[Row]:
    spellings = {cell for row in body for cell in row.cells}
    plain = {cell: _TRUTH.get(cell.lower(), with_decimal_point(cell)) for cell in spellings}
    faulty = {cell: "is not a number" for cell in spellings if not is_entry(cell)}
    faulty |= ambiguous_numbers(spellings)
    for row in body if faulty else ():
        for cell in filter(faulty.__contains__, row.cells):
            raise at(row.line, f"{quoted(cell)} {faulty[cell]}" if cell else "a cell is empty")
    return [Row(row.line, tuple(map(plain.__getitem__, row.cells))) for row in body]
