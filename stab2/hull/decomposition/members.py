"""The members of the open orbits, which each process lists once and keeps for its tasks."""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from stab2.hull import _group
from stab2.hull._sets import SetTable, distinct
from stab2.hull.decomposition.cone import Cone
from stab2.hull.group import Group, Permutations, images, inverse
from stab2.hull.masks import Masks

_MOST_LISTED = 2**16  # So many members stay in the processor's cache.


@dataclass(frozen=True)
class _Members:
    """Sets in the kernel's blocks, and permutations whose inverses make all members of them."""

    blocks: Masks
    permutations: Permutations
    inverses: Permutations


_kept: WeakKeyDictionary[Group, dict[int, _Members]] = WeakKeyDictionary()
_lock = threading.Lock()


def sections(cone: Cone, orbits: tuple[int, ...], face: int, least: int) -> Masks:
    """Return the distinct proper subsets with ``least`` or more points that members cut out."""
    with _lock:
        old = _kept.get(cone.group, {})
        kept = _kept[cone.group] = {f: old.get(f) or _members(cone, f) for f in orbits}
    words = cone.words(face)
    found = [
        _group.sections(members.blocks, members.permutations, members.inverses, words, least)
        for members in kept.values()
    ]
    return distinct(np.vstack(found))


def forget(group: Group) -> None:
    """Free the memory."""
    _kept.pop(group, None)


def _members(cone: Cone, facet: int) -> _Members:
    group, normal = cone.group, cone.normal
    size = group.canonical(facet)[1]
    if normal is None or size <= _MOST_LISTED:
        identity = np.arange(group.n, dtype=np.uint16)[None]
        return _Members(_group.in_blocks(group.orbit(facet)), identity, identity)
    # The group permutes the orbits of a normal subgroup, so one member of each is enough. Each
    # level of the chain, from the last, gives the images under a larger stabiliser.
    found = cone.words(facet)
    for moves in reversed(group.levels):
        forms, sizes, _ = normal.locate(images(inverse(moves), found))
        first = SetTable(forms.shape[1]).add(forms)
        found = forms[first]
        if cone.halt[0]:
            raise KeyboardInterrupt
        if sizes[first].sum() == size:
            break
    return _Members(_group.in_blocks(found), normal.elements, inverse(normal.elements))
