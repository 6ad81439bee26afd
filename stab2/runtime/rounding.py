"""Leaving exact arithmetic without spoiling an upper bound."""

from fractions import Fraction
from math import inf, nextafter


def float_above(value: Fraction) -> float:
    """Return the least float that is at least ``value``.

    Examples
    --------
    >>> float_above(Fraction(1, 3)) > Fraction(1, 3) > 1 / 3
    True
    """
    nearest = float(value)
    return nearest if nearest >= value else nextafter(nearest, inf)
