"""Exact checks of a facet table against the vertices.

A facet is determined by its *tight set*, the vertices that lie on it. The *canonical form* of a
tight set is one of its images under the symmetries, the same for all facets of an orbit.
"""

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


def verify_orbits(k: int, orbits: Sequence[Orbit]) -> None:
    """Check that the orbits are distinct, consist of facets, and have their stated counts."""
    points = symmetry.homogeneous_vertices(k)
    group = symmetry.symmetry_group(k)

    def verify_part(part: slice) -> Masks:
        """Check some of the orbits, each by itself, and return their canonical forms."""
        chosen = orbits[part]
        A, b = boolean_rows(chosen)
        slacks = symmetry.slack_rows(A, b)
        tight = from_flag_rows(slacks == 0)
        canonical_forms, orbit_sizes, _ = group.locate(tight)
        incidences = sizes(tight)

        # For each possible fault, a flag for each orbit.
        has_fault = {
            "is not in coprime integers": np.gcd(np.gcd.reduce(A, axis=1), b) != 1,
            "is violated by a vertex": slacks.min(axis=1) < 0,
            "is not a facet": ~normals(points, tight).any(axis=1),
            "has {incidence} vertices": incidences != [orbit.incidence for orbit in chosen],
            "has {size} members": orbit_sizes != [orbit.size for orbit in chosen],
        }
        faulty = np.flatnonzero(np.any(list(has_fault.values()), axis=0))
        if len(faulty):
            first = faulty[0]
            template = next(fault for fault, flags in has_fault.items() if flags[first])
            fault = template.format(incidence=incidences[first], size=orbit_sizes[first])
            raise VerificationError(f"orbit {part.start + first + 1} of k = {k} {fault}")
        return canonical_forms

    # Distinct forms are numbered in the order in which they first occur.
    _, numbers = number_rows(in_parts(verify_part, len(orbits)))
    repeated = np.flatnonzero(numbers != np.arange(len(numbers)))
    if len(repeated):
        raise VerificationError(f"orbit {repeated[0] + 1} of k = {k} repeats an earlier one")


def verify_symmetries(k: int) -> None:
    """Check that the group permutes the vertices by affine maps."""
    points = symmetry.homogeneous_vertices(k)
    for permutation in symmetry.symmetry_group(k).generators:
        # The images are linear in the points exactly if they add nothing to the rank.
        if integers.rank(np.hstack([points, points[permutation]])) != dimension(k) + 1:
            raise VerificationError(f"a symmetry of k = {k} is not an affine map")


def index_by_canonical_form(orbits: Sequence[Orbit]) -> dict[int, int]:
    """Return the index of each orbit, with the canonical form of its tight sets as the key."""
    A, b = boolean_rows(orbits)
    group = symmetry.symmetry_group(order(A.shape[1]))

    def canonical_forms(part: slice) -> Masks:
        tight = from_flag_rows(symmetry.slack_rows(A[part], b[part]) == 0)
        forms, _, _ = group.locate(tight)
        return forms

    forms = from_words(in_parts(canonical_forms, len(b)))
    return {form: index for index, form in enumerate(forms)}
