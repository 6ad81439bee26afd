"""Separation by trying every facet of a small order on every subset."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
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
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation import _kernels
from stab2.separation.cuts import Cuts, gather
from stab2.separation.families import Families
from stab2.separation.interface import OPERATIONS_PER_CALL, SeparationRequest, SeparationResult

# Beyond this table there are too many facets for trying each to be the best method.
LARGEST_SCANNED_ORDER = 5

_MOST_LANES = 16  # Each keeps its own best cuts, and runs on one core at a time.
_PRODUCTS_AT_A_TIME = 2 * 10**6  # These stay in the processor's cache.
_MOST_FACES = 250  # A listed subset with more of one order is left to projection.


@dataclass(frozen=True)
class FacetScan:
    """All subsets of at most ``order`` vertices, up to automorphisms with these vertex orbits."""

    families: Families
    order: int
    orbits: Integers

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the worst facet of each of the most violated subsets."""
        families = self.families
        scannable = families.matrix_order(LARGEST_SCANNED_ORDER)
        orders = range(families.matrix_order(1), min(self.order, scannable) + 1)
        cuts = Cuts.join([_scan_all(X, families, k, self.orbits, goal, clock) for k in orders])
        if self.order > scannable:
            for batch in representatives(self.orbits, self.order):
                if clock.expired():
                    break
                cuts = Cuts.join([cuts, _scan_listed(X, families, batch, goal, clock)])
                cuts = cuts.take(goal.worst(cuts.violations(X, goal.height)))
        return SeparationResult(cuts, not clock.expired())


class ListedScan:
    """The ``faces`` of the listed subsets: those of their subsets whose facets are few."""

    def __init__(self, families: Families, listed: Iterable[Integers]) -> None:
        self._families = families
        lowest, highest = map(families.matrix_order, (1, LARGEST_SCANNED_ORDER))
        self.faces = merge_batches(
            batch[:, all_subsets(batch.shape[1], order)].reshape(-1, order)
            for batch in listed
            for order in range(lowest, min(batch.shape[1], highest) + 1)
            if order <= lowest + 1 or comb(batch.shape[1], order) <= _MOST_FACES
        )

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the worst facet of each of the most violated faces."""
        each = replace(goal, merge_equal=False)
        cuts = Cuts.join(
            [_scan_listed(X, self._families, batch, each, clock) for batch in self.faces]
        )
        return SeparationResult(cuts, not clock.expired())


def scan_cost(families: Families, orbits: Integers, order: int) -> int:
    """Return about how many operations a `FacetScan` takes."""
    if families.table_order(order) < 1:
        return 0
    return count_representatives(orbits, order) * len(families.new_facets(order)[1]) * (order + 2)


def _scan_all(
    X: Floats,
    families: Families,
    order: int,
    orbits: Integers,
    goal: SeparationRequest,
    clock: Clock,
) -> Cuts:
    """Return the worst of the new facets on each of the most violated subsets."""
    n = len(X)
    if order <= 2:
        subsets = np.arange(n)[:, None] if order == 1 else np.argwhere(~np.tri(n, dtype=bool))
        return _scan_listed(X, families, subsets, goal, clock)
    A, b = families.new_facets(order, goal.homogeneous)
    if not len(b):
        return Cuts.join()
    rows = np.zeros((len(b), order, order))
    rows[:, *upper_triangle(order)] = A
    vertices, firsts = by_orbit(orbits)
    arranged, limits = X[vertices[:, None], vertices], goal.height * b.astype(float)
    pairs = np.argwhere(firsts[:, None] < np.arange(n)).astype(np.intc)
    pairs[:, 0] = firsts[pairs[:, 0]]
    # The split does not depend on the number of cores, and so neither does the result.
    calls = 1 + scan_cost(families, orbits, order) // OPERATIONS_PER_CALL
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


def _scan_listed(
    X: Floats, families: Families, subsets: Integers, goal: SeparationRequest, clock: Clock
) -> Cuts:
    """Do the same as `_scan_all` for the given subsets, which have one order."""
    A, b = families.new_facets(subsets.shape[1], goal.homogeneous)
    if not len(b):
        return Cuts.join()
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
