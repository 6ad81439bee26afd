"""Rows of numbers as text, block by block and column by column, which is fast for long lists."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from stab2.formats.numerals import spell
from stab2.hull.representations import RowArray, Rows

# Takes the number of a column, and returns what turns a number's word there into its cell.
Dresser = Callable[[int], Callable[[str], str]]

_BLOCK_ENTRIES, _SAMPLED_ENTRIES = 200_000, 50_000
_WIDEST = 24  # One huge number must not widen every row.


def as_array(rows: Rows, width: int) -> RowArray:
    """Return the rows in an array, whose entries may be fractions here."""
    if isinstance(rows, RowArray):
        return rows
    return RowArray(np.array(rows, dtype=object).reshape(len(rows), width))


def cells(rows: RowArray, dresser: Dresser | None = None) -> Iterator[list[list[str]]]:
    """Yield the columns of one block of rows after another."""
    step = 1 + _BLOCK_ENTRIES // rows.numerators.shape[1]
    for start in range(0, len(rows), step):
        columns = []
        for j, values in enumerate(_values(rows.take(slice(start, start + step)))):
            distinct = list(set(values))
            words = _words(distinct)
            dressed = map(dresser(j), words) if dresser else words
            columns.append(list(map(dict(zip(distinct, dressed, strict=True)).__getitem__, values)))
        yield columns


def joined(columns: list[list[str]], gap: str = " ") -> Iterator[str]:
    """Yield the rows of a block."""
    return map(gap.join, zip(*columns, strict=True))


def widths(rows: RowArray, visible: Callable[[str], str] = str) -> list[int]:
    """Return how wide the ``visible`` part of each column's words is, or -1 if all are 0.

    Among very many rows, those with a column's least or greatest numerator and a sample decide.
    """
    x = rows.numerators
    if x.size > _SAMPLED_ENTRIES:
        sample = np.arange(0, len(x), 1 + x.size // _SAMPLED_ENTRIES)
        rows = rows.take(np.concatenate([sample, x.argmin(axis=0), x.argmax(axis=0)]))
    columns = (set(_words(list(set(values)))) - {"0"} for values in _values(rows))
    lengths = ([len(visible(word)) for word in column] for column in columns)
    return [max((n if n <= _WIDEST else 0 for n in column), default=-1) for column in lengths]


def _values(rows: RowArray) -> Iterator[list[Any]]:
    """Yield each column as numbers, or as pairs of a numerator and a denominator."""
    t = rows.denominators
    if t is None or (t == 1).all():
        yield from rows.numerators.T.tolist()
        return
    for column in rows.numerators.T:
        common = np.gcd(column, t)
        yield list(zip((column // common).tolist(), (t // common).tolist(), strict=True))


def _words(values: list[Any]) -> list[str]:
    is_pair = bool(values) and isinstance(values[0], tuple)
    try:
        if is_pair:
            return [str(p) if q == 1 else f"{p}/{q}" for p, q in values]
        return list(map(str, values))
    except ValueError:  # Python refuses to spell thousands of digits.
        if is_pair:
            return [spell(p) if q == 1 else f"{spell(p)}/{spell(q)}" for p, q in values]
        return list(map(spell, values))
