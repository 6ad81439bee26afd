"""Many numbers at once, exactly, as integer multiples of one unit."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.runtime import memory
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import Flags, Floats, Integers

Whole = NDArray[np.object_]  # Python's integers, which do not overflow

_MANTISSA_BITS = 53
# On its way to the solver, a coefficient takes so many bytes, and so many copies of its digits.
_BYTES_PER_NUMBER = 150
_COPIES_OF_DIGITS = 3
# `common_divisor` takes so many integers at a time, and can usually stop after the first piece.
_PIECE_OF_INTEGERS = 1000
# So many sums are formed at a time, which keeps their summands in the processor's cache.
_PIECE_OF_SUMS = 4096


class Multiples(NamedTuple):
    """The numbers ``mantissas[k] * factors[choices[k]] * unit``. The unit is positive.

    The few ``factors`` are Python's integers. The mantissas stay machine integers where they can,
    since millions of objects take long to make, and most are needed only for a sum.
    """

    mantissas: NDArray[Any]
    choices: NDArray[np.integer[Any]]
    factors: Whole
    unit: Fraction

    @classmethod
    def of(cls, integers: NDArray[Any], unit: Fraction = Fraction(1)) -> "Multiples":
        """Return the numbers ``integers[k] * unit``."""
        return cls(integers, np.zeros(len(integers), dtype=np.int8), np.ones(1, dtype=object), unit)

    def take(self, chosen: Flags | Integers | slice) -> "Multiples":
        """Return some of the numbers."""
        return Multiples(self.mantissas[chosen], self.choices[chosen], self.factors, self.unit)

    def integers(self) -> Whole:
        """Return the numbers as multiples of the unit."""
        integers = self.mantissas.astype(object)
        if self.factors.tolist() != [1]:
            integers *= self.factors[self.choices]
        return integers

    def sums(self, starts: Integers) -> Whole:
        """Return, as multiples of the unit, the sum of the numbers from each start to the next."""
        sums = np.empty(len(starts), dtype=object)
        stops = np.append(starts[1:], len(self.mantissas))
        for first in range(0, len(starts), _PIECE_OF_SUMS):
            piece = slice(first, first + _PIECE_OF_SUMS)
            own = self.take(slice(starts[first], stops[piece][-1]))
            sums[piece] = np.add.reduceat(own.integers(), starts[piece] - starts[first])
        return sums


def exact_multiples(values: NDArray[Any], name_of: Callable[[int], str]) -> Multiples:
    """Return a vector of real numbers with all of their digits.

    ``name_of(k)`` names the entry k in an error.

    Examples
    --------
    >>> numbers = exact_multiples(np.array([1.5, -4.0]), str)
    >>> numbers.integers().tolist(), numbers.unit
    ([3, -8], Fraction(1, 2))
    """
    if values.dtype == object:
        values = _in_machine_numbers(values)
    if values.dtype.kind in "biu":
        check_memory_for_numbers(len(values), bits=64)
        return Multiples.of(values.view(np.uint8) if values.dtype.kind == "b" else values)
    if values.dtype.kind == "f" and values.itemsize <= 8 and np.isfinite(values).all():
        return _from_floats(values.astype(float, copy=False))
    return _from_objects(values.tolist(), name_of)


def from_powers(
    sizes: NDArray[Any], is_negative: Flags, base: int, exponents: NDArray[np.integer[Any]]
) -> Multiples:
    """Return the numbers ``±sizes * base**exponents``, where the sizes are integers."""
    least, most = (int(exponents.min()), int(exponents.max())) if len(exponents) else (0, 0)
    check_memory_for_numbers(len(sizes), bits=64 + (base ** (most - least)).bit_length())
    powers = (base**k for k in range(most - least + 1))
    factors = np.array([sign * power for power in powers for sign in (1, -1)], dtype=object)
    return Multiples(sizes, 2 * (exponents - least) + is_negative, factors, Fraction(base) ** least)


def check_memory_for_numbers(count: int, bits: int) -> None:
    """Refuse so many coefficients of that length, if they would not fit in memory."""
    needed = count * (_BYTES_PER_NUMBER + _COPIES_OF_DIGITS * bits // 8)
    advice = "round them to a common denominator" if bits > 1000 else "take a smaller problem"
    memory.require(needed, f"{count:,} exact coefficients", advice)


def common_divisor(integers: Whole) -> int:
    """Return the greatest common divisor, which is 0 if all are 0."""
    divisor = 0
    for start in range(0, len(integers), _PIECE_OF_INTEGERS):
        divisor = gcd(divisor, *integers[start : start + _PIECE_OF_INTEGERS].tolist())
        if divisor == 1:
            break
    return divisor


def _in_machine_numbers(values: NDArray[np.object_]) -> NDArray[Any]:
    """Return Python's integers and floats as numpy's, if that rounds none of them."""
    kinds = set(map(type, values))
    if kinds <= {int}:
        with suppress(OverflowError):
            return values.astype(np.int64)
    elif kinds <= {int, float}:
        integers = (value for value in values if type(value) is int) if int in kinds else ()
        if all(abs(integer) < 2**_MANTISSA_BITS for integer in integers):
            return values.astype(float)
    return values


def _from_floats(values: Floats) -> Multiples:
    if np.abs(values).max(initial=0) < 2**_MANTISSA_BITS and (values == np.rint(values)).all():
        return exact_multiples(values.astype(np.int64), str)
    fractions, exponents = np.frexp(values)
    mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64)
    # Zeros at the end of a mantissa go to the exponent, so that the unit is as large as it can be.
    lowest_bits = mantissas & -mantissas
    zeros = np.maximum(np.frexp(lowest_bits)[1] - 1, 0)
    exponents = np.where(mantissas == 0, 0, exponents + zeros - _MANTISSA_BITS)
    return from_powers(np.abs(mantissas) >> zeros, mantissas < 0, 2, exponents)


def _from_objects(values: list[Any], name_of: Callable[[int], str]) -> Multiples:
    numbers = (
        value if type(value) in (int, Fraction) else exact_number(value, name_of(k))
        for k, value in enumerate(values)
    )
    ratios = [number.as_integer_ratio() for number in numbers]
    denominators = {q for _, q in ratios}
    denominator = 1
    for q in denominators:
        denominator = lcm(denominator, q)
        check_memory_for_numbers(len(ratios), bits=denominator.bit_length())
    factors = {q: denominator // q for q in denominators}
    integers = np.array([p * factors[q] for p, q in ratios], dtype=object)
    return Multiples.of(integers, Fraction(1, denominator))
