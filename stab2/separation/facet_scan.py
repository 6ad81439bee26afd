"""Exhaustive separation: every facet of a small order on every subset.

Throughout, the matrix to be separated is X / height, and violations are in the units of X.
"""

from functools import cache
from math import comb

import numpy as np

from stab2.polytope.coordinates import upper_triangle
from stab2.polytope.tables.table import facet_table
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation import _kernels
from stab2.separation.cuts import Cuts, Goal, gather

# Beyond this order there are too many facets for trying each to be the best method.
LARGEST_SCANNED_ORDER = 5

_OPERATIONS_PER_CALL = 5 * 10**7
_MOST_LANES = 16
_PRODUCTS_AT_A_TIME = 2 * 10**6


@cache
def new_facets(order: int, homogeneous: bool) -> tuple[Integers, Integers]:
    """Return the facets that mention all of their vertices, and so belong to no lower order."""
    table = facet_table(order)
    rows, columns = upper_triangle(order)
    wanted = table.b == 0 if homogeneous else np.ones(len(table.b), dtype=bool)
    for vertex in range(order):
        wanted &= table.A[:, (rows == vertex) | (columns == vertex)].any(axis=1)
    return table.A[wanted], table.b[wanted]


def scan_cost(orbits: Integers, order: int) -> int:
    """Return about how many operations `scan_all` takes."""
    return count_subsets(orbits, order) * len(new_facets(order, False)[1]) * (order + 2)


def count_subsets(orbits: Integers, order: int) -> int:
    """Return the number of subsets that are left when one vertex of each may be moved."""
    return sum(comb(len(orbits) - 1 - first, order - 1) for first in arrange(orbits)[1].tolist())


def arrange(orbits: Integers) -> tuple[Integers, Integers]:
    """Return the vertices orbit by orbit, and the places where an orbit starts.

    In this order, every subset has an image that begins at one of these places.
    """
    vertices = np.lexsort((orbits, -np.bincount(orbits)[orbits]))
    return vertices, np.flatnonzero(np.diff(orbits[vertices], prepend=-1))


def scan_all(X: Floats, order: int, orbits: Integers, goal: Goal, clock: Clock) -> Cuts:
    """Return the worst of the `new_facets` on each of the most violated subsets.

    ``orbits`` numbers the vertices' orbits under automorphisms that keep X.
    """
    n = len(X)
    if order <= 2:
        subsets = np.arange(n)[:, None] if order == 1 else np.argwhere(~np.tri(n, dtype=bool))
        return scan_listed(X, subsets, goal, clock)
    A, b = new_facets(order, goal.homogeneous)
    rows = np.zeros((len(b), order, order))
    rows[:, *upper_triangle(order)] = A
    vertices, firsts = arrange(orbits)
    arranged, limits = X[vertices[:, None], vertices], goal.height * b.astype(float)
    pairs = np.argwhere(firsts[:, None] < np.arange(n)).astype(np.intc)
    pairs[:, 0] = firsts[pairs[:, 0]]
    # The split does not depend on the number of cores, and so neither does the result.
    calls = 1 + scan_cost(orbits, order) // _OPERATIONS_PER_CALL
    calls = max(min(calls, len(pairs)), 1)
    lanes = min(calls, _MOST_LANES)

    def scan_lane(lane: int) -> tuple[np.ndarray, Floats]:
        finds = _kernels.Finds(goal.most, order + 1, goal.threshold, goal.merge_equal)
        for call in range(lane, calls, lanes):
            if not clock.expired():
                _kernels.scan_subsets(arranged, rows, limits, pairs[call::calls].copy(), finds)
        return finds.result()

    records, violations = map(np.concatenate, zip(*clock.map(scan_lane, range(lanes)), strict=True))
    records = records[goal.worst(violations)]
    return Cuts.on_subsets(vertices[records[:, :-1]], A[records[:, -1]], b[records[:, -1]])


def scan_listed(X: Floats, subsets: Integers, goal: Goal, clock: Clock) -> Cuts:
    """Do the same as `scan_all` for the given subsets, which have one order."""
    A, b = new_facets(subsets.shape[1], goal.homogeneous)
    rows = np.vstack([A.T, -goal.height * b.astype(float)])
    facets, violations = np.zeros(len(subsets), dtype=np.int64), np.full(len(subsets), -np.inf)
    step = max(_PRODUCTS_AT_A_TIME // max(len(b), len(rows)), 1)

    def scan_part(start: int) -> None:
        if not clock.expired():
            part = slice(start, start + step)
            points = gather(X, subsets[part])
            excess = np.column_stack([points, np.ones(len(points))]) @ rows
            facets[part] = excess.argmax(axis=1)
            violations[part] = excess[np.arange(len(points)), facets[part]]

    clock.map(scan_part, range(0, len(subsets), step))
    worst = goal.worst(violations)
    return Cuts.on_subsets(subsets[worst], A[facets[worst]], b[facets[worst]])
