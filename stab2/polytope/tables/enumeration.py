"""Computing the facets of STAB²(G_k^0) from its vertices."""

from typing import Any

import numpy as np

from stab2.hull import cddlib, integers
from stab2.hull.decomposition.knowledge import Knowledge
from stab2.hull.decomposition.orbits import facet_orbits
from stab2.hull.decomposition.tasks import Cone
from stab2.hull.masks import to_flags
from stab2.polytope import symmetry
from stab2.polytope.tables.checkpoint import Checkpoint
from stab2.polytope.tables.orbit import Orbit
from stab2.runtime.arguments import Reporter
from stab2.runtime.executors import open_executor

ENGINES = ("auto", "cddlib", "integer")

# Beyond this order cddlib takes nearly all of the time.
_LARGEST_CDDLIB_ORDER = 6


def enumerate_orbits(
    k: int,
    *,
    engine: str = "auto",
    checkpoint: Checkpoint | None = None,
    executor: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Reporter | None = None,
) -> tuple[Orbit, ...]:
    """Return every orbit of facets, those with the most vertices first."""
    points, group = symmetry.homogeneous_vertices(k), symmetry.symmetry_group(k)
    if engine == "cddlib" or (engine == "auto" and k <= _LARGEST_CDDLIB_ORDER):
        cone = Cone(points, group, cddlib=True, limit=cddlib.RAYS)
    else:
        cone = Cone(points, group)

    def observe(known: Knowledge) -> None:
        if checkpoint:
            checkpoint.save_if_due(known)
        if progress:
            progress(f"k = {k}: {known}")

    known = (checkpoint.load() if checkpoint else None) or Knowledge()
    with open_executor(executor, jobs=jobs, scheduler=scheduler) as (pool, count):
        try:
            found = facet_orbits(cone, pool, count, known, observe)
        except BaseException:
            if checkpoint:
                checkpoint.save(known)
            raise
    orbits = [_orbit(k, facet, size) for facet, size in found.items()]
    return tuple(sorted(orbits, key=lambda orbit: (-orbit.incidence, orbit.size, orbit.b, orbit.a)))


def _orbit(k: int, facet: int, size: int) -> Orbit:
    """Return the orbit of a canonical set of vertices, with a member that is easy to read."""
    points = symmetry.homogeneous_vertices(k)
    normal = integers.inner_normal(points, to_flags(facet, len(points)))
    slacks = integers.product(points, normal)
    W, c = symmetry.to_cut(-normal[1:], normal[0])
    # The least positive b, and then the smallest a: so hypermetric facets read as cliques do.
    y = symmetry.signs(k)[slacks == slacks[slacks > 0].min()]
    switched = W * y[:, :, None] * y[:, None, :]
    diagonals, weights = switched.sum(axis=2), abs(W).sum(axis=1)
    costs = 3 * abs(diagonals) - diagonals
    totals = costs.sum(axis=1, keepdims=True) - costs - 6 * weights
    best, root = np.unravel_index(totals.argmin(), totals.shape)
    heaviest_first = np.lexsort([-diagonals[best], -weights, np.arange(k + 1) != root])
    a, b = symmetry.from_cut(switched[best][np.ix_(heaviest_first, heaviest_first)], c)
    return Orbit(a, b, size, facet.bit_count())
