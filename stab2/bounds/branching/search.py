"""The loop of branch and cut: take an open node, work on it here or hand it over, and report."""

from collections.abc import Iterable
from functools import partial
from itertools import chain, islice
from math import inf

from stab2.bounds.branching.attempt import Attempt
from stab2.bounds.branching.crew import Crew, Explored
from stab2.bounds.branching.evaluation import evaluate
from stab2.bounds.branching.ledger import Ledger
from stab2.bounds.branching.reports import Reports
from stab2.bounds.branching.tree import Job, Node, Outcome
from stab2.runtime.clock import Clock
from stab2.runtime.executors import WAKE_SECONDS

_SECONDS_ALONE = 0.3  # A shorter search is over before other processes have started.
_SECONDS_TO_RETURN = 0.1  # Workers stop so much earlier, for their outcomes to arrive in time.
_MOST_LEGACIES = 200  # With more open nodes the search dives, as each holds a megabyte or so.
_NO_TIME = 1e-9


class Search:
    """Enters outcomes in the ledger until the tree is closed or the time is up."""

    def __init__(
        self, ledger: Ledger, crew: Crew, reports: Reports, clock: Clock, seed: int
    ) -> None:
        self._ledger, self._crew, self._reports = ledger, crew, reports
        self._tree, self._clock, self._seed = ledger.tree, clock, seed
        self._in_hand: tuple[Node, Attempt] | None = None
        self._is_late = False

    def run(self) -> None:
        """Search. After an exception, `wind_up` saves what the node in hand has reached."""
        crew, clock = self._crew, self._clock
        while not clock.expired() and not (self._is_late and not crew.busy):
            waiting = self._tree.open_nodes(is_diving=self._reports.open_nodes > _MOST_LEGACIES)
            if (first := next(waiting, None)) is None:
                return
            # The first bound is found here, where it has all cores and Ctrl-C loses none of it.
            if self._is_late or (crew.is_answering and self._ledger.is_bounded(first[0])):
                self._hand_over(() if self._is_late else chain([first], waiting))
                returned = crew.collect(min(WAKE_SECONDS, max(clock.remaining(), 0)))
            else:
                self._work_here(*(self._revisit() or (first[0], self._job(*first))))
                returned = crew.collect(0)
            for node, explored in returned:
                self._graft(node, explored)
            self._pause()

    def wind_up(self) -> None:
        """Enter the work in hand, and give each part that had no turn a solution and a cover."""
        ledger, in_hand, self._in_hand = self._ledger, self._in_hand, None
        if in_hand is not None:
            ledger.enter(in_hand[0], in_hand[1].outcome())
        while left := [
            entry for entry in self._tree.open_nodes() if not ledger.is_bounded(entry[0])
        ]:
            for node, need in left:
                ledger.enter(node, evaluate(self._job(node, need), Clock(_NO_TIME)))

    def _job(self, node: Node, need: int, pairs: int = 0) -> Job:
        return Job(self._tree.subproblem(node), need, node.legacy, self._seed, pairs)

    def _revisit(self) -> tuple[Node, Job] | None:
        due = self._ledger.revisits.take()
        return due and (due[0], self._job(due[0], due[0].lower, due[1]))

    def _seconds_left(self, less: float = 0) -> float | None:
        return self._clock.limit and max(self._clock.remaining() - less, _NO_TIME)

    def _work_here(self, node: Node, job: Job) -> None:
        clock = Clock(self._seconds_left(), self._clock.jobs)
        outcome = evaluate(job, clock, partial(self._watch, node))
        self._in_hand = None
        self._enter(node, outcome)
        self._crew.expect(clock.elapsed())

    def _hand_over(self, waiting: Iterable[tuple[Node, int]]) -> None:
        crew, seconds, busy = self._crew, self._seconds_left(_SECONDS_TO_RETURN), self._crew.busy
        if crew.vacancies > 0 and not self._is_late and (revisit := self._revisit()):
            # All workers earned this task, but one does it, and cannot be called back.
            crew.hand_over(*revisit, min(seconds or inf, self._clock.elapsed()))
        idle = (entry for entry in waiting if entry[0] not in busy)
        for node, need in [*islice(idle, max(crew.vacancies, 0))]:
            crew.hand_over(node, self._job(node, need), seconds)

    def _watch(self, node: Node, attempt: Attempt) -> None:
        self._in_hand = node, attempt
        self._pause()

    def _pause(self) -> None:
        """Do what is due between two rounds, or two nodes."""
        if self._clock.elapsed() > _SECONDS_ALONE and self._tree.root.upper > self._tree.root.lower:
            self._crew.wake()
        self._reports.update(self._in_hand)

    def _graft(self, top: Node, explored: Explored) -> None:
        """Enter a subtree's outcomes, unless its root was dealt with in the meantime."""
        nodes, is_divided = [top], explored[0][1].rule is not None
        for number, outcome in [] if top.is_closed or (top.children and is_divided) else explored:
            self._enter(nodes[number], outcome)
            nodes += nodes[number].children

    def _enter(self, node: Node, outcome: Outcome) -> None:
        self._ledger.enter(node, outcome)
        self._is_late |= outcome.is_cut_short
