"""The user's graph as the solvers see it: without useless vertices, and with weights near 1."""

from collections.abc import Iterable
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from stab2.errors import InputError
from stab2.graphs.graph import Graph
from stab2.graphs.subsets import merge_batches
from stab2.hull.symmetry_search import Permutation
from stab2.polytope.automorphisms import automorphisms
from stab2.runtime.arrays import Floats, Integers

# A vertex so much lighter than the heaviest stays out of the SDP; the certificate adds its weight.
_NEGLIGIBLE = Fraction(1, 10**10)
_WEIGHT_RANGE = 10**200  # Sums and bounds must stay floats.
# On smaller graphs, looking for symmetry takes longer than ignoring it.
_LEAST_FOR_SYMMETRY = 11


class Instance:
    """The subgraph on the ``vertices`` of positive weight, with the weights divided by ``unit``.

    No level's value depends on the other vertices.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.exact_weights = exact = graph.weights or (Fraction(1),) * graph.n
        heaviest = max([*exact, Fraction(0)])
        if heaviest and not Fraction(1, _WEIGHT_RANGE) < heaviest < _WEIGHT_RANGE:
            raise InputError("the largest weight must lie between 1e-200 and 1e200: rescale them")
        least = heaviest * _NEGLIGIBLE
        kept = [v for v, weight in enumerate(exact) if weight > least]
        self.vertices = np.array(kept, dtype=np.int64)
        self.adjacency = graph.adjacency[np.ix_(self.vertices, self.vertices)]
        weights = np.array([exact[v] for v in kept], dtype=float)
        self.unit = float(weights.mean()) if kept else 1.0
        self.weights: Floats = weights / self.unit
        self._place = np.full(graph.n, -1)
        self._place[self.vertices] = np.arange(len(kept))

        positive = {weight for weight in exact if weight > 0} or {Fraction(1)}
        # The weight of a best stable set is a multiple of this.
        self.granule = Fraction(
            gcd(*(w.numerator for w in positive)), lcm(*(w.denominator for w in positive))
        )

    def symmetries(self, deadline: float) -> list[Permutation]:
        """Return some automorphisms of the whole graph that keep the weights."""
        if len(self.vertices) < _LEAST_FOR_SYMMETRY:
            return []
        return automorphisms(self.graph.adjacency, self.exact_weights, deadline)

    def restrict(self, automorphism: Permutation) -> Permutation:
        """Return what an automorphism does to the subgraph."""
        return self._place[automorphism[self.vertices]]

    def restrict_subsets(self, batches: Iterable[Integers]) -> list[Integers]:
        """Return the parts of the subsets that lie in the subgraph, a batch for each order."""
        parts = []
        for batch in batches:
            places = np.sort(self._place[batch], axis=1)
            sizes = (places >= 0).sum(axis=1)
            parts += [places[sizes == size, -size:] for size in np.unique(sizes[sizes > 0])]
        return merge_batches(parts)

    def extend(self, X: Floats) -> Floats:
        """Return a matrix of the subgraph, with zeros for the other vertices."""
        whole = np.zeros((self.graph.n, self.graph.n))
        whole[np.ix_(self.vertices, self.vertices)] = X
        return whole
