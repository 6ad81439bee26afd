"""Exact linear algebra on arrays of integers.

An array holds machine integers if its entries fit into them, and otherwise Python's integers, which
have any length. A row is *coprime*, or *primitive*, if its entries have no common divisor.
Elimination is left to FLINT.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import lcm
from operator import index
from typing import Any

import numpy as np
from flint import fmpz_mat
from numpy.typing import ArrayLike, NDArray

from stab2.hull.representations import RowArray
from stab2.runtime import memory
from stab2.runtime.arrays import Flags

ExactIntegers = NDArray[Any]

# Numbers below this are stored as machine integers. The sum of two of them still fits in 64 bits.
_MACHINE_LIMIT = 2**62
# A product of two residues modulo this prime fits in 64 bits.
_PRIME = 2**31 - 1
# Modulo this prime, even a sum of thousands of such products fits.
_SMALL_PRIME = 2**24 - 3
# A matrix is wide if it has more than this many columns for each row. One with fewer rows than this
# counts as having this many.
_WIDE = 8
# `signs` does this many multiplications at a time, which keeps memory low and lets Ctrl-C through.
_BLOCK_ENTRIES = 10**7


def from_rationals(rows: Iterable[Iterable[int | Fraction]], width: int) -> ExactIntegers:
    """Return the rows, each scaled by a positive number to coprime integers."""
    if isinstance(rows, RowArray) and rows.denominators is None:
        return primitive(rows.numerators)
    rows = list(map(tuple, rows))
    if all(type(x) is int for row in rows for x in row):
        return primitive(narrow(np.array(rows, dtype=object).reshape(len(rows), width)))
    scaled = []
    for row in rows:
        scale = lcm(*[int(x.denominator) for x in row])
        scaled.append([int(x.numerator) * (scale // int(x.denominator)) for x in row])
    return primitive(narrow(np.array(scaled, dtype=object).reshape(len(scaled), width)))


def exact(values: ArrayLike) -> ExactIntegers:
    """Return integers of any type as Python's own, whose arithmetic cannot overflow."""
    return np.frompyfunc(index, 1, 1)(np.asarray(values, dtype=object))


def largest(values: ExactIntegers) -> int:
    """Return the greatest absolute value."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def narrow(values: ExactIntegers) -> ExactIntegers:
    """Return the values as machine integers if they fit with room to spare."""
    return values.astype(np.int64, copy=False) if largest(values) < _MACHINE_LIMIT else values


def widened_for(values: ExactIntegers, bound: int) -> ExactIntegers:
    """Return the values in a type in which results up to ``bound`` do not overflow."""
    return values if bound < _MACHINE_LIMIT else values.astype(object)


def product(left: ExactIntegers, right: ExactIntegers) -> ExactIntegers:
    """Return the exact matrix product."""
    bound = largest(left) * largest(right) * left.shape[-1]
    if bound >= _MACHINE_LIMIT and left.ndim == right.ndim == 2:
        return _from_flint(_to_flint(left) * _to_flint(right))
    return narrow(widened_for(left, bound) @ right)


def primitive(rows: ExactIntegers) -> ExactIntegers:
    """Return the rows divided by their greatest common divisors."""
    divisors = np.gcd.reduce(rows, axis=1, initial=0)
    return narrow(rows // np.maximum(divisors, 1)[:, None])


def distinct_sorted(rows: ExactIntegers) -> ExactIntegers:
    """Return each row once, in lexicographic order."""
    if rows.size == 0:
        return rows[:1]
    rows = rows[lexicographic_order(rows)]
    differs_from_previous = (rows[1:] != rows[:-1]).any(axis=1)
    return rows[np.append(True, differs_from_previous)]


def lexicographic_order(rows: ExactIntegers) -> NDArray[np.intp]:
    """Return the indices of the rows, from the least to the greatest."""
    if rows.dtype == object:
        return np.array(sorted(range(len(rows)), key=rows.tolist().__getitem__), dtype=np.intp)
    if largest(rows) < 2**15:
        # Sorting short integers is several times faster.
        rows = rows.astype(np.int16)
    return np.lexsort(rows.T[::-1])


def signs(left: ExactIntegers, right: ExactIntegers) -> NDArray[np.int8]:
    """Return the sign of the product of each row of ``left`` with each row of ``right``."""
    found = np.empty((len(left), len(right)), dtype=np.int8)
    step = max(_BLOCK_ENTRIES // max(right.size, 1), 1)
    for start in range(0, len(left), step):
        found[start : start + step] = np.sign(product(left[start : start + step], right.T))
    return found


def vanishing(left: ExactIntegers, right: ExactIntegers) -> Flags:
    """Return whether the product of each row of ``left`` with each row of ``right`` is zero."""
    memory.require(2 * len(left) * len(right), "the table of incidences", "use fewer rows")
    if largest(left) * largest(right) * left.shape[1] < _MACHINE_LIMIT:
        return signs(left, right) == 0
    # Products of long numbers are slow, so they are computed only if they are zero modulo a prime.
    is_zero = np.zeros((len(left), len(right)), dtype=bool)
    left_residues = (left % _SMALL_PRIME).astype(np.int64)
    right_residues = (right % _SMALL_PRIME).astype(np.int64)
    for i, residues in enumerate(left_residues):
        candidates = np.flatnonzero(right_residues @ residues % _SMALL_PRIME == 0)
        is_zero[i, candidates] = right[candidates].astype(object) @ left[i].astype(object) == 0
    return is_zero


def rank(matrix: ExactIntegers) -> int:
    """Return the rank."""
    return int(_to_flint(matrix).rank())


def echelon(matrix: ExactIntegers) -> tuple[ExactIntegers, list[int]]:
    """Return the reduced echelon form, and the column of each pivot.

    The rows are coprime and their pivots positive. Zero rows are left out.
    """
    rows, _, pivots = scaled_echelon(matrix)
    return primitive(rows), pivots


def scaled_echelon(matrix: ExactIntegers) -> tuple[ExactIntegers, int, list[int]]:
    """Return the `echelon` form with one value in all pivots, that value, and their columns."""
    reduced, denominator, nonzero_rows = _to_flint(matrix).rref()
    sign = 1 if denominator > 0 else -1
    rows = _from_flint(reduced)[:nonzero_rows] * sign
    return rows, abs(int(denominator)), [int(np.flatnonzero(row)[0]) for row in rows]


def early_basis(rows: ExactIntegers) -> list[int]:
    """Return the indices of rows that are a basis of all of them, preferring early ones."""
    basis = _full_basis_modulo_a_prime(rows)
    if basis:
        return basis
    _, pivots = echelon(rows.T)
    return pivots


def kernel(matrix: ExactIntegers) -> ExactIntegers:
    """Return rows that are a basis of the x with ``matrix @ x == 0``."""
    height, width = matrix.shape
    if height > width and _full_basis_modulo_a_prime(matrix):
        return np.empty((0, width), dtype=np.int64)
    if width > _WIDE * max(height, _WIDE):
        return _kernel_of_wide(matrix)
    if height > 2 * width:
        # This smaller matrix has the same kernel.
        matrix = product(matrix.T, matrix)
    basis, nullity = _to_flint(matrix).nullspace()
    return primitive(_from_flint(basis).T[:nullity])


def inner_normal(rows: ExactIntegers, on_facet: Flags) -> ExactIntegers:
    """Return the coprime f with ``rows @ f`` zero on a facet's rows, and positive on the others."""
    [normal] = kernel(rows[on_facet])
    return normal if product(rows, normal).max() > 0 else -normal


def scaled_inverse(matrix: ExactIntegers) -> ExactIntegers:
    """Return the least positive multiple of the inverse that is integral."""
    return _from_flint(_to_flint(matrix).inv().numer_denom()[0])


def _kernel_of_wide(matrix: ExactIntegers) -> ExactIntegers:
    """Return the `kernel` of a few long rows. Fetching its many zeros from FLINT would be slow."""
    rows, pivots = echelon(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    pivot_entries = [int(row[pivot]) for row, pivot in zip(rows, pivots, strict=True)]
    # Each free column gives one vector. It is `scale` in that column and 0 in the other free ones,
    # and then each row determines its entry at that row's pivot.
    scale = lcm(*pivot_entries)
    factors = np.array([scale // entry for entry in pivot_entries], dtype=object)
    at_pivots = -(rows[:, free] * factors[:, None]).T
    at_own_column = np.full(len(free), scale, dtype=object)
    entries = primitive(np.column_stack([at_pivots, at_own_column]))
    basis = np.zeros((len(free), matrix.shape[1]), dtype=entries.dtype)
    basis[:, pivots] = entries[:, :-1]
    basis[np.arange(len(free)), free] = entries[:, -1]
    return basis


def _full_basis_modulo_a_prime(rows: ExactIntegers) -> list[int]:
    """Return the indices of as many independent rows as there are columns, or an empty list.

    Elimination modulo a prime is quick. Rows that are independent there are independent over the
    integers too, but an empty result proves nothing.
    """
    basis: list[int] = []
    rest = (rows % _PRIME).astype(np.int64)
    indices = np.arange(len(rows))
    while rest.shape[1]:
        is_nonzero = rest.any(axis=1)
        if not is_nonzero.any():
            return []
        rest = rest[is_nonzero]
        indices = indices[is_nonzero]
        basis.append(int(indices[0]))
        column = np.flatnonzero(rest[0])[0]
        rest = (rest * rest[0, column] - np.outer(rest[:, column], rest[0])) % _PRIME
        rest = np.delete(rest, column, axis=1)
    return basis


def _to_flint(matrix: ExactIntegers) -> Any:
    return fmpz_mat(*matrix.shape, matrix.ravel().tolist())


def _from_flint(matrix: Any) -> ExactIntegers:
    entries = np.array(list(map(int, matrix.entries())), dtype=object)
    return narrow(entries.reshape(matrix.nrows(), matrix.ncols()))
