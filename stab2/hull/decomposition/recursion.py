"""Closing one large facet, by a parallel depth-first search through its faces."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from math import isqrt
from operator import and_

import numpy as np

from stab2.hull._sets import SetTable
from stab2.hull.decomposition import tasks
from stab2.hull.decomposition.balinski import Child, needed
from stab2.hull.decomposition.cone import Cone, Flag, Located
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.decomposition.tasks import Examination
from stab2.hull.decomposition.workers import Workers
from stab2.hull.masks import from_words
from stab2.runtime.arrays import Flags

# A look at so many open facets is worth one small face, whose cost is the square of its rays.
_MEMBERS_PER_SMALL_FACE = 2**19
# Listing is no longer tried for a surplus of generators at which it fails so much more often.
_FAILURES_PER_SUCCESS = 8
_LEAST_RANK_FOR_THE_LEMMA = 3


@dataclass(frozen=True)
class _Site:
    """A face, and a ``chain`` of faces from it upwards, whose canonical ``forms`` are given."""

    face: int
    forms: tuple[int, ...]
    chain: Located


@dataclass
class _Node:
    # The place in depth-first order. A node waits only for earlier ones, so no proof is circular.
    place: tuple[int, ...]
    flag: Flag
    site: _Site
    parent: "_Node | None" = None
    unfinished: int = 0
    # What the lemma rests on: the point on the spared facets, and the sections of the face.
    apex: int | None = None
    examination: Examination | None = None
    # Which of the examination's facets condition 1 applies to, and the cuts for the other two.
    to_cover: Flags | None = None
    cuts: Located | None = None

    def __lt__(self, other: "_Node") -> bool:
        return self.place < other.place


class RecursiveDecomposition:
    """Closes one facet, with the facets that are open when it starts."""

    def __init__(self, cone: Cone, known: OrbitDatabase, workers: Workers) -> None:
        self._cone, self._known = cone, known
        self._workers: Workers = workers
        self._open_orbits = tuple(sorted(known.open))
        crowd = sum(known.facets[facet] for facet in known.open)
        self._limit = cone.limit * max(1, isqrt(crowd // _MEMBERS_PER_SMALL_FACE))
        self._rank = cone.face(cone.whole).rank
        self._due: list[_Node] = []
        self._started: dict[int, _Node] = {}
        self._waiting: dict[int, list[_Node]] = defaultdict(list)
        self._outdated = False
        # By their surplus of generators: how many faces were listed, and how many needed the lemma.
        self._small_faces = Counter[int]()
        self._large_faces = Counter[int]()

    def close(self, facet: int, tick: Callable[[], None]) -> None:
        """Close a canonical facet, or return early with newly found facets of the cone."""
        site = _Site(facet, (facet,), self._cone.locate(self._cone.words(facet)))
        self._due.append(_Node((), (self._cone.whole, facet), site))
        while facet not in self._known.closed and not self._outdated:
            while self._due and self._workers.has_room:
                self._start(heapq.heappop(self._due))
            if facet not in self._known.closed:
                self._workers.collect()
            tick()
        self._outdated = True
        while self._workers.is_busy:
            self._workers.collect()

    def _start(self, node: _Node) -> None:
        if self._is_covered(node.site):
            self._inherit(node.site)
            self._finish(node)
            return
        if form := self._awaited(node.site, node.place):
            self._waiting[form].append(node)
            return
        self._started[node.site.forms[0]] = node
        limit = self._limit if self._may_be_small(node) else None
        call = partial(tasks.examine, self._cone, node.flag, self._open_orbits, limit)
        self._workers.submit(call, partial(self._examined, node))

    def _rank_of(self, node: _Node) -> int:
        return self._rank - len(node.flag) + 1

    def _surplus_of(self, node: _Node) -> int:
        """Return the number of generators on the face beyond those of a simplex."""
        return node.site.face.bit_count() - self._rank_of(node)

    def _may_be_small(self, node: _Node) -> bool:
        """Tell whether it is worth trying to list the facets of a face."""
        if self._rank_of(node) < _LEAST_RANK_FOR_THE_LEMMA:
            return True
        if node.parent is None:
            return False  # The facets of the cone have been tried already.
        surplus = self._surplus_of(node)
        return self._large_faces[surplus] < _FAILURES_PER_SUCCESS * (1 + self._small_faces[surplus])

    def _examined(self, node: _Node, found: Located | Examination) -> None:
        counts = self._large_faces if isinstance(found, Examination) else self._small_faces
        counts[self._surplus_of(node)] += 1
        if isinstance(found, Examination):
            self._branch(node, found)
        elif self._is_current(found):
            if recorder := self._known.recorder:
                recorder.listed([node.site.face], found, [len(found)])
            self._finish(node)

    def _branch(self, node: _Node, found: Examination) -> None:
        if self._outdated:
            return
        faces = from_words(found.facets)
        kinds = {faces[kind[0]]: kind for kind in self._open_kinds(found)}
        is_awaited = self._are_awaited(found, node.place)
        # A child is free if an earlier part of the search is closing it anyway.
        free: list[Child] = []
        costly: list[Child] = []
        for face, kind in kinds.items():
            core = reduce(and_, [faces[i] for i in kind])
            (free if is_awaited[kind[0]] else costly).append(Child(face, len(kind), core))
        spared = {faces[i] for kind in kinds.values() for i in kind}
        anchors = {found.guess, *faces} - spared
        is_anchored = bool(anchors or free)
        children, apex = needed(costly, node.site.face, self._rank_of(node), is_anchored)
        children += [child for child in free if apex is None or not child.core >> apex & 1]
        # The small faces go first. Once closed, they cover much of what the large ones would need.
        for i, child in enumerate(sorted(children, key=lambda child: child.face.bit_count())):
            kind = kinds[child.face]
            site = _site(found, kind[0])
            heapq.heappush(self._due, _Node((*node.place, i), (*node.flag, child.face), site, node))
            spared.difference_update(faces[member] for member in kind)
            anchors.add(child.face)
        if apex is not None:
            spared = {face for face in faces if face >> apex & 1}
        node.apex = apex
        node.examination = found
        node.to_cover = np.array([face not in spared for face in faces], dtype=bool)
        node.unfinished = len(children) + 1
        anchor = min(anchors, default=0)
        call = partial(tasks.settle, self._cone, node.flag, found.ridges, apex, anchor)
        self._workers.submit(call, partial(self._settled, node))

    def _open_kinds(self, found: Examination) -> list[list[int]]:
        """Return the places of the facets that are not known to be closed, orbit by orbit."""
        is_covered = list(map(any, self._closed_levels(found).T.tolist()))
        kinds = defaultdict(list)
        for i, form in enumerate(from_words(found.above.forms[: len(found.facets)])):
            kinds[form].append(i)
        left = []
        for kind in kinds.values():
            covered = [i for i in kind if is_covered[i]]
            if not covered:
                left.append(kind)
            elif len(covered) < len(kind):
                self._inherit(_site(found, covered[0]))
        return left

    def _closed_levels(self, found: Examination) -> Flags:
        """Return a column for each facet, which flags the closed faces of its chain."""
        return self._known.are_closed(found.above.forms).reshape(found.levels, -1)

    def _settled(self, node: _Node, cuts: Located) -> None:
        if self._is_current(cuts):
            node.cuts = cuts
            if self._advance(node):
                self._finish(node)

    def _is_current(self, cuts: Located) -> bool:
        # A new facet is neither closed nor among the open ones, which the argument requires.
        self._outdated |= bool(self._known.add(cuts))
        return not self._outdated

    def _advance(self, node: _Node) -> bool:
        """Count one more of the things that a node waits for, and tell whether it was the last."""
        node.unfinished -= 1
        if not node.unfinished and (recorder := self._known.recorder):
            assert node.examination and node.to_cover is not None and node.cuts is not None
            count = len(node.to_cover)
            lowest_closed = self._closed_levels(node.examination).argmax(axis=0)
            places = (lowest_closed * count + np.arange(count))[node.to_cover]
            recorder.reduced(node.site.face, node.apex, node.cuts, node.examination.above[places])
        return not node.unfinished

    def _finish(self, node: _Node) -> None:
        self._close(node.site.forms[0])
        while node.parent and self._advance(node.parent):
            node = node.parent
            self._close(node.site.forms[0])

    def _inherit(self, site: _Site) -> None:
        """Close a face of a closed face."""
        if site.forms[0] not in self._known.closed:
            if recorder := self._known.recorder:
                recorder.inside(site.face, self._cover(site))
            self._close(site.forms[0])

    def _close(self, form: int) -> None:
        self._known.close([form])
        self._started.pop(form, None)
        for node in self._waiting.pop(form, ()):
            heapq.heappush(self._due, node)

    def _awaited(self, site: _Site, place: tuple[int, ...]) -> int | None:
        """Return a form that will cover the site, once an earlier part of the search is done."""
        for form in site.forms:
            other = self._started.get(form)
            if other and _is_earlier(other, place):
                return form
        return None

    def _are_awaited(self, found: Examination, place: tuple[int, ...]) -> list[bool]:
        """Tell for each of the facets whether `_awaited` would return a form."""
        earlier = SetTable(found.facets.shape[1])
        forms = [form for form, other in self._started.items() if _is_earlier(other, place)]
        earlier.add(self._cone.words(*forms))
        is_earlier = earlier.find(found.above.forms) >= 0
        return list(map(any, is_earlier.reshape(found.levels, -1).T.tolist()))

    def _is_covered(self, site: _Site) -> bool:
        return not self._known.closed.isdisjoint(site.forms)

    def _cover(self, site: _Site) -> Located:
        level = next(i for i, form in enumerate(site.forms) if form in self._known.closed)
        return site.chain[level : level + 1]


def _site(found: Examination, place: int) -> _Site:
    chain = found.above[place :: len(found.facets)]
    [face] = from_words(found.facets[place : place + 1])
    return _Site(face, tuple(from_words(chain.forms)), chain)


def _is_earlier(node: _Node, place: tuple[int, ...]) -> bool:
    """Tell whether a node comes before a place in depth-first order, and is not above it."""
    return node.place < place[: len(node.place)]
