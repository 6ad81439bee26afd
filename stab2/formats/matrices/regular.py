"""A fast path for large matrices as programs write them: numbers alone, equally many in each line.

Such a *regular* file needs no Python object for each word, and is read many times faster. At the
least irregularity these functions return None, and leave the file and its errors to the general
readers.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.formats.matrices import _decimals
from stab2.formats.settings import DEFAULT_SETTINGS, ReaderSettings
from stab2.graphs.entries import Entries
from stab2.graphs.limits import check_size
from stab2.graphs.multiples import Multiples, from_powers
from stab2.runtime.arrays import Flags, Integers, distinct

# Any number of comment lines in ASCII, such as the "# Q" that numpy.savetxt writes as a header.
_COMMENTS = re.compile(rb"(?:[#%] [ -~]*+\r?\n)*+")
# All that stands above the entries of a square matrix in Matrix Market.
_MARKET_HEADER = re.compile(
    rb"""
    %%MatrixMarket [ ] matrix                       # %%MatrixMarket matrix coordinate real general
    [ ] (?P<layout> coordinate | array )
    [ ] (?P<field> integer | real )
    [ ] (?P<symmetry> general | symmetric ) \r?\n
    (?: % (?!%) [ -~]*+ \r?\n )*+                   # % any comments
    (?P<order> [0-9]{1,9} ) [ ] (?P=order)          # 100 100 250, or just 100 100 for an array
    (?: [ ] (?P<count> [0-9]{1,12} ) )? \r?\n
    """,
    re.VERBOSE,
)


class _Table(NamedTuple):
    """The numbers ±digits · 10^exponents, in three arrays of one shape."""

    digits: NDArray[np.uint64]
    is_negative: Flags
    exponents: NDArray[np.int16]

    def take(self, indices: Integers) -> Multiples:
        """Return the numbers at some indices of the flattened table."""
        digits = self.digits.ravel()[indices]
        is_negative = self.is_negative.ravel()[indices]
        exponents = self.exponents.ravel()[indices]
        return from_powers(digits, is_negative, 10, exponents)


def regular_entries(
    content: bytes, largest: int, settings: ReaderSettings = DEFAULT_SETTINGS
) -> Entries | None:
    """Return the nonzero entries of a regular file, or None if the file is not regular.

    It may be Matrix Market, or a plain table of at most the order ``largest``.
    """
    if header := _MARKET_HEADER.match(content):
        return _market_entries(content, header, settings)
    return _plain_entries(content, largest, settings)


def _plain_entries(content: bytes, largest: int, settings: ReaderSettings) -> Entries | None:
    comments = _COMMENTS.match(content)
    assert comments is not None  # The pattern also matches where there are none.
    start = comments.end()
    first_line = content[start : content.find(b"\n", start) + 1]
    has_commas = b"," in first_line
    n = len(first_line.split(b"," if has_commas else None))
    if n > largest:
        return None
    table = _scan(content, start, settings, shape=(n, n), has_commas=has_commas)
    if table is None:
        return None
    nonzero = np.flatnonzero(table.digits)
    positions = np.column_stack(np.divmod(nonzero, n))
    return Entries(n, positions, table.take(nonzero))


def _market_entries(
    content: bytes, header: re.Match[bytes], settings: ReaderSettings
) -> Entries | None:
    n = int(header["order"])
    is_symmetric = header["symmetry"] == b"symmetric"
    is_array = header["layout"] == b"array"
    if is_array != (header["count"] is None):
        return None

    # A line of an array has a value alone. Otherwise a row and a column come before it.
    if is_array:
        line_count = n * (n + 1) // 2 if is_symmetric else n * n
        width = 1
    else:
        line_count = int(header["count"])
        width = 3
    integer_columns = width if header["field"] == b"integer" else width - 1
    table = _scan(
        content, header.end(), settings, shape=(line_count, width), integer_columns=integer_columns
    )
    if table is None or _has_plus_signs(content, header.end()):
        return None
    check_size(n)

    positions = _array_positions(n, is_symmetric) if is_array else _listed_positions(table, n)
    if positions is None:
        return None
    return _nonzero_entries(table, positions, n, is_symmetric)


def _nonzero_entries(
    table: _Table, positions: Integers, n: int, is_symmetric: bool
) -> Entries | None:
    """Return the entries in the last column of the table, or None if a position occurs twice."""
    lines = np.flatnonzero(table.digits[:, -1])
    if is_symmetric:
        # A line off the diagonal also stands for the transposed entry.
        is_off_diagonal = np.not_equal(*positions.T)
        if _has_repeats(np.vstack([positions, positions[is_off_diagonal, ::-1]]), n):
            return None
        off_diagonal_lines = lines[is_off_diagonal[lines]]
        positions = np.vstack([positions[lines], positions[off_diagonal_lines, ::-1]])
        lines = np.append(lines, off_diagonal_lines)
    else:
        if _has_repeats(positions, n):
            return None
        positions = positions[lines]
    width = table.digits.shape[1]
    return Entries(n, positions, table.take(lines * width + width - 1))


def _has_plus_signs(content: bytes, start: int) -> bool:
    """Tell whether a number starts with a +, which scipy does not read in Matrix Market."""
    if content.find(b"+", start) < 0:
        return False
    return any(content.find(blank + b"+", start - 1) >= 0 for blank in (b" ", b"\t", b"\n"))


def _scan(
    content: bytes,
    start: int,
    settings: ReaderSettings,
    *,
    shape: tuple[int, int],
    integer_columns: int = 0,
    has_commas: bool = False,
) -> _Table | None:
    """Return the numbers from the offset ``start`` on, if they form a large table of that shape."""
    line_count, width = shape
    count = line_count * width
    if count < settings.fewest_scanned_numbers:
        return None
    # A number takes at least two bytes of the file. With this check, the arrays fit in the memory
    # that was required for reading it.
    if count > len(content) // 2:
        return None
    digits = np.empty(count, dtype=np.uint64)
    is_negative = np.empty(count, dtype=np.uint8)
    exponents = np.empty(count, dtype=np.int16)
    is_regular = _decimals.scan(
        content,
        start=start,
        width=width,
        integer_columns=integer_columns,
        has_commas=has_commas,
        digits=digits,
        is_negative=is_negative,
        exponents=exponents,
    )
    if not is_regular:
        return None
    return _Table(
        digits.reshape(shape), is_negative.view(bool).reshape(shape), exponents.reshape(shape)
    )


def _array_positions(n: int, is_symmetric: bool) -> Integers:
    """Return the positions in an array: column by column, and if symmetric only the lower half."""
    columns, rows = np.triu_indices(n) if is_symmetric else np.divmod(np.arange(n * n), n)
    return np.column_stack([rows, columns])


def _listed_positions(table: _Table, n: int) -> Integers | None:
    """Return the first two columns, counted from 0, or None unless they are indices from 1 to n."""
    indices = table.digits[:, :2]
    if table.is_negative[:, :2].any() or indices.min() < 1 or indices.max() > n:
        return None
    return indices.astype(np.int64) - 1


def _has_repeats(positions: Integers, n: int) -> bool:
    flat_indices = positions @ (n, 1)
    return len(distinct(flat_indices)) < len(positions)
