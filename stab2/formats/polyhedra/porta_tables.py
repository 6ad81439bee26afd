"""The layout of a result of PORTA's ``traf``: the order of rows, statistics and incidences."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from stab2.hull.representations import RowArray, Rows, Vector

if TYPE_CHECKING:
    from stab2.runtime.arrays import Flags

# The coefficients that PORTA counts in each row, to sort the rows and for its statistics.
_COUNTED_COEFFICIENTS = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)

# A validity table has its marks in groups of this size, with a blank between two groups.
_MARKS_PER_GROUP = 5
# The characters before a validity table's first vertical stroke.
_MARGIN_WIDTH = 9
# The lines of a validity table's head, and the one among them that numbers the columns.
_HEAD_LINES = 8
_RULER_LINE = 3


def in_porta_order(rows: Rows) -> Rows:
    """Sort rows (a, b) by b, then by how often -5 to 5 occur in a, then lexicographically.

    A `RowArray` must hold integers and be in lexicographic order, as a conversion's result is.
    """
    if not isinstance(rows, RowArray):
        return tuple(sorted(rows, key=lambda row: (row[-1], _frequencies(row[:-1]), row)))
    import numpy as np

    # Larger coefficients are not counted, so one byte is enough for each.
    coefficients = np.clip(rows.numerators[:, :-1], -6, 6).astype(np.int8)
    frequencies = [
        (coefficients == value).sum(axis=1, dtype=np.int16) for value in _COUNTED_COEFFICIENTS
    ]
    _, rank_of_right_side = np.unique(rows.numerators[:, -1], return_inverse=True)
    # lexsort takes the most important key last, and leaves equal rows in their order.
    return rows.take(np.lexsort([*reversed(frequencies), rank_of_right_side]))


def vectors_in_porta_order(rows: Rows) -> Rows:
    """Sort points or rays by how often -5 to 5 occur in them, then lexicographically."""
    return tuple(sorted(rows, key=lambda row: (_frequencies(row), row)))


def statistics_of(rows: Iterable[Vector]) -> Iterator[str]:
    """Yield for each row the remark that counts its coefficients -5 to -1 and 1 to 5."""
    for row in rows:
        counts = [f" {count:2}" for count in _frequencies(row)]
        negative = "".join(counts[:5])
        positive = "".join(counts[5:])
        yield f"-5..-1,1..5 :{negative}   {positive}"


def _frequencies(coefficients: Vector) -> tuple[int, ...]:
    return tuple(map(coefficients.count, _COUNTED_COEFFICIENTS))


def validity_table(tight: "Flags", row_name: str, column_name: str) -> str:
    """Return PORTA's "strong validity table" of the incidences between points and inequalities.

    It has a star wherever ``tight`` is true and a dot elsewhere, and counts the stars of each row
    and each column.
    """
    column_count = tight.shape[1]
    width = len(_in_groups("." * column_count))
    lines = ["", "strong validity table : "]
    lines += _table_head(row_name, column_name, column_count, width)
    lines.append("-" * (width + 16))
    lines += _table_rows(tight)
    lines.append(" " * (_MARGIN_WIDTH + 1) + "." * (width + 6))
    lines += _column_totals(tight)
    return "\n".join(lines) + "\n"


def _table_head(row_name: str, column_name: str, column_count: int, width: int) -> Iterator[str]:
    """Yield the lines of the head, in which the two names run down on either side of a diagonal."""
    group_width = _MARKS_PER_GROUP + 1
    first_columns = range(1, column_count + 1, _MARKS_PER_GROUP)
    ruler = "".join(str(first).ljust(group_width)[:group_width] for first in first_columns)
    # The name of the rows starts two lines lower, where there is room to the left of the diagonal.
    row_letters = ["", "", *(f"{letter} " for letter in row_name.ljust(_HEAD_LINES - 2))]
    for line in range(_HEAD_LINES):
        corner = f"{row_letters[line].rjust(line)}\\ {column_name[line : line + 1]}"
        if line == _RULER_LINE:
            heading = ruler.rstrip().ljust(width) + " | #"
        else:
            heading = " " * width + " |"
        yield f"{corner.rstrip():<{_MARGIN_WIDTH}}| {heading}"


def _table_rows(tight: "Flags") -> Iterator[str]:
    dot = ord(".")
    star = ord("*")
    characters = dot - (dot - star) * tight.astype("uint8")
    totals = tight.sum(axis=1).tolist()
    for label, (row, total) in enumerate(zip(characters, totals, strict=True), 1):
        yield f"{label:<{_MARGIN_WIDTH}}| {_in_groups(row.tobytes().decode())} :{total:3}"


def _column_totals(tight: "Flags") -> Iterator[str]:
    """Yield the lines in which the total of each column runs downwards, one digit in a line."""
    totals = [str(total) for total in tight.sum(axis=0).tolist()]
    for place in range(max(map(len, totals), default=0)):
        digits = "".join(total[place : place + 1] or " " for total in totals)
        margin = "#" if place == 0 else ""
        yield f"{margin:<{_MARGIN_WIDTH}}| {_in_groups(digits)}"


def _in_groups(marks: str) -> str:
    starts = range(0, len(marks), _MARKS_PER_GROUP)
    return " ".join(marks[start : start + _MARKS_PER_GROUP] for start in starts)
