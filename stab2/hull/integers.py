"""Exact linear algebra on arrays that hold machine integers where they fit, and else Python's."""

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

_ROOMY = 2**62  # The sum of two such numbers still fits.
_PRIME = 2**31 - 1  # A product of two residues fits in 64 bits.
_SMALL_PRIME = 2**24 - 3  # So does a sum of thousands of them.
_WIDE = 8  # A wide matrix has over so many times as many columns as rows.
_BLOCK_ENTRIES = 10**7  # Short blocks keep memory low, and let Ctrl-C through.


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
    return values.astype(np.int64, copy=False) if largest(values) < _ROOMY else values


def with_room(values: ExactIntegers, bound: int) -> ExactIntegers:
    """Return the values in a type that also holds numbers up to ``bound``."""
    return values if bound < _ROOMY else values.astype(object)


def product(left: ExactIntegers, right: ExactIntegers) -> ExactIntegers:
    """Return the exact matrix product."""
    bound = largest(left) * largest(right) * left.shape[-1]
    if bound >= _ROOMY and left.ndim == right.ndim == 2:
        return _from_flint(_to_flint(left) * _to_flint(right))
    return narrow(with_room(left, bound) @ right)


def primitive(rows: ExactIntegers) -> ExactIntegers:
    """Return the rows divided by their greatest common divisors."""
    divisors = np.gcd.reduce(rows, axis=1, initial=0)
    return narrow(rows // np.maximum(divisors, 1)[:, None])


def distinct_sorted(rows: ExactIntegers) -> ExactIntegers:
    """Return each row once, in lexicographic order."""
    if rows.size == 0:
        return rows[:1]
    rows = rows[lexicographic_order(rows)]
    return rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))]


def lexicographic_order(rows: ExactIntegers) -> NDArray[np.intp]:
    """Return the places of the rows, from the least to the greatest."""
    if rows.dtype == object:
        return np.array(sorted(range(len(rows)), key=rows.tolist().__getitem__), dtype=np.intp)
    # Sorting by short integers is several times faster.
    return np.lexsort((rows.astype(np.int16) if largest(rows) < 2**15 else rows).T[::-1])


def signs(left: ExactIntegers, right: ExactIntegers) -> NDArray[np.int8]:
    """Return the sign of the product of each row of ``left`` with each row of ``right``."""
    found = np.empty((len(left), len(right)), dtype=np.int8)
    step = max(_BLOCK_ENTRIES // max(right.size, 1), 1)
    for start in range(0, len(left), step):
        found[start : start + step] = np.sign(product(left[start : start + step], right.T))
    return found


def vanishing(left: ExactIntegers, right: ExactIntegers) -> Flags:
    """Return which `signs` are zero. Of long numbers, residues rule the others out first."""
    memory.require(2 * len(left) * len(right), "the table of incidences", "use fewer rows")
    if largest(left) * largest(right) * left.shape[1] < _ROOMY:
        return signs(left, right) == 0
    found = np.zeros((len(left), len(right)), dtype=bool)
    residues = [(part % _SMALL_PRIME).astype(np.int64) for part in (left, right)]
    for i, row in enumerate(residues[0]):
        likely = np.flatnonzero(residues[1] @ row % _SMALL_PRIME == 0)
        found[i, likely] = right[likely].astype(object) @ left[i].astype(object) == 0
    return found


def rank(matrix: ExactIntegers) -> int:
    """Return the rank."""
    return int(_to_flint(matrix).rank())


def echelon(matrix: ExactIntegers) -> tuple[ExactIntegers, list[int]]:
    """Return the reduced echelon form in coprime rows with positive pivots, and their columns."""
    reduced, denominator, count = _to_flint(matrix).rref()
    rows = primitive(_from_flint(reduced)[:count] * (1 if denominator > 0 else -1))
    return rows, [int(np.flatnonzero(row)[0]) for row in rows]


def early_basis(rows: ExactIntegers) -> list[int]:
    """Return the indices of rows that are a basis of all of them, preferring early ones."""
    return _basis_modulo_a_prime(rows) or echelon(rows.T)[1]


def kernel(matrix: ExactIntegers) -> ExactIntegers:
    """Return rows that are a basis of the x with ``matrix @ x == 0``."""
    if len(matrix) > matrix.shape[1] and _basis_modulo_a_prime(matrix):
        return np.empty((0, matrix.shape[1]), dtype=np.int64)
    if matrix.shape[1] > _WIDE * max(len(matrix), _WIDE):
        return _kernel_of_wide(matrix)
    if len(matrix) > 2 * matrix.shape[1]:
        matrix = product(matrix.T, matrix)
    basis, count = _to_flint(matrix).nullspace()
    return primitive(_from_flint(basis).T[:count])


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
    leading = [int(row[pivot]) for row, pivot in zip(rows, pivots, strict=True)]
    scale = lcm(*leading)
    factors = np.array([scale // entry for entry in leading], dtype=object)
    at_pivots = -(rows[:, free] * factors[:, None]).T
    short = primitive(np.column_stack([at_pivots, np.full(len(free), scale, dtype=object)]))
    basis = np.zeros((len(free), matrix.shape[1]), dtype=short.dtype)
    basis[:, pivots] = short[:, :-1]
    basis[np.arange(len(free)), free] = short[:, -1]
    return basis


def _basis_modulo_a_prime(rows: ExactIntegers) -> list[int]:
    """Return as many independent rows as there are columns, or none. This is quick, and exact."""
    basis: list[int] = []
    rest = (rows % _PRIME).astype(np.int64)
    places = np.arange(len(rows))
    while rest.shape[1] and (alive := rest.any(axis=1)).any():
        rest, places = rest[alive], places[alive]
        column = np.flatnonzero(rest[0])[0]
        basis.append(int(places[0]))
        rest = (rest * rest[0, column] - np.outer(rest[:, column], rest[0])) % _PRIME
        rest = np.delete(rest, column, axis=1)
    return [] if rest.shape[1] else basis


def _to_flint(matrix: ExactIntegers) -> Any:
    return fmpz_mat(*matrix.shape, matrix.ravel().tolist())


def _from_flint(matrix: Any) -> ExactIntegers:
    entries = np.array(list(map(int, matrix.entries())), dtype=object)
    return narrow(entries.reshape(matrix.nrows(), matrix.ncols()))
