"""Finding the permutations of a list of vectors that come from linear maps.

With the vectors as the rows of R, these are the permutations that keep the matrix of inner products
R (RᵀR)⁻¹ Rᵀ (Bremner, Dutour Sikirić, Pasechnik, Rehn and Schürmann, "Computing symmetry groups of
polyhedra"). They are sought on hashes of that matrix, and each is then checked exactly.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from stab2.hull import integers
from stab2.hull.conversion.tuning import SymmetrySettings
from stab2.hull.group import LARGEST_ORDER, Group, generated_by
from stab2.hull.integers import ExactIntegers
from stab2.hull.symmetry_search import PairMatrix, Permutation, StoredMatrix, SymmetrySearch
from stab2.runtime.arrays import Integers, hashed

#: Even the smallest refinement of a colouring takes as long as reading this many matrix entries.
_MIN_REFINEMENT_COST = 10**5
#: A product of two integers takes as long as reading this many floating-point entries.
_COST_OF_A_PRODUCT = 2
#: The inner products are taken modulo this prime. Equal numbers stay equal, and a sum of 2¹⁶
#: products of residues fits in 64 bits.
_PRIME = 8_388_593


@dataclass(frozen=True)
class Symmetries:
    """A group of permutations, as a chain of subgroups.

    Attributes
    ----------
    n : int
        The number of points that are permuted.
    levels : list
        A pair for each subgroup of the chain, from the smallest up: the generators that it adds,
        and the factor by which its order exceeds that of the subgroup before.
    is_whole : bool
        Whether the group is known to have all symmetries. It is False if the search gave up.
    """

    n: int
    levels: list[tuple[list[Permutation], int]]
    is_whole: bool = True

    @property
    def generators(self) -> list[Permutation]:
        """Permutations that generate the group."""
        return [generator for added, _ in self.levels for generator in added]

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
        identity = np.arange(self.n)
        return generated_by([identity, *self.generators], self.n, self.order)


def linear_symmetries(
    rows: ExactIntegers, colours: Integers | None = None, settings: SymmetrySettings | None = None
) -> Symmetries:
    """Return the permutations of the rows that come from linear maps, and keep their ``colours``.

    The rows must be distinct, and their columns independent.

    Examples
    --------
    >>> linear_symmetries(np.array([[1, 0, 0], [1, 0, 5], [1, 3, 0], [1, 3, 5]])).order
    8
    """
    settings = settings or SymmetrySettings()
    row_count, rank = rows.shape

    def is_linear(permutation: Permutation) -> bool:
        return integers.rank(np.hstack([rows, rows[permutation]])) == rank

    # A symmetry can only exchange rows of the same colour and with the same diagonal entry.
    products = _FactoredProducts(rows)
    invariants = products.diagonal()
    if colours is not None:
        invariants = invariants + colours * _PRIME
    distinct_invariants, first_colouring = np.unique(invariants, return_inverse=True)
    if len(distinct_invariants) == row_count:
        return Symmetries(row_count, [])

    search = SymmetrySearch(
        products.fastest_form(settings),
        first_colouring,
        _max_refinements(row_count, rank, settings),
        confirm=is_linear,
    )
    levels = []
    for generators, factor in search.levels():
        if not factor:  # The search gave up before it had finished this level.
            break
        levels.append((generators, factor))
    return Symmetries(row_count, levels, is_whole=not search.has_given_up())


def inner_products(rows: ExactIntegers, settings: SymmetrySettings) -> PairMatrix:
    """Return a matrix with a number for each pair of rows, which every linear symmetry keeps."""
    return _FactoredProducts(rows).fastest_form(settings)


def _max_refinements(row_count: int, rank: int, settings: SymmetrySettings) -> int:
    """Return how many refinements of a colouring the search can afford."""
    if row_count <= settings.max_rows_stored:
        cost = row_count * row_count
    else:
        cost = _COST_OF_A_PRODUCT * row_count * rank * rank
    return settings.max_entries_read // max(cost, _MIN_REFINEMENT_COST)


class _FactoredProducts:
    """The `PairMatrix` R (RᵀR)⁻¹ Rᵀ, scaled to integers and modulo a prime, as two factors.

    The matrix is ``left @ right.T``. From the factors, weighted sums of the entries of each row,
    and of their squares, take time that is only linear in the number of rows.
    """

    def __init__(self, rows: ExactIntegers) -> None:
        inverse_gram = integers.scaled_inverse(integers.product(rows.T, rows))
        self._right = (rows % _PRIME).astype(np.int64)
        self._left = self._right @ (inverse_gram % _PRIME).astype(np.int64) % _PRIME

    def fastest_form(self, settings: SymmetrySettings) -> PairMatrix:
        """Return the stored matrix if it is small, since that tells more rows apart."""
        if len(self._right) > settings.max_rows_stored:
            return self
        products = (self._left @ self._right.T % _PRIME).astype(np.uint64)
        # The entries are hashed because refinement adds them up, and sums of the entries of a
        # projection matrix would tell nothing.
        return StoredMatrix((hashed(products + 1) >> 48).astype(np.uint16))

    def diagonal(self) -> Integers:
        return (self._left * self._right).sum(axis=1) % _PRIME

    def signatures(self, colouring: Integers) -> Integers:
        """Return a hash of each row's colour, and of its entries and their squares by colour."""
        weights = _random_residues(colouring)
        weighted = self._right * weights[:, None] % _PRIME
        moments = weighted.T @ self._right % _PRIME
        sums_of_squares = (self._left @ moments % _PRIME * self._left).sum(axis=1) % _PRIME
        both_sums = (self._times(weights) * _PRIME + sums_of_squares).astype(np.uint64)
        hashes = hashed(hashed(both_sums) + colouring.astype(np.uint64))
        # The shift makes the hashes fit among signed integers too.
        return (hashes >> 12).astype(np.int64)

    def is_kept_by(self, permutation: Permutation) -> bool:
        """Tell whether the permutation commutes with the matrix on one irregular vector.

        That rules out nearly all permutations that the exact test would refuse.
        """
        vector = _random_residues(np.arange(len(permutation)))
        return np.array_equal(self._times(vector[permutation]), self._times(vector)[permutation])

    def _times(self, vector: Integers) -> Integers:
        """Return the product of the matrix with a vector."""
        return self._left @ (vector @ self._right % _PRIME) % _PRIME


def _random_residues(numbers: Integers) -> Integers:
    """Return residues that look random, and are equal for equal numbers."""
    return (hashed(numbers.astype(np.uint64) + 1) % _PRIME).astype(np.int64)
