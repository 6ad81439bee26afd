"""A square matrix from a file of any format, with every entry as exact as the file has it."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from stab2.errors import TooLargeError
from stab2.formats.cells import split_rows
from stab2.formats.matrices.matlab import from_mat, is_mat
from stab2.formats.matrices.matrix_market import (
    from_matrix_market,
    is_matrix_market,
    spelled_entries,
)
from stab2.formats.matrices.npy import from_npy, is_npy
from stab2.formats.matrices.plain import square
from stab2.formats.matrices.regular import regular_entries
from stab2.formats.numerals import rational
from stab2.formats.text import Source, decode, quoted, read_bytes, reading, warn
from stab2.graphs.graph import check_dense_order
from stab2.graphs.limits import checking_order
from stab2.graphs.multiples import exact_multiples
from stab2.graphs.quadratic import Entries, matrix_entries

MAX_ORDER = 5_000
# Titles, margins and comments get this much room in a text, beside as many words as entries.
_SPARE_WORDS = 100_000
_WORD = re.compile(r"[^\s,;]++")

Entry = int | Fraction | Decimal | float


def read_matrix(path: Source, largest: int = MAX_ORDER) -> list[list[Entry]]:
    """Return the rows of a square matrix of at most the order ``largest``, with every digit."""
    with reading(path), checking_order(partial(_check_order, largest=largest)):
        matrix, text = _parsed(read_bytes(path), largest)
        if text is not None and matrix.dtype.kind == "f":
            return _decimal_rows(text, matrix.shape[0])
        return matrix if isinstance(matrix, list) else _listed(matrix)


def read_entries(path: Source, variable: str | None = None) -> Entries:
    """Return the entries of a matrix that may be large and sparse."""
    with reading(path), checking_order(check_dense_order):
        content = read_bytes(path)
        if entries := regular_entries(content, MAX_ORDER):
            return entries
        matrix, text = _parsed(content, MAX_ORDER, variable)
        if text is None:
            return matrix_entries(matrix, "the matrix")
        places, values = [], []
        for i, j, word, line in spelled_entries(text, warn):
            places.append((i, j))
            values.append(rational(word, line))
        exact = exact_multiples(np.array(values, dtype=object), str)
        return Entries(matrix.shape[0], np.array(places, dtype=np.int64).reshape(-1, 2), exact)


def _parsed(content: bytes, largest: int, variable: str | None = None) -> tuple[Any, str | None]:
    """Return an array or a list of rows, and with it the text, if that is Matrix Market."""
    if is_npy(content):
        return from_npy(content), None
    if is_mat(content):
        return from_mat(content, variable), None
    text = decode(content)
    if is_matrix_market(text):
        return from_matrix_market(text), text
    if next(islice(_WORD.finditer(text), 2 * largest**2 + _SPARE_WORDS, None), None):
        raise TooLargeError(f"there are too many entries for the limit of order {largest}")
    rows = square(split_rows(text)).rows
    _check_order(len(rows), largest)
    last = rows[-1].cells[-1]
    # No count reveals a cut in the last entry, and symmetry does not either.
    shortest = min((len(row.cells[i]) for i, row in enumerate(rows[:-1])), default=0)
    if text.endswith(last) and len(last) < shortest:
        warn(rows[-1].line, f"there is no line end, so {quoted(last)} may be cut short")
    return [[_entry(cell, row.line) for cell in row.cells] for row in rows], None


def _entry(cell: str, line: int) -> Entry:
    if not set(cell) & set(".eE"):
        return rational(cell, line)
    rational(cell, line)  # for its limit on digits
    return Decimal(cell.replace("−", "-"))


def _decimal_rows(text: str, n: int) -> list[list[Entry]]:
    """Return the rows of a real Matrix Market file, whose decimals scipy would round to floats."""
    rows: list[list[Entry]] = [[0] * n for _ in range(n)]
    for i, j, word, _ in spelled_entries(text, warn):
        rows[i][j] = Decimal(word)
    return rows


def _listed(matrix: Any) -> list[list[Entry]]:
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    return (dense.astype(int) if dense.dtype.kind == "b" else dense).tolist()


def _check_order(order: int, largest: int) -> None:
    if order > largest:
        raise TooLargeError(f"the order {order} is more than the limit of {largest}")
