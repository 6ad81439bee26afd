"""Formatting rows of numbers as text.

A result may have millions of rows, with few different values in each column. So the rows are
formatted in blocks, each block column by column. A value that repeats is formatted only once.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from stab2.formats.numerals import format_rational
from stab2.hull.representations import RowArray, Rows

#: Turns the text of a number, such as "-2", into its cell in a file, such as "-2x1".
CellFormatter = Callable[[str], str]

# A column holds numbers, or else pairs of a numerator and a denominator.
_Column = list[Any]

# The estimate of a number's size: a machine word, and about log2(10) bits for each digit.
_BITS_PER_ENTRY = 64
_BITS_PER_DIGIT = 3


@dataclass(frozen=True)
class FormattingSettings:
    """How rows are cut into blocks, and how columns are aligned."""

    #: The usual size of a block, in bits. Such a block stays in the processor's cache.
    block_bits: int = 4_000_000
    #: A block of very long rows grows to this many rows, since each column has a fixed cost.
    least_block_rows: int = 500
    #: The size in bits beyond which a block does not grow for that reason.
    largest_block_bits: int = 100_000_000
    #: This many values at the start of a column decide whether its values repeat.
    repetition_sample: int = 64
    #: The values repeat if the distinct ones are fewer than this share of a full sample.
    distinct_share: float = 0.75
    #: In an array with more entries than this, a sample decides the widths of the columns.
    width_sample: int = 50_000
    #: A number with more characters is not aligned: one huge number must not widen every row.
    widest_column: int = 24


_DEFAULTS = FormattingSettings()


def formatted_blocks(
    rows: Rows,
    formatter_of: Callable[[int], CellFormatter | None] = lambda _: None,
    settings: FormattingSettings = _DEFAULTS,
) -> Iterator[list[list[str]]]:
    """Yield one block of rows after another, each as a list of columns of text.

    ``formatter_of`` takes the index of a column and returns its formatter, or None for none.

    Examples
    --------
    >>> list(formatted_blocks([(1, -2), (3, 4)]))
    [[['1', '3'], ['-2', '4']]]
    """
    block_rows = _rows_per_block(rows, settings)
    for start in range(0, len(rows), block_rows):
        columns = _columns(rows, slice(start, start + block_rows))
        yield [
            _format_column(column, formatter_of(index), settings)
            for index, column in enumerate(columns)
        ]


def join_columns(columns: list[list[str]], gap: str = " ") -> Iterator[str]:
    """Yield the rows of a block, each as one string."""
    return map(gap.join, zip(*columns, strict=True))


def column_widths(
    rows: Rows, formatter: CellFormatter = str, settings: FormattingSettings = _DEFAULTS
) -> list[int]:
    """Return the width of each column after formatting, or -1 for a column that has only zeros.

    Examples
    --------
    >>> column_widths([(1, 0, -20), (300, 0, 4)])
    [3, -1, 3]
    """
    if isinstance(rows, RowArray) and rows.numerators.size > settings.width_sample:
        rows = _rows_that_decide_widths(rows, settings.width_sample)
    widths = []
    for column in _columns(rows, slice(None)):
        numbers = set(_format_numbers(list(set(column)))) - {"0"}
        lengths = [len(formatter(number)) for number in numbers]
        aligned = [length if length <= settings.widest_column else 0 for length in lengths]
        widths.append(max(aligned, default=-1))
    return widths


def _rows_that_decide_widths(rows: RowArray, sample_size: int) -> Rows:
    """Return a few rows that have each column's least and greatest numerator.

    Among machine integers one of these is the widest. Otherwise a sample of rows is added.
    """
    numerators = rows.numerators
    if rows.denominators is None and numerators.dtype != object:
        return [numerators.min(axis=0).tolist(), numerators.max(axis=0).tolist()]
    sample = range(0, len(numerators), 1 + numerators.size // sample_size)
    return rows.take([*sample, *numerators.argmin(axis=0), *numerators.argmax(axis=0)])


def _rows_per_block(rows: Rows, settings: FormattingSettings) -> int:
    """Return how many rows make a block, if all are about as long as the last one."""
    last_row = [
        number for column in _columns(rows, slice(-1, None)) for number in _format_numbers(column)
    ]
    row_bits = 1 + sum(_BITS_PER_DIGIT * len(number) + _BITS_PER_ENTRY for number in last_row)
    usual = settings.block_bits // row_bits
    least = min(settings.least_block_rows, settings.largest_block_bits // row_bits)
    return 1 + max(usual, least)


def _columns(rows: Rows, part: slice) -> Iterable[_Column]:
    """Return the columns of a ``part`` of the rows, with fractions in their lowest terms."""
    if not isinstance(rows, RowArray):
        return map(list, zip(*rows[part], strict=True))
    import numpy as np

    numerators = rows.numerators[part].T
    denominators = None if rows.denominators is None else rows.denominators[part]
    if denominators is None or (denominators == 1).all():
        return numerators.tolist()
    divisors = np.gcd(numerators, denominators)
    tops = (numerators // divisors).tolist()
    bottoms = (denominators // divisors).tolist()
    return (list(zip(top, bottom, strict=True)) for top, bottom in zip(tops, bottoms, strict=True))


def _format_column(
    column: _Column, formatter: CellFormatter | None, settings: FormattingSettings
) -> list[str]:
    """Return the cells of a column. If its values repeat, each is formatted only once."""
    distinct_in_sample = len(set(column[: settings.repetition_sample]))
    repeats = distinct_in_sample < settings.distinct_share * settings.repetition_sample
    values = list(set(column)) if repeats else column
    cells = _format_numbers(values)
    if formatter is not None:
        cells = list(map(formatter, cells))
    if not repeats:
        return cells
    cell_by_value = dict(zip(values, cells, strict=True))
    return list(map(cell_by_value.__getitem__, column))


def _format_numbers(column: _Column) -> list[str]:
    """Return each number as "p" or "p/q"."""
    has_pairs = bool(column) and isinstance(column[0], tuple)
    try:
        if has_pairs:
            return [str(p) if q == 1 else f"{p}/{q}" for p, q in column]
        return list(map(str, column))
    except ValueError:  # Python refuses to format a number with thousands of digits.
        if has_pairs:
            return [
                format_rational(p) if q == 1 else f"{format_rational(p)}/{format_rational(q)}"
                for p, q in column
            ]
        return list(map(format_rational, column))
