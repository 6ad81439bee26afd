"""Subtrees in other processes: on the local cores, or on a Dask cluster.

A node stays open in the tree until its outcomes are back, so a lost worker costs only time.
"""

import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, suppress
from typing import Any

from stab2.bounds.methods import best_level
from stab2.errors import warn_caller
from stab2.graphs.problem import STABLE
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.executors import check_executor, is_killed, is_loss, open_executor
from stab2.search.evaluation import evaluate
from stab2.search.task import NodeResult, NodeTask
from stab2.search.tree import Tree, TreeNode
from stab2.separation.families import Families

# Each outcome with its node's number in the subtree.
Explored = list[tuple[int, NodeResult]]

_SECONDS_PER_TASK = 0.2  # A task takes further nodes until it has repaid its dispatch.
_PLENTY = 2  # open nodes for each process; the search hears a worker only between its own rounds
_MOST_LOSSES = 5  # If workers die that often, it is the tasks that kill them.
# Workers count as gone if none has answered for so long, and for so many times the longest wait.
_LEAST_SILENCE, _SILENT_WAITS = 20.0, 5


def explore(job: NodeTask, seconds: float | None) -> Explored:
    """Work on a subtree for a moment, and on its root in any case."""
    clock, tree, found = Clock(seconds), Tree(job.subproblem, job.legacy), []
    with one_blas_thread():
        while waiting := next(tree.open_nodes(job.need, is_diving=True), None):
            node, need = waiting
            own = job._replace(subproblem=tree.subproblem(node), need=need, legacy=node.legacy)
            outcome = evaluate(own, clock)
            tree.apply(node, outcome)
            found.append((node.number, outcome))
            if outcome.is_cut_short or job.pairs or clock.elapsed() > _SECONDS_PER_TASK:
                break
    return found


def _report_for_work() -> None:
    """Load all that a node needs, with the tables of facets."""
    Families().patterns(best_level(STABLE))


class WorkerPool(ExitStack):
    """The workers of `open_executor`. Local ones start when woken, and leave one core free."""

    def __init__(self, executor: Any, jobs: int | None, scheduler: str | None, cores: int) -> None:
        check_executor(executor, scheduler)
        super().__init__()
        self._tasks: dict[Future[Any], TreeNode | None] = {}
        self._pool: Executor | None = None
        self.is_local = executor is None and scheduler is None
        self._width = cores - 1
        self._losses = 0
        self._last_answer: float | None = None
        self._longest_wait = 0.0
        if not self.is_local:
            opened = open_executor(executor, jobs=jobs, scheduler=scheduler)
            self._pool, self._width = self.enter_context(opened)
            self._submit(None, _report_for_work)

    @property
    def is_answering(self) -> bool:
        """Whether there are workers to wait for."""
        if self._last_answer is None:
            return False
        patience = max(_LEAST_SILENCE, _SILENT_WAITS * self._longest_wait)
        return not self._tasks or time.monotonic() - self._last_answer < patience

    @property
    def busy(self) -> set[TreeNode]:
        """The nodes that are with the workers."""
        return set(filter(None, self._tasks.values()))

    def vacancies(self, open_nodes: int = 0) -> int:
        """Return how many more nodes they can take. Of plenty, each gets a spare one."""
        each = 2 if self.is_local and open_nodes > _PLENTY * (self._width + 1) else 1
        return max(each * self._width - len(self._tasks), 0)

    def give_back(self) -> None:
        """Let go of a spare node, which no worker has begun. Its outcome will be ignored."""
        spares = [future for future in [*self._tasks][self._width :] if self._tasks[future]]
        if self.is_local and spares:
            self._tasks[spares[-1]] = None

    def wake(self) -> None:
        """Start the local workers, if there are to be any, without waiting for them."""
        if self._pool is not None or not self._width:
            return
        self._pool, _ = self.enter_context(open_executor(jobs=self._width, processes=True))
        for _ in range(self._width):
            self._submit(None, _report_for_work)

    def expect(self, seconds: float) -> None:
        """Learn how long a node can take."""
        self._longest_wait = max(self._longest_wait, seconds)

    def hand_over(self, node: TreeNode, job: NodeTask, seconds: float | None) -> None:
        """Have a subtree explored, unless the workers have just been lost."""
        if self._pool is None:
            return
        self._last_answer = self._last_answer if self._tasks else time.monotonic()
        self._submit(node, explore, job, seconds)

    def collect(self, timeout: float) -> list[tuple[TreeNode, Explored]]:
        """Return the work that has come back. Nodes whose workers were lost are no longer busy."""
        found = []
        wait(self._tasks, timeout, FIRST_COMPLETED)
        for future in filter(Future.done, [*self._tasks]):
            node = self._tasks.pop(future, None)
            try:
                explored = future.result()
            except Exception as error:
                self._recover(error)
                break
            now = time.monotonic()
            self.expect(now - (self._last_answer or now) if self.is_answering else 0)
            self._last_answer = now
            found += [] if node is None else [(node, explored)]
        return found

    def __exit__(self, *_: object) -> None:
        self._dismiss()

    def _submit(self, node: TreeNode | None, *call: Any) -> None:
        if self._pool is None:
            return
        try:
            self._tasks[self._pool.submit(*call)] = node
        except Exception as error:
            self._recover(error)

    def _recover(self, error: Exception) -> None:
        self._losses += 1
        if is_killed(error) and self._losses < _MOST_LOSSES:
            self._submit(None, _report_for_work)
            return
        cause = "were lost" if is_killed(error) or is_loss(error) else f"failed ({error!r})"
        warn_caller(f"the workers {cause}: the search goes on in this process")
        self._width = 0
        self._dismiss()

    def _dismiss(self) -> None:
        # Whatever ended the workers may also keep them from being told.
        with suppress(Exception):
            for future in self._tasks:
                future.cancel()
        with suppress(Exception):
            super().__exit__(None, None, None)
        self._pool, self._tasks, self._last_answer = None, {}, None
