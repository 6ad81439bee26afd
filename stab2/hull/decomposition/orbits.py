"""Recursive adjacency decomposition: the facets of a cone, up to symmetry.

Keep one facet of each orbit, find its ridges, and rotate about each to the neighbouring facet. A
facet is *closed* once all its neighbours are known, and when all are closed none is missing, since
the facets' adjacency graph is connected (Bremner, Dutour Sikirić and Schürmann, "Polyhedral
representation conversion up to symmetries").

A large facet has too many ridges to list, and is closed through its own facets instead. Only those
that an open facet cuts out need a look. docs/completeness.md proves this.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from stab2.hull.decomposition import tasks
from stab2.hull.decomposition.balinski import needed
from stab2.hull.decomposition.descent import Descent
from stab2.hull.decomposition.knowledge import Knowledge
from stab2.hull.decomposition.tasks import Child, Cone, Orbits
from stab2.hull.decomposition.workers import Workers
from stab2.hull.masks import Masks


def facet_orbits(
    cone: Cone,
    executor: Executor,
    jobs: int,
    known: Knowledge | None = None,
    observe: Callable[[Knowledge], None] | None = None,
) -> Orbits:
    """Return the canonical member and the size of every orbit of facets, in ascending order.

    ``observe`` sees the state after each task. A later run can start from any such state, as
    ``known``.
    """
    known = known or Knowledge()
    workers = Workers(executor, jobs)
    try:
        _Decomposition(cone, known, workers, observe).run()
    finally:
        workers.cancel()
    return dict(sorted(known.facets.items()))


class _Decomposition:
    def __init__(
        self,
        cone: Cone,
        known: Knowledge,
        workers: Workers,
        observe: Callable[[Knowledge], None] | None,
    ) -> None:
        self._cone, self._known, self._workers = cone, known, workers
        self._tick = partial(observe, known) if observe else lambda: None
        self._whole = (1 << len(cone.points)) - 1
        self._large: set[int] = set()
        self._members: dict[int, Masks] = {}

    def run(self) -> None:
        cone, known = self._cone, self._known
        everything = cone.face(self._whole)
        if (facets := tasks.solve_small(cone, (self._whole,))) is not None:
            known.add(facets)
            return
        if not known.facets:
            known.add(cone.group.orbits_of(tasks.low_facets(cone, everything)))
        while True:
            self._close_small_facets()
            still_open = sorted(self._large - known.closed)
            orbits = [Child(f, known.facets[f], cone.group.core(f), (f,)) for f in still_open]
            due = needed(orbits, everything.rank, anchored=len(still_open) < len(known.facets))
            if not due:
                return
            self._members = {
                facet: self._members[facet] if facet in self._members else cone.group.orbit(facet)
                for facet in still_open
            }
            members = np.vstack(list(self._members.values()))
            Descent(cone, known, members, self._workers).close(due[0].face, self._tick)

    def _close_small_facets(self) -> None:
        def handle(facet: int, neighbours: Orbits | None) -> None:
            if neighbours is None:
                self._large.add(facet)
                return
            due.extend(neighbours.keys() - known.facets.keys())
            known.add(neighbours)
            known.closed.add(facet)

        known = self._known
        due = sorted(known.facets.keys() - known.closed - self._large)
        while due or self._workers.is_busy:
            while due and self._workers.has_room:
                facet = due.pop()
                call = partial(tasks.solve_small, self._cone, (self._whole, facet))
                self._workers.submit(call, partial(handle, facet))
            self._workers.collect()
            self._tick()
