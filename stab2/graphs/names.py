"""Matching rows, columns and vertices by their names.

A matrix has names if it is a pandas data frame, or comes from a table with a heading. Its rows are
then never paired with anything by position. pandas is optional, so nothing here imports it.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import InputError
from stab2.graphs.graph import Graph

Names = tuple[Hashable, ...]

# An error lists at most this many names.
_MOST_LISTED = 4

# What the heading of a table of triples i, j, q calls the column of the values.
_VALUE_NAMES = (
    "value",
    "val",
    "weight",
    "bias",
    "coefficient",
    "coeff",
    "coef",
    "coupling",
    "cost",
    "strength",
)
# What it calls the columns of the two variables.
_VARIABLE_NAMES = ({"i", "j"}, {"u", "v"}, {"row", "col"}, {"row", "column"}, {"source", "target"})
# Names such as x1 and x2 are rather those of a matrix's columns, so a stem must be this long.
_SHORTEST_STEM = 3


class NamedMatrix(NamedTuple):
    """A square matrix whose row i and column i both have the name ``names[i]``, if it has any."""

    matrix: Any
    names: Names | None


def is_data_frame(given: object) -> bool:
    """Tell whether an object is a data frame of pandas."""
    return hasattr(given, "columns") and hasattr(given, "iloc")


def is_series(given: object) -> bool:
    """Tell whether an object is a series of pandas."""
    return hasattr(given, "iloc") and not is_data_frame(given)


def has_labels(graph: Any) -> bool:
    """Tell whether a user's graph or matrix has names for its vertices, as no plain array has."""
    if is_data_frame(graph):
        return not (_is_default_axis(graph.index) and _is_default_axis(graph.columns))
    return hasattr(graph, "is_directed") or isinstance(graph, Graph)


def split_off_names(
    matrix: Any, what: str, order: Names | None = None, what_else: str = "those in nodelist"
) -> NamedMatrix:
    """Return a data frame as a plain matrix, with its columns in the order of its rows.

    If it has names, they may be put in another ``order``. Any other matrix is returned as it is,
    without names. Errors call the matrix ``what``, and the names in the order ``what_else``.
    """
    if not is_data_frame(matrix):
        return NamedMatrix(matrix, None)
    rows, columns = names_of_axes(matrix, what)
    if rows is None or columns is None:
        return NamedMatrix(entries_of_frame(matrix), None)
    column_order = matching_positions(rows, columns, f"the rows of {what}", "its columns")
    frame = matrix.iloc[:, column_order]
    if order is None:
        return NamedMatrix(entries_of_frame(frame), rows)
    positions = matching_positions(order, rows, what_else, f"the rows of {what}")
    return NamedMatrix(entries_of_frame(frame.iloc[positions, positions]), order)


def is_series_by_name(vector: Any, labels: Names, labels_are_names: bool) -> bool:
    """Tell whether a vector is a series of pandas that is to be matched to the labels by name.

    Unless its index has just these labels, both must have names, and not mere row numbers.
    """
    if not is_series(vector):
        return False
    if set(vector.index) == set(labels):
        return True
    return labels_are_names and not _is_default_axis(vector.index)


def in_order_of_labels(vector: Any, labels: Names, labels_are_names: bool, what: str) -> Any:
    """Return a series, or a frame of one row or column, as a list with an entry for each label.

    Any other vector is returned as it is. Errors call it ``what``.
    """
    if is_data_frame(vector):
        if 1 not in vector.shape:
            raise InputError(f"{what} must be a vector, not a data frame of shape {vector.shape}")
        vector = vector.iloc[:, 0] if vector.shape[1] == 1 else vector.astype(object).iloc[0]
    if not is_series(vector):
        return vector
    values = vector.tolist()
    if not is_series_by_name(vector, labels, labels_are_names):
        return values
    names = distinct_names(vector.index.tolist(), f"the entries of {what}")
    positions = matching_positions(labels, names, "the vertices", f"the entries of {what}")
    return [values[i] for i in positions]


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
    # `pandas.read_csv` makes integers of the numbers in a margin, and leaves a heading as text.
    # Under default rows, only a heading in the same order is sure to mean them.
    spelt_columns = spelt_like(columns, rows)
    is_respelt = set(spelt_columns) == set(rows) and len(columns) == len(rows)
    if is_respelt and (spelt_columns == rows or not (has_default_rows or has_default_columns)):
        return rows, spelt_columns
    # An axis that shares a number with the other one may well be meant as names.
    if len(rows) == len(columns) and set(rows).isdisjoint(spelt_columns):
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
    if not isinstance(entry_type, np.dtype):
        # pandas rounds its nullable integers to floats if one of them is missing.
        return frame.astype(object).to_numpy()
    return frame.to_numpy()


def column_of_values(heading: Sequence[str]) -> int | None:
    """Return which column has the values, if a heading is clearly that of a table of triples.

    Examples
    --------
    >>> column_of_values(["i", "j", "q"]), column_of_values(["Jij", "site1", "site2"])
    (2, 0)
    >>> column_of_values(["x1", "x2", "x3"]) is None
    True
    """
    if len(heading) != 3 or "" in heading:
        return None
    # The case comes first, since it alone tells the coupling from a variable in J,i,j.
    for names in (heading, [name.lower() for name in heading]):
        for column in (2, 1, 0):
            others = {*names[:column], *names[column + 1 :]}
            if names[column] in _VALUE_NAMES or others in _VARIABLE_NAMES:
                return column
    # The two variables may have one name with two endings, such as var1 and var2.
    stems = [name[:-1] for name in heading]
    if len(set(stems)) != 2:
        return None
    [(shared_stem, _), (other_stem, _)] = Counter(stems).most_common()
    return stems.index(other_stem) if len(shared_stem) >= _SHORTEST_STEM else None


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
