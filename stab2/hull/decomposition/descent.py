"""Closing one large facet, by a parallel depth-first search through its faces."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from stab2.hull.decomposition import tasks
from stab2.hull.decomposition.balinski import needed
from stab2.hull.decomposition.knowledge import Knowledge
from stab2.hull.decomposition.tasks import Cone, Examination, Flag
from stab2.hull.decomposition.workers import Workers
from stab2.hull.masks import Masks, sizes


@dataclass(order=True)
class _Node:
    # The place in depth-first order. A node waits only for earlier ones, so no proof is circular.
    place: tuple[int, ...]
    flag: Flag = field(compare=False)
    above: tuple[int, ...] = field(compare=False)
    parent: "_Node | None" = field(default=None, compare=False)
    unfinished: int = field(default=0, compare=False)


class Descent:
    """Closes faces, given that each known facet is closed or is among ``open_facets``."""

    def __init__(self, cone: Cone, known: Knowledge, open_facets: Masks, workers: Workers) -> None:
        self._cone, self._known, self._open_facets = cone, known, open_facets
        self._workers: Workers = workers
        self._whole = (1 << len(cone.points)) - 1
        self._rank = cone.face(self._whole).rank
        self._due: list[_Node] = []
        self._started: dict[int, _Node] = {}
        self._waiting: dict[int, list[_Node]] = defaultdict(list)
        self._outdated = False

    def close(self, facet: int, tick: Callable[[], None]) -> None:
        """Close a canonical facet, or return early with newly found facets of the cone."""
        self._due.append(_Node((), (self._whole, facet), (facet,)))
        while facet not in self._known.closed and not self._outdated:
            while self._due and self._workers.has_room:
                self._start(heapq.heappop(self._due))
            if facet not in self._known.closed:
                self._workers.collect()
            tick()
        while self._workers.is_busy:
            self._workers.collect()

    def _start(self, node: _Node) -> None:
        if self._is_covered(node.above):
            self._finish(node)
            return
        for form in node.above:
            other = self._started.get(form)
            if other and other < node and node.place[: len(other.place)] != other.place:
                self._waiting[form].append(node)
                return
        self._started[node.above[0]] = node
        face = node.flag[-1]
        sections = self._open_facets & self._cone.words(face)
        size = sizes(sections)
        sections = sections[(size >= self._rank_of(node) - 2) & (size < face.bit_count())]
        call = partial(tasks.examine, self._cone, node.flag, sections)
        self._workers.submit(call, partial(self._examined, node))

    def _examined(self, node: _Node, examination: Examination) -> None:
        # A new facet is neither closed nor among the open ones, which the argument requires.
        self._outdated |= self._known.add(examination.facets)
        if self._outdated:
            return
        uncovered = [child for child in examination.children if not self._is_covered(child.above)]
        anchored = examination.anchored or len(uncovered) < len(examination.children)
        children = needed(uncovered, self._rank_of(node), anchored)
        node.unfinished = len(children)
        for i, child in enumerate(children):
            below = _Node((*node.place, i), (*node.flag, child.face), child.above, node)
            heapq.heappush(self._due, below)
        if not children:
            self._finish(node)

    def _finish(self, node: _Node) -> None:
        finished = [node]
        while finished:
            node = finished.pop()
            self._known.closed.add(node.above[0])
            finished += self._waiting.pop(node.above[0], ())
            if node.parent:
                node.parent.unfinished -= 1
                if not node.parent.unfinished:
                    finished.append(node.parent)

    def _is_covered(self, above: tuple[int, ...]) -> bool:
        # Every face of a closed face is closed.
        return not self._known.closed.isdisjoint(above)

    def _rank_of(self, node: _Node) -> int:
        return self._rank - len(node.flag) + 1
