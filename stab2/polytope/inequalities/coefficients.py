"""Reading an inequality from a user's vector or matrix of coefficients."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from stab2.errors import InputError, warn_caller
from stab2.graphs.names import Names, split_off_names
from stab2.polytope.coordinates import dimension, order, upper_triangle
from stab2.polytope.inequalities.halfspace import Entry, Halfspace, normalised
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import refuse_masked

# A float is a *short* decimal if it prints with at least this many digits fewer than it can hold.
_SPARE_DIGITS = 2


def from_array(given: Any, b: Any, form: str) -> tuple[Halfspace, int, Names]:
    """Return a·x ≤ b for a vector a, or ⟨A, X⟩ ≤ b for a square matrix A.

    The other results are the order of X, and the names of its rows, which only a data frame has.
    """
    given, names = split_off_names(given, "A")
    refuse_masked(given, "a")
    if hasattr(given, "toarray"):
        given = given.toarray()
    try:
        # As objects, large integers and fractions are not rounded to suit their neighbours.
        array = np.asarray(given, dtype=None if isinstance(given, np.ndarray) else object)
    except (TypeError, ValueError):
        raise InputError("A must be a square matrix, with rows of equal length") from None

    if array.ndim == 2 and array.shape[0] == array.shape[1] and array.size:
        k = len(array)
        rows, columns = np.indices(array.shape).reshape(2, -1)
    elif array.ndim == 1 and array.size and dimension(order(array.size)) == array.size:
        k = order(array.size)
        rows, columns = upper_triangle(k)
    else:
        found = f"the shape {array.shape}" if array.ndim else f"a {type(given).__name__}"
        raise InputError(
            "the coefficients must be a square matrix, or the k(k+1)/2 numbers for "
            f"(X11, X12, …, X22, …), not {found}"
        )
    entries = zip(rows.tolist(), columns.tolist(), strict=True)
    return from_numbers(zip(entries, array.flat, strict=True), b, form), k, names or ()


def from_numbers(terms: Iterable[tuple[Entry, Any]], b: Any, form: str) -> Halfspace:
    """Return the inequality with these terms, whose numbers may have any real type."""
    reader = _NumberReader()
    exact_terms = [(entry, reader.read(value, "a coefficient")) for entry, value in terms]
    exact_b = reader.read(b, "b")
    if reader.rounded_float is not None:
        warn_caller(
            f"{reader.rounded_float} looks rounded, and is taken as exactly that float, which may "
            "change the face: give integers or fractions"
        )
    return normalised(exact_terms, exact_b, form)


class _NumberReader:
    """Makes numbers exact. A float such as 0.1 stands for the short decimal that it prints as."""

    def __init__(self) -> None:
        #: A float that was read, and is short neither as a decimal nor as a binary number.
        self.rounded_float: float | np.floating[Any] | None = None

    def read(self, value: Any, name: str) -> int | Fraction:
        if isinstance(value, int | np.integer):
            return int(value)
        exact = exact_number(value, name)
        if hasattr(value, "_mpf_") and float(value) == exact:
            value = float(value)  # It is a float of sympy or mpmath, with the usual precision.
        if not isinstance(value, float | np.floating):
            return exact
        most_digits = np.finfo(type(value)).precision - _SPARE_DIGITS
        decimal = Decimal(str(value)).normalize()
        if len(decimal.as_tuple().digits) <= most_digits:
            return Fraction(decimal)
        if exact.denominator > 1 and abs(exact.numerator) >= 10**most_digits:
            self.rounded_float = value
        return exact
