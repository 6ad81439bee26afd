"""Computing the facets of STAB²(G_k^0) from its vertices."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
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
from stab2.runtime.deadline import now
from stab2.runtime.executors import open_executor

ENGINES = ("auto", "cddlib", "integer")

# Beyond this order cddlib takes nearly all of the time.
_LARGEST_CDDLIB_ORDER = 6


class _OutOfTime(Exception):
    pass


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

    A ``certificate`` takes the place of the ``checkpoint``, which lacks the reasons.
    """
    deadline = now() + (time_limit or inf)
    checkpoint = checkpoint if certificate is None else None

    def observe(known: OrbitDatabase) -> None:
        if checkpoint:
            checkpoint.save_if_due(known)
        if progress:
            progress(f"k = {k}: {known.summary()}")
        if now() > deadline:
            raise _OutOfTime

    if certificate is None:
        state = _resumed(checkpoint)
    else:
        state = open_journal(TableNotation(k), certificate)
    with open_executor(executor, jobs=jobs, scheduler=scheduler) as (pool, count), state as known:
        cone = _cone(k, engine, known.recorder.probes if known.recorder else ())
        with suppress(_OutOfTime):
            facet_orbits(cone, pool, count, known, observe)
        if checkpoint and cone.whole not in known.closed:
            checkpoint.save(known)
    return _readable(k, known.facets), cone.whole in known.closed


def _cone(k: int, engine: str, probes: tuple[int, ...]) -> Cone:
    points, group = symmetry.homogeneous_vertices(k), symmetry.symmetry_group(k)
    cone = Cone(points, group, probes=probes, normal=symmetry.switching_group(k))
    if engine == "cddlib" or (engine == "auto" and k <= _LARGEST_CDDLIB_ORDER):
        return replace(cone, cddlib=True, limit=cddlib.RAYS)
    return cone


@contextmanager
def _resumed(checkpoint: Checkpoint | None) -> Iterator[OrbitDatabase]:
    known = (checkpoint.load() if checkpoint else None) or OrbitDatabase()
    try:
        yield known
    except BaseException:
        if checkpoint:
            checkpoint.save(known)
        raise


def _readable(k: int, found: Orbits) -> tuple[Orbit, ...]:
    def rows_of(part: slice) -> Integers:
        A, b = representatives(k, facets[part])
        return np.column_stack([b, A])

    facets = to_words(found, 2**k)
    rows = np.column_stack([list(found.values()), sizes(facets), in_parts(rows_of, len(facets))])
    return from_rows(rows[np.lexsort([*rows.T[:1:-1], rows[:, 0], -rows[:, 1]])])
