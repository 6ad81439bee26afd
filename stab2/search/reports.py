"""What a search hands out while it runs: its progress, and the proof so far."""

from collections.abc import Callable
from typing import NamedTuple

from stab2.bounds.autosave import AutosaveTimer
from stab2.proofs.tree_certificate import TreeCertificate
from stab2.runtime.clock import Clock
from stab2.runtime.deadline import now
from stab2.runtime.figures import float_above, float_below
from stab2.search.node import NodeSolver
from stab2.search.result import SearchProgress
from stab2.search.search_tree import SearchTree
from stab2.search.settings import SearchSettings
from stab2.search.tree import TreeNode


class ActiveNode(NamedTuple):
    """The node that this process is bounding. It counts with what its solver has so far."""

    node: TreeNode
    solver: NodeSolver


class Reports:
    """Tells a listener of the progress, and saves the proof, each when it is due.

    Attributes
    ----------
    history : list of SearchProgress
    open_nodes : int
        Their number at the last report. Counting them is slow, so the search uses this number too.
    """

    def __init__(
        self,
        tree: SearchTree,
        clock: Clock,
        listener: Callable[[SearchProgress], None] | None,
        autosave: Callable[[TreeCertificate], None] | None,
        settings: SearchSettings,
    ) -> None:
        self._tree = tree
        self._clock = clock
        self._listener = listener
        self._autosave = autosave
        self._settings = settings
        self._save_timer = AutosaveTimer(settings.node.bound.autosave, read_time=now)
        self._next_report = 0.0
        self.history: list[SearchProgress] = []
        self.open_nodes = 1

    def report_if_due(self, active: ActiveNode | None) -> None:
        """Report, unless that would take a noticeable part of the time."""
        if self._clock.elapsed() >= self._next_report:
            self.report(active)

    def report(self, active: ActiveNode | None = None) -> None:
        """Give the listener the state of the search."""
        start = self._clock.elapsed()
        progress = self.record(active)
        seconds = self._clock.elapsed() - start
        self._next_report = start + self._settings.work_per_report * seconds
        if self._listener is not None:
            self._listener(progress)

    def record(self, active: ActiveNode | None = None) -> SearchProgress:
        """Return the state of the search, and add it to the history if it is news."""
        tree = self._tree
        if active is None:
            gains = tree.root.lower, tree.root.upper
        else:
            gains = tree.root_bounds_with(active.node, *active.solver.estimated_bounds())
        # In a problem that is minimised, the two change places.
        lower, upper = sorted(map(tree.users_value, gains))
        self.open_nodes = sum(1 for _ in tree.open_nodes())
        progress = SearchProgress(
            seconds=self._clock.elapsed(),
            upper_bound=float_above(upper),
            lower_bound=float_below(lower),
            nodes=1 + tree.branched_nodes,
            open_nodes=self.open_nodes,
        )
        if self._is_news(progress):
            self.history.append(progress)
        return progress

    def save_if_due(self, active: ActiveNode | None) -> None:
        """Call ``autosave``, and record a long-running node so that a checkpoint has its bound."""
        timer = self._save_timer
        if self._autosave is None and not self._tree.is_saved:
            return
        if not timer.is_due() or self._clock.expired(within=timer.cost):
            return
        with timer.saving():
            if active is not None and active.solver.seconds_running() > timer.pause / 2:
                self._tree.record(active.node, active.solver.result_so_far())
            if self._autosave is not None:
                self._autosave(self._tree.certificate())
        if self._autosave is not None:
            # The caller will write the last certificate too, and that belongs to the time limit.
            self._clock.reserve = timer.cost

    def _is_news(self, new: SearchProgress) -> bool:
        if not self.history:
            return True
        old = self.history[-1]
        if (new.lower_bound, new.upper_bound) != (old.lower_bound, old.upper_bound):
            return True
        change = abs(new.open_nodes - old.open_nodes)
        return change > self._settings.least_change_of_open_nodes * old.open_nodes
