"""Many numbers at once, exactly, as integer multiples of one unit."""

from collections.abc import Callable
from fractions import Fraction
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.runtime import memory
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import Flags, Floats, Integers

#: An array of Python's integers, which do not overflow.
Whole = NDArray[np.object_]

# The precision of a float. Every integer with at most this many bits is a float.
_MANTISSA_BITS = 53
# On its way to the solver, a coefficient takes this many bytes besides its digits.
_BYTES_PER_NUMBER = 150
# On that way, this many copies of its digits exist at once.
_COPIES_OF_DIGITS = 3
# `common_divisor` takes this many integers at a time, and can usually stop after the first of
# these.
_INTEGERS_AT_A_TIME = 1000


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
        return cls(
            mantissas=integers,
            choices=np.zeros(len(integers), dtype=np.int8),
            factors=np.ones(1, dtype=object),
            unit=unit,
        )

    def take(self, chosen: Flags | Integers | slice) -> "Multiples":
        """Return some of the numbers."""
        return Multiples(self.mantissas[chosen], self.choices[chosen], self.factors, self.unit)

    def integers(self) -> Whole:
        """Return the numbers as multiples of the unit."""
        integers = self.mantissas.astype(object)
        if self.factors.tolist() != [1]:
            integers *= self.factors[self.choices]
        return integers

    def sums(self, starts: Integers, sums_at_a_time: int = 4096) -> Whole:
        """Return, as multiples of the unit, the sum of the numbers from each start to the next.

        Forming only ``sums_at_a_time`` of them keeps their summands in the processor's cache.
        """
        sums = np.empty(len(starts), dtype=object)
        stops = np.append(starts[1:], len(self.mantissas))
        for first in range(0, len(starts), sums_at_a_time):
            batch = slice(first, first + sums_at_a_time)
            offset = starts[first]
            summands = self.take(slice(offset, stops[batch][-1])).integers()
            sums[batch] = np.add.reduceat(summands, starts[batch] - offset)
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
    if values.dtype.kind == "b":
        values = values.view(np.uint8)
    if values.dtype.kind in "iu":
        check_memory_for_numbers(len(values), bits=64)
        return Multiples.of(values)
    fits_in_doubles = values.dtype.kind == "f" and values.itemsize <= 8
    if fits_in_doubles and np.isfinite(values).all():
        return _from_floats(values.astype(float, copy=False))
    return _from_objects(values.tolist(), name_of)


def from_powers(
    sizes: NDArray[Any], is_negative: Flags, base: int, exponents: NDArray[np.integer[Any]]
) -> Multiples:
    """Return the numbers ``±sizes * base**exponents``, where the sizes are integers."""
    least = int(exponents.min()) if len(exponents) else 0
    most = int(exponents.max()) if len(exponents) else 0
    check_memory_for_numbers(len(sizes), bits=64 + (base ** (most - least)).bit_length())
    # The unit is the least power, and the factors are 1, -1, base, -base, base², -base², ...
    powers = (base**k for k in range(most - least + 1))
    factors = np.array([sign * power for power in powers for sign in (1, -1)], dtype=object)
    choices = 2 * (exponents - least) + is_negative
    return Multiples(sizes, choices, factors, unit=Fraction(base) ** least)


def check_memory_for_numbers(count: int, bits: int) -> None:
    """Refuse so many coefficients of that length, if they would not fit in memory."""
    needed = count * (_BYTES_PER_NUMBER + _COPIES_OF_DIGITS * bits // 8)
    advice = "round them to a common denominator" if bits > 1000 else "take a smaller problem"
    memory.require(needed, f"{count:,} exact coefficients", advice)


def common_divisor(integers: Whole) -> int:
    """Return the greatest common divisor, which is 0 if all are 0."""
    divisor = 0
    for start in range(0, len(integers), _INTEGERS_AT_A_TIME):
        divisor = gcd(divisor, *integers[start : start + _INTEGERS_AT_A_TIME].tolist())
        if divisor == 1:
            break
    return divisor


def _in_machine_numbers(values: NDArray[np.object_]) -> NDArray[Any]:
    """Return Python's integers and floats as numpy's, if that rounds none of them."""
    types = set(map(type, values))
    if types <= {int}:
        try:
            return values.astype(np.int64)
        except OverflowError:
            return values
    if not types <= {int, float}:
        return values
    if int in types:
        integers = (value for value in values if type(value) is int)
        if any(abs(integer) >= 2**_MANTISSA_BITS for integer in integers):
            return values
    return values.astype(float)


def _from_floats(values: Floats) -> Multiples:
    """Return finite floats exactly, each as an odd integer times a power of 2, or as an integer."""
    if np.abs(values).max(initial=0) < 2**_MANTISSA_BITS and (values == np.rint(values)).all():
        return exact_multiples(values.astype(np.int64), name_of=str)
    fractions, exponents = np.frexp(values)
    mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64)
    # Zeros at the end of a mantissa go to the exponent, so that the unit is as large as it can be.
    lowest_set_bits = mantissas & -mantissas
    trailing_zeros = np.maximum(np.frexp(lowest_set_bits)[1] - 1, 0)
    exponents = np.where(mantissas == 0, 0, exponents + trailing_zeros - _MANTISSA_BITS)
    sizes = np.abs(mantissas) >> trailing_zeros
    return from_powers(sizes, is_negative=mantissas < 0, base=2, exponents=exponents)


def _from_objects(values: list[Any], name_of: Callable[[int], str]) -> Multiples:
    """Return real numbers of any type, over their least common denominator."""
    numbers = (
        value if type(value) in (int, Fraction) else exact_number(value, name_of(k))
        for k, value in enumerate(values)
    )
    ratios = [number.as_integer_ratio() for number in numbers]
    denominators = {q for _, q in ratios}
    common_denominator = 1
    for q in denominators:
        common_denominator = lcm(common_denominator, q)
        # Many different denominators can have a huge multiple, so each step is checked.
        check_memory_for_numbers(len(ratios), bits=common_denominator.bit_length())
    factors = {q: common_denominator // q for q in denominators}
    integers = np.array([p * factors[q] for p, q in ratios], dtype=object)
    return Multiples.of(integers, Fraction(1, common_denominator))
