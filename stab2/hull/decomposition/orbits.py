"""The main loop of adjacency decomposition, which finds the facets of a cone up to symmetry.

The method keeps one facet of each orbit, finds its ridges, and rotates about each ridge to the
neighbouring facet. A facet is closed once all its neighbours are known. When all known facets are
closed, none is missing, since the adjacency graph of the facets is connected (Bremner, Dutour
Sikirić and Schürmann, "Polyhedral representation conversion up to symmetries").

A large facet has too many ridges to list. The module `recursion` closes it through its own facets,
of which it needs only those that an open facet cuts out. So the small facets are closed first.

The module `cone` defines the terms, and docs/internals/completeness.md has the proofs.
"""

import heapq
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from itertools import accumulate
from math import isqrt

from stab2.hull.decomposition import members, tasks
from stab2.hull.decomposition.balinski import EquivalentFacets, facets_to_close
from stab2.hull.decomposition.cone import Cone, Orbits
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.decomposition.recursion import RecursiveDecomposition
from stab2.hull.decomposition.tasks import Listing
from stab2.hull.decomposition.workers import Workers

# A limit on the rays that is never reached, and that still fits into the kernel's integers.
_NO_LIMIT = 2**62


def facet_orbits(
    cone: Cone,
    executor: Executor,
    jobs: int,
    database: OrbitDatabase | None = None,
    observe: Callable[[OrbitDatabase], None] | None = None,
) -> Orbits:
    """Return the size of every orbit of facets, by canonical form and in ascending order of these.

    Parameters
    ----------
    cone : Cone
    executor : concurrent.futures.Executor
    jobs : int
        The number of tasks that the executor runs at a time.
    database : OrbitDatabase, optional
        The state to start from. It is updated in place.
    observe : callable, optional
        Receives the state after each task, and several times a second. A later run can start from
        any such state.
    """
    if database is None:
        database = OrbitDatabase()
    workers = Workers(executor, capacity=cone.settings.tasks_per_job * jobs)
    try:
        _AdjacencyDecomposition(cone, database, workers, observe).run()
    except BaseException:
        cone.halt[0] = 1
        raise
    finally:
        workers.cancel()
        members.forget(cone.group)
    return dict(sorted(database.facets.items()))


class _AdjacencyDecomposition:
    """One run, which closes the facets of the cone from the smallest to the largest."""

    def __init__(
        self,
        cone: Cone,
        database: OrbitDatabase,
        workers: Workers,
        observe: Callable[[OrbitDatabase], None] | None,
    ) -> None:
        self._cone = cone
        self._settings = cone.settings
        self._database = database
        self._workers = workers
        self._observe = observe
        self._rank = cone.face(cone.whole).rank
        # The faces that could not be listed.
        self._large: set[int] = set()
        # The fewest points on a facet that could not be listed even with a raised limit.
        self._least_failed_incidence = len(cone.points)

    def run(self) -> None:
        """Work until the whole cone is closed."""
        database = self._database
        self._find_first_facets()
        while self._cone.whole not in database.closed:
            self._list_small_facets()
            self._list_facets_with_raised_limits()
            # That may have found new facets, which are tried as small ones first.
            if database.open <= self._large:
                self._close_next_large_facet()
        # The spared facets lie in a closed cone, so they are closed too.
        database.close(database.facets)

    def _find_first_facets(self) -> None:
        """List the whole cone if it is small. Otherwise make sure that some facets are known."""
        cone = self._cone
        if cone.whole not in self._database.closed:
            listing = tasks.list_faces(cone, [(cone.whole,)], cone.limit)
            self._record_listing([cone.whole], listing)
        if not self._database.facets:
            facets = cone.face(cone.whole).some_facets(self._settings.initial_facets)
            self._database.add(cone.locate(facets))

    def _list_small_facets(self) -> None:
        """Try to list each open facet, also those that turn up on the way, the smallest first."""
        untried = self._database.open - self._large
        heap = sorted((facet.bit_count(), facet) for facet in untried)

        def handle(batch: list[int], listing: Listing) -> None:
            for facet in self._record_listing(batch, listing):
                heapq.heappush(heap, (facet.bit_count(), facet))

        while heap or self._workers.is_busy:
            while heap and self._workers.has_free_slot:
                batch = self._pop_batch(heap)
                self._submit_listing(batch, self._cone.limit, partial(handle, batch))
            self._workers.handle_next_result()
            self._report()

    def _pop_batch(self, heap: list[tuple[int, int]]) -> list[int]:
        """Take the facets for one task from a heap of pairs (number of points, facet)."""
        # A short heap is shared among all the tasks that can be in flight.
        max_facets = 1 + len(heap) // self._workers.capacity
        batch: list[int] = []
        work = 0
        while heap and work < self._settings.work_per_task and len(batch) < max_facets:
            incidence, facet = heapq.heappop(heap)
            batch.append(facet)
            surplus = incidence - (self._rank - 1)
            work += self._settings.least_work_per_facet + surplus**2
        return batch

    def _list_facets_with_raised_limits(self) -> None:
        """Try again to list those large facets for which the recursion would take even longer.

        The time of the recursion grows with the number of open members. When a facet has its turn,
        these are the members of its own orbit and of the orbits of larger facets.
        """
        database = self._database
        sizes = database.facets
        largest_first = sorted(
            database.open, key=lambda facet: (-facet.bit_count(), sizes[facet], facet)
        )
        running_totals = accumulate(sizes[facet] for facet in largest_first)
        stack = list(zip(largest_first, running_totals, strict=True))

        def handle(facet: int, listing: Listing) -> None:
            self._record_listing([facet], listing)
            if facet in database.open:
                self._least_failed_incidence = min(self._least_failed_incidence, facet.bit_count())

        while stack or self._workers.is_busy:
            while stack and self._workers.has_free_slot:
                facet, open_members = stack.pop()
                limit = self._raised_limit(facet, open_members)
                if limit is not None:
                    self._submit_listing([facet], limit, partial(handle, facet))
            if self._workers.is_busy:
                self._workers.handle_next_result()
                self._report()

    def _raised_limit(self, facet: int, open_members: int) -> int | None:
        """Return the rays that a large facet is worth, or None if it is left to the recursion."""
        cone = self._cone
        settings = self._settings
        subgroup_order = cone.normal.order if cone.normal else 1
        takes_too_long = open_members > settings.max_open_members
        takes_too_much_memory = open_members // subgroup_order > settings.max_stored_members
        if takes_too_long or takes_too_much_memory:
            return _NO_LIMIT

        # The time of a double description grows with the square of its rays.
        factor = isqrt(open_members // settings.open_members_per_small_facet)
        limit = cone.limit * min(factor, settings.max_limit_factor)
        if limit <= cone.limit or facet.bit_count() >= self._least_failed_incidence:
            return None
        return limit

    def _close_next_large_facet(self) -> None:
        """Close the smallest open facet that cannot be spared. If there is none, close the cone."""
        cone = self._cone
        database = self._database
        open_orbits = [
            EquivalentFacets(facet, database.facets[facet], cone.group.common_points(facet))
            for facet in database.open
        ]
        # A closed facet is never spared. The empty set means that there is none.
        anchor = next((facet for facet in database.facets if facet in database.closed), 0)
        to_close, apex = facets_to_close(
            open_orbits,
            cone.whole,
            rank=self._rank,
            has_anchor=anchor != 0,
            settings=self._settings,
        )
        if to_close:
            recursion = RecursiveDecomposition(cone, database, self._workers)
            recursion.close(to_close[0].representative, self._report)
        else:
            self._close_whole_cone(apex, anchor)

    def _close_whole_cone(self, apex: int | None, anchor: int) -> None:
        """Apply the lemma to the cone, whose open facets are all spared.

        A facet of the cone cuts out only itself, so conditions 1 and 2 ask for nothing. Condition 3
        may turn up a new facet, and then the search goes on.
        """
        cone = self._cone
        database = self._database
        no_ridges = cone.words()
        cuts = tasks.cuts_for_lemma(cone, (cone.whole,), no_ridges, apex, anchor)
        new_facets = database.add(cuts)
        if new_facets:
            return
        if database.recorder:
            database.recorder.lemma(cone.whole, apex, cuts, covers=cuts[:0])
        database.close([cone.whole])

    def _submit_listing(
        self, facets: list[int], limit: int, handle: Callable[[Listing], None]
    ) -> None:
        flags = [(self._cone.whole, facet) for facet in facets]
        self._workers.submit(partial(tasks.list_faces, self._cone, flags, limit), handle)

    def _record_listing(self, faces: list[int], listing: Listing) -> list[int]:
        """Close those of the canonical faces that were listed, and return the new facets."""
        database = self._database
        new_facets = database.add(listing.cuts)
        small = [face for face, count in zip(faces, listing.counts, strict=True) if count]
        if small and database.recorder:
            counts = [count for count in listing.counts if count]
            database.recorder.listed(small, listing.cuts, counts)
        database.close(small)
        self._large.update(set(faces) - set(small))
        return new_facets

    def _report(self) -> None:
        if self._observe:
            self._observe(self._database)
