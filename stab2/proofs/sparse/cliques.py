"""The checks of the rule "cliques" and of the leaf "peeling", for the cliques of a sparse graph.

The stable sets of a graph are the cliques of its complement. If that is sparse, the checker keeps
only the complement, as an `Objective` of the kind "clique". No other check gets such an objective.

Both records list the vertices in some order. Every clique consists of its first vertex and some of
that one's *later* neighbours. So a small search from each vertex shows that no clique exceeds a
limit. Vertices without a positive weight are left out, since some heaviest clique has none.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, combinations, pairwise
from math import comb
from typing import Any

import numpy as np

from stab2.proofs.cases import Case, order_of, vertices_of
from stab2.proofs.checker import Objective, Pair, WorkLimit, field, fraction, require

# The steps for an edge of a complement. This is more than its time, so that memory is limited too.
_STEPS_PER_NEW_EDGE = 10


def as_stable_sets(objective: Objective, budget: WorkLimit) -> Objective:
    """Return a problem of cliques as one of stable sets, and any other problem as it is."""
    if not objective.is_clique:
        return objective
    return _on_complement(objective, "stable", budget)


def check_cliques(record: Any, objective: Objective, budget: WorkLimit) -> list[Case]:
    """Verify that each clique lies in a core, or weighs at most as much as a listed clique.

    The first case stands for that clique, and has no vertices. The others are the cores.
    """
    graph = _OrderedGraph(field(record, "cliques", list), objective, budget)
    clique = vertices_of(field(record, "heaviest", list), objective.n, "its heaviest clique")
    require(graph.objective.is_solution(set(clique)), "its heaviest clique is no clique")
    weight = sum(graph.weights[v] for v in clique)
    cores = [vertices_of(core, objective.n, "a core") for core in field(record, "cores", list)]
    has_weights = all(graph.weights[v] > 0 for core in cores for v in core)
    require(has_weights, "a core has a vertex without a positive weight")
    graph.require_no_clique_above(weight, cores)
    return [Case(graph.induced([]), constant=weight), *(Case(graph.induced(c)) for c in cores)]


def check_peeling(record: Any, objective: Objective, scale: int, budget: WorkLimit) -> int:
    """Verify that no clique weighs more than a leaf claims, and return that bound."""
    graph = _OrderedGraph(field(record, "peeling", list), objective, budget)
    limit = scale * fraction(record, "bound") // 1
    graph.require_no_clique_above(limit, cores=[])
    return limit


def _on_complement(objective: Objective, kind: str, budget: WorkLimit) -> Objective:
    """Return the objective of another kind that has the same terms, and the non-edges as edges."""
    pair_count = comb(objective.n, 2)
    budget.spend(pair_count + _STEPS_PER_NEW_EDGE * (pair_count - len(objective.edges)))
    pairs = combinations(range(objective.n), 2)
    non_edges = {pair for pair in pairs if pair not in objective.edges}
    return Objective(kind, objective.n, non_edges, objective.terms)


def _later_neighbours(
    order: list[int], edges: set[Pair], weights: list[int]
) -> list[tuple[int, ...]]:
    """Return the later neighbours of each vertex, by the edges between positive weights."""
    ends = np.fromiter(chain.from_iterable(edges), dtype=np.int64).reshape(-1, 2)
    is_positive = np.array([weight > 0 for weight in weights], dtype=bool)
    ends = ends[is_positive[ends].all(axis=1)]
    # Each edge is turned so that its earlier end comes first, and the edges are sorted by that end.
    place = np.argsort(order)
    ends = np.take_along_axis(ends, np.argsort(place[ends], axis=1), axis=1)
    ends = ends[np.argsort(ends[:, 0])]
    starts = np.searchsorted(ends[:, 0], np.arange(len(order) + 1)).tolist()
    later_ends = tuple(ends[:, 1].tolist())
    return [later_ends[start:stop] for start, stop in pairwise(starts)]


class _OrderedGraph:
    """The graph whose cliques are the solutions, with the later neighbours of each vertex."""

    def __init__(self, order: list[Any], objective: Objective, budget: WorkLimit) -> None:
        has_cliques = objective.is_clique or objective.is_stable_set
        require(has_cliques, "it searches for cliques, and is not about a stable set's weight")
        n = objective.n
        order = order_of(order, n)
        if objective.is_stable_set:
            objective = _on_complement(objective, "clique", budget)
        budget.spend(n + len(objective.edges))
        self.objective = objective
        self._budget = budget

        self.weights: list[int] = [objective.terms.get((v, v), 0) for v in range(n)]
        self._later = _later_neighbours(order, objective.edges, self.weights)

    def induced(self, vertices: list[int]) -> Objective:
        """Return the problem on some ascending vertices of positive weight, numbered from 0."""
        self._budget.spend(sum(len(self._later[v]) for v in vertices))
        number = {v: i for i, v in enumerate(vertices)}
        pairs = ((number[v], number[u]) for v in vertices for u in self._later[v] if u in number)
        edges = {(min(pair), max(pair)) for pair in pairs}
        terms = {(i, i): self.weights[v] for v, i in number.items()}
        return Objective("clique", len(vertices), edges, terms)

    def require_no_clique_above(self, limit: int, cores: list[list[int]]) -> None:
        """Verify that each clique weighs at most ``limit``, or else lies within one core."""
        require(limit >= 0, "the empty clique is heavier than it allows")
        cores_at: dict[int, list[set[int]]] = defaultdict(list)
        for core in map(set, cores):
            for v in core:
                cores_at[v].append(core)
        for v, neighbours in enumerate(self._later):
            if v in cores_at:
                self._budget.spend(len(cores_at[v]) * (1 + len(neighbours)))
                if any(core.issuperset(neighbours) for core in cores_at[v]):
                    continue
            is_too_heavy = self._has_clique_above(limit - self.weights[v], neighbours)
            require(not is_too_heavy, f"a clique with the vertex {v} is heavier than it allows")

    def _weight_of(self, vertices: Iterable[int]) -> int:
        return sum(map(self.weights.__getitem__, vertices))

    def _has_clique_above(self, limit: int, vertices: tuple[int, ...]) -> bool:
        """Tell whether a clique among some vertices weighs more than ``limit``."""
        if limit < 0:
            return True
        if self._weight_of(vertices) <= limit:
            return False

        later = [self._later[v] for v in vertices]
        self._budget.spend(4 * len(vertices) + sum(map(len, later)) // 4)
        inside = set(vertices)
        if all(map(inside.isdisjoint, later)):
            return max(map(self.weights.__getitem__, vertices)) > limit
        later_inside = dict(zip(vertices, map(inside.intersection, later), strict=True))
        sums = (self.weights[v] + self._weight_of(others) for v, others in later_inside.items())
        if max(sums) <= limit:
            return False

        self._budget.spend(len(vertices) ** 2 // 8)
        # The vertices of high degree get the first bits, with which the colouring is best.
        degrees = {v: len(others) for v, others in later_inside.items()}
        for others in later_inside.values():
            for u in others:
                degrees[u] += 1
        by_degree = sorted(vertices, key=lambda v: (-degrees[v], v))
        bit_of = {v: bit for bit, v in enumerate(by_degree)}
        adjacency = [0] * len(vertices)
        for v, others in later_inside.items():
            for u in others:
                adjacency[bit_of[v]] |= 1 << bit_of[u]
                adjacency[bit_of[u]] |= 1 << bit_of[v]
        return _search(adjacency, [self.weights[v] for v in by_degree], limit, self._budget)


def _search(adjacency: list[int], weights: list[int], limit: int, budget: WorkLimit) -> bool:
    """Tell whether a clique weighs more than ``limit``. Sets of vertices are the bits of integers.

    Each entry of the stack asks that question for a set of vertices and a limit of its own.
    """
    stack = [((1 << len(weights)) - 1, limit)]
    while stack:
        vertices, limit = stack.pop()
        if limit < 0:
            return True
        # A clique that is too heavy has a last vertex in the order of the colouring. That one has a
        # bound above the limit, and the rest of the clique lies among its earlier neighbours.
        earlier = 0
        for v, bound in _colouring(vertices, adjacency, weights, budget):
            if bound > limit:
                stack.append((earlier & adjacency[v], limit - weights[v]))
            earlier |= 1 << v
    return False


def _colouring(
    vertices: int, adjacency: list[int], weights: list[int], budget: WorkLimit
) -> list[tuple[int, int]]:
    """Return each vertex with a bound on the cliques that hold no vertex after it in this list.

    Stable sets are chosen one after the other. Each gets a price, which is taken off the weight of
    all its vertices. A clique has at most one vertex in each set. So if the weights of its vertices
    are used up, then it weighs at most the sum of the prices so far.
    """
    steps_per_vertex = 4 + len(weights) // 256
    weight_left = list(weights)
    sum_of_prices = 0
    used_up = []
    while vertices:
        stable_set = []
        allowed = vertices
        while allowed:
            v = (allowed & -allowed).bit_length() - 1
            stable_set.append(v)
            allowed &= (allowed - 1) & ~adjacency[v]
        budget.spend(steps_per_vertex * len(stable_set))
        price = min(weight_left[v] for v in stable_set)
        sum_of_prices += price
        for v in stable_set:
            weight_left[v] -= price
            if weight_left[v] == 0:
                used_up.append((v, sum_of_prices))
                vertices -= 1 << v
    return used_up
