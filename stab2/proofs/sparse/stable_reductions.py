"""The check of the rule "reduce_stable": moves that shrink a stable set problem one by one."""

from typing import Any

from stab2.proofs.cases import Case, without_zeros
from stab2.proofs.checker import Objective, WorkLimit, are_integers, field, require


def check_stable_reductions(record: Any, objective: Objective, budget: WorkLimit) -> list[Case]:
    """Verify each move in the graph that the earlier ones leave, and return what remains."""
    require(objective.is_stable_set, "it reduces a stable set problem, and is about another")
    budget.spend(objective.n + len(objective.edges))
    graph = _ShrinkingGraph(objective, budget)
    checks = {
        "drop": graph.drop,
        "take": graph.take,
        "transfer": graph.transfer,
        "fold": graph.fold,
    }
    for move in field(record, "reduce_stable", list):
        is_move = type(move) is list and len(move) >= 2 and are_integers(move[1:])
        is_known = is_move and type(move[0]) is str and move[0] in checks
        require(is_known, "a move is not a known name followed by vertices")
        name, v, *others = move
        require(all(u in graph.neighbours for u in move[1:]), "a move names a vertex that is gone")
        checks[name](v, others)
    return [graph.case()]


class _ShrinkingGraph:
    """A weighted graph whose optimum, plus a constant, stays that of the objective."""

    def __init__(self, objective: Objective, budget: WorkLimit) -> None:
        self._kind = objective.kind
        self._budget = budget
        self._weights = [objective.terms.get((v, v), 0) for v in range(objective.n)]
        self._constant = 0
        #: Its keys are the vertices that remain, in ascending order.
        self.neighbours = dict(enumerate(objective.neighbours()))

    def drop(self, v: int, replacements: list[int]) -> None:
        """Remove a vertex without weight, or one that a neighbour can replace in any stable set."""
        require(len(replacements) <= 1, "a drop names more than one replacement")
        around = self._remove(v)
        if not replacements:
            require(self._weights[v] <= 0, f"the vertex {v} cannot be dropped")
            return
        [u] = replacements
        require(u in around, f"the vertex {v} cannot be dropped")
        # A set keeps the size of its table when it shrinks, and a copy is faster to go through.
        self.neighbours[u] = set(self.neighbours[u])
        can_replace = self._weights[u] >= self._weights[v] and self.neighbours[u] <= around
        require(can_replace, f"the vertex {v} cannot be dropped")

    def take(self, v: int, listed: list[int]) -> None:
        """Choose a vertex that can replace any set of its neighbours."""
        around = self._remove_centre(v, listed)
        most = sum(max(self._weights[u], 0) for u in around)
        require(self._weights[v] >= most, f"the vertex {v} is too light to be taken")
        for u in around:
            self._remove(u)

    def transfer(self, v: int, listed: list[int]) -> None:
        """Remove a vertex whose neighbours form a clique.

        Some best solution has exactly one of v and its neighbours. So it gains the weight of v in
        any case, and a neighbour adds only its difference to that.
        """
        around = self._remove_centre(v, listed)
        self._budget.spend(len(around) ** 2)
        is_clique = all(len(around & self.neighbours[u]) == len(around) - 1 for u in around)
        require(is_clique, f"the neighbours of the vertex {v} are no clique")
        for u in around:
            self._weights[u] -= self._weights[v]

    def fold(self, v: int, listed: list[int]) -> None:
        """Remove a vertex, and merge its neighbours into the first that is listed.

        The vertex can replace any set of its neighbours but the whole. So some best solution has
        either v or all its neighbours, and the merged vertex stands for the second choice.
        """
        around = self._remove_centre(v, listed)
        weights = [self._weights[u] for u in around]
        require(weights and min(weights) >= 0, f"the vertex {v} has no neighbours to be merged")
        excess = sum(weights) - self._weights[v]
        require(excess <= min(weights), f"the vertex {v} is too light to be folded")
        kept, *others = listed
        for other in others:
            moved = self._remove(other)
            require(moved.isdisjoint(around), f"an edge joins two neighbours of the vertex {v}")
            self.neighbours[kept] |= moved
            for u in moved:
                self.neighbours[u].add(kept)
        self._weights[kept] = excess

    def case(self) -> Case:
        """Return what remains, with its vertices numbered from 0 again."""
        place = {v: number for number, v in enumerate(self.neighbours)}
        edges = {(place[v], place[u]) for v in place for u in self.neighbours[v] if v < u}
        terms = {(number, number): self._weights[v] for v, number in place.items()}
        return Case(Objective(self._kind, len(place), edges, without_zeros(terms)), self._constant)

    def _remove_centre(self, v: int, listed: list[int]) -> set[int]:
        """Verify that a move lists the neighbours of v. Remove v, and count its weight."""
        around = self._remove(v)
        is_listed = len(listed) == len(around) and set(listed) == around
        require(is_listed, f"a move does not list the neighbours of the vertex {v}")
        require(self._weights[v] >= 0, f"the vertex {v} has a negative weight")
        self._constant += self._weights[v]
        return around

    def _remove(self, v: int) -> set[int]:
        """Remove a vertex, and return its neighbours."""
        around = self.neighbours.pop(v)
        self._budget.spend(1 + len(around))
        for u in around:
            self.neighbours[u].remove(v)
        return around
