"""The rule "reduce_stable": moves that each remove vertices from a stable set problem.

A *move* is a list of its name, a vertex v, and further vertices:

- "drop" removes v, which has no weight or is dominated by the further vertex.
- "take" puts v into the solution, since it outweighs all its neighbours together.
- "transfer" removes v, whose neighbours form a clique, and subtracts its weight from theirs.
- "fold" removes v and merges its neighbours into the first, since some best solution has either v
  or all of them.

The last three list all neighbours of v. docs/internals/sparse-proofs.md has the conditions and the
arguments.
"""

from functools import partial
from typing import Any

import numpy as np

from stab2.graphs.terms import diagonal_pairs
from stab2.presolve.adjacency import Adjacency, OnDemand, WorkQueue
from stab2.presolve.dominance import needless_vertices
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.subproblem import Child, Reconstruction, Rule, Subproblem
from stab2.runtime.arrays import Flags, Integers, distinct
from stab2.runtime.deadline import Deadline

Move = list[Any]


def find_stable_reductions(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Make moves until none applies. If all are drops, return the older rule "drop"."""
    first = np.arange(subproblem.n)
    if _is_dense(subproblem, settings):
        rule = find_drops(subproblem, settings, deadline)
        if rule is not None:
            return rule
        # No vertex is dominated, and the other moves hardly ever apply at a high degree.
        degrees = np.bincount(subproblem.edges.ravel(), minlength=subproblem.n)
        first = first[degrees < settings.least_hub_degree]
    if not len(first) or deadline.has_passed():
        return None
    moves = _MoveFinder(subproblem, first, settings).find(deadline, only_drops=False)
    if any(move[0] != "drop" for move in moves):
        return {"reduce_stable": moves}
    return {"drop": [move[1:] for move in moves]} if moves else None


def find_drops(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Drop vertices that some heaviest stable set does without. All weights stay as they are."""
    if deadline.has_passed():
        return None
    if _is_dense(subproblem, settings):
        drops = needless_vertices(subproblem, deadline)
    else:
        finder = _MoveFinder(subproblem, np.arange(subproblem.n), settings)
        drops = [move[1:] for move in finder.find(deadline, only_drops=True)]
    return {"drop": drops} if drops else None


def _is_dense(subproblem: Subproblem, settings: PresolveSettings) -> bool:
    return 2 * len(subproblem.edges) >= settings.least_density_for_bitsets * subproblem.n**2


class _MoveFinder:
    """A graph that shrinks with each move. The weights of its vertices stay positive."""

    def __init__(self, subproblem: Subproblem, first: Integers, settings: PresolveSettings) -> None:
        adjacency = Adjacency.of(subproblem.n, subproblem.edges)
        self._neighbours = OnDemand(lambda v: set(adjacency.heads[adjacency.arcs_from(v)].tolist()))
        self._weights: list[int] = subproblem.weights.tolist()
        self._is_removed = bytearray(subproblem.n)
        self._least_hub_degree = settings.least_hub_degree
        # In a dense graph, the hubs are left to the child's presolve, whose bitsets are faster.
        self._skips_hubs = _is_dense(subproblem, settings)
        self._queue = WorkQueue(subproblem.n, first.tolist(), settings.least_hub_degree)
        # These have lost weight or gained edges, which may allow moves at their neighbours.
        self._changed: set[int] = set()
        self._moves: list[Move] = []

    def find(self, deadline: Deadline, only_drops: bool) -> list[Move]:
        """Return the moves. Each holds after the earlier ones, so the time may end anywhere."""
        for v, weight in enumerate(self._weights):
            if weight <= 0:
                if deadline.has_passed():
                    return self._moves
                self._drop(v)
        for v in self._queue.visits(self._degree, deadline):
            is_hub = self._degree(v) >= self._least_hub_degree
            if self._is_removed[v] or (is_hub and self._skips_hubs):
                continue
            # A set keeps the size of its table when it shrinks, and a copy is faster to go through.
            self._neighbours[v] = set(self._neighbours[v])
            if v in self._changed:
                self._changed.remove(v)
                self._queue.add(self._neighbours[v])
            if only_drops or not self._try_to_remove(v):
                self._drop_dominated_by(v)
        return self._moves

    def _degree(self, v: int) -> int:
        return 0 if self._is_removed[v] else len(self._neighbours[v])

    def _try_to_remove(self, v: int) -> bool:
        """Take, fold or transfer a vertex, and tell whether one of these applied."""
        around = self._neighbours[v]
        weights = [self._weights[u] for u in around]
        excess = sum(weights) - self._weights[v]
        if excess <= 0:
            self._take(v)
        elif len(around) < self._least_hub_degree and self._is_clique(around):
            self._transfer(v)
        elif excess <= min(weights) and all(around.isdisjoint(self._neighbours[u]) for u in around):
            self._fold(v, merged_weight=excess)
        else:
            return False
        return True

    def _is_clique(self, vertices: set[int]) -> bool:
        others = len(vertices) - 1
        return all(len(vertices & self._neighbours[u]) == others for u in vertices)

    def _drop_dominated_by(self, u: int) -> None:
        """Drop each neighbour that weighs at most as much as u, and is next to all the others."""
        around = self._neighbours[u]
        weight = self._weights[u]
        candidates = {v for v in around if self._weights[v] <= weight}
        while candidates:
            v = candidates.pop()
            witnesses = around - self._neighbours[v]
            witnesses.remove(v)
            if witnesses:
                # A witness is next to u and not to v. Only its neighbours can be dominated by u.
                candidates &= self._neighbours[witnesses.pop()]
            else:
                self._drop(v, u)

    def _drop(self, v: int, *replacement: int) -> None:
        self._moves.append(["drop", v, *replacement])
        self._remove(v)

    def _take(self, v: int) -> None:
        around = self._remove(v)
        self._moves.append(["take", v, *around])
        for u in around:
            self._remove(u)

    def _transfer(self, v: int) -> None:
        around = self._remove(v)
        self._moves.append(["transfer", v, *around])
        for u in around:
            self._weights[u] -= self._weights[v]
            self._changed.add(u)
            if self._weights[u] <= 0:
                self._drop(u)

    def _fold(self, v: int, merged_weight: int) -> None:
        # The neighbour of the highest degree remains, so that few edges have to move.
        kept, *others = sorted(self._remove(v), key=self._degree, reverse=True)
        self._moves.append(["fold", v, kept, *others])
        for other in others:
            for u in self._remove(other):
                self._neighbours[u].add(kept)
                self._neighbours[kept].add(u)
        self._weights[kept] = merged_weight
        self._changed.add(kept)

    def _remove(self, v: int) -> set[int]:
        """Remove a vertex, and return its neighbours. These get another visit."""
        around = self._neighbours[v]
        del self._neighbours[v]
        self._is_removed[v] = True
        for u in around:
            self._neighbours[u].remove(v)
        self._queue.add(around)
        return around


def reduce_stable_set(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "reduce_stable": the only child is what its moves leave."""
    moves = rule["reduce_stable"]
    weights = parent.weights.tolist()
    constant = 0
    removed = []
    for name, v, *around in moves:
        removed.append(v)
        if name == "drop":
            continue
        constant += weights[v]
        if name == "take":
            removed += around
        elif name == "transfer":
            for u in around:
                weights[u] -= weights[v]
        else:
            weights[around[0]] = sum(weights[u] for u in around) - weights[v]
            removed += around[1:]

    kept = np.flatnonzero(~parent.vector(removed))
    edges = _remaining_edges(parent, moves, kept)
    gains = np.array(weights, dtype=object)[kept]
    child = parent.with_terms(len(kept), edges, diagonal_pairs(len(kept)), gains)
    return [Child(child, Reconstruction(partial(_undo_moves, parent.n, moves, kept), constant))]


def _remaining_edges(parent: Subproblem, moves: list[Move], kept: Integers) -> Integers:
    """Return the child's ascending edges. A merged vertex has those of all its members."""
    new_number = np.full(parent.n, -1)
    new_number[kept] = np.arange(len(kept))
    for name, _, *around in reversed(moves):
        if name == "fold":
            for u in around[1:]:
                new_number[u] = new_number[around[0]]
    ends = new_number[parent.edges]
    ends = ends[(ends >= 0).all(axis=1)]
    keys = distinct(ends.min(axis=1) * parent.n + ends.max(axis=1))
    return np.column_stack(np.divmod(keys, max(parent.n, 1)))


def _undo_moves(n: int, moves: list[Move], kept: Integers, child_x: Flags) -> Flags:
    """Return the parent's stable set for one of the child."""
    chosen = set(kept[child_x].tolist())
    for name, v, *around in reversed(moves):
        if name == "drop":
            continue
        if chosen.isdisjoint(around):
            chosen.add(v)
        elif name == "fold":
            chosen.update(around)
    x = np.zeros(n, dtype=bool)
    x[list(chosen)] = True
    return x
