"""The stable sets of a graph, and their matrices, which are the vertices of STAB² and SSTAB².

These are the paper's Definitions 1, 2 and 8.
"""

from fractions import Fraction

import numpy as np

from stab2.errors import TooLargeError
from stab2.graphs.graph import Graph
from stab2.polytope.coordinates import dimension
from stab2.runtime import memory
from stab2.runtime.arrays import Flags, Integers

# The most coordinates that all stable set matrices of a graph may have together.
MAX_COORDINATES = 50_000_000
# The peak memory for one coordinate on its way to a file, if it is an integer.
_BYTES_PER_INTEGER = 40
# The same, if it is a fraction.
_BYTES_PER_FRACTION = 100


def stable_sets(graph: Graph) -> Integers:
    """Return every stable set as a 0/1 row, the empty set first.

    The rows ascend as binary numbers whose lowest digit is vertex 0.
    """
    check_listable(graph.n)
    most = MAX_COORDINATES // max(dimension(graph.n), 1)
    sets = list_stable_sets(graph.adjacency, most)
    if sets is None:
        raise _too_many(graph.n, most + 1)
    return sets.astype(np.int64)


def list_stable_sets(adjacency: Flags, most: int) -> Flags | None:
    """Return the rows of `stable_sets` as flags, or None if there are more than ``most``."""
    sets = np.zeros((1, len(adjacency)), dtype=bool)
    for vertex, neighbours in enumerate(adjacency):
        has_neighbour = sets @ neighbours
        extended = sets[~has_neighbour]
        extended[:, vertex] = True
        sets = np.concatenate([sets, extended])
        if len(sets) > most:
            return None
    return sets


def check_listable(n: int) -> None:
    """Refuse an order at which even the n + 1 stable set matrices of a clique are too many."""
    if (n + 1) * dimension(n) > MAX_COORDINATES:
        raise _too_many(n, n + 1)


def stable_set_matrices(sets: Integers) -> Integers:
    """Return the coordinates of s sᵀ for each row s: the vertices of STAB²."""
    _require_memory(sets, _BYTES_PER_INTEGER)
    rows, columns = np.triu_indices(sets.shape[1])
    return sets[:, rows] * sets[:, columns]


def scaled_stable_set_matrices(sets: Integers) -> list[tuple[Fraction, ...]]:
    """Return the vertices of SSTAB²: the coordinates of s sᵀ / sᵀs for each row s.

    The empty set gives the zero matrix.
    """
    _require_memory(sets, _BYTES_PER_FRACTION)
    sizes = np.maximum(sets.sum(axis=1), 1).tolist()
    matrices = stable_set_matrices(sets).tolist()
    return [
        tuple(Fraction(entry, size) for entry in matrix)
        for matrix, size in zip(matrices, sizes, strict=True)
    ]


def _require_memory(sets: Integers, bytes_each: int) -> None:
    needed = len(sets) * dimension(sets.shape[1]) * bytes_each
    memory.require(needed, f"{len(sets):,} stable set matrices", "take a smaller subgraph")


def _too_many(n: int, least: int) -> TooLargeError:
    return TooLargeError(
        f"a graph of order {n} with {least} or more stable sets has too many stable set "
        f"matrices to list (the limit is {MAX_COORDINATES:,} entries): take a smaller subgraph"
    )
