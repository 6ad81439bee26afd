"""Large matrices as programs write them: nothing but numbers, in lines of equal length.

Such a file needs no object for each word, and is read many times faster. At the least
irregularity these functions return None, and leave the file and its errors to the general readers.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.formats.matrices import _decimals
from stab2.graphs.limits import check_size
from stab2.graphs.multiples import Multiples, from_powers
from stab2.graphs.quadratic import Entries
from stab2.runtime.arrays import Flags, Integers, distinct

# A smaller table may be meant in several ways, between which only the general readers decide.
_FEWEST_NUMBERS = 10_000
_COMMENTS = re.compile(rb"(?:[#%] [ -~]*+\r?\n)*+")
_MARKET_HEAD = re.compile(
    rb"%%MatrixMarket matrix (coordinate|array) (integer|real) (general|symmetric)\r?\n"
    rb"(?:%(?!%)[ -~]*+\r?\n)*+"
    rb"([0-9]{1,9}) \4(?: ([0-9]{1,12}))?\r?\n"
)


class _Table(NamedTuple):
    """The numbers ±digits · 10^exponents, in three arrays of one shape."""

    digits: NDArray[np.uint64]
    is_negative: Flags
    exponents: NDArray[np.int16]

    def take(self, chosen: Integers) -> Multiples:
        """Return the numbers at some places of the flattened table."""
        digits = self.digits.ravel()[chosen]
        is_negative = self.is_negative.ravel()[chosen]
        exponents = self.exponents.ravel()[chosen]
        return from_powers(digits, is_negative, 10, exponents)


def regular_entries(content: bytes, largest: int) -> Entries | None:
    """Return the entries of a Matrix Market file, or of a table up to the order ``largest``."""
    if head := _MARKET_HEAD.match(content):
        return _market_entries(content, head)
    comments = _COMMENTS.match(content)
    assert comments is not None
    start = comments.end()
    first_line = content[start : content.find(b"\n", start) + 1]
    has_commas = b"," in first_line
    n = len(first_line.split(b"," if has_commas else None))
    table = _scanned(content, start, (n, n), has_commas=has_commas) if n <= largest else None
    if table is None:
        return None
    chosen = np.flatnonzero(table.digits)
    return Entries(n, np.column_stack(np.divmod(chosen, n)), table.take(chosen))


def _market_entries(content: bytes, head: re.Match[bytes]) -> Entries | None:
    layout, field, symmetry, order, count = head.groups()
    n, is_symmetric = int(order), symmetry == b"symmetric"
    if (layout == b"array") != (count is None):
        return None
    if count is None:
        rows = n * (n + 1) // 2 if is_symmetric else n * n
        width = 1
    else:
        rows = int(count)
        width = 3
    integer_columns = width if field == b"integer" else width - 1
    table = _scanned(content, head.end(), (rows, width), integer_columns)
    if table is None or _has_plus_signs(content, head.end()):
        return None
    check_size(n)
    places = _column_by_column(n, is_symmetric) if count is None else _listed_places(table, n)
    if places is None:
        return None
    lines = np.flatnonzero(table.digits[:, -1])
    if is_symmetric:
        is_mirrored = np.not_equal(*places.T)
        if _has_repeats(np.vstack([places, places[is_mirrored, ::-1]]), n):
            return None
        mirrored = lines[is_mirrored[lines]]
        places = np.vstack([places[lines], places[mirrored, ::-1]])
        lines = np.append(lines, mirrored)
    elif _has_repeats(places, n):
        return None
    else:
        places = places[lines]
    return Entries(n, places, table.take(lines * width + width - 1))


def _has_plus_signs(content: bytes, start: int) -> bool:
    """Tell whether a number starts with a +, which scipy does not read in Matrix Market."""
    return content.find(b"+", start) >= 0 and any(
        content.find(blank + b"+", start - 1) >= 0 for blank in (b" ", b"\t", b"\n")
    )


def _scanned(
    content: bytes,
    start: int,
    shape: tuple[int, int],
    integer_columns: int = 0,
    has_commas: bool = False,
) -> _Table | None:
    rows, width = shape
    count = rows * width
    # A number takes two bytes at least, so the arrays fit in the room that reading has asked for.
    if not _FEWEST_NUMBERS <= count <= len(content) // 2:
        return None
    digits = np.empty(count, dtype=np.uint64)
    signs = np.empty(count, dtype=np.uint8)
    exponents = np.empty(count, dtype=np.int16)
    if not _decimals.scan(
        content, start, width, integer_columns, has_commas, digits, signs, exponents
    ):
        return None
    return _Table(digits.reshape(shape), signs.view(bool).reshape(shape), exponents.reshape(shape))


def _column_by_column(n: int, is_symmetric: bool) -> Integers:
    columns, rows = np.triu_indices(n) if is_symmetric else np.divmod(np.arange(n * n), n)
    return np.column_stack([rows, columns])


def _listed_places(table: _Table, n: int) -> Integers | None:
    """Return the first two columns, if they are indices from 1 to n."""
    indices = table.digits[:, :2]
    if table.is_negative[:, :2].any() or indices.min() < 1 or indices.max() > n:
        return None
    return indices.astype(np.int64) - 1


def _has_repeats(places: Integers, n: int) -> bool:
    return len(distinct(places @ (n, 1))) < len(places)
