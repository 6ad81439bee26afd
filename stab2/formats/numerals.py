"""Numbers as files spell them, read exactly."""

import re
from collections.abc import Collection
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from stab2.formats.text import at, quoted

Rational = int | Fraction

MAX_DIGITS = 100_000
MAX_EXPONENT = 9_999

_DECIMAL = r"([0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]([+-]?[0-9]++))?"
_NUMBER = re.compile(rf"([+\-−]?)(?:([0-9]+)/([0-9]+)|{_DECIMAL})")
_DECIMAL_COMMA = re.compile(r"[+\-−]?[0-9]+,[0-9]+([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+\-−]?[1-9][0-9]{0,2},[0-9]{3}")
_MACHINE_DIGITS = 18
# Python's own conversions refuse integers of more than 4300 digits, or 640 if so configured.
_PYTHON_DIGITS = 600


def is_number(word: str) -> bool:
    """Tell whether ``word`` is an integer, a fraction p/q or a decimal."""
    return (word.isascii() and word.isdigit()) or _NUMBER.fullmatch(word) is not None


def is_missing_value(word: str) -> bool:
    """Tell whether ``word`` is what programs write where they have no number."""
    return word.lower() in ("nan", "inf", "-inf", "na", "n/a", "#n/a", "none", "null", "?")


def is_count(word: str) -> bool:
    """Tell whether ``word`` is a plain non-negative integer that fits a machine word."""
    return word.isascii() and word.isdigit() and len(word) <= _MACHINE_DIGITS


def as_count(word: str) -> int | None:
    """Return the index that ``word`` spells, also as 3.0 or 3.000e+00, or None if it is none."""
    return int(word) if is_count(word) else _spelled_count(word)


@lru_cache(maxsize=2**16)  # An edge list spells each vertex many times.
def _spelled_count(word: str) -> int | None:
    if len(word) > 40 or "/" in word or not is_number(word) or re.search(r"[eE].{4}", word):
        return None
    value = rational(word, 0)
    return value if isinstance(value, int) and 0 <= value < 10**_MACHINE_DIGITS else None


def count(word: str, line: int) -> int:
    """Return a count or an index."""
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
    sign, numerator, denominator, decimal, exponent = match.groups()
    if (power := _integer((exponent or "0").lstrip("+-"))) > MAX_EXPONENT:
        raise at(line, f"{quoted(word)} has an exponent beyond the limit of {MAX_EXPONENT}")
    if decimal:
        whole, _, places = decimal.partition(".")
        value = _integer(whole + places) * Fraction(10) ** (
            (-power if "-" in (exponent or "") else power) - len(places)
        )
    elif denominator.strip("0"):
        value = Fraction(_integer(numerator), _integer(denominator))
    else:
        raise at(line, f"{quoted(word)} has the denominator 0")
    if sign in ("-", "−"):
        value = -value
    return value.numerator if value.denominator == 1 else value


def rationals(words: list[str], line: int) -> list[Rational]:
    """Return the exact values of a line's words."""
    joined = "".join(words)
    if len(joined) <= _PYTHON_DIGITS and joined.isascii() and "_" not in joined:
        with suppress(ValueError):
            return list(map(int, words))
    return [rational(word, line) for word in words]


def _integer(digits: str) -> int:
    if len(digits) <= _PYTHON_DIGITS:
        return int(digits)
    from flint import fmpz

    return int(fmpz(digits))


def spell(value: Rational) -> str:
    """Return ``p`` or ``p/q``, however many digits they have."""
    try:
        return str(value)
    except ValueError:
        from flint import fmpq

        return str(fmpq(value.numerator, value.denominator))


def ambiguous_numbers(spellings: Collection[str]) -> dict[str, str]:
    """Return those whose comma or point may part thousands, each with a complaint."""
    commas = set(filter(_DECIMAL_COMMA.fullmatch, spellings))
    if all(map(_THOUSANDS.fullmatch, commas)):
        return dict.fromkeys(commas, "may have a decimal or a thousands comma")
    points = (cell for cell in spellings if "." in cell)
    doubtful = (cell for cell in points if _THOUSANDS.fullmatch(cell.replace(".", ",")))
    return dict.fromkeys(doubtful, "may have a thousands point, as others have a decimal comma")


def with_decimal_point(cell: str) -> str:
    """Return a cell with a point in place of a decimal comma."""
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell
