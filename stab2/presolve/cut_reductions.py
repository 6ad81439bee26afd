"""The rule "reduce_cut": moves that each remove one vertex from a max-cut.

A *move* is a list of its name, a vertex v, and further vertices:

- "eliminate" replaces v, whose degree is at most 3, by edges between its neighbours.
- "contract" merges v into the next vertex u, since some best cut *satisfies* their edge: it cuts
  the edge if its weight is positive, and does not otherwise. A third vertex names a triangle that
  shows this.

The *strength* of a vertex is the sum of the absolute weights of its edges.
docs/internals/sparse-proofs.md has the conditions and the arguments.
"""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from stab2.presolve.adjacency import Adjacency, OnDemand, WorkQueue
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.subproblem import Child, Reconstruction, Rule, Subproblem
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import Deadline

#: The weights of the edges at a vertex, by their other ends.
Star = dict[int, int]

# Up to this degree, what a vertex gains at best is a cut function of its neighbours.
_MOST_DEGREE_TO_ELIMINATE = 3


def find_cut_reductions(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | None:
    """Make moves until none applies. Each holds after the earlier ones, so the time may end."""
    if deadline.has_passed():
        return None
    first = _promising_vertices(subproblem)
    if not len(first):
        return None
    graph = _ShrinkingGraph(subproblem)
    queue = WorkQueue(subproblem.n, first.tolist(), settings.least_hub_degree)
    moves = []
    for v in queue.visits(graph.degree, deadline):
        move = None if graph.is_removed[v] else _move_at(graph, v)
        if move is not None:
            moves.append(move)
            queue.add(graph.stars[move[1]])
            graph.make(move)
    return {"reduce_cut": moves} if moves else None


def reduce_max_cut(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "reduce_cut": the only child is what its moves leave."""
    graph = _ShrinkingGraph(parent)
    choices = [(move[1], graph.make(move)) for move in rule["reduce_cut"]]
    kept = np.flatnonzero(np.logical_not(graph.is_removed))
    pairs, gains = graph.terms()
    child = parent.with_terms(len(kept), parent.edges, np.searchsorted(kept, pairs), gains)
    postsolve = Reconstruction(partial(_undo_moves, parent.n, choices, kept), graph.constant)
    return [Child(child, postsolve)]


def _promising_vertices(subproblem: Subproblem) -> Integers:
    """Return the vertices of low degree, and those with a quarter of their strength in one edge.

    No move starts elsewhere, so a dense problem costs only this test.
    """
    n = subproblem.n
    sizes = np.abs(subproblem.approximate_gains())
    degrees = np.zeros(n, dtype=np.int64)
    strengths = np.zeros(n)
    heaviest = np.zeros(n)
    for ends in subproblem.pairs.T:
        degrees += np.bincount(ends, minlength=n)
        strengths += np.bincount(ends, sizes, minlength=n)
        np.maximum.at(heaviest, ends, sizes)
    # The factor is a little above 4, so that rounding loses no vertex.
    return np.flatnonzero((degrees <= _MOST_DEGREE_TO_ELIMINATE) | (4.001 * heaviest >= strengths))


class _ShrinkingGraph:
    """A max-cut whose optimum, plus the ``constant``, stays that of a subproblem."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        adjacency = Adjacency.of(subproblem.n, subproblem.pairs)
        gains = subproblem.gains[adjacency.edge_numbers]

        def first_star(v: int) -> Star:
            arcs = adjacency.arcs_from(v)
            return dict(zip(adjacency.heads[arcs].tolist(), gains[arcs].tolist(), strict=True))

        stars = OnDemand(first_star)
        self.stars = stars
        self.strengths = OnDemand(lambda v: sum(map(abs, stars[v].values())))
        self.is_removed = np.zeros(subproblem.n, dtype=bool)
        self.constant = 0

    def degree(self, v: int) -> int:
        """Return the number of edges at a vertex."""
        return 0 if self.is_removed[v] else len(self.stars[v])

    def make(self, move: list[Any]) -> Star:
        """Make a move. Return the edges whose best cut decides on which side its vertex lies."""
        name, v, *others = move
        star = self._remove(v)
        if name == "eliminate":
            self._replace_by_edges(star)
            return star
        u = others[0]
        weight = star.pop(u)
        is_apart = weight > 0
        if is_apart:
            # An edge at v is now cut exactly if the same edge at u would not be.
            self.constant += weight + sum(star.values())
        for t, other_weight in star.items():
            self._add_weight(u, t, -other_weight if is_apart else other_weight)
        return {u: weight}

    def terms(self) -> tuple[Integers, Any]:
        """Return the pairs that remain, and their gains."""
        parent = self._subproblem
        # A move loads the stars at both ends of each edge that it changes.
        is_loaded = parent.vector(list(self.stars)) | self.is_removed
        is_unchanged = ~is_loaded[parent.pairs].all(axis=1)
        pairs = [(v, u) for v, star in self.stars.items() for u in star if v < u and is_loaded[u]]
        gains = np.array([self.stars[v][u] for v, u in pairs], dtype=object)
        return (
            np.vstack([parent.pairs[is_unchanged], np.array(pairs, dtype=np.int64).reshape(-1, 2)]),
            np.concatenate([parent.gains[is_unchanged], gains]),
        )

    def _replace_by_edges(self, star: Star) -> None:
        """Add a constant and edges between the ends of a star, which gain what its centre could."""
        total = sum(star.values())
        together = max(total, 0)
        self.constant += together
        # What the centre gains in addition, if just this neighbour lies on the other side.
        alone = {u: max(weight, total - weight) - together for u, weight in star.items()}
        # The new edges at each neighbour must add up to that. The halves are whole, since the
        # value of every cut is even.
        half = sum(alone.values()) // 2
        for u, t in combinations(star, 2):
            self._add_weight(u, t, alone[u] + alone[t] - half)

    def _add_weight(self, u: int, t: int, change: int) -> None:
        if not change:
            return
        old = self.stars[u].get(t, 0)
        new = old + change
        for end, other in ((u, t), (t, u)):
            self.strengths[end] += abs(new) - abs(old)
            if new:
                self.stars[end][other] = new
            else:
                del self.stars[end][other]

    def _remove(self, v: int) -> Star:
        star = self.stars[v]
        del self.stars[v]
        self.strengths.pop(v, None)
        self.is_removed[v] = True
        for u, weight in star.items():
            self.strengths[u] -= abs(weight)
            del self.stars[u][v]
        return star


def _move_at(graph: _ShrinkingGraph, v: int) -> list[Any] | None:
    """Return a move that removes a vertex or one of its neighbours, if there is one."""
    if len(graph.stars[v]) <= _MOST_DEGREE_TO_ELIMINATE:
        return ["eliminate", v]
    # A dict keeps the size of its table when it shrinks, and a copy is faster to go through.
    star = graph.stars[v] = dict(graph.stars[v])
    strength = graph.strengths[v]
    heavy_ends = [u for u, weight in star.items() if 4 * abs(weight) >= strength]
    for u in heavy_ends:
        if 2 * abs(star[u]) >= strength:
            return _contraction(graph, v, u)
    # Of two edges that have half of the strength together, one is heavy.
    for u in heavy_ends:
        for t in star.keys() & graph.stars[u].keys():
            for partner, third in ((u, t), (t, u)):
                if _triangle_decides(graph, v, partner, third):
                    return _contraction(graph, v, partner, third)
    return None


def _triangle_decides(graph: _ShrinkingGraph, v: int, u: int, t: int) -> bool:
    """Tell whether the triangle with t shows that some best cut satisfies the edge from v to u."""
    weight = graph.stars[v][u]
    can_satisfy_all = weight * graph.stars[v][t] * graph.stars[u][t] < 0
    return can_satisfy_all and all(
        2 * (abs(weight) + abs(graph.stars[end][t])) >= graph.strengths[end] for end in (v, u)
    )


def _contraction(graph: _ShrinkingGraph, v: int, u: int, *third: int) -> list[Any]:
    """Return the move that contracts an edge. The end with fewer edges goes, which is faster."""
    return ["contract", *sorted((v, u), key=graph.degree), *third]


def _undo_moves(n: int, choices: list[tuple[int, Star]], kept: Integers, child_x: Flags) -> Flags:
    """Return the parent's cut for one of the child."""
    x = np.zeros(n, dtype=bool)
    x[kept] = child_x
    sides = x.tolist()
    for v, star in reversed(choices):
        gain_by_switching = sum(-weight if sides[u] else weight for u, weight in star.items())
        sides[v] = gain_by_switching > 0
    return np.array(sides, dtype=bool)
