"""Deciding vertices of a stable set problem, in ways that keep every level of the ESH.

Both ways take a stable set, remove it with its neighbours, and cover the removed vertices by
cliques of the same weight. A clique's inequality holds for ϑ already, so these vertices add at most
that weight at any level. They also add no less, since the stable set extends any feasible point.

A *crown* is where an optimum of the LP of the edges is 1, and its cliques are edges. A vertex is
*simplicial* if its neighbours form a clique, and it is taken if it is the heaviest of that clique.
"""

from collections.abc import Iterator
from math import isqrt

import numpy as np

from stab2.graphs.kinds import STABLE_SET
from stab2.graphs.multiples import Whole, common_divisor
from stab2.graphs.terms import Terms
from stab2.presolve.crown import find_crown
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.arrays import Flags, Integers
from stab2.runtime.deadline import Deadline

# Each of the two ways can make room for the other. Turns after this many would seldom find more,
# and each costs a pass over the graph.
_MOST_TURNS = 4


class Cover:
    """The vertices of a stable set problem that are decided so far, and the cliques that prove it.

    Attributes
    ----------
    is_left : ndarray
        The vertices that are undecided. At first these are all with a gain, which must be positive.
    is_taken : ndarray
        The vertices that are decided to be in the stable set.
    cliques : list
        Each has the members of a clique, and the weight that it covers at each of them. Weight that
        they leave uncovered at a taken vertex counts in full.
    """

    def __init__(self, n: int, edges: Integers, gains: Terms) -> None:
        self._n = n
        self._edges = edges
        self._gains = gains
        self._weights = np.zeros(n, dtype=object)
        self._weights[gains.pairs[:, 0]] = gains.multiples
        self.is_left: Flags = self._weights > 0
        self.is_taken = np.zeros(n, dtype=bool)
        self.cliques: list[tuple[Integers, float]] = []

    def extend(self, deadline: Deadline) -> None:
        """Take crowns and simplicial vertices in turns."""
        for _ in range(_MOST_TURNS):
            self._take_crown(deadline)
            if not self._take_simplicial_vertices():
                return

    def edges_left(self) -> Integers:
        """Return the edges between undecided vertices."""
        if self.is_left.all():
            return self._edges
        return self._edges[self.is_left[self._edges].all(axis=1)]

    def gains_of(self, is_chosen: Flags) -> Terms:
        """Return the gains of some vertices."""
        return self._gains.where(is_chosen[self._gains.pairs[:, 0]])

    def _take_crown(self, deadline: Deadline) -> None:
        edges = self.edges_left()
        gains = self.gains_of(self.is_left)
        if not len(gains):
            return
        left = Subproblem(STABLE_SET.name, self._n, edges, gains.pairs, gains.multiples, gains.unit)
        rule = find_crown(left, PresolveSettings(), deadline)
        if rule is None:
            return
        is_in_crown = left.vector(rule["crown"])
        self.is_taken |= is_in_crown
        self.is_left[is_in_crown] = False
        self.is_left[edges[is_in_crown[edges].any(axis=1)]] = False
        # The flow is in multiples of the common divisor of the weights.
        numerator, denominator = (common_divisor(gains.multiples) * gains.unit).as_integer_ratio()
        for *edge, amount in rule["flow"]:
            self.cliques.append((np.array(edge), amount * numerator / denominator))

    def _take_simplicial_vertices(self) -> bool:
        """Take simplicial vertices until none is left, and tell whether there was one."""
        count_before = len(self.cliques)
        numerator, denominator = self._gains.unit.as_integer_ratio()
        for clique in _simplicial_cliques(self.edges_left(), self._weights, self.is_left):
            self.is_taken[clique[0]] = True
            self.cliques.append((clique, self._weights[clique[0]] * numerator / denominator))
        return len(self.cliques) > count_before


def _simplicial_cliques(edges: Integers, weights: Whole, is_left: Flags) -> Iterator[Integers]:
    """Yield cliques whose first vertex is simplicial and heaviest. Each leaves ``is_left``."""
    n = len(weights)
    # The arc from u to v has the key u n + v. A last key beyond those ends every search.
    keys = np.sort(np.concatenate([edges @ (n, 1), edges @ (1, n), [n * n]]))
    starts = np.searchsorted(keys, np.arange(n + 1) * n)
    heads = keys % max(n, 1)
    degrees = np.diff(starts)
    # The edges are too few for a clique of a vertex with more neighbours than this.
    most_degree = isqrt(2 * len(edges))

    def remaining_neighbours(v: int) -> Integers:
        around = heads[starts[v] : starts[v + 1]]
        return around[is_left[around]]

    def is_next_to_all(u: int, others: Integers) -> bool:
        around = heads[starts[u] : starts[u + 1]]
        return bool((around.take(around.searchsorted(others), mode="clip") == others).all())

    def is_heaviest_and_simplicial(v: int, around: Integers) -> bool:
        return all(
            weights[u] <= weights[v] and is_next_to_all(u, around[place + 1 :])
            for place, u in enumerate(around)
        )

    # Most vertices of a large graph fail one test that is made for all at once: whether their first
    # and their last neighbour are adjacent.
    wanted_keys = heads[starts[:-1]] * n + heads[starts[1:] - 1]
    has_adjacent_neighbours = keys[np.searchsorted(keys, wanted_keys)] == wanted_keys
    is_candidate = is_left & ((degrees < 2) | has_adjacent_neighbours)
    # A dict serves as a stack without repeats.
    waiting = dict.fromkeys(np.flatnonzero(is_candidate)[::-1].tolist())
    while waiting:
        v, _ = waiting.popitem()
        if not is_left[v] or degrees[v] > most_degree:
            continue
        around = remaining_neighbours(v)
        if not is_heaviest_and_simplicial(v, around):
            continue
        clique = np.append(v, around)
        is_left[clique] = False
        # The neighbours of the clique may have become simplicial.
        for u in around:
            touched = remaining_neighbours(u)
            degrees[touched] -= 1
            waiting.update(dict.fromkeys(touched.tolist()))
        yield clique
