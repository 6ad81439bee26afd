"""Matching the columns of a matrix in text to its rows, by their names.

Programs make up *default names* for an axis that has none. R's write.csv, for example, calls the
rows 1, 2, ... and the columns V1, V2, ... Such an axis is taken to be in the order of the other.
"""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from stab2.errors import InputError
from stab2.formats.rows import Row
from stab2.formats.text import at
from stab2.graphs.names import distinct_names, how_names_differ

# A name that a program makes of a number, which is the group: V1 and X1 in R, [,1] and [1,] in
# what R prints, Var1 in MATLAB, and Column1, column_0 or Row1 in many others.
_DEFAULT_NAME = re.compile(r"(?:V|X|Var|\[,?|(?i:column|col|row)[ _]?)([0-9]+)(?:,?\])?")
# A character that R replaces by a point in the name of a column, such as a blank.
_INVALID_IN_R = re.compile(r"[^\w.]")


class SquareMatrix(NamedTuple):
    """The entries of a square matrix as text, and the names of its axes, in the file's order."""

    rows: list[Row]
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None
    #: The line that errors about the names of the columns cite.
    heading_line: int


class MatchedMatrix(NamedTuple):
    """A matrix as text, whose row i and column i belong together."""

    rows: list[Row]
    #: What the file calls the rows, if anything.
    names: tuple[str, ...] | None
    #: Whether a program has made up these names, so that they only tell positions.
    has_default_names: bool = False


def matched_by_name(matrix: SquareMatrix) -> MatchedMatrix:
    """Return a matrix with its columns in the order of its rows, if their names agree."""
    rows, row_names, column_names, heading_line = matrix
    _check_distinct(matrix)
    if row_names is None or column_names is None:
        names = row_names or column_names
        is_default = names is not None and (_counts_from(0, names) or _is_made_of_numbers(names))
        return MatchedMatrix(rows, names, is_default)

    # Names that occur on both axes are meant, even if they look like default names.
    share_no_name = set(row_names).isdisjoint(column_names)
    if share_no_name and _is_default(row_names) and _is_default(column_names):
        return MatchedMatrix(rows, row_names, has_default_names=True)
    order = column_order(row_names, column_names)
    if order is not None:
        reordered = [Row(row.line, tuple(row.cells[j] for j in order)) for row in rows]
        return MatchedMatrix(reordered, row_names, _counts_from(0, row_names))
    if share_no_name and _is_default(column_names):
        return MatchedMatrix(rows, row_names)
    if share_no_name and _is_default(row_names):
        return MatchedMatrix(rows, column_names)

    advice = "; if this line is a title, start it with #" if share_no_name else ""
    cause = how_names_differ(row_names, column_names, "the rows", "the columns")
    raise at(heading_line, cause + advice)


def column_order(row_names: tuple[str, ...], column_names: tuple[str, ...]) -> list[int] | None:
    """Return the column of each row, or None unless each has one of its own.

    Examples
    --------
    >>> column_order(("New York", "7"), ("X7", "New.York"))
    [1, 0]
    """
    position = {name: j for j, name in enumerate(column_names)}
    for names in (row_names, tuple(map(_as_column_in_r, row_names))):
        if set(names) == set(position) and len(position) == len(names):
            return [position[name] for name in names]
    return None


def is_numbering(cells: tuple[str, ...]) -> bool:
    """Tell whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return _counts_from(0, cells) or _counts_from(1, cells)


def are_default_names_out_of_order(labels: Sequence[Hashable]) -> bool:
    """Tell whether a graph's labels are V2, V1, V3 or the like, which a heading may have meant."""
    names = tuple(map(str, labels))
    ascending = tuple(sorted(names, key=lambda name: (len(name), name)))
    return names != ascending and _is_made_of_numbers(ascending)


def _check_distinct(matrix: SquareMatrix) -> None:
    axes = (
        ("the columns", matrix.column_names, matrix.heading_line),
        ("the rows", matrix.row_names, matrix.rows[0].line),
    )
    for axis, names, line in axes:
        try:
            distinct_names(names or (), axis)
        except InputError as error:
            raise at(line, str(error)) from None


def _as_column_in_r(name: str) -> str:
    """Return a name as R's data frames change it for a column. They leave a row's as it is."""
    valid = _INVALID_IN_R.sub(".", name)
    return valid if name[:1].isalpha() else f"X{valid}"


def _is_default(names: tuple[str, ...]) -> bool:
    return is_numbering(names) or _is_made_of_numbers(names)


def _is_made_of_numbers(names: tuple[str, ...]) -> bool:
    """Tell whether the names are V1, V2, ... or the like, in this order."""
    matches = map(_DEFAULT_NAME.fullmatch, names)
    return is_numbering(tuple(match[1] if match else "" for match in matches))


def _counts_from(first: int, cells: tuple[str, ...]) -> bool:
    return cells == tuple(map(str, range(first, first + len(cells))))
