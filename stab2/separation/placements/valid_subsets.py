"""Separation of an inequality that is valid only where the graph has the right edges.

The exhaustive search goes depth first through the `PlacementTree`. How large that is depends on X,
so a random sample of it decides whether the search is affordable.

The heuristic is a *beam search*, which keeps a limited number of promising nodes at each depth. A
beam cannot see which edges it will need later: an odd cycle inequality rules nothing out until half
of its positions are placed. So further beams follow *skeletons*. These are graphs for which the
inequality is valid, and from which no edge can be removed. Their trees require each edge at once.
After the beams, it tries the neighbours of the best placements, and of those from earlier calls.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from stab2.polytope.coordinates import to_matrix
from stab2.polytope.inequalities.inequality import Inequality
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation.cuts import Cuts
from stab2.separation.interface import SeparationRequest, SeparationResult
from stab2.separation.placements.neighbours import Neighbours
from stab2.separation.placements.tree import Nodes, PlacementTree, Target
from stab2.separation.placements.validity import pairs_within
from stab2.separation.settings import PlacementSettings

# The neighbours of this many placements are tried before the best ones are chosen anew.
_STARTS_AT_A_TIME = 20


class ValidSubsets:
    """Searches the placements of a boolean inequality on which all its ``violators`` have an edge.

    The inequality mentions all its rows, and each violator has at least two elements. The cuts
    carry the ``name``. A search at the usual effort costs about ``operations``.
    """

    #: Nothing is known in advance, so `find_exhaustively` keeps to the limit in its request.
    proof_cost = 0.0

    def __init__(
        self,
        inequality: Inequality,
        name: str,
        *,
        violators: Flags,
        adjacency: Flags,
        operations: float,
        random: np.random.Generator,
        settings: PlacementSettings,
    ) -> None:
        self._a = np.array(inequality.a)
        self._b = inequality.b
        self.name = name
        self._adjacency = adjacency
        self._operations = operations
        self._random = random
        self._settings = settings
        A = to_matrix(self._a)
        self._tree = PlacementTree(A, self._b, violators)
        skeletons = _skeletons(A, violators, settings.skeletons, random)
        self._skeleton_trees = [PlacementTree(A, self._b, edges) for edges in skeletons]
        self._neighbours = Neighbours(A, self._b, violators, adjacency)
        # Placements that were violated in earlier calls, the latest first.
        self._earlier: Integers = np.empty((0, len(A)), dtype=np.int64)

    @property
    def has_placement(self) -> bool:
        """Whether any call has found a valid placement."""
        return len(self._earlier) > 0

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return violated placements from the heuristic."""
        search = self._new_search(X, request, clock)
        self._run_heuristic(search, request.effort)
        return self._result(search, request, is_complete=False)

    def find_exhaustively(
        self, X: Floats, request: SeparationRequest, clock: Clock
    ) -> SeparationResult:
        """Try all placements, unless that exceeds ``request.most_operations``."""
        search = self._new_search(X, request, clock)
        # What the heuristic finds raises the threshold, and so makes the tree smaller.
        self._run_heuristic(search, effort=1)
        is_complete = False
        if search.estimate_operations(self._tree) <= request.most_operations:
            is_complete = search.depth_first(self._tree)
        if not is_complete:
            self._run_heuristic(search, request.effort * self._settings.effort_in_place_of_proof)
        return self._result(search, request, is_complete)

    def _new_search(self, X: Floats, request: SeparationRequest, clock: Clock) -> "_Search":
        size = self._tree.size
        return _Search(X, self._adjacency, size, request, clock, self._random, self._settings)

    def _run_heuristic(self, search: "_Search", effort: float) -> None:
        operations = effort * self._operations
        for_neighbours = self._settings.neighbour_share * operations
        trees = [*self._skeleton_trees, self._tree]
        for tree in trees:
            search.beam(tree, (operations - for_neighbours) / len(trees))
        search.try_neighbours(self._neighbours, self._earlier, for_neighbours)

    def _result(
        self, search: "_Search", request: SeparationRequest, is_complete: bool
    ) -> SeparationResult:
        """Return the placements of a search as cuts, and remember them for the next one."""
        self._earlier = np.concatenate([search.placements, self._earlier])[: request.most]
        count = len(search.placements)
        A = np.tile(self._a, (count, 1))
        cuts = Cuts.on_subsets(search.placements, A, np.full(count, self._b))
        return SeparationResult(cuts.named(self.name), is_complete)


class _Search:
    """The walks through trees for one matrix X, which share the best placements found so far.

    Attributes
    ----------
    placements : ndarray
        At most ``request.most`` violated placements. The best one on each subset has priority.
    """

    def __init__(
        self,
        X: Floats,
        adjacency: Flags,
        size: int,
        request: SeparationRequest,
        clock: Clock,
        random: np.random.Generator,
        settings: PlacementSettings,
    ) -> None:
        self._X = X
        self._target = Target(X, adjacency)
        self._request = request
        self._clock = clock
        self._random = random
        self._settings = settings
        # A subset's key is the sum of a random code for each of its rows, modulo 2^64.
        self._codes = np.random.default_rng(0).integers(2**63, size=len(X))
        # The violation that a placement must exceed. It rises once there are enough subsets.
        self._threshold = request.threshold
        self._violations = np.empty(0)
        self.placements: Integers = np.empty((0, size), dtype=np.int64)

    def beam(self, tree: PlacementTree, operations: float) -> None:
        """Follow the nodes with the highest bounds, as many as the operations pay for."""

        def promise(nodes: Nodes) -> Floats:
            # The noise breaks ties, and lets later searches look at other parts of the graph.
            spread = self._settings.noise * nodes.bounds.std() or 1
            return nodes.bounds + spread * self._random.standard_normal(len(nodes.bounds))

        self._walk(tree, operations, promise)

    def try_neighbours(self, neighbours: Neighbours, earlier: Integers, operations: float) -> None:
        """Try the neighbours of one placement after another, the most violated first.

        Each subset gets one turn. The ``earlier`` placements get one even if they are not violated.
        """
        X = self._X
        height = self._request.height
        visited: list[int] = []
        while operations > 0 and not self._clock.expired():
            starts = np.concatenate([self.placements, earlier])
            starts = starts[~np.isin(self._subset_keys(starts), visited)]
            if not len(starts):
                return
            ranking = np.argsort(-neighbours.violations(starts, X, height), kind="stable")
            starts = starts[ranking[:_STARTS_AT_A_TIME]]
            visited += self._subset_keys(starts).tolist()
            found = []
            for start in starts:
                placements, cost = neighbours.violated(start, X, height, self._threshold)
                found.append(placements)
                operations -= cost
                if operations <= 0:
                    break
            placements = np.concatenate(found)
            self._keep_best(placements, neighbours.violations(placements, X, height))

    def estimate_operations(self, tree: PlacementTree) -> float:
        """Estimate the cost of `depth_first`, by following a random sample of each depth."""
        operations = self._settings.sample_operations
        return self._walk(tree, operations, lambda nodes: self._random.random(len(nodes.bounds)))

    def depth_first(self, tree: PlacementTree) -> bool:
        """Go through the whole tree. Return False if time or operations have run out before."""
        operations_left = self._settings.estimate_margin * self._request.most_operations
        stack = [tree.root(self._request.height)]
        while stack:
            if operations_left < 0 or self._clock.expired():
                return False
            nodes = stack.pop()
            nodes = nodes.take(nodes.bounds > self._threshold)
            if not len(nodes.bounds):
                continue
            children, operations = tree.children(nodes, self._target, self._threshold)
            operations_left -= operations
            if children.vertices.shape[1] == tree.size:
                self._keep_best(tree.placements(children, self._target), children.values)
            else:
                stack += reversed(list(tree.batches(children, self._target.n)))
        return True

    def _walk(
        self, tree: PlacementTree, operations: float, score: Callable[[Nodes], Floats]
    ) -> float:
        """Go down the tree, and at each depth expand nodes by descending score for a while.

        Return the operations that the whole tree would take, if the other nodes were like these.
        """
        nodes = tree.root(self._request.height)
        # The number of the tree's nodes at this depth, divided by the number in `nodes`.
        multiple = 1.0
        total = 0.0
        for depth in range(tree.size):
            if not len(nodes.bounds):
                return total
            allowance = operations / (tree.size - depth)
            ranked = nodes.take(np.argsort(-score(nodes))) if depth else nodes
            found = []
            expanded = 0
            spent = 0.0
            for batch in tree.batches(ranked, self._target.n):
                if self._clock.expired():
                    return inf
                children, cost = tree.children(batch, self._target, self._threshold)
                found.append(children)
                expanded += len(batch.bounds)
                spent += cost
                if spent >= allowance:
                    break
            operations -= min(spent, allowance)
            multiple *= len(nodes.bounds) / expanded
            total += multiple * spent
            nodes = Nodes.join(found)
        self._keep_best(tree.placements(nodes, self._target), nodes.values)
        return total

    def _keep_best(self, placements: Integers, violations: Floats) -> None:
        """Add some violated placements, and drop those that are no longer needed."""
        placements = np.concatenate([self.placements, placements])
        violations = np.concatenate([self._violations, violations])
        ranking = np.argsort(-violations, kind="stable")
        _, firsts = np.unique(self._subset_keys(placements)[ranking], return_index=True)
        is_first = np.zeros(len(ranking), dtype=bool)
        is_first[firsts] = True

        kept = np.append(ranking[is_first], ranking[~is_first])[: self._request.most]
        self.placements = placements[kept]
        self._violations = violations[kept]
        if len(firsts) >= self._request.most:
            self._threshold = max(self._threshold, self._violations[-1])

    def _subset_keys(self, placements: Integers) -> Integers:
        return self._codes[placements].sum(axis=1)


def _skeletons(
    A: Integers, violators: Flags, attempts: int, random: np.random.Generator
) -> list[Flags]:
    """Return some distinct skeletons, each with a row of flags for the two ends of each edge."""
    if (violators.sum(axis=1) == 2).all():
        return []  # The only skeleton is the one that the tree of all placements follows anyway.
    size = len(A)
    i, j = np.triu_indices(size, 1)
    has_term = A[i, j] != 0
    pairs = pairs_within(violators)
    # A user writes no term on an edge, and tends to number the vertices along a cycle. The first
    # attempt relies on both.
    distances = np.minimum(j - i, size - (j - i))
    attempted = [_skeleton(pairs, size, size * has_term + distances, by_degree=False)]
    for _ in range(attempts - 1):
        # The others keep the degrees even, and so the skeleton easy to find in a sparse graph.
        urgency = 2 * size * has_term + random.random(len(i))
        attempted.append(_skeleton(pairs, size, urgency, by_degree=True))
    ends = np.eye(size, dtype=bool)
    return [ends[i[edges]] | ends[j[edges]] for edges in np.unique(attempted, axis=0)]


def _skeleton(pairs: Flags, size: int, urgency: Floats, by_degree: bool) -> Flags:
    """Remove edges from the complete graph for as long as each violator keeps one.

    ``pairs`` has the pairs within each violator. The edge of the highest ``urgency`` is tried next.
    If ``by_degree``, the degrees of its two ends are added to that.
    """
    i, j = np.triu_indices(size, 1)
    edges = np.ones(len(i), dtype=bool)
    is_tried = np.zeros(len(i), dtype=bool)
    degrees = np.full(size, size - 1)
    edges_in_violator = pairs.sum(axis=1)
    while not is_tried.all():
        scores = urgency + degrees[i] + degrees[j] if by_degree else urgency
        pair = np.where(is_tried, -inf, scores).argmax()
        is_tried[pair] = True
        if (edges_in_violator > pairs[:, pair]).all():
            edges[pair] = False
            edges_in_violator -= pairs[:, pair]
            degrees[[i[pair], j[pair]]] -= 1
    return edges
