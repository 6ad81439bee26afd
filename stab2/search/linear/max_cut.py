"""The linear level of a max-cut: a variable for each pair with a gain, and cycle inequalities.

The variable x is 1 if its pair is cut. Let a marked step have the length 1 - x, and a plain step
the length x. The *cycle inequality* says that an odd closed walk is at least 1 long. These are what
the triangle inequalities of level 3 imply for the pairs that have a gain.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from stab2.graphs.terms import sums_by_vertex
from stab2.presolve.adjacency import Adjacency
from stab2.presolve.signs import as_max_cut
from stab2.presolve.subproblem import NO_VERTICES, Subproblem
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.deadline import Deadline
from stab2.search.ancestry import GONE
from stab2.search.linear import _local_search
from stab2.search.linear.formulation import Formulation, Rows
from stab2.search.linear.inequalities import Inequalities, short_odd_cycles
from stab2.search.linear.settings import LinearSettings
from stab2.search.linear.warm_start import Basis, LinearStart

# The number of the variable for a pair that has none.
_NO_VARIABLE = -1


class CutFormulation(Formulation):
    """The formulation of a max-cut."""

    def __init__(self, subproblem: Subproblem, settings: LinearSettings) -> None:
        super().__init__(subproblem.pairs, subproblem.gains, settings)
        self._n = subproblem.n
        self._graph = Adjacency.of(subproblem.n, subproblem.pairs)
        self._arc_gains = self.relative_gains[self._graph.edge_numbers]
        self._keys = subproblem.pairs @ (subproblem.n, 1)

    @property
    def order(self) -> int:
        """The number of vertices."""
        return self._n

    @property
    def importance(self) -> Floats:
        """For each pair, the total size of the gains at the end where that is smaller."""
        totals = np.bincount(self.pairs.ravel(), np.abs(self.relative_gains).repeat(2))
        return totals[self.pairs].min(axis=1)

    def rows(self, inequalities: Inequalities) -> Rows:
        """Return for each walk with t marked steps the row Σ_marked x - Σ_plain x ≤ t - 1."""
        variables = self._variables(inequalities.vertices, inequalities.next_vertices)
        signs = np.where(inequalities.is_marked, 1, -1)
        shape = len(inequalities), len(self.gains)
        A = csr_array((signs, (inequalities.owners, variables)), shape)
        return Rows(A, inequalities.count(inequalities.is_marked) - 1)

    def separate(self, x: Floats, is_free: Flags, deadline: Deadline) -> Inequalities:
        """Return violated cycle inequalities."""
        extra = self._settings.length_of_free_variable * is_free
        sources = self._rotated(np.arange(self._n))
        return short_odd_cycles(
            self._graph, x + extra, 1 - x + extra, sources, self._settings, deadline
        )

    def inherited(self, start: LinearStart) -> tuple[Inequalities, Basis]:
        """Return the ancestor's walks with their vertices merged, and the basis likewise."""
        places, switched = self._traced(start)
        walks = start.inequalities
        tails = places[walks.vertices]
        heads = places[walks.next_vertices]
        is_marked = walks.is_marked ^ switched[walks.vertices] ^ switched[walks.next_vertices]
        # A step within one vertex has the length 0. If it is marked, it has the length 1, and the
        # inequality then says nothing.
        is_loop = (tails == heads) & (tails != GONE)
        spoils_walk = np.where(is_loop, is_marked, self._variables(tails, heads) == _NO_VARIABLE)
        is_kept = (walks.count(spoils_walk) == 0) & (walks.count(~is_loop) > 2)
        moved = Inequalities.of_walks(walks.lengths, tails, is_marked)

        variables = self._variables(*places[start.pairs.T])
        is_left = variables != _NO_VARIABLE
        is_one = start.basis.is_one ^ np.not_equal(*switched[start.pairs.T])
        basis = Basis(np.zeros(len(self.gains), dtype=bool), self.relative_gains > 0)
        basis.is_basic[variables[is_left & start.basis.is_basic]] = True
        basis.is_one[variables[is_left]] = is_one[is_left]
        return moved.where(is_kept, ~is_loop), basis

    def leaf_keys(
        self, inequalities: Inequalities, multipliers: list[int], multiplier_of_one: int
    ) -> dict[str, Any]:
        """Return the key "cycles", where v is written v + 1, with a minus before a marked step."""
        entries = np.where(inequalities.is_marked, -1, 1) * (inequalities.vertices + 1)
        return {"cycles": inequalities.as_lists(multipliers, entries)}

    def branching_variable(self, variable: int) -> list[int]:
        """Return the variable's pair."""
        return self.pairs[variable].tolist()

    def rounded(self, x: Floats) -> Flags:
        """Return the cut that follows a point on a spanning forest of its most decided pairs."""
        order = np.lexsort([-np.abs(self.relative_gains), -np.abs(x - 0.5).round(6)])
        is_cut = (x[order] > 0.5).view(np.uint8)
        return _local_search.cut_along_forest(self._n, self.pairs[order], is_cut)

    def swept(self, solution: Flags, allowances: Floats) -> Flags:
        """Return a cut after sweeps that move single vertices."""
        side = solution.astype(np.uint8)
        graph = self._graph
        _local_search.sweep_cut(graph.starts, graph.heads, self._arc_gains, allowances, side)
        return side.view(bool)

    def _traced(self, start: LinearStart) -> tuple[Integers, Flags]:
        """Return the present place of each vertex of the ancestor's LP, and which are switched."""
        return start.ancestry.places, start.ancestry.switched

    def _variables(self, first: Integers, second: Integers) -> Integers:
        """Return the number of the variable for each pair of vertices, which may be `GONE`."""
        keys = np.minimum(first, second) * self._n + np.maximum(first, second)
        numbers = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[numbers] == keys, numbers, _NO_VARIABLE)


class QuboFormulation(CutFormulation):
    """The formulation of a QUBO with forbidden pairs, as the max-cut of `as_max_cut`.

    Each forbidden pair gets a negative gain, the *penalty*, which changes no solution's value.
    """

    def __init__(self, subproblem: Subproblem, settings: LinearSettings) -> None:
        self._subproblem = subproblem
        # No vertex adds as much as this, so no optimum of the max-cut holds a forbidden pair.
        positive_gains = np.maximum(subproblem.gains, 0)
        self._penalty = 2 + sums_by_vertex(subproblem.n, subproblem.pairs, positive_gains).max()
        penalties = np.full(len(subproblem.edges), -self._penalty, dtype=object)
        penalised = subproblem.with_terms(
            subproblem.n,
            edges=NO_VERTICES.reshape(0, 2),
            pairs=np.vstack([subproblem.pairs, subproblem.edges]),
            gains=np.append(subproblem.gains, penalties),
        )
        [max_cut] = as_max_cut(penalised, {"signs": True})
        super().__init__(max_cut.subproblem, settings)

    @property
    def typical_gain(self) -> float:
        """The mean size of the QUBO's own gains, without the penalty."""
        gains = self._subproblem.gains
        return np.abs(gains).sum() / (max(len(gains), 1) * self.largest_gain)

    def leaf_keys(
        self, inequalities: Inequalities, multipliers: list[int], multiplier_of_one: int
    ) -> dict[str, Any]:
        """Return the keys of a max-cut's leaf, and the penalty in the multipliers' scale."""
        keys = super().leaf_keys(inequalities, multipliers, multiplier_of_one)
        return keys | {"penalty": self._penalty * multiplier_of_one}

    def branching_variable(self, variable: int) -> list[int]:
        """Return the later vertex of the variable's pair, which is never the extra vertex 0."""
        return [int(self.pairs[variable, 1]) - 1]

    def rounded(self, x: Floats) -> Flags:
        """Return the solution of the QUBO that the rounded cut gives."""
        return self._solution_of(super().rounded(x))

    def swept(self, solution: Flags, allowances: Floats) -> Flags:
        """Return a solution after sweeps on its cut."""
        return self._solution_of(super().swept(np.append(False, solution), allowances))

    def _solution_of(self, side: Flags) -> Flags:
        """Return the vertices opposite to the vertex 0, less one of each forbidden pair."""
        x = side[1:] ^ side[0]
        edges = self._subproblem.edges
        x[edges[x[edges].all(axis=1), 1]] = False
        return x

    def _traced(self, start: LinearStart) -> tuple[Integers, Flags]:
        # A fixed vertex is merged with the vertex 0, which is where `GONE` + 1 puts it.
        return np.append(0, start.ancestry.places + 1), np.append(False, start.ancestry.switched)
