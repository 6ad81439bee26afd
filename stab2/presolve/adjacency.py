"""A graph as lists of neighbours, and the order in which reductions visit its vertices."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from stab2.runtime.arrays import Integers
from stab2.runtime.deadline import Deadline

_Entry = TypeVar("_Entry")


class Adjacency(NamedTuple):
    """Each edge as two opposite *arcs*. Those from v are ``starts[v]`` to ``starts[v + 1]`` - 1."""

    starts: Integers
    #: The vertex to which each arc leads.
    heads: Integers
    #: The place of each arc's head in the flattened edges. So the arc comes from the edge
    #: ``place // 2``, and the opposite arc has the place ``place ^ 1``.
    places: Integers

    @classmethod
    def of(cls, n: int, edges: Integers) -> Adjacency:
        """Return the arcs of a graph on n vertices."""
        ends = edges.ravel().astype(np.int64, copy=False)
        starts = np.append(0, np.cumsum(np.bincount(ends, minlength=n)))
        places = np.argsort(ends, kind="stable") ^ 1
        return cls(starts, ends[places], places)

    @property
    def edge_numbers(self) -> Integers:
        """The edge from which each arc comes."""
        return self.places // 2

    def arcs_from(self, v: int) -> slice:
        """Return the arcs that leave a vertex."""
        return slice(self.starts.item(v), self.starts.item(v + 1))

    def opposite_arcs(self) -> Integers:
        """Return for each arc the one in the other direction."""
        arc_at_place = np.empty_like(self.places)
        arc_at_place[self.places] = np.arange(len(self.places))
        return arc_at_place[self.places ^ 1]


class OnDemand(dict[int, _Entry]):
    """A dict that makes the entry of a vertex on first use, so that the others cost nothing."""

    def __init__(self, make: Callable[[int], _Entry]) -> None:
        self._make = make

    def __missing__(self, v: int) -> _Entry:
        entry = self[v] = self._make(v)
        return entry


class WorkQueue:
    """The vertices at which a reduction may apply, each at most once at a time.

    A *hub* is a vertex of high degree. It waits until only hubs are left, since a visit after each
    change among its neighbours would take quadratic time.
    """

    def __init__(self, n: int, first: Iterable[int], least_hub_degree: int) -> None:
        self._least_hub_degree = least_hub_degree
        self._is_waiting = bytearray(n)
        self._vertices: deque[int] = deque()
        self._hubs: deque[int] = deque()
        self.add(first)

    def add(self, vertices: Iterable[int]) -> None:
        """Ask for another visit to some vertices."""
        for v in vertices:
            if not self._is_waiting[v]:
                self._is_waiting[v] = True
                self._vertices.append(v)

    def visits(self, degree: Callable[[int], int], deadline: Deadline) -> Iterator[int]:
        """Yield one vertex after the other, until none waits or the time ends."""
        while (self._vertices or self._hubs) and not deadline.has_passed():
            if self._vertices:
                v = self._vertices.popleft()
                if degree(v) >= self._least_hub_degree:
                    self._hubs.append(v)
                    continue
            else:
                v = self._hubs.popleft()
            self._is_waiting[v] = False
            yield v
