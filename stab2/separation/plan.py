"""Which method of separation is used for which order, and how much effort it gets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from math import comb

import numpy as np

from stab2.errors import TooLargeError
from stab2.graphs.subsets import all_subsets, merge_batches
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts, Goal
from stab2.separation.facet_scan import (
    LARGEST_SCANNED_ORDER,
    count_subsets,
    scan_all,
    scan_cost,
    scan_listed,
)
from stab2.separation.local_search import LocalSearch
from stab2.separation.nearest_point import Projector, promising_subsets, representatives

# Costs are counted in operations, of which a core does about three in a nanosecond.
_MOST_FOR_A_PROOF = 15 * 10**10
# Even an edgeless subgraph of this order has few enough stable sets.
_ALWAYS_PROJECTED = 14
_MOST_FACES = 250


class Separator:
    """Finds cuts for all subsets of order ``level``, and for the ``listed`` subsets.

    Parameters
    ----------
    adjacency : ndarray
        The graph, on whose edges X is zero.
    orbits : ndarray
        The vertices' orbits under automorphisms that keep X.
    scaled : bool
        Whether the polytope is SSTAB².
    """

    def __init__(
        self,
        adjacency: Flags,
        level: int,
        listed: Sequence[Integers],
        orbits: Integers,
        random: np.random.Generator,
        *,
        scaled: bool = False,
    ) -> None:
        n = len(adjacency)
        # One call of `find` may cost about as much as the iterations between two calls.
        operations = 25 * n * n * (n + 400) + 2e6
        self.scaled = scaled
        self._level, self._orbits = level, orbits
        self._operations, self._random = operations, random
        self._projector = Projector(adjacency)
        self._faces = merge_batches(face for batch in listed for face in _small_faces(batch))
        self._large = [batch for batch in listed if batch.shape[1] > LARGEST_SCANNED_ORDER]

        for subset in chain.from_iterable(b for b in self._large if b.shape[1] > _ALWAYS_PROJECTED):
            if not self._projector.fits(subset):
                raise TooLargeError(
                    f"a subset of {len(subset)} vertices has too many stable sets for an exact "
                    "subgraph constraint: split it into smaller ones"
                )

        self._scanned = min(level, 2)
        while self._scanned < min(level, LARGEST_SCANNED_ORDER):
            if scan_cost(orbits, self._scanned + 1) > operations:
                break
            self._scanned += 1
        self._search = LocalSearch(level, self._scanned, random)
        if level <= LARGEST_SCANNED_ORDER:
            self.proof_cost = scan_cost(orbits, level) if level else 0
        else:
            self.proof_cost = count_subsets(orbits, level) * _projection_cost(adjacency, level)
        self._adjacency = adjacency

    @property
    def can_prove(self) -> bool:
        """Whether `search_all` is affordable."""
        return self._level <= 3 or self.proof_cost <= _MOST_FOR_A_PROOF

    def find(self, X: Floats, goal: Goal, tight: Cuts, effort: float, clock: Clock) -> Cuts:
        """Return violated cuts, at ``effort`` times the usual cost. ``tight`` cuts are hints."""
        found = [self.find_facets(X, goal, effort, clock)]
        found.append(self._projector.find(X, self._shuffled_large(), goal, clock))
        if sum(map(len, found)) < goal.most / 4:
            found.append(self.find_by_projection(X, goal, tight, effort, clock))
        return Cuts.join(found)

    def find_facets(self, X: Floats, goal: Goal, effort: float, clock: Clock) -> Cuts:
        """Do the part of `find` that scans the low orders and searches the high ones."""
        operations = 0.7 * effort * self._operations
        searched = self._search.find(X, goal, operations, clock, every=effort > 1)
        return Cuts.join([self.scan(X, self._scanned, goal, clock), searched])

    def find_by_projection(
        self, X: Floats, goal: Goal, tight: Cuts, effort: float, clock: Clock
    ) -> Cuts:
        """Do the part of `find` that projects subsets of the level's order."""
        if self._level <= LARGEST_SCANNED_ORDER:
            return Cuts.join()
        subsets = self._guess(X, tight, effort * self._operations)
        return self._projector.find(X, subsets, goal, clock)

    def search_all(self, X: Floats, goal: Goal, clock: Clock) -> tuple[Cuts, bool]:
        """Search exhaustively. Return the cuts, and whether every subset was decided."""
        missed = self._projector.missed
        if self._level <= LARGEST_SCANNED_ORDER:
            found = [self.scan(X, self._level, goal, clock)]
        else:
            found = [self.scan(X, self._scanned, goal, clock)]
            everything = representatives(self._orbits, self._level)
            found.append(self._projector.find(X, everything, goal, clock))
        found.append(self._projector.find(X, self._large, goal, clock))
        return Cuts.join(found), missed == self._projector.missed and not clock.expired()

    def scan(self, X: Floats, order: int, goal: Goal, clock: Clock) -> Cuts:
        """Try every facet up to that order, and the facets of the listed subsets' small faces."""
        found = [scan_all(X, k, self._orbits, goal, clock) for k in range(1, order + 1)]
        found += [
            scan_listed(X, batch, replace(goal, merge_equal=False), clock) for batch in self._faces
        ]
        if goal.homogeneous:
            found.append(self._trace_rows(X, goal))
        return Cuts.join(found)

    def _trace_rows(self, X: Floats, goal: Goal) -> Cuts:
        """Return the violated rows trace(X_I) ≤ 1, the one facet of SSTAB² with b ≠ 0."""
        heaviest = np.sort(np.argsort(-X.diagonal())[: self._level])
        found = []
        for batch in [heaviest[None], *self._faces, *self._large]:
            subsets = batch[goal.worst(X.diagonal()[batch].sum(axis=1) - goal.height)]
            ones, vertices = np.ones(len(subsets), dtype=np.int64), subsets.ravel()
            lengths = ones * batch.shape[1]
            found.append(Cuts(lengths, ones, vertices, vertices, np.ones_like(vertices)))
        return Cuts.join(found)

    def _shuffled_large(self) -> list[Integers]:
        # The projector stops when it has enough, so all must get their turn at the front.
        return [self._random.permutation(batch) for batch in self._random_order(self._large)]

    def _random_order(self, batches: Sequence[Integers]) -> list[Integers]:
        return [batches[i] for i in self._random.permutation(len(batches))]

    def _guess(self, X: Floats, tight: Cuts, operations: float) -> Iterator[Integers]:
        """Yield the subsets to project: all if that is cheap, else the promising ones."""
        if self.proof_cost <= max(4 * operations, 10**8):
            yield from representatives(self._orbits, self._level)
            return
        order = min(self._level, _ALWAYS_PROJECTED)
        count = 4 + int(operations / _projection_cost(self._adjacency, order))
        yield promising_subsets(X, tight, order, min(count, 2000), self._random)


def _projection_cost(adjacency: Flags, order: int) -> int:
    """Estimate what a projection costs, as if the edges were placed at random."""
    n = len(adjacency)
    if order > 200:
        return 10**30
    apart = 1 - int(adjacency.sum()) / max(n * (n - 1), 1)
    sets = sum(comb(order, size) * apart ** comb(size, 2) for size in range(order + 1))
    coordinates = order + apart * comb(order, 2)
    return int(200_000 + 8 * sets * coordinates**2)


def _small_faces(batch: Integers) -> Iterator[Integers]:
    """Yield the subsets of the subsets whose facets can be tried one by one."""
    size = batch.shape[1]
    for order in range(1, min(size, LARGEST_SCANNED_ORDER) + 1):
        if order <= 2 or comb(size, order) <= _MOST_FACES:
            yield batch[:, all_subsets(size, order)].reshape(-1, order)
