"""What a search hands out while it runs: its progress, and the proof so far."""

from collections.abc import Callable

from stab2.bounds.autosave import Saver
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.runtime.clock import Clock
from stab2.runtime.figures import float_above, float_below
from stab2.search.node import NodeSolver
from stab2.search.result import SearchProgress
from stab2.search.search_tree import SearchTree
from stab2.search.tree import TreeNode

_WORK_PER_REPORT = 30  # Counting the open nodes then takes a thirtieth of the time.
_LEAST_CHANGE = 0.05  # of the open nodes, which keeps the history of a long search short


class Reports:
    """Keeps the ``history`` of the bounds, and the last count of the ``open_nodes``."""

    def __init__(
        self,
        ledger: SearchTree,
        clock: Clock,
        listener: Callable[[SearchProgress], None] | None,
        autosave: Callable[[TreeCertificate], None] | None,
    ) -> None:
        self._ledger, self._clock = ledger, clock
        self._listener, self._autosave = listener, autosave
        self.history: list[SearchProgress] = []
        self.open_nodes, self._next_report = 1, 0.0
        self._saver = Saver()
        self._next_saving = clock.elapsed() + self._saver.pause

    def update(self, in_hand: tuple[TreeNode, NodeSolver] | None) -> None:
        """Report and save, if it is time. The node ``in_hand`` counts with what it has so far."""
        clock, ledger = self._clock, self._ledger
        if (start := clock.elapsed()) >= self._next_report:
            self.tell(in_hand)
        is_wanted = ledger.is_saved or self._autosave is not None
        if is_wanted and start >= self._next_saving and not clock.expired(within=self._saver.cost):
            with self._saver.saving():
                if in_hand is not None and in_hand[1].has_lasted(self._saver.pause / 2):
                    ledger.enter(in_hand[0], in_hand[1].outcome())
                if self._autosave is not None:
                    self._autosave(ledger.certificate())
            self._next_saving = clock.elapsed() + self._saver.pause
            clock.reserve = self._saver.cost if self._autosave else 0.0

    def tell(self, in_hand: tuple[TreeNode, NodeSolver] | None) -> None:
        """Give the listener the state."""
        start, state = self._clock.elapsed(), self.record(in_hand)
        self._next_report = start + _WORK_PER_REPORT * (self._clock.elapsed() - start)
        if self._listener is not None:
            self._listener(state)

    def record(self, in_hand: tuple[TreeNode, NodeSolver] | None = None) -> SearchProgress:
        """Return the state, and add it to the history if it is news."""
        tree = self._ledger.tree
        gains = tree.root.lower, tree.root.upper
        if in_hand is not None:
            gains = tree.bounds_with(in_hand[0], *in_hand[1].estimates())
        lower, upper = sorted(map(self._ledger.in_users_terms, gains))
        bounds = float_above(upper), float_below(lower)
        self.open_nodes = sum(1 for _ in tree.open_nodes())
        state = SearchProgress(self._clock.elapsed(), *bounds, tree.size, self.open_nodes)
        if not self.history or _differs(state, self.history[-1]):
            self.history.append(state)
        return state


def _differs(new: SearchProgress, old: SearchProgress) -> bool:
    has_moved = (new.lower_bound, new.upper_bound) != (old.lower_bound, old.upper_bound)
    return has_moved or abs(new.open_nodes - old.open_nodes) > _LEAST_CHANGE * old.open_nodes
