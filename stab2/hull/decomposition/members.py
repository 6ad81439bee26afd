"""Intersecting a face with every member of the open orbits.

The intersection of a face with a facet of the cone is called a *section*. The recursion needs the
sections of many faces by the same orbits. So each process computes the members of an orbit once,
and keeps them between its tasks.
"""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from stab2.hull import _group
from stab2.hull._sets import SetTable, distinct
from stab2.hull.decomposition.cone import Cone
from stab2.hull.group import Group, Permutations, images, inverse
from stab2.hull.masks import Masks


@dataclass(frozen=True)
class _StoredOrbit:
    """An orbit, as the images of some of its members under a subgroup, which may be trivial."""

    #: One member of each orbit of the subgroup, in the layout of `_group.in_blocks`.
    blocks: Masks
    #: All elements of the subgroup.
    elements: Permutations
    #: The inverse of each element.
    inverses: Permutations


#: For each group in use, the orbits that were open at the last call, by their canonical forms.
_stored_orbits: WeakKeyDictionary[Group, dict[int, _StoredOrbit]] = WeakKeyDictionary()
_lock = threading.Lock()


def sections(cone: Cone, orbits: tuple[int, ...], face: int, min_points: int) -> Masks:
    """Return the distinct sections of a face by the members of some orbits of facets.

    The face itself is left out, and so are the sections with fewer than ``min_points`` points.
    """
    face_words = cone.words(face)
    by_orbit = [
        _group.sections(orbit.blocks, orbit.elements, orbit.inverses, face_words, min_points)
        for orbit in _store_only(cone, orbits)
    ]
    return distinct(np.vstack(by_orbit))


def forget(group: Group) -> None:
    """Free the memory of the orbits that this process has stored for a group."""
    _stored_orbits.pop(group, None)


def _store_only(cone: Cone, orbits: tuple[int, ...]) -> list[_StoredOrbit]:
    """Return the stored orbits of some facets. Missing ones are computed, and others dropped."""
    with _lock:
        before = _stored_orbits.get(cone.group, {})
        stored = {}
        for facet in orbits:
            if facet in before:
                stored[facet] = before[facet]
            else:
                stored[facet] = _compute_orbit(cone, facet)
        _stored_orbits[cone.group] = stored
    return list(stored.values())


def _compute_orbit(cone: Cone, facet: int) -> _StoredOrbit:
    group = cone.group
    normal = cone.normal
    _, size = group.canonical(facet)
    if normal is None or size <= cone.settings.max_orbit_stored_in_full:
        identity = np.arange(group.n, dtype=np.uint16)[None]
        return _StoredOrbit(_group.in_blocks(group.orbit(facet)), identity, identity)
    members = _members_up_to_subgroup(cone, normal, facet, size)
    return _StoredOrbit(_group.in_blocks(members), normal.elements, inverse(normal.elements))


def _members_up_to_subgroup(cone: Cone, normal: Group, facet: int, size: int) -> Masks:
    """Split a facet's orbit of ``size`` members by a normal subgroup, and return one of each part.

    The group permutes the orbits of a normal subgroup, so it is enough to follow one member of
    each. The stabiliser chain is climbed from its last level. After each level, the members are the
    images of the facet under a larger stabiliser, and in the end under the whole group.
    """
    members = cone.words(facet)
    for moves in reversed(cone.group.levels):
        forms, sizes, _ = normal.locate(images(inverse(moves), members))
        first_of_each = SetTable(forms.shape[1]).add(forms)
        members = forms[first_of_each]
        if cone.halt[0]:
            raise KeyboardInterrupt
        if sizes[first_of_each].sum() == size:
            break
    return members
