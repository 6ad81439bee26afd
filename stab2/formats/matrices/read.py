"""A square matrix from a file of any format, with every entry as exact as the file has it."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import islice
from math import nan
from typing import Any, NamedTuple

import numpy as np

from stab2.errors import TooLargeError
from stab2.formats.cells import split_rows
from stab2.formats.matrices.headings import matched_by_name
from stab2.formats.matrices.matlab import from_mat, is_mat
from stab2.formats.matrices.matrix_market import (
    entries_as_written,
    from_matrix_market,
    is_matrix_market,
)
from stab2.formats.matrices.missing import (
    MISSING,
    check_no_row_is_lost,
    with_missing_marked,
    with_missing_words_as,
    with_names_restored,
)
from stab2.formats.matrices.npy import from_npy, is_npy
from stab2.formats.matrices.plain import square_matrix
from stab2.formats.matrices.regular import regular_entries
from stab2.formats.numerals import is_number, rational
from stab2.formats.rows import Row
from stab2.formats.text import Source, decode, quoted, read_bytes, reading, warn
from stab2.graphs.entries import Entries, matrix_entries
from stab2.graphs.graph import check_dense_order
from stab2.graphs.limits import checking_order
from stab2.graphs.multiples import exact_multiples

# The largest order of a matrix in plain text, and by default of one that is returned as lists.
MAX_ORDER = 5_000
# Besides its entries, a text may have this many words for titles, margins and comments.
_SPARE_WORDS = 100_000
# A word between blanks, commas or semicolons, such as -0.25.
_WORD = re.compile(r"[^\s,;]++")

Entry = int | Fraction | Decimal | float


class NamedRows(NamedTuple):
    """The rows of a matrix, with its columns in the same order, and what the file calls them."""

    rows: list[list[Entry]]
    names: tuple[str, ...] | None = None
    #: Whether a program has made up these names, such as V1, V2, ..., for lack of any.
    has_default_names: bool = False


class _Parsed(NamedTuple):
    """What the reader of some format has found."""

    #: An array, or a list of rows.
    matrix: Any
    #: The text, if it is Matrix Market. It has the decimals, which scipy has rounded to floats.
    market_text: str | None = None
    names: tuple[str, ...] | None = None
    has_default_names: bool = False


def read_matrix(
    path: Source, largest: int = MAX_ORDER, *, allow_missing: bool = False
) -> NamedRows:
    """Return the rows of a square matrix of at most the order ``largest``, with every digit.

    With ``allow_missing`` a text may have missing entries, which become NaN as in a binary file.
    """
    with reading(path), checking_order(partial(_check_order, largest=largest)):
        parsed = _parse(read_bytes(path), largest, allow_missing=allow_missing)
        matrix = parsed.matrix
        if parsed.market_text is not None and matrix.dtype.kind == "f":
            return NamedRows(_market_rows(parsed.market_text, matrix.shape[0]))
        if isinstance(matrix, list):
            return NamedRows(matrix, parsed.names, parsed.has_default_names)
        return NamedRows(_array_rows(matrix))


def parse_named_entries(
    content: bytes, variable: str | None = None
) -> tuple[Entries, tuple[str, ...] | None]:
    """Return the entries of a matrix that may be large and sparse, and its names, if it has any.

    The caller is within `reading`. ``variable`` chooses among the matrices of a MATLAB file.
    """
    # A regular table is a square of numbers, which leaves no room for a heading or a margin.
    if entries := regular_entries(content, MAX_ORDER):
        return entries, None
    matrix, market_text, names, has_default_names = _parse(content, MAX_ORDER, variable)
    if market_text is not None:
        return _market_entries(market_text, matrix.shape[0]), None
    if isinstance(matrix, np.ndarray):
        check_dense_order(len(matrix))
    return matrix_entries(matrix, "the matrix"), None if has_default_names else names


def _parse(
    content: bytes, largest: int, variable: str | None = None, allow_missing: bool = False
) -> _Parsed:
    """Return the matrix in the content of a file, whose format is recognised."""
    if is_npy(content):
        return _Parsed(from_npy(content))
    if is_mat(content):
        return _Parsed(from_mat(content, variable))
    text = decode(content)
    if is_matrix_market(text):
        # Only a real matrix can have NaN, and only there does this stand-in pass for a value.
        without_gaps = with_missing_words_as(text, "0.0") if allow_missing else text
        return _Parsed(from_matrix_market(without_gaps), market_text=text)
    return _parse_plain(text, largest, allow_missing)


def _parse_plain(text: str, largest: int, allow_missing: bool) -> _Parsed:
    """Return a matrix in plain text or CSV, with its columns in the order of its rows."""
    # This check comes before the rows take up memory. A decimal comma makes an entry two words.
    most_words = 2 * largest**2 + _SPARE_WORDS
    surplus_words = islice(_WORD.finditer(text), most_words, None)
    if any(surplus_words):
        raise TooLargeError(f"there are too many entries for the limit of order {largest}")
    marked_text = with_missing_marked(text) if allow_missing else text
    table = split_rows(marked_text)
    matrix = square_matrix(table)
    if allow_missing:
        check_no_row_is_lost(table, matrix)
        matrix = with_names_restored(matrix, text)
    _check_order(len(matrix.rows), largest)
    _warn_if_truncated(matrix.rows, marked_text)
    matched = matched_by_name(matrix)
    rows = [
        [_exact_entry(cell, row.line, allow_missing) for cell in row.cells] for row in matched.rows
    ]
    return _Parsed(rows, names=matched.names, has_default_names=matched.has_default_names)


def _warn_if_truncated(rows: list[Row], text: str) -> None:
    """Warn if the text ends in an entry that is shorter than all others on the diagonal.

    Neither the number of entries nor symmetry would show that the last entry has lost digits.
    """
    last_entry = rows[-1].cells[-1]
    diagonal = [row.cells[i] for i, row in enumerate(rows[:-1])]
    shortest = min((len(cell) for cell in diagonal if cell != MISSING), default=0)
    if text.endswith(last_entry) and last_entry != MISSING and len(last_entry) < shortest:
        warn(rows[-1].line, f"there is no line end, so {quoted(last_entry)} may be cut short")


def _exact_entry(cell: str, line: int, allow_missing: bool) -> Entry:
    """Return a decimal as a `Decimal`, and any other number as an int or a `Fraction`."""
    if allow_missing and cell == MISSING:
        return nan
    value = rational(cell, line)  # This also applies the limits on digits to a decimal.
    if set(cell).isdisjoint(".eE"):
        return value
    return Decimal(cell.replace("−", "-"))


def _market_rows(text: str, n: int) -> list[list[Entry]]:
    """Return the exact rows of a real Matrix Market file of order n."""
    rows: list[list[Entry]] = [[0] * n for _ in range(n)]
    for i, j, word, _ in entries_as_written(text, warn):
        rows[i][j] = Decimal(word) if is_number(word) else nan
    return rows


def _market_entries(text: str, n: int) -> Entries:
    """Return the exact entries of a Matrix Market file of order n."""
    positions = []
    values = []
    for i, j, word, line in entries_as_written(text, warn):
        positions.append((i, j))
        values.append(rational(word, line))
    multiples = exact_multiples(np.array(values, dtype=object), str)
    return Entries(n, np.array(positions, dtype=np.int64).reshape(-1, 2), multiples)


def _array_rows(matrix: Any) -> list[list[Entry]]:
    """Return the rows of a dense or sparse array, with 0 and 1 for truth values."""
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    if dense.dtype.kind == "b":
        dense = dense.astype(int)
    return dense.tolist()


def _check_order(order: int, largest: int) -> None:
    if order > largest:
        raise TooLargeError(f"the order {order} is more than the limit of {largest}")
