"""Numbers on their way out: upper bounds that stay such, and counts that can be read."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from math import ceil, inf, nextafter


def float_above(value: Fraction) -> float:
    """Return the least float that is at least ``value``.

    Examples
    --------
    >>> float_above(Fraction(1, 3)) > Fraction(1, 3) > 1 / 3
    True
    """
    nearest = float(value)
    return nearest if nearest >= value else nextafter(nearest, inf)


def plain_number(value: Fraction) -> float:
    """Return an integer if the value is whole, and else the nearest float."""
    return int(value) if value.denominator == 1 else float(value)


def rounded_up(value: float | Fraction, digits: int = 4) -> str:
    """Return an upper bound with so many decimals, in a way that keeps it one.

    Examples
    --------
    >>> rounded_up(13.465896), rounded_up(4), rounded_up(4.000000001)
    ('13.4659', '4.0000', '4.0001')
    """
    steps = ceil(Fraction(value) * 10**digits)
    whole, decimals = divmod(abs(steps), 10**digits)
    return f"{'-' * (steps < 0)}{whole}.{decimals:0{digits}}"


def rounded_down(value: float | Fraction) -> str:
    """Return a lower bound with four decimals, in a way that keeps it one."""
    mirrored = rounded_up(-value)
    return mirrored if not float(mirrored) else f"-{mirrored}".removeprefix("--")


def counted(number: int, one: str, many: str = "") -> str:
    """Return a number with its noun, whose plural adds an s unless ``many`` is given."""
    return f"{number} {one if number == 1 else many or one + 's'}"


def readable(count: int) -> str:
    """Return a count in full, or rounded if it is astronomical."""
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"


@contextmanager
def numbers_of_any_length() -> Iterator[None]:
    """Let Python spell integers of thousands of digits, which it does only on request."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)
