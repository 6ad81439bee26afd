"""A greedy cover by cliques: the bound that needs no solver, and that no result falls short of.

A stable set meets a clique at most once. So if each vertex weighs no more than the shares of its
cliques together, the sum of all shares bounds α, and ϑ too.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from stab2.runtime.arrays import Flags, Floats, Integers

# A pass permutes the adjacency matrix. These keep all passes of a start to a fraction of a second.
_MOST_PASSES = 30
_MOST_ENTRIES_PERMUTED = 5 * 10**7
# With weights a vertex lies in many cliques. Listing so many members takes about a second.
_MOST_MEMBERS = 10**6


@dataclass(frozen=True)
class CliqueCover:
    """At most n cliques, and the share of each."""

    cliques: list[list[int]]
    shares: list[float]

    @property
    def value(self) -> float:
        """The bound, in floating point."""
        return sum(self.shares)


def clique_cover(adjacency: Flags, weights: Floats, floor: float = 0) -> CliqueCover:
    """Return the best of several greedy covers, or the first whose value is ``floor``.

    Examples
    --------
    >>> path = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], dtype=bool)
    >>> clique_cover(path, np.array([1.0, 3.0, 1.0])).value
    3.0
    """
    n, degrees = len(weights), adjacency.sum(axis=1)
    best = CliqueCover([[v] for v in range(n)], weights.tolist())
    passes = min(_MOST_PASSES, n // 4, _MOST_ENTRIES_PERMUTED // (n * n + 1))
    starts = [_sparsest_first(adjacency), np.argsort(degrees, kind="stable"), np.arange(n)]
    tries = [(order, True) for order in starts]
    if len(set(best.shares)) > 1:
        tries[:0] = [(np.argsort(-weights, kind="stable"), splits) for splits in (False, True)]
    members = 0
    for order, splits in tries:
        for _ in range(1 + passes):
            if best.value <= floor or members > _MOST_MEMBERS:
                return best
            cover = _first_fit(adjacency, weights, order, splits)
            members += sum(map(len, cover.cliques))
            best = min(best, cover, key=lambda c: c.value)
            # With equal weights, no order that keeps the cliques together needs more (Culberson).
            order = np.array([*dict.fromkeys(chain.from_iterable(reversed(cover.cliques)))])
    return best


def _sparsest_first(adjacency: Flags) -> Integers:
    """Order the vertices clique by clique, always taking one with the fewest neighbours left."""
    n, degrees = len(adjacency), adjacency.sum(axis=1)
    left, fitting = np.ones(n, dtype=bool), np.zeros(n, dtype=bool)
    order = np.empty(n, dtype=np.int64)
    for place in range(n):
        fitting = fitting if fitting.any() else left
        order[place] = vertex = np.where(fitting, degrees, n).argmin()
        left[vertex] = False
        fitting = fitting & adjacency[vertex]
        degrees -= adjacency[vertex]
    return order


def _first_fit(adjacency: Flags, weights: Floats, order: Integers, splits: bool) -> CliqueCover:
    """Take again and again the clique of the earliest vertices that are not yet covered.

    If it ``splits``, its share is that of its lightest vertex, and the others keep the difference.
    """
    packed = np.packbits(adjacency[order].take(order, axis=1), axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in packed]
    names, due = order.tolist(), weights[order].tolist()
    cover, uncovered = CliqueCover([], []), (1 << len(order)) - 1
    while uncovered:
        clique, fitting = [], uncovered
        while fitting:
            clique.append((fitting & -fitting).bit_length() - 1)
            fitting &= neighbours[clique[-1]]
        share = (min if splits else max)(due[v] for v in clique)
        for v in clique:
            due[v] -= share
            if due[v] <= 0:
                uncovered ^= 1 << v
        cover.cliques.append([names[v] for v in clique])
        cover.shares.append(share)
    return cover
