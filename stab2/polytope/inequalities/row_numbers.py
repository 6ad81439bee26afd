"""Checking the rows of X that a user names, which count from 0."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stab2.errors import InputError
from stab2.polytope.inequalities.halfspace import Entry
from stab2.runtime.arguments import whole_number
from stab2.runtime.arrays import refuse_masked


def checked_entry(entry: object) -> Entry:
    """Return a user's pair of a row and a column."""
    if not isinstance(entry, tuple) or len(entry) != 2:
        raise InputError(f"an entry must be a pair (i, j), not {entry!r}")
    return whole_number(entry[0], "a row"), whole_number(entry[1], "a column")


def distinct_rows(given: Any, name: str) -> list[int]:
    """Return the row numbers that a user lists in the argument ``name``."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{name} must list rows, such as [0, 2], and {given!r} does not")
    refuse_masked(given, name)
    rows: dict[int, None] = {}  # This serves as a set that keeps its order.
    for value in given:
        row = whole_number(value, f"a row in {name}")
        if row in rows:
            raise InputError(f"{name} has the row {row} twice")
        rows[row] = None
    return list(rows)


def out_of_range(row: int, order: int) -> InputError:
    """Return the error for a row that an inequality of this order lacks."""
    return InputError(
        f"vertex {row} is out of range: this inequality has the rows 0 to {order - 1} (order= "
        "gives it more)"
    )


def checked_mapping(mapping: Any, rows: Sequence[int], order: int) -> dict[int, int]:
    """Return a user's ``mapping`` as a dict that takes the ``rows`` to distinct rows."""
    if isinstance(mapping, set | frozenset):
        raise InputError("mapping must be a dict or a sequence, since a set has no order")
    if not isinstance(mapping, Mapping):
        images = distinct_rows(mapping, "mapping")
        if rows and len(images) <= rows[-1]:
            raise InputError(f"mapping has {len(images)} rows, and the inequality {rows[-1] + 1}")
        return dict(enumerate(images))
    images = distinct_rows(mapping.values(), "mapping")
    new_row = dict(zip(distinct_rows(mapping.keys(), "mapping"), images, strict=True))
    # A dict for a larger matrix is fine. But one that also lacks a row may well count from 1.
    if max(new_row, default=0) >= order and not new_row.keys() >= set(rows):
        raise out_of_range(max(new_row), order)
    staying = [row for row in rows if row not in new_row]
    if shared := set(staying).intersection(images):
        raise InputError(f"mapping moves a row to {min(shared)}, which is in use and stays")
    return new_row | {row: row for row in staying}
