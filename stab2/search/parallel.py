"""Subtrees in other processes: on the local cores, or on a Dask cluster.

A node stays open in the tree until its results are back, so a lost worker costs only time.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self

from stab2.bounds.request import best_level
from stab2.errors import warn_caller
from stab2.graphs.kinds import STABLE_SET
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.executors import check_executor, is_executor_lost, is_worker_lost, open_executor
from stab2.runtime.task_queue import TaskQueue
from stab2.search.node import solve_node
from stab2.search.settings import WorkerSettings
from stab2.search.task import NodeResult, NodeTask
from stab2.search.tree import Tree, TreeNode
from stab2.separation.families import Families

#: The results of a subtree in the order of the work, each with the number of its node. The top has
#: the number 0, and the others are numbered as they were created.
SubtreeResults = list[tuple[int, NodeResult]]


def explore_subtree(
    task: NodeTask, time_limit: float | None, usual_seconds: float
) -> SubtreeResults:
    """In a worker, solve a node, and go on below it depth first.

    No further node is begun after the ``usual_seconds``. The ``time_limit`` also ends a node.
    """
    clock = Clock(time_limit)
    tree = Tree(task.subproblem, task.warm_start, task.gap)
    results = []
    with one_blas_thread():
        while open_node := next(tree.open_nodes(task.cutoff, depth_first=True), None):
            node, cutoff, gap = open_node
            node_task = task._replace(
                subproblem=tree.subproblem(node), cutoff=cutoff, gap=gap, warm_start=node.warm_start
            )
            result = solve_node(node_task, clock, presolve_deadline=clock.deadline)
            tree.record(node, result)
            results.append((node.number, result))
            if result.timed_out or clock.elapsed() > usual_seconds:
                break
    return results


def _warm_up() -> None:
    """In a worker, load all that a node needs. The answer shows that the worker is ready."""
    Families().patterns(best_level(STABLE_SET))


class WorkerPool:
    """The workers of a search, as a context manager that lets them go in the end.

    With an ``executor`` or a Dask ``scheduler``, its workers are used from the beginning.
    Otherwise `start` launches local ones, on all ``cores`` but the one of this process.

    Attributes
    ----------
    is_local : bool
        Whether the workers are processes of this pool's own.
    """

    def __init__(
        self,
        executor: Any,
        jobs: int | None,
        scheduler: str | None,
        cores: int,
        settings: WorkerSettings,
    ) -> None:
        check_executor(executor, scheduler)
        self.is_local = executor is None and scheduler is None
        self._settings = settings
        self._resources = ExitStack()
        # The tag of a task is its node. A task whose result is of no use has None.
        self._queue: TaskQueue[TreeNode | None] | None = None
        self._worker_count = cores - 1
        self._losses = 0
        # Silence is measured in real time, whatever clock the time limit has.
        self._last_answer: float | None = None
        self._longest_wait = 0.0
        if not self.is_local:
            self._open(executor=executor, jobs=jobs, scheduler=scheduler)
            self._submit(None, _warm_up)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._shut_down()

    @property
    def is_answering(self) -> bool:
        """Whether there are workers to rely on: one has answered, and they are not overdue."""
        if self._last_answer is None:
            return False
        if not self._tasks_in_flight:
            return True
        usual_silence = self._settings.silence_factor * self._longest_wait
        allowed_silence = max(self._settings.least_silence, usual_silence)
        return time.monotonic() - self._last_answer < allowed_silence

    @property
    def busy_nodes(self) -> set[TreeNode]:
        """The nodes that are with the workers."""
        if self._queue is None:
            return set()
        return {task.tag for task in self._queue.in_flight if task.tag is not None}

    def start(self) -> None:
        """Launch the local workers, if there are to be any, without waiting for them."""
        if self._queue is not None or not self._worker_count:
            return
        self._open(jobs=self._worker_count, processes=True)
        for _ in range(self._worker_count):
            self._submit(None, _warm_up)

    def free_slots(self, open_nodes: int = 0) -> int:
        """Return the number of nodes that can be submitted now.

        When many nodes are open, each local worker queues one extra.
        """
        processes = self._worker_count + 1
        has_spares = (
            self.is_local and open_nodes > self._settings.open_nodes_for_a_spare * processes
        )
        slots = 2 * self._worker_count if has_spares else self._worker_count
        return max(slots - self._tasks_in_flight, 0)

    def submit(self, node: TreeNode, task: NodeTask, time_limit: float | None) -> None:
        """Have the subtree of a node explored, unless the workers have just been lost."""
        if self._queue is None:
            return
        if not self._tasks_in_flight:
            self._last_answer = time.monotonic()  # Idle workers were not being silent.
        call = partial(explore_subtree, task, time_limit, self._settings.seconds_per_task)
        self._submit(node, call)

    def release_spare(self) -> None:
        """Free a queued extra node for this process. Its task still runs, but is ignored."""
        if self._queue is None or not self.is_local:
            return
        queued = self._queue.in_flight[self._worker_count :]
        spares = [task for task in queued if task.tag is not None]
        if spares:
            spares[-1].tag = None

    def collect(self, timeout: float) -> list[tuple[TreeNode, SubtreeResults]]:
        """Return the work that has come back. Nodes whose workers were lost are no longer busy."""
        collected = []
        while self._queue and (task := self._queue.next_finished(timeout)):
            timeout = 0
            try:
                results = task.result()
            except Exception as error:
                self._recover(error)
                break
            self._note_answer()
            if task.tag is not None:
                collected.append((task.tag, results))
        return collected

    def note_waiting_time(self, seconds: float) -> None:
        """Learn how long a node or an answer can take, so that slow is not taken for silent."""
        self._longest_wait = max(self._longest_wait, seconds)

    @property
    def _tasks_in_flight(self) -> int:
        return 0 if self._queue is None else len(self._queue)

    def _open(self, **options: Any) -> None:
        executor, self._worker_count = self._resources.enter_context(open_executor(**options))
        self._queue = TaskQueue(executor)

    def _submit(self, node: TreeNode | None, call: Callable[[], object]) -> None:
        if self._queue is None:
            return
        try:
            self._queue.submit(node, call)
        except Exception as error:
            self._recover(error)

    def _note_answer(self) -> None:
        answered = time.monotonic()
        if self._last_answer is not None and self.is_answering:
            self.note_waiting_time(answered - self._last_answer)
        self._last_answer = answered

    def _recover(self, error: Exception) -> None:
        """Go on after a failed task: with the workers if one was killed, and otherwise alone.

        The executor replaces a killed worker, which then has to warm up. If that happens too
        often, the search goes on alone as well.
        """
        self._losses += 1
        if is_worker_lost(error) and self._losses < self._settings.most_losses:
            self._submit(None, _warm_up)
            return
        cause = (
            "were lost"
            if is_worker_lost(error) or is_executor_lost(error)
            else f"failed ({error!r})"
        )
        warn_caller(f"the workers {cause}: the search goes on in this process")
        self._worker_count = 0
        self._shut_down()

    def _shut_down(self) -> None:
        # Whatever ended the workers may also keep them from being told.
        if self._queue is not None:
            with suppress(Exception):
                self._queue.cancel()
        with suppress(Exception):
            self._resources.close()
        self._queue = None
        self._last_answer = None
