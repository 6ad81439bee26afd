"""Automorphisms of a graph, which are symmetries of its STAB², and their orbits of entries."""

from collections.abc import Hashable, Sequence

import numpy as np

from stab2.hull.symmetry_search import Permutation, StoredMatrix, SymmetrySearch, merged_orbits
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import NEVER, Deadline

_MOST_GENERATORS = 12  # Each costs a pass over all pairs, in the checker too.
# The search gives up after about a second: on small graphs by the first, on large by the second.
_MOST_REFINEMENTS, _MOST_ENTRIES_READ = 6000, 2 * 10**9


def automorphisms(
    adjacency: Flags | Integers, colours: Sequence[Hashable], deadline: Deadline = NEVER
) -> list[Permutation]:
    """Return a few permutations that keep the edges and the ``colours`` of the vertices.

    The edges may have colours too, as small positive entries of ``adjacency``.

    Examples
    --------
    >>> path = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], dtype=bool)
    >>> automorphisms(path, [1, 1, 1])
    [array([2, 1, 0])]
    >>> automorphisms(path, [1, 1, 2])
    []
    """
    number = {colour: i for i, colour in enumerate(dict.fromkeys(colours))}
    numbers = np.array([number[c] for c in colours], dtype=np.int64)
    refinements = min(_MOST_REFINEMENTS, _MOST_ENTRIES_READ // (adjacency.size + 1))
    search = SymmetrySearch(StoredMatrix(adjacency), numbers, refinements, deadline)
    generators = [generator for found, _ in search.levels() for generator in found]
    if len(generators) <= _MOST_GENERATORS:
        return generators
    # Random products nearly always have the same orbits on pairs as all the generators.
    random = np.random.default_rng(0)
    products = []
    for _ in range(_MOST_GENERATORS):
        product = np.arange(len(adjacency))
        for chosen in random.integers(len(generators), size=4 * len(generators)):
            product = product[generators[chosen]]
        products.append(product)
    return products


def pair_orbits(size: int, generators: Sequence[Permutation]) -> Integers:
    """Return the symmetric matrix that numbers the orbits of the pairs {i, j}, from 0."""
    rows, columns = np.triu_indices(size)
    number = np.empty((size, size), dtype=np.int64)
    number[rows, columns] = number[columns, rows] = np.arange(len(rows))
    if not generators:
        return number
    orbit = merged_orbits(np.arange(len(rows)), [number[g[rows], g[columns]] for g in generators])
    return np.unique(orbit, return_inverse=True)[1][number]
