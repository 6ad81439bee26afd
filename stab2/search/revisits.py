"""When a subtree has grown so large that rows for pairs at its top may be the faster way.

On most graphs a few branchings do more than pairs, in less time. But where many loosely joined
pieces each leave a gap, the nodes multiply while the pairs only add up. Nothing tells the two apart
in advance. So the top of a subtree is *revisited* with pairs, for a fixed fraction of the work.
"""

from bisect import bisect
from collections import Counter
from math import inf
from typing import NamedTuple

from stab2.bounds.lifting.schedule import fits_in_memory
from stab2.bounds.settings import LiftingSettings
from stab2.search.settings import RevisitSettings
from stab2.search.tree import TreeNode


class Revisit(NamedTuple):
    """A node that is to be bounded again, and the number of pairs for that."""

    node: TreeNode
    pairs: int


class Revisits:
    """Counts the work below each *top*, a node that was the first on its path to get a bound.

    Work is estimated in operations, so that it does not depend on the machine.
    """

    def __init__(self, settings: RevisitSettings, lifting: LiftingSettings) -> None:
        self._settings = settings
        self._lifting = lifting
        self._work_below: Counter[TreeNode] = Counter()
        # For each top that has been due, the operations per round that its next visit must afford.
        self._next_budget: dict[TreeNode, float] = {}
        self._due_pairs: dict[TreeNode, int] = {}

    def add_work(self, top: TreeNode, n: int) -> None:
        """Count a bound for n vertices below a top, and see whether that makes a visit due."""
        settings = self._settings
        round_cost = self._lifting.operations_of_a_round
        self._work_below[top] += settings.rounds_per_node * round_cost(n)
        budget = settings.work_fraction * self._work_below[top] / settings.rounds_per_visit

        vertices = len(top.own_solution)
        first_budget = round_cost((1 + settings.least_pairs_per_vertex) * vertices)
        if budget < self._next_budget.get(top, first_budget):
            return
        order = bisect(range(settings.largest_order), budget, key=round_cost)
        has_all_pairs = order > vertices**2 // 2
        is_last_visit = has_all_pairs or order == settings.largest_order
        self._next_budget[top] = inf if is_last_visit else settings.work_growth * budget
        if order > 2 * vertices and fits_in_memory(order, "admm", self._lifting):
            self._due_pairs[top] = order - vertices

    def take(self) -> Revisit | None:
        """Return a visit that is due at a node that is not closed, and count it as made."""
        while self._due_pairs:
            top, pairs = self._due_pairs.popitem()
            if not top.is_closed:
                return Revisit(top, pairs)
        return None

    def forget_due(self) -> None:
        """Count all visits that are due as made."""
        self._due_pairs.clear()
