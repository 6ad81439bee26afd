"""The computations of adjacency decomposition, as pure functions that any worker can run.

Each works on the last face F of a flag. To *lift* a facet of F is to rotate it upwards along the
flag, one face at a time. That ends at a facet of the cone which cuts it out, and which is called
a *cut* of F. If F is a facet of the cone, its cuts are its neighbours.

The module `cone` defines the other terms, and docs/internals/completeness.md states the lemma.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stab2.hull import cddlib
from stab2.hull._cone import Face
from stab2.hull._sets import distinct
from stab2.hull.decomposition import members
from stab2.hull.decomposition.cone import Cone, Flag, Located
from stab2.hull.masks import Masks, from_words, sizes, to_flag_rows, to_flags


@dataclass(frozen=True)
class Listing:
    """The cuts of some faces: one for each of their facets.

    Attributes
    ----------
    cuts : Located
        Those of the first face, then those of the second, and so on.
    counts : list of int
        The number of cuts of each face. It is 0 for a large face, which was not listed.
    """

    cuts: Located
    counts: list[int]


@dataclass(frozen=True)
class Sections:
    """What the open facets of the cone cut out of a large face F.

    Attributes
    ----------
    facets : ndarray
        The facets of F that they cut out. Condition 1 of the lemma is about these.
    ridges : ndarray
        The ridges of F that they cut out, except those that lie in two of the ``facets``. Condition
        2 of the lemma is about these.
    lifts : Located
        The stages of lifting the ``facets``, level after level. Level 0 has the ``facets``
        themselves, level 1 the facets of the face above F that cut them out, and the last level
        has facets of the cone. The lift of facet i at level l has the index l * len(facets) + i.
    levels : int
        The number of levels, which is the number of faces in the flag.
    some_facet : int
        An arbitrary facet of F, which may serve as the anchor.
    """

    facets: Masks
    ridges: Masks
    lifts: Located
    levels: int
    some_facet: int


def list_faces(cone: Cone, flags: Sequence[Flag], limit: int) -> Listing:
    """List the last face of each flag, unless that takes more than ``limit`` rays."""
    cuts = [_cuts_of_all_facets(cone, flag, cone.face(*flag), limit) for flag in flags]
    return Listing(cone.locate(np.vstack(cuts)), counts=list(map(len, cuts)))


def list_or_intersect(
    cone: Cone, flag: Flag, open_orbits: tuple[int, ...], limit: int | None
) -> Located | Sections:
    """Return the cuts of the flag's last face if it is small, and otherwise its sections.

    The face is small if it can be listed within ``limit`` rays. With None, listing is not tried.
    """
    face = cone.face(*flag)
    if limit is not None:
        cuts = _cuts_of_all_facets(cone, flag, face, limit)
        if len(cuts):
            return cone.locate(cuts)

    # A section with fewer points than the rank of a ridge is neither a ridge nor a facet.
    sections = members.sections(cone, open_orbits, flag[-1], min_points=face.rank - 2)
    largest_first = sections[np.argsort(-sizes(sections), kind="stable")]
    facets, ridges = face.facets_and_ridges(largest_first)
    lifts = face.lifts(facets, all_levels=True).reshape(-1, facets.shape[1])
    return Sections(
        facets=facets,
        ridges=ridges,
        lifts=cone.locate(lifts, cache="faces"),
        levels=len(flag),
        some_facet=from_words(face.some_facets(1))[0],
    )


def cuts_for_lemma(cone: Cone, flag: Flag, ridges: Masks, apex: int | None, anchor: int) -> Located:
    """Return the cuts of the flag's last face that conditions 2 and 3 of the lemma ask for.

    They cut out both facets through each of the ``ridges``, and one facet that is not spared. If
    there is an ``apex``, the spared facets are those through it. Otherwise ``anchor`` is a facet
    that is not spared.
    """
    face = cone.face(*flag)
    if apex is None:
        not_spared = cone.words(anchor)
    else:
        not_spared = face.some_facets(1, avoided=apex)
        # Both facets through a ridge that contains the apex are spared.
        contains_apex = to_flag_rows(ridges, len(cone.points))[:, apex]
        ridges = ridges[~contains_apex]
    facets = np.vstack([not_spared, face.beside(ridges)])
    return cone.locate(face.lifts(distinct(facets)))


def _cuts_of_all_facets(cone: Cone, flag: Flag, face: Face, limit: int) -> Masks:
    """Return a cut for each facet of the face, or none if it takes more than ``limit`` rays."""
    facets = face.facets(limit, cone.halt)
    if facets is None:
        return cone.words()
    if cone.cddlib:
        is_on_face = to_flags(flag[-1], len(cone.points))
        incidence = to_flag_rows(facets, len(cone.points))[:, is_on_face]
        cddlib.confirm(cone.points[is_on_face], incidence)
    return face.lifts(facets)
