"""The moment matrix with rows for pairs, and the sets of vertices that its entries stand for.

Think of a feasible point as a random stable set with the 0/1 vector s. The *moment* of a set of
vertices is the mean of Π s_v over that set, and so is 0 unless the set is stable. Each row of the
*moment matrix* belongs to a set, and each entry is the moment of the union of its two sets. This
matrix is positive semidefinite.

Row 0 belongs to the empty set, and row v + 1 to the vertex v. These rows give the matrix of
(T_{n+1}). Further rows for stable *pairs* of vertices make the relaxation tighter. Their entries
are moments of up to four vertices, and entries with the same union must be equal.
"""

from collections.abc import Sequence

import numpy as np

from stab2.hull.symmetry_search import Permutation, merged_orbits
from stab2.runtime.arrays import Flags, Integers

NO_PAIRS: Integers = np.empty((0, 2), dtype=np.int64)

#: Exchanging the numbers at these places, wherever they are out of order, sorts any four numbers.
_SORTING_NETWORK = ((0, 1), (2, 3), (0, 2), (1, 3), (1, 2))


class Moments:
    """The entries of the matrix for ``pairs`` i < j, which the ``generators`` must permute.

    A set is written in *digits*, which are v + 1 for each vertex v, and 0 for an empty place. Its
    *key* is the number in base n + 1 that has these digits in ascending order. A set is *small* if
    it has at most two vertices, and its key is then a place in the flattened matrix without pairs.

    Each moment has a *number*. For a small set that is its key. The large sets that occur in the
    matrix get the numbers from (n + 1)² on, one for each of their orbits under the generators.

    Attributes
    ----------
    sets : ndarray
        The two digits of each row's set.
    entries : tuple of ndarray
        The row and the column of each entry in the upper triangle whose union is stable.
    numbers : ndarray
        The number of the moment in each of those entries.
    count : int
        A bound that all numbers lie below.
    """

    def __init__(
        self, adjacency: Flags, pairs: Integers, generators: Sequence[Permutation]
    ) -> None:
        n = len(adjacency)
        self._base = n + 1
        self._first_large_key = self._base**2
        # The graph and the generators are restated for digits. The digit 0 has no neighbours.
        self._adjacency = np.pad(adjacency, (1, 0))
        self._generators = [np.append(0, generator + 1) for generator in generators]

        empty_set_and_vertices = np.column_stack(
            [np.zeros(n + 1, dtype=np.int64), np.arange(n + 1)]
        )
        self.sets = np.vstack([empty_set_and_vertices, pairs + 1])
        self.entries = np.nonzero(np.triu(self.are_stable(self.sets)))
        rows, columns = self.entries
        keys = self.union_keys(self.sets[rows], self.sets[columns])

        is_large = keys >= self._first_large_key
        self._large_keys, place_among_large = np.unique(keys[is_large], return_inverse=True)
        self._orbit_of_large = self._orbits(self._large_keys)
        self.numbers = keys
        self.numbers[is_large] = self._first_large_key + self._orbit_of_large[place_among_large]
        large_orbit_count = int(self._orbit_of_large.max(initial=-1)) + 1
        self.count = self._first_large_key + large_orbit_count

    def are_stable(self, sets: Integers) -> Flags:
        """Return for each of some stable sets, and each row, whether their union is stable."""
        is_neighbour = self._adjacency[sets[:, 0]] | self._adjacency[sets[:, 1]]
        return ~(is_neighbour[:, self.sets[:, 0]] | is_neighbour[:, self.sets[:, 1]])

    def union_keys(self, first: Integers, second: Integers) -> Integers:
        """Return the key of each union ``first[r]`` ∪ ``second[r]``, of sets in two digits."""
        a, b = first.T.astype(np.int32)
        digits = [a, b]
        for digit in second.T.astype(np.int32):
            is_repeated = (digit == a) | (digit == b)
            digits.append(np.where(is_repeated, 0, digit))
        return self._keys_of(digits)

    def number_of(self, keys: Integers) -> Integers:
        """Return the numbers of the sets with these keys. A large set in no entry gets -1."""
        places = np.searchsorted(self._large_keys, keys)
        # The appended values serve the keys that are beyond the last known one.
        is_known = np.append(self._large_keys, -1)[places] == keys
        orbits = np.append(self._orbit_of_large, 0)[places]
        numbers_if_large = np.where(is_known, self._first_large_key + orbits, -1)
        return np.where(keys < self._first_large_key, keys, numbers_if_large)

    def row_permutations(self) -> list[Permutation]:
        """Return the permutation of the rows that each generator causes."""
        place_values = (self._base, 1)
        keys = self.sets @ place_values
        rows_by_key = np.argsort(keys)
        sorted_keys = keys[rows_by_key]
        permutations = []
        for generator in self._generators:
            image_keys = np.sort(generator[self.sets]) @ place_values
            permutations.append(rows_by_key[np.searchsorted(sorted_keys, image_keys)])
        return permutations

    def _orbits(self, keys: Integers) -> Integers:
        """Return the orbit of each set, numbered from 0. The keys must be ascending."""
        places = np.arange(len(keys))
        if not self._generators:
            return places
        digits = [keys // self._base**power % self._base for power in range(4)]
        permutations = []
        for generator in self._generators:
            image_keys = self._keys_of([generator[digit] for digit in digits])
            permutations.append(np.searchsorted(keys, image_keys))
        first_in_orbit = merged_orbits(places, permutations)
        orbit_if_first = np.cumsum(first_in_orbit == places) - 1
        return orbit_if_first[first_in_orbit]

    def _keys_of(self, digits: list[Integers]) -> Integers:
        """Return the keys of sets, from a list of four arrays of digits. The list gets sorted."""
        for i, j in _SORTING_NETWORK:
            smaller = np.minimum(digits[i], digits[j])
            digits[j] = np.maximum(digits[i], digits[j])
            digits[i] = smaller
        keys = np.zeros(len(digits[0]), dtype=np.int64)
        for digit in digits:
            keys = keys * self._base + digit
        return keys
