"""Separation of an inequality that is valid only where the graph has the right edges.

The exhaustive search goes depth first through the `PlacementTree`. How large that is depends on X,
so a random sample of it decides whether the search is affordable.

The heuristic is a *beam search*, which keeps a limited number of promising nodes at each depth. A
beam cannot see which edges it will need later: an odd cycle inequality rules nothing out until half
of its positions are placed. So further beams follow *skeletons*. These are graphs for which the
inequality is valid, and from which no edge can be removed. Their trees require each edge at once.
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
from stab2.separation.placements.tree import Nodes, PlacementTree, Target
from stab2.separation.placements.validity import pairs_within
from stab2.separation.settings import PlacementSettings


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
        self._name = name
        self._adjacency = adjacency
        self._operations = max(operations, settings.least_operations)
        self._random = random
        self._settings = settings
        A = to_matrix(self._a)
        self._tree = PlacementTree(A, self._b, violators)
        skeletons = _skeletons(A, violators, settings.skeletons, random)
        self._skeleton_trees = [PlacementTree(A, self._b, edges) for edges in skeletons]

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return violated placements from beam searches."""
        search = _Search(X, self._adjacency, request, clock, self._random, self._settings)
        self._run_beams(search, request.effort)
        return SeparationResult(self._cuts(search), is_complete=False)

    def find_exhaustively(
        self, X: Floats, request: SeparationRequest, clock: Clock
    ) -> SeparationResult:
        """Try all placements, or run wider beams if that exceeds ``request.most_operations``."""
        search = _Search(X, self._adjacency, request, clock, self._random, self._settings)
        # What the beams find raises the threshold, and so makes the tree smaller.
        self._run_beams(search, effort=1)
        is_complete = False
        if search.estimate_operations(self._tree) <= request.most_operations:
            is_complete = search.depth_first(self._tree)
        if not is_complete:
            self._run_beams(search, request.effort * self._settings.effort_in_place_of_proof)
        return SeparationResult(self._cuts(search), is_complete)

    def _run_beams(self, search: "_Search", effort: float) -> None:
        trees = [*self._skeleton_trees, self._tree]
        for tree in trees:
            search.beam(tree, effort * self._operations / len(trees))

    def _cuts(self, search: "_Search") -> Cuts:
        count = len(search.placements)
        if not count:
            return Cuts.empty()
        A = np.tile(self._a, (count, 1))
        return Cuts.on_subsets(search.placements, A, np.full(count, self._b)).named(self._name)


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
        request: SeparationRequest,
        clock: Clock,
        random: np.random.Generator,
        settings: PlacementSettings,
    ) -> None:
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
        self.placements: Integers = np.empty((0, 0), dtype=np.int64)

    def beam(self, tree: PlacementTree, operations: float) -> None:
        """Follow the nodes with the highest bounds, as many as the operations pay for."""

        def promise(nodes: Nodes) -> Floats:
            # The noise breaks ties, and lets later searches look at other parts of the graph.
            spread = self._settings.noise * nodes.bounds.std() or 1
            return nodes.bounds + spread * self._random.standard_normal(len(nodes.bounds))

        self._walk(tree, operations, promise)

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
                self._keep_best(tree, children)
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
                break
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
        self._keep_best(tree, nodes)
        return total

    def _keep_best(self, tree: PlacementTree, leaves: Nodes) -> None:
        """Add some leaves to the `placements`, and drop those that are no longer needed."""
        if not len(leaves.values):
            return
        earlier = self.placements.reshape(-1, tree.size)
        placements = np.concatenate([earlier, tree.placements(leaves, self._target)])
        violations = np.concatenate([self._violations, leaves.values])
        ranking = np.argsort(-violations, kind="stable")
        keys = self._codes[placements].sum(axis=1)
        _, firsts = np.unique(keys[ranking], return_index=True)
        is_first = np.zeros(len(ranking), dtype=bool)
        is_first[firsts] = True

        kept = np.append(ranking[is_first], ranking[~is_first])[: self._request.most]
        self.placements = placements[kept]
        self._violations = violations[kept]
        if len(firsts) >= self._request.most:
            self._threshold = max(self._threshold, self._violations[-1])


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
    attempted = [_skeleton(pairs, size, lambda _: size * has_term + distances)]
    for _ in range(attempts - 1):
        # The others keep the degrees even, and so the skeleton easy to find in a sparse graph.
        bonus = 2 * size * has_term + random.random(len(i))
        attempted.append(_skeleton(pairs, size, lambda degrees, bonus=bonus: degrees + bonus))
    ends = np.eye(size, dtype=bool)
    return [ends[i[edges]] | ends[j[edges]] for edges in np.unique(attempted, axis=0)]


def _skeleton(pairs: Flags, size: int, urgency: Callable[[Integers], Floats]) -> Flags:
    """Remove edges from the complete graph for as long as each violator keeps one.

    ``pairs`` has the pairs within each violator. The edge of the highest ``urgency`` is tried next,
    which is a function of the sum of the degrees at each pair.
    """
    i, j = np.triu_indices(size, 1)
    edges = np.ones(len(i), dtype=bool)
    is_tried = np.zeros(len(i), dtype=bool)
    degrees = np.full(size, size - 1)
    edges_in_violator = pairs.sum(axis=1)
    while not is_tried.all():
        pair = np.where(is_tried, -inf, urgency(degrees[i] + degrees[j])).argmax()
        is_tried[pair] = True
        if (edges_in_violator > pairs[:, pair]).all():
            edges[pair] = False
            edges_in_violator -= pairs[:, pair]
            degrees[[i[pair], j[pair]]] -= 1
    return edges
