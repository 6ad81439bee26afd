"""Finding the permutations of a list of vectors that come from linear maps.

With the vectors as the rows of R, these are the permutations that keep R (RᵀR)⁻¹ Rᵀ (Bremner,
Dutour Sikirić, Pasechnik, Rehn and Schürmann, "Computing symmetry groups of polyhedra"). They are
sought on hashes of that matrix, and each is then checked exactly.
"""

from dataclasses import dataclass
from itertools import takewhile
from math import prod

import numpy as np

from stab2.hull import integers
from stab2.hull.group import LARGEST_ORDER, Group, generated_by
from stab2.hull.integers import ExactIntegers
from stab2.hull.symmetry_search import PairMatrix, Permutation, StoredMatrix, SymmetrySearch
from stab2.runtime.arrays import Integers, hashed

# About five seconds, in which even a small refinement costs as much as reading so many entries.
_MOST_ENTRIES_READ, _LEAST_COST = 10**10, 10**5
# Up to so many rows the matrix is stored. Beyond, it is known by its factors alone.
_MOST_ROWS_STORED = 3000
# A product in integers takes as long as reading so many floating-point entries.
_COST_OF_A_PRODUCT = 2
# Equal numbers stay equal modulo this, and a sum of 2¹⁶ products fits in 64 bits.
_PRIME = 8_388_593


@dataclass(frozen=True)
class Symmetries:
    """A group of permutations of n points.

    Attributes
    ----------
    n : int
    levels : list
        For each subgroup of a chain, from the least: new generators, and the factor of its order.
    is_whole : bool
        False if the search gave up, so that there may be more.
    """

    n: int
    levels: list[tuple[list[Permutation], int]]
    is_whole: bool = True

    @property
    def generators(self) -> list[Permutation]:
        """Permutations that generate the group."""
        return [generator for found, _ in self.levels for generator in found]

    @property
    def order(self) -> int:
        """The number of elements."""
        return prod(factor for _, factor in self.levels)

    def countable(self) -> "Symmetries":
        """Return the largest subgroup of the chain whose elements the kernels can count."""
        if self.order < LARGEST_ORDER:
            return self
        return Symmetries(self.n, self.levels[:-1], is_whole=False).countable()

    def chain(self) -> Group:
        """Return the stabiliser chain of a `countable` group."""
        return generated_by([np.arange(self.n), *self.generators], self.n, self.order)


def linear_symmetries(rows: ExactIntegers, colours: Integers | None = None) -> Symmetries:
    """Return the symmetries of distinct rows with independent columns that keep their colours.

    Examples
    --------
    >>> linear_symmetries(np.array([[1, 0, 0], [1, 0, 5], [1, 3, 0], [1, 3, 5]])).order
    8
    """

    def is_linear(images: Permutation) -> bool:
        return integers.rank(np.hstack([rows, rows[images]])) == rows.shape[1]

    factored = _FactoredProducts(rows)
    kinds = factored.diagonal() + (0 if colours is None else colours * _PRIME)
    classes, kinds = np.unique(kinds, return_inverse=True)
    if len(classes) == len(rows):
        return Symmetries(len(rows), [])
    n, d = rows.shape
    cost = n * n if n <= _MOST_ROWS_STORED else _COST_OF_A_PRODUCT * n * d * d
    refinements = _MOST_ENTRIES_READ // max(cost, _LEAST_COST)
    search = SymmetrySearch(factored.fastest_form(), kinds, refinements, confirm=is_linear)
    levels = list(takewhile(lambda level: level[1], search.levels()))
    return Symmetries(len(rows), levels, is_whole=not search.has_given_up())


def inner_products(rows: ExactIntegers) -> PairMatrix:
    """Return a number for each pair of rows, which every symmetry keeps."""
    return _FactoredProducts(rows).fastest_form()


class _FactoredProducts:
    """The `PairMatrix` R (RᵀR)⁻¹ Rᵀ, scaled to integers and modulo a prime, as its two factors.

    A sum over a row of its entries, or of their squares, then takes no n² steps.
    """

    def __init__(self, rows: ExactIntegers) -> None:
        form = integers.scaled_inverse(integers.product(rows.T, rows))
        self._right = (rows % _PRIME).astype(np.int64)
        self._left = self._right @ (form % _PRIME).astype(np.int64) % _PRIME

    def fastest_form(self) -> PairMatrix:
        """Return the stored matrix if it is small, since that tells more points apart."""
        if len(self._right) > _MOST_ROWS_STORED:
            return self
        products = (self._left @ self._right.T % _PRIME).astype(np.uint64)
        # Refinement adds entries up, and sums of a projection's own entries would tell nothing.
        return StoredMatrix((hashed(products + 1) >> 48).astype(np.uint16))

    def diagonal(self) -> Integers:
        return (self._left * self._right).sum(axis=1) % _PRIME

    def signatures(self, colouring: Integers) -> Integers:
        codes = _codes(colouring)
        weighted = self._right * codes[:, None] % _PRIME
        moments = weighted.T @ self._right % _PRIME
        sums_of_squares = (self._left @ moments % _PRIME * self._left).sum(axis=1) % _PRIME
        both = (self._times(codes) * _PRIME + sums_of_squares).astype(np.uint64)
        # The top bits are dropped, so that the hashes also fit among signed integers.
        return (hashed(hashed(both) + colouring.astype(np.uint64)) >> 12).astype(np.int64)

    def is_kept_by(self, permutation: Permutation) -> bool:
        # One product with an irregular vector sorts out nearly all that `is_linear` would refuse.
        vector = _codes(np.arange(len(permutation)))
        return np.array_equal(self._times(vector[permutation]), self._times(vector)[permutation])

    def _times(self, vector: Integers) -> Integers:
        return self._left @ (vector @ self._right % _PRIME) % _PRIME


def _codes(numbers: Integers) -> Integers:
    """Return residues that look random, and are equal for equal numbers."""
    return (hashed(numbers.astype(np.uint64) + 1) % _PRIME).astype(np.int64)
