"""Separation by trying every facet of a small order on every subset."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from math import comb

import numpy as np

from stab2.graphs.subsets import (
    all_subsets,
    by_orbit,
    count_representatives,
    merge_batches,
    representatives,
)
from stab2.polytope.coordinates import upper_triangle
from stab2.polytope.tables.table import facet_table
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation import _kernels
from stab2.separation.cuts import Cuts, gather
from stab2.separation.interface import OPERATIONS_PER_CALL, Found, Goal

# Beyond this order there are too many facets for trying each to be the best method.
LARGEST_SCANNED_ORDER = 5

_MOST_LANES = 16  # Each keeps its own best cuts, and runs on one core at a time.
_PRODUCTS_AT_A_TIME = 2 * 10**6  # These stay in the processor's cache.
_MOST_FACES = 250  # A listed subset with more of one order is left to projection.


@dataclass(frozen=True)
class FacetScan:
    """All subsets of at most ``order`` vertices, up to automorphisms with these vertex orbits."""

    order: int
    orbits: Integers

    def find(self, X: Floats, goal: Goal, clock: Clock) -> Found:
        """Return the worst facet of each of the most violated subsets."""
        orders = range(1, min(self.order, LARGEST_SCANNED_ORDER) + 1)
        cuts = Cuts.join([_scan_all(X, order, self.orbits, goal, clock) for order in orders])
        if self.order > LARGEST_SCANNED_ORDER:
            for batch in representatives(self.orbits, self.order):
                if clock.expired():
                    break
                cuts = Cuts.join([cuts, _scan_listed(X, batch, goal, clock)])
                cuts = cuts.take(goal.worst(cuts.violations(X, goal.height)))
        return Found(cuts, not clock.expired())


class ListedScan:
    """The ``faces`` of the listed subsets: those of their subsets whose facets are few."""

    def __init__(self, listed: Iterable[Integers]) -> None:
        self.faces = merge_batches(
            batch[:, all_subsets(batch.shape[1], order)].reshape(-1, order)
            for batch in listed
            for order in range(1, min(batch.shape[1], LARGEST_SCANNED_ORDER) + 1)
            if order <= 2 or comb(batch.shape[1], order) <= _MOST_FACES
        )

    def find(self, X: Floats, goal: Goal, clock: Clock) -> Found:
        """Return the worst facet of each of the most violated faces."""
        each = replace(goal, merge_equal=False)
        cuts = Cuts.join([_scan_listed(X, batch, each, clock) for batch in self.faces])
        return Found(cuts, not clock.expired())


@cache
def _new_facets(order: int, homogeneous: bool) -> tuple[Integers, Integers]:
    """Return the facets that mention all of their vertices, and so belong to no lower order."""
    table = facet_table(order)
    rows, columns = upper_triangle(order)
    wanted = table.b == 0 if homogeneous else np.ones(len(table.b), dtype=bool)
    for vertex in range(order):
        wanted &= table.A[:, (rows == vertex) | (columns == vertex)].any(axis=1)
    return table.A[wanted], table.b[wanted]


def scan_cost(orbits: Integers, order: int) -> int:
    """Return about how many operations a `FacetScan` takes."""
    return count_representatives(orbits, order) * len(_new_facets(order, False)[1]) * (order + 2)


def _scan_all(X: Floats, order: int, orbits: Integers, goal: Goal, clock: Clock) -> Cuts:
    """Return the worst of the `_new_facets` on each of the most violated subsets."""
    n = len(X)
    if order <= 2:
        subsets = np.arange(n)[:, None] if order == 1 else np.argwhere(~np.tri(n, dtype=bool))
        return _scan_listed(X, subsets, goal, clock)
    A, b = _new_facets(order, goal.homogeneous)
    rows = np.zeros((len(b), order, order))
    rows[:, *upper_triangle(order)] = A
    vertices, firsts = by_orbit(orbits)
    arranged, limits = X[vertices[:, None], vertices], goal.height * b.astype(float)
    pairs = np.argwhere(firsts[:, None] < np.arange(n)).astype(np.intc)
    pairs[:, 0] = firsts[pairs[:, 0]]
    # The split does not depend on the number of cores, and so neither does the result.
    calls = 1 + scan_cost(orbits, order) // OPERATIONS_PER_CALL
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


def _scan_listed(X: Floats, subsets: Integers, goal: Goal, clock: Clock) -> Cuts:
    """Do the same as `_scan_all` for the given subsets, which have one order."""
    A, b = _new_facets(subsets.shape[1], goal.homogeneous)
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
