"""The moment matrix with rows for pairs, and the sets of vertices that its entries stand for.

Row 0 belongs to the empty set, row v + 1 to the vertex v, and the later rows to stable pairs. An
entry is the mean of Π s_v over the union of its two sets, and so 0 unless that union is stable.
"""

from collections.abc import Sequence

import numpy as np

from stab2.hull.symmetry_search import Permutation, merged_orbits
from stab2.runtime.arrays import Flags, Integers

NO_PAIRS: Integers = np.empty((0, 2), dtype=np.int64)


class Moments:
    """The entries of the matrix for ``pairs`` i < j, which the ``generators`` must permute.

    A set has a *key*: its numbers v + 1, ascending, as the digits in base n + 1. So the key of a
    set of at most two vertices is its place in the flattened matrix without pairs.

    Attributes
    ----------
    sets : ndarray
        The two digits of each row's set.
    entries : tuple of ndarray
        The row and the column of each entry in the upper triangle whose union is stable.
    numbers : ndarray
        The `number_of` the union of each of those.
    count : int
        How many numbers there are.
    """

    def __init__(
        self, adjacency: Flags, pairs: Integers, generators: Sequence[Permutation]
    ) -> None:
        n = len(adjacency)
        self._base, self._adjacency = n + 1, np.pad(adjacency, (1, 0))
        self._images = [np.append(0, generator + 1) for generator in generators]
        singles = np.column_stack([np.zeros(n + 1, dtype=np.int64), np.arange(n + 1)])
        self.sets = np.vstack([singles, pairs + 1])
        self.entries = np.nonzero(np.triu(self.are_stable(self.sets)))
        keys = self.union_keys(*(self.sets[end] for end in self.entries))
        is_large = keys >= self._base**2
        self._large, places = np.unique(keys[is_large], return_inverse=True)
        self._orbit_of_large = self._orbits(self._large)
        keys[is_large] = self._base**2 + self._orbit_of_large[places]
        self.numbers = keys
        self.count = self._base**2 + int(self._orbit_of_large.max(initial=-1)) + 1

    def are_stable(self, sets: Integers) -> Flags:
        """Return for each of some stable sets, and each row, whether their union is stable."""
        near = self._adjacency[sets[:, 0]] | self._adjacency[sets[:, 1]]
        return ~(near[:, self.sets[:, 0]] | near[:, self.sets[:, 1]])

    def union_keys(self, first: Integers, second: Integers) -> Integers:
        """Return the keys of the unions of sets that have two digits each."""
        (a, b), (c, d) = (sets.T.astype(np.int32) for sets in (first, second))
        c, d = (np.where((digit == a) | (digit == b), 0, digit) for digit in (c, d))
        return self._key([a, b, c, d])

    def number_of(self, keys: Integers) -> Integers:
        """Return the key of a set of at most two vertices, and a number for a larger one's orbit.

        A larger set that is in no entry gets -1.
        """
        at = np.searchsorted(self._large, keys)
        is_there = np.append(self._large, -1)[at] == keys
        large = np.where(is_there, self._base**2 + np.append(self._orbit_of_large, 0)[at], -1)
        return np.where(keys < self._base**2, keys, large)

    def row_permutations(self) -> list[Permutation]:
        """Return what the generators do to the rows."""
        digits = self._base, 1
        order = np.argsort(keys := self.sets @ digits)
        images = (np.sort(image[self.sets]) @ digits for image in self._images)
        return [order[np.searchsorted(keys[order], image)] for image in images]

    def _orbits(self, keys: Integers) -> Integers:
        orbit = np.arange(len(keys))
        if not self._images:
            return orbit
        digits = [keys // self._base**place % self._base for place in range(4)]
        images = (self._key([image[digit] for digit in digits]) for image in self._images)
        least = merged_orbits(orbit, [np.searchsorted(keys, image) for image in images])
        return (np.cumsum(least == orbit) - 1)[least]

    def _key(self, digits: list[Integers]) -> Integers:
        for i, j in (0, 1), (2, 3), (0, 2), (1, 3), (1, 2):  # a sorting network
            digits[i], digits[j] = (
                np.minimum(digits[i], digits[j]),
                np.maximum(digits[i], digits[j]),
            )
        key = np.zeros(len(digits[0]), dtype=np.int64)
        for digit in digits:
            key = key * self._base + digit
        return key
