"""Mapping a function over a stream of tasks in parallel, in order, and outliving lost workers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from math import inf
from typing import Any, Generic, TypeVar

from stab2.runtime.arguments import whole_number
from stab2.runtime.deadline import now
from stab2.runtime.executors import available_cores, check_executor, is_killed, open_executor
from stab2.runtime.process_pool import ProcessPool
from stab2.runtime.signals import WAKE_SECONDS

Task = TypeVar("Task")
Result = TypeVar("Result")

# Results that wait behind a slow task, for each job.
_MOST_HELD_BACK = 200
_KILLED = "the worker process died on this task, perhaps for lack of memory"
_OVERDUE = "the worker process did not answer within the time limit"


def ordered_map(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    failed: Callable[[Task, str], Result],
    *,
    executor: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    most_seconds: Callable[[Task], float] = lambda _: inf,
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task, or ``failed(task, cause)`` if it keeps killing workers.

    A local worker that takes more than ``most_seconds(task)`` counts as frozen, and is killed. The
    other arguments are those of `open_executor`. A single local job runs in this process.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> with ThreadPoolExecutor(2) as threads:
    ...     list(ordered_map(abs, [-3, 1, -2], print, executor=threads))
    [3, 1, 2]
    """
    if jobs is not None:
        whole_number(jobs, "jobs", minimum=1)
    check_executor(executor, scheduler)
    is_local = executor is None and scheduler is None
    if is_local and (jobs or available_cores()) == 1:
        return map(work, tasks)

    def results() -> Iterator[Result]:
        opened = open_executor(executor, jobs=jobs, scheduler=scheduler, processes=True)
        with opened as (pool, width):
            # A spare task for each worker hides the delay, unless the user limits a cluster.
            width = 2 * width if is_local or jobs is None else width
            queue = _TaskQueue(pool, work, failed, most_seconds)
            try:
                yield from queue.results(tasks, width)
            finally:
                queue.cancel()

    return results()


@dataclass(eq=False)
class _Entry(Generic[Task]):
    """A task whose result has not been handed out yet."""

    task: Task
    future: Future[Any]
    deadline: float | None = None  # known once a worker has begun
    is_overdue: bool = False
    is_retry: bool = False


class _TaskQueue(Generic[Task, Result]):
    """The tasks that have been submitted, in their order."""

    def __init__(
        self,
        pool: Executor,
        work: Callable[[Task], Result],
        failed: Callable[[Task, str], Result],
        most_seconds: Callable[[Task], float],
    ) -> None:
        self._pool = pool
        self._work = work
        self._failed = failed
        self._most_seconds = most_seconds
        self._entries: deque[_Entry[Task]] = deque()
        self._unfinished: set[_Entry[Task]] = set()

    def results(self, tasks: Iterable[Task], width: int) -> Iterator[Result]:
        """Yield the results in order, and keep ``width`` tasks submitted."""
        for task in tasks:
            entry = _Entry(task, self._pool.submit(self._work, task))
            self._entries.append(entry)
            self._unfinished.add(entry)
            yield from self._collect(0)
            while len(self._unfinished) >= width or len(self._entries) >= _MOST_HELD_BACK * width:
                yield from self._collect(WAKE_SECONDS)
        while self._entries:
            yield from self._collect(WAKE_SECONDS)

    def cancel(self) -> None:
        """Withdraw the tasks that have not started."""
        for entry in self._unfinished:
            entry.future.cancel()

    def _collect(self, timeout: float) -> Iterator[Result]:
        wait([entry.future for entry in self._unfinished], timeout, FIRST_COMPLETED)
        for entry in list(self._unfinished):
            if not entry.future.done():
                self._abort_if_overdue(entry)
            elif not self._retry_if_lost(entry):
                self._unfinished.remove(entry)
        while self._entries and self._entries[0] not in self._unfinished:
            entry = self._entries.popleft()
            if is_killed(entry.future.exception()):
                yield self._failed(entry.task, _OVERDUE if entry.is_overdue else _KILLED)
            else:
                yield entry.future.result()

    def _abort_if_overdue(self, entry: _Entry[Task]) -> None:
        if not (isinstance(self._pool, ProcessPool) and entry.future.running()):
            return
        if entry.deadline is None:
            entry.deadline = now() + self._most_seconds(entry.task)
        elif now() > entry.deadline:
            entry.is_overdue = True
            self._pool.abort(entry.future)

    def _retry_if_lost(self, entry: _Entry[Task]) -> bool:
        """Give a task a second local worker, since the first may have died of something else.

        Dask has tried several workers by the time that it gives a task up.
        """
        if not isinstance(self._pool, ProcessPool) or not is_killed(entry.future.exception()):
            return False
        if entry.is_retry:
            return False
        entry.future = self._pool.submit(self._work, entry.task)
        entry.deadline = None
        entry.is_overdue = False
        entry.is_retry = True
        return True
