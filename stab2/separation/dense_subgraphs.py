"""Exact subgraph constraints on large subgraphs that have few stable sets.

What a projection costs is the number of stable sets, not the order. So a subgraph is grown by the
vertices that add the fewest. Its diagonal is projected first, on STAB: that is cheap, gives short
cuts, and is often all that is needed. A subgraph that passes waits for the projection on STAB².
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import OPERATIONS_PER_SECOND, SeparationRequest, SeparationResult
from stab2.separation.nearest_point import Polytopes, Projection, projection_cost

SMALLEST_ORDER, LARGEST_ORDER = 15, 40
_MOST_STABLE_SETS = 2400  # With 40 vertices, a polytope then still has few enough coordinates.
_LOOSE = 1.5  # A vertex that multiplies the stable sets by more has too few neighbours to belong.
# A vertex pulls with this power of its X_ii and a part of their mean: one that is unused now may
# matter after the next cut. Chance scales a pull down to this at most, so that subgraphs differ.
_POWER, _PART_OF_MEAN, _LEAST_PULL = 0.25, 0.1, 0.85
_MOST_WAITING = 200
_COST_PER_VERTEX = 300_000  # in operations, for the calls that add one
_SHARE_OF_STEP = 1 / 3  # for each of: the subgraphs that gave cuts, new ones, and whole matrices


class _Grown(NamedTuple):
    vertices: tuple[int, ...]
    stable_sets: int
    coordinates: int


class DenseSubgraphs:
    """Spends about ``operations`` on each search, and remembers which subgraphs gave cuts."""

    def __init__(self, adjacency: Flags, operations: float, random: np.random.Generator) -> None:
        self._adjacency, self._operations, self._random = adjacency, operations, random
        self._diagonals, self._matrices = Polytopes(adjacency, diagonal=True), Polytopes(adjacency)
        self._fruitful: deque[_Grown] = deque(maxlen=_MOST_WAITING)
        self._waiting: deque[_Grown] = deque(maxlen=_MOST_WAITING)
        self._visits = np.zeros(len(adjacency))
        self._saved = 0.0  # operations, for a projection that takes more than one search has

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return a cut for each subgraph that gets its turn and lies outside its polytope."""
        budget, found = _SHARE_OF_STEP * goal.effort * self._operations, []
        for subgraph in self._candidates(X, budget, clock):
            found.append(cuts := _project(self._diagonals, subgraph, X, goal, clock))
            queue = self._fruitful if len(cuts) else self._waiting
            if subgraph not in queue and len(queue) < _MOST_WAITING:
                queue.append(subgraph)

        self._saved = self._saved + budget if self._waiting else 0
        for _ in range(len(self._waiting)):
            cost = projection_cost(self._waiting[0].stable_sets, self._waiting[0].coordinates)
            if cost > self._saved or clock.expired(within=cost / OPERATIONS_PER_SECOND):
                break
            subgraph, self._saved = self._waiting.popleft(), self._saved - cost
            found.append(cuts := _project(self._matrices, subgraph, X, goal, clock))
            if len(cuts):
                self._waiting.append(subgraph)
        return SeparationResult(Cuts.join(found), is_complete=False)

    def _candidates(self, X: Floats, budget: float, clock: Clock) -> Iterator[_Grown]:
        """Yield subgraphs whose diagonals gave cuts, and then new ones, with a budget for each."""
        x = np.maximum(X.diagonal(), 0)
        pulls = (x + _PART_OF_MEAN * x.mean() + 1e-12) ** _POWER
        old = (self._fruitful.popleft() for _ in range(len(self._fruitful)))
        new, seen = (self._grown(pulls) for _ in range(len(X))), set()
        for source in old, new:
            left = budget
            while left > 0 and not clock.expired() and (subgraph := next(source, None)):
                order = len(subgraph.vertices)
                left -= (source is new) * order * (_COST_PER_VERTEX + subgraph.stable_sets * len(X))
                if order >= min(SMALLEST_ORDER, len(X)) and subgraph not in seen:
                    seen.add(subgraph)
                    left -= projection_cost(subgraph.stable_sets, order)
                    yield subgraph

    def _grown(self, pulls: Floats) -> _Grown:
        """Return a subgraph around a vertex that has been in few so far."""
        pulls = pulls * self._random.uniform(_LEAST_PULL, 1, len(pulls))
        members = [int(np.argmax(pulls / (1 + self._visits)))]
        # For each stable set of the members, the vertices that could join it; and the column sums.
        joining, counts = np.ones((1, len(pulls)), dtype=bool), np.ones(len(pulls))
        while True:
            added = joining[joining[:, members[-1]]] & ~self._adjacency[members[-1]]
            joining, counts = np.vstack([joining, added]), counts + added.sum(axis=0)
            most = _LOOSE * len(joining) if len(members) >= SMALLEST_ORDER else _MOST_STABLE_SETS
            is_open = len(joining) + counts <= min(most, _MOST_STABLE_SETS)
            is_open[members] = False
            if len(members) == LARGEST_ORDER or not is_open.any():
                break
            members.append(int(np.argmax(is_open * pulls / counts)))
        self._visits[members] += 1
        coordinates = np.triu(~self._adjacency[np.ix_(members, members)]).sum()
        return _Grown(tuple(sorted(members)), len(joining), int(coordinates))


def _project(
    polytopes: Polytopes, subgraph: _Grown, X: Floats, goal: SeparationRequest, clock: Clock
) -> Cuts:
    batch = np.array([subgraph.vertices])
    return Projection(polytopes, lambda *_: [batch]).find(X, goal, clock).cuts
