"""Automorphisms of a graph, found by individualisation and refinement.

The search gives up after a fixed amount of work. That is safe: any subgroup will do for reducing
a problem, and each permutation returned has been checked against the graph.
"""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from stab2.runtime.arrays import Flags, Integers

Permutation = Integers

_MOST_GENERATORS = 12
_MOST_REFINEMENTS = 6000
_MOST_ENTRIES_READ = 2 * 10**9
_MOST_DEPTH = 500


def automorphisms(
    adjacency: Flags, colours: Sequence[Any], deadline: float = float("inf")
) -> list[Permutation]:
    """Return a few permutations that keep the edges and the ``colours`` of the vertices.

    Examples
    --------
    >>> path = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], dtype=bool)
    >>> automorphisms(path, [1, 1, 1])
    [array([2, 1, 0])]
    >>> automorphisms(path, [1, 1, 2])
    []
    """
    number = {colour: i for i, colour in enumerate(dict.fromkeys(colours))}
    search = _Search(adjacency, np.array([number[c] for c in colours], dtype=np.int64), deadline)
    generators = search.run()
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
    orbit = _orbits(np.arange(len(rows)), [number[g[rows], g[columns]] for g in generators])
    return np.unique(orbit, return_inverse=True)[1][number]


def _orbits(least: Integers, generators: Sequence[Permutation]) -> Integers:
    """Merge the classes given by their ``least`` members until the generators keep them."""
    while True:
        before, least = least, least.copy()
        for generator in generators:
            np.minimum.at(least, least.copy(), least[generator])
            least = least[least]
        if np.array_equal(before, least):
            return least


class _Search:
    def __init__(self, adjacency: Flags, colours: Integers, deadline: float) -> None:
        n = len(adjacency)
        self.adjacency, self.colours, self.deadline = adjacency, colours, deadline
        self.counting = adjacency.astype(float)
        # Sums of n such numbers are exact in floating point, whatever their order.
        self.codes = np.random.default_rng(0).integers(2**52 // (n + 1), size=(2, n + 1)) * 1.0
        self.refinements_left = min(_MOST_REFINEMENTS, _MOST_ENTRIES_READ // (n * n + 1))
        # The first path down the tree: colourings, their fingerprints, and the vertices chosen.
        self.path: list[tuple[Integers, bytes]] = []
        self.base: list[int] = []

    def run(self) -> list[Permutation]:
        n = len(self.colours)
        self.path.append(self._refine(self.colours))
        while (sizes := np.bincount(self.path[-1][0], minlength=1)).max() > 1:
            if self._exhausted() or len(self.base) > _MOST_DEPTH:
                return []
            colouring = self.path[-1][0]
            self.base.append(int(np.argmax(colouring == sizes.argmax())))
            self.path.append(self._single_out(colouring, self.base[-1]))

        generators: list[Permutation] = []
        orbit = np.arange(n)
        for depth, vertex in reversed(list(enumerate(self.base))):
            colouring = self.path[depth][0]
            tried = [vertex]
            for image in np.flatnonzero(colouring == colouring[vertex]).tolist():
                if orbit[image] in orbit[tried]:
                    continue
                found = self._match(depth, colouring, image)
                if found is None:
                    tried.append(image)
                else:
                    generators.append(found)
                    orbit = _orbits(orbit, [found])
        return generators

    def _match(self, depth: int, colouring: Integers, image: int) -> Permutation | None:
        """Return an automorphism that takes the first path to ``colouring``, then ``image``."""
        if self._exhausted():
            return None
        theirs, fingerprint = self._single_out(colouring, image)
        ours, expected = self.path[depth + 1]
        if fingerprint != expected:
            return None
        # Moving as few vertices as possible is often right, long before all cells are single.
        guess = np.arange(len(ours))
        moved = np.flatnonzero(ours != theirs)
        guess[moved[np.argsort(ours[moved])]] = moved[np.argsort(theirs[moved])]
        if np.array_equal(self.colours[guess], self.colours) and np.array_equal(
            self.adjacency[guess[moved]][:, guess], self.adjacency[moved]
        ):
            return guess
        if depth + 1 < len(self.base):
            for deeper in np.flatnonzero(theirs == ours[self.base[depth + 1]]).tolist():
                if (found := self._match(depth + 1, theirs, deeper)) is not None:
                    return found
        return None

    def _single_out(self, colouring: Integers, vertex: int) -> tuple[Integers, bytes]:
        colouring = colouring.copy()
        colouring[vertex] = colouring.max() + 1
        return self._refine(colouring)

    def _refine(self, colouring: Integers) -> tuple[Integers, bytes]:
        """Split the cells by the colours of the neighbours, until none splits."""
        while True:
            self.refinements_left -= 1
            cells = colouring.max(initial=-1) + 1
            hashed = self.counting @ self.codes[0, colouring] + self.codes[1, colouring]
            ascending = np.sort(hashed)
            distinct = np.append(ascending[:1], ascending[1:][ascending[1:] > ascending[:-1]])
            colouring = np.searchsorted(distinct, hashed)
            if len(distinct) <= cells:
                return colouring, ascending.tobytes()

    def _exhausted(self) -> bool:
        return self.refinements_left <= 0 or time.monotonic() > self.deadline
