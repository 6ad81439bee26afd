"""Reading the numbers of a file exactly, and writing them.

A *count* is a non-negative integer that fits a machine word, such as a size or a vertex number.
Functions that take a ``line`` name it in their errors.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from stab2.formats.text import at, quoted

Rational = int | Fraction

# The most characters that one number may have.
MAX_DIGITS = 100_000
# The largest exponent. Without a limit, a short word such as 1e999999999 would fill the memory.
MAX_EXPONENT = 9_999

# Every integer with this many digits fits in 63 bits.
_MACHINE_DIGITS = 18
# Python's own conversions refuse integers of more than 4300 digits, or 640 if so configured.
_PYTHON_DIGITS = 600
# A longer word is not examined as a count in floating-point notation. numpy.savetxt writes 24.
_LONGEST_FLOAT_COUNT = 40

# A number, such as -3, 1/2, .5 or 2.5e-3. The minus may be the typographic one, U+2212.
_NUMBER = re.compile(
    r"""
    ([+\-−]?)                               # the sign
    (?: ([0-9]+) / ([0-9]+)                 # a numerator and a denominator,
      | ([0-9]+(?:\.[0-9]*)? | \.[0-9]+)    # or digits that may have a point,
        (?: [eE] ([+-]?[0-9]++) )?          # and then perhaps an exponent
    )
    """,
    re.VERBOSE,
)
# An exponent of four characters or more, as in 1e+300, whose value would be slow to compute.
_LONG_EXPONENT = re.compile(r"[eE].{4}")
# A number with a decimal comma, such as -1,5 or 2,5e3.
_DECIMAL_COMMA = re.compile(r"[+\-−]?[0-9]+,[0-9]+([eE][+-]?[0-9]+)?")
# A number whose comma may also separate thousands, such as 1,200, but not 0,200 or 1,20.
_THOUSANDS_COMMA = re.compile(r"[+\-−]?[1-9][0-9]{0,2},[0-9]{3}")


def is_number(word: str) -> bool:
    """Tell whether ``word`` is an integer, a fraction p/q or a decimal."""
    return (word.isascii() and word.isdigit()) or _NUMBER.fullmatch(word) is not None


def is_missing_value(word: str) -> bool:
    """Tell whether ``word`` is what programs write where they have no number."""
    return word.lower() in ("nan", "inf", "-inf", "na", "n/a", "#n/a", "none", "null", "?")


def is_count(word: str) -> bool:
    """Tell whether ``word`` is a count that is written with digits alone."""
    return word.isascii() and word.isdigit() and len(word) <= _MACHINE_DIGITS


def as_count(word: str) -> int | None:
    """Return the value of a count, also one written as 3.0 or 3.000e+00, or else None."""
    return int(word) if is_count(word) else _count_in_float_notation(word)


@lru_cache(maxsize=2**16)  # An edge list names each vertex many times.
def _count_in_float_notation(word: str) -> int | None:
    if len(word) > _LONGEST_FLOAT_COUNT or "/" in word:
        return None
    if not is_number(word) or _LONG_EXPONENT.search(word):
        return None
    value = rational(word, line=0)  # The checks above rule out every error.
    if isinstance(value, int) and 0 <= value < 10**_MACHINE_DIGITS:
        return value
    return None


def count(word: str, line: int) -> int:
    """Return the value of a count that is written with digits alone, and refuse any other word."""
    if not is_count(word):
        cause = "is too large" if word.isascii() and word.isdigit() else "is not a whole number"
        raise at(line, f"{quoted(word)} {cause}")
    return int(word)


def rational(word: str, line: int) -> Rational:
    """Return the exact value of an integer, a fraction p/q or a decimal; an int if it is whole."""
    if is_count(word.removeprefix("-")):
        return int(word)
    match = _NUMBER.fullmatch(word)
    if match is None:
        raise at(line, f"{quoted(word)} is not a number")
    if len(word) > MAX_DIGITS:
        raise at(line, f"a number has more digits than the limit of {MAX_DIGITS}")

    sign, numerator, denominator, decimal, exponent = match.groups(default="")
    power = _integer(exponent.lstrip("+-")) if exponent else 0
    if power > MAX_EXPONENT:
        raise at(line, f"{quoted(word)} has an exponent beyond the limit of {MAX_EXPONENT}")
    if "-" in exponent:
        power = -power

    if decimal:
        before_point, _, after_point = decimal.partition(".")
        value = _integer(before_point + after_point) * Fraction(10) ** (power - len(after_point))
    elif denominator.strip("0"):
        value = Fraction(_integer(numerator), _integer(denominator))
    else:
        raise at(line, f"{quoted(word)} has the denominator 0")
    if sign in ("-", "−"):
        value = -value
    return value.numerator if value.denominator == 1 else value


def rationals(words: list[str], line: int) -> list[Rational]:
    """Return the exact values of a line's words."""
    # Most lines are short integers, which `int` reads fastest. It must not get to see underscores
    # or the digits of other scripts, which it would accept.
    joined = "".join(words)
    if len(joined) <= _PYTHON_DIGITS and joined.isascii() and "_" not in joined:
        with suppress(ValueError):
            return list(map(int, words))
    return [rational(word, line) for word in words]


def _integer(digits: str) -> int:
    """Return the value of any number of digits."""
    if len(digits) <= _PYTHON_DIGITS:
        return int(digits)
    from flint import fmpz

    return int(fmpz(digits))


def format_rational(value: Rational) -> str:
    """Return a number as the text ``p`` or ``p/q``, however many digits it has."""
    try:
        return str(value)
    except ValueError:  # It has more digits than Python converts.
        from flint import fmpq

        return str(fmpq(value.numerator, value.denominator))


def ambiguous_numbers(cells: Collection[str]) -> dict[str, str]:
    """Return the cells of a file whose comma or point may separate thousands, each with a reason.

    One cell such as 1,5 proves that the file has decimal commas. Without such a proof 1,200 is
    ambiguous, and with it 1.200 is.
    """
    with_comma = set(filter(_DECIMAL_COMMA.fullmatch, cells))
    if all(map(_THOUSANDS_COMMA.fullmatch, with_comma)):
        return dict.fromkeys(with_comma, "may have a decimal or a thousands comma")
    with_point = (cell for cell in cells if "." in cell)
    ambiguous = (cell for cell in with_point if _THOUSANDS_COMMA.fullmatch(cell.replace(".", ",")))
    return dict.fromkeys(ambiguous, "may have a thousands point, as others have a decimal comma")


def with_decimal_point(cell: str) -> str:
    """Return a cell with a point in place of a decimal comma."""
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell
