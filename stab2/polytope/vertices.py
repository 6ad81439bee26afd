"""Stable sets, and the vertices of STAB² and SSTAB² that they span (Definitions 1, 2 and 8)."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from stab2.errors import TooLargeError
from stab2.graphs.graph import Graph

MAX_COORDINATES = 50_000_000


def stable_sets(graph: Graph) -> NDArray[np.int64]:
    """Return every stable set as a 0/1 row, the empty set first.

    The rows ascend as binary numbers whose lowest digit is vertex 0.
    """
    most = MAX_COORDINATES // max(graph.n * (graph.n + 1) // 2, 1)
    sets = np.zeros((1, graph.n), dtype=bool)
    for vertex in range(graph.n):
        extended = sets[~sets[:, graph.adjacency[vertex]].any(axis=1)]
        extended[:, vertex] = True
        sets = np.vstack([sets, extended])
        if len(sets) > most:
            raise TooLargeError(
                f"a graph of order {graph.n} with more than {most} stable sets has too many "
                "stable set matrices to list: take a smaller subgraph"
            )
    return sets.astype(np.int64)


def stable_set_matrices(sets: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the coordinates of s sᵀ for each row s: the vertices of STAB²."""
    rows, columns = np.triu_indices(sets.shape[1])
    return sets[:, rows] * sets[:, columns]


def scaled_stable_set_matrices(sets: NDArray[np.int64]) -> list[tuple[Fraction, ...]]:
    """Return the coordinates of s sᵀ / sᵀs for each row s, or 0: the vertices of SSTAB²."""
    sizes = np.maximum(sets.sum(axis=1), 1).tolist()
    matrices = stable_set_matrices(sets).tolist()
    return [
        tuple(Fraction(entry, size) for entry in matrix)
        for matrix, size in zip(matrices, sizes, strict=True)
    ]
