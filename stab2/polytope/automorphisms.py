"""The automorphisms of a graph, which are symmetries of its STAB², and their orbits on pairs.

`automorphisms` is for reducing a problem on a graph of any size, and may return only a subgroup.
`automorphism_group` is for counting on a small graph, and always returns the whole group.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from stab2.hull.symmetry_search import Permutation, StoredMatrix, SymmetrySearch, merged_orbits
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import NEVER, Deadline


@dataclass(frozen=True)
class AutomorphismSettings:
    """How much effort goes into the automorphisms of a graph. Any subgroup of them is of use."""

    #: The most generators that are returned. Each costs a pass over all pairs of vertices, also in
    #: the checker of a certificate.
    max_generators: int = 12
    #: The search gives up after this many refinements, which take about a second on a small graph.
    max_refinements: int = 6000
    #: It also gives up after reading this many entries of the adjacency matrix, which takes about a
    #: second on a large graph.
    max_entries_read: int = 2 * 10**9


_DEFAULT_SETTINGS = AutomorphismSettings()


def automorphisms(
    adjacency: Flags | Integers,
    colours: Sequence[Hashable],
    deadline: Deadline = NEVER,
    settings: AutomorphismSettings = _DEFAULT_SETTINGS,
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
    number_of = {colour: i for i, colour in enumerate(dict.fromkeys(colours))}
    colour_numbers = np.array([number_of[colour] for colour in colours], dtype=np.int64)
    # Each refinement reads the whole matrix.
    refinements = min(settings.max_refinements, settings.max_entries_read // (adjacency.size + 1))
    search = SymmetrySearch(StoredMatrix(adjacency), colour_numbers, refinements, deadline)
    generators = [generator for found, _ in search.levels() for generator in found]
    if len(generators) <= settings.max_generators:
        return generators
    return _random_products(generators, count=settings.max_generators)


@dataclass(frozen=True)
class AutomorphismGroup:
    """All automorphisms of a graph: permutations that generate them, and their number."""

    generators: list[Permutation]
    order: int


def automorphism_group(adjacency: Flags | Integers) -> AutomorphismGroup:
    """Return the whole group of the permutations that keep the edges, from igraph's BLISS.

    The edges may have colours, as positive entries of ``adjacency``. Its diagonal is not read.

    Examples
    --------
    >>> automorphism_group(np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]])).order
    6
    >>> automorphism_group(np.array([[0, 1, 2], [1, 0, 1], [2, 1, 0]]))
    AutomorphismGroup(generators=[array([2, 1, 0])], order=2)
    """
    # Loading igraph takes half a second, which other work need not wait for.
    import igraph

    # BLISS knows only colours of vertices. So each edge gets a vertex of its colour in its middle.
    n = len(adjacency)
    edges = np.argwhere(np.triu(adjacency, 1)).tolist()
    halves = [(end, middle) for middle, edge in enumerate(edges, start=n) for end in edge]
    colours = [0] * n + [int(adjacency[i, j]) for i, j in edges]
    subdivided = igraph.Graph(len(colours), halves)
    generators = subdivided.automorphism_group(color=colours)
    return AutomorphismGroup(
        generators=[np.array(generator[:n], dtype=np.int64) for generator in generators],
        order=subdivided.count_automorphisms(color=colours),
    )


def pair_orbits(size: int, generators: Sequence[Permutation]) -> Integers:
    """Return the symmetric matrix whose entry (i, j) is the number of the orbit of {i, j}.

    The orbits are numbered from 0. The pairs include those with i = j.
    """
    rows, columns = np.triu_indices(size)
    pairs = np.arange(len(rows))
    pair_at = np.empty((size, size), dtype=np.int64)
    pair_at[rows, columns] = pairs
    pair_at[columns, rows] = pairs
    if not generators:
        return pair_at
    on_pairs = [pair_at[generator[rows], generator[columns]] for generator in generators]
    least_in_orbit = merged_orbits(pairs, on_pairs)
    _, orbit_numbers = np.unique(least_in_orbit, return_inverse=True)
    return orbit_numbers[pair_at]


def _random_products(generators: list[Permutation], count: int) -> list[Permutation]:
    """Return a few products, which nearly always have the orbits on pairs of all generators."""
    random = np.random.default_rng(0)
    products = []
    for _ in range(count):
        product = np.arange(len(generators[0]))
        for chosen in random.integers(len(generators), size=4 * len(generators)):
            product = product[generators[chosen]]
        products.append(product)
    return products
