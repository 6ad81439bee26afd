"""The loop of branch and cut: take an open node, work on it here or hand it over, and report."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from math import inf

from stab2.runtime.clock import Clock
from stab2.runtime.signals import WAKE_SECONDS
from stab2.search.evaluation import evaluate
from stab2.search.node import NodeSolver
from stab2.search.parallel import Explored, WorkerPool
from stab2.search.reports import Reports
from stab2.search.search_tree import SearchTree
from stab2.search.task import NodeTask
from stab2.search.tree import TreeNode

# For each worker, and at most. A shorter search would not repay starting them.
_SECONDS_ALONE, _MOST_SECONDS_ALONE = 0.1, 2
_SECONDS_TO_RETURN = 0.1  # Workers stop so much earlier, for their outcomes to arrive in time.
_MOST_LEGACIES = 200  # With more open nodes the search dives, as each holds a megabyte or so.
_NO_TIME = 1e-9
# After the search, nodes without any bound get this long for one, or the whole bound would be poor.
_SECONDS_TO_WIND_UP = 1.0


class Search:
    """Enters outcomes in the ledger until the tree is closed or the time is up."""

    def __init__(
        self, ledger: SearchTree, crew: WorkerPool, reports: Reports, clock: Clock, seed: int
    ) -> None:
        self._ledger, self._crew, self._reports = ledger, crew, reports
        self._tree, self._clock, self._seed = ledger.tree, clock, seed
        self._in_hand: tuple[TreeNode, NodeSolver] | None = None
        self._is_late = False

    def run(self) -> None:
        """Search. After an exception, `wind_up` saves what the node in hand has reached."""
        crew, clock = self._crew, self._clock
        while not clock.expired() and not self._tree.is_closed:
            self._pause(wait=0)
            if not self._is_late and (task := self._own_task()):
                self._work_here(*task)
            elif crew.busy:
                self._pause(wait=min(WAKE_SECONDS, max(clock.remaining(), 0)))
            elif self._is_late:
                break
        self._reports.tell(None)

    def wind_up(self) -> None:
        """Enter the work in hand, and give each part that had no turn a solution and a cover."""
        ledger, in_hand, self._in_hand = self._ledger, self._in_hand, None
        if in_hand is not None:
            ledger.enter(in_hand[0], in_hand[1].outcome())
        grace = Clock(_SECONDS_TO_WIND_UP)
        halfway = grace.deadline.halfway().time
        while left := [e for e in self._tree.open_nodes() if not ledger.is_bounded(e[0])]:
            for node, need in left:
                if grace.expired() and ledger.has_leaves:
                    return
                job = self._job(node, need)
                ledger.enter(node, evaluate(job, Clock(_NO_TIME), simplify_until=halfway))

    def _own_task(self) -> tuple[TreeNode, NodeTask] | None:
        """Return work for this process. It takes over that of workers who have fallen silent."""
        crew = self._crew
        if not crew.is_answering and (revisit := self._revisit()):
            return revisit
        if next(self._waiting(crew.busy), None) is None:
            crew.give_back()
        node, need = next(self._waiting(crew.busy if crew.is_answering else set()), (None, 0))
        return (node, self._job(node, need)) if node and self._works_too() else None

    def _works_too(self) -> bool:
        """Return whether this process takes nodes. It keeps the root, for the sake of Ctrl-C."""
        return self._crew.is_local or not self._crew.is_answering or self._tree.size == 1

    def _waiting(self, busy: set[TreeNode]) -> Iterator[tuple[TreeNode, int]]:
        is_diving = self._reports.open_nodes > _MOST_LEGACIES
        return (e for e in self._tree.open_nodes(is_diving=is_diving) if e[0] not in busy)

    def _job(self, node: TreeNode, need: int, pairs: int = 0) -> NodeTask:
        return NodeTask(self._tree.subproblem(node), need, node.legacy, self._seed, pairs)

    def _revisit(self) -> tuple[TreeNode, NodeTask] | None:
        if (due := self._ledger.revisits.take()) is None:
            return None
        top, pairs = due
        return top, self._job(top, top.lower, pairs)

    def _seconds_left(self, less: float = 0) -> float | None:
        return self._clock.limit and max(self._clock.remaining() - less, _NO_TIME)

    def _work_here(self, node: TreeNode, job: NodeTask) -> None:
        has_all_cores = self._tree.size == 1 and not self._crew.busy
        clock = Clock(self._seconds_left(), self._clock.jobs if has_all_cores else 1)
        outcome = evaluate(job, clock, partial(self._watch, node))
        self._in_hand = None
        self._graft(node, [(0, outcome)])
        self._crew.expect(clock.elapsed())

    def _watch(self, node: TreeNode, attempt: NodeSolver) -> None:
        self._in_hand = node, attempt
        self._pause(wait=0)

    def _pause(self, wait: float) -> None:
        """Do what is due between two rounds, or two nodes."""
        crew = self._crew
        for node, explored in crew.collect(wait):
            self._graft(node, explored)
        alone = min(_SECONDS_ALONE * (self._clock.jobs - 1), _MOST_SECONDS_ALONE)
        is_over = self._tree.is_closed or self._clock.expired()
        if self._clock.elapsed() > alone and not is_over:
            crew.wake()
        if crew.is_answering and not self._is_late:
            self._hand_over()
        self._reports.update(self._in_hand)

    def _hand_over(self) -> None:
        crew, seconds = self._crew, self._seconds_left(_SECONDS_TO_RETURN)
        if crew.vacancies() and (revisit := self._revisit()):
            # All workers earned this task, but one does it, and cannot be called back.
            crew.hand_over(*revisit, min(seconds or inf, self._clock.elapsed()))
        waiting = self._waiting(crew.busy | {self._in_hand[0]} if self._in_hand else crew.busy)
        # The next node is for this process, if it works too and has none.
        first = int(self._works_too() and self._in_hand is None)
        last = first + crew.vacancies(self._reports.open_nodes)
        for node, need in [*islice(waiting, first, last)]:
            crew.hand_over(node, self._job(node, need), seconds)

    def _graft(self, top: TreeNode, explored: Explored) -> None:
        """Enter a subtree's outcomes, unless its root was dealt with in the meantime."""
        nodes, is_divided = [top], explored[0][1].rule is not None
        for number, outcome in [] if top.is_closed or (top.children and is_divided) else explored:
            self._ledger.enter(nodes[number], outcome)
            self._is_late |= outcome.is_cut_short
            nodes += nodes[number].children
