"""Matching rows, columns and vertices by their names.

A matrix has names if it is a pandas data frame, or comes from a table with a heading. Its rows are
then never paired with anything by position. pandas is optional, so nothing here imports it.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from stab2.errors import InputError

Names = tuple[Hashable, ...]

# An error lists at most this many names.
_MOST_LISTED = 4


class NamedMatrix(NamedTuple):
    """A square matrix whose row i and column i both have the name ``names[i]``, if it has any."""

    matrix: Any
    names: Names | None


def is_data_frame(given: object) -> bool:
    """Tell whether an object is a data frame of pandas."""
    return hasattr(given, "columns") and hasattr(given, "iloc")


def split_off_names(matrix: Any, what: str) -> NamedMatrix:
    """Return a data frame as a plain matrix, with its columns in the order of its rows.

    Any other matrix is returned as it is, without names. Errors call the matrix ``what``.
    """
    if not is_data_frame(matrix):
        return NamedMatrix(matrix, None)
    rows, columns = names_of_axes(matrix, what)
    if rows is None or columns is None:
        return NamedMatrix(entries_of_frame(matrix), None)
    order = matching_positions(rows, columns, f"the rows of {what}", "its columns")
    return NamedMatrix(entries_of_frame(matrix.iloc[:, order]), rows)


def names_of_axes(frame: Any, what: str) -> tuple[Names, Names] | tuple[None, None]:
    """Return the names of a data frame's rows, and those of its columns.

    pandas numbers an axis from 0 if it gets no names. If it has done so for just one axis of a
    square frame, as `pandas.read_csv` does, then the other axis names both.
    """
    rows = distinct_names(frame.index.tolist(), f"the rows of {what}")
    columns = distinct_names(frame.columns.tolist(), f"the columns of {what}")
    has_default_rows = _is_default_axis(frame.index)
    has_default_columns = _is_default_axis(frame.columns)
    if has_default_rows and has_default_columns:
        return None, None
    # An axis that shares a number with the other one may well be meant as names.
    if len(rows) == len(columns) and set(rows).isdisjoint(columns):
        if has_default_rows:
            return columns, columns
        if has_default_columns:
            return rows, rows
    return rows, columns


def has_default_axis(frame: Any) -> bool:
    """Tell whether pandas has numbered the rows or the columns of a frame, for lack of names."""
    return _is_default_axis(frame.index) or _is_default_axis(frame.columns)


def entries_of_frame(frame: Any) -> Any:
    """Return the entries of a data frame as an array, or a sparse one, without rounding any."""
    types = set(frame.dtypes)
    if len(types) != 1:
        # In a common type, large integers would be rounded to floats.
        return frame.astype(object).to_numpy()
    [entry_type] = types
    is_sparse = getattr(entry_type, "fill_value", None) == 0
    if is_sparse and entry_type.kind in "iuf":
        return frame.sparse.to_coo()
    return frame.to_numpy()


def distinct_names(names: Iterable[Hashable], what: str) -> Names:
    """Return names as a tuple, unless one is repeated. The error says that ``what`` have them."""
    found = tuple(names)
    repeated = [name for name, count in Counter(found).items() if count > 1]
    if repeated:
        raise InputError(f"{what} have the name {repeated[0]!r} more than once")
    return found


def matching_positions(
    names: Sequence[Hashable], others: Sequence[Hashable], what: str, what_else: str
) -> list[int]:
    """Return where each of the ``names`` stands among the ``others``, which must be the same ones.

    An error says that the names are those of ``what``, and the others those of ``what_else``.

    Examples
    --------
    >>> matching_positions("abc", "cab", "the rows", "the columns")
    [1, 2, 0]
    """
    position = {name: i for i, name in enumerate(others)}
    if set(names) != set(position):
        raise InputError(how_names_differ(names, others, what, what_else))
    return [position[name] for name in names]


def how_names_differ(
    names: Sequence[Hashable], others: Sequence[Hashable], what: str, what_else: str
) -> str:
    """Return the message for ``names`` of ``what`` that are not the ``others`` of ``what_else``."""
    shared = set(names).intersection(others)
    only_here = [name for name in names if name not in shared]
    only_there = [name for name in others if name not in shared]
    differences = []
    if only_here:
        differences.append(f"only the former have {listed(only_here)}")
    if only_there:
        differences.append(f"only the latter have {listed(only_there)}")
    return f"the names of {what} and {what_else} differ: {', and '.join(differences)}"


def spelt_like(names: Sequence[Hashable], labels: Iterable[Hashable]) -> Names:
    """Return names from one file as the labels from another that have the same text.

    A reader may have made the integer 7 of what another has kept as "7".
    """
    by_text = {str(label): label for label in labels}
    return tuple(by_text.get(str(name), name) for name in names)


def listed(names: Sequence[Hashable]) -> str:
    """Return the first few names for a message."""
    text = ", ".join(map(repr, names[:_MOST_LISTED]))
    if len(names) > _MOST_LISTED:
        return f"{text} and {len(names) - _MOST_LISTED:,} more"
    return text


def _is_default_axis(axis: Any) -> bool:
    return type(axis).__name__ == "RangeIndex" and axis.start == 0 and axis.step == 1
