"""Choosing an order of elimination, and counting its work. Each component gets its own order."""

import numpy as np

from stab2.presolve.elimination._orders import (
    adjacency_lists,
    first_in_component,
    greedy_order,
    sweep_order,
)
from stab2.presolve.elimination._tables import EliminationTree
from stab2.presolve.elimination.words import WordGains
from stab2.presolve.settings import EliminationSettings
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.deadline import Deadline

# The work for a vertex or a link, apart from the tables. It is mostly that of finding the order.
_WORK_PER_ITEM = 512
# If the gains need several words, then each word of an entry is this much work.
_WORK_PER_LONG_WORD = 3
# Eliminating a vertex of at most this degree raises the degree of no other.
_HARMLESS_DEGREE = 2


class OrderSearch:
    """Tries several heuristics, and keeps for each component the order with the least work.

    Attributes
    ----------
    gains : WordGains
    order : array of int
        All vertices, in the best order that was found.
    work : array of float
        The work for each vertex. It is infinite at some vertex of a component that is too wide.
    """

    def __init__(
        self, subproblem: Subproblem, settings: EliminationSettings, deadline: Deadline
    ) -> None:
        self._subproblem = subproblem
        self._settings = settings
        self._graph = adjacency_lists(subproblem.n, subproblem.links)
        self.gains = WordGains(subproblem)
        self._most_width = most_width(subproblem, settings, self.gains.words)

        by_degree = greedy_order(*self._graph, self._most_width, False, deadline)
        self.order = self._completed(by_degree)
        tree = self.tree(self.order)
        self.work = self._work_by_vertex(self.order, tree)
        if self._is_worth_improving():
            # Trees and paths that hang on the graph would only widen the front of a sweep.
            is_harmless = np.logical_and.accumulate(tree.widths <= _HARMLESS_DEGREE)
            sweep = sweep_order(*self._graph, self._most_width)
            self._consider(self._completed(self.order[is_harmless], sweep))
        if self._is_worth_improving() and subproblem.n <= settings.most_vertices_for_fill:
            by_fill = greedy_order(*self._graph, self._most_width, True, deadline)
            self._consider(self._completed(by_fill))

    def tree(self, order: Integers) -> EliminationTree:
        """Return the scopes that an order gives."""
        is_cut = self._subproblem.traits.is_cut
        return EliminationTree(*self._graph, order, self._most_width, is_cut)

    def _is_worth_improving(self) -> bool:
        return bool(self.work.sum() > self._settings.negligible_work_per_vertex * len(self.work))

    def _completed(self, *beginnings: Integers) -> Integers:
        """Return the vertices of some lists without repetitions, and then all other vertices."""
        is_left = np.ones(self._subproblem.n, dtype=bool)
        pieces = []
        for vertices in beginnings:
            pieces.append(vertices[is_left[vertices]])
            is_left[vertices] = False
        return np.concatenate([*pieces, np.flatnonzero(is_left)])

    def _work_by_vertex(self, order: Integers, tree: EliminationTree) -> Floats:
        words = self.gains.words
        work_per_entry = 1 if words == 1 else _WORK_PER_LONG_WORD * words
        starts, _ = self._graph
        # Each end of a link bears half of its work.
        work = _WORK_PER_ITEM * (1 + np.diff(starts) / 2)
        work[order] += work_per_entry * tree.work
        return work

    def _consider(self, order: Integers) -> None:
        """Take over another order in those components in which it needs less work."""
        work = self._work_by_vertex(order, self.tree(order))
        labels = first_in_component(*self._graph)
        is_better = (np.bincount(labels, work) < np.bincount(labels, self.work))[labels]
        self.order = np.concatenate([self.order[~is_better[self.order]], order[is_better[order]]])
        self.work = np.where(is_better, work, self.work)


def most_width(subproblem: Subproblem, settings: EliminationSettings, words: int = 1) -> int:
    """Return the largest width that is allowed. The symmetry of a cut halves each table."""
    most_entries = max(settings.most_table_words // words, 1)
    return most_entries.bit_length() - 1 + subproblem.traits.is_cut
