"""Numbers for output: bounds that are rounded outwards, and counts that are easy to read."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal, Inexact
from fractions import Fraction
from math import ceil, inf, nextafter

# A decimal with more digits is hard to read, and is rounded.
_MOST_EXACT_DIGITS = 25
# A fraction is printed as such only if its numerator and its denominator are below this.
_LARGEST_IN_A_FRACTION = 10**9
# A number that is rounded keeps about as many digits as a float has.
_ROUNDED_DIGITS = 15
# A number closer to 0 is printed with an exponent.
_SMALLEST_WITHOUT_EXPONENT = Decimal("1e-6")


def float_above(value: Fraction) -> float:
    """Return the value as a float if there is one, and else the next float above it.

    Examples
    --------
    >>> float_above(Fraction(1, 3)) > Fraction(1, 3) > 1 / 3
    True
    """
    nearest = float(value)
    return nearest if nearest == value else written_above(value)


def float_below(value: Fraction) -> float:
    """Return the value as a float if there is one, and else the next float below it."""
    return 0 - float_above(-value)  # A plain minus sign would turn 0.0 into -0.0.


def written_above(value: Fraction) -> float:
    """Return the least float such that both it and its decimal form in JSON are at least ``value``.

    Beyond the range of floats the result is an integer, since JSON has integers of any size.

    Examples
    --------
    >>> float(10**15 + Fraction(1, 8)), written_above(10**15 + Fraction(1, 8))
    (1000000000000000.1, 1000000000000000.2)
    """
    if abs(value) >= sys.float_info.max / 2:
        return ceil(value)
    bound = float(value)
    while bound < value or Fraction(repr(bound)) < value:
        bound = nextafter(bound, inf)
    return bound


def written_below(value: Fraction) -> float:
    """Return the largest float such that both it and its form in JSON are at most ``value``."""
    return 0 - written_above(-value)


def plain_number(value: Fraction, rounding: Callable[[Fraction], float] = float) -> float:
    """Return an integer if the value is whole, and else a float: by default the nearest."""
    return int(value) if value.denominator == 1 else rounding(value)


def exact_text(value: Fraction) -> str | None:
    """Return an integer, a short decimal or a short fraction, and None for any other value.

    Examples
    --------
    >>> exact_text(Fraction(35, 4)), exact_text(Fraction(1, 3)), exact_text(Fraction(0.1))
    ('8.75', '1/3', None)
    """
    if value.denominator == 1:
        return str(value)
    context = Context(prec=_MOST_EXACT_DIGITS, traps=[])
    decimal = context.divide(value.numerator, value.denominator)
    if not context.flags[Inexact]:
        return _decimal_text(decimal)
    is_short = max(abs(value.numerator), value.denominator) < _LARGEST_IN_A_FRACTION
    return str(value) if is_short else None


def text_above(value: Fraction) -> str:
    """Return an upper bound exactly if that is short, and else rounded up.

    Examples
    --------
    >>> text_below(Fraction(0.1)), text_above(Fraction(0.1)), text_about(Fraction(0.1))
    ('0.1', '0.100000000000001', '≈ 0.1')
    """
    return exact_text(value) or _rounded(value, _ROUNDED_DIGITS, ROUND_CEILING)


def text_below(value: Fraction) -> str:
    """Return a lower bound exactly if that is short, and else rounded down."""
    return exact_text(value) or _rounded(value, _ROUNDED_DIGITS, ROUND_FLOOR)


def text_about(value: Fraction) -> str:
    """Return a value exactly if that is short, and else rounded, with a sign that says so."""
    return exact_text(value) or f"≈ {_rounded(value, _ROUNDED_DIGITS, ROUND_HALF_EVEN)}"


def equation_text(name: str, value: Fraction) -> str:
    """Return that a quantity has a value, which is rounded if it is long.

    Examples
    --------
    >>> equation_text("c", Fraction(1, 3))
    'c = 1/3'
    """
    exact = exact_text(value)
    return f"{name} = {exact}" if exact else f"{name} {text_about(value)}"


def interval_text(lower: float, name: str, upper: float, digits: int = 8) -> str:
    """Return that a quantity lies between two bounds, which are rounded outwards.

    Examples
    --------
    >>> interval_text(2 / 3, "alpha", 4.0)
    '0.66666666 <= alpha <= 4'
    """
    below, above = rounded_outwards(Fraction(lower), Fraction(upper), digits)
    return f"{below} <= {name} <= {above}"


def rounded_outwards(
    lower: Fraction, upper: Fraction, digits: int = _ROUNDED_DIGITS
) -> tuple[str, str]:
    """Return a lower and an upper bound with this many significant digits."""
    return _rounded(lower, digits, ROUND_FLOOR), _rounded(upper, digits, ROUND_CEILING)


def _rounded(value: Fraction, digits: int, rounding: str) -> str:
    """Return a value with this many significant digits, and without zeros at its end."""
    context = Context(prec=digits, rounding=rounding, traps=[])
    decimal = context.divide(value.numerator, value.denominator)
    return _decimal_text(context.normalize(decimal))


def _decimal_text(decimal: Decimal) -> str:
    is_tiny = 0 < decimal.copy_abs() < _SMALLEST_WITHOUT_EXPONENT
    is_huge = decimal.adjusted() >= _MOST_EXACT_DIGITS
    return f"{decimal:e}" if is_tiny or is_huge else f"{decimal:f}"


def rounded_up(value: float | Fraction, digits: int = 4) -> str:
    """Return an upper bound with this many decimals, in a way that keeps it one.

    Examples
    --------
    >>> rounded_up(13.465896), rounded_up(4), rounded_up(4.000000001)
    ('13.4659', '4.0000', '4.0001')
    """
    steps = ceil(Fraction(value) * 10**digits)
    whole, decimals = divmod(abs(steps), 10**digits)
    sign = "-" if steps < 0 else ""
    return f"{sign}{whole}.{decimals:0{digits}}"


def rounded_down(value: float | Fraction) -> str:
    """Return a lower bound with four decimals, in a way that keeps it one."""
    negated = rounded_up(-value)
    if negated.startswith("-"):
        return negated.removeprefix("-")
    return negated if float(negated) == 0 else f"-{negated}"


def counted(number: int, one: str, many: str = "") -> str:
    """Return a number with its noun, whose plural adds an s unless ``many`` is given."""
    plural = many or f"{one}s"
    return f"{number} {one if number == 1 else plural}"


def readable(count: int) -> str:
    """Return a count in full, or rounded if it is astronomical."""
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"


@contextmanager
def numbers_of_any_length() -> Iterator[None]:
    """Lift Python's limit on the digits of an integer that is converted to or from text."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)
