"""Deciding exactly which edges an inequality needs in order to be valid.

A *violator* is a set of the inequality's rows whose matrix violates it. The inequality is valid for
a graph exactly if no violator is stable, that is, if each has an edge. A set that contains a
smaller violator then has an edge too, so only the minimal violators matter.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.polytope.inequalities.inequality import Inequality
from stab2.polytope.symmetry import slack_rows
from stab2.runtime.arrays import Flags
from stab2.separation.interface import PRODUCTS_PER_OPERATION

#: The most rows of a boolean inequality whose violators are listed. Each row doubles the work.
MOST_TESTED_ROWS = 20

# The most entries of a product of matrices that are computed at once.
_PRODUCTS_AT_A_TIME = 10**6
# The operations for finding out whether one pair of a placement is an edge.
_COST_OF_PAIR = 40


def minimal_violators(inequality: Inequality, scaled: bool = False) -> Flags:
    """Return a row of flags for each minimal violator of a boolean inequality.

    With ``scaled``, the matrix of a set s is s sᵀ / sᵀs. The sums must fit in 64 bits.

    Examples
    --------
    >>> minimal_violators(Inequality("2 x1 + x2 + x3 <= 2")).astype(int).tolist()
    [[1, 1, 0], [1, 0, 1]]
    """
    k = inequality.order
    # Entry v of these arrays is for the set whose elements are the bits of v.
    [slacks] = slack_rows(np.array([inequality.a]), np.array([inequality.b]))
    if scaled:
        sizes = np.zeros(1, dtype=np.int64)
        for _ in range(k):
            sizes = np.append(sizes, sizes + 1)
        slacks = slacks + inequality.b * np.maximum(sizes - 1, 0)
    is_violator = slacks < 0

    has_smaller = np.zeros(2**k, dtype=bool)
    for bit in range(k):
        # In this shape, the middle index is that bit.
        smaller = has_smaller.reshape(-1, 2, 2**bit)
        smaller[:, 1] |= smaller[:, 0] | is_violator.reshape(smaller.shape)[:, 0]
    numbers = np.flatnonzero(is_violator & ~has_smaller)
    return (numbers[:, None] >> np.arange(k)) & 1 == 1


def pairs_within(sets: Flags) -> Flags:
    """Return for each set which of the pairs i < j it contains, in the order of the triangle."""
    i, j = np.triu_indices(sets.shape[1], 1)
    return sets[:, i] & sets[:, j]


def has_edge_in_each(edges: Flags, pairs_of_sets: Flags) -> Flags:
    """Tell for each graph whether all the sets have an edge. Both are rows of flags on pairs."""
    # Many placements induce the same graph, which is then decided once.
    _, firsts, graph_of_row = np.unique(_keys(edges), return_index=True, return_inverse=True)
    # These products count edges, so they are exact in floating point.
    columns = pairs_of_sets.T.astype(np.float32)
    parts = np.array_split(firsts, 1 + len(firsts) * len(pairs_of_sets) // _PRODUCTS_AT_A_TIME)
    verdicts = [(edges[part].astype(np.float32) @ columns).all(axis=1) for part in parts]
    return np.concatenate(verdicts)[graph_of_row]


def cost_of_test(edges: Flags, pairs_of_sets: Flags) -> float:
    """Estimate the operations of `has_edge_in_each`, with those for finding the edges."""
    return edges.size * (_COST_OF_PAIR + len(pairs_of_sets) / PRODUCTS_PER_OPERATION)


def _keys(rows: Flags) -> NDArray[Any]:
    """Return the bits of each row as one value: an integer if they fit, since that sorts faster."""
    count, width = rows.shape
    words = -(-width // 64)
    padded = np.zeros((count, 64 * words), dtype=bool)
    padded[:, :width] = rows
    return np.packbits(padded).view(np.uint64 if words == 1 else f"V{8 * words}")
