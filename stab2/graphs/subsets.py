"""Many vertex subsets at once, as arrays of positions.

The subsets may be the user's, or all of one order, or enough to represent all up to symmetry. The
*order* of a subset is its number of vertices.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, combinations, islice
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.errors import InputError
from stab2.graphs.graph import Graph
from stab2.runtime.arrays import Integers, refuse_masked

#: Subsets of one order. Each row holds the positions of one subset, ascending.
Batch = Integers

# This many of the user's subsets are read between two checks of the memory.
_SUBSETS_AT_A_TIME = 20_000
# This many representatives are listed between two looks at the clock.
_REPRESENTATIVES_AT_A_TIME = 2000
# About this many entries of the adjacency matrix are gathered at once, which bounds the memory.
_ADJACENCIES_AT_A_TIME = 10**7


def read_batches(subsets: Any, graph: Graph) -> Iterator[Batch]:
    """Yield the subsets, given by label, a few at a time: there may be too many to hold."""
    if not _is_collection(subsets):
        raise InputError(f"subsets must be a collection of vertex subsets, not {subsets!r}")
    remaining = iter(subsets)
    while portion := list(islice(remaining, _SUBSETS_AT_A_TIME)):
        by_order = defaultdict(list)
        for subset in portion:
            # Most subsets are tuples, and the first test is much faster than the second.
            if type(subset) is not tuple and not _is_collection(subset):
                raise InputError(
                    f"a subset must be a collection of vertices, not {subset!r}: "
                    "write a single subset as [(0, 1, 2)]"
                )
            if hasattr(subset, "tolist"):
                refuse_masked(subset, "a subset")
                subset = subset.tolist()
            positions = graph.positions(subset)
            by_order[len(positions)].append(positions)
        for order, rows in by_order.items():
            if order > 0:
                yield np.sort(rows, axis=1)


def all_subsets(n: int, order: int) -> Batch:
    """Return every subset of the given order."""
    count = comb(n, order)
    entries = chain.from_iterable(combinations(range(n), order))
    return np.fromiter(entries, np.int64, count * order).reshape(count, order)


def sample_subsets(n: int, order: int, count: int) -> Batch:
    """Return random subsets, the same in every run."""
    random = np.random.default_rng(0)
    return np.sort([random.choice(n, order, replace=False) for _ in range(count)], axis=1)


def by_orbit(orbits: Integers) -> tuple[Integers, Integers]:
    """Return the vertices orbit by orbit, the largest first, and the places where an orbit starts.

    ``orbits[v]`` numbers the orbit of the vertex v under the graph's automorphisms. In this order
    of the vertices, some automorphism maps any subset to one that begins at one of these places.
    """
    orbit_sizes = np.bincount(orbits)[orbits]
    vertices = np.lexsort((orbits, -orbit_sizes))
    orbit_starts = np.flatnonzero(np.diff(orbits[vertices], prepend=-1))
    return vertices, orbit_starts


def count_representatives(orbits: Integers, order: int) -> int:
    """Return the number of subsets that `representatives` yields."""
    _, orbit_starts = by_orbit(orbits)
    return sum(comb(len(orbits) - 1 - first, order - 1) for first in orbit_starts.tolist())


def representatives(orbits: Integers, order: int) -> Iterator[Integers]:
    """Yield batches that hold, for every subset of that order, its image under an automorphism."""
    vertices, orbit_starts = by_orbit(orbits)
    subsets = (
        (first, *rest)
        for first in orbit_starts.tolist()
        for rest in combinations(range(first + 1, len(orbits)), order - 1)
    )
    while batch := list(islice(subsets, _REPRESENTATIVES_AT_A_TIME)):
        yield vertices[np.array(batch)]


def merge_batches(batches: Iterable[Batch]) -> list[Batch]:
    """Return one sorted batch for each order, with every subset once."""
    by_order = defaultdict(list)
    for batch in batches:
        by_order[batch.shape[1]].append(batch)
    merged = []
    for order in sorted(by_order):
        subsets = np.concatenate(by_order[order])
        ranking, starts = _sort_rows(subsets)
        merged.append(subsets[ranking[starts]])
    return merged


def by_subgraph(batch: Batch, graph: Graph) -> Iterator[tuple[bytes, Batch]]:
    """Yield each induced subgraph, as the packed bits of its upper triangle, with its subsets."""
    rows, columns = np.triu_indices(batch.shape[1])
    part_count = 1 + len(batch) * len(rows) // _ADJACENCIES_AT_A_TIME
    parts = np.array_split(batch, part_count)
    patterns = np.concatenate(
        [np.packbits(graph.adjacency[part[:, rows], part[:, columns]], axis=1) for part in parts]
    )
    ranking, starts = _sort_rows(patterns)
    for members in np.split(ranking, starts[1:]):
        yield patterns[members[0]].tobytes(), batch[members]


def _sort_rows(rows: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the permutation that sorts the rows, and where each run of equal rows starts."""
    ranking = np.lexsort(rows.T[::-1])
    changes = (rows[ranking[1:]] != rows[ranking[:-1]]).any(axis=1)
    return ranking, np.flatnonzero(np.concatenate([[True], changes]))


def _is_collection(value: Any) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar
