"""A greedy cover by cliques: the bound that needs no solver, and that no result falls short of.

A stable set meets a clique at most once. Give each clique a *multiplier*, such that each vertex
weighs no more than the multipliers of its cliques together. Then the sum of all multipliers bounds
α, and ϑ too.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from stab2.runtime.arrays import Flags, Floats, Integers

# A cover is improved by at most this many further passes.
_MOST_PASSES = 30
# Each pass permutes the adjacency matrix. This many entries take a fraction of a second.
_MOST_ENTRIES_PERMUTED = 5 * 10**7
# With weights a vertex lies in many cliques. Listing this many members takes about a second.
_MOST_MEMBERS = 10**6


@dataclass(frozen=True)
class CliqueCover:
    """At most n cliques, and the multiplier of each."""

    cliques: list[list[int]]
    multipliers: list[float]

    @property
    def value(self) -> float:
        """The bound, in floating point."""
        return sum(self.multipliers)


def clique_cover(adjacency: Flags, weights: Floats, lower_bound: float = 0) -> CliqueCover:
    """Return the best of several greedy covers, or the first that meets a known lower bound.

    Examples
    --------
    >>> path = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], dtype=bool)
    >>> clique_cover(path, np.array([1.0, 3.0, 1.0])).value
    3.0
    """
    n = len(weights)
    best = CliqueCover([[v] for v in range(n)], weights.tolist())
    further_passes = min(_MOST_PASSES, n // 4, _MOST_ENTRIES_PERMUTED // (n * n + 1))
    members_listed = 0
    for order, splits_weights in _starts(adjacency, weights):
        for _ in range(1 + further_passes):
            if best.value <= lower_bound or members_listed > _MOST_MEMBERS:
                return best
            cover = _first_fit(adjacency, weights, order, splits_weights)
            members_listed += sum(map(len, cover.cliques))
            if cover.value < best.value:
                best = cover
            # The next pass takes the cliques in reverse. With equal weights, an order that keeps
            # them together cannot need more cliques (Culberson's iterated greedy).
            vertices = chain.from_iterable(reversed(cover.cliques))
            order = np.array(list(dict.fromkeys(vertices)))
    return best


def _starts(adjacency: Flags, weights: Floats) -> list[tuple[Integers, bool]]:
    """Return the orders of the vertices to try, each with whether its cover splits weights."""
    starts = []
    if len(set(weights.tolist())) > 1:
        heaviest_first = np.argsort(-weights, kind="stable")
        starts += [(heaviest_first, False), (heaviest_first, True)]
    by_degree = np.argsort(adjacency.sum(axis=1), kind="stable")
    for order in (_sparsest_first(adjacency), by_degree, np.arange(len(weights))):
        starts.append((order, True))
    return starts


def _sparsest_first(adjacency: Flags) -> Integers:
    """Order the vertices clique by clique, always taking one with the fewest neighbours left."""
    n = len(adjacency)
    degrees = adjacency.sum(axis=1)
    is_left = np.ones(n, dtype=bool)
    extends_clique = np.zeros(n, dtype=bool)
    order = np.empty(n, dtype=np.int64)
    for place in range(n):
        if not extends_clique.any():
            extends_clique = is_left  # A new clique begins.
        vertex = np.where(extends_clique, degrees, n).argmin()
        order[place] = vertex
        is_left[vertex] = False
        extends_clique = extends_clique & adjacency[vertex]
        degrees -= adjacency[vertex]
    return order


def _first_fit(
    adjacency: Flags, weights: Floats, order: Integers, splits_weights: bool
) -> CliqueCover:
    """Take again and again the clique of the earliest vertices that are not yet covered.

    If the cover splits weights, a clique's multiplier is the weight of its lightest vertex, and the
    others keep the difference for later cliques. Otherwise it is the weight of the heaviest.
    """
    # The vertices are renumbered in the given order, and a set of them is the bits of an integer.
    packed = np.packbits(adjacency[order].take(order, axis=1), axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in packed]
    original_vertex = order.tolist()
    weight_left = weights[order].tolist()
    choose_multiplier = min if splits_weights else max

    cover = CliqueCover([], [])
    uncovered = (1 << len(order)) - 1
    while uncovered:
        clique = []
        candidates = uncovered
        while candidates:
            earliest = (candidates & -candidates).bit_length() - 1
            clique.append(earliest)
            candidates &= neighbours[earliest]
        multiplier = choose_multiplier(weight_left[v] for v in clique)
        for v in clique:
            weight_left[v] -= multiplier
            if weight_left[v] <= 0:
                uncovered ^= 1 << v
        cover.cliques.append([original_vertex[v] for v in clique])
        cover.multipliers.append(multiplier)
    return cover
