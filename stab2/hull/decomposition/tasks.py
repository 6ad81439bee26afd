"""The unit of work of adjacency decomposition: a pure function that any worker can run.

A face is a set of generators. A flag is a chain of faces from the whole cone down, each a facet of
the one before. Orbits are given as {canonical member: size}.
"""

from dataclasses import dataclass

import numpy as np

from stab2.hull import cddlib
from stab2.hull._cone import Face
from stab2.hull.group import Group
from stab2.hull.masks import Masks, from_words, sizes, to_flag_rows, to_flags, to_words
from stab2.runtime.arrays import Integers

Orbits = dict[int, int]
Flag = tuple[int, ...]

_GUESSES = 4  # blind facets, of which the smallest is followed
_LOW_FACETS = 32  # Each is followed up to the whole cone.
_RAYS_FOR_GUESSING = 400  # A guess must cost less than solving a small face.
# Building a stabiliser costs about as much as following this many facets upwards.
_WORTH_A_STABILISER = 150


@dataclass(frozen=True)
class Cone:
    """A pointed cone, and how its faces are to be solved.

    Attributes
    ----------
    points : ndarray
        Integer generators, whose first coordinate is positive.
    group : Group
        Permutations of the generators that come from linear maps.
    cddlib : bool
        Whether cddlib solves the small faces too, and has to agree with the integer kernel.
    limit : int
        A face is small if its double description never holds more rays than this.
    """

    points: Integers
    group: Group
    cddlib: bool = False
    limit: int = 4000

    def words(self, *sets: int) -> Masks:
        """Return the sets as the kernels take them."""
        return to_words(sets, len(self.points))

    def face(self, mask: int) -> Face:
        """Return the kernel's view of a face."""
        return Face(self.points, self.words(mask)[0])


@dataclass(frozen=True)
class Child:
    """An orbit of facets of a face under the face's stabiliser.

    Attributes
    ----------
    face : int
        One member.
    count : int
        The number of members.
    core : int
        The generators common to all members.
    above : tuple of int
        The canonical forms of the member, and of some larger faces that contain it.
    """

    face: int
    count: int
    core: int
    above: tuple[int, ...]


@dataclass(frozen=True)
class Examination:
    """What the examination of a face has shown.

    Attributes
    ----------
    facets : Orbits
        The facets of the cone that were met.
    children : list of Child
        The facets of the face that are left to be closed.
    anchored : bool
        Whether one of ``facets`` cuts out a facet of the face that is not among the children.
    """

    facets: Orbits
    children: list[Child]
    anchored: bool = True


def solve_small(cone: Cone, flag: Flag) -> Orbits | None:
    """Return facets of the cone that cut out all facets of the flag's last face, if it is small."""
    facets = cone.face(flag[-1]).facets(cone.limit)
    if facets is None:
        return None
    if cone.cddlib:
        members = to_flags(flag[-1], len(cone.points))
        cddlib.confirm(cone.points[members], to_flag_rows(facets, len(cone.points))[:, members])
    if len(facets) > _WORTH_A_STABILISER:
        facets = cone.words(*cone.group.stabiliser(flag[-1]).orbits_of(facets))
    return cone.group.orbits_of(_lifts(cone, flag, facets)[-1])


def examine(cone: Cone, flag: Flag, sections: Masks) -> Examination:
    """Solve the flag's last face if it is small, or else reduce it to some of its facets.

    ``sections`` are its proper intersections with the open facets of the cone.
    """
    # The facets of the cone itself have been tried already.
    if len(flag) > 2 and (found := solve_small(cone, flag)) is not None:
        return Examination(found, [])
    face, group = cone.face(flag[-1]), cone.group.stabiliser(flag[-1])
    orbits = group.orbits_of(sections)
    is_facet, beside_ridges = face.classify(cone.words(*orbits))
    facets = cone.words(*orbits)[is_facet]
    anchors = np.vstack([beside_ridges, low_facets(cone, face)])
    met = group.orbits_of(anchors)
    found = cone.group.orbits_of(_lifts(cone, flag, cone.words(*met))[-1])
    above = zip(*map(cone.group.canonical_forms, _lifts(cone, flag, facets)), strict=True)
    children = [
        Child(facet, orbits[facet], group.core(facet), forms)
        for facet, forms in zip(from_words(facets), above, strict=True)
    ]
    return Examination(found, children, anchored=bool(met.keys() - orbits.keys()))


def low_facets(cone: Cone, face: Face) -> Masks:
    """Return a few facets of a face, with few generators on them if possible."""
    guesses = face.some_facets(_GUESSES)
    if face.rank < 3:
        return guesses
    # A blind guess tends to be one of the largest facets, but it has small neighbours.
    guess = guesses[sizes(guesses).argmin()]
    inner = Face(cone.points, guess)
    ridges = inner.facets(_RAYS_FOR_GUESSING)
    found = face.across(guess, low_facets(cone, inner) if ridges is None else ridges)
    return found[np.argsort(sizes(found), kind="stable")[:_LOW_FACETS]]


def _lifts(cone: Cone, flag: Flag, facets: Masks) -> list[Masks]:
    """Return facets of the last face, and the facets of each face above that cut them out.

    A facet of a face is a ridge of the face above it, so each step upwards is one rotation.
    """
    lifts = [facets]
    for level in reversed(range(len(flag) - 1)):
        lifts.append(cone.face(flag[level]).across(cone.words(flag[level + 1])[0], lifts[-1]))
    return lifts
