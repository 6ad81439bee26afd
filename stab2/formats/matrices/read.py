"""A square matrix from a file of any format, with every entry as exact as the file has it."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any

from stab2.errors import TooLargeError
from stab2.formats.cells import split_rows
from stab2.formats.matrices.matlab import from_mat, is_mat
from stab2.formats.matrices.matrix_market import from_matrix_market, is_matrix_market
from stab2.formats.matrices.npy import from_npy, is_npy
from stab2.formats.matrices.plain import square
from stab2.formats.numerals import rational
from stab2.formats.text import Source, decode, quoted, read_bytes, reading, warn
from stab2.graphs.limits import admitting

MAX_ORDER = 5_000
# Titles, margins and comments get this much room in a text, beside as many words as entries.
_SPARE_WORDS = 100_000
_WORD = re.compile(r"[^\s,;]++")

Entry = int | Fraction | Decimal | float


def read_matrix(path: Source, largest: int = MAX_ORDER) -> list[list[Entry]]:
    """Return the rows of a square matrix of at most the order ``largest``, with every digit."""
    with reading(path), admitting(partial(_check_order, largest=largest)):
        content = read_bytes(path)
        if is_npy(content):
            return _listed(from_npy(content))
        if is_mat(content):
            return _listed(from_mat(content))
        text = decode(content)
        if is_matrix_market(text):
            return _listed(from_matrix_market(text))
        if next(islice(_WORD.finditer(text), 2 * largest**2 + _SPARE_WORDS, None), None):
            raise TooLargeError(f"there are too many entries for the limit of order {largest}")
        rows = square(split_rows(text)).rows
        _check_order(len(rows), largest)
        last = rows[-1].cells[-1]
        # No count reveals a cut in the last entry, and symmetry does not either.
        shortest = min((len(row.cells[i]) for i, row in enumerate(rows[:-1])), default=0)
        if text.endswith(last) and len(last) < shortest:
            warn(rows[-1].line, f"there is no line end, so {quoted(last)} may be cut short")
        return [[_entry(cell, row.line) for cell in row.cells] for row in rows]


def _entry(cell: str, line: int) -> Entry:
    if not set(cell) & set(".eE"):
        return rational(cell, line)
    rational(cell, line)  # for its limit on digits
    return Decimal(cell.replace("−", "-"))


def _listed(matrix: Any) -> list[list[Entry]]:
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    return (dense.astype(int) if dense.dtype.kind == "b" else dense).tolist()


def _check_order(order: int, largest: int) -> None:
    if order > largest:
        raise TooLargeError(f"the order {order} is more than the limit of {largest}")
