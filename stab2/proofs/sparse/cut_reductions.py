"""The check of the rule "reduce_cut": moves that shrink a max-cut by one vertex each."""

from itertools import combinations
from typing import Any

from stab2.proofs.cases import Case
from stab2.proofs.checker import Objective, WorkLimit, are_integers, field, require


def check_cut_reductions(record: Any, objective: Objective, budget: WorkLimit) -> list[Case]:
    """Verify each move in the graph that the earlier ones leave, and return what remains."""
    require(objective.is_max_cut, "it reduces a max-cut, and is about another problem")
    budget.spend(objective.n + len(objective.terms))
    graph = _WeightedGraph(objective, budget)
    for move in field(record, "reduce_cut", list):
        require(type(move) is list and are_integers(move[1:]), "a move does not list vertices")
        require(all(v in graph.edges_at for v in move[1:]), "a move names a vertex that is gone")
        match move:
            case ["eliminate", v]:
                graph.eliminate(v)
            case ["contract", v, u]:
                graph.require_dominant(v, u)
                graph.contract(v, u)
            case ["contract", v, u, t]:
                graph.require_dominant_with(v, u, t)
                graph.contract(v, u)
            case _:
                require(False, "a move has an unknown name, or a wrong number of vertices")
    return [graph.case()]


class _WeightedGraph:
    """A max-cut whose optimum, plus a constant, stays that of the objective.

    A cut *satisfies* a positive edge by cutting it, and a negative one by not cutting it. Either
    way that gains the edge's absolute weight. The *strength* of a vertex is the sum of those.
    """

    def __init__(self, objective: Objective, budget: WorkLimit) -> None:
        self._budget = budget
        self._constant = 0
        self._strengths = [0] * objective.n
        #: For each vertex that remains, in ascending order, the weights by their other ends.
        self.edges_at: dict[int, dict[int, int]] = {v: {} for v in range(objective.n)}
        for (i, j), c in objective.terms.items():
            self._add(i, j, c)

    def eliminate(self, v: int) -> None:
        """Replace a vertex by a constant and edges, which give each cut what v gains at best.

        Up to three neighbours lie all on one side, or one of them lies alone.
        """
        weights = self._remove(v)
        require(len(weights) <= 3, f"the vertex {v} has too many edges to be eliminated")
        total = sum(weights.values())
        gain_together = max(0, total)
        self._constant += gain_together
        extra_alone = {u: max(c, total - c) - gain_together for u, c in weights.items()}
        for i, j in combinations(weights, 2):
            doubled = sum(extra if u in (i, j) else -extra for u, extra in extra_alone.items())
            # `tree_checker` scales the terms so that every cut is even, and the moves keep that.
            require(doubled % 2 == 0, "a new weight is not whole")
            self._add(i, j, doubled // 2)

    def require_dominant(self, v: int, u: int) -> None:
        """Verify that an edge has half of the strength of one end.

        If a cut does not satisfy the edge, then moving that end to the other side loses nothing.
        """
        size = abs(self.edges_at[v].get(u, 0))
        is_dominant = size and 2 * size >= min(self._strengths[v], self._strengths[u])
        require(is_dominant, f"the vertices {v} and {u} cannot be contracted")

    def require_dominant_with(self, v: int, u: int, t: int) -> None:
        """Verify that the edges of a triangle have half of the strength of v, and half that of u.

        If the product of the three weights is negative, then every cut fails to satisfy an even
        number of them. So if it fails on vu, it fails on vt or on ut too. Moving the common end of
        the two edges to the other side satisfies both, and loses nothing.
        """
        vu = self.edges_at[v].get(u, 0)
        vt = self.edges_at[v].get(t, 0)
        ut = self.edges_at[u].get(t, 0)
        require(
            vu * vt * ut < 0
            and 2 * (abs(vu) + abs(vt)) >= self._strengths[v]
            and 2 * (abs(vu) + abs(ut)) >= self._strengths[u],
            f"the vertices {v} and {u} cannot be contracted",
        )

    def contract(self, v: int, u: int) -> None:
        """Keep only the cuts that satisfy the edge between v and u, and so merge v into u."""
        weights = self._remove(v)
        if weights[u] > 0:
            # An edge is cut at v exactly if it is not cut at u: c x = c - c (1 - x).
            self._constant += sum(weights.values())
            weights = {t: -c for t, c in weights.items()}
        for t, c in weights.items():
            if t != u:
                self._add(u, t, c)

    def case(self) -> Case:
        """Return what remains, with its vertices numbered from 0 again."""
        place = {v: number for number, v in enumerate(self.edges_at)}
        terms = {
            (place[v], place[u]): c for v in place for u, c in self.edges_at[v].items() if v < u
        }
        return Case(Objective.max_cut(len(place), terms), self._constant)

    def _add(self, i: int, j: int, c: int) -> None:
        """Add to the weight between two vertices. No edge has the weight 0."""
        for v, u in ((i, j), (j, i)):
            before = self.edges_at[v].pop(u, 0)
            after = before + c
            self._strengths[v] += abs(after) - abs(before)
            if after:
                self.edges_at[v][u] = after

    def _remove(self, v: int) -> dict[int, int]:
        """Remove a vertex, and return the weights of its edges."""
        weights = self.edges_at.pop(v)
        self._budget.spend(1 + len(weights))
        for u, c in weights.items():
            del self.edges_at[u][v]
            self._strengths[u] -= abs(c)
        return weights
