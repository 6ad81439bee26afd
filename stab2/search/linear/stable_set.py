"""The linear level of stable sets: a variable for each vertex, with cliques and odd cycles.

A stable set has at most one vertex of a clique, and at most (k - 1) / 2 of an odd cycle of k
vertices. If the edge ij has the length 1 - x_i - x_j, the latter says that the cycle is at least 1
long.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from stab2.graphs.terms import diagonal_pairs
from stab2.presolve.adjacency import Adjacency
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.arrays import Flags, Floats
from stab2.runtime.deadline import Deadline
from stab2.search.ancestry import GONE
from stab2.search.linear import _local_search, _separation
from stab2.search.linear.formulation import Formulation, Rows
from stab2.search.linear.inequalities import Inequalities, short_odd_cycles
from stab2.search.linear.settings import LinearSettings
from stab2.search.linear.warm_start import Basis, LinearStart


class StableSetFormulation(Formulation):
    """The formulation of a heaviest stable set."""

    def __init__(self, subproblem: Subproblem, settings: LinearSettings) -> None:
        super().__init__(diagonal_pairs(subproblem.n), subproblem.weights, settings)
        self._edges = subproblem.edges
        self._graph = Adjacency.of(subproblem.n, subproblem.edges)

    @property
    def order(self) -> int:
        """The number of vertices."""
        return len(self.gains)

    @property
    def importance(self) -> Floats:
        """The weight of each vertex's neighbours."""
        totals = np.zeros(self.order)
        np.add.at(totals, self._edges, np.abs(self.relative_gains)[self._edges[:, ::-1]])
        return totals

    def rows(self, inequalities: Inequalities) -> Rows:
        """Return the row Σ x ≤ 1 for a clique, and Σ x ≤ (k - 1) / 2 for a cycle of k vertices."""
        ones = np.ones(len(inequalities.vertices), dtype=np.int64)
        shape = len(inequalities), self.order
        A = csr_array((ones, (inequalities.owners, inequalities.vertices)), shape)
        return Rows(A, np.where(inequalities.is_clique, 1, inequalities.lengths // 2))

    def separate(self, x: Floats, is_free: Flags, deadline: Deadline) -> Inequalities:
        """Return violated cliques, and also odd cycles once no edge is violated."""
        tolerance = self._settings.least_violation
        cliques = self._violated_cliques(x)
        slacks = 1 - x[self._edges].sum(axis=1)
        if slacks.min() < -tolerance:
            return cliques
        # All vertices of a violated cycle are fractional, and all of its steps are marked.
        fractional = np.flatnonzero(np.abs(x - 0.5) < 0.5 - tolerance)
        never_plain = np.full(len(slacks), np.inf)
        extra = self._settings.length_of_free_variable * is_free[self._edges].sum(axis=1)
        sources = self._rotated(fractional)
        cycles = short_odd_cycles(
            self._graph, never_plain, slacks + extra, sources, self._settings, deadline
        )
        # A triangle is left to the cliques, which extend it.
        return cliques + cycles.where(cycles.lengths > 3)

    def greedy_dual(self) -> tuple[Inequalities, Floats]:
        """Return cliques that cover all edges, each with the multiplier that is best in turn."""
        cliques = self._violated_cliques(np.ones(self.order))
        weights = self.relative_gains
        return cliques, _separation.cover_greedily(cliques.lengths, cliques.vertices, weights)

    def _violated_cliques(self, x: Floats) -> Inequalities:
        graph = self._graph
        limit = 1 + self._settings.least_violation
        found = _separation.heavy_cliques(graph.starts, graph.heads, graph.edge_numbers, x, limit)
        return Inequalities.of_cliques(*found)

    def inherited(self, start: LinearStart) -> tuple[Inequalities, Basis]:
        """Return the cycles that are still whole, the rest of each clique, and the basis."""
        old = start.inequalities
        places = start.ancestry.places
        moved = Inequalities(old.lengths, old.is_clique, places[old.vertices], old.is_marked)
        is_entry_left = moved.vertices != GONE
        left = old.count(is_entry_left)
        is_kept = np.where(old.is_clique, left > 1, left == old.lengths)

        is_left = ~start.ancestry.is_gone
        basis = Basis(start.basis.is_basic[is_left], start.basis.is_one[is_left])
        return moved.where(is_kept, is_entry_left), basis

    def leaf_keys(
        self, inequalities: Inequalities, multipliers: list[int], multiplier_of_one: int
    ) -> dict[str, Any]:
        """Return a key for the cycles and one for the cliques. The vertex v is written v + 1."""
        keys: dict[str, Any] = {"cycles": [], "clique_inequalities": []}
        lists = inequalities.as_lists(multipliers, inequalities.vertices + 1)
        for entry, is_clique in zip(lists, inequalities.is_clique.tolist(), strict=True):
            keys["clique_inequalities" if is_clique else "cycles"].append(entry)
        return keys

    def branching_variable(self, variable: int) -> list[int]:
        """Return the variable's vertex."""
        return [variable]

    def rounded(self, x: Floats) -> Flags:
        """Return the greedy stable set that prefers a large x, and then weight per neighbour."""
        degrees = np.diff(self._graph.starts)
        order = np.lexsort([-self.relative_gains / (degrees + 1), -x.round(6)])
        useful = order[self.gains[order] > 0]
        return _local_search.greedy_stable_set(self._graph.starts, self._graph.heads, useful)

    def swept(self, solution: Flags, allowances: Floats) -> Flags:
        """Return a stable set after sweeps that bring in single vertices."""
        is_inside = solution.astype(np.uint8)
        graph = self._graph
        _local_search.sweep_stable_set(
            graph.starts, graph.heads, self.relative_gains, allowances, is_inside
        )
        return is_inside.view(bool)
