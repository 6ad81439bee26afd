"""When a tree has grown so large that rows for pairs at its top may be the faster way.

On most graphs a few branchings do more than pairs, in less time. But where many loosely joined
pieces each leave a gap, the cases multiply and the pairs only add up. Nothing tells the two apart
in advance, so the pairs get a fixed share of the work.
"""

from bisect import bisect
from collections import Counter

from stab2.bounds.lifting.schedule import fits_in_memory, operations_of_a_round
from stab2.search.tree import TreeNode

_SHARE = 0.2  # of the work below a node, for one visit with pairs
_WORK_BETWEEN_VISITS = 3  # The work grows by this factor, and the order by about a half.
_ROUNDS_PER_NODE, _ROUNDS_PER_VISIT = 8, 14
_LEAST_PAIRS_PER_VERTEX = 2  # Fewer do no more than the facets.
_LARGEST_ORDER = 4000  # The leaf of a larger matrix would exceed the checker's default limit.


class Revisits:
    """Counts the work below each node that was the first on its path to get a bound."""

    def __init__(self) -> None:
        self._work, self._next = Counter[TreeNode](), dict[TreeNode, float]()
        self._due: dict[TreeNode, int] = {}

    def count(self, top: TreeNode, n: int) -> None:
        """Add a bound for n vertices."""
        self._work[top] += _ROUNDS_PER_NODE * operations_of_a_round(n)
        affordable = _SHARE * self._work[top] / _ROUNDS_PER_VISIT
        least = operations_of_a_round((1 + _LEAST_PAIRS_PER_VERTEX) * len(top.x))
        if affordable >= self._next.get(top, least):
            order = bisect(range(_LARGEST_ORDER), affordable, key=operations_of_a_round)
            is_last = order == _LARGEST_ORDER or order > len(top.x) ** 2 // 2
            self._next[top] = float("inf") if is_last else _WORK_BETWEEN_VISITS * affordable
            if order > 2 * len(top.x) and fits_in_memory(order):
                self._due[top] = order - len(top.x)

    def take(self) -> tuple[TreeNode, int] | None:
        """Return an open node whose visit is due, and the number of pairs."""
        while self._due:
            top, pairs = self._due.popitem()
            if not top.is_closed:
                return top, pairs
        return None

    def forget_due(self) -> None:
        """Take the visits that are due as made."""
        self._due.clear()
