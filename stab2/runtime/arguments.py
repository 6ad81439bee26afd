"""Validation of the plain arguments that many functions share."""

from collections.abc import Callable, Collection
from decimal import Decimal
from fractions import Fraction
from math import inf
from numbers import Integral, Real
from typing import Any

from stab2.errors import InputError

#: A function that takes a line of text about how far the work has come.
Reporter = Callable[[str], None]
#: Interrupted work reports this line before it saves, so that it is not killed meanwhile.
SAVING = "saving a checkpoint, from which the same command resumes"


def whole_number(value: object, name: str, minimum: int = 0) -> int:
    """Return ``value`` as an int, if it is an integer of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def positive_number(value: object, name: str) -> float:
    """Return ``value`` as a float, if it is positive and finite."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def check_callback(value: object, name: str = "progress") -> None:
    """Refuse a ``value`` that is no function, before the work that would call it."""
    if value is not None and not callable(value):
        raise InputError(f"{name} must be a function such as print, not {value!r}")


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """Return ``value`` in lower case, if it is among the lower-case ``choices``."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value.lower()


def exact_number(value: Any, name: str) -> Fraction:
    """Return a finite real number as a fraction. ``name`` is for the error."""
    is_numpy_bool = getattr(value, "dtype", None) == "bool" and value.ndim == 0
    if is_numpy_bool:
        return Fraction(int(value))
    if hasattr(value, "denominator"):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, Real | Decimal):
        raise InputError(f"{name} must be an integer, a fraction or a float, not {value!r}")
    try:
        return _exact_float(value)
    except (ValueError, OverflowError):
        raise InputError(f"{name} must be finite, not {value}") from None


def _exact_float(value: Any) -> Fraction:
    """Return a float of any precision with all of its digits, which float() would round."""
    if hasattr(value, "as_integer_ratio"):
        return Fraction(*map(int, value.as_integer_ratio()))
    if not hasattr(value, "_mpf_"):  # The floats of sympy and mpmath have this attribute.
        return Fraction(float(value))
    sign, mantissa, exponent, _ = value._mpf_
    if not mantissa:  # The value is zero, infinite or NaN.
        return Fraction(float(value))
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
