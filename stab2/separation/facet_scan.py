"""Separation by trying every facet of a small order on every subset.

A facet that does not mention all rows of its subset is a facet of a smaller subset too. So each
order is scanned only for its *new* facets, which mention all rows.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import comb

import numpy as np
from numpy.typing import NDArray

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
from stab2.separation.settings import DEFAULT_SETTINGS, SeparationSettings

#: Beyond the table of this k, there are too many facets for trying each to be the best method.
LARGEST_SCANNED_ORDER = 5

# The most parallel tasks of one scan. Each keeps its own best cuts.
_MOST_TASKS = 16
# The most entries of a product of matrices that are computed at once. These stay in the cache.
_PRODUCTS_AT_A_TIME = 2 * 10**6


@dataclass(frozen=True)
class FacetScan:
    """Scans all subsets of at most ``order`` vertices.

    ``orbits`` has the orbit of each vertex under automorphisms that keep X. A subset may be skipped
    if one of its images is scanned.
    """

    families: Families
    order: int
    orbits: Integers

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the most violated facet of each of the most violated subsets."""
        lowest = self.families.matrix_order(1)
        highest = self.families.matrix_order(LARGEST_SCANNED_ORDER)
        orders = range(lowest, min(self.order, highest) + 1)
        cuts = Cuts.join([self._scan_order(X, order, request, clock) for order in orders])
        if self.order > highest:
            # This order has so many facets that products of matrices are used, not the kernel.
            for batch in representatives(self.orbits, self.order):
                if clock.expired():
                    break
                cuts = Cuts.join([cuts, _scan_batch(X, self.families, batch, request, clock)])
                cuts = cuts.take(request.most_violated(cuts.violations(X, request.height)))
        return SeparationResult(cuts, is_complete=not clock.expired())

    def _scan_order(self, X: Floats, order: int, request: SeparationRequest, clock: Clock) -> Cuts:
        """Scan all subsets of one order for its new facets."""
        n = len(X)
        # The kernel needs at least three vertices.
        if order == 1:
            return _scan_batch(X, self.families, np.arange(n)[:, None], request, clock)
        if order == 2:
            all_pairs = np.argwhere(~np.tri(n, dtype=bool))
            return _scan_batch(X, self.families, all_pairs, request, clock)
        return self._scan_with_kernel(X, order, request, clock)

    def _scan_with_kernel(
        self, X: Floats, order: int, request: SeparationRequest, clock: Clock
    ) -> Cuts:
        A, b = self.families.new_facets(order, request.homogeneous)
        if not len(b):
            return Cuts.empty()
        rows, columns = upper_triangle(order)
        coefficients = np.zeros((len(b), order, order))
        coefficients[:, rows, columns] = A
        limits = request.height * b.astype(float)

        # With the vertices sorted by orbit, every subset has an image that begins with the first
        # vertex of an orbit.
        vertices, orbit_starts = by_orbit(self.orbits)
        sorted_X = X[vertices[:, None], vertices]
        first_pairs = _first_pairs(orbit_starts, len(X))

        # The division into tasks does not depend on the number of cores, so neither do the cuts.
        calls = 1 + scan_cost(self.families, self.orbits, order) // OPERATIONS_PER_CALL
        calls = max(min(calls, len(first_pairs)), 1)
        tasks = min(calls, _MOST_TASKS)

        def scan_task(task: int) -> tuple[NDArray[np.intc], Floats]:
            finds = _kernels.Finds(
                capacity=request.most,
                width=order + 1,
                threshold=request.threshold,
                merge_equal=request.merge_equal,
            )
            for call in range(task, calls, tasks):
                if not clock.expired():
                    pairs = first_pairs[call::calls].copy()
                    _kernels.scan_subsets(sorted_X, coefficients, limits, pairs, finds)
            return finds.result()

        results = clock.map(scan_task, range(tasks))
        records = np.concatenate([records for records, _ in results])
        violations = np.concatenate([violations for _, violations in results])
        # A record is a subset, followed by the index of its most violated facet.
        records = records[request.most_violated(violations)]
        subsets = vertices[records[:, :-1]]
        facets = records[:, -1]
        return Cuts.on_subsets(subsets, A[facets], b[facets])


class ListedScan:
    """Scans the small subsets of the ``listed`` subsets.

    Attributes
    ----------
    faces : list of ndarray
        The subsets that are scanned, in one batch for each order.
    """

    def __init__(
        self,
        families: Families,
        listed: Iterable[Integers],
        settings: SeparationSettings = DEFAULT_SETTINGS,
    ) -> None:
        self._families = families
        self.faces = merge_batches(_faces(families, listed, settings.most_faces))

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return the most violated facet of each of the most violated faces."""
        # Here every face counts by itself, even if another has the same violation.
        request = replace(request, merge_equal=False)
        found = [_scan_batch(X, self._families, batch, request, clock) for batch in self.faces]
        return SeparationResult(Cuts.join(found), is_complete=not clock.expired())


def scan_cost(families: Families, orbits: Integers, order: int) -> int:
    """Estimate the operations that a `FacetScan` spends on the subsets of one order."""
    if families.table_order(order) < 1:
        return 0
    _, b = families.new_facets(order)
    return count_representatives(orbits, order) * len(b) * (order + 2)


def _first_pairs(orbit_starts: Integers, n: int) -> NDArray[np.intc]:
    """Return the pairs u < v in which u is the first vertex of an orbit."""
    orbit_numbers, seconds = np.nonzero(orbit_starts[:, None] < np.arange(n))
    return np.column_stack([orbit_starts[orbit_numbers], seconds]).astype(np.intc)


def _faces(families: Families, listed: Iterable[Integers], most_faces: int) -> Iterator[Integers]:
    """Yield batches with the subsets of the listed subsets, for each order that is scanned."""
    lowest = families.matrix_order(1)
    highest = families.matrix_order(LARGEST_SCANNED_ORDER)
    for batch in listed:
        size = batch.shape[1]
        for order in range(lowest, min(size, highest) + 1):
            # The two lowest orders are scanned however many subsets they have.
            if order <= lowest + 1 or comb(size, order) <= most_faces:
                yield batch[:, all_subsets(size, order)].reshape(-1, order)


def _scan_batch(
    X: Floats, families: Families, subsets: Integers, request: SeparationRequest, clock: Clock
) -> Cuts:
    """Return the most violated new facet on each of the most violated subsets of one order."""
    A, b = families.new_facets(subsets.shape[1], request.homogeneous)
    if not len(b):
        return Cuts.empty()
    # The product of a point (x, 1) with a column is the violation of that column's facet.
    facet_columns = np.vstack([A.T, -request.height * b.astype(float)])
    worst_facets = np.zeros(len(subsets), dtype=np.int64)
    worst_violations = np.full(len(subsets), -np.inf)
    step = max(_PRODUCTS_AT_A_TIME // max(facet_columns.shape), 1)

    def scan_part(start: int) -> None:
        if clock.expired():
            return
        part = slice(start, start + step)
        points = gather(X, subsets[part])
        violations = np.column_stack([points, np.ones(len(points))]) @ facet_columns
        worst_facets[part] = violations.argmax(axis=1)
        worst_violations[part] = violations[np.arange(len(points)), worst_facets[part]]

    clock.map(scan_part, range(0, len(subsets), step))
    chosen = request.most_violated(worst_violations)
    facets = worst_facets[chosen]
    return Cuts.on_subsets(subsets[chosen], A[facets], b[facets])
