"""Exact checks of a facet table against the vertices, in arithmetic apart from the kernels'."""

from collections.abc import Sequence
from math import gcd

import numpy as np

from stab2.errors import VerificationError
from stab2.hull import integers
from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension
from stab2.polytope.tables.enumeration import enumerate_orbits
from stab2.polytope.tables.orbit import Orbit


def verify_orbits(k: int, orbits: Sequence[Orbit]) -> set[int]:
    """Check that the orbits are distinct, of facets, and of their stated sizes and incidences.

    Returns the orbits' canonical sets of vertices, or raises VerificationError.
    """
    points, group = symmetry.homogeneous_vertices(k), symmetry.symmetry_group(k)
    seen: set[int] = set()
    for number, orbit in enumerate(orbits, start=1):
        slacks = symmetry.slacks(orbit.a, orbit.b)
        form, size = group.canonical(symmetry.tight_set(orbit.a, orbit.b))
        faults = {
            "is not in coprime integers": gcd(*orbit.a, orbit.b) != 1,
            "is violated by a vertex": slacks.min() < 0,
            "is not a facet": integers.rank(points[slacks == 0]) != dimension(k),
            f"has {form.bit_count()} vertices": form.bit_count() != orbit.incidence,
            f"has {size} members": size != orbit.size,
            "repeats an earlier one": form in seen,
        }
        for fault in filter(faults.get, faults):
            raise VerificationError(f"orbit {number} of k = {k} {fault}")
        seen.add(form)
    return seen


def verify_table(k: int, orbits: Sequence[Orbit], complete: bool = False) -> None:
    """Check the orbits and the symmetries; if ``complete``, enumerate again to miss no orbit."""
    points = symmetry.homogeneous_vertices(k)
    for permutation in symmetry.symmetry_group(k).generators:
        if integers.rank(np.hstack([points, points[permutation]])) != dimension(k) + 1:
            raise VerificationError(f"a symmetry of k = {k} is not an affine map")
    forms = verify_orbits(k, orbits)
    if complete and (missing := verify_orbits(k, enumerate_orbits(k)) - forms):
        raise VerificationError(f"the table of k = {k} lacks {len(missing)} orbits")
