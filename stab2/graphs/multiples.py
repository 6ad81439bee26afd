"""Many numbers at once, exactly, as integer multiples of one unit."""

from collections.abc import Callable
from fractions import Fraction
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.runtime import memory
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import Floats, Integers

Whole = NDArray[np.object_]  # Python's integers, which do not overflow

_MANTISSA_BITS = 53
# What a problem takes on its way to the solver: for each number, and copies of its digits.
_BYTES_PER_NUMBER = 150
_COPIES_OF_DIGITS = 3
# A common divisor is sought in pieces of this length, since the first mostly brings it down to 1.
_PIECE = 1000


class Multiples(NamedTuple):
    """The numbers ``integers[k] * unit``. The unit is positive."""

    integers: Whole
    unit: Fraction


def exact_multiples(values: NDArray[Any], name_of: Callable[[int], str]) -> Multiples:
    """Return a vector of real numbers with all of their digits.

    ``name_of(k)`` names the entry k in an error.

    Examples
    --------
    >>> exact_multiples(np.array([1.5, -4.0]), str)
    Multiples(integers=array([3, -8], dtype=object), unit=Fraction(1, 2))
    """
    if values.dtype == object and _are_doubles(values):
        values = values.astype(float)
    if values.dtype.kind in "biu":
        admit_numbers(len(values), bits=64)
        integers = values.view(np.uint8) if values.dtype.kind == "b" else values
        return Multiples(integers.astype(object), Fraction(1))
    if values.dtype.kind == "f" and values.itemsize <= 8 and np.isfinite(values).all():
        return _from_floats(values.astype(float, copy=False))
    return _from_objects(values.tolist(), name_of)


def from_powers(mantissas: NDArray[Any], base: int, exponents: Integers) -> Multiples:
    """Return the numbers ``mantissas * base**exponents``, where the mantissas are integers."""
    least, most = (int(exponents.min()), int(exponents.max())) if len(exponents) else (0, 0)
    admit_numbers(len(mantissas), bits=64 + (base ** (most - least)).bit_length())
    integers = mantissas.astype(object)
    if most > least:
        powers = np.array([base**k for k in range(most - least + 1)], dtype=object)
        integers *= powers[exponents - least]
    return Multiples(integers, Fraction(base) ** least)


def admit_numbers(count: int, bits: int) -> None:
    """Refuse so many coefficients of that length, if they would not fit in memory."""
    needed = count * (_BYTES_PER_NUMBER + _COPIES_OF_DIGITS * bits // 8)
    advice = "round them to a common denominator" if bits > 1000 else "take a smaller problem"
    memory.require(needed, f"{count:,} exact coefficients", advice)


def common_divisor(integers: Whole) -> int:
    """Return the greatest common divisor, which is 0 if all are 0."""
    divisor = 0
    for start in range(0, len(integers), _PIECE):
        divisor = gcd(divisor, *integers[start : start + _PIECE].tolist())
        if divisor == 1:
            break
    return divisor


def _are_doubles(values: NDArray[np.object_]) -> bool:
    """Tell whether there are floats, and beside them only integers that a float holds exactly."""
    kinds = set(map(type, values))
    if kinds == {int, float}:
        return all(abs(value) < 2**_MANTISSA_BITS for value in values if type(value) is int)
    return kinds == {float}


def _from_floats(values: Floats) -> Multiples:
    if np.abs(values).max(initial=0) < 2**_MANTISSA_BITS and (values == np.rint(values)).all():
        return exact_multiples(values.astype(np.int64), str)
    fractions, exponents = np.frexp(values)
    mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64)
    # Zeros at the end of a mantissa go to the exponent, so that the unit is as large as it can be.
    lowest_bits = mantissas & -mantissas
    zeros = np.maximum(np.frexp(lowest_bits)[1] - 1, 0)
    exponents = np.where(mantissas == 0, 0, exponents + zeros - _MANTISSA_BITS)
    return from_powers(mantissas >> zeros, 2, exponents)


def _from_objects(values: list[Any], name_of: Callable[[int], str]) -> Multiples:
    ratios = [
        (
            value if type(value) in (int, Fraction) else exact_number(value, name_of(k))
        ).as_integer_ratio()
        for k, value in enumerate(values)
    ]
    denominators = {q for _, q in ratios}
    denominator = 1
    for q in denominators:
        denominator = lcm(denominator, q)
        admit_numbers(len(ratios), bits=denominator.bit_length())
    factors = {q: denominator // q for q in denominators}
    integers = np.array([p * factors[q] for p, q in ratios], dtype=object)
    return Multiples(integers, Fraction(1, denominator))
