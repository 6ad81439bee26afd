"""Turning the matrices that users pass into exact coordinates, without rounding any entry.

An entry is *missing* if the user has given NaN or None for it, or has masked it. In the arrays and
the coordinates here, None stands for each such entry.
"""

from decimal import Decimal
from fractions import Fraction
from math import isnan
from numbers import Complex, Rational, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.errors import InputError, warn_caller
from stab2.polytope.coordinates import index_pairs
from stab2.runtime.arguments import exact_number
from stab2.runtime.arrays import Flags, Floats, refuse_masked

# The default tolerance for a matrix with floats, which is about the accuracy of a solver.
FLOAT_TOLERANCE = 1e-6
# Numbers are clipped to this size before they become floats, which end near 10**308.
_HUGE = Fraction(10**300)


def square_array(X: Any) -> NDArray[Any]:
    """Return nested lists, or a numpy, scipy or sympy matrix, as a square array.

    A masked entry becomes None.
    """
    # Foreign types are recognised by their methods, so that cvxpy and scipy need not be loaded.
    if hasattr(X, "is_dcp"):
        raise InputError("X is a cvxpy expression: solve the problem and pass X.value")
    X = _without_masks(X)
    if hasattr(X, "toarray"):
        X = X.toarray()
    try:
        # As objects, large integers and fractions are not rounded to suit their neighbours.
        array = np.asarray(X, dtype=None if isinstance(X, np.ndarray) else object)
    except (TypeError, ValueError):
        raise InputError("X must be a square matrix, with rows of equal length") from None
    if array.ndim == 0:
        raise InputError(f"X must be a square matrix, not a {type(X).__name__}")
    if array.ndim == 1 and any(np.ndim(row) for row in array):
        raise InputError("X must be a square matrix, but its rows differ in length")
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.size == 0:
        raise InputError(
            f"X must be a square matrix of order 1 or more, not of shape {array.shape}"
        )
    return array


def restricted(array: NDArray[Any], exists: Flags) -> NDArray[Any]:
    """Return a copy with None for each missing entry, and for each that does not exist."""
    copy = array.astype(object)
    for at, value in np.ndenumerate(copy):
        if not exists[at] or _is_missing(value):
            copy[at] = None
    return copy


def with_diagonal(array: NDArray[Any], diagonal: Any) -> NDArray[Any]:
    """Return a square array with the user's vector, if there is one, in place of its diagonal."""
    if diagonal is None:
        return array
    if hasattr(diagonal, "is_dcp"):
        raise InputError("diagonal is a cvxpy expression: solve the problem and pass its value")
    refuse_masked(diagonal, "diagonal")
    vector = np.asarray(diagonal, dtype=object)
    check_vector(vector.shape, len(array))
    replaced = array.astype(object)
    for i, value in enumerate(vector.flat):
        # This only refuses what is no number. A float stays one, since it decides the tolerance.
        exact_number(value, f"diagonal[{i}]")
        replaced[i, i] = value
    return replaced


def check_vector(shape: tuple[int, ...], n: int) -> None:
    """Refuse a ``diagonal`` that is no row or column of n entries."""
    if shape not in ((n,), (n, 1), (1, n)):
        raise InputError(f"diagonal must be a vector of {n} entries, not of shape {shape}")


def rough_floats(array: NDArray[Any]) -> Floats:
    """Return exact numbers as floats, with 0 for None. Huge ones are clipped, so none overflows."""
    floats = np.zeros(array.shape)
    for at, value in _exact_entries(array).items():
        floats[at] = max(-_HUGE, min(value, _HUGE))
    return floats


def exact_coordinates(
    array: NDArray[Any], tolerance: Any = None
) -> tuple[tuple[Fraction | None, ...], Fraction]:
    """Return the coordinates of a symmetric matrix, and the tolerance that applies to it.

    Without a given tolerance it is 0, or `FLOAT_TOLERANCE` if an entry is a float. Mirrored
    entries may differ by the tolerance, and are averaged. If both are None, so is the coordinate.
    """
    entries = _exact_entries(array)
    if tolerance is None:
        tolerance = _default_tolerance(array)
    allowed = exact_number(tolerance, "the tolerance")
    if allowed < 0:
        raise InputError(f"the tolerance must not be negative, and it is {tolerance}")
    for i, j in entries:
        if (j, i) not in entries:
            raise InputError(
                f"X is not symmetric: X[{j}, {i}] is missing and X[{i}, {j}] is not; give both or "
                "neither"
            )
        gap = abs(entries[i, j] - entries[j, i])
        if gap > allowed:
            raise InputError(
                f"X is not symmetric: X[{i}, {j}] and X[{j}, {i}] differ by {rounded(gap):.3g}"
            )
    averages = {(i, j): (entries[i, j] + entries[j, i]) / 2 for i, j in entries if i <= j}
    return tuple(map(averages.get, index_pairs(len(array)))), allowed


def matrix_text(X: NDArray[Any]) -> str:
    """Return a matrix on one line, with fractions as p/q."""
    rows = (", ".join(map(str, row)) for row in X)
    return "[[" + "], [".join(rows) + "]]"


def rounded(value: Fraction) -> Decimal:
    """Return a fraction as a Decimal, which unlike a float neither overflows nor underflows."""
    return Decimal(value.numerator) / value.denominator


def _without_masks(value: Any, depth: int = 2) -> Any:
    """Put None for the masked entries of an array, or of those within ``depth`` levels of lists."""
    if isinstance(value, np.ma.MaskedArray):
        return value.tolist()
    if depth and isinstance(value, list | tuple):
        return [_without_masks(part, depth - 1) for part in value]
    return value


def _is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked:
        return True
    if type(value).__name__ == "NAType":  # This is pandas.NA.
        return True
    if isinstance(value, Complex) and not isinstance(value, Real):
        return False
    try:
        return isnan(value)
    except (TypeError, ValueError, OverflowError):  # It is no number, or too large for a float.
        return False


def _exact_entries(array: NDArray[Any]) -> dict[tuple[int, ...], Fraction]:
    """Return the entries that are not None, by their row and column."""
    return {
        at: exact_number(value, f"X{list(at)}")
        for at, value in np.ndenumerate(array)
        if value is not None
    }


def _default_tolerance(array: NDArray[Any]) -> float:
    if not any(map(_is_float, array.flat)):
        return 0
    if any(isinstance(value, Rational) and value.denominator != 1 for value in array.flat):
        message = (
            f"X mixes fractions with floats, so it is decided to within {FLOAT_TOLERANCE}: "
            "write every entry as a fraction, or state a tolerance"
        )
        warn_caller(message)
    return FLOAT_TOLERANCE


def _is_float(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, Rational)
