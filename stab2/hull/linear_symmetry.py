"""Finding the permutations of a list of vectors that come from linear maps.

With the vectors as the rows of R, these are the permutations that keep R (RᵀR)⁻¹ Rᵀ (Bremner,
Dutour Sikirić, Pasechnik, Rehn and Schürmann, "Computing symmetry groups of polyhedra"). They are
sought on hashes of that matrix, and each is then checked exactly.
"""

import numpy as np
from numpy.typing import NDArray

from stab2.hull import integers
from stab2.hull.group import LARGEST_ORDER, Group, generated_by
from stab2.hull.integers import ExactIntegers
from stab2.hull.symmetry_search import Permutation, SymmetrySearch

MOST_VECTORS = 3000  # The matrix has an entry for each pair of them.
# About five seconds, in which even a small refinement costs as much as reading so many entries.
_MOST_ENTRIES_READ, _LEAST_COST = 10**10, 10**5
# Equal numbers stay equal modulo this, and sums of thousands of products fit in 64 bits.
_PRIME = 33_554_393
_SCRAMBLER = 0x9E3779B97F4A7C15  # Knuth's multiplicative hash


def linear_symmetries(rows: ExactIntegers) -> Group:
    """Return the symmetry group of distinct rows with independent columns, or a subgroup of it.

    Examples
    --------
    >>> linear_symmetries(np.array([[1, 0, 0], [1, 0, 5], [1, 3, 0], [1, 3, 5]])).order
    8
    """

    def is_linear(images: Permutation) -> bool:
        return integers.rank(np.hstack([rows, rows[images]])) == rows.shape[1]

    hashes = _hashed_products(rows)
    colours = np.unique(hashes.diagonal(), return_inverse=True)[1]
    refinements = _MOST_ENTRIES_READ // max(hashes.size, _LEAST_COST)
    generators, order = [np.arange(len(rows))], 1
    for found, factor in SymmetrySearch(hashes, colours, refinements, confirm=is_linear).levels():
        if not 0 < order * factor < LARGEST_ORDER:
            break
        generators, order = generators + found, order * factor
    return generated_by(generators, len(rows), order)


def _hashed_products(rows: ExactIntegers) -> NDArray[np.uint16]:
    form = integers.scaled_inverse(integers.product(rows.T, rows))
    left, middle = ((part % _PRIME).astype(np.uint64) for part in (rows, form))
    # Refinement adds entries up, and of a projection's own entries such sums would tell nothing.
    mixed = (left @ middle % _PRIME @ left.T % _PRIME + 1) * np.uint64(_SCRAMBLER)
    return ((mixed ^ mixed >> 32) * np.uint64(_SCRAMBLER) >> 48).astype(np.uint16)
