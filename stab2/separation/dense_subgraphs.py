"""Exact subgraph constraints on large subgraphs that have few stable sets.

The cost of a projection depends on the number of stable sets more than on the order. So a subgraph
is grown by the vertices that add the fewest. Its diagonal is projected first, on STAB: that is
cheap, gives short cuts, and is often all that is needed. If the diagonal lies in STAB, the subgraph
waits in a queue for the projection of its whole submatrix on STAB².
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
from stab2.separation.settings import DEFAULT_SETTINGS, SeparationSettings

# The operations that the calls cost which add one vertex to a subgraph.
_COST_PER_VERTEX = 300_000
# This keeps the scores of the vertices positive even if the diagonal of X is zero.
_TINY = 1e-12


class _Subgraph(NamedTuple):
    """A subgraph's ascending vertices, and the numbers of vertices and coordinates of its STAB²."""

    vertices: tuple[int, ...]
    stable_sets: int
    coordinates: int


class DenseSubgraphs:
    """Spends about ``operations`` on each search, and remembers which subgraphs gave cuts."""

    def __init__(
        self,
        adjacency: Flags,
        operations: float,
        random: np.random.Generator,
        settings: SeparationSettings = DEFAULT_SETTINGS,
    ) -> None:
        self._adjacency = adjacency
        self._operations = operations
        self._random = random
        self._settings = settings.dense_subgraphs
        self._diagonal_polytopes = Polytopes(adjacency, diagonal=True, settings=settings.projection)
        self._matrix_polytopes = Polytopes(adjacency, settings=settings.projection)
        # The subgraphs whose diagonals gave a cut. The next search tries them again.
        self._diagonal_queue: deque[_Subgraph] = deque()
        # The subgraphs that wait for the projection of their whole submatrix.
        self._matrix_queue: deque[_Subgraph] = deque()
        # For each vertex, the number of subgraphs that it has been in.
        self._visits = np.zeros(len(adjacency))
        # Operations that are saved up, since one projection may cost more than one search has.
        self._saved_operations = 0.0

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return a cut for each subgraph that gets its turn and lies outside its polytope."""
        budget = self._settings.share_of_step * request.effort * self._operations
        diagonal_cuts = self._project_diagonals(X, request, budget, clock)
        matrix_cuts = self._project_matrices(X, request, budget, clock)
        return SeparationResult(Cuts.join([*diagonal_cuts, *matrix_cuts]), is_complete=False)

    def _project_diagonals(
        self, X: Floats, request: SeparationRequest, budget: float, clock: Clock
    ) -> list[Cuts]:
        """Project the diagonals of old and new subgraphs, and put each subgraph into a queue."""
        found = []
        for subgraph in self._candidates(X, budget, clock):
            cuts = _project(self._diagonal_polytopes, subgraph, X, request, clock)
            found.append(cuts)
            queue = self._diagonal_queue if len(cuts) else self._matrix_queue
            if subgraph not in queue and len(queue) < self._settings.queue_length:
                queue.append(subgraph)
        return found

    def _project_matrices(
        self, X: Floats, request: SeparationRequest, budget: float, clock: Clock
    ) -> list[Cuts]:
        """Project the submatrices of the waiting subgraphs, as far as the saved operations last."""
        queue = self._matrix_queue
        if not queue:
            self._saved_operations = 0.0
            return []
        self._saved_operations += budget
        found = []
        for _ in range(len(queue)):
            cost = projection_cost(queue[0].stable_sets, queue[0].coordinates)
            if cost > self._saved_operations or clock.expired(within=cost / OPERATIONS_PER_SECOND):
                break
            self._saved_operations -= cost
            subgraph = queue.popleft()
            cuts = _project(self._matrix_polytopes, subgraph, X, request, clock)
            found.append(cuts)
            if len(cuts):
                queue.append(subgraph)
        return found

    def _candidates(self, X: Floats, budget: float, clock: Clock) -> Iterator[_Subgraph]:
        """Yield subgraphs whose diagonals gave cuts, and then new ones. Each kind has a budget."""
        n = len(X)
        operations_left = budget
        seen: set[_Subgraph] = set()
        # The caller refills the queue meanwhile, so only as many are taken as it has now.
        for _ in range(len(self._diagonal_queue)):
            if operations_left <= 0 or clock.expired():
                break
            subgraph = self._diagonal_queue.popleft()
            seen.add(subgraph)
            operations_left -= projection_cost(subgraph.stable_sets, len(subgraph.vertices))
            yield subgraph

        scores = self._vertex_scores(X)
        operations_left = budget
        for _ in range(n):
            if operations_left <= 0 or clock.expired():
                break
            subgraph = self._grow_subgraph(scores)
            order = len(subgraph.vertices)
            operations_left -= order * (_COST_PER_VERTEX + subgraph.stable_sets * n)
            if order >= min(self._settings.smallest_order, n) and subgraph not in seen:
                seen.add(subgraph)
                operations_left -= projection_cost(subgraph.stable_sets, order)
                yield subgraph

    def _vertex_scores(self, X: Floats) -> Floats:
        """Return how much each vertex is wanted in a subgraph, which rises with its X_ii."""
        diagonal = np.maximum(X.diagonal(), 0)
        offset = self._settings.score_offset * diagonal.mean()
        return (diagonal + offset + _TINY) ** self._settings.score_power

    def _grow_subgraph(self, scores: Floats) -> _Subgraph:
        """Grow a subgraph greedily, from a vertex that has been in few subgraphs so far."""
        n = len(scores)
        scores = scores * self._random.uniform(self._settings.least_random_factor, 1, n)
        members = [int(np.argmax(scores / (1 + self._visits)))]
        # There is a row for each stable set of the members, at first only for the empty set. It
        # flags the vertices that have no neighbour in that set.
        can_join = np.ones((1, n), dtype=bool)
        # The sums of the columns: the number of stable sets that each vertex would add.
        added_sets = np.ones(n)
        while True:
            newest = members[-1]
            new_rows = can_join[can_join[:, newest]] & ~self._adjacency[newest]
            can_join = np.vstack([can_join, new_rows])
            added_sets = added_sets + new_rows.sum(axis=0)

            stable_sets = len(can_join)
            is_allowed = stable_sets + added_sets <= self._most_sets_next(len(members), stable_sets)
            is_allowed[members] = False
            if len(members) == self._settings.largest_order or not is_allowed.any():
                break
            members.append(int(np.argmax(is_allowed * scores / added_sets)))

        self._visits[members] += 1
        coordinates = np.triu(~self._adjacency[np.ix_(members, members)]).sum()
        return _Subgraph(tuple(sorted(members)), stable_sets, int(coordinates))

    def _most_sets_next(self, order: int, stable_sets: int) -> float:
        """Return how many stable sets a subgraph may have once it has one more vertex."""
        settings = self._settings
        if order < settings.smallest_order:
            return settings.most_stable_sets
        return min(settings.most_growth * stable_sets, settings.most_stable_sets)


def _project(
    polytopes: Polytopes, subgraph: _Subgraph, X: Floats, request: SeparationRequest, clock: Clock
) -> Cuts:
    """Return the cut from the projection on one subgraph's polytope, if there is one."""
    batch = np.array([subgraph.vertices])
    return Projection(polytopes, lambda *_: [batch]).find(X, request, clock).cuts
