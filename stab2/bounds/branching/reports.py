"""What a search hands out while it runs: its progress, and the proof so far."""

from collections.abc import Callable

from stab2.bounds.autosave import Saver
from stab2.bounds.branching.attempt import Attempt
from stab2.bounds.branching.ledger import Ledger
from stab2.bounds.branching.result import SearchProgress
from stab2.bounds.branching.tree import Node
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.runtime.clock import Clock

_WORK_PER_REPORT = 30  # Counting the open nodes then takes a thirtieth of the time.
_GROWTH = 1.01  # keeps the history of a long search short


class Reports:
    """Keeps the ``history`` of the bounds, and the last count of the ``open_nodes``."""

    def __init__(
        self,
        ledger: Ledger,
        clock: Clock,
        listener: Callable[[SearchProgress], None] | None,
        autosave: Callable[[TreeCertificate], None] | None,
    ) -> None:
        self._ledger, self._clock, self._listener, self._autosave = (
            ledger,
            clock,
            listener,
            autosave,
        )
        self.history: list[SearchProgress] = []
        self.open_nodes, self._next_report = 1, 0.0
        self._saver = Saver()
        self._next_saving = clock.elapsed() + self._saver.pause

    def update(self, in_hand: tuple[Node, Attempt] | None) -> None:
        """Report and save, if it is time. The node ``in_hand`` counts with what it has so far."""
        clock, ledger = self._clock, self._ledger
        if (start := clock.elapsed()) >= self._next_report:
            state = self.record(in_hand)
            self._next_report = start + _WORK_PER_REPORT * (clock.elapsed() - start)
            if self._listener is not None:
                self._listener(state)
        is_wanted = ledger.is_saved or self._autosave is not None
        if is_wanted and start >= self._next_saving and not clock.expired(within=self._saver.cost):
            with self._saver.saving():
                if in_hand is not None and in_hand[1].has_lasted(self._saver.pause / 2):
                    ledger.enter(in_hand[0], in_hand[1].outcome())
                if self._autosave is not None:
                    self._autosave(ledger.certificate())
            self._next_saving = clock.elapsed() + self._saver.pause
            clock.reserve = self._saver.cost if self._autosave else 0.0

    def record(self, in_hand: tuple[Node, Attempt] | None = None) -> SearchProgress:
        """Return the state, and add it to the history if a bound or the size has changed."""
        tree = self._ledger.tree
        gains = tree.root.lower, tree.root.upper
        if in_hand is not None:
            gains = tree.bounds_with(in_hand[0], *in_hand[1].estimates())
        lower, upper = sorted(float(self._ledger.in_users_terms(gain)) for gain in gains)
        self.open_nodes = sum(1 for _ in tree.open_nodes())
        state = SearchProgress(self._clock.elapsed(), upper, lower, tree.size, self.open_nodes)
        last = self.history[-1] if self.history else None
        if last is None or last[1:3] != (upper, lower) or state.nodes > _GROWTH * last.nodes:
            self.history.append(state)
        return state
