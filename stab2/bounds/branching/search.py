"""The loop of branch and cut: take an open node, work on it here or hand it over, and report."""

from functools import partial
from itertools import chain, islice

from stab2.bounds.branching.crew import Crew, Explored
from stab2.bounds.branching.evaluation import Attempt, Job, evaluate
from stab2.bounds.branching.ledger import Ledger
from stab2.bounds.branching.reports import Reports
from stab2.bounds.branching.tree import Node, Outcome
from stab2.runtime.clock import Clock
from stab2.runtime.executors import WAKE_SECONDS

_SECONDS_ALONE = 0.5  # A shorter search is over before other processes have started.
_SECONDS_TO_RETURN = 0.1  # Workers stop so much earlier, for their outcomes to arrive in time.
_MOST_LEGACIES = 200  # With more open nodes the search dives, as each holds a megabyte or so.
_NO_TIME = 1e-9


class Search:
    """Enters outcomes in the ledger until the tree is closed or the time is up."""

    def __init__(self, ledger: Ledger, crew: Crew, reports: Reports, clock: Clock, seed: int) -> None:
        self._ledger, self._crew, self._reports = ledger, crew, reports
        self._tree, self._clock, self._seed = ledger.tree, clock, seed
        self._attempt: tuple[Node, Attempt] | None = None
        self._is_late = False

    def run(self) -> None:
        """Search. After an exception, `wind_up` saves what the node in hand has reached."""
        crew, clock = self._crew, self._clock
        while not clock.expired():
            waiting = self._tree.open_nodes(is_diving=self._reports.open_nodes > _MOST_LEGACIES)
            if (first := next(waiting, None)) is None:
                return
            # The first bound is found here, where it has all cores and Ctrl-C loses none of it.
            if crew.is_answering and self._ledger.is_bounded(first[0]):
                if self._is_late and not crew.busy:
                    return
                idle = (entry for entry in chain([first], waiting) if entry[0] not in crew.busy)
                for node, need in [*islice(idle, 0 if self._is_late else max(crew.vacancies, 0))]:
                    left = max(clock.remaining() - _SECONDS_TO_RETURN, _NO_TIME)
                    crew.hand_over(node, self._job(node, need), clock.limit and left)
                returned = crew.collect(min(WAKE_SECONDS, max(clock.remaining(), 0)))
            elif self._is_late:
                return
            else:
                self._work_here(*first)
                returned = crew.collect(0)
            for node, explored in returned:
                self._graft(node, explored)
            self._pause()

    def wind_up(self) -> None:
        """Enter the work in hand, and give each part that had no turn a solution and a cover."""
        if self._attempt is not None:
            (node, attempt), self._attempt = self._attempt, None
            self._ledger.enter(node, attempt.outcome())
        while left := [n for n in self._tree.open_nodes() if not self._ledger.is_bounded(n[0])]:
            for node, need in left:
                self._ledger.enter(node, evaluate(self._job(node, need), Clock(_NO_TIME)))

    def _job(self, node: Node, need: int) -> Job:
        return Job(self._tree.subproblem(node), need, node.legacy, self._seed)

    def _work_here(self, node: Node, need: int) -> None:
        start = self._clock.elapsed()
        outcome = evaluate(self._job(node, need), self._clock, partial(self._watch, node))
        self._attempt = None
        self._enter(node, outcome)
        self._crew.expect(self._clock.elapsed() - start)

    def _watch(self, node: Node, attempt: Attempt) -> None:
        self._attempt = node, attempt
        self._pause()

    def _pause(self) -> None:
        """Do what is due between two rounds, or two nodes."""
        if self._clock.elapsed() > _SECONDS_ALONE and self._tree.root.upper > self._tree.root.lower:
            self._crew.wake()
        self._reports.update(self._attempt)

    def _graft(self, top: Node, explored: Explored) -> None:
        """Enter a subtree's outcomes, unless its root was dealt with in the meantime."""
        nodes = [top]
        for number, outcome in [] if top.children or top.is_closed else explored:
            self._enter(nodes[number], outcome)
            nodes += nodes[number].children

    def _enter(self, node: Node, outcome: Outcome) -> None:
        self._ledger.enter(node, outcome)
        self._is_late |= outcome.is_cut_short
