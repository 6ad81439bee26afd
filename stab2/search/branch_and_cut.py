"""The loop of branch and cut: take an open node, work on it here or in a worker, and report.

This process hands out the nodes, and it also works on them itself. So it *polls* between two nodes
and in each round of cuts: it collects the workers' results, gives them new nodes, and reports.
"""

from collections.abc import Iterator, Set
from contextlib import closing
from itertools import islice

from stab2.runtime.clock import Clock
from stab2.runtime.deadline import Deadline
from stab2.runtime.signals import WAKE_SECONDS
from stab2.search.node import NodeSolver, presolve_or_branch, solve_node
from stab2.search.parallel import SubtreeResults, WorkerPool
from stab2.search.reports import ActiveNode, Reports
from stab2.search.search_tree import SearchTree
from stab2.search.settings import SearchSettings
from stab2.search.task import NodeResult, NodeTask
from stab2.search.tree import OpenNode, TreeNode

# A time limit that has run out as soon as it begins. A clock does not take 0.
_NO_TIME = 1e-9


class BranchAndCut:
    """Records results in the tree until it is solved or the time is up."""

    def __init__(
        self,
        tree: SearchTree,
        workers: WorkerPool,
        reports: Reports,
        clock: Clock,
        seed: int,
        settings: SearchSettings,
    ) -> None:
        self._tree = tree
        self._workers = workers
        self._reports = reports
        self._clock = clock
        self._seed = seed
        self._settings = settings
        self._active: ActiveNode | None = None
        # Once the time limit has cut a node short, no further one is begun.
        self._is_out_of_time = False

    def run(self) -> None:
        """Search. After an exception, `wind_up` saves what the active node has reached."""
        while not self._clock.expired() and not self._tree.is_solved:
            self._poll()
            selected = None if self._is_out_of_time else self._select_own_node()
            if selected is not None:
                self._record_subtree(selected.node, [(0, self._solve_here(selected))])
            elif self._workers.busy_nodes:
                self._poll(timeout=min(WAKE_SECONDS, max(self._clock.remaining(), 0)))
            elif self._is_out_of_time:
                break
        self._reports.report()

    def wind_up(self) -> None:
        """Record the active node, and give a solution and a quick bound to those without any."""
        tree = self._tree
        active = self._active
        self._active = None
        if active is not None:
            tree.record(active.node, active.solver.result_so_far())

        deadline = Deadline.after(self._settings.seconds_to_wind_up)
        presolve_deadline = deadline.halfway()
        # Presolve creates children, which then need a bound in their turn.
        while unbounded := self._nodes_with_trivial_bound():
            for open_node in unbounded:
                if deadline.has_passed() and tree.has_leaves:
                    return
                result = solve_node(self._task(open_node), Clock(_NO_TIME), presolve_deadline)
                tree.record(open_node.node, result)

    def _nodes_with_trivial_bound(self) -> list[OpenNode]:
        tree = self._tree
        return [entry for entry in tree.open_nodes() if tree.has_only_trivial_bound(entry.node)]

    # Work in this process.

    def _select_own_node(self) -> OpenNode | None:
        """Return the next node for this process. It takes over those of silent workers."""
        workers = self._workers
        if next(self._waiting_nodes(workers.busy_nodes), None) is None:
            workers.release_spare()
        taken = workers.busy_nodes if workers.is_answering else set()
        waiting = next(self._waiting_nodes(taken), None)
        return waiting if self._works_on_nodes() else None

    def _works_on_nodes(self) -> bool:
        """Tell whether this process takes nodes. Beside a cluster that answers, it takes none.

        It always keeps the root, so that Ctrl-C finds a bound there.
        """
        return (
            self._workers.is_local
            or not self._workers.is_answering
            or not self._tree.branched_nodes
        )

    def _solve_here(self, selected: OpenNode) -> NodeResult:
        """Do what `solve_node` does, and poll after each round of cuts."""
        task = self._task(selected)
        has_all_cores = not self._tree.branched_nodes and not self._workers.busy_nodes
        clock = Clock(self._time_limit_of_a_task(), self._clock.jobs if has_all_cores else 1)
        result = presolve_or_branch(task, clock.deadline)
        if result is None:
            solver = NodeSolver(task, clock)
            self._active = ActiveNode(selected.node, solver)
            self._poll()
            with closing(solver.rounds()) as rounds:
                for _ in rounds:
                    self._poll()
            result = solver.final_result()
            self._active = None
        self._workers.note_waiting_time(clock.elapsed())
        return result

    # Work in other processes.

    def _poll(self, timeout: float = 0) -> None:
        """Do all that is due in a round or between nodes. Wait up to ``timeout`` for a result."""
        for node, results in self._workers.collect(timeout):
            self._record_subtree(node, results)
        if self._is_time_for_workers():
            self._workers.start()
        if self._workers.is_answering and not self._is_out_of_time:
            self._submit_nodes()
        self._reports.report_if_due(self._active)
        self._reports.save_if_due(self._active)

    def _is_time_for_workers(self) -> bool:
        if self._tree.is_solved or self._clock.expired():
            return False
        settings = self._settings.workers
        seconds_alone = settings.seconds_alone_per_worker * (self._clock.jobs - 1)
        return self._clock.elapsed() > min(seconds_alone, settings.most_seconds_alone)

    def _submit_nodes(self) -> None:
        """Fill the workers' free slots."""
        workers = self._workers
        time_limit = self._time_limit_of_a_task(self._settings.workers.seconds_to_return)
        taken = workers.busy_nodes
        if self._active is not None:
            taken.add(self._active.node)
        # If this process is about to choose a node, the first one is left for it.
        first = 1 if self._works_on_nodes() and self._active is None else 0
        count = workers.free_slots(self._reports.open_nodes)
        for open_node in list(islice(self._waiting_nodes(taken), first, first + count)):
            workers.submit(open_node.node, self._task(open_node), time_limit)

    # Tasks and their results.

    def _waiting_nodes(self, taken: Set[TreeNode]) -> Iterator[OpenNode]:
        """Yield the open nodes that nobody has taken, the most urgent first."""
        depth_first = self._reports.open_nodes > self._settings.most_open_nodes
        for entry in self._tree.open_nodes(depth_first=depth_first):
            if entry.node not in taken:
                yield entry

    def _task(self, open_node: OpenNode) -> NodeTask:
        node, cutoff, gap = open_node
        subproblem = self._tree.subproblem(node)
        return NodeTask(subproblem, cutoff, gap, node.warm_start, self._seed, self._settings.node)

    def _time_limit_of_a_task(self, seconds_kept: float = 0) -> float | None:
        if self._clock.limit is None:
            return None
        return max(self._clock.remaining() - seconds_kept, _NO_TIME)

    def _record_subtree(self, top: TreeNode, results: SubtreeResults) -> None:
        """Record the results below a node, unless it is closed or they would branch it twice."""
        _, top_result = results[0]
        if top.is_closed or (top.children and top_result.rule is not None):
            return
        # The children are created in the same order as in the worker, so the numbers agree.
        nodes = [top]
        for number, result in results:
            self._tree.record(nodes[number], result)
            nodes += nodes[number].children
            if result.timed_out:
                self._is_out_of_time = True
