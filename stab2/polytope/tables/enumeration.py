"""Computing the facets of STAB²(G_k^0) from its vertices.

The method is the recursive adjacency decomposition in ``hull/decomposition``. This module gives it
the polytope and its symmetries, saves its progress, and turns its result into a table's orbits.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from stab2.hull import cddlib
from stab2.hull.decomposition.cone import Cone, Orbits
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.decomposition.journal import open_journal
from stab2.hull.decomposition.orbits import facet_orbits
from stab2.hull.masks import sizes, to_words
from stab2.polytope import symmetry
from stab2.polytope.tables.checkpoint import Checkpoint
from stab2.polytope.tables.notation import TableNotation
from stab2.polytope.tables.orbit import Orbit, from_rows, in_parts
from stab2.polytope.tables.representatives import representatives
from stab2.runtime.arguments import Reporter
from stab2.runtime.arrays import Integers
from stab2.runtime.deadline import Deadline
from stab2.runtime.executors import open_executor

#: The values of the argument ``engine`` of `stab2.facet_table`.
ENGINES = ("auto", "cddlib", "integer")

# The engine "auto" uses cddlib up to this order. Beyond it, cddlib would take nearly all the time.
_LARGEST_CDDLIB_ORDER = 6


class _OutOfTime(Exception):
    """Raised between two tasks of the decomposition, to end it at the deadline."""


def enumerate_orbits(
    k: int,
    *,
    engine: str = "auto",
    checkpoint: Checkpoint | None = None,
    certificate: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    executor: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Reporter | None = None,
) -> tuple[tuple[Orbit, ...], bool]:
    """Return the orbits of facets, those with the most vertices first, and whether these are all.

    The arguments are those of `stab2.facet_table`. With a ``certificate``, the run resumes from
    that file and the ``checkpoint`` is ignored, because a checkpoint has results without proofs.
    """
    deadline = Deadline.after(time_limit)
    if certificate is None:
        saved_state = _resumed(checkpoint)
    else:
        checkpoint = None
        saved_state = open_journal(TableNotation(k), certificate)

    def after_task(database: OrbitDatabase) -> None:
        if checkpoint:
            checkpoint.save_if_due(database)
        if progress:
            progress(f"k = {k}: {database.summary()}")
        if deadline.has_passed():
            raise _OutOfTime

    with (
        open_executor(executor, jobs=jobs, scheduler=scheduler) as (pool, workers),
        saved_state as database,
    ):
        probes = database.recorder.probes if database.recorder else ()
        cone = _cone(k, engine, probes)
        with suppress(_OutOfTime):
            facet_orbits(cone, pool, workers, database, after_task)
        is_complete = cone.whole in database.closed
        if checkpoint and not is_complete:
            checkpoint.save(database)
    return _table_orbits(k, database.facets), is_complete


def _cone(k: int, engine: str, probes: tuple[int, ...]) -> Cone:
    """Return the cone over the polytope, with its symmetries and the engine for small faces."""
    cone = Cone(
        symmetry.homogeneous_vertices(k),
        symmetry.symmetry_group(k),
        probes=probes,
        normal=symmetry.switching_group(k),
    )
    if engine == "cddlib" or (engine == "auto" and k <= _LARGEST_CDDLIB_ORDER):
        return replace(cone, cddlib=True, limit=cddlib.RAYS)
    return cone


@contextmanager
def _resumed(checkpoint: Checkpoint | None) -> Iterator[OrbitDatabase]:
    """Yield the checkpoint's state or a new one, and save it if the block fails or is stopped."""
    if checkpoint is None:
        yield OrbitDatabase()
        return
    database = checkpoint.load() or OrbitDatabase()
    try:
        yield database
    except BaseException:
        checkpoint.save(database)
        raise


def _table_orbits(k: int, found: Orbits) -> tuple[Orbit, ...]:
    """Return the orbits with readable representatives, in the order of a table.

    ``found`` has the size of each orbit, with the vertices of one of its facets as the key.
    """
    facets = to_words(found, 2**k)

    def inequalities_of(part: slice) -> Integers:
        A, b = representatives(k, facets[part])
        return np.column_stack([b, A])

    orbit_sizes = np.array(list(found.values()))
    incidences = sizes(facets)
    inequalities = in_parts(inequalities_of, len(facets))
    # The order is by descending incidence, then by size, b and a. The last key counts most.
    ranking = np.lexsort([*inequalities.T[::-1], orbit_sizes, -incidences])
    return from_rows(np.column_stack([orbit_sizes, incidences, inequalities])[ranking])
