"""The exact entries of a square matrix, which may be large and sparse."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.errors import InputError
from stab2.graphs.multiples import Multiples, check_memory_for_numbers, exact_multiples
from stab2.graphs.terms import Terms, added_up
from stab2.runtime.arrays import Flags, Integers, refuse_masked


class Entries(NamedTuple):
    """Numbers at ``places`` (row, column) of a matrix of order n. Those at one place add up."""

    n: int
    places: Integers
    values: Multiples

    def terms(self) -> Terms:
        """Return the sum for each pair, in which (i, j) and (j, i) both count."""
        pairs, sums = added_up(self.n, self.places, self.values)
        return Terms(pairs, sums, self.values.unit)

    def where(self, is_kept: Flags) -> Entries:
        """Return the entries for which ``is_kept`` is true."""
        return Entries(self.n, self.places[is_kept], self.values.take(is_kept))

    def triangles(self) -> tuple[Terms, Terms]:
        """Return the terms that the entries above the diagonal give, and those below it."""
        rows, columns = self.places.T
        upper = self.where(rows < columns).terms().without_zeros()
        lower = self.where(rows > columns).terms().without_zeros()
        return upper, lower

    def is_symmetric(self) -> bool:
        """Tell whether the matrix equals its transpose."""
        upper, lower = self.triangles()
        return upper.has_same_multiples(lower)


def nonzero_entries(
    n: int, places: Integers, values: NDArray[Any], name_of: Callable[[int], str]
) -> Entries:
    """Return those real numbers that are not 0, exactly. ``name_of(k)`` names one in an error."""
    numbers = exact_multiples(values, name_of)
    return Entries(n, places, numbers).where(numbers.mantissas != 0)


def joined(n: int, parts: Sequence[Entries]) -> Entries:
    """Return the entries of the sum of some matrices of order n."""
    unit = Fraction(1, lcm(*(part.values.unit.denominator for part in parts)))
    multiples = [part.values.integers() * int(part.values.unit / unit) for part in parts]
    places = np.concatenate([part.places for part in parts])
    return Entries(n, places, Multiples.of(np.concatenate(multiples), unit))


def matrix_entries(matrix: Any, name: str) -> Entries:
    """Return the entries of a square matrix, exactly. Zeros may be left out."""
    array = _square_array(matrix, name)
    is_sparse = hasattr(matrix, "tocoo")
    values = array.data if is_sparse else array
    is_nonzero = values != 0
    check_memory_for_numbers(int(np.count_nonzero(is_nonzero)), bits=64)
    if is_sparse:
        places = np.column_stack([array.row, array.col]).astype(np.int64)[is_nonzero]
    else:
        places = np.argwhere(is_nonzero)

    def name_of(k: int) -> str:
        return f"the entry {places[k].tolist()} of {name}"

    return Entries(array.shape[0], places, exact_multiples(values[is_nonzero], name_of))


def _square_array(matrix: Any, name: str) -> Any:
    """Return a square matrix as an array of numpy, or a sparse one in scipy's coordinate format."""
    refuse_masked(matrix, name)
    try:
        if hasattr(matrix, "tocoo"):
            array = matrix.tocoo()
        elif isinstance(matrix, np.ndarray):
            array = np.asarray(matrix)
        else:
            # As objects, large integers and fractions are not rounded to suit their neighbours.
            array = np.asarray(matrix, dtype=object)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a square matrix, with rows of equal length") from None
    if array.shape == (0,):  # An empty list stands for the matrix of order 0.
        array = np.zeros((0, 0))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        found = f"of shape {array.shape}" if array.ndim else f"a {type(matrix).__name__}"
        raise InputError(f"{name} must be a square matrix, not {found}")
    return array
