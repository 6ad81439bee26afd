"""Rows of numbers as text, block by block and column by column, which is fast for long lists."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from stab2.formats.numerals import spell
from stab2.hull.representations import RowArray, Rows

# Takes the number of a column, and returns what turns a number's word there into its cell.
CellFormatter = Callable[[int], Callable[[str], str] | None]

_BLOCK_BITS, _BITS_PER_ENTRY = 4_000_000, 64  # A block stays in the processor's cache.
_SAMPLED_ENTRIES, _SAMPLED_VALUES = 50_000, 64
# Each column of a block has a fixed cost, so very long rows get larger blocks.
_ENOUGH_ROWS = 500
_LARGEST_BLOCK_BITS = 100_000_000
_WIDEST = 24  # One huge number must not widen every row.


def cells(rows: Rows, dresser: CellFormatter = lambda _: None) -> Iterator[list[list[str]]]:
    """Yield the columns of one block of rows after another."""
    last = [row for column in _columns(rows, slice(-1, None)) for row in _words(column)]
    bits = 1 + sum(3 * len(word) + _BITS_PER_ENTRY for word in last)
    step = 1 + max(_BLOCK_BITS // bits, min(_ENOUGH_ROWS, _LARGEST_BLOCK_BITS // bits))
    for start in range(0, len(rows), step):
        block = enumerate(_columns(rows, slice(start, start + step)))
        yield [_cells(values, dresser(j)) for j, values in block]


def joined(columns: list[list[str]], gap: str = " ") -> Iterator[str]:
    """Yield the rows of a block."""
    return map(gap.join, zip(*columns, strict=True))


def widths(rows: Rows, visible: Callable[[str], str] = str) -> list[int]:
    """Return how wide the ``visible`` part of each column's words is, or -1 if all are 0.

    In a long array, the rows with a column's least or greatest numerator and a sample decide.
    """
    if isinstance(rows, RowArray) and (x := rows.numerators).size > _SAMPLED_ENTRIES:
        if rows.denominators is None and x.dtype != object:
            rows = [x.min(axis=0).tolist(), x.max(axis=0).tolist()]
        else:
            sample = range(0, len(x), 1 + x.size // _SAMPLED_ENTRIES)
            rows = rows.take([*sample, *x.argmin(axis=0), *x.argmax(axis=0)])
    columns = (set(_words(list(set(values)))) - {"0"} for values in _columns(rows, slice(None)))
    lengths = ([len(visible(word)) for word in column] for column in columns)
    return [max((n if n <= _WIDEST else 0 for n in column), default=-1) for column in lengths]


def _columns(rows: Rows, part: slice) -> Iterable[list[Any]]:
    """Return each column of some rows as numbers, or as pairs of numerator and denominator."""
    if not isinstance(rows, RowArray):
        return map(list, zip(*rows[part], strict=True))
    import numpy as np

    x, t = rows.numerators[part], None if rows.denominators is None else rows.denominators[part]
    if t is None or (t == 1).all():
        return x.T.tolist()
    common = np.gcd(x.T, t)
    pairs = zip((x.T // common).tolist(), (t // common).tolist(), strict=True)
    return (list(zip(*pair, strict=True)) for pair in pairs)


def _cells(values: list[Any], dress: Callable[[str], str] | None) -> list[str]:
    repeats = 4 * len(set(values[:_SAMPLED_VALUES])) < 3 * _SAMPLED_VALUES
    distinct = list(set(values)) if repeats else values
    words = list(map(dress, _words(distinct))) if dress else _words(distinct)
    if not repeats:
        return words
    return list(map(dict(zip(distinct, words, strict=True)).__getitem__, values))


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
