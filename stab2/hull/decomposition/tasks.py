"""The units of work of adjacency decomposition: pure functions that any worker can run."""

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
class Examination:
    """How the open facets of the cone meet a large face.

    Attributes
    ----------
    facets, ridges : ndarray
        The facets of the face that they cut out. And those ridges that they cut out, but without
        both facets through them.
    above : Located
        These facets, and then, for each face higher up in the flag, its facets that cut them out.
    levels : int
        The number of faces in the flag.
    guess : int
        Any one facet of the face.
    """

    facets: Masks
    ridges: Masks
    above: Located
    levels: int
    guess: int


def solve(cone: Cone, flags: Sequence[Flag], limit: int) -> tuple[Located, list[int]]:
    """Return facets of the cone that cut out all facets of each flag's last face, and how many.

    A face that takes more than ``limit`` rays has none.
    """
    cuts = [_cuts_of_all_facets(cone, flag, cone.face(*flag), limit) for flag in flags]
    return cone.locate(np.vstack(cuts)), list(map(len, cuts))


def _cuts_of_all_facets(cone: Cone, flag: Flag, face: Face, limit: int) -> Masks:
    facets = face.facets(limit, cone.halt)
    if facets is None:
        return cone.words()
    if cone.cddlib:
        on = to_flags(flag[-1], len(cone.points))
        cddlib.confirm(cone.points[on], to_flag_rows(facets, len(cone.points))[:, on])
    return face.lifts(facets)


def examine(
    cone: Cone, flag: Flag, open_orbits: tuple[int, ...], limit: int | None
) -> Located | Examination:
    """Solve the flag's last face within a ``limit``, or else see how the open facets meet it."""
    face = cone.face(*flag)
    if limit is not None and len(cuts := _cuts_of_all_facets(cone, flag, face, limit)):
        return cone.locate(cuts)
    sections = members.sections(cone, open_orbits, flag[-1], face.rank - 2)
    facets, ridges = face.facets_and_ridges(sections[np.argsort(-sizes(sections), kind="stable")])
    chains = face.lifts(facets, all_levels=True).reshape(-1, facets.shape[1])
    above = cone.locate(chains, memory="faces")
    return Examination(facets, ridges, above, len(flag), from_words(face.some_facets(1))[0])


def settle(cone: Cone, flag: Flag, ridges: Masks, apex: int | None, anchor: int) -> Located:
    """Return facets of the cone that meet the lemma's conditions 2 and 3 in the flag's last face.

    The spared facets are those through the generator ``apex``. Without one, ``anchor`` is a facet
    that is not spared.
    """
    face = cone.face(*flag)
    if apex is None:
        first = cone.words(anchor)
    else:
        first = face.some_facets(1, apex)
        ridges = ridges[~to_flag_rows(ridges, len(cone.points))[:, apex]]
    facets = np.vstack([first, face.beside(ridges)])
    return cone.locate(face.lifts(distinct(facets)))
