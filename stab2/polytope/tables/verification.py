"""Exact checks of a facet table against the vertices."""

from collections.abc import Sequence

import numpy as np

from stab2.errors import VerificationError
from stab2.hull import integers
from stab2.hull._cone import normals
from stab2.hull._sets import number_rows
from stab2.hull.masks import Masks, from_flag_rows, from_words, sizes
from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension, order
from stab2.polytope.tables.orbit import Orbit, boolean_rows, in_parts
from stab2.runtime.arrays import Integers


def verify_orbits(k: int, orbits: Sequence[Orbit]) -> None:
    """Check that the orbits are distinct, of facets, and of their stated sizes and incidences."""

    def examine(part: slice) -> Masks:
        chosen = orbits[part]
        A, b = boolean_rows(chosen)
        slacks = symmetry.slack_rows(A, b)
        tight = from_flag_rows(slacks == 0)
        forms, members, _ = group.locate(tight)
        incidences = sizes(tight)
        faults = {
            "is not in coprime integers": np.gcd(np.gcd.reduce(A, axis=1), b) != 1,
            "is violated by a vertex": slacks.min(axis=1) < 0,
            "is not a facet": ~normals(points, tight).any(axis=1),
            "has {0} vertices": incidences != [orbit.incidence for orbit in chosen],
            "has {1} members": members != [orbit.size for orbit in chosen],
        }
        for i, kind in np.argwhere(np.column_stack(list(faults.values())))[:1]:
            fault = list(faults)[kind].format(incidences[i], members[i])
            raise VerificationError(f"orbit {part.start + i + 1} of k = {k} {fault}")
        return forms

    points, group = symmetry.homogeneous_vertices(k), symmetry.symmetry_group(k)
    _, kinds = number_rows(in_parts(examine, len(orbits)))
    for i in np.flatnonzero(kinds != np.arange(len(kinds)))[:1]:
        raise VerificationError(f"orbit {i + 1} of k = {k} repeats an earlier one")


def verify_symmetries(k: int) -> None:
    """Check that the group permutes the vertices by affine maps."""
    points = symmetry.homogeneous_vertices(k)
    for permutation in symmetry.symmetry_group(k).generators:
        if integers.rank(np.hstack([points, points[permutation]])) != dimension(k) + 1:
            raise VerificationError(f"a symmetry of k = {k} is not an affine map")


def places(orbits: Sequence[Orbit]) -> dict[int, int]:
    """Return where each orbit stands, by the canonical form of the vertices on a member."""
    return {form: at for at, form in enumerate(_canonical_sets(*boolean_rows(orbits)))}


def _canonical_sets(A: Integers, b: Integers) -> list[int]:
    def forms(part: slice) -> Masks:
        return group.locate(from_flag_rows(symmetry.slack_rows(A[part], b[part]) == 0))[0]

    group = symmetry.symmetry_group(order(A.shape[1]))
    return from_words(in_parts(forms, len(b)))
