"""Closing one large facet of the cone, by a parallel depth-first search through its faces.

Each node of the search tree has the job of closing one face F. It does so in one of three ways:

- F lies in a closed face, which is called its *cover*. Then nothing has to be computed.
- F is small. Then it is listed, and known facets cut out all of its facets.
- F is large. Then the lemma of docs/internals/completeness.md applies. The facets of F that open
  facets of the cone cut out have to be closed (condition 1), except those that `balinski` spares.
  They become the children of the node. One further task provides conditions 2 and 3.

If an earlier node is at work on F or on a face around it, up to symmetry, the node waits for it.
A node never waits for a later node or for an ancestor, so no proof depends on itself.

The lemma needs every known facet to be either closed or among the open ones whose sections were
taken. So the search is abandoned when a new facet of the cone turns up. The faces that it has
closed by then stay closed.

The module `cone` defines the terms, and `tasks` explains cuts and lifts.
"""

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
from stab2.hull.decomposition.balinski import EquivalentFacets, facets_to_close
from stab2.hull.decomposition.cone import Cone, Flag, Located
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.decomposition.tasks import Sections
from stab2.hull.decomposition.workers import Workers
from stab2.hull.masks import from_words
from stab2.runtime.arrays import Flags

# The lemma holds for faces of dimension 2 or more, and fails for an edge.
_LEAST_RANK_FOR_THE_LEMMA = 3

#: The place of a node in the tree: which child is taken at each step from the root.
_Path = tuple[int, ...]


@dataclass(frozen=True)
class _LiftedFace:
    """A face with its lifts. They contain it, so each of them that is closed is a cover."""

    face: int
    #: The face itself, and then its lifts up to a facet of the cone.
    lifts: Located
    #: The canonical form of each of the ``lifts``.
    lift_forms: tuple[int, ...]

    @property
    def form(self) -> int:
        """The canonical form of the face."""
        return self.lift_forms[0]


@dataclass
class _LemmaUse:
    """The parts of the proof by which the lemma closes a large face."""

    sections: Sections
    #: The point on all spared facets, or None if Balinski's criterion spares them.
    apex: int | None
    #: Which of the facets in ``sections`` are not spared, so that condition 1 applies to them.
    needs_cover: Flags
    #: The number of parts that are still missing: one for each child, and one for the ``cuts``.
    missing_parts: int
    #: The cuts for conditions 2 and 3, once their task has finished.
    cuts: Located | None = None


@dataclass
class _Node:
    """The job of closing the last face of a ``flag``. Nodes compare in depth-first order."""

    path: _Path
    flag: Flag
    lifted: _LiftedFace
    parent: "_Node | None" = None
    #: Set once the face has turned out to be large.
    lemma: _LemmaUse | None = None

    def __lt__(self, other: "_Node") -> bool:
        return self.path < other.path

    def is_earlier_than(self, other: "_Node") -> bool:
        """Tell whether this node precedes another in depth-first order, and is not its ancestor."""
        return self.path < other.path[: len(self.path)]


class RecursiveDecomposition:
    """The search that closes one facet. It works with the orbits that are open when it is made."""

    def __init__(self, cone: Cone, database: OrbitDatabase, workers: Workers) -> None:
        self._cone = cone
        self._database = database
        self._workers = workers
        self._rank = cone.face(cone.whole).rank
        self._open_orbits = tuple(sorted(database.open))

        # The more members are open, the longer the sections of a face take, and the more time is
        # worth spending on listing it. That time grows with the square of the rays.
        open_members = sum(database.facets[facet] for facet in database.open)
        factor = isqrt(open_members // cone.settings.open_members_per_small_face)
        self._ray_limit = cone.limit * max(1, factor)

        # A heap of the nodes that can be started.
        self._ready: list[_Node] = []
        # The nodes that have been started and are not finished, by the canonical form of the face.
        self._in_progress: dict[int, _Node] = {}
        # The nodes that become ready again when the face with some canonical form is closed.
        self._waiting_for: dict[int, list[_Node]] = defaultdict(list)
        # Once this is set, the results that still come in only add facets to the database.
        self._is_stopped = False
        # For each surplus, how many faces were listed, and how many needed the lemma.
        self._small_faces: Counter[int] = Counter()
        self._large_faces: Counter[int] = Counter()

    def close(self, facet: int, report: Callable[[], None]) -> None:
        """Close a facet in canonical form, or return early if new facets of the cone turn up.

        ``report`` is called after each task, and several times a second.
        """
        cone = self._cone
        closed = self._database.closed
        lifted = _LiftedFace(facet, lifts=cone.locate(cone.words(facet)), lift_forms=(facet,))
        self._ready.append(_Node(path=(), flag=(cone.whole, facet), lifted=lifted))
        while facet not in closed and not self._is_stopped:
            while self._ready and self._workers.has_free_slot:
                self._start(heapq.heappop(self._ready))
            if facet not in closed:
                self._workers.handle_next_result()
            report()
        self._is_stopped = True
        while self._workers.is_busy:
            self._workers.handle_next_result()

    # Starting a node

    def _start(self, node: _Node) -> None:
        """Finish a node whose face has a cover, let it wait for one, or submit its task."""
        if self._has_cover(node.lifted):
            self._close_by_cover(node.lifted)
            self._finish(node)
            return
        cover_in_progress = self._cover_in_progress(node)
        if cover_in_progress:
            self._waiting_for[cover_in_progress].append(node)
            return
        self._in_progress[node.lifted.form] = node
        limit = self._ray_limit if self._is_worth_listing(node) else None
        call = partial(tasks.list_or_intersect, self._cone, node.flag, self._open_orbits, limit)
        self._workers.submit(call, partial(self._handle_face, node))

    def _cover_in_progress(self, node: _Node) -> int | None:
        """Return the canonical form of a lift of the face that an earlier node is closing."""
        for form in node.lifted.lift_forms:
            other = self._in_progress.get(form)
            if other and other.is_earlier_than(node):
                return form
        return None

    def _is_worth_listing(self, node: _Node) -> bool:
        """Tell whether listing is to be tried, judging by earlier faces with the same surplus."""
        if self._rank_of(node) < _LEAST_RANK_FOR_THE_LEMMA:
            return True
        if node.parent is None:
            # The main loop has tried the facets of the cone already.
            return False
        surplus = self._surplus_of(node)
        failures_per_success = self._cone.settings.failures_per_success
        return self._large_faces[surplus] < failures_per_success * (1 + self._small_faces[surplus])

    def _rank_of(self, node: _Node) -> int:
        return self._rank - len(node.flag) + 1

    def _surplus_of(self, node: _Node) -> int:
        return node.lifted.face.bit_count() - self._rank_of(node)

    # Handling the results of tasks

    def _handle_face(self, node: _Node, result: Located | Sections) -> None:
        """Take in the sections of a large face, or the cuts of a small one."""
        if isinstance(result, Sections):
            self._large_faces[self._surplus_of(node)] += 1
            if not self._is_stopped:
                self._branch(node, result)
            return
        self._small_faces[self._surplus_of(node)] += 1
        self._add_cuts(result)
        if self._is_stopped:
            return
        if self._database.recorder:
            self._database.recorder.listed([node.lifted.face], result, [len(result)])
        self._finish(node)

    def _handle_cuts_for_lemma(self, node: _Node, cuts: Located) -> None:
        self._add_cuts(cuts)
        if self._is_stopped:
            return
        assert node.lemma is not None
        node.lemma.cuts = cuts
        if self._complete_part(node):
            self._finish(node)

    def _add_cuts(self, cuts: Located) -> None:
        """Add cuts to the known facets, and stop the search if one of them is new."""
        new_facets = self._database.add(cuts)
        if new_facets:
            self._is_stopped = True

    # Applying the lemma to a large face

    def _branch(self, node: _Node, sections: Sections) -> None:
        """Choose the spared facets of a large face, and start on the conditions of the lemma."""
        facets = from_words(sections.facets)
        # The indices of the uncovered facets, orbit by orbit. The first of each represents it.
        uncovered = {facets[orbit[0]]: orbit for orbit in self._uncovered_orbits(sections)}
        # A facet of the face that is not among the uncovered ones is never spared.
        anchors = {sections.some_facet, *facets}
        anchors.difference_update(facets[i] for orbit in uncovered.values() for i in orbit)

        children, apex = self._choose_children(
            node, sections, facets, list(uncovered.values()), has_anchor=bool(anchors)
        )
        for number, child in enumerate(children):
            lifted = _lifted_facet(sections, uncovered[child][0])
            child_node = _Node((*node.path, number), (*node.flag, child), lifted, parent=node)
            heapq.heappush(self._ready, child_node)
        anchors.update(children)

        if apex is None:
            needs_cover = np.ones(len(facets), dtype=bool)
            for spared in uncovered.keys() - children:
                needs_cover[uncovered[spared]] = False
        else:
            needs_cover = np.array([not facet >> apex & 1 for facet in facets], dtype=bool)
        node.lemma = _LemmaUse(sections, apex, needs_cover, missing_parts=len(children) + 1)

        # With an apex the task finds an anchor of its own, so there need not be one here.
        anchor = min(anchors, default=0)
        call = partial(tasks.cuts_for_lemma, self._cone, node.flag, sections.ridges, apex, anchor)
        self._workers.submit(call, partial(self._handle_cuts_for_lemma, node))

    def _uncovered_orbits(self, sections: Sections) -> list[list[int]]:
        """Group the indices of the facets by orbit, and return the groups without any cover.

        If only some facets of a group have a cover, their orbit is closed here. Each of the others
        is then its own cover.
        """
        has_cover = _in_any_level(self._closed_lifts(sections))
        indices_by_form = defaultdict(list)
        for i, form in enumerate(from_words(sections.lifts.forms[: len(sections.facets)])):
            indices_by_form[form].append(i)

        uncovered = []
        for indices in indices_by_form.values():
            covered = [i for i in indices if has_cover[i]]
            if not covered:
                uncovered.append(indices)
            elif len(covered) < len(indices):
                self._close_by_cover(_lifted_facet(sections, covered[0]))
        return uncovered

    def _choose_children(
        self,
        node: _Node,
        sections: Sections,
        facets: list[int],
        uncovered: list[list[int]],
        has_anchor: bool,
    ) -> tuple[list[int], int | None]:
        """Return a facet of each uncovered orbit that is not spared, in order, and the apex."""
        will_be_covered = self._have_cover_in_progress(node, sections)
        # An orbit costs nothing if an earlier node is closing it anyway, so sparing it gains
        # nothing.
        free: list[EquivalentFacets] = []
        costly: list[EquivalentFacets] = []
        for indices in uncovered:
            common_points = reduce(and_, [facets[i] for i in indices])
            orbit = EquivalentFacets(facets[indices[0]], len(indices), common_points)
            if will_be_covered[indices[0]]:
                free.append(orbit)
            else:
                costly.append(orbit)

        to_close, apex = facets_to_close(
            costly,
            node.lifted.face,
            rank=self._rank_of(node),
            has_anchor=has_anchor or bool(free),
            settings=self._cone.settings,
        )
        to_close += [orbit for orbit in free if apex is None or not orbit.all_contain(apex)]
        # The small faces go first. Once closed, they cover much of what the large ones would need.
        children = sorted((orbit.representative for orbit in to_close), key=int.bit_count)
        return children, apex

    def _have_cover_in_progress(self, node: _Node, sections: Sections) -> list[bool]:
        """Tell for each facet whether a node before this one is closing one of its lifts."""
        forms = [form for form, other in self._in_progress.items() if other.is_earlier_than(node)]
        earlier = SetTable(sections.facets.shape[1])
        earlier.add(self._cone.words(*forms))
        is_in_progress = earlier.find(sections.lifts.forms) >= 0
        return _in_any_level(is_in_progress.reshape(sections.levels, -1))

    def _closed_lifts(self, sections: Sections) -> Flags:
        """Return which lifts are closed, with a row for each level and a column for each facet."""
        return self._database.are_closed(sections.lifts.forms).reshape(sections.levels, -1)

    # Closing faces

    def _finish(self, node: _Node) -> None:
        """Close the face of a node, and those of the ancestors that were waiting only for it."""
        self._mark_closed(node.lifted.form)
        while node.parent and self._complete_part(node.parent):
            node = node.parent
            self._mark_closed(node.lifted.form)

    def _complete_part(self, node: _Node) -> bool:
        """Count one part of a large face's proof as done. After the last, record it and say so."""
        lemma = node.lemma
        assert lemma is not None
        lemma.missing_parts -= 1
        if lemma.missing_parts:
            return False
        if self._database.recorder:
            assert lemma.cuts is not None
            covers = self._covers_for(lemma)
            self._database.recorder.lemma(node.lifted.face, lemma.apex, lemma.cuts, covers)
        return True

    def _covers_for(self, lemma: _LemmaUse) -> Located:
        """Return the lowest closed lift of each facet that condition 1 applies to."""
        facet_count = len(lemma.needs_cover)
        lowest_closed_level = self._closed_lifts(lemma.sections).argmax(axis=0)
        indices = lowest_closed_level * facet_count + np.arange(facet_count)
        return lemma.sections.lifts[indices[lemma.needs_cover]]

    def _has_cover(self, lifted: _LiftedFace) -> bool:
        return not self._database.closed.isdisjoint(lifted.lift_forms)

    def _close_by_cover(self, lifted: _LiftedFace) -> None:
        """Close a face that has a cover, unless it is closed already."""
        closed = self._database.closed
        if lifted.form in closed:
            return
        if self._database.recorder:
            level = next(i for i, form in enumerate(lifted.lift_forms) if form in closed)
            self._database.recorder.inside(lifted.face, cover=lifted.lifts[level : level + 1])
        self._mark_closed(lifted.form)

    def _mark_closed(self, form: int) -> None:
        """Enter a closed face in the database, and wake the nodes that are waiting for it."""
        self._database.close([form])
        self._in_progress.pop(form, None)
        for node in self._waiting_for.pop(form, ()):
            heapq.heappush(self._ready, node)


def _lifted_facet(sections: Sections, index: int) -> _LiftedFace:
    """Return one of the facets in ``sections`` with its lifts."""
    [facet] = from_words(sections.facets[index : index + 1])
    lifts = sections.lifts[index :: len(sections.facets)]
    return _LiftedFace(facet, lifts, lift_forms=tuple(from_words(lifts.forms)))


def _in_any_level(flags: Flags) -> list[bool]:
    """Tell for each facet whether any lift is flagged, given a row of flags for each level."""
    return list(map(any, flags.T.tolist()))
