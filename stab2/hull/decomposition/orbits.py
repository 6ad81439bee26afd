"""Recursive adjacency decomposition: the facets of a cone, up to symmetry.

Keep one facet of each orbit, find its ridges, and rotate about each to the neighbouring facet. A
facet is *closed* once all its neighbours are known, and when all are closed none is missing, since
the facets' adjacency graph is connected (Bremner, Dutour Sikirić and Schürmann, "Polyhedral
representation conversion up to symmetries").

A large facet has too many ridges to list, and is closed through its own facets instead. Only those
that an open facet cuts out need a look. docs/completeness.md proves this.
"""

import heapq
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from itertools import accumulate
from math import isqrt

from stab2.hull.decomposition import members, tasks
from stab2.hull.decomposition.balinski import Child, needed
from stab2.hull.decomposition.cone import Cone, Located, Orbits
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.decomposition.recursion import RecursiveDecomposition
from stab2.hull.decomposition.workers import Workers

_GUESSES = 64  # Most blind guesses are among the largest facets.
# A task takes facets until the squares of their numbers of surplus generators add up to this.
_WORK_PER_TASK, _LEAST_WORK = 2000, 8
# A descent looks at every open facet in every face. With so many, that costs as much as a small
# face does; and beyond the other numbers, they take too much time or memory.
_FEW_MEMBERS, _MOST_MEMBERS, _MOST_KEPT = 1000, 2**28, 2**23
_DEAREST = 100  # With so many times the rays of a small face, any descent is cheaper.
_NO_LIMIT = 2**62


def facet_orbits(
    cone: Cone,
    executor: Executor,
    jobs: int,
    known: OrbitDatabase | None = None,
    observe: Callable[[OrbitDatabase], None] | None = None,
) -> Orbits:
    """Return the canonical member and the size of every orbit of facets, in ascending order.

    ``observe`` sees the state after each task, and several times a second. A later run can start
    from any such state, as ``known``.
    """
    known = known or OrbitDatabase()
    workers = Workers(executor, jobs)
    try:
        _Decomposition(cone, known, workers, observe).run()
    except BaseException:
        cone.halt[0] = 1
        raise
    finally:
        workers.cancel()
        members.forget(cone.group)
    return dict(sorted(known.facets.items()))


class _Decomposition:
    def __init__(
        self,
        cone: Cone,
        known: OrbitDatabase,
        workers: Workers,
        observe: Callable[[OrbitDatabase], None] | None,
    ) -> None:
        self._cone, self._known, self._workers = cone, known, workers
        self._tick = partial(observe, known) if observe else lambda: None
        self._rank = cone.face(cone.whole).rank
        self._large: set[int] = set()
        self._least_too_large = len(cone.points)

    def run(self) -> None:
        cone, known = self._cone, self._known
        if cone.whole not in known.closed:
            self._solved([cone.whole], tasks.solve(cone, [(cone.whole,)], cone.limit))
        if not known.facets:
            known.add(cone.locate(cone.face(cone.whole).some_facets(_GUESSES)))
        while cone.whole not in known.closed:
            self._close_small_facets()
            self._close_crowded_facets()
            if known.open <= self._large:
                self._close_a_large_facet()
        known.close(known.facets)

    def _close_small_facets(self) -> None:
        def handle(facets: list[int], found: tuple[Located, list[int]]) -> None:
            for facet in self._solved(facets, found):
                heapq.heappush(due, (facet.bit_count(), facet))

        due = sorted((facet.bit_count(), facet) for facet in self._known.open - self._large)
        while due or self._workers.is_busy:
            while due and self._workers.has_room:
                facets: list[int] = []
                work, most = 0, 1 + len(due) // self._workers.room
                while due and work < _WORK_PER_TASK and len(facets) < most:
                    size, facet = heapq.heappop(due)
                    facets.append(facet)
                    work += _LEAST_WORK + (size - self._rank + 1) ** 2
                self._workers.submit(self._task(facets, self._cone.limit), partial(handle, facets))
            self._workers.collect()
            self._tick()

    def _close_crowded_facets(self) -> None:
        """List the ridges of those large facets for which a descent would be dearer still."""

        def handle(facet: int, found: tuple[Located, list[int]]) -> None:
            self._solved([facet], found)
            if facet in known.open:
                self._least_too_large = min(self._least_too_large, facet.bit_count())

        known, folding = self._known, self._cone.normal.order if self._cone.normal else 1
        largest_first = sorted(known.open, key=lambda f: (-f.bit_count(), known.facets[f], f))
        crowds = accumulate(known.facets[facet] for facet in largest_first)
        due = list(zip(largest_first, crowds, strict=True))
        while due or self._workers.is_busy:
            while due and self._workers.has_room:
                facet, crowd = due.pop()
                # The time of a double description grows with the square of its rays.
                limit = self._cone.limit * min(isqrt(crowd // _FEW_MEMBERS), _DEAREST)
                if crowd > _MOST_MEMBERS or crowd // folding > _MOST_KEPT:
                    limit = _NO_LIMIT
                elif limit <= self._cone.limit or facet.bit_count() >= self._least_too_large:
                    continue
                self._workers.submit(self._task([facet], limit), partial(handle, facet))
            if self._workers.is_busy:
                self._workers.collect()
                self._tick()

    def _close_a_large_facet(self) -> None:
        """Close the next facet that cannot be spared. If there is none, close the cone."""
        cone, known = self._cone, self._known
        orbits = [Child(f, known.facets[f], cone.group.core(f)) for f in known.open]
        anchor = next((facet for facet in known.facets if facet in known.closed), 0)
        due, apex = needed(orbits, cone.whole, self._rank, anchored=bool(anchor))
        if due:
            RecursiveDecomposition(cone, known, self._workers).close(due[0].face, self._tick)
            return
        cuts = tasks.settle(cone, (cone.whole,), cone.words(), apex, anchor)
        if not known.add(cuts):
            if known.recorder:
                known.recorder.reduced(cone.whole, apex, cuts, covers=cuts[:0])
            known.close([cone.whole])

    def _task(self, facets: list[int], limit: int) -> Callable[[], tuple[Located, list[int]]]:
        return partial(tasks.solve, self._cone, [(self._cone.whole, f) for f in facets], limit)

    def _solved(self, faces: list[int], found: tuple[Located, list[int]]) -> list[int]:
        """Take in what `tasks.solve` has found for canonical faces, and return the new facets."""
        (cuts, counts), known = found, self._known
        new = known.add(cuts)
        small = [face for face, count in zip(faces, counts, strict=True) if count]
        if small and known.recorder:
            known.recorder.listed(small, cuts, [count for count in counts if count])
        known.close(small)
        self._large.update(set(faces) - set(small))
        return new
