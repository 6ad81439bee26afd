"""Finding the permutations of a list of vectors that come from linear maps.

With the vectors as the rows of R, these are the permutations that keep R (RᵀR)⁻¹ Rᵀ (Bremner,
Dutour Sikirić, Pasechnik, Rehn and Schürmann, "Computing symmetry groups of polyhedra"). They are
sought on hashes of that matrix, and each is then checked exactly.
"""

from dataclasses import dataclass
from itertools import takewhile
from math import prod

import numpy as np
from numpy.typing import NDArray

from stab2.hull import integers
from stab2.hull.group import LARGEST_ORDER, Group, generated_by
from stab2.hull.integers import ExactIntegers
from stab2.hull.symmetry_search import Permutation, SymmetrySearch
from stab2.runtime.arrays import Integers, hashed

# About five seconds, in which even a small refinement costs as much as reading so many entries.
_MOST_ENTRIES_READ, _LEAST_COST = 10**10, 10**5
# Equal numbers stay equal modulo this, and sums of thousands of products fit in 64 bits.
_PRIME = 33_554_393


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

    hashes = hashed_products(rows)
    kinds = hashes.diagonal() + (0 if colours is None else colours << 16)
    classes, kinds = np.unique(kinds, return_inverse=True)
    if len(classes) == len(rows):
        return Symmetries(len(rows), [])
    refinements = _MOST_ENTRIES_READ // max(hashes.size, _LEAST_COST)
    search = SymmetrySearch(hashes, kinds, refinements, confirm=is_linear)
    levels = list(takewhile(lambda level: level[1], search.levels()))
    return Symmetries(len(rows), levels, is_whole=not search.has_given_up())


def hashed_products(rows: ExactIntegers) -> NDArray[np.uint16]:
    """Return a number for each pair of rows, which every symmetry keeps."""
    form = integers.scaled_inverse(integers.product(rows.T, rows))
    left, middle = ((part % _PRIME).astype(np.uint64) for part in (rows, form))
    # Refinement adds entries up, and of a projection's own entries such sums would tell nothing.
    products = left @ middle % _PRIME @ left.T % _PRIME
    return (hashed(products + 1) >> 48).astype(np.uint16)
