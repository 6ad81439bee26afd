"""Presolve for the heaviest clique of a sparse graph, which is a stable set of its complement.

In this module, *neighbours* are those of the sparse graph: the non-edges of the subproblem. The
vertices are put in an order in which each has few *later* neighbours. Every clique consists of its
first vertex and some later neighbours of that, so one small search for each vertex finds the
heaviest. Where a search would be long, the vertex and its later neighbours are left to the tree, as
part of a *core*.

The checker repeats these searches. Its work limit is safe only as long as it takes no more steps
than are counted here, so change the method together with proofs/sparse/cliques.py.
"""

from collections.abc import Iterator
from math import ceil, comb

import numpy as np

from stab2.graphs.graph import Graph
from stab2.presolve.settings import CliqueSettings, PresolveSettings
from stab2.presolve.subproblem import (
    NO_VERTICES,
    Child,
    Optimum,
    PostsolveMap,
    Rule,
    Subproblem,
    Unfinished,
)
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import Deadline

# Each round of peeling takes this share of the vertices. They have at most 4/3 of the mean degree,
# and so no vertex gets more later neighbours than 8/3 of the graph's degeneracy.
_SHARE_PER_ROUND = 0.25

#: The number of a neighbour in one search, with a bound on the cliques that it can complete.
_Branch = tuple[int, int]


def find_cliques(
    subproblem: Subproblem, settings: PresolveSettings, deadline: Deadline
) -> Rule | Optimum | Unfinished | None:
    """Find the heaviest clique of the non-edges if those are few, or leave only dense cores."""
    n = subproblem.n
    non_edge_count = comb(n, 2) - subproblem.m
    is_sparse = non_edge_count <= settings.cliques.most_density * comb(n, 2)
    if n < settings.cliques.least_order or not is_sparse:
        return None

    peeling = _Peeling(subproblem, settings.cliques, deadline)
    is_finished = peeling.search_all()
    order = peeling.order.tolist()
    clique = sorted(peeling.clique)
    if not is_finished:
        bound = peeling.upper_bound()
        return Unfinished(clique, bound, {"peeling": order, "bound": str(bound * subproblem.unit)})
    if not peeling.cores:
        return Optimum(clique, {"peeling": order, "bound": str(peeling.weight * subproblem.unit)})
    if any(len(core) == n for core in peeling.cores):
        return None
    return {"cliques": order, "heaviest": clique, "cores": list(map(sorted, peeling.cores))}


def split_into_cores(parent: Subproblem, rule: Rule) -> list[Child]:
    """Apply a rule "cliques". The first child stands for its clique, and the others are its cores.

    The first child has no vertices left. So the tree knows its value at once, as a cutoff.
    """
    weights = parent.weights
    clique = np.array(rule["heaviest"], dtype=np.int64)
    taking_clique = PostsolveMap(NO_VERTICES, NO_VERTICES, clique, int(weights[clique].sum()))
    children = [Child(_restricted_to(parent, parent.vector([])), taking_clique)]
    for core in rule["cores"]:
        postsolve = PostsolveMap(np.array(core, dtype=np.int64), np.arange(len(core)))
        children.append(Child(_restricted_to(parent, parent.vector(core)), postsolve))
    return children


def _restricted_to(parent: Subproblem, is_kept: Flags) -> Subproblem:
    """Return the subproblem on some vertices, without a look at the parent's edges."""
    new_number = np.cumsum(is_kept) - 1
    non_edges = parent.non_edges[is_kept[parent.non_edges].all(axis=1)]
    graph = Graph(tuple(range(is_kept.sum())), new_number[non_edges]).complement()
    stays = is_kept[parent.pairs[:, 0]]
    pairs = new_number[parent.pairs[stays]]
    return Subproblem.on_graph(parent.kind, graph, pairs, parent.gains[stays], parent.unit)


def peeling_order(n: int, edges: Integers) -> Integers:
    """Return the vertices in an order in which each has few later neighbours.

    In each round, the vertices with the fewest remaining neighbours come next.
    """
    rounds = [NO_VERTICES]
    remaining = np.arange(n)
    is_remaining = np.ones(n, dtype=bool)
    first, second = edges.T
    while len(remaining):
        degrees = np.bincount(first, minlength=n) + np.bincount(second, minlength=n)
        remaining = remaining[np.argsort(degrees[remaining], kind="stable")]
        peeled, remaining = np.split(remaining, [ceil(_SHARE_PER_ROUND * len(remaining))])
        rounds.append(peeled)
        is_remaining[peeled] = False
        stays = is_remaining[first] & is_remaining[second]
        first = first[stays]
        second = second[stays]
    return np.concatenate(rounds)


class _Peeling:
    """The searches from all vertices. Vertices without a positive weight take no part.

    Attributes
    ----------
    order : ndarray
    clique : list of int
        The heaviest clique so far.
    weight : int
        Its weight.
    cores : list of set of int
        Each vertex whose search was given up lies in one of them, with its later neighbours.
    """

    def __init__(
        self, subproblem: Subproblem, settings: CliqueSettings, deadline: Deadline
    ) -> None:
        self._settings = settings
        self._deadline = deadline
        n = subproblem.n
        weights = subproblem.weights
        edges = subproblem.non_edges[(weights > 0)[subproblem.non_edges].all(axis=1)]
        self.order = peeling_order(n, edges)

        rank = np.argsort(self.order)
        is_backward = rank[edges[:, 0]] > rank[edges[:, 1]]
        earlier, later = np.where(is_backward, edges.T[::-1], edges.T)
        # The later neighbours of all vertices lie in one array, since a million lists are large.
        self._later = later[np.argsort(earlier, kind="stable")].data
        self._starts = np.append(0, np.cumsum(np.bincount(earlier, minlength=n))).data
        self._weights: list[int] = weights.tolist()
        sums = weights.copy()
        np.add.at(sums, earlier, weights[later])
        # The weight of each vertex together with all of its later neighbours.
        self._sums: list[int] = sums.tolist()

        self.clique: list[int] = []
        self.weight = 0
        self.cores: list[set[int]] = []
        self._steps = 0
        # The largest sum of a vertex whose search has not come to its end.
        self._open_sum = 0

    def upper_bound(self) -> int:
        """Return a bound on all cliques, which holds wherever the time has ended."""
        return max(self.weight, self._open_sum)

    def search_all(self) -> bool:
        """Search from each vertex, or put it in a core. Return False if the time ends before that.

        The vertices with the largest sums come first. They tend to give a heavy clique, after which
        the small sums need no search.
        """
        for v in sorted(range(len(self._sums)), key=self._sums.__getitem__, reverse=True):
            if self._sums[v] <= self.weight:
                break
            neighbours = set(self._later_neighbours(v))
            core = self._core_near(neighbours) if self.cores else None
            if self._search_from(v, neighbours, self._steps_allowed(core)):
                continue
            self._open_sum = max(self._open_sum, self._sums[v])
            if self._deadline.has_passed():
                return False
            if core is None:
                core = set()
                self.cores.append(core)
            core.update(neighbours, [v])
        return True

    def _later_neighbours(self, v: int) -> memoryview:
        return self._later[self._starts[v] : self._starts[v + 1]]

    def _core_near(self, neighbours: set[int]) -> set[int] | None:
        """Return the core that a vertex with these later neighbours would join, if there is one."""
        nearest = max(self.cores, key=lambda core: len(core & neighbours))
        is_near = len(nearest & neighbours) >= self._settings.least_overlap * len(neighbours)
        has_no_steps_left = self._steps >= self._settings.most_steps
        return nearest if is_near or has_no_steps_left else None

    def _steps_allowed(self, near_core: set[int] | None) -> int:
        settings = self._settings
        usual = settings.steps_per_vertex if near_core is None else settings.steps_near_core
        return min(usual, settings.most_steps - self._steps)

    def _search_from(self, v: int, neighbours: set[int], allowed_steps: int) -> bool:
        """Look for a heavier clique that begins at v. Tell whether the search came to its end."""
        step_limit = self._steps + allowed_steps
        their_neighbours = list(map(self._later_neighbours, neighbours))
        steps_to_intersect = 4 * len(neighbours) + sum(map(len, their_neighbours)) // 4
        # The first search begins however late it is, so that there is a greedy clique to report.
        is_too_late = bool(self.clique) and self._deadline.has_passed()
        if is_too_late or steps_to_intersect > allowed_steps:
            return False
        self._steps += steps_to_intersect

        # Mostly the search can end here, since no second vertex of a clique has enough to follow.
        weights = self._weights
        needed = self.weight - weights[v]
        common = list(map(neighbours.intersection, their_neighbours))
        if needed >= 0 and all(
            weights[u] + sum(map(weights.__getitem__, following)) <= needed
            for u, following in zip(neighbours, common, strict=True)
        ):
            return True

        self._steps += len(neighbours) ** 2 // 8
        if self._steps > step_limit:
            return False
        local = _Neighbourhood(dict(zip(neighbours, common, strict=True)), weights)
        self._offer([v, *local.greedy_clique()])
        return self._branch_and_bound(v, local, step_limit)

    def _branch_and_bound(self, v: int, local: "_Neighbourhood", step_limit: int) -> bool:
        """Go through the cliques that consist of v and some vertices of its neighbourhood."""
        # The vertices of the present clique, and an entry of the stack for each of them. An entry
        # has the weight up to that vertex, the candidates that may follow, and their branches.
        clique = [v]
        candidates = (1 << len(local.vertices)) - 1
        stack = [(self._weights[v], candidates, self._branches(local, candidates))]
        while stack:
            if self._steps > step_limit or self._deadline.has_passed():
                return False
            weight, candidates, branches = stack.pop()
            if not branches or weight + branches[-1][1] <= self.weight:
                clique.pop()
                continue
            i, _ = branches.pop()
            stack.append((weight, candidates ^ (1 << i), branches))
            clique.append(local.vertices[i])
            weight += local.weights[i]
            if weight > self.weight:
                self._offer(clique)
            candidates &= local.masks[i]
            stack.append((weight, candidates, self._branches(local, candidates)))
        return True

    def _branches(self, local: "_Neighbourhood", candidates: int) -> list[_Branch]:
        """Colour the candidates, and count the steps for that."""
        branches, colours_given = local.coloured(candidates)
        self._steps += colours_given * (4 + len(local.vertices) // 256)
        return branches

    def _offer(self, clique: list[int]) -> None:
        """Keep a clique, if it is heavier than all before."""
        weight = sum(self._weights[v] for v in clique)
        if weight > self.weight:
            self.clique = clique.copy()
            self.weight = weight


class _Neighbourhood:
    """The later neighbours of one vertex, numbered by descending degree among themselves.

    A set of them is kept as the bits of an integer.
    """

    def __init__(self, later: dict[int, set[int]], weights: list[int]) -> None:
        adjacent = {u: list(following) for u, following in later.items()}
        for u, following in later.items():
            for w in following:
                adjacent[w].append(u)
        self.vertices = sorted(adjacent, key=lambda u: (-len(adjacent[u]), u))
        self.weights = [weights[u] for u in self.vertices]
        bits = {u: 1 << i for i, u in enumerate(self.vertices)}
        self.masks = [sum(map(bits.__getitem__, adjacent[u])) for u in self.vertices]

    def greedy_clique(self) -> Iterator[int]:
        """Yield each vertex that is next to all those yielded before."""
        candidates = (1 << len(self.vertices)) - 1
        for i, vertex in enumerate(self.vertices):
            if candidates >> i & 1:
                yield vertex
                candidates &= self.masks[i]

    def coloured(self, candidates: int) -> tuple[list[_Branch], int]:
        """Return the candidates, each with a bound on the cliques among it and those before it.

        A *colour* is a set without an edge, of which a clique holds at most one vertex. Each colour
        covers the same part of the weight of all its vertices, and a vertex gets colours until its
        weight is covered. The second result is the number of times that a vertex got a colour.
        """
        masks = self.masks
        uncovered = self.weights.copy()
        branches = []
        bound = 0
        colours_given = 0
        while candidates:
            colour = []
            free = candidates
            while free:
                lowest_bit = free & -free
                i = lowest_bit.bit_length() - 1
                colour.append(i)
                free &= ~(masks[i] | lowest_bit)
            colours_given += len(colour)
            part = min(map(uncovered.__getitem__, colour))
            bound += part
            for i in colour:
                uncovered[i] -= part
                if not uncovered[i]:
                    candidates ^= 1 << i
                    branches.append((i, bound))
        return branches, colours_given
